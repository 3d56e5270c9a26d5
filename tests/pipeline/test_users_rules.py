"""A rule that a user adds behaves as it would in a workflow without the study."""

import os
import shutil
import signal

import pytest
from studies import (
    ROOT,
    RUNS,
    Project,
    has_the_runs_of_an_undisturbed_study,
    held_workers,
    holding_project,
    planned,
    wait_until,
)

slow = pytest.mark.slow
TINY = {"algorithms": ["NM"], "functions": ["paraboloid"], "replications": 2}


def add(project, rules):
    with (project.folder / "Snakefile").open("a") as snakefile:
        snakefile.write(rules)


HALFWAY = """
rule plot:
    input: "results/runs.csv", config["custom"]["more"]
    output: "results/tables/mine.csv"
    message: "Plotting at {config[custom][dpi]} dpi"
    shell: "echo half > {output}; test -e mended; echo {config[custom][dpi]} >> {output}"

onerror:
    print("their onerror")
"""


def test_a_rule_that_fails_halfway_or_gets_a_new_input_is_done_again(tmp_path):
    project = Project(tmp_path, **TINY, custom={"dpi": 300, "more": []})
    add(project, HALFWAY)
    (tmp_path / "old").touch()
    mine = project.results / "tables/mine.csv"
    said = project.snakemake("plot", succeeds=False)
    assert "Plotting at 300 dpi" in said and "Error in rule plot" in said and not mine.exists()
    assert "their onerror" in said and "not finished" not in said and "wildcards:" not in said

    (tmp_path / "mended").touch()
    assert planned(project.snakemake("plot")) == {"plot": 1, "total": 1}
    assert mine.read_text() == "half\n300\n"
    project.configure(**TINY, custom={"dpi": 300, "more": ["old"]})
    said = project.snakemake("plot", "--dry-run")
    assert planned(said) == {"plot": 1, "total": 1} and "Set of input files has changed" in said


AMONG_THE_RUNS = """
rule own_process:
    output: "pid"
    priority: 50
    run:
        records = list(Path().glob("results/runs/**/*.json"))
        Path(output[0]).write_text(f"{os.getpid()} {len(records)}")

checkpoint choose:
    output: touch("chosen")

rule later:
    input: lambda _: checkpoints.choose.get() and "results/runs.csv"
"""


@slow
def test_a_run_rule_has_its_own_process_and_its_priority(tmp_path):
    project = Project(tmp_path, **TINY | {"replications": 50})
    add(project, AMONG_THE_RUNS)
    process = project.start(RUNS, "pid", "--cores", "1")
    said, _ = process.communicate(timeout=300)
    pid, records_before_it = map(int, (tmp_path / "pid").read_text().split())
    assert process.returncode == 0 and pid != process.pid and records_before_it == 0, said


@slow
def test_the_study_can_come_after_a_checkpoint(tmp_path):
    project = Project(tmp_path, **TINY)
    add(project, AMONG_THE_RUNS)
    project.snakemake("later")
    assert has_the_runs_of_an_undisturbed_study(project)


BESIDE_THE_RUNS = """
rule long:
    output: "results/long"
    priority: 50
    shell: "echo half > {output}; while test -e hold; do sleep 0.1; done; echo whole > {output}"

rule unrelated:
    output: touch("unrelated")
"""


@slow
def test_their_files_are_locked_and_after_a_kill_incomplete(tmp_path):
    project = holding_project(tmp_path)
    add(project, BESIDE_THE_RUNS)
    first = project.start(RUNS, "long", "--cores", "2")
    try:
        wait_until(lambda: held_workers(tmp_path) or first.poll() is not None)
        said = project.snakemake(
            "long", "--forcerun", "long", "--ignore-incomplete", succeeds=False
        )
        assert "Directory cannot be locked" in said
        locks = shutil.copytree(tmp_path / ".snakemake/locks", tmp_path / "locks")
        assert "Study:" not in project.snakemake("unrelated") and first.poll() is None
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.communicate()
    locks.rename(tmp_path / ".snakemake/locks")  # any Snakemake that ends well removes them all
    (tmp_path / "hold").unlink()
    said = project.snakemake(RUNS, "long", succeeds=False)
    assert "IncompleteFilesException" in said and "results/runs/" not in said
    project.snakemake(RUNS, "long", "--rerun-incomplete")
    assert (project.results / "long").read_text() == "whole\n"
    assert has_the_runs_of_an_undisturbed_study(project)


@pytest.mark.parametrize("release", [pytest.param("folder-1", marks=slow), "folder-2"])
@pytest.mark.slow
def test_a_released_folder_is_told_the_step_that_mends_its_profile(tmp_path, release):
    project = Project(tmp_path)
    shutil.rmtree(tmp_path)
    shutil.copytree(ROOT / "tests/stored" / release, tmp_path)
    project.configure(**TINY, custom={"dpi": 300, "more": []})
    add(project, HALFWAY)
    said = project.snakemake(RUNS)
    step = said.partition("To mend this, delete it: ")[2].partition("\n")[0]
    assert step == "rm -r profiles/default" and "wildcards:" not in said
    shutil.rmtree(tmp_path / "profiles/default")
    said = project.snakemake("plot", succeeds=False)
    assert planned(said) == {"plot": 1, "total": 1} and "Warning" not in said
    assert not (project.results / "tables/mine.csv").exists()
