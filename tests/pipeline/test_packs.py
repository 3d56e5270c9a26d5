"""How runs are shared among jobs, and what a pack's job does."""

import shlex
import subprocess
from dataclasses import asdict

import pytest
from studies import MINE, study_of

from noisysimplex.pipeline import jobs
from noisysimplex.pipeline.inventory import take_inventory
from noisysimplex.pipeline.outdir import Workspace
from noisysimplex.pipeline.pack_job import Order, PackJob
from noisysimplex.pipeline.packs import expected_seconds, plan_packs
from noisysimplex.pipeline.resources import Resources
from noisysimplex.store import files
from noisysimplex.store.files import StudyError
from noisysimplex.store.index import RecordIndex
from noisysimplex.study.run.execute import execute

USUAL = {"paraboloid": Resources(), "rosenbrock": Resources()}


def plan(study, seconds, resources=USUAL, runs_per_job="auto"):
    packs = plan_packs(study, range(study.size), resources, seconds, runs_per_job, on_cluster=True)
    assert sorted(run for pack in packs for run in pack.runs) == list(range(study.size))
    return packs


def test_measured_packs_end_together_and_within_half_their_time():
    study = study_of(replications=100)
    seconds = dict(zip((cell.key for cell in study.cells), (900, 60, 30, 1), strict=True))
    packs = plan(study, seconds)
    lengths = [sum(seconds[study.run_numbered(run)[0].key] for run in p.runs) for p in packs]
    # 99,100 s of work in jobs of half an hour.
    assert len(packs) == 56 and max(lengths) <= 1800 and min(lengths) >= 0.9 * max(lengths)


def test_without_measurements_every_pack_gets_its_share_of_every_cell():
    study = study_of(replications=80)
    for pack in plan(study, {}):
        cells = [study.run_numbered(run)[0].key for run in pack.runs]
        assert {cells.count(cell.key) for cell in study.cells} == {2}


def test_functions_with_other_resources_get_other_packs():
    study, large = study_of(replications=5), Resources(threads=8)
    packs = plan(study, {}, USUAL | {"rosenbrock": large}, runs_per_job=4)
    assert sorted(len(pack.runs) for pack in packs) == [3, 3, 3, 3, 4, 4]
    for pack in packs:
        functions = {study.run_numbered(run)[0].function for run in pack.runs}
        assert functions == {"rosenbrock" if pack.resources == large else "paraboloid"}


def test_a_new_algorithm_is_expected_to_take_what_others_took_on_that_function():
    study = study_of()
    assert expected_seconds(study, {"reconstructed/NM/paraboloid/1": [6.0, 3]}) == {
        "reconstructed/NM/paraboloid/1": 2.0,
        "reconstructed/NMSM/paraboloid/1": 2.0,
    }


def begun(outdir, study, packed=True, redo=None):
    workspace = Workspace.following(outdir, study.to_json())
    workspace.begin()
    workspace.announce(study, study.size, None)
    name = f"{workspace.name}-1"
    Order(list(range(study.size)), asdict(Resources()), packed, redo, False).write(workspace, name)
    return workspace, name


@pytest.mark.parametrize("packed", [True, False])
def test_near_its_time_limit_a_forced_pack_leaves_the_rest_to_its_retry(tmp_path, packed):
    study = study_of()
    PackJob(*begun(tmp_path, study, packed)).do(0, "log", None)
    workspace, name = begun(tmp_path, study, packed, redo="again")
    with pytest.raises(StudyError, match="near its time limit, it leaves 11 runs"):
        PackJob(workspace, name).do(0, "log", seconds=0)
    assert [place for place, *_ in PackJob(workspace, name).left()] == list(range(1, 12))


def test_nothing_of_an_earlier_start_can_be_put_in_place(tmp_path):
    study = study_of()
    old, name = begun(tmp_path, study, packed=False)
    job = PackJob(old, name)
    with (
        pytest.raises(FileNotFoundError),
        files.staged(tmp_path, "a", scratch=old.scratch) as stage,
    ):
        begun(tmp_path, study_of(seed=9))
        files.write_whole(stage, "a", "its writer makes the folders that it needs")
    with pytest.raises(FileNotFoundError):
        jobs.run(str(tmp_path), asdict(study.cells[0]), 1, old.name)
    with pytest.raises((StudyError, FileNotFoundError)):
        job.do(0, "log", None)
    assert [path.name for path in tmp_path.iterdir()] == [".work"]


def test_a_damaged_line_is_named_with_a_command_that_costs_only_its_run(tmp_path):
    study = study_of()
    PackJob(*begun(tmp_path, study)).do(0, "log", None)
    (pack,) = tmp_path.glob("packs/*")
    pack.write_text(pack.read_text().replace('"outputs": ', '"outputs": 1', 1)[:-40])
    with pytest.raises(StudyError, match="at line 3, 17") as refusal:
        take_inventory(study, tmp_path)
    subprocess.run(shlex.split(str(refusal.value).splitlines()[-1]), check=True)
    assert take_inventory(study, tmp_path).to_do == [0, 11]


COUNTING_MODEL = """
import pathlib, numpy as np

def cost(x):
    with open("calls", "a") as calls:
        calls.write(".")
        if calls.tell() == 150:
            raise KeyboardInterrupt
    return (x[0] - 1) ** 2 + np.random.normal()
"""


@pytest.mark.parametrize("method", ["RS9", "auto"])
def test_a_long_run_goes_on_from_its_checkpoint(tmp_path, monkeypatch, method):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(COUNTING_MODEL)
    study = study_of(
        algorithms=[method], functions=[MINE | {"budget": 200, "post_replications": 5}]
    )
    cell = study.cells[0]
    with pytest.raises(KeyboardInterrupt):
        jobs.run("results", asdict(cell), 1)
    jobs.run("results", asdict(cell), 1)
    result = RecordIndex(tmp_path / "results", study).read(cell, 1)["result"]
    # One call was cut short, and ten score the answer and the start.
    assert len((tmp_path / "calls").read_text()) == result["outputs"] + 1 + 10
    assert result == execute(cell.settings, 1)
    assert not list(tmp_path.glob("results/.work/checkpoints/*/"))
