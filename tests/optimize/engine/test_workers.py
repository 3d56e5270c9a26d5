import itertools
import multiprocessing
import os
import random
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from searches import Counted, bowl, confirmation_sample, never, same

from noisysimplex import minimize
from noisysimplex.optimize.engine.cores import usable_cores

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


@pytest.mark.xdist_group("dask")
def test_other_work_on_a_shared_worker_keeps_its_generators(dask):
    def prepare():
        sys.others_generator = np.random.default_rng(0)
        random.seed(0), np.random.seed(0)  # noqa: NPY002

    def draw():
        bits = random.Random(0).getrandbits  # Dask itself draws some of these
        goes_on = random.getrandbits(32) in [bits(32) for _ in range(10**5)]
        return sys.others_generator.random(), goes_on, np.random.normal()  # noqa: NPY002

    dask.run(prepare)
    expected = dask.run(draw)
    dask.run(prepare)
    result = minimize(lambda x: random.random() + np.random.normal(), **SEARCH, workers=dask)  # noqa: NPY002
    assert len(set(result.history["y"])) == result.nfev and "repeated" not in result.message
    assert dask.run(draw) == expected


class Weighing(Executor):
    """Gives each call to the next pool in turn, and counts the calls that bring a large job."""

    def __init__(self, *pools, client=None):
        self.pools, self._client = itertools.cycle(pools), client
        self._max_workers, self.heavy = 1, 0

    def submit(self, function, *arguments):
        self.heavy += any(isinstance(a, bytes) and len(a) > 10**5 for a in arguments)
        return next(self.pools).submit(function, *arguments)


def large_simulator():
    data = np.ones(10**5)
    return lambda x, rng: data[0] * x @ x + rng.normal()


@pytest.mark.xdist_group("dask")
def test_a_large_simulator_is_sent_to_dask_workers_apart_from_the_calls(dask):
    simulate, on = large_simulator(), Weighing(dask.get_executor(), client=dask)
    same(minimize(simulate, **SEARCH), minimize(simulate, **SEARCH, workers=on))
    assert on.heavy == 0


@pytest.mark.xdist_group("dask")
def test_a_large_simulator_reaches_a_worker_that_the_call_sent_again_misses(dask):
    """The first of two workers asks twice, and it goes to the second, the second and the first."""
    simulate = large_simulator()
    on = Weighing(*(dask.get_executor(workers=[one], pure=False) for one in dask.nthreads()))
    same(minimize(simulate, **SEARCH), minimize(simulate, **SEARCH, workers=on))
    assert on.heavy == 3


@pytest.mark.xdist_group("dask")
def test_a_simulator_that_takes_rng_keeps_its_generators(dask):
    own, data = np.random.default_rng(0), []

    def simulate(x, rng):
        data[:] = data or [own.normal()]
        return (x[0] - data[0]) ** 2 + rng.normal()

    for workers in (2, dask):
        result = minimize(simulate, **SEARCH, workers=workers)
        assert not data and "repeated" not in result.message
    same(result, minimize(simulate, **SEARCH))


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    ("noise", "repeated"),
    [
        (lambda rng: OWN_GENERATOR.normal(), True),
        (lambda rng: np.random.normal(size=rng.integers(1, 9))[0], True),  # noqa: NPY002
        (lambda rng, unseen=iter(range(10**6)): np.sin(next(unseen)), True),  # noqa: B008
        (lambda rng: np.random.seed(rng.integers(2**31)) or np.random.normal(), False),  # noqa: NPY002
        (lambda rng: rng.poisson(300), False),
    ],
)
def test_the_result_says_if_workers_repeat_each_others_draws(noise, repeated):
    def simulate(x, rng):
        return time.sleep(0.002) or noise(rng)

    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        result = minimize(simulate, [0], "NM", 150, seed=1, confirm=130, workers=pool)
    assert ("Workers repeated" in result.message) == repeated != result.ci_reliable


def test_only_linux_forks(monkeypatch):
    lock = threading.Lock()
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(ValueError, match=r"cannot be pickled.*ThreadPoolExecutor"):
        minimize(lambda x: lock.locked(), **SEARCH, workers=2)


@pytest.mark.parametrize(
    ("nodes", "on_a_node", "said"),
    [(3, False, "none on the nodes"), (3, True, "one of the 3 nodes"), (1, True, None)],
)
def test_idle_nodes_of_an_allocation_bring_a_warning(monkeypatch, nodes, on_a_node, said):
    slurm = {"SLURM_JOB_ID": 7, "SLURM_JOB_NUM_NODES": nodes, "SLURM_JOB_CPUS_PER_NODE": 1}
    for name, value in (slurm | {"SLURMD_NODENAME": "n1"} if on_a_node else slurm).items():
        monkeypatch.setenv(name, str(value))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        minimize(bowl, **SEARCH, method="NM", workers=-1)
    assert [(said in str(w.message), w.filename) for w in caught] == [(True, __file__)] * bool(said)


@pytest.mark.slow
@pytest.mark.xdist_group("dask")
def test_a_dask_cluster_from_the_command_line(dask, tmp_path):
    (tmp_path / "m.py").write_text("def f(x, rng): return x @ x + rng.normal()")
    words = ["optimize", "m.py:f", "--var=a=3", "--var=b=3", "--seed=1", "--budget=60", "--json"]
    printed = subprocess.check_output(
        ["noisysimplex", *words, "--executor", dask.scheduler.address], cwd=tmp_path, text=True
    )
    assert f'"fun": {minimize(bowl, **SEARCH).fun}' in printed and dask.nthreads()
