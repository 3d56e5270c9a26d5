"""A problem of the SimOpt library, by its short name, such as `SSCONT-1`."""

import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem import Vector

# SimOpt calls these problems mixed, without saying which variables are whole numbers.
_MIXED = {"IRONORE-1": [False, True, False, False]}
OBJECTIVE = "objective"  # the name of that output, where there are others
_LARGEST_SEED = 4294944442  # below both moduli of MRG32k3a


def describe(name: str) -> dict[str, Any]:
    problem = native(name)
    description = {
        "start": [float(value) for value in problem.factors["initial_solution"]],
        "bounds": list(zip(problem.lower_bounds, problem.upper_bounds, strict=True)),
        "integrality": _integrality(problem),
        "maximize": problem.minmax[0] > 0,
        "default_budget": problem.factors["budget"],
    }
    if problem.optimal_value is not None:
        description["optimum"] = float(problem.optimal_value)
    if limited := _limited_outputs(problem):
        description |= {"objective": OBJECTIVE, "limits": {name: [None, 0.0] for name in limited}}
    if problem.constraint_type.name == "DETERMINISTIC":
        description["constraints"] = [
            {"weights": list(map(float, weights)), "between": [low, high]}
            for weights, low, high in _linear_constraints(problem)
        ]
    return description


def simulator(name: str) -> Callable[[Vector, Generator], float | dict[str, float]]:
    """One replication. Generators in equal states give common random numbers."""
    problem = native(name)
    whole, limited = _integrality(problem), _limited_outputs(problem)

    def simulate(x: Vector, rng: Generator) -> float | dict[str, float]:
        point = tuple(round(v) if w else float(v) for v, w in zip(x, whole, strict=True))
        streams = substreams(rng, problem.model.n_rngs)
        # `Problem.simulate` does the same, and then spends longer on gradients and statistics.
        problem.model.factors.update(problem.vector_to_factor_dict(point))
        problem.model.before_replicate(streams)
        problem.before_replicate(streams)
        result = problem.replicate(point)
        output = float(result.objectives[0].value())
        if not limited:
            return output
        others = [float(constraint.value()) for constraint in result.stochastic_constraints]
        return {OBJECTIVE: output} | dict(zip(limited, others, strict=True))

    return simulate


def sampler(name: str) -> Callable[[Generator], Vector]:
    """The problem's own random solutions, from which SimOpt's solvers take their scale."""
    problem = native(name)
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


def native(name: str) -> Any:
    """SimOpt's own object."""
    prefer_compiled_generator()
    from simopt.directory import problem_directory

    if (kind := problem_directory.get(name.upper())) is None:
        raise ValueError(checks.unknown("SimOpt problem", name, sorted(problem_directory)))
    try:
        problem = kind()
        _ = problem.optimal_value  # a problem may read its data only now
    except FileNotFoundError as error:
        raise ValueError(f"SimOpt's {name} needs the data file {error.filename}") from None
    return problem


def _integrality(problem: Any) -> list[bool]:
    return _MIXED.get(problem.name) or [problem.variable_type.name == "DISCRETE"] * problem.dim


def _limited_outputs(problem: Any) -> list[str]:
    """SimOpt's stochastic constraints: outputs whose expected values must be at most 0."""
    return [f"constraint_{k + 1}" for k in range(problem.n_stochastic_constraints)]


def _linear_constraints(problem: Any) -> list[tuple[Any, float | None, float | None]]:
    """Weights and ends. SimOpt itself only says whether a point meets its constraints."""
    model, ones = problem.model.factors, np.ones(problem.dim)
    match problem.name:
        case "AMUSEMENTPARK-1":
            return [(ones, None, model["park_capacity"])]
        case "FACSIZE-2":
            costs, most = (problem.factors[f"installation_{key}"] for key in ("costs", "budget"))
            return [(costs, None, most)]
        case "NETWORK-1":
            return [(ones, 1, 1)]
        case "RMITD-1":  # no variable is above the one before it
            return [(row, None, 0) for row in np.diff(np.eye(problem.dim), axis=0)]
        case "TABLEALLOCATION-1":
            return [(model["table_cap"], None, model["capacity"])]
    raise ValueError(f"the constraints of SimOpt's {problem.name} are not known here")
