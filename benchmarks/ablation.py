"""`python -m benchmarks.ablation [PART ...]`: what each part of `auto` earns, on the tuning half.

Each part is taken out in turn, and the same runs are repeated on the problems that it is meant for.
A factor above 1 means that the error is larger without the part. It needs the extra `peers`.
"""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.targets import FLOOR, print_table
from noisysimplex import minimize
from noisysimplex.optimize.methods.auto import constants, descent, restarts, search, trust_region
from noisysimplex.optimize.models import transforms
from noisysimplex.problems.benchmarks import BENCHMARKS, HALVES, SUITES


class Group(NamedTuple):
    problems: tuple[str, ...]
    dimension: int | None
    per_variable: int  # evaluations
    runs: int  # of each problem


BBOB = tuple(SUITES["bbob-noisy"])
GROUPS = {
    "bbob-3d-50": Group(BBOB, 3, 50, 4),
    "bbob-3d-50, Gaussian noise": Group(BBOB[0::3], 3, 50, 7),
    "bbob-3d-50, Cauchy noise": Group(BBOB[2::3], 3, 50, 7),
    "basins-30": Group(tuple(SUITES["multi-basin"]), None, 30, 14),
    "basins-500": Group(tuple(SUITES["multi-basin"]), None, 500, 5),
    "simulators-40": Group(tuple(SUITES["simulators"]), None, 40, 14),
    "simulators-500": Group(tuple(SUITES["simulators"]), None, 500, 5),
}


def giving(owner: Any, name: str, value: Any) -> Callable[[], AbstractContextManager[Any]]:
    """Makes a function give this value, whatever it is asked."""
    return partial(patch.object, owner, name, lambda *_: value)


def setting(name: str, value: float) -> Callable[[], AbstractContextManager[Any]]:
    return partial(patch.object, constants, name, value)


def round_region(model: Any, moved: Any, z: np.ndarray) -> np.ndarray:
    return np.eye(z.size)


def from_a_design(self: restarts.Multistart, evidence: Any) -> None:
    self.wants_design = True


# How to take each part out, and where it should show.
PARTS = {
    "logarithms": (giving(transforms, "logarithmic", []), ["bbob-3d-50, Gaussian noise"]),
    "trimming": (giving(transforms, "trimmed", []), ["bbob-3d-50, Cauchy noise"]),
    "repeats of surprises": (giving(descent, "surprise", None), ["bbob-3d-50, Cauchy noise"]),
    "reshaping": (partial(patch.object, trust_region, "reshaping", round_region), ["bbob-3d-50"]),
    "shrinking for skew": (setting("SKEW", 1e9), ["simulators-500"]),
    "sizing to see": (giving(trust_region, "_to_see", 1.0), ["bbob-3d-50"]),
    "caution": (setting("CAUTION", 0), ["bbob-3d-50"]),
    "global search": (giving(search, "has_box", np.False_), ["basins-30"]),
    "smoothing restarts": (
        partial(patch.object, restarts.Multistart, "_restart", from_a_design),
        ["basins-500"],
    ),
    "restarts": (giving(restarts, "_can_roam", False), ["basins-500"]),
}


def log_error(name: str, group: Group, run: int) -> float:
    benchmark, instances = BENCHMARKS[name], HALVES["tuning"]
    d, rng = group.dimension or benchmark.dimensions[0], np.random.default_rng(run)
    start = benchmark.random_start(d, rng)
    output, error, _ = benchmark.instance(instances[run % len(instances)], d, rng)
    result = minimize(
        output,
        start,
        budget=group.per_variable * d,
        bounds=[benchmark.bounds] * d,
        integrality=benchmark.integer,
        confirm=0,
        seed=run,
    )
    return float(np.log(max(error(result.x), FLOOR)))


def log_errors(group: Group) -> np.ndarray:
    return np.array([log_error(p, group, run) for p in group.problems for run in range(group.runs)])


whole_method = cache(log_errors)


def row(part: str, group: str) -> list[str]:
    """The geometric mean of the paired ratios of errors, with its 95% interval."""
    whole = whole_method(GROUPS[group])
    with PARTS[part][0]():
        gaps = log_errors(GROUPS[group]) - whole
    margin = 1.96 * gaps.std(ddof=1) / np.sqrt(gaps.size)
    factor, low, high = np.exp(gaps.mean() + np.array([0, -margin, margin]))
    return [part, group, f"{factor:.2g}", f"{low:.2g} to {high:.2g}"]


if __name__ == "__main__":
    chosen = sys.argv[1:] or list(PARTS)
    if strangers := set(chosen).difference(PARTS):
        sys.exit(f"no part {', '.join(strangers)}; choose from {', '.join(PARTS)}")
    print_table(
        ["Without", "On", "Error grows by", "95% interval"],
        [row(part, group) for part in chosen for group in PARTS[part][1]],
    )
