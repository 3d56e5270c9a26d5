from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from scipy.optimize import minimize
from studies import ROOT

from noisysimplex.problems.benchmarks import BENCHMARKS, SUITES, multi_basin

needs_coco = pytest.mark.skipif(
    not (find_spec("cocoex") and find_spec("cma")), reason="needs the peers' libraries"
)
OURS = [*SUITES["multi-basin"], *SUITES["simulators"]]


def opened(name, number=3, seed=0):
    benchmark = BENCHMARKS[name]
    d = benchmark.dimensions[0]
    return benchmark.instance(number, d, default_rng(seed)), benchmark, d


@pytest.mark.parametrize(
    ("function", "x", "value"),
    [  # The published minima, and points worked by hand.
        ("rastrigin", [1, 0.5], 21.25),
        ("ackley", [1, 1], 20 - 20 * np.exp(-0.2)),
        ("griewank", [np.pi, 0], 2 + np.pi**2 / 4000),
        ("levy", [5, 5], 2 + 10 * np.sin(1) ** 2),
        ("styblinski_tang", [-2.903534] * 2, -78.33233),
        ("schwefel", [420.9687] * 2, 0),
        ("hartmann", [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573], -3.32237),
        ("shekel", [4, 4, 4, 4], -10.1532),
    ],
)
def test_known_values(function, x, value):
    assert getattr(multi_basin, function)(np.array(x, float)) == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("name", OURS)
def test_outputs_average_to_the_exact_value(name):
    instance, benchmark, d = opened(name)
    x = np.rint(benchmark.random_start(d, default_rng(1)))
    outputs = [instance.output(x) for _ in range(3000)]
    margin = 4 * np.std(outputs) / len(outputs) ** 0.5
    assert np.mean(outputs) == pytest.approx(instance.least + instance.error(x), abs=margin)


@pytest.mark.parametrize("name", OURS)
def test_no_search_gets_below_the_least_value(name):
    instance, benchmark, d = opened(name)
    rounded = np.rint if benchmark.integer else np.array
    starts = sorted(
        rounded(default_rng(0).uniform(*benchmark.bounds, (500, d))), key=instance.error
    )
    least = min(
        minimize(lambda x: instance.error(rounded(x)), x, bounds=[benchmark.bounds] * d).fun
        for x in starts[:3]
    )
    assert least > -1e-6
    if name in SUITES["simulators"] and not benchmark.integer:  # these have one basin
        assert least < 1e-5


@pytest.mark.parametrize("name", ["newsvendor", "slack", "dikes", "breakdown"])
def test_the_least_median_is_not_at_the_least_mean(name):
    instance, benchmark, d = opened(name)
    best = minimize(instance.error, np.full(d, 2.0), bounds=[benchmark.bounds] * d).x

    def median(x):
        same_noise = opened(name)[0]
        return np.median([same_noise.output(x) for _ in range(1000)])

    others = [best + way * np.eye(d)[i] for i in range(d) for way in (-1, 1)]
    typical = min(others, key=median)
    assert median(typical) < median(best)
    assert instance.error(typical) > instance.error(best)


@pytest.mark.parametrize("name", OURS)
def test_an_instance_depends_on_its_number_alone(name):
    def error(number, seed):
        instance, _, d = opened(name, number, seed)
        return instance.error(np.full(d, 2.0))

    assert error(3, seed=1) == error(3, seed=2) != error(4, seed=1)


@needs_coco
@pytest.mark.parametrize("name", SUITES["bbob-noisy"])
def test_cocos_errors_equal_those_of_its_older_python_version(name):
    from cma.bbobbenchmarks import instantiate

    instance = BENCHMARKS[name].instance(9, 3, default_rng(0))
    older, least = instantiate(int(name[1:]), iinstance=9)
    assert instance.least == least
    for x in default_rng(1).uniform(-5, 5, (3, 3)):
        assert instance.error(x) == pytest.approx(older._evalfull(x)[1] - least, abs=1e-9)
    assert instance.error(older.xopt) == pytest.approx(0, abs=1e-8)


@needs_coco
@pytest.mark.parametrize("name", ["f107", "f108", "f109"])
def test_cocos_noise_depends_on_the_seed_and_not_on_earlier_runs(name):
    def outputs(seed):
        instance = opened(name, seed=seed)[0]
        return [instance.output(np.ones(2)) for _ in range(50)]

    first, other, again = outputs(1), outputs(2), outputs(1)
    assert first == again != other


def test_a_peer_that_runs_two_ways_counts_by_the_better_on_each_problem(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks.targets import better_way

    cases = pd.MultiIndex.from_product(
        [["g"], ["a", "b"], [1, 2, 3]], names=["group", "problem", "r"]
    )
    errors = pd.DataFrame({"raw": [1, 2, 9, 5, 6, 0], "other": [0, 3, 3, 4, 4, 8]}, cases)
    assert better_way(errors, "raw", "other").to_dict("list") == {"raw": [1, 2, 9, 4, 4, 8]}
