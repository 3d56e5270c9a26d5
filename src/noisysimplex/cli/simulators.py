"""The simulator that a command line names: a Python function, or a program."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from noisysimplex.optimize.problem import NamedArray
from noisysimplex.problems import program
from noisysimplex.problems.python_file import PythonSimulator


def is_program(target: Sequence[str]) -> bool:
    return len(target) > 1 or ".py:" not in target[0]


def simulator_for(
    target: Sequence[str],
    names: Sequence[str],
    timeout: float | None,
    crn: bool,
    every: bool = True,
) -> Callable[..., Any]:
    """A function of a dict and a stream. With `every`, a program must be given every variable."""
    if is_program(target):
        if target[0].endswith(".py") and not os.access(target[0], os.X_OK):
            raise ValueError(
                f"name a function, as in {target[0]}:cost, or a program: -- python {target[0]}"
            )
        limit = timeout or program.DEFAULT_TIMEOUT
        return program.Program(target, names, [False] * len(names), limit, every)
    if timeout is not None:
        raise ValueError("--timeout applies to a program, and not to a Python function")
    simulator = PythonSimulator(target[0])
    if crn and not simulator.takes_rng:
        raise ValueError("--crn needs a function that takes the stream: def simulate(x, rng): ...")
    return simulator


def by_name(x: np.ndarray, integer: Mapping[str, bool]) -> dict[str, Any]:
    pairs = zip(integer.items(), x.tolist(), strict=True)
    return {name: int(value) if whole else value for (name, whole), value in pairs}


@dataclass(frozen=True)
class ByPositionOrName:
    """Gives a simulator its variables so that both x[0] and x["rate"] work."""

    simulate: Callable[..., Any]
    integer: Mapping[str, bool]

    def __call__(self, x: Any, rng: np.random.Generator) -> Any:
        x = x if isinstance(x, Mapping) else by_name(x, self.integer)
        return self.simulate(
            x if isinstance(self.simulate, program.Program) else NamedArray.of(x), rng
        )
