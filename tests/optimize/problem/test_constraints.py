import pickle
from itertools import product

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

from noisysimplex import Choice, Integer, Optimizer, Real, minimize, scipy_method
from noisysimplex.optimize.problem.space import Space

INF = np.inf


def never(x):
    raise AssertionError("the simulator was called")


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(2, 5), st.booleans(), st.booleans(), st.booleans())
def test_the_simulator_is_never_called_outside(seed, size, equality, ball, limited):
    rng = np.random.default_rng(seed)
    integer = rng.random(size) < rng.choice([0, 0.5, 1])
    inside = np.where(integer, rng.integers(-3, 4, size), rng.uniform(-3, 3, size))
    rows, total = rng.normal(size=(2, size)), rng.integers(1, 4, size)
    tops, radius = rows @ inside + rng.random(2), np.linalg.norm(inside) + rng.random()
    constraints = [LinearConstraint(rows, -INF, tops)]
    constraints += [LinearConstraint(total, total @ inside, total @ inside)] * equality
    constraints += [NonlinearConstraint(np.linalg.norm, 0, radius)] * ball
    target = rng.uniform(-8, 8, size)

    def simulate(x, rng):
        assert (np.abs(x) <= 5).all() and (x[integer] % 1 == 0).all()
        assert (rows @ x <= tops + 1e-12).all()
        assert not equality or total @ x == pytest.approx(total @ inside, abs=1e-10)
        assert not ball or np.linalg.norm(x) <= radius
        return {"far": np.sum((x - target) ** 2) + rng.normal(), "first": x[0] + rng.normal()}

    result = minimize(
        simulate,
        rng.uniform(-5, 5, size),
        budget=60,
        seed=seed,
        bounds=(-5, 5),
        integrality=integer,
        constraints=constraints,
        objective="far",
        limits={"first": (None, 1)} if limited else None,
    )
    simulate(result.x, rng)


def test_the_nearest_real_point_is_slsqps():
    rng = np.random.default_rng(1)
    constraint = [LinearConstraint([1, 1, 1, 1], 2, 2), LinearConstraint([1, -2, 0, 1], -INF, 0.5)]
    space = Space.checked([0.5] * 4, 1, (0, 3), None, constraint)
    for target in rng.normal(size=(10, 4)) * 4:
        found = scipy.optimize.minimize(
            lambda x, target=target: np.sum((x - target) ** 2) / 2,
            space.start,
            bounds=[(0, 3)] * 4,
            constraints=constraint,
            tol=1e-12,
        )
        assert space.nearest(target) == pytest.approx(found.x, abs=1e-5)


def test_the_nearest_point_with_a_fixed_total_is_that_of_a_full_search():
    every = np.array([x for x in product(range(8), repeat=4) if sum(x) == 7])
    space = Space.checked([7, 0, 0, 0], 1, (0, 7), True, LinearConstraint(np.ones(4), 7, 7))
    for target in np.random.default_rng(1).uniform(-1, 6, (40, 4)):
        nearest = every[np.argmin(((every - target) ** 2).sum(axis=1))]
        assert space.nearest(target).tolist() == nearest.tolist()


def test_an_equality_with_one_solution_in_whole_numbers():
    space = Space.checked([0, 0, 0], None, (0, 9), True, LinearConstraint([31, 37, 41], 205, 205))
    assert space.start.tolist() == [0, 0, 5]


@pytest.mark.parametrize(
    "constraints",
    [
        NonlinearConstraint(lambda x: x @ x, -INF, 2),
        {"type": "ineq", "fun": lambda x, top: top - x @ x, "args": (2,)},
        {"type": "eq", "fun": lambda x: x @ x - 2},
        [LinearConstraint([1, 1], -INF, 2)],
    ],
)
def test_through_scipy(constraints):
    result = scipy.optimize.minimize(
        lambda x, rng: np.sum((x - 3) ** 2) + 0.01 * rng.normal(),
        [1, -1],
        method=scipy_method,
        constraints=constraints,
        options={"budget": 400, "seed": 1},
    )
    assert result.x == pytest.approx([1, 1], abs=0.1)


def test_constraints_see_values_and_names_and_not_coordinates():
    variables = {
        "fixed": Integer(2, 2),
        "rate": Real(0.1, 100, log=True),
        "size": Choice([8, 1, 4]),
        "kind": Choice(["a", "b"]),
    }
    constraints = [
        LinearConstraint([1, 1, 1, 0], -INF, 9),
        NonlinearConstraint(lambda x: x[1] if x["kind"] == "b" else 0, -INF, 2),
    ]
    pickle.dumps(Optimizer(variables, constraints=constraints))
    result = minimize(
        lambda x: -x["rate"] * x["size"], variables, budget=600, seed=1, constraints=constraints
    )
    history = result.history
    assert (2 + history["rate"] + history["size"] <= 9).all()
    assert (history["rate"][history["kind"] == "b"] <= 2).all()
    assert result.x == {"fixed": 2, "rate": pytest.approx(3, rel=0.01), "size": 4, "kind": "a"}
    assert "start broke a constraint" in result.message


def test_a_checkpoint_refuses_other_constraints(tmp_path):
    def search(top):
        constraints = None if top is None else NonlinearConstraint(lambda x: x[0] - top, -INF, 0)
        minimize(sum, [0], budget=20, constraints=constraints, checkpoint=tmp_path / "a.jsonl")

    search(1)
    search(1)
    for top in (2, None):
        with pytest.raises(ValueError, match="other settings"):
            search(top)


@pytest.mark.parametrize(
    ("constraints", "more", "message"),
    [
        ([LinearConstraint([1, 1], 3, INF), LinearConstraint([1, 1], -INF, 2)], {}, "contradict"),
        (LinearConstraint([1, 1], 11, INF), {}, "contradict"),
        (LinearConstraint([2, 4], 5, 5), {"integrality": True}, "in whole numbers"),
        (LinearConstraint([1, 1], 2, 1), {}, "contradicts itself"),
        (NonlinearConstraint(lambda x: x @ x, 51, INF), {}, "no point was found"),
        (NonlinearConstraint(lambda x: x[0] > 1, 0, INF), {}, "must return numbers"),
        (LinearConstraint([1, 1, 1], 0, 1), {}, "each of the 2 variables"),
        ("x + y < 3", {}, "must be SciPy's"),
        (LinearConstraint([1, 1], 0, 3), {"method": "NM"}, "'NM' cannot honour constraints"),
    ],
)
def test_bad_constraints_are_refused_before_the_first_call(constraints, more, message):
    with pytest.raises(ValueError, match=message):
        minimize(never, [1, 1], bounds=(0, 5), constraints=constraints, **more)


@pytest.mark.parametrize(
    ("start", "constraint", "least"),
    [
        ([1, 1, 1], NonlinearConstraint(np.prod, 1, np.inf), 3 * 4 ** (1 / 3)),
        ([0.1, 1, 1], NonlinearConstraint(lambda x: (x - 2) @ (x - 2), 1, 1), 10 - 3),
    ],
)
def test_the_search_moves_along_a_nonlinear_constraint(start, constraint, least):
    def simulate(x, rng):
        return x @ [1, 2, 2] + 0.1 * rng.normal()

    result = minimize(simulate, start, budget=300, seed=1, bounds=(0.1, 5), constraints=constraint)
    assert result.x @ [1, 2, 2] == pytest.approx(least, abs=0.03)
