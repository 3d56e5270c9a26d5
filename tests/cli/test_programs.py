"""A compiled program that reads and writes files, and that sometimes crashes and hangs."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from studies import ROOT, is_running, run_directly, study_of

from noisysimplex.pipeline import jobs

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler, cc")
FILES = "--template", "plant.in.template", "--file", "prices.dat", "--output-file", "plant.out"
SKIP = "--objective", "COST", "--on-error", "skip", "--timeout", "1", "--seed", "1", "--json"


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    path = tmp_path_factory.mktemp("built") / "plant"
    subprocess.run(["cc", "-o", path, ROOT / "tests/plant.c"], check=True)
    return path


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch, plant):
    (folder := tmp_path / "my plant").mkdir()
    monkeypatch.chdir(folder)
    shutil.copy(plant, folder)
    Path("plant.in.template").write_text("SPEED {belt speed}\nSEED {seed}\nRUN {evaluation}\n")
    Path("prices.dat").write_text("100\n")
    Path("plant.out").write_text("COST = 0\n")  # from a run by hand
    return folder


def run(*words, status=0):
    command = ["noisysimplex", *words, *FILES, "--", "./plant"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_search_on_two_workers_is_stopped_resumed_and_finished():
    search = "optimize", "--var", "belt speed=6:0:10", "--step", "3", "--method", "NM"
    search += "--budget", "80", "--workers", "2", "--checkpoint", "kept"
    said = run(*search, *SKIP[:2], *SKIP[4:], status=1).stderr
    assert "--on-error skip" in said and "my plant/evaluations/" in said
    first = {path: path.read_text() for path in Path("evaluations").glob("*/call.failure")}

    answer = json.loads(run(*search, *SKIP, "--history", "history.csv").stdout)
    assert answer["x"]["belt speed"] == pytest.approx(3, abs=0.6)
    history = list(enumerate(rows("history.csv"), 1))
    failed = {n: row for n, row in history if row["COST"] in ("", "nan")}
    assert all(float(row["RUN"]) == n for n, row in history if n not in failed)
    assert answer["failures"] == len(failed)
    kept = {name: Path("evaluations", name) for name in names_in("evaluations")}
    assert {int(name.partition(".")[0]) for name in kept} == failed.keys()
    assert first and all(path.read_text() == text for path, text in first.items())
    causes = set()
    for name, folder in kept.items():
        _, speed, *_, number = (folder / "plant.in").read_text().split()
        assert speed == failed[int(number)]["belt speed"] and name.partition(".")[0] == number
        causes.add(cause := "time limit" if float(speed) > 8 else "signal 6")
        assert cause in (folder / "call.failure").read_text()
        if cause == "time limit":
            assert not any(map(is_running, (folder / "pids").read_text().split()))
    assert causes == {"time limit", "signal 6"}
    assert Path("plant.out").read_text() == "COST = 0\n"


def test_select_fills_in_a_column_by_its_name():
    Path("belts.csv").write_text("maker,belt speed\nA,5\nB,3.5\nC,1\n")
    choose = "select", "--candidates", "belts.csv", "--budget", "40", "--retries", "3"
    done = run(*choose, *SKIP, "--folders", "calls", "--keep-folders")
    answer, failed = json.loads(done.stdout), len(list(Path("calls").glob("*/call.failure")))
    assert (answer["x"]["maker"], answer["failures"]) == ("B", 0)
    assert len(names_in("calls")) - answer["nfev"] == failed > 0
    assert f"kept in calls: {failed}\n" in done.stderr


ITEM = {
    **{"name": "plant", "command": "./plant", "variables": {"belt speed": {"real": [0, 7]}}},
    **{"templates": "plant.in.template", "files": "prices.dat", "output_file": "plant.out"},
    **{"objective": "COST", "on_error": "skip", "budget": 70, "post_replications": 25},
}


def test_a_study_records_the_files_that_the_program_reads():
    (cell, *_) = study_of(functions=[ITEM | {"command": "./plant plant.out"}]).cells
    assert list(cell.settings["code"]["files"]) == ["plant", "plant.in.template", "prices.dat"]


@pytest.mark.slow
def test_a_study_counts_the_crashes_keeps_their_folders_and_can_be_replayed(here):
    grid = {
        "protocols": [{"name": "practical", "crn": False}],
        "algorithms": ["NM", "SciPy-NM"],
        "replications": 1,
    }
    outdir = run_directly(here / "results", functions=[ITEM], **grid)
    kept = outdir / "logs/evaluations"
    for row in rows(outdir / "runs.csv"):
        folder = kept / f"practical~{row['algorithm']}~plant~0~1"
        numbers = [int(name) for name in names_in(folder) if name != "start"]
        in_search = sum(number <= int(row["outputs"]) for number in numbers)
        assert int(row["failures"]) == in_search > 0 and "signal 6" in row["first_error"]
        assert int(row["failed_post_replications"]) == len(numbers) - in_search > 0
    before = sorted(here.rglob("*"))
    record = json.loads((outdir / "runs/practical/NM/plant/0/1.json").read_text())
    assert jobs.replay(record["settings"], 1) == record["result"]
    assert sorted(here.rglob("*")) == before  # an audit changes nothing
