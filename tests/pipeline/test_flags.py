"""Snakemake's flags, profiles and modules do here what they do in any workflow.

Most of these lean on pipeline/internals/, so they are also the test of a new Snakemake.
"""

import os
import pkgutil
import re
import shutil
import threading
import time

import pytest
from studies import (
    ROOT,
    RUNS,
    SMALL,
    Project,
    has_the_runs_of_an_undisturbed_study,
    planned,
    wait_until,
)

from noisysimplex.pipeline import WORKFLOW

slow = pytest.mark.slow


def results_in(project):
    found = [path.relative_to(project.results) for path in project.results.rglob("*")]
    return {str(p) for p in found if (project.results / p).is_file() and p.parts[0] != ".work"}


@pytest.mark.parametrize("records", ["files", pytest.param("packed", marks=slow)])
def test_until_and_delete_all_output_with_packs(tmp_path, records):
    project = Project(tmp_path, runs_per_job=5, records=records)
    project.snakemake("--until", "run")
    assert len(project.records()) == 12 and not (tmp_path / RUNS).exists()
    project.snakemake("--delete-all-output")
    assert not results_in(project)


def test_packed_records_stay_few_files_and_one_can_be_asked_for_by_name(tmp_path):
    project = Project(tmp_path, runs_per_job=5, records="packed")
    project.snakemake(RUNS)
    packed = project.records()
    assert len(packed) == 12 and len(list(project.results.glob("packs/*"))) == 3
    assert not (project.results / "runs").exists() and has_the_runs_of_an_undisturbed_study(project)
    name = "reconstructed/NMSM/rosenbrock/1/2.json"
    project.snakemake(f"results/runs/{name}")
    own = project.records()[name]
    assert "inode" in own and all(own[key] == packed[name][key] for key in ("result", "provenance"))


@slow
@pytest.mark.parametrize("records", ["files", "packed"])
def test_forcing_with_packs_redoes_every_run_and_leaves_no_old_pack(tmp_path, records):
    project = Project(tmp_path, runs_per_job=12, records=records)
    project.snakemake(RUNS)
    assert len(project.runs_done_by(RUNS, "--forcerun", "run")) == 12
    assert len(list(project.results.glob("packs/*"))) == (records == "packed")
    assert "Nothing to be done" in project.snakemake(RUNS)


def test_a_dry_run_plans_what_its_executor_would_do(tmp_path):
    functions = [{"name": "paraboloid", "threads": 8}]
    project = Project(tmp_path, functions=functions, replications=50)
    said = project.snakemake("-n", "-j2", "--profile", "profiles/slurm", RUNS)
    assert planned(said) == {"resolve": 1, "pack": 40, "collect": 1, "total": 42}
    assert "threads: 8" in said and not project.results.exists()
    assert planned(project.snakemake("-n", "-j2", RUNS))["run"] == 100


@pytest.mark.slow
def test_the_users_profile_sets_the_cores(tmp_path):
    project = Project(tmp_path, replications=1)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/config.yaml").write_text("cores: 7\nmax-jobs-per-timespan: 1/1s\n")
    said = project.snakemake(RUNS, "--profile", "mine", "--verbose")
    assert "Provided cores: 7" in said and "Job rate limit reached" in said


@pytest.mark.parametrize("packs", [pytest.param(False, marks=slow), True])
def test_another_snakefile_uses_ours_as_a_module(tmp_path, packs):
    project = Project(tmp_path)
    shutil.rmtree(tmp_path / "profiles")
    (tmp_path / "config.yaml").write_text("their_key: 1\n")
    config = SMALL | {"replications": 1, "algorithms": ["NM"], "runs_per_job": 9 if packs else 1}
    (tmp_path / "Snakefile").write_text(
        "configfile: 'config.yaml'\n"
        f"module noisy:\n    snakefile: {WORKFLOW!r}\n    config: {config!r}\n    prefix: 'part'\n"
        "use rule * from noisy as noisy_*\n"
        "rule count:\n    input: 'part/results/runs.csv'\n    output: 'lines'\n"
        "    shell: 'wc -l < {input} > {output}'\n"
    )
    said = project.snakemake("lines", "--until", "noisy_run")
    assert len(list(tmp_path.glob("part/results/runs/**/*.json"))) == 2 and "Done in" in said
    assert "wildcards:" not in said and not (tmp_path / "lines").exists()
    project.snakemake("lines")
    assert (tmp_path / "lines").read_text().strip() == "3"


@slow
def test_a_benchmark_of_the_rule_run_has_each_jobs_own_time(tmp_path):
    project = Project(tmp_path)
    config = SMALL | {"algorithms": ["NM"], "functions": ["paraboloid"], "replications": 3}
    (tmp_path / "Snakefile").write_text(
        f"module noisy:\n    snakefile: {WORKFLOW!r}\n    config: {config!r}\n"
        "use rule * from noisy\n"
        "use rule run from noisy with:\n"
        "    benchmark: 'times/{protocol}~{algorithm}~{function}~{noise}~{replication}.tsv'\n"
    )
    (tmp_path / "sitecustomize.py").write_text(NOTE_BENCHMARKED_PROCESS)
    project.environment["PYTHONPATH"] = str(tmp_path)
    project.snakemake(RUNS, "--cores", "1")
    assert len(list(tmp_path.glob("times/*"))) == len(list(tmp_path.glob("measured-*"))) == 3


# Snakemake reads a process's total time, so a job's figure is its own only in a process of its own.
NOTE_BENCHMARKED_PROCESS = """
import os, pathlib, sys

def note(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".tsv"):
        pathlib.Path(f"measured-{os.getpid()}").touch()

sys.addaudithook(note)
"""


def test_immediate_submit_is_refused_before_anything_is_submitted(tmp_path):
    project = Project(tmp_path)
    cluster = "--executor", "cluster-generic", "--cluster-generic-submit-cmd", "touch submitted"
    said = project.snakemake(*cluster, "-j2", "--immediate-submit", "--notemp", succeeds=False)
    assert "cannot use --immediate-submit" in said and "Done" not in said
    assert not (tmp_path / "submitted").exists() and not project.results.exists()


def test_each_function_that_a_rule_says_it_calls_exists():
    rules = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    named = re.findall(r"Calls (noisysimplex[\w.]+\w)", rules)
    assert len(named) == len(re.findall(r"^    run:", rules, re.MULTILINE))
    assert all(callable(pkgutil.resolve_name(name)) for name in named)


LATE_RENAMES = """
import os, pathlib
replace = pathlib.Path.replace

def late(source, target):
    if str(target).endswith("rosenbrock/1/3.json") and "NMSM" in str(target):
        target = f"{target}.unseen"
    return replace(source, target)

pathlib.Path.replace = late
"""


@pytest.mark.slow
def test_latency_wait_waits_for_a_record_from_a_pack(tmp_path):
    project = Project(tmp_path, runs_per_job=12)
    (tmp_path / "sitecustomize.py").write_text(LATE_RENAMES)
    project.environment["PYTHONPATH"] = str(tmp_path)
    unseen = project.results / "runs/reconstructed/NMSM/rosenbrock/1/3.json.unseen"

    def show_it_late():
        wait_until(unseen.exists)
        time.sleep(4)
        unseen.rename(unseen.with_suffix(""))

    threading.Thread(target=show_it_late, daemon=True).start()
    project.snakemake(RUNS, "--latency-wait", "60")
    assert has_the_runs_of_an_undisturbed_study(project)


@slow
@pytest.mark.parametrize("hours", [-5, 5])
def test_records_from_a_node_whose_clock_differs(tmp_path, hours):
    project = Project(tmp_path, runs_per_job=12)
    project.snakemake(RUNS)
    for path in project.results.glob("runs/**/*.json"):
        os.utime(path, (time.time() + 3600 * hours,) * 2)
    if hours > 0:
        assert "Nothing to be done" in project.snakemake(RUNS)
    change = {"replications": 4} if hours > 0 else {"seed": 8}
    project.configure(runs_per_job=1, **change)
    assert len(project.runs_done_by(RUNS)) == (4 if hours > 0 else 12)
    assert has_the_runs_of_an_undisturbed_study(project)


@pytest.mark.slow
def test_finished_runs_are_planned_only_for_a_flag_that_is_about_them(tmp_path):
    project, record = Project(tmp_path), "results/runs/reconstructed/NM/paraboloid/1/2.json"
    project.snakemake(RUNS)
    forced = planned(project.snakemake(RUNS, "--dry-run", "--forcerun", record))
    assert (forced["run"], forced["collect"]) == (1, 1)
    assert project.snakemake(RUNS, "--summary").count("results/runs/") == 12
    (tmp_path / record).unlink()
    said = project.snakemake(RUNS, "--dry-run", "--debug-dag", "--verbose")
    assert said.count("candidate job run") == planned(said)["run"] == 1


def test_the_default_study_has_a_job_for_each_run(tmp_path):
    project = Project(tmp_path)
    shutil.copy(ROOT / "config.yaml", tmp_path)
    said = project.snakemake("--dry-run", "--config", "replications=2")
    runs = re.search(r"Runs: ([\d,]+)", said)[1].replace(",", "")
    assert planned(said)["run"] == int(runs) > 500 and len(said.splitlines()) < 400
