"""The report as a reader's browser shows it."""

import csv
import re
import shlex

import numpy as np
import pytest
from reports import BROKEN_LINKS, CUT_OFF, OPEN_ALL, shows

CELLS = "#table-D_bar-reconstructed"


def rows_of(outdir, name, **labels):
    with (outdir / name).open() as file:
        return [row for row in csv.DictReader(file) if labels.items() <= row.items()]


@pytest.mark.parametrize("report", ["paper_report", "users_report"])
def test_nothing_is_cut_off_on_a_phone(show, report, request):
    page = show(request.getfixturevalue(report), width=400)
    page.evaluate(OPEN_ALL)
    assert page.evaluate(BROKEN_LINKS) == []
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    assert len(ids) == len(set(ids))
    assert page.locator(".chart:visible").count() == page.locator(".chart:has(.panels svg)").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert page.evaluate(CUT_OFF) == []


def test_the_first_screen_and_the_tables(show, paper_report):
    page = show(paper_report)
    for part in ("#findings table", "#findings .panels"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 850
    assert page.locator("#findings .panels").bounding_box()["width"] > 550

    page.locator(CELLS).get_by_label("Noise").select_option("0.75")
    cells = rows_of(paper_report, "tables/summary.csv", protocol="reconstructed", noise="0.75")
    errors = {c["algorithm"]: float(c["D_bar"]) for c in cells if c["function"] == "rosenbrock"}
    methods = page.locator(f"{CELLS} tbody tr:visible td:first-child")
    heading = page.locator(CELLS).get_by_text("rosenbrock")
    heading.click()
    assert methods.all_inner_texts() == sorted(errors, key=errors.get)
    heading.press("Enter")
    assert methods.all_inner_texts() == sorted(errors, key=errors.get, reverse=True)

    page.locator(CELLS).get_by_label("Filter the rows").fill("ansmn")
    assert methods.all_inner_texts() == ["ANSMN+RS9"]
    entry = page.locator(f"{CELLS} tr:visible [data-cell*=rosenbrock]")
    ours, theirs, *_ = entry.inner_text().split()
    assert shows(ours, errors["ANSMN+RS9"]) and theirs == "(0.38)"

    page.locator("#ratios").get_by_label("Protocol").first.select_option("short")
    assert page.locator("#table-D_bar-short").is_visible()
    assert not page.locator(CELLS).is_visible()


def test_a_plot_follows_the_choices_and_gives_values(show, paper_report):
    page = show(paper_report)
    figure = page.locator("#figure-progress")
    for choice, option in {"Protocol": "short", "Function": "gaussian", "Noise": "1.25"}.items():
        figure.get_by_role("combobox", name=choice).select_option(option)
    lines = figure.locator(".panels [aria-label=line] path")
    assert lines.count() == 9
    figure.get_by_role("button", name="none").click()
    for blank in (figure, page.locator("#figure-agreement")):
        assert "is unticked" in blank.inner_text()
    page.locator("#figure-agreement").get_by_role("button", name="all").click()
    assert lines.count() == 9
    figure.get_by_role("button", name="none").click()
    figure.locator(".legend input").nth(1).check()
    assert lines.count() == 1
    labels = {"protocol": "short", "function": "gaussian", "noise": "1.25", "algorithm": "RS9"}
    values = sorted(float(run["true_value"]) for run in rows_of(paper_report, "runs.csv", **labels))
    figure.locator(".panels [aria-label=dot] > *").last.hover(force=True)
    tip = figure.locator("[aria-label=tip] text")
    median = re.search(r"Median error: ([\d.]+)", tip.text_content())[1]
    assert shows(median, values[2] - 1)
    figure.locator("summary").press("Enter")
    assert median in figure.locator("tbody tr").last.inner_text()


def test_the_keyboard_reaches_a_cells_runs(show, paper_report):
    page = show(paper_report)
    page.locator(f"{CELLS} th").last.focus()
    for key in ("Tab", "ArrowDown", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    labels = ["reconstructed", "RS9", "variably_dimensioned", "1"]
    wanted = dict(zip(("protocol", "algorithm", "function"), labels, strict=False), noise="1.0")
    runs = rows_of(paper_report, "runs.csv", **wanted)
    shown = page.locator("dialog tbody td:nth-child(2)").all_inner_texts()
    assert shown == [f"{int(run['outputs']):,}" for run in runs]
    assert f"explain {' '.join(labels)} --replay 5 " in page.inner_text("dialog")
    page.keyboard.press("Escape")
    assert not page.locator("dialog").is_visible()


def test_a_ratio_opens_its_runs_with_a_command_that_can_be_copied(show, paper_report):
    page = show(paper_report, permissions=["clipboard-read", "clipboard-write"])
    page.locator("#ratios").get_by_label("Protocol").first.select_option("short")
    page.locator("#table-ratios-by-noise-L-short [data-ratio$='/NMSM/NM/noise=0.75']").click()
    assert "explain short NMSM/NM all 0.75 " in page.inner_text("dialog")
    page.get_by_role("button", name="gaussian").click()
    page.get_by_role("button", name="Copy").click()
    page.get_by_role("button", name="Copied").wait_for()
    command = shlex.split(page.evaluate("navigator.clipboard.readText()"))
    words = ["explain", "short", "NMSM/NM", "gaussian", "0.75", "--outdir", str(paper_report)]
    assert command[1:] == words
    labels, logs = {"protocol": "short", "function": "gaussian", "noise": "0.75"}, []
    for column, name in enumerate(("NMSM", "NM"), 2):
        spent = [
            int(r["outputs"]) for r in rows_of(paper_report, "runs.csv", algorithm=name, **labels)
        ]
        shown = page.locator(f"dialog td:nth-child({column})").all_inner_texts()
        assert shown == [f"{count:,}" for count in spent]
        logs.append(np.log10(spent).mean())
    said = re.search(r"effort L: (\S+) = (\S+) / (\S+)", page.inner_text("dialog")).groups()
    assert all(map(shows, said, (logs[0] / logs[1], *logs)))


@pytest.mark.slow
def test_on_a_phone_tips_headings_and_the_focus_stay_in_view(show, paper_report):
    page = show(paper_report, width=400)
    dots = page.locator("#figure-claims .panels [aria-label=dot] > *")
    for index in range(0, dots.count(), 5):
        dots.nth(index).hover(force=True)
        box = page.locator("#figure-claims [aria-label=tip]").bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= 400
    page.locator(f"{CELLS} th").last.focus()
    for key in ("Tab", *["ArrowRight"] * 5, *["ArrowLeft"] * 4):
        page.keyboard.press(key)
        parts = (f"{CELLS} {part}" for part in ("th", "tr:visible td", ":focus"))
        heading, name, focus = (page.locator(part).first.bounding_box() for part in parts)
        assert heading["x"] == name["x"] > 0
        assert name["x"] + name["width"] <= focus["x"] + 1 <= 400 - focus["width"]


def test_a_users_text_stays_text(show, users_report, markup):
    page = show(users_report)
    page.evaluate(OPEN_ALL)
    page.click("[data-cell='1e3/NA/007/0']")
    for place in ("#table-algorithms", "#table-best-007", "dialog"):
        assert markup in page.text_content(place)
    assert page.locator("b:not(.panels b)").count() == 0
    command = shlex.split(page.locator("dialog code").last.inner_text())
    assert command[1:] == [
        *("explain", "1e3", "NA", "007", "0", "--replay", "2"),
        *("--run-user-code", "--outdir", str(users_report)),
    ]


def test_without_javascript_the_findings_and_tables_show(show, paper_report):
    page = show(paper_report, java_script_enabled=False)
    assert "main conclusions" in page.inner_text("#findings")
    assert page.locator(f"{CELLS} tbody tr:visible").count() == 27
    for table in ("ratios-reconstructed", "ratios-L-short", "claims-main"):
        assert page.locator(f"#table-{table}").is_visible()


def test_in_print_folds_are_open_and_tables_fit(show, paper_report):
    page = show(paper_report, width=700)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#table-claims-other").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 700
