"""The optimizer's own cost: against SciPy, with many stored points, and with two workers."""

import sys
import time
from functools import partial

import numpy as np
from scipy import optimize

from benchmarks.measure import at_least, at_most, least_times
from noisysimplex import minimize


def against_scipy(d: int, points: int) -> bool:
    """Both visit the same points, and read their values from a list, at next to no cost."""
    start, values = np.resize([-1.2, 1.0], d), []
    simplex = np.vstack([start, start + 0.5 * np.eye(d)])
    options = {"initial_simplex": simplex, "maxfev": points, "xatol": 0, "fatol": 0}
    theirs = partial(optimize.minimize, x0=start, method="Nelder-Mead", options=options)
    theirs(lambda x: values.append(float(optimize.rosen(x))) or values[-1])
    settings = {"acceptance": "fminsearch", "tolerance": 0, "samples": 1}
    ours = partial(minimize, x0=start, method="NM", budget=points, step=0.5, seed=1, confirm=0)

    def replayed(search):
        tape = iter(values)
        assert search(lambda x: next(tape)).nfev == points

    times = least_times(
        100_000 // points,
        partial(replayed, partial(ours, options=settings)),
        partial(replayed, theirs),
    )
    detail = "{:.1f} and {:.1f} µs a point".format(*(1e6 * t / points for t in times))
    return at_most(f"NM's cost over SciPy's, d = {d}", times[0] / times[1], 0.7, detail)


def with_stored_points(d: int, radius: float) -> bool:
    """Rosenbrock's valley, so steep that the simplex crawls and keeps finding new points."""
    options = {"samples": 2, "tolerance": 0, "memory_radius": radius / 100}
    options |= {"neighbourhood_radius": radius, "expansion": 1.0001}

    def search(budget: int) -> int:
        start = np.resize([-1.2, 1.0], d)
        result = minimize(valley, start, "NMSMN", budget, 0.01, 1, confirm=0, options=options)
        return len(set(zip(*(result.history[f"x{i}"] for i in range(d)), strict=True)))

    def valley(x: np.ndarray) -> float:
        return 1e7 * (x[-1] - x[-2] ** 2) ** 2 + (1 - x[-2]) ** 2 + x[:-2] @ x[:-2]

    few, many = search(4000), search(40_000)
    short, long = least_times(3, partial(search, 4000), partial(search, 40_000))
    ratio = long / short * 10 * few / many
    detail = f"{few:,} and {many:,} points"
    return at_most(f"Time for ten times the stored points, d = {d}", ratio, 15, detail)


def twenty_milliseconds(x: np.ndarray, rng: np.random.Generator) -> float:
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return float(x @ x + rng.normal())


def with_two_workers(method: str) -> bool:
    seconds = []
    for workers in (1, 2):
        start = time.perf_counter()
        minimize(twenty_milliseconds, [2, 2], method, 300, seed=1, workers=workers)
        seconds.append(time.perf_counter() - start)
    return at_least(f"Speed-up of {method} with two workers", seconds[0] / seconds[1], 1.6)


def main() -> None:
    met = [against_scipy(2, 150), against_scipy(20, 5000)]
    met += [with_stored_points(2, 1e-6), with_stored_points(20, 1e-5)]
    met += [with_two_workers(method) for method in ("auto", "NM")]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
