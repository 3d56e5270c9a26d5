"""What an analysis doubts, and what it then leaves out."""

from math import isnan

import numpy as np
import pytest
from designed import designed, unit_box

from noisysimplex import Choice
from noisysimplex.optimize.explain import explain, sites

MIDDLE = [0.5, 0.5]


@pytest.mark.parametrize(
    ("noise", "crn"),
    [
        (lambda rng: rng.normal(), False),
        (lambda rng: rng.normal(), True),
        (lambda rng: rng.lognormal(), False),
        (lambda rng: rng.random() < 0.3, False),
        (lambda rng: 7, False),
    ],
)
def test_nothing_is_found_in_pure_noise(noise, crn):
    found = explain(designed(lambda x, rng: noise(rng), unit_box("ab"), MIDDLE, 50, 2, crn))
    assert found.nothing_found
    assert found.doubt.startswith("Nothing was found")
    assert not (found.importance or found.slices or found.ranges or found.alternatives)
    assert isnan(found.gap.mean)


def test_common_streams_raise_no_doubt_of_a_smooth_output():
    def simulate(x, rng):
        return x["a"] + (x["b"] - 0.5) ** 2 + (1 + x["a"] / 10) * rng.normal()

    found = explain(designed(simulate, unit_box("ab"), MIDDLE, 40, 5, crn=True))
    assert not found.doubt
    assert found.gap.mean == pytest.approx(0.5, abs=0.1)


def test_a_rugged_output_is_doubted_and_gets_no_gap():
    def simulate(x, rng):
        return np.sin(60 * x["a"]) * np.cos(47 * x["b"]) + rng.normal(0, 0.01)

    rng = np.random.default_rng(1)
    points = np.r_[rng.random((40, 2)), rng.normal(0.5, 0.02, (60, 2))]
    found = explain(designed(simulate, unit_box("ab"), MIDDLE, points))
    assert found.doubt.startswith("The model of the objective")
    assert isnan(found.gap.ci[1])
    assert found.predict([0.1, 0.9])["y"].doubt
    assert all(one.shown.mean() < 0.7 for one in found.slices.get("y", {}).values())


def test_a_few_points_are_too_few_and_not_pure_noise():
    found = explain(designed(lambda x, rng: rng.normal(x["a"]), unit_box("ab"), MIDDLE, 4))
    assert "5 distinct points" in found.doubt
    assert not (found.nothing_found or found.slices or found.ranges)


def test_choices_that_were_all_evaluated_need_no_prediction_from_each_other():
    means = {"x": 0, "y": 5, "z": -3}
    variables, points = {"plan": Choice(list(means))}, [[0], [1], [2]]
    found = explain(designed(lambda x, r: r.normal(means[x["plan"]]), variables, ["x"], points, 30))
    assert not found.doubt
    assert found.better.x == {"plan": "z"}
    assert found.gap.ci[0] < 3 < found.gap.ci[1] < 4


def test_a_choice_that_was_never_evaluated_is_not_shown():
    variables = {"plan": Choice(["x", "y", "z"]), **unit_box("a")}
    points = np.c_[np.arange(40) % 2, np.linspace(0, 1, 40)]
    found = explain(designed(lambda x, rng: x["a"], variables, ["x", 0], points))
    assert found.slices["y"]["plan"].shown.tolist() == [True, True, False]
    assert found.ranges["plan"].values == ("x", "y")


def test_neighbours_share_a_site_so_that_many_evaluations_still_narrow_the_band(monkeypatch):
    monkeypatch.setattr(sites, "PILOT_SITES", 40)
    monkeypatch.setattr(sites, "MOST_SITES", 60)
    found = explain(designed(lambda x, rng: rng.normal(2 * x["a"]), unit_box("a"), [0.9], 3000))
    low, high = found.predict([0.3])["y"].ci
    assert len(found.checks["y"].measured) == 60
    assert low < 0.6 < high < low + 0.3  # the mean of all of 60 evaluations has a width of 0.5


def test_a_penalty_is_doubted_and_the_analysis_keeps_to_the_points_near_the_answer():
    def simulate(x, rng):
        return 1e9 if x["a"] > 0.92 else rng.normal(x["a"] + x["b"], 0.01)

    found = explain(designed(simulate, unit_box("ab"), [0.3, 0.3]))
    assert "return NaN" in found.doubt
    assert "60% of the points nearest the answer" in found.doubt
    assert found.predict([0.1, 0.5])["y"].mean == pytest.approx(0.6, abs=0.02)
    assert isnan(found.gap.mean)


def test_a_search_that_converged_without_noise_still_shows_a_bowl():
    points = np.random.default_rng(0).uniform(-1, 1, (90, 2)) * np.geomspace(1, 1e-12, 90)[:, None]
    result = designed(lambda x, rng: x @ x, [0, 0], [0, 0], points, bounds=(-1, 1))
    found = explain(result, tolerance=0.01)
    assert not found.doubt
    for low, high, *_ in found.ranges.values():
        assert -0.1 <= low < -0.05 < 0.05 < high <= 0.1  # the true range is ±0.1


def test_a_noisy_loss_that_spans_many_powers_of_ten_is_resolved_near_the_answer():
    def loss(x, rng):
        return 0.09 * rng.lognormal(-0.08, 0.4) + 1e4 * x @ x * rng.normal(1, 0.05)

    points = np.random.default_rng(0).uniform(-1, 1, (90, 2)) * np.geomspace(1, 1e-6, 90)[:, None]
    low, high = explain(designed(loss, [0, 0], [0, 0], points)).predict([0, 0])["y"].ci
    assert 0.07 < low < high < 0.11
