import os
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor

import numpy as np
import pytest
from searches import Counted, bowl, confirmation_sample, never, same

from noisysimplex import minimize
from noisysimplex.optimize.engine.workers import usable_cores

SEARCH = {"x0": [3.0, 3.0], "seed": 1, "budget": 60}
OWN_GENERATOR = np.random.default_rng(0)


class OutOfStock(Exception):
    def __init__(self, item, count):
        super().__init__(f"{count} of {item} are missing")
        self.lock, self.count = threading.Lock(), count


def short(x):
    raise OutOfStock("flour", 3)


@pytest.fixture(scope="module")
def dask():
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.Client(n_workers=2, threads_per_worker=1, **where) as client:
        yield client


def test_processes_give_the_result_of_one_worker():
    result = minimize(lambda x, rng: bowl(x, rng), **SEARCH, workers=2)
    same(result, minimize(bowl, **SEARCH))


def test_a_script_needs_no_guard_and_its_modules_arrive_as_they_are(tmp_path):
    (tmp_path / "model.py").write_text(
        "import random, numpy as np\n"
        "level, own, other = 0, np.random.default_rng(0), random.Random(0)\n"
        "def f(x): return {'a': own.random(), 'b': other.random(), 'c': np.random.rand(),"
        " 'd': own.spawn(1)[0].random(), 'level': level}\n"
    )
    (tmp_path / "script.py").write_text(
        "import os, model, noisysimplex\n"
        "os.fork, model.level = None, 7\n"
        "found = noisysimplex.minimize(model.f, [0], 'NM', 200, workers=2, objective='a').history\n"
        "assert set(found['level']) == {7}\n"
        "assert all(len(set(found[name])) == len(found[name]) for name in 'abcd')\n"
    )
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_simulator_that_cannot_be_pickled_is_forked():
    lock = threading.Lock()
    result = minimize(lambda x: lock.locked() + OWN_GENERATOR.random(), **SEARCH, workers=2)
    assert len(set(result.history["y"])) == result.nfev


def test_an_exception_arrives_with_its_type_message_and_point():
    with pytest.raises(OutOfStock, match="3 of flour are missing") as caught:
        minimize(short, [2.5], "NM", 50, workers=2)
    assert caught.value.count == 3 and "[2.5]" in caught.value.__notes__[0]
    assert "in short" in str(caught.value.__cause__)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("leave", "error", "said"),
    [(sys.exit, RuntimeError, r"sys.exit\(3\).*\[2.5\]"), (os._exit, BrokenExecutor, r"\[2.5\]")],
)
def test_a_worker_that_exits(leave, error, said):
    with pytest.raises(error, match=said):
        minimize(lambda x: leave(3), [2.5], "NM", 50, workers=2)


def test_calls_under_way_are_kept_after_a_failure(tmp_path):
    together, calls = threading.Barrier(4), iter(range(4))

    def one_fails(x, rng):
        call = next(calls)
        together.wait()
        time.sleep(0.05 * (call > 0))
        return 1 / call

    arguments = SEARCH | {"method": "NM", "checkpoint": tmp_path / "c"}
    with ThreadPoolExecutor(4) as pool, pytest.raises(ZeroDivisionError):
        minimize(one_fails, **arguments, workers=pool)
    assert minimize(f := Counted(bowl), **arguments).nfev == len(f.points) + 3


def test_an_executor_that_does_not_say_its_size_and_stays_open():
    class Bare(Executor):
        def submit(self, *call):
            return pool.submit(*call)

    with ThreadPoolExecutor(3) as pool:
        same(minimize(bowl, **SEARCH, workers=Bare()), minimize(bowl, **SEARCH))
        assert minimize(bowl, **SEARCH, workers=Bare(), wait=False).nfev == 60


def test_without_waiting_a_slow_output_holds_nobody_up(tmp_path):
    others_went_on, calls = threading.Event(), iter(range(1000))

    def first_is_slow(x, rng):
        if (call := next(calls)) == 0:
            assert others_went_on.wait(60)
        elif call == 100:
            others_went_on.set()
        return bowl(x, rng)

    arguments = SEARCH | {"budget": 200, "checkpoint": tmp_path / "c"}
    with ThreadPoolExecutor(4) as pool:
        result = minimize(first_is_slow, **arguments, workers=pool, wait=False)
    assert result.nfev == 200 and result.x @ result.x < 0.5
    same(result, minimize(never, **arguments))


def test_a_time_limit_ends_a_search_whose_worker_hangs():
    released, calls = threading.Event(), iter(range(10**6))

    def hangs_once(x, rng):
        released.wait(60 if next(calls) == 5 else 0.01)
        return bowl(x, rng)

    with ThreadPoolExecutor(3) as pool:
        result = minimize(hangs_once, [3.0], "NM", workers=pool, max_time=2)
        released.set()
    assert result.status.name == "TIME" and len(confirmation_sample(result)) >= 2


def test_all_cores_are_those_that_may_be_used(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert usable_cores() == 1
    monkeypatch.delenv("SLURM_CPUS_PER_TASK")
    if hasattr(os, "sched_setaffinity"):
        allowed = os.sched_getaffinity(0)
        try:
            os.sched_setaffinity(0, [min(allowed)])
            assert set(minimize(lambda x: os.getpid(), **SEARCH, workers=-1).history["y"]) == {
                os.getpid()
            }
        finally:
            os.sched_setaffinity(0, allowed)


@pytest.mark.xdist_group("dask")
def test_a_dask_cluster(dask):
    expected = minimize(bowl, **SEARCH)
    for workers in (dask, dask.get_executor()):
        same(expected, minimize(lambda x, rng: x @ x + rng.normal(), **SEARCH, workers=workers))
    noise = minimize(lambda x: OWN_GENERATOR.random(), **SEARCH, workers=dask, wait=False)
    assert len(set(noise.history["y"])) == noise.nfev == 60
    with pytest.raises(OutOfStock, match="3 of flour"):
        minimize(short, **SEARCH, workers=dask)
    lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be pickled"):
        minimize(lambda x: lock.locked(), **SEARCH, workers=dask)


@pytest.mark.slow
@pytest.mark.xdist_group("dask")
def test_a_dask_cluster_from_the_command_line(dask, tmp_path):
    (tmp_path / "m.py").write_text("def f(x, rng): return x @ x + rng.normal()")
    words = ["optimize", "m.py:f", "--var=a=3", "--var=b=3", "--seed=1", "--budget=60", "--json"]
    printed = subprocess.check_output(
        ["noisysimplex", *words, "--executor", dask.scheduler.address], cwd=tmp_path, text=True
    )
    assert f'"fun": {minimize(bowl, **SEARCH).fun}' in printed and dask.nthreads()
