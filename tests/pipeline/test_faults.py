"""A study is stopped in some way, and must then finish as if it had not been."""

import os
import shlex
import signal
import subprocess

import pytest
from studies import (
    HOLDING,
    RUNS,
    Project,
    has_the_runs_of_an_undisturbed_study,
    held_workers,
    holding_project,
    is_running,
    run_directly,
    wait_until,
)

slow = pytest.mark.slow
EACH, FILES, PACKED = {}, {"runs_per_job": 6}, {"runs_per_job": 6, "records": "packed"}


def held(project, *arguments):
    process = project.start(RUNS, "--cores", "2", *arguments)
    wait_until(lambda: len(held_workers(project.folder)) == 2 or process.poll() is not None)
    assert process.poll() is None, process.communicate()[0]
    return process, held_workers(project.folder)


def status(project):
    return subprocess.check_output(["noisysimplex", "status", project.folder], text=True)


@pytest.mark.parametrize(
    ("fault", "form"),
    [
        ("kill", EACH),
        ("kill all", PACKED),
        ("ctrl-c", FILES),
        pytest.param("ctrl-c", EACH, marks=slow),
        pytest.param("dead worker", PACKED, marks=slow),
    ],
)
def test_after_a_fault(fault, form, tmp_path):
    project = holding_project(tmp_path, **form)
    process, workers = held(project)
    kept = project.records()
    if fault == "ctrl-c":
        said = status(project)
        assert f"Done: {len(kept)}\nDue: {12 - len(kept)}\n" in said and "Time left: about" in said
        os.killpg(process.pid, signal.SIGINT)
    elif fault == "kill":
        process.kill()
    elif fault == "kill all":
        os.killpg(process.pid, signal.SIGKILL)
        with next(project.results.glob(".work/*/journals/*")).open("a") as journal:
            journal.write('{"cell": "cut sho')
    else:
        for worker in workers:
            os.kill(worker, signal.SIGKILL)
    said, _ = process.communicate(timeout=60)
    assert process.returncode != 0 and "Traceback" not in said, said
    assert ("died of signal 9" in said) == (fault == "dead worker")
    wait_until(lambda: not any(map(is_running, workers)), 20)

    (tmp_path / "hold").unlink()
    project.snakemake(RUNS)
    assert len(kept) >= 3 and all(project.records()[name] == kept[name] for name in kept)
    assert has_the_runs_of_an_undisturbed_study(project)
    leftovers = [*tmp_path.glob(".snakemake/incomplete/*"), *project.results.glob(".work/*")]
    assert {path.name for path in leftovers} == {"lock", "records.sha256"}


NO_LOCKS = """
import errno, fcntl

def flock(*_):
    {}

fcntl.flock = flock
"""


@pytest.mark.parametrize(
    ("form", "flock"),
    [
        (EACH, "raise OSError(errno.ENOSYS, 'as on Lustre mounted with noflock')"),
        pytest.param(PACKED, "pass  # as with localflock, seen from another node", marks=slow),
    ],
)
@pytest.mark.slow
def test_where_locks_fail_the_later_start_wins(form, flock, tmp_path):
    project = holding_project(tmp_path, **form)
    (tmp_path / "sitecustomize.py").write_text(NO_LOCKS.format(flock))
    project.environment["PYTHONPATH"] = str(tmp_path)
    first, _ = held(project, "--keep-going")
    os.killpg(first.pid, signal.SIGSTOP)
    try:
        (tmp_path / "hold").unlink()
        project.snakemake(RUNS, "--config", "seed=9")
        newer = project.records()
    finally:
        os.killpg(first.pid, signal.SIGCONT)
    said, _ = first.communicate(timeout=60)
    assert first.returncode != 0 and "has been started again" in said
    assert project.records() == newer and len(newer) == 12
    assert has_the_runs_of_an_undisturbed_study(project, seed=9)


@slow
def test_a_second_study_in_the_folder_is_turned_away(tmp_path):
    project = holding_project(tmp_path)
    first, _ = held(project)
    before = project.records()
    said = project.snakemake(RUNS, "--config", "seed=9", succeeds=False)
    assert "another study is writing to results" in said and project.records() == before
    project.snakemake("other/runs.csv", "--config", "outdir=other", "functions=[gaussian]")
    (tmp_path / "hold").unlink()
    said, _ = first.communicate(timeout=60)
    assert first.returncode == 0, said
    assert len((tmp_path / RUNS).read_text().splitlines()) == 13


@pytest.mark.parametrize("form", [pytest.param(EACH, marks=slow), PACKED])
@pytest.mark.slow
def test_a_full_disk(form, tmp_path):
    project = Project(tmp_path, replications=20, **form)
    project.results.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=128k", "tmpfs", project.results]
    if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small disk takes root")
    try:
        assert "No space left on device" in project.snakemake(RUNS, succeeds=False)
        kept = set(project.records())
        subprocess.run(["mount", "-o", "remount,size=9m", project.results], check=True)
        assert kept and not project.runs_done_by(RUNS) & kept
        assert has_the_runs_of_an_undisturbed_study(project)
    finally:
        subprocess.run(["umount", project.results], check=True)


def test_damaged_records_are_named_with_a_command_that_mends_them(tmp_path):
    project = Project(tmp_path)
    whole = (run_directly(project.results) / "runs.csv").read_bytes()
    cut, edited = (f"reconstructed/NM/paraboloid/1/{number}.json" for number in (1, 2))
    runs = project.results / "runs"
    (runs / cut).write_text((runs / cut).read_text()[:200])
    (runs / edited).write_text((runs / edited).read_text().replace('"outputs": ', '"outputs": 1'))
    said = project.snakemake(succeeds=False)
    assert f"{cut} is cut short" in said and f"{edited} was edited" in said
    subprocess.run(shlex.split(said.splitlines()[-1]), cwd=tmp_path, check=True)
    assert project.runs_done_by(RUNS) == {cut, edited}
    assert (tmp_path / RUNS).read_bytes() == whole


@pytest.mark.parametrize("form", [EACH, pytest.param(FILES, marks=slow)])
def test_a_failing_simulator_is_easy_to_find(tmp_path, form):
    project = Project(tmp_path, **HOLDING, **form)
    (tmp_path / "model.py").write_text("def cost(x):\n    print('hello')\n    return {}['stock']\n")
    end = project.snakemake(succeeds=False).partition("The study is not finished")[2]
    assert "KeyError: 'stock'" in end and "x = [4.0]" in end and "reconstructed/NM" in end
    log = tmp_path / end.partition("Its log: ")[2].splitlines()[0]
    assert "hello" in log.read_text() and 'model.py", line 3' in log.read_text()


def test_a_pack_that_keeps_going_does_the_runs_beside_an_error_and_a_crash(tmp_path):
    functions = [{**HOLDING["functions"][0], "name": f"at{x}", "start": [x]} for x in (1, 20, 30)]
    project = Project(tmp_path, functions=functions, algorithms=["NM"], runs_per_job=9)
    (tmp_path / "model.py").write_text(
        "import os\n"
        "def cost(x):\n"
        "    return os._exit(7) if x[0] == 30 else {}['stock'] if x[0] == 20 else x[0] ** 2\n"
    )
    said = project.snakemake(RUNS, "--keep-going", succeeds=False)
    assert "6 failed" in said and {name.split("/")[2] for name in project.records()} == {"at1"}
    said = status(project)
    assert "Done: 3\nDue: 0\nFailed: 6\n" in said and said.count("3 like this one") == 2
    assert "at20/0/1: KeyError: 'stock'" in said and "at30/0/1: the worker process ended" in said
