"""Limits, `select` and the two examples, each against an exact answer. See docs/limits.md.

`python -m benchmarks.decisions [PART]...` runs some of: limits, select, examples.
"""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from math import exp, log, sqrt
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import log_ndtr
from scipy.stats import norm, poisson

from benchmarks.measure import at_least, at_most
from noisysimplex import Integer, Real, minimize, select
from noisysimplex.problems.examples import buffers, staffing
from noisysimplex.problems.limits import Limits, excess

Outputs = dict[str, float]

LIMIT_SEEDS, EXAMPLE_SEEDS = 50, 9
SELECT_SEEDS = {10: 1000, 100: 400, 1000: 100}  # by the number of candidates
DEMAND = 20
EACH = 30  # the evaluations that an equal split gives a candidate
SPREAD_CHANCE, TIED_CHANCE = 0.95, 0.8  # with which that split then finds the best


@dataclass(frozen=True)
class Limited:
    """A problem whose objective is `cost`. Each start breaks a limit."""

    variables: Mapping[str, Real | Integer]
    exact: Callable[[Any], Outputs]
    noisy: Callable[[Outputs, Generator], Outputs]
    limits: Limits
    least_cost: float
    budget: int

    def simulate(self, x: Any, rng: Generator) -> Outputs:
        return self.noisy(self.exact(x), rng)


@cache
def shortage(stock: int) -> float:
    return float(DEMAND * poisson.sf(stock - 1, DEMAND) - stock * poisson.sf(stock, DEMAND))


def unmet(order: float) -> float:
    """The expected demand beyond an order, if demand is normal with mean 100 and deviation 20."""
    z = (order - 100) / 20
    return float(20 * (norm.pdf(z) - z * norm.sf(z)))


LIMITED = {
    "A plane on a disc, normal noise": Limited(
        {"a": Real(-3, 3, start=2), "b": Real(-3, 3, start=2)},
        lambda x: {"cost": 3 + x["a"] + x["b"], "size": x["a"] ** 2 + x["b"] ** 2},
        lambda means, rng: {name: rng.normal(mean, 0.5) for name, mean in means.items()},
        {"size": (None, 1)},
        3 - sqrt(2),
        600,
    ),
    "Two queues in a row, exponential waits": Limited(
        {"a": Real(1.05, 12, start=2), "b": Real(1.05, 12, start=2)},
        lambda x: {"cost": x["a"] + 4 * x["b"], "wait": 1 / (x["a"] - 1) + 1 / (x["b"] - 1)},
        lambda means, rng: means | {"wait": rng.exponential(means["wait"])},
        {"wait": (None, 1)},
        14,
        1000,
    ),
    "A dike, floods in 2% of years": Limited(
        {"height": Real(0, 20, start=2)},
        lambda x: {"cost": x["height"], "flood": exp(-x["height"] / 2)},
        lambda means, rng: means | {"flood": rng.random() < means["flood"]},
        {"flood": (None, 0.02)},
        2 * log(50),
        2000,
    ),
    "Whole servers at two sites, two limits": Limited(
        {"a": Integer(1, 40, start=4), "b": Integer(1, 40, start=4)},
        lambda x: {"cost": 2 * x["a"] + 3 * x["b"], "at_a": 50 / x["a"], "at_b": 30 / x["b"]},
        lambda means, rng: {name: rng.gamma(9, mean / 9) for name, mean in means.items()},
        {"at_a": (None, 4), "at_b": (None, 4)},
        2 * 13 + 3 * 8,
        600,
    ),
    "Whole units of stock, rare shortages": Limited(
        {"stock": Integer(0, 100, start=5)},
        lambda x: {"cost": x["stock"], "short": shortage(x["stock"])},
        lambda means, rng: means | {"short": max(rng.poisson(DEMAND) - means["cost"], 0)},
        {"short": (None, 0.5)},
        min(stock for stock in range(100) if shortage(stock) <= 0.5),
        600,
    ),
    "A newsvendor, 1 of 100 customers turned away": Limited(
        {"order": Real(0, 200, start=60)},
        lambda x: {"cost": x["order"], "short": unmet(x["order"])},
        lambda means, rng: means | {"short": max(rng.normal(100, 20) - means["cost"], 0)},
        {"short": (None, 1)},
        brentq(lambda order: unmet(order) - 1, 100, 200),
        1000,
    ),
    "A service level of 90%, from a start beside a bound": Limited(
        {"effort": Real(0, 20, start=1)},
        lambda x: {"cost": x["effort"], "served": 1 - exp(-x["effort"] / 2)},
        lambda means, rng: means | {"served": rng.random() < means["served"]},
        {"served": (0.9, None)},
        2 * log(10),
        900,
    ),
    "A repair time with a very long tail": Limited(
        {"crew": Real(1, 60, start=2)},
        lambda x: {"cost": x["crew"], "time": 10 / x["crew"]},
        lambda means, rng: means | {"time": means["time"] * rng.lognormal(-1.125, 1.5)},
        {"time": (None, 1)},
        10,
        1500,
    ),
}


def breaks(outputs: Outputs, limits: Limits) -> bool:
    return max(excess(outputs, limits), default=0) > 0


def limits() -> list[bool]:
    met = []
    for name, problem in LIMITED.items():
        search = partial(minimize, problem.simulate, problem.variables, budget=problem.budget)
        results = [
            search(objective="cost", limits=problem.limits, seed=seed, crn=seed % 2 == 1)
            for seed in range(LIMIT_SEEDS)
        ]
        truths = [problem.exact(result.x) for result in results]
        claimed = np.array([result.feasible for result in results])
        broken = np.array([breaks(truth, problem.limits) for truth in truths])
        extra = np.median([truth["cost"] for truth in truths]) / problem.least_cost - 1
        detail = f"{100 * extra:.1f}% above the least cost"
        met += [
            at_least(f"{name}: % that claim feasibility", 100 * claimed.mean(), 80, detail),
            at_most(f"{name}: % that claim it falsely", 100 * (claimed & broken).mean(), 5),
        ]
    return met


def equal_split_chance(means: np.ndarray, each: float) -> float:
    """That the first candidate has the lowest mean of `each` draws with standard normal noise."""
    z = np.linspace(-8, 8, 801)
    others_above = np.exp(log_ndtr((means[1:, None] - means[0]) * sqrt(each) - z).sum(axis=0))
    return float(np.average(others_above, weights=np.exp(-(z**2) / 2)))


def scaled_for(shape: np.ndarray, chance: float) -> np.ndarray:
    return shape * brentq(lambda gap: equal_split_chance(gap * shape, EACH) - chance, 0, 10)


def selecting(what: str, shape: np.ndarray, chance: float, share: float) -> list[bool]:
    """`select` has this share of the evaluations with which an equal split has this chance."""
    means, seeds = scaled_for(shape, chance), SELECT_SEEDS[len(shape)]
    right = held = covered = 0
    for seed in range(seeds):
        listed = np.random.default_rng(seed).permutation(means).tolist()
        best = select(
            lambda mean, rng: rng.normal(mean), listed, int(share * EACH * len(means)), seed
        )
        right += best.x == 0
        held += listed.index(0) in best.contenders
        covered += best.ci[0] <= best.x <= best.ci[1]
    what = f"{len(means):,} candidates, {what}"
    error = 100 * sqrt(right * (seeds - right) / seeds**3)
    detail = f"standard error {error:.1f}, with {share:.0%} of the equal split's budget"
    covering = f"the winner's interval covers in {covered / seeds:.1%}"
    return [
        at_least(f"{what}: % right", 100 * right / seeds, 100 * chance, detail),
        at_least(f"{what}: % with the best among the contenders", 100 * held / seeds, 95, covering),
    ]


def selection() -> list[bool]:
    met = []
    for count in SELECT_SEEDS:
        steps = np.arange(float(count))
        met += selecting("evenly spaced", steps, SPREAD_CHANCE, 0.5)
        met += selecting("all but one tied", np.sign(steps), TIED_CHANCE, 1)
    return met


def share_of_gain(model: Any, seed: int, crn: bool) -> float:
    """Of the gain that the best answer has over the start. One that breaks a limit has none."""
    limits, objective = getattr(model, "LIMITS", {}), model.OBJECTIVE
    result = minimize(
        model.simulate,
        model.VARIABLES,
        budget=2000,
        seed=seed,
        crn=crn,
        objective=objective,
        limits=limits,
        constraints=getattr(model, "CONSTRAINTS", None),
    )
    start = model.exact({name: result.history[name][0] for name in model.VARIABLES})[objective]
    truth = model.exact(result.x)
    return 0 if breaks(truth, limits) else (start - truth[objective]) / (start - model.optimum())


def examples() -> list[bool]:
    met = []
    for name, model in {"Staffing": staffing, "Buffers": buffers}.items():
        for crn in (False, True):
            shares = [100 * share_of_gain(model, seed, crn) for seed in range(EXAMPLE_SEEDS)]
            what = f"{name}, crn={crn}: median % of the possible gain"
            detail = f"least {min(shares):.0f}, the best in {shares.count(100)} of {len(shares)}"
            met.append(at_least(what, float(np.median(shares)), 90, detail))
    return met


if __name__ == "__main__":
    parts = {"limits": limits, "select": selection, "examples": examples}
    met = [verdict for name in sys.argv[1:] or parts for verdict in parts[name]()]
    sys.exit(not all(met))
