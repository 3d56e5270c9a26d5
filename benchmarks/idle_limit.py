"""What a limit that cannot bind costs `auto`: its error with one, over its error without.

Both are called by default, confirmation included, on the test instances of the benchmarks.
"""

import sys

import numpy as np

from benchmarks.measure import at_most
from benchmarks.targets import FLOOR
from noisysimplex import minimize
from noisysimplex.problems.benchmarks import BENCHMARKS, HALVES, SUITES

GROUPS = [("multi-basin", 30), ("multi-basin", 500), ("simulators", 40), ("simulators", 500)]
RUNS = {30: 8, 40: 8, 500: 4}  # by the evaluations a variable


def true_error(name: str, per_variable: int, run: int, limited: bool) -> float:
    benchmark, rng = BENCHMARKS[name], np.random.default_rng(run)
    d = benchmark.dimensions[0]
    start = benchmark.random_start(d, rng)
    output, error, _ = benchmark.instance(HALVES["test"][run], d, rng)
    result = minimize(
        lambda x, rng: {"cost": output(x), "idle": rng.normal()},
        start,
        budget=per_variable * d,
        bounds=[benchmark.bounds] * d,
        integrality=benchmark.integer,
        objective="cost",
        limits={"idle": (None, 100)} if limited else None,
        seed=run,
    )
    return max(error(result.x), FLOOR)


def ratio(suite: str, per_variable: int) -> float:
    """The geometric mean, over the problems, of the ratio of the median errors."""
    runs = range(RUNS[per_variable])
    medians = [
        [
            np.median([true_error(name, per_variable, r, limited) for r in runs])
            for limited in (1, 0)
        ]
        for name in SUITES[suite]
    ]
    return float(np.exp(np.log(medians).mean(axis=0) @ [1, -1]))


def main() -> int:
    met = [at_most(f"{s}, {n} evaluations a variable", ratio(s, n), 1.3) for s, n in GROUPS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
