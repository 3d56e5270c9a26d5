"""`python -m benchmarks.analysis`: how often what `analyze` says is true, where that is known.

It was tuned with `--development`, on other problems and seeds. `--keep FOLDER` stores the searches,
so that a second run only analyses them. All of it takes about four CPU-minutes.
"""

import argparse
import pickle
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

from benchmarks.measure import at_least, at_most
from noisysimplex import Integer, Real, minimize
from noisysimplex.optimize.explain import Findings, explain
from noisysimplex.optimize.problem import Variables
from noisysimplex.optimize.statistics import excess
from noisysimplex.problems.benchmarks.decisions_tuning import TUNING_DECISIONS
from noisysimplex.problems.benchmarks.multi_basin import MULTI_BASIN
from noisysimplex.problems.benchmarks.simulators import SIMULATORS
from noisysimplex.problems.examples import staffing
from noisysimplex.problems.suite_held_out import HELD_OUT_FUNCTIONS
from noisysimplex.problems.suite_tuning import TUNING_FUNCTIONS

DEVELOPMENT = """gramacy pressure_vessel branin_among_10 stations curing func_2c newsvendor
service_rates conversion dikes rastrigin levy styblinski_tang exponential_wall winding_valley
uneven_kinks long_bowl pressed_bowl"""
REPORTED = """clinic hartmann_in_ball levees run_time slack scrap pricing breakdown spares ackley
griewank schwefel hartmann shekel relative_entropy lopsided_bowl soft_maximum running_totals
cubic_valley crater"""
BUDGETS = 100, 200, 500, 1500, 5000
WAYS: list[dict[str, Any]] = [{}, {}, {"crn": True}, {}, {}, {}, {"method": "RS9"}]  # taken in turn
TRIALS = 40  # of each question that has a problem of its own


@dataclass(frozen=True)
class Problem:
    variables: dict[str, Any]
    sample: Callable[[Any, np.random.Generator], dict[str, float]]
    means: Callable[[Any], dict[str, float]]
    least: float  # the least mean cost that keeps the limits
    limits: dict[str, Any] = field(default_factory=dict)

    def search(self, budget: int, seed: int, **how: Any) -> Any:
        if self.limits or Variables(self.variables).choice.any():
            how.pop("method", None)  # a simplex cannot honour these
        how |= {"objective": "cost", "limits": self.limits, "budget": budget, "seed": seed}
        return minimize(self.sample, self.variables, **how)

    def keeps_limits(self, x: Any) -> bool:
        means = self.means(x)
        return all(excess(ends, means[n], means[n]) <= 0 for n, ends in self.limits.items())


def with_one_output(variables: Any, sample: Any, mean: Any, least: float) -> Problem:
    """From functions of an array."""

    def array(x: Any) -> Any:
        return np.array([x[name] for name in variables], dtype=float)

    return Problem(
        variables,
        lambda x, rng: {"cost": float(sample(array(x), rng))},
        lambda x: {"cost": float(mean(array(x)))},
        least,
    )


def with_normal_noise(variables: Any, mean: Any, least: float, sd: float) -> Problem:
    return with_one_output(variables, lambda x, rng: rng.normal(mean(x), sd), mean, least)


def problem_named(name: str, seed: int) -> Problem:
    if name == "clinic":
        clinic = staffing.VARIABLES, staffing.simulate, staffing.exact, staffing.optimum()
        return Problem(*clinic, staffing.LIMITS)
    if (decision := TUNING_DECISIONS.get(name)) is not None:
        read = Variables(decision.variables).read
        return Problem(
            decision.variables,
            lambda x, rng: decision.sample(read(x)[0], rng),
            lambda x: decision.means(read(x)[0]),
            decision.least,
            decision.limits,
        )
    rng = np.random.default_rng(seed)
    if (known := (TUNING_FUNCTIONS | HELD_OUT_FUNCTIONS).get(name)) is not None:
        d = int(rng.choice([2, 4, 8]))
        ends = known.bounds(d) if known.bounds else [(-4, 4)] * d
        pairs = zip(ends, known.start(d), strict=True)
        variables = {f"x{i}": Real(*pair, start) for i, (pair, start) in enumerate(pairs)}
        return with_normal_noise(variables, known, 1.0, rng.choice([0.1, 1.0]))
    family = (MULTI_BASIN | SIMULATORS)[name]
    d, kind = family.dimensions[0], Integer if family.integer else Real
    starts = family.random_start(d, rng).round(0 if family.integer else 9)
    exact = family.instance(seed, d, rng)
    return with_one_output(
        {f"x{i}": kind(*family.bounds, start) for i, start in enumerate(starts.tolist())},
        lambda x, rng: family.instance(seed, d, rng).output(x),
        lambda x: exact.error(x) + exact.least,
        exact.least,
    )


@dataclass(frozen=True)
class Searches:
    """Runs searches, or takes them from a folder."""

    development: bool
    folder: Path | None

    def seed(self, key: str) -> int:
        return crc32(f"{key} {self.development}".encode())

    def result(self, key: str, problem: Problem, budget: int, **how: Any) -> Any:
        path = self.folder and self.folder / f"{key}.pickle"
        if path and path.exists():
            return pickle.loads(path.read_bytes())
        result = problem.search(budget, self.seed(key), **how)
        if path:
            path.write_bytes(pickle.dumps(result))
        return result

    def of_known_problems(self) -> Iterator[tuple[dict[str, Any], Problem, Any]]:
        names = (DEVELOPMENT if self.development else REPORTED).split()
        budgets = BUDGETS if self.development else 2 * BUDGETS
        for at, (name, budget) in enumerate((n, b) for n in names for b in budgets):
            key, how = f"{name}-{budget}-{at}", WAYS[at % len(WAYS)]
            result = self.result(key, problem := problem_named(name, self.seed(key)), budget, **how)
            way = "crn" if "crn" in how else result.method
            yield {"problem": name, "budget": budget, "way": way}, problem, result

    def trials(self, name: str, problem: Problem, budget: int, count: int) -> Iterator[Findings]:
        return (explain(self.result(f"{name}-{at}", problem, budget)) for at in range(count))


def along_slices(problem: Problem, found: Findings) -> dict[str, float]:
    """Over the noisy outputs' slices, at evenly spaced values, which the slices' own are not."""
    covered, widths, shown = [], [], []
    for output, slices in found.slices.items():
        if found.result.outputs[output].stderr == 0 and found.limits:
            continue  # a formula is easily covered
        parts = []
        for name, one in slices.items():
            at = np.arange(len(one.values))
            if found.variables[name].kind == "real":
                even = np.linspace(one.values[0], one.values[-1], 21)
                at = np.unique(abs(np.subtract.outer(one.values, even)).argmin(axis=0))
            truth = [problem.means(found.answer | {name: one.values[i]})[output] for i in at]
            parts.append(np.array([truth, one.low[at], one.high[at], one.shown[at]]))
        truth, low, high, seen = np.hstack(parts)
        shown += seen.tolist()
        covered += ((low <= truth) & (truth <= high))[seen > 0].tolist()
        if (spread := np.ptp(truth[seen > 0]) if seen.any() else 0) > 0:
            widths += ((high - low)[seen > 0] / spread).tolist()
    if not widths:
        return {}
    return {"slices": np.mean(covered), "width": np.median(widths), "shown": np.mean(shown)}


def judged(problem: Problem, found: Findings) -> dict[str, float]:
    """Each statement of an analysis beside the truth. A share is of those that it makes."""
    cost = problem.means(found.answer)["cost"]
    gap = max(cost - problem.least, 0)
    moved = [
        found.answer | {name: value}
        for name, span in found.ranges.items()
        for value in span.values or span[:2]
        if value != found.answer[name]
    ]
    row = {
        "doubt": bool(found.doubt),
        "nothing found": found.nothing_found,
        "gap": gap,
        "bound": found.gap.ci[1],
    }
    rounding = 1e-6 * abs(cost)  # the problems' least costs have about nine digits
    row |= {"bounded": gap <= found.gap.ci[1] + rounding, **along_slices(problem, found)}
    if not found.doubt:
        row["gap's lower end"] = gap >= found.gap.ci[0] - rounding
        row["gap has no bound"] = found.gap.ci[1] == np.inf
    for kind, points in ("ranges", moved), ("alternatives", [s.x for s in found.alternatives]):
        if points:
            row[kind] = np.mean(
                [problem.means(x)["cost"] <= cost + found.tolerance for x in points]
            )
        if points and problem.limits:
            row[f"{kind} in limits"] = np.mean([*map(problem.keeps_limits, points)])
    for curve in found.limit_costs:
        if curve.limit in curve.levels:
            at = curve.levels.tolist().index(curve.limit)
            row["limit's cost"] = curve.low[at] <= problem.least <= curve.high[at]
    return row


def summary(rows: pd.DataFrame) -> pd.Series:
    trusted = rows[~rows["doubt"]]
    shares = trusted.reindex(columns=["slices", "shown", "bounded"]).astype(float).mean()
    ratio = (trusted["bound"] / trusted["gap"])[trusted["gap"] > 0].median()
    found = {"searches": len(rows), "doubt": rows["doubt"].mean(), **shares}
    return pd.Series(found | {"width": trusted["width"].median(), "bound/gap": ratio})


def coverage(searches: Searches) -> bool:
    cases = searches.of_known_problems()
    rows = pd.DataFrame(case | judged(problem, explain(result)) for case, problem, result in cases)
    for column in ("problem", "way", "budget"):
        print(rows.groupby(column).apply(summary).round(2).to_string(), end="\n\n")
    print((whole := summary(rows)).round(2).to_string())
    kinds = ["nothing found", "gap's lower end", "gap has no bound"]
    kinds += [
        "ranges",
        "ranges in limits",
        "alternatives",
        "alternatives in limits",
        "limit's cost",
    ]
    print(rows.reindex(columns=kinds).astype(float).agg(["mean", "count"]).round(2).to_string())
    on_slices = at_least("coverage along slices", whole["slices"], 0.9)
    return at_least("coverage of the gap's bound", whole["bounded"], 0.9) and on_slices


def unit_box(dimension: int) -> dict[str, Any]:
    return {f"x{i}": Real(0, 1) for i in range(dimension)}


def three_of_twelve(searches: Searches) -> bool:
    """Each of the three moves the mean by about five standard deviations of the noise."""

    def mean(x: Any) -> float:
        return 10 * (x[1] - 0.3) ** 2 + 5 * x[6] + 2.5 * np.sin(5 * x[10])

    problem = with_normal_noise(unit_box(12), mean, -2.5, 1.0)
    found = searches.trials("three", problem, 150, TRIALS)
    first = [set(list(one.importance)[:3]) == {"x1", "x6", "x10"} for one in found]
    return at_least("3 of 12 variables come first", np.mean(first), 0.9)


def pure_noise(searches: Searches) -> bool:
    noises = {
        "normal": (12, 150, lambda _, rng: rng.normal()),
        "skewed": (5, 300, lambda _, rng: rng.lognormal()),
        "0-1": (3, 200, lambda _, rng: rng.random() < 0.3),
        "counts": (2, 1000, lambda _, rng: rng.poisson(2)),
    }
    nothing = []
    for name, (dimension, budget, sample) in noises.items():
        problem = with_one_output(unit_box(dimension), sample, None, 0)
        nothing += [f.nothing_found for f in searches.trials(name, problem, budget, TRIALS // 4)]
    return at_least("nothing is found in pure noise", np.mean(nothing), 0.95)


def calibration(searches: Searches) -> bool:
    """A decay curve is fitted to data. If its height is a product, neither factor is determined."""
    times = np.linspace(0, 3, 8)

    def called_out(name: str, curve: Any) -> float:
        def loss(x: Any, noise: Any = 0) -> float:
            return np.mean((curve(x) + noise - 2 * np.exp(-0.8 * times)) ** 2)

        variables = {"a": Real(0.5, 3), "b": Real(0.5, 3), "rate": Real(0.2, 2)}
        problem = with_one_output(variables, lambda x, rng: loss(x, rng.normal(0, 0.1, 8)), None, 0)
        found = searches.trials(name, problem, 400, TRIALS // 4)
        return np.mean([any({"a", "b"} <= set(t.variables) for t in f.trade_offs) for f in found])

    product = called_out("product", lambda x: x[0] * x[1] * np.exp(-x[2] * times))
    apart = called_out(
        "apart", lambda x: x[0] * np.exp(-x[2] * times) + (x[1] - 1) * np.sin(4 * times)
    )
    named = at_least("two undetermined parameters are named", product, 0.8)
    return at_most("two determined ones are", apart, 0.2) and named


def cost(_: Searches) -> bool:
    """Every point is distinct, which is the dearest case."""
    seconds, rng = {}, np.random.default_rng(0)
    for count in (1000, 100_000):
        points = rng.normal(0.5, 0.3 * rng.random((count, 1)), (count, 10)).clip(0, 1)
        values = 1 + np.square(points - 0.45) @ np.arange(1, 11) + rng.normal(0, 0.1, count)
        given = {"warm_start": (points, values), "bounds": (0, 1), "method": "NM", "seed": 0}
        result = minimize(lambda _, rng: rng.normal(1.14, 0.1), [0.5] * 10, budget=4, **given)
        began = time.process_time()
        explain(result)
        seconds[count] = time.process_time() - began
    tracemalloc.start()
    explain(result)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    verdicts = [
        at_most("CPU-seconds for 1,000 evaluations in 10 variables", seconds[1000], 5),
        at_most("the time for 100,000, as a ratio", seconds[100_000] / seconds[1000], 4),
        at_most("megabytes for 100,000", megabytes, 300),
    ]
    return all(verdicts)


PARTS = {part.__name__: part for part in (coverage, three_of_twelve, pure_noise, calibration, cost)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    chosen = Searches(arguments.development, arguments.keep)
    verdicts = [PARTS[name](chosen) for name in arguments.parts or PARTS]
    sys.exit(not all(verdicts))
