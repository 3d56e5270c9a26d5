"""A finished run is redone when its result could change, and only then."""

import json
import shutil
import subprocess
import zipfile
from dataclasses import replace

import pytest
import yaml
from rounding import roughly
from studies import ROOT, RUNS, Project, do_runs, study_of

from noisysimplex.store.index import RecordIndex
from noisysimplex.store.packs import PackWriter
from noisysimplex.study.review import MTIME, TOUCH, Review, note_touched
from noisysimplex.study.run.execute import execute
from noisysimplex.study.source import PACKAGE

MODEL = "def cost(x, rng):\n    return x[0] ** 2 + rng.normal()\n"
MINE = {"name": "mine", "python": "model.py:cost", "start": [4], "budget": 30}
ONE_MODEL = {"functions": [MINE | {"post_replications": 3}], "algorithms": ["NM"]}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path


def append(path, text):
    path.write_text(path.read_text() + text)


def reviewed(results, study, flag=None):
    """The records that a new invocation uses, by cell. It leaves its notes as the workflow does."""
    review = Review(results, flag)
    index, found, standings = RecordIndex(results, study, judge=review), {}, []
    for cell in study.cells:
        if (results / cell.record_name(1)).exists():
            standings.append(index.own(cell, 1).standing)
        standings += filter(None, [index.standing_in_packs(cell, 1)])
        if any(standing.counts for standing in standings[-1:]):
            found[cell.key] = index.found(cell, 1)
    (results / "study.json").write_text(replace(study, kept=review.notes(standings)).to_json())
    return found


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_upgrade_keeps_a_releases_runs_and_they_are_what_it_would_make(here, release):
    zipfile.ZipFile(ROOT / f"tests/stored/export-{release}.crate.zip").extractall(here)
    study = study_of(**yaml.safe_load((here / "config.yaml").read_text()))
    kept = reviewed(here / "results", study)
    assert kept.keys() == {c.key for c in study.cells if c.algorithm != "auto"}  # which has changed
    for cell in (cell for cell in study.cells if cell.key in kept):
        then, now = kept[cell.key].record["result"], execute(cell.settings, 1)
        assert {key: now[key] for key in then} == roughly(then), cell.key

    # The release noted only the file's bytes, but the first invocation has since noted its logic.
    append(here / "model.py", "# a remark\n")
    study = study_of(**yaml.safe_load((here / "config.yaml").read_text()))
    assert reviewed(here / "results", study).keys() == kept.keys()


def test_runs_of_an_edited_clone_of_a_release_are_not_kept(here):
    shutil.copytree(ROOT / "tests/stored/study-1", here / "results")
    study = study_of(seed=2013, algorithms=["NM"], functions=["paraboloid"], replications=2)
    made = json.loads((here / "results" / study.cells[0].record_name(1)).read_text())["settings"]
    review = Review(here / "results")
    assert review.standing(made, study.cells[0]).counts
    edited = review.standing(made | {"code": made["code"] | {"package": "f" * 64}}, study.cells[0])
    assert (edited.counts, edited.code) == (False, ("noisysimplex",))


def test_touch_holds_until_the_next_change_of_logic_and_mtime_for_one_invocation(here):
    results = here / "results"
    do_runs(results, study_of(**ONE_MODEL, replications=1))

    def flags(flag=None):
        found = reviewed(results, study_of(**ONE_MODEL, replications=1), flag)
        return [run.standing.flag for run in found.values()]

    append(here / "model.py", "import math\n")
    assert (flags(), flags(MTIME), flags(), flags(TOUCH)) == ([], [MTIME], [], [TOUCH])
    note_touched(results, json.loads((results / "study.json").read_text())["kept"])
    (results / "study.json").unlink()
    append(here / "model.py", "# a remark\n")
    assert flags() == [TOUCH]
    append(here / "model.py", "import os\n")
    assert flags() == []


def test_what_touch_stored_in_format_1_still_keeps_its_runs(here):
    zipfile.ZipFile(ROOT / "tests/stored/export-0.2.0.crate.zip").extractall(here)
    (here / "results/.work").mkdir()
    shutil.copy(ROOT / "tests/stored/touched-1.json", here / "results/.work/touched.json")
    append(here / "model.py", "import math\n")
    study = study_of(**yaml.safe_load((here / "config.yaml").read_text()))
    assert reviewed(here / "results", study)["practical/NM/mine/0"].standing.flag == TOUCH


def test_no_flag_keeps_a_run_of_other_settings(here):
    do_runs(here, study_of(**ONE_MODEL, replications=1))
    assert not reviewed(here, study_of(**ONE_MODEL, replications=1, seed=8), TOUCH)


def test_a_record_of_the_present_code_counts_before_one_that_a_flag_keeps(here):
    def record():
        study = study_of(**ONE_MODEL, replications=1)
        do_runs(here, study)
        return study.cells[0], RecordIndex(here, study).read(study.cells[0], 1)

    (here / "packs").mkdir()
    for name, text in (("1", MODEL + "import os\n"), ("2", MODEL)):
        (here / "model.py").write_text(text)
        writer = PackWriter(here / f"packs/{name}-test.jsonl")
        writer.add(*record())
        writer.close()
    (here / "model.py").write_text(MODEL + "import os\n")
    study = study_of(**ONE_MODEL, replications=1)
    found = RecordIndex(here, study, judge=Review(here, TOUCH)).found(study.cells[0], 1)
    assert (found.path.name, found.standing.flag) == ("1-test.jsonl", None)


@pytest.mark.slow
@pytest.mark.parametrize("records", ["files", "packed"])
def test_the_workflow_says_what_it_redoes_and_keeps_it_on_request(here, records):
    project = Project(
        here, **ONE_MODEL, records=records, runs_per_job=1 if records == "files" else 2
    )
    project.snakemake(RUNS)
    first = project.records()
    append(here / "model.py", "import math\n")
    said = project.snakemake("--dry-run")
    assert "will be redone: 3\n" in said and "3 because model.py changed" in said
    project.snakemake("--touch", RUNS)
    assert "kept by --touch, although model.py changed: 3" in project.snakemake()
    assert project.records() == first
    assert "--touch" in (project.results / "report.html").read_text()
    audit = subprocess.run(["noisysimplex", "audit"], capture_output=True, text=True, check=True)
    assert "kept by --touch, although model.py changed: 3" in audit.stdout


@pytest.mark.slow
def test_rerun_triggers_mtime_keeps_runs_for_one_invocation(here):
    project = Project(here, **ONE_MODEL)
    project.snakemake(RUNS)
    append(here / "model.py", "import math\n")
    assert not project.runs_done_by(RUNS, "--rerun-triggers", "mtime")
    kept = json.loads((project.results / "origins.json").read_text())["kept"]
    assert kept == [{"flag": MTIME, "changed": ["model.py"], "runs": 3}]
    assert len(project.runs_done_by(RUNS)) == 3
    assert "kept" not in json.loads((project.results / "origins.json").read_text())


@pytest.mark.slow
def test_in_a_clone_only_an_edit_to_a_methods_logic_redoes_its_runs(tmp_path):
    clone = tmp_path / "clone"
    shutil.copytree(PACKAGE.parent, clone / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "config.yaml", "workflow", "reference"):
        (clone / name).symlink_to(ROOT / name)
    algorithms = {"algorithms": ["NM", "auto"], "protocols": [{"name": "brief", "budget": 60}]}
    project = Project(tmp_path / "study", **algorithms, replications=1)
    project.snakemake(RUNS)
    project.environment["PYTHONPATH"] = str(clone / "src")

    (moved,) = (path for path in clone.glob("src/**/*.py") if "class Memory" in path.read_text())
    module = ".".join(moved.relative_to(clone / "src").with_suffix("").parts)
    moved = moved.rename(clone / "src/noisysimplex/optimize/elsewhere.py")
    for path in clone.glob("src/**/*.py"):
        text = path.read_text().replace(f"{module} ", "noisysimplex.optimize.elsewhere ")
        path.write_text(f"# A remark.\n{text}")
    assert not project.runs_done_by(RUNS)

    moved.write_text(moved.read_text().replace("settings.samples", "2 * settings.samples"))
    assert "2 because noisysimplex (simplex) changed" in project.snakemake("--dry-run")
    assert {name.split("/")[1] for name in project.runs_done_by(RUNS)} == {"NM"}
