"""The examples in the docs run, and the links between pages hold."""

import io
import re
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from studies import ROOT, study_of

from noisysimplex.study.run.execute import execute

PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    text = (ROOT / page).read_text()
    return re.findall(r"^```(python|sh|yaml)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def write_named_files(page, folder):
    """A block that opens with `# name.ext` is that file. Returns the other blocks."""
    others = []
    for language, code in blocks(page):
        if named := re.match(r"# (\w+\.\w+)\n", code):
            (folder / named[1]).write_text(code)
        else:
            others.append((language, code))
    return others


@pytest.mark.parametrize(
    "page",
    [
        *("README.md", "docs/tutorial.md", "docs/api.md", "docs/command-line.md"),
        pytest.param("docs/decisions.md", marks=pytest.mark.slow),
    ],
)
def test_the_examples_run(page, tmp_path):
    examples = write_named_files(page, tmp_path)
    assert examples
    (tmp_path / "page.py").write_text("\n".join(c for kind, c in examples if kind == "python"))
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True)
    for script in (code for kind, code in examples if kind == "sh"):
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_the_tutorial_on_comparing_gives_the_ratios_that_it_shows(tmp_path):
    page = "docs/compare.md"
    init, *commands = (code for _, code in write_named_files(page, tmp_path))
    (tmp_path / "config.yaml").unlink()  # `init` replaces nothing
    subprocess.run(["sh", "-ec", init], cwd=tmp_path, check=True)
    write_named_files(page, tmp_path)
    said = [subprocess.check_output(["sh", "-ec", c], cwd=tmp_path, text=True) for c in commands]
    shown = re.search(r"```text\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]
    ours, theirs = (pd.read_csv(io.StringIO(text), sep=r"\s+") for text in (said[1], shown))
    pd.testing.assert_frame_equal(ours, theirs, atol=0.011)
    assert said[2].count("has the same") == 12
    other_pairs = ["snakemake", "--config", "pairs=[RS9, mine]"]
    said = subprocess.check_output(other_pairs, cwd=tmp_path, text=True, stderr=subprocess.STDOUT)
    assert "of which 0 are to do" in said
    assert set(pd.read_csv(tmp_path / "results/tables/ratios.csv")["numerator"]) == {"RS9"}


def test_the_configs_examples_are_valid_and_the_solver_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_named_files("docs/api.md", tmp_path)
    write_named_files("docs/command-line.md", tmp_path)
    protocols, algorithms, functions = (yaml.safe_load(c) for _, c in blocks("docs/config.md"))
    study = study_of(**protocols, **algorithms, **functions)
    assert len(study.cells) == 2 * 3 * 5
    cell = next(c for c in study.cells if (c.algorithm, c.function) == ("mine", "line"))
    assert execute(cell.settings, 1)["outputs"] == 1000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
