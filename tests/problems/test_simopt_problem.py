import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from numpy.random import default_rng

from noisysimplex.optimize.problem import Space
from noisysimplex.problems.simopt_problem import describe, native, sampler, simulator, substreams

pytestmark = pytest.mark.skipif(not find_spec("simopt"), reason="simopt is in the extra 'peers'")

BOX_CONSTRAINED = [
    *("AMBULANCE-1", "CNTNEWS-1", "DUALSOURCING-1", "DYNAMNEWS-1", "EXAMPLE-1", "EXAMPLE-2"),
    *("FIXEDSAN-1", "HOTEL-1", "IRONORE-1", "IRONORECONT-1", "MM1-1", "PARAMESTI-1", "SAN-1"),
    "SSCONT-1",
]
LINEAR = ["AMUSEMENTPARK-1", "FACSIZE-2", "NETWORK-1", "RMITD-1", "TABLEALLOCATION-1"]
STOCHASTIC = ["CHESS-1", "CONTAM-1", "CONTAM-2", "FACSIZE-1", "SAN-2"]


@pytest.mark.parametrize("name", BOX_CONSTRAINED + LINEAR + STOCHASTIC)
def test_an_output_equals_simopts_own(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    about, simulate = describe(name), simulator(name)
    space = Space.checked(about["start"], None, about["bounds"], about["integrality"])
    x = space.nearest(sampler(name)(default_rng(0)))
    simulate(space.start, default_rng(5))  # must leave nothing behind
    output = simulate(x, default_rng(1))

    from simopt.base import Solution
    from simopt.directory import problem_directory

    problem = problem_directory[name]()
    point = tuple(int(v) if whole else v for v, whole in zip(x, space.integer, strict=True))
    solution = Solution(point, problem)
    solution.attach_rngs(substreams(default_rng(1), problem.model.n_rngs))
    problem.simulate(solution)
    if name in STOCHASTIC:
        limited = [output[limit] for limit in about["limits"]]
        assert limited == solution.stoch_constraints[0].tolist()
        output = output[about["objective"]]
    assert output == solution.objectives[0, 0]
    assert not list(tmp_path.iterdir())


def test_every_other_problem_is_refused_with_a_reason():
    describe("SAN-1")
    from simopt.directory import problem_directory

    for name in problem_directory.keys() - {*BOX_CONSTRAINED, *LINEAR, *STOCHASTIC}:
        with pytest.raises(ValueError, match="needs the data file"):
            describe(name)


@pytest.mark.parametrize("name", LINEAR)
def test_linear_constraints_admit_the_points_that_simopt_admits(name):
    about, draw, rng = describe(name), sampler(name), default_rng(0)
    space = Space.checked(about["start"], None, about["bounds"], about["integrality"])
    problem, verdicts = native(name), set()
    for spread in [0, 0.02, 0.5] * 40:
        x = space.nearest(draw(rng) * rng.lognormal(0, spread, space.dimension))
        sums = [(round(c["weights"] @ x, 10), *c["between"]) for c in about["constraints"]]
        holds = all((low is None or low <= total) and total <= high for total, low, high in sums)
        assert holds == problem.check_deterministic_constraints(tuple(x))
        verdicts.add(holds)
    assert verdicts == {True, False}


def test_the_newsvendors_mean_profit_matches_its_formula():
    # Demand has the survival function (1 + t²)^-20. A unit costs 5, sells for 9, salvages 1.
    t = np.linspace(0, 0.2, 1001)
    exact = 8 * np.trapezoid((1 + t * t) ** -20, t) - 4 * 0.2
    simulate, rng = simulator("CNTNEWS-1"), default_rng(0)
    outputs = [simulate(np.array([0.2]), rng) for _ in range(5000)]
    assert np.mean(outputs) == pytest.approx(exact, abs=4 * np.std(outputs) / 5000**0.5)


def test_equal_generators_give_common_random_numbers():
    simulate = simulator("EXAMPLE-1")  # the squared norm, plus normal noise
    at_origin = simulate(np.zeros(2), default_rng(1))
    assert simulate(np.array([3.0, 4.0]), default_rng(1)) - at_origin == pytest.approx(25)
    assert simulate(np.zeros(2), default_rng(2)) != at_origin


def test_description():
    assert describe("paramesti-1") == {
        "start": [1, 1],
        "bounds": [(0.1, 10), (0.1, 10)],
        "integrality": [False, False],
        "maximize": True,
        "default_budget": 1000,
    }
    assert describe("EXAMPLE-2")["optimum"] == 0
    assert describe("IRONORE-1")["integrality"] == [False, True, False, False]


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'SSCONT-1'"):
        describe("SSCONT1")


def test_simopt_is_imported_only_when_called():
    code = "import sys, noisysimplex.problems.simopt_problem; sys.exit('simopt' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
