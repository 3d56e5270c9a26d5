"""A folder from the first release's `init` has that release's rules, and must still run."""

import shutil
import subprocess

import pytest
from studies import (
    HOLDING,
    ROOT,
    RUNS,
    SMALL,
    Project,
    has_the_runs_of_an_undisturbed_study,
    planned,
)

from noisysimplex.pipeline.released_profiles import advice_on_released_profiles

RULES = {"all", "resolve", "run", "gather", "pack", "collect", "tables", "report", "manifest"}


@pytest.fixture
def released(tmp_path):
    project = Project(tmp_path)
    shutil.rmtree(tmp_path)
    shutil.copytree(ROOT / "tests/stored/folder-1", tmp_path)
    return project


def test_a_bare_snakemake_brings_its_stored_study_up_to_date(released):
    shutil.copytree(ROOT / "tests/stored/study-1", released.results)
    released.configure(algorithms=["NM"], functions=["paraboloid"], replications=2)
    said = released.snakemake()
    assert "wildcards:" not in said and has_the_runs_of_an_undisturbed_study(released)
    subprocess.run(["noisysimplex", "audit", "--replay", "0"], cwd=released.folder, check=True)


@pytest.mark.slow
def test_its_packs_write_a_file_for_each_run(released):
    released.configure(runs_per_job=5)
    assert planned(released.snakemake(RUNS))["pack"] == 3
    assert len(list(released.results.glob("runs/**/*.json"))) == 12
    assert "Nothing to be done" in released.snakemake(RUNS)
    assert len(released.runs_done_by(RUNS, "--config", f"seed={SMALL['seed'] + 1}")) == 12


@pytest.mark.slow
def test_the_triggers_in_its_profile_keep_no_run_of_an_edited_simulator(released):
    released.configure(**HOLDING, algorithms=["NM"], replications=1)
    (released.folder / "model.py").write_text("def cost(x):\n    return x[0] ** 2\n")
    released.snakemake(RUNS)
    (released.folder / "model.py").write_text("def cost(x):\n    return x[0] ** 4\n")
    assert planned(released.snakemake(RUNS, "-n"))["run"] == 1
    assert "run" not in planned(released.snakemake(RUNS, "-n", "--rerun-triggers", "mtime"))


def test_the_released_rules_and_targets_are_those_of_a_new_folder_too(tmp_path):
    stored = ROOT / "tests/stored/study-1"
    files = [*stored.glob("*.*"), *stored.glob("tables/*"), *stored.glob("runs/**/*.json")]
    targets = [f"results/{path.relative_to(stored)}" for path in [*files, stored / "figures"]]
    project = Project(tmp_path)
    named = RULES - {"run", "gather", "pack"}
    jobs = planned(project.snakemake("--dry-run", *named, *targets, "--forcerun", "pack"))
    assert jobs.keys() >= RULES - {"pack"}


def test_the_advice_on_a_released_profile_spares_the_users_settings(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/stored/folder-2/profiles", tmp_path / "profiles")
    monkeypatch.chdir(tmp_path)
    default = tmp_path / "profiles/default/config.yaml"
    default.write_text(default.read_text() + "cores: 3\n")
    own_settings, generic = advice_on_released_profiles(tmp_path, on_cluster=True)
    assert "keep-incomplete" in own_settings and "cores" not in own_settings
    assert "rm -r" not in own_settings
    subprocess.run(generic.rpartition(": ")[2], shell=True, check=True)
    default.write_text("cores: 3\nnolock: true\n")
    assert not list(advice_on_released_profiles(tmp_path, on_cluster=True))
