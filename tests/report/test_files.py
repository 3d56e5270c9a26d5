"""What the report writes, and its smaller parts."""

import json
import re
import shutil
import subprocess
import sys
from itertools import pairwise

import matplotlib
import pytest
from made_up import made_up, with_errors
from matplotlib.figure import Figure
from matplotlib.text import Text
from reports import Page

from noisysimplex.paper.report.build import write_report
from noisysimplex.report import figures, results, runs, words
from noisysimplex.report.charts import looks_of
from noisysimplex.report.document import Entry, Table
from noisysimplex.report.latex import as_latex, escaped

SMALL = {"protocols": ["practical"], "algorithms": ["NM", "RS9"], "noise": [1]}


def test_the_same_inputs_give_the_same_bytes_whatever_the_users_style(users_report, tmp_path):
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        write_report(users_report, tmp_path)
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.suffix for path in written} == {".html", ".svg", ".pdf", ".tex"}
    for path in written:
        assert path.read_bytes() == (users_report / path.relative_to(tmp_path)).read_bytes()


def test_another_process_rebuilds_a_moved_page_without_matplotlib(paper_report, tmp_path):
    shutil.copytree(paper_report, tmp_path / "moved")
    script = """
import pathlib, sys
from noisysimplex.paper.report.build import texts_of
folder = pathlib.Path("moved")
assert all((folder / name).read_bytes() == text.encode() for name, text in texts_of(folder).items())
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_every_plot_and_table_has_its_file_and_the_libraries_their_licences(paper_report):
    html = (paper_report / "report.html").read_text("utf-8")
    for kind, pattern in {"figure": "figures/*.pdf", "table": "tables/latex/*.tex"}.items():
        named = re.findall(f'<figure [^>]*id="{kind}-([^"]+)"', html)
        assert sorted(named) == sorted(path.stem for path in paper_report.glob(pattern))
    assert len(re.findall("Permission (to use|is hereby granted)", html)) == 3


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_latex_table_fits_the_page(paper_report, users_report, tmp_path):
    tables = [p.read_text("utf-8") for d in (paper_report, users_report) for p in d.rglob("*.tex")]
    row = [Entry("M" * 60), *[Entry("−1,234,567", "1.2e−10 to 3.4e−10", "0.38", style="best")] * 30]
    assert not any(re.search("allowbreak|dimexpr|Click|Shaded|counts as", text) for text in tables)
    tables.append(as_latex(Table("wide", "Wide.", ["Name", *["ANSMN+RS9"] * 30], [row] * 60)))
    preamble = r"\documentclass{article}\usepackage{longtable}\begin{document}"
    (tmp_path / "all.tex").write_text("\n".join([preamble, *tables, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall("Overfull.*\n.*", done.stdout) == []


def test_latex_escapes():
    assert (
        escaped(r"a_b & 5% $x^2$ \y{} é漢")
        == r"a\_b \& 5\% \$x\textasciicircum{}2\$ \textbackslash{}y\{\} é(U+6F22)"
    )


def test_a_large_study_shows_a_bounded_part_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "MOST_CELLS", 4)
    monkeypatch.setattr(runs, "MOST_RUNS", 12)
    page = Page(made_up(tmp_path, with_errors({"NM": 1, "RS9": 2}), **SMALL))
    assert [len(cell["runs"]) for cell in page.data["runs"]["cells"].values()] == [3] * 4
    assert set(re.findall('data-cell="([^"]+)"', page.main)) == set(page.data["runs"]["cells"])
    assert "this page shows 2 of the 6 problems in detail" in page.text


@pytest.mark.parametrize("other", [{"numpy": "2.2.0"}, {"processor": "B"}, {"cma": "4.0"}])
def test_mixed_library_versions_are_named_first(tmp_path, other):
    made_up(tmp_path, with_errors({"NM": 1, "RS9": 2}), **SMALL)
    usual = {"numpy": "2.3.1", "processor": "A"}
    places = [{"host": "", "environment": e, "runs": 30} for e in (usual, usual | other)]
    origins = json.loads((tmp_path / "origins.json").read_text())
    (tmp_path / "origins.json").write_text(json.dumps(origins | {"places": places}))
    warning = "These runs were made with different library versions: numpy 2.2.0 and 2.3.1."
    assert Page(tmp_path).text.startswith(warning if "numpy" in other else "Which method")


def test_runs_that_were_kept_although_their_code_changed_are_named_first(tmp_path):
    made_up(tmp_path, with_errors({"NM": 1, "RS9": 2}), **SMALL)
    kept = [{"flag": "--touch", "changed": ["/home/me/**model`.py"], "runs": 12}]
    origins = json.loads((tmp_path / "origins.json").read_text())
    (tmp_path / "origins.json").write_text(json.dumps(origins | {"kept": kept}))
    page = Page(tmp_path)
    warning = "12 of the 60 runs came from an earlier version of ∗∗model'.py. --touch kept them."
    assert page.text.startswith(warning) and warning in page.section("check")


def test_printed_figures_show_the_chosen_methods_and_clip_no_label(tmp_path, monkeypatch):
    long, drawn = "W" * 60, {}

    def check(figure, path, bbox_inches, **_):
        texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
        in_view = figure.get_tightbbox()
        assert bbox_inches.contains(*in_view.min) and bbox_inches.contains(*in_view.max)
        assert bbox_inches.width < 1.03 * figures.WIDTH
        assert all(axes.get_position().width > 0.15 for axes in figure.axes)
        for axes in figure.axes:
            ticks = [label.get_window_extent() for label in axes.get_xticklabels()]
            assert not any(left.overlaps(right) for left, right in pairwise(ticks))
        drawn[path.stem] = "".join(text.get_text().replace("\n", "") for text in texts)

    monkeypatch.setattr(Figure, "savefig", check)
    grid = SMALL | {
        "algorithms": ["NM", "RS9", {"name": long, "base": "NM", "samples": 9}],
        "functions": ["gaussian", {"name": "f" * 50, "base": "paraboloid", "dimension": [2, 10]}],
        "pairs": [[long, "NM"], ["RS9", "NM"]],
        "figures": {"algorithms": [long, "NM"]},
    }
    write_report(made_up(tmp_path, with_errors({"NM": 1, "RS9": 2, long: 3}), **grid), tmp_path)
    assert {"ratios", "ratios-by-dimension", "ranking-practical-all", "progress"} <= set(drawn)
    assert all(long in text and "RS9" not in text for text in drawn.values())
    assert "RS9" in (tmp_path / "tables/latex/ratios-practical.tex").read_text()


def test_no_two_series_differ_by_colour_alone():
    looks = looks_of(map(str, range(12))).values()
    assert len({(look.symbol, look.hollow) for look in looks}) == 12


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.09996, "0.100"), (20236.2, "20,236"), (-1.5, "−1.50"), (3e-9, "3.00e−9"), (1e999, "–")],
)
def test_numbers(value, text):
    assert words.number(value) == text


def test_a_number_has_the_digits_that_a_difference_needs():
    assert words.resolving(0.034)(1_000_000.12345) == "1,000,000.123"
    assert words.resolving(250)(74_492.3) == "74,490"


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((1240.0, 1240.0, 1240.0), ("1,240", "")),
        ((475.0, 475 - 1e-12, 475 + 1e-12), ("475", "")),
        ((0.03308614, 0.0281, 0.0392), ("0.033", "0.028 to 0.039")),
        ((3.201269, 3.1523, 3.2489), ("3.201", "3.152 to 3.249")),
        ((0.0123, 0.00041, 15.2), ("0.012", "0.00041 to 15")),
        ((3.201269, float("nan"), float("nan")), ("3.20", "")),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_supports(numbers, texts):
    assert words.estimate(*numbers) == texts
