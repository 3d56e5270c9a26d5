"""What a run optimizes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from noisysimplex.optimize.problem import Simulator, Streams, Vector, read_outputs
from noisysimplex.problems.benchmarks import BENCHMARKS
from noisysimplex.problems.catalog import EXAMPLES, exact_function
from noisysimplex.problems.noise import NOISE_MODELS
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.domain import variables_of

if TYPE_CHECKING:
    from noisysimplex.problems.program import Program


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
    on_error: str = "raise"
    retries: int = 0

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of a `Simulator`, but for `crn`."""
        names = "simulate", "vectorized", "shown", "on_error", "retries"
        return {name: getattr(self, name) for name in names} | {"objective": self.name}

    def simulator(self, crn: bool = False) -> Simulator:
        return Simulator(crn=crn, **self.arguments)


def objective_for(
    problem: dict[str, Any],
    noise: float,
    seed: int,
    replication: int = 1,
    folders: Path | None = None,
) -> Objective:
    """Below `folders`, a program that works with files keeps the folders of its failed calls."""
    if problem["kind"] == "benchmark":
        return _benchmark(problem, seed, replication)
    if problem["kind"] == "test":
        return _test_function(problem, noise, seed)
    variables, name = variables_of(problem), problem.get("objective")
    shown = np.ndarray.copy if variables is None else variables.shown
    simulate, exact, sampler = _simulator(problem, folders)

    def true_value(x: Vector) -> float:
        value = exact(shown(x))
        if hasattr(value, "items") or "limits" in problem:
            return read_outputs(value, 1, name)[0]
        return float(value)

    known = None if problem["post_replications"] else true_value
    policy = {key: problem[key] for key in ("on_error", "retries") if key in problem}
    return Objective(simulate, False, known, sampler, name=name, shown=shown, **policy)


def fresh_outputs(
    objective: Objective, x: Vector, count: int, seed: int, first: int = 0
) -> list[float]:
    """Evaluations that no search has seen, numbered from `first`. Equal seeds share streams."""
    simulator, streams = objective.simulator(), Streams(seed)
    return [simulator.outputs((first + k, x, k, 1), streams)[0] for k in range(count)]


def program_of(problem: dict[str, Any], folders: Path | None = None) -> "Program":
    from noisysimplex.problems.call_folder import Files
    from noisysimplex.problems.program import Program, needed_outputs

    return Program(
        *(problem[key] for key in ("target", "variables", "integrality", "timeout")),
        files=Files(**problem["folder"]) if "folder" in problem else None,
        folders=folders,
        needed=needed_outputs(problem.get("objective"), problem.get("limits")),
    )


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


def _simulator(
    problem: dict[str, Any], folders: Path | None
) -> tuple[Callable[..., Any], Any, Any]:
    """The simulator, and where they exist, its exact value and its sampler of points."""
    kind, target = problem["kind"], problem["target"]
    if kind == "example" and target in EXAMPLES:
        model = import_module(f"noisysimplex.problems.examples.{target}")
        return model.simulate, model.exact, None
    if kind == "simopt":
        from noisysimplex.problems.simopt_problem import sampler, simulator

        return simulator(target), None, sampler(target)
    from noisysimplex.problems.python_file import load

    return (
        _users_simulator(problem, folders),
        problem["true_value"] and load(problem["true_value"]),
        None,
    )


def _users_simulator(problem: dict[str, Any], folders: Path | None) -> Callable[..., Any]:
    kind, target = problem["kind"], problem["target"]
    if kind == "python":
        from noisysimplex.problems.python_file import PythonSimulator

        return PythonSimulator(target, problem["arguments"])
    if kind == "command":
        return program_of(problem, folders)
    raise ValueError(f"unknown problem {kind} {target!r}")
