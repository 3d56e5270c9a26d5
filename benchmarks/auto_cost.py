"""What `method="auto"` itself costs: time an evaluation beside two peers, and peak memory."""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from noisysimplex import minimize

BUDGET = 10_000
SMALL_DIMENSION, SMALL_BUDGET = 3, 150
ROUNDS = 3
LARGE_DIMENSION, LARGE_BUDGET = 50, 100_000
MOST_BYTES = 1e9

Simulate = Callable[[np.ndarray], float]


def noisy_bowl() -> Simulate:
    noise = np.random.default_rng(0)
    return lambda x: float(x @ x) + noise.normal()


def run_auto(d: int, budget: int = BUDGET) -> int:
    return minimize(noisy_bowl(), [2.0] * d, budget=budget, step=1, seed=1, confirm=0).nfev


def run_cma(d: int) -> int:
    with warnings.catch_warnings(action="ignore"):
        import cma

    options = {"seed": 1, "verbose": -9}
    strategy, simulate = cma.CMAEvolutionStrategy([2.0] * d, 1, options), noisy_bowl()
    while strategy.countevals < BUDGET:
        points = strategy.ask()
        strategy.tell(points, [simulate(x) for x in points])
    return strategy.countevals


def run_bads(d: int, budget: int) -> int:
    from pybads import BADS

    options = {
        "uncertainty_handling": True,
        "noise_final_samples": 0,
        "max_fun_evals": budget,
        "random_seed": 1,
        "display": "off",
    }
    start, *bounds = (np.full(d, value) for value in (2.0, -5.0, 5.0, -4.0, 4.0))
    with warnings.catch_warnings(action="ignore"):
        return BADS(noisy_bowl(), start, *bounds, options=options).optimize()["func_count"]


def run_function_alone(d: int) -> int:
    simulate, x = noisy_bowl(), np.ones(d)
    for _ in range(BUDGET):
        simulate(x)
    return BUDGET


def own_costs(d: int, runs: dict[str, Callable[[], int]]) -> dict[str, float]:
    """CPU seconds for each evaluation, less the function's: the least of alternating rounds."""
    runs = {"function": partial(run_function_alone, d), **runs}
    least = dict.fromkeys(runs, np.inf)
    for _ in range(ROUNDS):
        for name, run in runs.items():
            started = time.process_time()
            evaluations = run()
            least[name] = min(least[name], (time.process_time() - started) / evaluations)
    function = least.pop("function")
    return {name: cost - function for name, cost in least.items()}


def large_run_peak_bytes() -> int:
    run_auto(LARGE_DIMENSION, LARGE_BUDGET)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def report(measure: str, ratio: float, most: float = 1) -> bool:
    verdict = "met" if ratio <= most else "MISSED"
    print(f"{measure}: ratio {ratio:.2f}, target at most {most:g}: {verdict}")
    return ratio <= most


def time_target(d: int, budget: int, peer: str, run_peer: Callable[[], int], most: float) -> bool:
    costs = own_costs(d, {"auto": partial(run_auto, d, budget), peer: run_peer})
    own, theirs = costs["auto"] * 1e6, costs[peer] * 1e6
    measure = f"d = {d}, {budget:,} evaluations: auto {own:.0f} µs each; {peer} {theirs:.0f}"
    return report(measure, own / theirs, most)


def memory_target() -> bool:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh_process:
        peak = fresh_process.submit(large_run_peak_bytes).result()
    size = f"d = {LARGE_DIMENSION}, {LARGE_BUDGET:,} evaluations"
    return report(f"{size}: peak memory {peak / 1e6:.0f} MB of 1 GB", peak / MOST_BYTES)


def main() -> int:
    small = SMALL_DIMENSION, SMALL_BUDGET
    met = [
        *(time_target(d, BUDGET, "cma", partial(run_cma, d), most=1) for d in (2, 10)),
        time_target(*small, "PyBADS", partial(run_bads, *small), most=0.2),
        memory_target(),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
