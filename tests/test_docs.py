"""The examples in the docs run and print what the pages show, and the links between pages hold."""

import re
import subprocess
import sys

import pytest
import yaml
from studies import ROOT, study_of

from noisysimplex.study.run.execute import execute

PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted(ROOT.glob("docs/*.md"))]
LINK = r"\]\((?!https?:)([^)#]*)#?([^)]*)\)"
NUMBER = r"\d+\.\d+"


def blocks(page):
    """Blocks without a language, and those marked `yml`, are only for reading."""
    text = (ROOT / page).read_text()
    return re.findall(r"(?ms)^```(python|sh|yaml|snakemake|text)\n(.*?)^```", text)


def file_named_by(code):
    """A block that opens with `# name.ext` is that file."""
    named = re.match(r"# (\w+\.\w+)\n", code)
    return named and named[1]


def shell(command, folder):
    done = subprocess.run(["sh", "-ec", command], cwd=folder, capture_output=True, text=True)
    # `diff` exits with 1 when studies differ, as a part of the paper's does from the whole.
    assert done.returncode == command.startswith("noisysimplex diff"), done.stdout + done.stderr
    return done.stdout + done.stderr


def shows(printed, line):
    """Whether a printed line has the same words, and the same numbers to two decimals."""
    words, numbers = re.sub(NUMBER, "#", line).split(), re.findall(NUMBER, line)
    return any(
        re.sub(NUMBER, "#", other).split() == words
        and list(map(float, re.findall(NUMBER, other)))
        == pytest.approx(list(map(float, numbers)), abs=0.011)
        for other in printed.splitlines()
    )


def follow(page, folder):
    """Does what a reader does, in order. A `text` block is a part of what the last command said."""
    script, printed = [], None
    for language, code in blocks(page):
        if name := file_named_by(code):
            (folder / name).write_text(code)
        elif language == "python":
            script.append(code)
        elif language == "sh":
            printed = shell(code, folder)
        elif language == "text" and printed:
            assert [line for line in code.splitlines() if not shows(printed, line)] == [], printed
    assert script or printed
    if script:
        (folder / "page.py").write_text("\n".join(script))
        subprocess.run([sys.executable, "page.py"], cwd=folder, check=True)


def test_a_line_with_another_word_or_number_is_noticed():
    assert shows("L:  0.984 of 22", "L: 0.98 of 22")
    assert not any(shows("L: 0.98 of 22", line) for line in ("L: 0.96 of 22", "L: 0.98 of 23"))


@pytest.mark.parametrize(
    "page",
    [
        *("README.md", "docs/tutorial.md", "docs/workers.md", "docs/command-line.md"),
        *("docs/api.md", "docs/programs.md", "docs/failures.md", "docs/analyze.md"),
        pytest.param("docs/decisions.md", marks=pytest.mark.slow),
        pytest.param("docs/compare.md", marks=pytest.mark.slow),
    ],
)
def test_the_examples_run(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.slow
def test_the_papers_study_is_rerun_and_then_extended_as_the_guides_say(tmp_path):
    shell("noisysimplex init .", tmp_path)
    follow("docs/rerun.md", tmp_path)
    assert (tmp_path / "study.crate.zip").exists()

    settings, rule, _ = (code for _, code in blocks("docs/workflow.md"))
    for name, addition in (("config.yaml", settings), ("Snakefile", rule)):
        with (tmp_path / name).open("a") as file:
            file.write(addition)
    _, small_study = blocks("docs/rerun.md")[0]
    shell(small_study.replace("snakemake", "snakemake histogram"), tmp_path)
    assert (tmp_path / "plots/evaluations.png").exists()


def test_the_configs_examples_are_valid_and_the_solver_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _, code in blocks("docs/compare.md") + blocks("docs/command-line.md"):
        if name := file_named_by(code):
            (tmp_path / name).write_text(code)
    protocols, algorithms, functions = (yaml.safe_load(c) for _, c in blocks("docs/config.md"))
    study = study_of(**protocols, **algorithms, **functions)
    assert len(study.cells) == 2 * 3 * 5
    cell = next(c for c in study.cells if (c.algorithm, c.function) == ("mine", "bakery"))
    assert execute(cell.settings, 1)["outputs"] == 1000


def test_the_config_for_a_program_with_files_is_valid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (_, program), (_, commands), (_, config) = blocks("docs/programs.md")
    (tmp_path / "kiln.py").write_text(program)
    shell(commands.partition("noisysimplex")[0], tmp_path)
    (cell, *_) = study_of(**yaml.safe_load(config)).cells
    assert list(cell.settings["code"]["files"]) == ["kiln.in.template", "kiln.py", "prices.dat"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(LINK, page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    linked = {file for file, _ in re.findall(LINK, (ROOT / "README.md").read_text())}
    assert {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")} <= linked
