"""The report must follow from the tables, whatever the manifest says."""

import json
import re
import shutil

import pytest
from audit.tampering import MINE, command, edit_json, finished, rehash, replace_in, write_texts
from reports import Page
from studies import ROOT

from noisysimplex.audit import second_report


def test_a_number_forged_in_the_page_or_a_latex_table(results):
    error = Page(results).linked("ratios-reconstructed")[0].text
    table = next(p for p in results.glob("tables/latex/*.tex") if error in p.read_text())
    names = "report.html", table.relative_to(results).as_posix()
    for name in names:
        replace_in(results, name, error, "0.00123")
    (results / "tables/latex/mine.tex").write_text("1")
    rehash(results)
    said = command("audit", "--replay", 0, status=1)
    for name in names:
        assert f"CHANGED results/{name}: it does not follow from the tables" in said
    assert "0.00123" in said and "CHANGED results/tables/latex/mine.tex" in said


def test_blaming_other_code_does_not_get_a_forged_page_passed(results):
    replace_in(results, "report.html", "</body>", "NM is best.</body>")
    edit_json(results / "manifest.json", lambda manifest: manifest["code"].update(source="0"))
    assert "UNCONFIRMED results/report.html" in command("audit", "--replay", 0, status=3)
    edit_json(results / "manifest.json", lambda manifest: manifest["code"].pop("source"))
    assert "CHANGED results/report.html" in command("audit", "--replay", 0, status=1)


@pytest.mark.parametrize("table", ["methods-mine", "problems-"])
def test_a_number_forged_in_a_page_of_the_second_release(tmp_path, table):
    shutil.unpack_archive(ROOT / "tests/stored/export-0.2.0.crate.zip", tmp_path)
    page = tmp_path / "results/report.html"
    assert list(second_report.mismatches(page.parent)) == []
    number = f'(id="table-{table}.*?data-sort="[^>]*>(?:<u>)?)[^<]*'
    page.write_text(
        re.sub(number, r"\g<1>987", page.read_text("utf-8"), count=1, flags=re.S), "utf-8"
    )
    (reason,) = second_report.mismatches(page.parent)
    assert reason.startswith("'987'")


@pytest.mark.slow
def test_a_forged_value_of_the_best_answer(here):
    results = finished(here / "results", functions=[MINE], algorithms=["NM"], replications=1)
    best = json.loads((results / "best.json").read_text())
    best["simulators"][0]["value"]["mean"] -= 1
    (results / "best.json").write_text(json.dumps(best))
    write_texts(results)
    rehash(results)
    assert "best.json were NOT measured again" in command("audit")
    assert "CHANGED results/best.json" in command("audit", "--run-user-code", status=1)
