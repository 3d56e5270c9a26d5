import math

import numpy as np
import pytest
from scipy import stats

from noisysimplex.optimize.statistics import (
    Interval,
    judge_limit,
    limit_interval,
    mean_interval,
)

pytestmark = pytest.mark.filterwarnings("error")

NONE = np.array([])


def losses(rng, chance, shape):
    return (rng.random(shape) < chance) * rng.exponential(1, shape)


def test_the_gamma_bound_worked_by_hand_and_in_a_mirror():
    y = np.r_[np.zeros(95), 1, 1, 2, 2, 6]
    total, squares = 12 + 6, 46 + 36  # with one more event as large as the largest
    bound = stats.gamma.ppf(0.975, total**2 / squares, scale=squares / total) / 100
    assert limit_interval(y, (None, 1), NONE).ci[1] == pytest.approx(bound)
    assert limit_interval(7 - y, (6, None), NONE).ci[0] == pytest.approx(7 - bound)


def test_four_events_are_too_few_for_the_gamma_bound():
    y = np.r_[np.zeros(96), 1, 2, 2, 6]
    assert limit_interval(y, (None, 1), NONE) == mean_interval(y)


@pytest.mark.parametrize("events", [12, 25, 90])
def test_a_mean_on_its_limit_is_seldom_said_to_be_within_it(events):
    samples = losses(np.random.default_rng(1), chance := events / 400, (1000, 400))
    claims = [limit_interval(y, (None, 1), NONE).ci[1] <= chance for y in samples]
    assert 0.005 < np.mean(claims) < 0.05


@pytest.mark.parametrize("count", [50, 250])
@pytest.mark.parametrize(
    "law",
    [stats.norm(), stats.expon(), stats.lognorm(1), stats.bernoulli(0.3)],
    ids=lambda law: law.dist.name,
)
def test_coverage(law, count):
    samples, mean = law.rvs((2000, count), random_state=1), law.mean()
    intervals = [mean_interval(sample).ci for sample in samples]
    assert 0.93 <= np.mean([low <= mean <= high for low, high in intervals]) <= 0.97


def test_symmetric_outputs_get_students_interval():
    y = stats.norm.ppf(np.linspace(0.02, 0.98, 30), 5, 2)
    found = mean_interval(y, 0.9)
    assert (found.mean, found.stderr) == pytest.approx((5, stats.sem(y)))
    assert found.ci == pytest.approx(tuple(stats.ttest_1samp(y, 0).confidence_interval(0.9)))
    assert not found.doubt


def test_the_long_side_follows_the_tail_in_any_units():
    y = stats.expon.rvs(size=40, random_state=2)
    low, high = mean_interval(y).ci
    assert high - y.mean() > y.mean() - low
    assert mean_interval(-1e200 * y).ci == pytest.approx((-1e200 * high, -1e200 * low))


def test_outputs_that_are_0_or_1():
    assert mean_interval([1] * 9 + [0] * 21).ci == pytest.approx(
        stats.beta.interval(0.95, 9.5, 21.5)
    )
    none = mean_interval([0] * 30, nearby=[0, 1, 0])
    assert none.ci == pytest.approx(tuple(stats.binomtest(0, 30).proportion_ci()))


@pytest.mark.parametrize("background", [0, 1])
@pytest.mark.parametrize("count", [10, 50, 500])
def test_a_rare_event_is_covered_or_doubted(background, count):
    rng = np.random.default_rng(1)

    def draw(n):
        return (rng.random(n) < 0.01) * rng.normal(1000, 50, n) + background * rng.normal(size=n)

    found = [mean_interval(draw(count), nearby=draw(10 * count)) for _ in range(300)]
    assert np.mean([bool(f.doubt) or f.ci[0] <= 10 <= f.ci[1] for f in found]) >= 0.95


def test_ample_normal_outputs_are_seldom_doubted():
    samples = np.random.default_rng(1).normal(size=(300, 550))
    assert sum(bool(mean_interval(y[:50], nearby=y[50:]).doubt) for y in samples) <= 3


def test_too_few_or_too_large():
    assert mean_interval([3.0]).mean == 3 and math.isnan(mean_interval([3.0]).ci[0])
    assert "too large" in mean_interval([1.7e308, -1.7e308, 1.7e308]).doubt


@pytest.mark.parametrize(
    ("mean", "limit", "verdict", "violation", "words"),
    [
        (7, (None, 10), "met", 0, ""),
        (8, (6, 10), "met", 0, ""),
        (9, (None, 10), "not confirmed", 1, "(at most 10) is not confirmed"),
        (7, (6, 10), "not confirmed", 1, "(at least 6 and at most 10) is not confirmed"),
        (11, (None, 10), "broken", 3, "fails by 1:"),
        (np.nan, (None, 10), "not checked", np.nan, "could not be checked"),
    ],
)
def test_a_limit_is_met_only_if_its_whole_interval_is(mean, limit, verdict, violation, words):
    found = judge_limit("wait", limit, Interval(mean, 1, (mean - 2, mean + 2), ""))
    assert found[:2] == (verdict, pytest.approx(violation, nan_ok=True))
    assert words in found.remark and bool(words) == bool(found.remark)


def verdict(values, limit, **evidence):
    return judge_limit("wait", limit, limit_interval(values, limit, **evidence)).verdict


@pytest.mark.parametrize(
    ("failed", "expected"), [(0, "met"), (2, "met"), (11, "not confirmed"), (101, "not checked")]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_is_met_only_if_failures_could_not_break_it(failed, expected, sign):
    values = np.r_[sign * np.linspace(1, 3, 100), [np.nan] * failed]
    assert verdict(values, (None, 10) if sign > 0 else (-10, None)) == expected


def test_the_allowance_for_failures_worked_by_hand():
    y = stats.norm.ppf(np.linspace(0.02, 0.98, 48), 5, 1)
    low, high = stats.ttest_1samp(y, 0).confidence_interval()
    found = limit_interval([*y, np.nan], (None, 10), hidden=1)
    assert found.ci == pytest.approx((low, 0.96 * high + 0.04 * 100))
    assert f"more than {(10 - 0.96 * high) / 0.04:.3g} on average" in found.doubt
    of_a_chance = limit_interval([0] * 96 + [np.nan] * 4, (None, 0.1))
    assert of_a_chance.ci[1] == pytest.approx(0.96 * (1 - 0.025 ** (1 / 96)) + 0.04)


@pytest.mark.parametrize("count", [10, 33, 100])
@pytest.mark.parametrize("unit", [1, 100])
def test_a_chance_on_its_limit_is_confirmed_at_most_at_the_stated_rate(count, unit):
    events = np.arange(count + 1)
    samples = [unit * (np.arange(count) < k) for k in events]
    tops = np.array([limit_interval(y, (None, unit / 2), [0, unit]).ci[1] for y in samples]) / unit
    for chance in np.r_[tops[:-1] + 1e-9, np.linspace(0.01, 0.99, 50)]:
        assert stats.binom.pmf(events[tops <= chance], count, chance).sum() <= 0.025 + 1e-9


def test_one_event_does_not_rule_out_a_tiny_chance():
    assert mean_interval([1] + [0] * 29).ci[0] == 0 and mean_interval([0] + [1] * 29).ci[1] == 1


def test_zeros_keep_a_limit_unless_the_events_that_were_seen_could_break_it():
    zeros, limit = np.zeros(200), (None, 1)
    assert verdict(zeros, limit, nearby=[0, 0, 1000]) == "not confirmed"
    assert verdict(zeros, limit, nearby=[0, 0, 20]) == "met"
    assert verdict(zeros, limit, nearby=[0, 0, 1000], noiseless=True) == "met"
    assert "rare event" in judge_limit("loss", limit, limit_interval(zeros, limit)).remark
