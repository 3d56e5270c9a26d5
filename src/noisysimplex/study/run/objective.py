"""What a run optimizes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from noisysimplex.optimize.problem import Simulator, Streams, Vector, read_outputs
from noisysimplex.problems.benchmarks import BENCHMARKS
from noisysimplex.problems.catalog import EXAMPLES, exact_function
from noisysimplex.problems.noise import NOISE_MODELS
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.domain import variables_of


@dataclass(frozen=True)
class Objective:
    simulate: Callable[..., Any]
    vectorized: bool
    true_value: Callable[[Vector], float] | None
    sampler: Callable[[np.random.Generator], Vector] | None = None
    start: Vector | None = None  # if each run has its own
    baseline: float = 0.0  # what `true_value` takes off each evaluation
    name: str | None = None  # of the output to optimize, if there are several
    shown: Callable[[Vector], Any] = np.ndarray.copy  # a point as `simulate` takes it

    def simulator(self, crn: bool = False) -> Simulator:
        how: dict[str, Any] = {"objective": self.name, "shown": self.shown}
        return Simulator(self.simulate, crn=crn, vectorized=self.vectorized, **how)


def objective_for(
    problem: dict[str, Any], noise: float, seed: int, replication: int = 1
) -> Objective:
    if problem["kind"] == "benchmark":
        return _benchmark(problem, seed, replication)
    if problem["kind"] == "test":
        return _test_function(problem, noise, seed)
    variables, name = variables_of(problem), problem.get("objective")
    shown = np.ndarray.copy if variables is None else variables.shown
    simulate, exact, sampler = _simulator(problem)

    def true_value(x: Vector) -> float:
        value = exact(shown(x))
        if hasattr(value, "items") or "limits" in problem:
            return read_outputs(value, 1, name)[0]
        return float(value)

    known = None if problem["post_replications"] else true_value
    return Objective(simulate, False, known, sampler, name=name, shown=shown)


def fresh_outputs(objective: Objective, x: Vector, count: int, seed: int) -> list[float]:
    """Evaluations that no search has seen. Equal seeds share their streams."""
    simulator, streams = objective.simulator(), Streams(seed)
    return [simulator.outputs((k, x, k, 1), streams)[0] for k in range(count)]


def _test_function(problem: dict[str, Any], noise: float, seed: int) -> Objective:
    """Its noise is one stream for the whole run, so every algorithm meets the same draws."""
    value = exact_function(problem["target"], problem["arguments"])
    add_noise = NOISE_MODELS[problem["noise_model"]]
    stream = np.random.default_rng(seed_from(seed, "noise"))

    @lru_cache(maxsize=64)  # a simplex that loops asks for the same few points
    def value_of(point: bytes) -> float:
        return value(np.frombuffer(point))

    def simulate(x: Vector, n: int) -> Vector:
        return add_noise(value_of(x.tobytes()), noise, stream, n)

    return Objective(simulate, True, value)


def _benchmark(problem: dict[str, Any], seed: int, replication: int) -> Objective:
    """Replications take the instances in turn. The true value is the error, so its best is 0."""
    benchmark, numbers = BENCHMARKS[problem["target"]], problem["instances"]
    d, rng = len(problem["start"]), np.random.default_rng(seed_from(seed, "noise"))
    start = benchmark.random_start(d, rng)
    output, error, least = benchmark.instance(numbers[(replication - 1) % len(numbers)], d, rng)
    name = problem.get("objective")

    def true_value(x: Vector) -> float:
        return read_outputs(error(x), 1, name)[0]

    return Objective(output, False, true_value, start=start, baseline=least, name=name)


def _simulator(problem: dict[str, Any]) -> tuple[Callable[..., Any], Any, Any]:
    """The simulator, and where they exist, its exact value and its sampler of points."""
    kind, target = problem["kind"], problem["target"]
    if kind == "example" and target in EXAMPLES:
        model = import_module(f"noisysimplex.problems.examples.{target}")
        return model.simulate, model.exact, None
    if kind == "simopt":
        from noisysimplex.problems.simopt_problem import sampler, simulator

        return simulator(target), None, sampler(target)
    from noisysimplex.problems.python_file import load

    return _users_simulator(problem), problem["true_value"] and load(problem["true_value"]), None


def _users_simulator(problem: dict[str, Any]) -> Callable[..., Any]:
    kind, target = problem["kind"], problem["target"]
    if kind == "python":
        from noisysimplex.problems.python_file import PythonSimulator

        return PythonSimulator(target, problem["arguments"])
    if kind == "command":
        from noisysimplex.problems.program import Program

        return Program(target, problem["variables"], problem["integrality"], problem["timeout"])
    raise ValueError(f"unknown problem {kind} {target!r}")
