"""The patches to Snakemake do what they are for, and fail safe."""

import ast
import dataclasses
import re
import subprocess
from itertools import zip_longest

import pytest
from moved_names import move_names
from snakemake.settings import types
from studies import ROOT, RUNS, Project, has_the_runs_of_an_undisturbed_study, planned

from noisysimplex.pipeline.internals.hooks import NEWEST, OLDEST

TINY = {"algorithms": ["NM"], "functions": ["paraboloid"], "replications": 2}
# The settings are Snakemake's documented interface. The others mean other things in it too.
SETTINGS = [kind for kind in vars(types).values() if dataclasses.is_dataclass(kind)]
NOT_MOVED = {field.name for kind in SETTINGS for field in dataclasses.fields(kind)}
NOT_MOVED |= {
    "path",
    "jobs",
    "workflow",
    "touch",
    "logger",
    "acquire",
    "fget",
    "dag",
    "persistence",
}
NOT_IN_A_DRY_RUN = {"rulename", "locked", "local_exec"}


def hooks_of_each_function(optional):
    """Read from the source, so that no new hook goes untested. test_slurm.py has the guard's."""
    for path in sorted((ROOT / "src/noisysimplex/pipeline/internals").glob("*.py")):
        for function in ast.walk(ast.parse(path.read_text())):
            if isinstance(function, ast.FunctionDef) and path.stem != "slurm_guard":
                source = ast.unparse(function)
                names = re.findall(r"hook\([^(),]+, '([\w.]+)'\)", source)
                names = {part for name in names for part in name.split(".")} - NOT_MOVED
                if ("@optional" in source) == optional:
                    yield function.name, {n for n in names if not n.endswith("_settings")}


ESSENTIAL = sorted({name for _, names in hooks_of_each_function(False) for name in names})
OPTIONAL = {name: sorted(hooks - {*ESSENTIAL}) for name, hooks in hooks_of_each_function(True)}
OPTIONAL["show_progress"].append("DefaultStreamHandler")
# To save time, each round takes one hook from every patch, but for the one that installs others.
ROUNDS = [[name] for name in OPTIONAL.pop("around_scheduling")]
ROUNDS += [sorted(filter(None, names)) for names in zip_longest(*OPTIONAL.values())]


def quick_if(is_quick, value):
    return pytest.param(value, marks=() if is_quick else pytest.mark.slow, id=str(value))


@pytest.mark.parametrize(
    "name", [quick_if(n == "execute_workflow", n) for n in ESSENTIAL if n not in NOT_IN_A_DRY_RUN]
)
def test_without_an_essential_hook_one_sentence_names_the_tested_versions(tmp_path, name):
    project = Project(tmp_path, **TINY)
    move_names(project, name)
    said = project.snakemake(RUNS, "-n", "--profile", "profiles/slurm", succeeds=False)
    (error,) = [line for line in said.splitlines() if "Error" in line]
    assert name in error and error.endswith(f"{OLDEST} to {NEWEST}.") and not planned(said)


@pytest.mark.parametrize("names", [quick_if("open_jobs" in names, names) for names in ROUNDS])
@pytest.mark.slow
def test_without_optional_hooks_the_study_warns_and_is_the_same(tmp_path, names):
    project = Project(tmp_path, **TINY | {"replications": 1})
    move_names(project, *names)
    said = project.snakemake(RUNS)
    warnings = "\n".join(line for line in said.splitlines() if line.startswith("Warning: "))
    assert all(name in warnings for name in names), said
    assert planned(said)["run"] == 1 and has_the_runs_of_an_undisturbed_study(project)


def test_the_declared_versions_are_those_that_are_tested():
    oldest = OLDEST.removesuffix(".0")
    assert f'"snakemake>={oldest},<={NEWEST}"' in (ROOT / "pyproject.toml").read_text()
    assert f'min_version("{oldest}")' in (ROOT / "workflow/Snakefile").read_text()
    assert f"snakemake=={NEWEST}\n" in (ROOT / "envs/pins.txt").read_text()


TERMINATED_WHILE_FINISHING_A_JOB = """
import signal
from snakemake.jobs import Job
from noisysimplex.pipeline.internals import scheduling

scheduling.around_scheduling(scheduling.heed_signals, lambda: None)
postprocess = Job.postprocess

def terminated(*arguments, **options):
    signal.raise_signal(signal.SIGTERM)
    return postprocess(*arguments, **options)

Job.postprocess = terminated

rule last:
    input: "second"
    output: "last"
    shell: "touch last"

rule second:
    input: "first"
    output: "second"
    shell: "sleep 1; touch second"

rule first:
    output: "first"
    shell: "touch first"
"""


def test_sigterm_stops_a_scheduler_that_holds_its_own_lock(tmp_path):
    (tmp_path / "Snakefile").write_text(TERMINATED_WHILE_FINISHING_A_JOB)
    command = ["snakemake", "--cores", "1", "--scheduler", "greedy"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "Will exit after finishing currently running jobs" in ended.stderr
    assert (tmp_path / "first").exists() and not (tmp_path / "last").exists()
