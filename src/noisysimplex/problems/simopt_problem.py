"""A box-constrained problem of the SimOpt library, by its short name, such as `SSCONT-1`."""

import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize import checks
from noisysimplex.optimize.space import Vector

# SimOpt calls these problems mixed, without saying which variables are whole numbers.
_MIXED = {"IRONORE-1": [False, True, False, False]}
_LARGEST_SEED = 4294944442  # below both moduli of MRG32k3a


def describe(name: str) -> dict[str, Any]:
    problem = _problem(name)
    description = {
        "start": [float(value) for value in problem.factors["initial_solution"]],
        "bounds": list(zip(problem.lower_bounds, problem.upper_bounds, strict=True)),
        "integrality": _integrality(problem),
        "maximize": problem.minmax[0] > 0,
        "default_budget": problem.factors["budget"],
    }
    if problem.optimal_value is not None:
        description["optimum"] = float(problem.optimal_value)
    return description


def simulator(name: str) -> Callable[[Vector, Generator], float]:
    """One replication. Generators in equal states give common random numbers."""
    problem = _problem(name)
    whole = _integrality(problem)

    def simulate(x: Vector, rng: Generator) -> float:
        point = tuple(round(v) if w else float(v) for v, w in zip(x, whole, strict=True))
        streams = substreams(rng, problem.model.n_rngs)
        # `Problem.simulate` does the same, and then spends longer on gradients and statistics.
        problem.model.factors.update(problem.vector_to_factor_dict(point))
        problem.model.before_replicate(streams)
        problem.before_replicate(streams)
        return float(problem.replicate(point).objectives[0].value())

    return simulate


def sampler(name: str) -> Callable[[Generator], Vector]:
    """The problem's own random solutions, from which SimOpt's solvers take their scale."""
    problem = _problem(name)
    return lambda rng: np.array(problem.get_random_solution(*substreams(rng, 1)), dtype=float)


def substreams(rng: Generator, count: int) -> list[Any]:
    """SimOpt's generators, at the first substreams of a seed drawn from `rng`."""
    from mrg32k3a.mrg32k3a import MRG32k3a

    seed: Any = tuple(int(u * _LARGEST_SEED) + 1 for u in rng.random(6).tolist())
    return [MRG32k3a(seed, [0, number, 0]) for number in range(count)]


def prefer_compiled_generator() -> None:
    """It gives the same numbers several times faster, if chosen before SimOpt is imported."""
    if find_spec("mrg32k3a_core"):
        os.environ.setdefault("MRG32K3A_BACKEND", "rust")


def _problem(name: str) -> Any:
    prefer_compiled_generator()
    from simopt.directory import problem_directory

    if (kind := problem_directory.get(name.upper())) is None:
        raise ValueError(checks.unknown("SimOpt problem", name, sorted(problem_directory)))
    if (constraints := kind.constraint_type.name) not in ("BOX", "UNCONSTRAINED"):
        raise ValueError(
            f"SimOpt's {name} has {constraints.lower()} constraints besides its bounds; "
            "only box-constrained problems can be run"
        )
    try:
        problem = kind()
        _ = problem.optimal_value  # a problem may read its data only now
    except FileNotFoundError as error:
        raise ValueError(f"SimOpt's {name} needs the data file {error.filename}") from None
    return problem


def _integrality(problem: Any) -> list[bool]:
    return _MIXED.get(problem.name) or [problem.variable_type.name == "DISCRETE"] * problem.dim
