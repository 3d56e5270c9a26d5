"""What `auto` does with limits, choices, failures and warm starts, where the answer is known."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen
from scipy.special import expit
from scipy.stats import poisson
from threadpoolctl import ThreadpoolController

from noisysimplex import Choice, Integer, Optimizer, Real, minimize

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("bounds", [None, (-2, 2)])
def test_a_limit_that_cannot_bind_costs_next_to_nothing(bounds):
    def simulate(x, rng):
        return {"cost": rosen(x) + 0.1 * rng.normal(), "idle": rng.normal()}

    how = {"budget": 600, "seed": 1, "bounds": bounds, "objective": "cost"}
    limited = minimize(simulate, [-1.2, 1], limits={"idle": (None, 100)}, **how)
    assert limited.feasible and rosen(limited.x) < 0.15  # 24 at the start
    phases = Counter(limited.history["phase"])
    assert phases == {"search": 540, "confirm": 30, "start": 30}  # as with no limit


def test_a_descent_follows_a_limit_that_binds_in_many_variables():
    def simulate(x, rng):  # without the limit, every variable would be 1
        return {"cost": ((x - 1) ** 2).sum() + rng.normal(0, 0.2), "use": rng.normal(x.sum(), 0.2)}

    limits = {"use": (None, 4)}
    result = minimize(simulate, [-1] * 8, budget=1500, seed=1, objective="cost", limits=limits)
    assert result.x == pytest.approx([0.5] * 8, abs=0.08) and 3.9 < result.x.sum() < 4


def test_a_limit_without_noise_is_kept_by_the_answer_itself():
    def simulate(x, rng):
        return {"cost": ((x - 1) ** 2).sum() + rng.normal(0, 0.3), "use": np.exp(x).sum()}

    for seed in range(3):
        how = {"objective": "cost", "limits": {"use": (None, 4)}, "budget": 300, "seed": seed}
        result = minimize(simulate, [0, 0], **how)
        assert result.feasible and result.x == pytest.approx([np.log(2)] * 2, abs=0.1)


def test_a_nonlinear_constraint_is_followed_to_many_digits():
    disc = NonlinearConstraint(lambda x: x @ x, 0, 1)
    result = minimize(np.sum, [0] * 4, budget=400, seed=1, constraints=disc)
    assert result.fun == pytest.approx(-2, abs=1e-6)


def test_three_integers_with_a_limited_chance_end_cheaper_than_a_safe_start():
    def chance(x):  # 21 units would keep the limit
        return 1 - poisson.cdf(x, [3, 3.5, 2.5]).prod()

    def simulate(x, rng):
        return {"cost": x.sum(), "short": rng.random() < chance(x)}

    how = {"objective": "cost", "limits": {"short": (None, 0.1)}, "bounds": (0, 25), "budget": 200}
    answers = [minimize(simulate, [10] * 3, integrality=True, seed=s, **how).x for s in range(3)]
    assert max(map(sum, answers)) <= 30 > np.median([x.sum() for x in answers])
    assert all(chance(x) <= 0.1 for x in answers)


@pytest.mark.parametrize("box", [{"step": 2}, {"bounds": (-5, 5)}])
def test_the_answer_is_not_far_worse_than_a_good_start(box):
    for seed in range(4):
        result = minimize(
            lambda x, rng: rng.normal(rosen(x)), [0] * 10, budget=50, seed=seed, **box
        )
        assert rosen(result.x) < rosen(np.zeros(10)) + 3


def test_a_start_that_escaped_a_rare_loss_is_not_returned():
    def simulate(x, rng):  # the mean is least at 3.0, and most outputs are least at 0
        return x[0] + 200 * (rng.random() < 0.1 * np.exp(-x[0]))

    answers = [minimize(simulate, [0], bounds=(0, 8), budget=1500, seed=s).x[0] for s in range(3)]
    assert min(answers) > 1


@pytest.mark.parametrize("best", [37, 99])
def test_every_value_of_a_choice_is_tried(best):
    def simulate(x, rng):
        return rng.normal(-10 * (x["kind"] == best))

    result = minimize(simulate, {"kind": Choice(range(100))}, budget=160, seed=1)
    assert set(result.history["kind"]) == set(range(100)) and result.x["kind"] == best


def test_the_other_variables_are_refined_for_the_best_choice():
    level, place = {"a": 1, "b": 0.4, "c": 0}, {"a": 0.1, "b": 0.8, "c": 0.3}

    def simulate(x, rng):
        return rng.normal(level[x["kind"]] + 5 * (x["u"] - place[x["kind"]]) ** 2, 0.1)

    result = minimize(simulate, {"kind": Choice(list(level)), "u": Real(0, 1)}, budget=500, seed=1)
    assert result.x == {"kind": "c", "u": pytest.approx(0.3, abs=0.02)}


def test_it_finds_the_two_of_twelve_variables_that_matter():
    def cost(x):
        return 10 * (x[3] - 0.8) ** 2 + 10 * (x[9] - 0.15) ** 2

    how = {"bounds": (0, 1), "budget": 80, "seed": 1}
    result = minimize(lambda x, rng: rng.normal(cost(x), 0.1), [0.5] * 12, **how)
    assert cost(result.x) < 0.05  # 2.1 at the start


@pytest.mark.slow
def test_a_limit_for_each_hour_gets_most_of_the_gain():
    loads = 9 + 6 * np.sin(np.arange(8) * np.pi / 4)

    def lost(staff):  # the mean share of the calls that find no agent
        calls = np.arange(60)[:, None]
        return (poisson.pmf(calls, loads) * np.maximum(calls - staff, 0)).sum(axis=0) / loads

    def simulate(x, rng):
        return {"cost": x.sum()} | dict(zip("abcdefgh", rng.gamma(4, lost(x) / 4), strict=True))

    least = sum(np.sum(lost(np.full(8, staff)) > 0.05) for staff in range(30))
    start, limits = np.ceil(1.3 * loads + 5), dict.fromkeys("abcdefgh", (None, 0.05))
    how = {"bounds": (1, 30), "integrality": True, "budget": 500, "seed": 1, "objective": "cost"}
    result = minimize(simulate, start, limits=limits, **how)
    assert result.feasible and start.sum() - result.x.sum() > 0.75 * (start.sum() - least)


def test_a_warm_start_from_one_corner_does_not_hold_the_search_there():
    def cost(x):  # it has a dip in the corner, and its least value far from it
        return 4 * ((x - 0.8) ** 2).sum(axis=-1) - 4 * np.exp(-30 * (x**2).sum(axis=-1))

    points = np.random.default_rng(1).random((300, 2)) * 0.15
    how = {"bounds": (0, 1), "budget": 80, "seed": 1, "warm_start": (points, cost(points))}
    result = minimize(lambda x, rng: rng.normal(cost(x), 0.05), [0.1, 0.1], **how)
    assert result.x == pytest.approx([0.8, 0.8], abs=0.05)


@pytest.mark.parametrize("bounds", [None, (-5, 5)])
def test_three_points_a_day_from_a_warm_start_make_progress(bounds):
    rng, points, outputs, warm = np.random.default_rng(1), [], [], None
    for _ in range(12):
        for trial in Optimizer([0, 0], bounds=bounds, seed=1, warm_start=warm).ask(3):
            points.append(trial.x)
            outputs.append(rng.normal(((trial.x - [2, -1]) ** 2).sum(), 0.1))
        warm = points, outputs
    answer = Optimizer([0, 0], bounds=bounds, seed=1, warm_start=warm).result().x
    assert answer == pytest.approx([2, -1], abs=0.25)


@pytest.mark.parametrize("high", [10, None])
def test_it_stays_where_a_limited_output_seldom_fails(high):
    def failing(rate):
        return expit(2.5 * (3 - rate))

    def simulate(x, rng):  # the wait would keep its limit down to a rate of 1.5
        wait = rng.exponential(1 / (x["rate"] - 0.5))
        return {"cost": x["rate"], "wait": np.nan if rng.random() < failing(x["rate"]) else wait}

    how = {"objective": "cost", "limits": {"wait": (None, 1)}, "budget": 400, "seed": 1}
    result = minimize(simulate, {"rate": Real(1, high, start=6)}, **how)
    assert failing(result.x["rate"]) < 0.2 and result.x["rate"] < 6


def plane(x, rng):
    return {"cost": x["a"], "gap": rng.normal(5 - x["a"], 1)}


PLANE = {"objective": "cost", "limits": {"gap": (None, 0)}, "budget": 80, "seed": 1}


def test_confidence_sets_the_margin_and_a_smaller_confirmation_does_not_widen_it():
    def answer(**how):
        return minimize(plane, {"a": Real(0, 10, 8)}, **PLANE | how).x["a"]

    even, sure = answer(confidence=0.5), answer(confidence=0.9999)
    # About 60 evaluations give the mean a standard error of 0.13, and these are 3.7 of them apart.
    assert even == pytest.approx(5, abs=0.4) and 0.3 < sure - even < 1
    assert answer(confirm=3) < answer() + 0.4 < 6.6  # three would need a margin of over 3


def test_a_cost_without_noise_is_not_measured_again_at_the_start():
    result = minimize(plane, {"a": Real(0, 10, 8)}, **PLANE)
    assert "start" not in result.history["phase"]
    assert result.gain.ci == pytest.approx([8 - result.x["a"]] * 2)


def test_it_ends_early_once_every_point_is_known():
    result = minimize(lambda x: (x["n"] - 2) ** 2, {"n": Integer(0, 6)}, budget=100, seed=1)
    assert (result.x, result.status.name) == ({"n": 2}, "CONVERGED") and result.nfev < 40


@pytest.mark.parametrize(
    ("count", "more"), [(1001, {}), (201, {"objective": "y", "limits": {"y": (None, 1)}})]
)
def test_too_many_variables_are_refused_before_the_first_call(count, more):
    with pytest.raises(ValueError, match=f"at most 1,000 free variables, or 200 .* {count:,}"):
        minimize(lambda x: 1 / 0, np.zeros(count), **more)


def test_blas_threads_change_no_result_and_the_simulator_keeps_its_own():
    def answer(threads):
        def simulate(x, rng):
            seen.add(controller.select(user_api="blas").info()[0]["num_threads"])
            return {"cost": rng.normal(x @ x, 0.3), "use": rng.normal(x.sum(), 0.3)}

        seen, how = set(), {"objective": "cost", "limits": {"use": (1, None)}, "bounds": (-2, 2)}
        with controller.limit(limits=threads):
            x = minimize(simulate, [1] * 6, budget=110, confirm=0, seed=1, **how).x
        assert seen == {threads}
        return x.tolist()

    controller = ThreadpoolController()
    assert answer(1) == answer(2)
