import json
import shutil

import pytest
from audit.tampering import (
    MINE,
    MODEL,
    PACK,
    PROGRAM,
    RECORD,
    better,
    command,
    finished,
    forge,
    pack,
    rehash,
    replace_in,
)
from studies import do_runs

from noisysimplex.audit.replay import sample
from noisysimplex.store.grid import Study


def test_a_moved_study_passes(results):
    said = command("audit", "--replay", "all")
    assert "12 of 12 runs done again, 12 with the same result" in said and "Note" not in said
    assert command("audit", "--replay", 0, "--strict").endswith("The study is intact.\n")


@pytest.mark.parametrize(
    "name", [RECORD, "runs.csv", "tables/summary.csv", "report.html", "study.json"]
)
def test_a_changed_or_missing_file_is_named(results, name):
    (results / name).write_bytes((results / name).read_bytes() + b" ")
    assert f"CHANGED results/{name}" in command("audit", "--replay", 0, status=1)
    (results / name).unlink()
    assert f"MISSING results/{name}" in command("audit", "--replay", 0, status=1)


@pytest.mark.parametrize(
    "name", [RECORD.replace("2.json", "9.json"), "tables/extra.csv", "more.csv"]
)
def test_a_foreign_file_is_named(results, name):
    shutil.copy(results / RECORD, results / name)
    assert f"FOREIGN results/{name}" in command("audit", "--replay", 0, status=1)


def test_a_record_from_another_run_is_foreign_whatever_the_manifest_says(results):
    shutil.copy(results / RECORD.replace("2.json", "1.json"), results / RECORD)
    rehash(results)
    assert f"FOREIGN results/{RECORD}" in command("audit", "--replay", 0, status=1)


def test_a_gap_in_the_grid_is_found_whatever_the_manifest_says(results):
    (results / RECORD).unlink()
    rehash(results)
    assert f"MISSING results/{RECORD}" in command("audit", "--replay", 0, status=1)


def test_tables_that_do_not_follow_from_the_runs(results):
    forge(results, better, tables=False)
    said = command("audit", "--replay", 0, status=1)
    assert "CHANGED results/runs.csv" in said and "CHANGED results/tables/summary.csv" in said


def test_only_a_replay_catches_a_thorough_forgery(results):
    forge(results, better)
    command("audit", "--replay", 0)
    said = command("audit", "--replay", "all", status=1)
    assert f"CHANGED results/{RECORD}: its true_value is 1.0001" in said


@pytest.mark.slow
def test_a_cell_run_with_settings_that_the_config_does_not_give(results):
    study = Study.read(results)
    study.cells[0].settings["step"] = 1.0
    (results / "study.json").write_text(study.to_json())
    do_runs(results, study)
    forge(results, lambda record: None)
    assert "CHANGED results/study.json" in command("audit", "--replay", 0, status=1)


@pytest.mark.slow
def test_another_environment_is_told_from_a_changed_result(results):
    forge(results, lambda record: record["provenance"]["environment"].update(numpy="1.0"))
    assert "Note: Made with numpy 1.0" in command("audit", "--replay", 0)
    forge(results, better)
    said = command("audit", "--replay", "all", status=3)
    assert f"UNCONFIRMED results/{RECORD}" in said and "CHANGED" not in said


def test_a_folder_that_is_no_study(tmp_path):
    assert "holds no finished study" in command("audit", tmp_path, status=1)


def test_a_newer_format_is_refused_as_such(results):
    manifest = json.loads((results / "manifest.json").read_text())
    (results / "manifest.json").write_text(json.dumps(manifest | {"version": 99}))
    assert "needs a newer noisysimplex" in command("audit", status=1)


def test_packed_records_pass_and_are_missed_one_by_one(results):
    pack(results)
    assert "The study is intact" in command("audit", "--replay", 0)
    replace_in(results, PACK, '"outputs": ', '"outputs": 1')
    said = command("audit", "--replay", 0, status=1)
    assert said.count("MISSING") == 1 and RECORD.replace("2.json", "1.json") in said


def test_a_sample_has_no_repeats_and_reaches_every_run():
    runs, count = sample(["a", "b"], 3, 100)
    assert count == 6 and sorted(runs) == [(cell, r) for cell in "ab" for r in (1, 2, 3)]
    assert len(set(sample(["a", "b"], 10**9, 50)[0])) == 50


@pytest.mark.parametrize(
    "grid",
    [
        {"functions": [MINE]},
        *(
            pytest.param(grid, marks=pytest.mark.slow)
            for grid in (
                {"functions": [MINE | {"true_value": "model.py:exact"}]},
                {"algorithms": [{"name": "own", "python": "model.py:solve"}]},
                {"functions": [PROGRAM | {"command": ["sh", "-c", "touch it-ran; echo 1"]}]},
            )
        ),
    ],
)
def test_the_users_code_runs_only_with_the_flag(here, grid):
    finished(here / "results", **grid)
    (here / "it-ran").unlink()
    assert "NOT replayed" in command("audit", "--replay", "all")
    command("export")
    assert not (here / "it-ran").exists()
    assert "6 with the same result" in command("audit", "--replay", "all", "--run-user-code")
    assert (here / "it-ran").exists()


@pytest.mark.slow
def test_an_edited_model_is_another_code_version(here):
    finished(here / "results", functions=[MINE])
    (here / "model.py").write_text(MODEL.replace("** 2 +", "** 4 +"))
    assert "another version of model.py" in command("audit", "--run-user-code", status=3)


@pytest.mark.slow
def test_a_replay_gives_a_program_the_threads_that_it_ran_with(here, monkeypatch):
    threaded = PROGRAM | {"command": ["sh", "-c", "echo $OMP_NUM_THREADS"], "threads": 3}
    with monkeypatch.context() as as_in_a_job:
        as_in_a_job.setenv("OMP_NUM_THREADS", "3")
        finished(here / "results", functions=[threaded], algorithms=["NM"], replications=1)
    assert "1 with the same result" in command("audit", "--run-user-code")


@pytest.mark.parametrize(
    "named",
    [
        {"functions": [{"name": "own", "test_function": "model.py:exact", "start": [2]}]},
        {"algorithms": [{"name": "own", "base": "ANRS9", "sample_size": "model.py:grow"}]},
    ],
)
def test_reading_the_config_runs_none_of_the_folders_code_either(here, named):
    (here / "model.py").write_text(MODEL + "def grow(samples, *_): return samples + 1\n")
    finished(here / "results", **named, protocols=[{"name": "p", "budget": 40}], replications=1)
    (here / "it-ran").unlink()
    assert "NOT replayed" in command("audit", "--replay", "all")
    assert not (here / "it-ran").exists()
