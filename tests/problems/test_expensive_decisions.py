import json
from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from scipy.optimize import differential_evolution
from scipy.stats import ttest_1samp
from studies import ROOT, study_of

from noisysimplex import minimize
from noisysimplex.optimize.problem import Variables
from noisysimplex.problems.benchmarks import SUITES
from noisysimplex.store.files import StudyError
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.execute import execute, run_seed

DECISIONS = SUITES["decisions-tuning"] | SUITES["decisions-test"]
every_decision = pytest.mark.parametrize("name", DECISIONS)


def excess(decision, x):
    means, found = decision.means(x), [np.zeros(x.shape[1:])]
    for name, (low, high) in decision.limits.items():
        found += [low - means[name]] if low is not None else []
        found += [means[name] - high] if high is not None else []
    return np.max(found, axis=0)


@pytest.mark.parametrize(
    ("name", "x", "published"),
    [
        ("gramacy", [0.1954, 0.4044], 0.5998),
        ("hartmann_in_ball", [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573], -3.32237),
        ("pressure_vessel", [13, 7, 42.0984456, 176.6365958], 6059.714),
        ("branin_among_10", [0, 1, 0.1517, 1, 0, 1, 0.5428, 0, 1, 0], 0.397887),
        ("func_2c", [1, 1, -0.0898 / 2, 0.7126 / 2], -0.20632),
        ("gardner", [1.5 * np.pi, 0], -2),
        ("himmelblau", [78, 33, 29.995256, 45, 36.775813], -30665.539),
        ("concrete_beam", [2, 34, 8.5], 359.208),
        ("hartmann_among_12", [0, 0.555649, 0, 0, 0.852547, 0, 0, 0, 0, 0.114614, 0, 0], -3.86278),
        ("cantilever", [6.016, 5.309, 4.494, 3.502, 2.153], 1.34),
    ],
)
def test_the_published_optima(name, x, published):
    decision, x = DECISIONS[name], np.array(x, float)
    assert decision.means(x)["cost"] == pytest.approx(published, rel=5e-5)
    assert decision.least == pytest.approx(published, rel=5e-5)
    assert excess(decision, x) < 1e-3


@every_decision
def test_a_global_search_ends_at_the_least_cost(name):
    decision = DECISIONS[name]
    box, typical = Variables(decision.variables), decision.typical_error

    def gap(x):
        broken = excess(decision, x)
        return np.where(
            broken > 0, 1e3 + broken, (decision.means(x)["cost"] - decision.least) / typical
        )

    found = differential_evolution(
        gap,
        np.c_[box.lower, box.upper],
        strategy="rand1bin",
        popsize=10,
        recombination=0.9,
        atol=1e-5,
        rng=0,
        polish=False,
        updating="deferred",
        integrality=box.integer,
        vectorized=True,
    )
    assert -1e-7 < found.fun < 1e-4


@every_decision
def test_half_of_the_feasible_points_have_less_than_the_typical_error(name):
    decision, rng = DECISIONS[name], default_rng(1)
    box = Variables(decision.variables)
    x = rng.uniform(box.lower, box.upper + box.integer, (10_000, box.lower.size))
    x = np.where(box.integer, np.floor(x), x).T
    errors = decision.means(x)["cost"][excess(decision, x) <= 0] - decision.least
    assert np.mean(errors < decision.typical_error) == pytest.approx(0.5, abs=2 / errors.size**0.5)


@every_decision
def test_outputs_average_to_their_means(name):
    decision, rng = DECISIONS[name], default_rng(2)
    starts = [decision.random_start(0, rng) for _ in range(30)]
    # Just within the limits, a 0/1 output takes both values.
    x = min(starts, key=lambda x: (excess(decision, x), decision.means(x)["cost"]))
    outputs = pd.DataFrame(decision.sample(x, rng) for _ in range(1500))
    assert outputs.std().max() > 0.01
    for output, mean in decision.means(x).items():
        assert outputs[output].mean() == pytest.approx(mean, abs=4 * outputs[output].sem() + 1e-9)


def cells(name, algorithms, **function):
    item = {"name": "d", "benchmark": name, "budget": 40} | function
    return study_of(protocols=["practical"], algorithms=algorithms, functions=[item]).cells


@pytest.mark.parametrize("name", ["curing", "func_2c"])  # with a limit, and without
@pytest.mark.parametrize(("confirm", "arguments"), [("default", {}), (0, {"confirm": 0})])
def test_a_study_calls_auto_as_a_user_would(name, confirm, arguments):
    settings = cells(name, [{"name": "auto", "confirm": confirm}])[0].settings
    decision, seed = DECISIONS[name], run_seed(settings, 1)
    box, rng = Variables(decision.variables), default_rng(seed_from(seed, "noise"))
    start = box.shown(decision.random_start(0, rng))
    by_hand = minimize(
        lambda x: decision.sample(box.read(x)[0], rng),
        {name: replace(v, start=start[name]) for name, v in decision.variables.items()},
        budget=40,
        seed=seed,
        objective="cost",
        limits=decision.limits,
        **arguments,
    )
    result = execute(settings, 1)
    assert (result["named_answer"], result["outputs"]) == (by_hand.x, by_hand.nfev)
    x = np.array(result["answer"])
    assert result["true_value"] == pytest.approx(decision.means(x)["cost"] - decision.least)
    assert result.get("feasible", True) == (excess(decision, x) <= 0)


def test_algorithms_share_a_start_that_each_replication_draws_anew():
    both = cells("gramacy", ["auto", {"name": "other", "base": "auto", "confirm": 0}], budget=6)
    first, second = ([execute(c.settings, r)["start_value"] for c in both] for r in (1, 2))
    assert first[0] == first[1] != second[0] == second[1]


@pytest.mark.parametrize(
    ("algorithm", "function", "said"),
    [
        ({"name": "auto", "confirm": -1}, {}, "a number of evaluations or 'default'"),
        ({"name": "auto", "confirm": True}, {}, "a number of evaluations or 'default'"),
        ({"name": "auto", "confirm": 41}, {}, r"confirm \(41\) is part of the budget \(40\)"),
        ({"name": "SciPy-NM", "confirm": 0}, {}, "confirm is a setting of auto"),
        ("auto", {"instances": [2]}, "instances does not apply to gramacy"),
        ("NM", {}, "cannot honour limits"),
    ],
)
def test_mistakes_are_named(algorithm, function, said):
    with pytest.raises(StudyError, match=said):
        cells("gramacy", [algorithm], **function)


@pytest.fixture
def tables(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return import_module("benchmarks.expensive")


def test_gaps_and_claims_of_runs_worked_by_hand(tables):
    typical = DECISIONS["gramacy"].typical_error
    runs = pd.DataFrame(
        {
            "problem": "gramacy",
            "replication": [1, 2, 3, 4],
            "true_value": [0.2 * typical, 0.4 * typical, 3 * typical, -0.1],
            "feasible": [1, 1, 1, 0],
            "claimed_feasible": [1, 0, 1, 1],
            "cpu_seconds": 1.0,
        }
    )
    found = tables.summary(tables.with_gaps(runs))
    # The gaps are 0.2, 0.4, 1 and 1, and Wilson's interval for 1 in 4 is 0.046 to 0.699.
    assert found["Mean gap"].startswith("0.650")
    assert found["Bad runs"].startswith("50.0%")
    assert found["False claims"] == "25.0% (4.6–69.9)"


def test_a_target_is_judged_against_the_best_peer_once_all_have_run(tables):
    gaps = dict.fromkeys(tables.peers(), 0.5) | {"Ax": 0.1, "auto": 0.2}
    runs = pd.DataFrame({"algorithm": list(gaps), "gap": list(gaps.values()), "budget": 100})
    assert tables.verdicts(runs) == ["auto over Ax, at 100: 2.00. Target 1.5: MISSED"]
    assert tables.verdicts(runs[runs["algorithm"] != "Ax"])[0].endswith("not judged without Ax")


def test_with_one_problem_the_interval_of_the_mean_gap_is_students(tables):
    gaps = [0.3, 0.35, 0.5, 0.42, 0.38]
    low, high = ttest_1samp(gaps, 0).confidence_interval()
    found = tables.mean_gap(pd.DataFrame({"problem": "a", "gap": gaps}))
    assert found == f"0.390 ({low:.3f}–{high:.3f})"


def test_the_peers_stored_runs_are_of_the_present_problems(tables):
    stored = pd.read_csv(tables.STORED)
    assert len(stored) and not stored.duplicated(tables.KEY).any()
    for run in stored.itertuples():
        decision, x = DECISIONS[run.problem], np.array(json.loads(run.answer))
        assert run.true_value == pytest.approx(decision.means(x)["cost"] - decision.least, abs=1e-9)
        assert (run.feasible == 0) == (excess(decision, x) > 0)
