"""`analyze`, `--page` and `--plot`."""

import json
import re
from contextlib import chdir

import pytest
from click.testing import CliRunner
from reports import Page

from noisysimplex.cli import main
from noisysimplex.report.search import evaluations

MODEL = """
def day(x, rng):
    return {"cost": 3 * x["staff"] + rng.normal(), "wait": 20 - x["staff"] + rng.normal()}
"""
SHARED = "model.py:day --objective cost --limit wait<=10 --budget 90 --seed 1 --quiet"
OPTIMIZE = f"optimize {SHARED} --var staff=19:0:20"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    with chdir(tmp_path):
        yield lambda words: CliRunner().invoke(main, words.split())


def test_a_checkpoint_gives_the_page_that_the_search_wrote(run, tmp_path):
    run(f"{OPTIMIZE} --checkpoint c --page first.html --plot plot.svg")
    stored = (tmp_path / "c").read_bytes()
    done = run("analyze c --output second.html")
    assert done.exit_code == 0 and "What matters? Only staff" in done.stdout
    assert Page(tmp_path / "second.html").html == Page(tmp_path / "first.html").html
    labels = set(re.findall("<!-- (.*) -->", (tmp_path / "plot.svg").read_text()))
    assert {"cost", "wait", "staff", evaluations.KEPT, evaluations.BROKE} <= labels

    assert "the same file" in run("analyze c --output ./c").stderr
    assert "the same file" in run(f"{OPTIMIZE} --checkpoint c --page c").stderr
    assert "not a checkpoint" in run("analyze model.py").stderr
    assert (tmp_path / "c").read_bytes() == stored


def test_a_page_that_cannot_be_written_loses_nothing(run, tmp_path):
    (tmp_path / "staffs.csv").write_text("staff\n5\n13\n19\n")
    (tmp_path / "page.html").symlink_to("gone/page.html")
    select = f"select {SHARED} --candidates staffs.csv --json --table table.csv"
    done = run(f"{select} --page page.html")
    assert done.exit_code == 1 and "page.html could not be written" in done.stderr
    assert json.loads(done.stdout)["x"] == {"staff": 13} and (tmp_path / "table.csv").exists()
    again = run(f"{select} --page other.html --checkpoint {done.stderr.split()[-1]}")
    assert again.stdout == done.stdout
    assert "keeps the limit on wait is staff=13" in Page(tmp_path / "other.html").text
