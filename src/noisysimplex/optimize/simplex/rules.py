"""A user's own rule for the sample size or for stopping, in place of the paper's."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from math import nan
from typing import Any, NamedTuple

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.simplex.vertex import Vertex
from noisysimplex.optimize.space import Vector

RULES = {"sample_size": "samples", "stop_rule": "iterations"}  # each option's first argument


class VertexView(NamedTuple):
    """What a rule sees of a vertex. Changing it cannot affect the search."""

    x: Vector
    mean: float  # lower is better; infinite if an evaluation failed
    count: int  # type: ignore[assignment]
    squares: float  # the sum of squared deviations from the mean

    @property
    def variance(self) -> float:
        """The sample variance of one evaluation. NaN after a failure, or if there is only one."""
        return self.squares / (self.count - 1) if self.count > 1 and self.mean < np.inf else nan


class Rule:
    """Calls the user's function, and raises an error that names it if it fails."""

    def __init__(self, option: str, function: Any) -> None:
        self._option, self._function = option, function
        form = f"a function of ({RULES[option]}, vertices, noise_sd)"
        if not callable(function):
            raise ValueError(f"options: {option} must be {form}, not {function!r}")
        try:
            inspect.signature(function).bind(1, (), None)
        except TypeError:
            raise ValueError(f"options: {self} must be {form}") from None
        except ValueError:
            pass  # compiled code may have no signature

    def __str__(self) -> str:
        return f"the {self._option} rule {rule_name(self._function)}"

    def __call__(self, number: int, vertices: Sequence[Vertex], noise_sd: float | None) -> Any:
        views = tuple(map(_view, vertices))
        when = f"at {RULES[self._option]} = {number}"
        try:
            found = self._function(number, views, noise_sd)
        except Exception as error:
            raise ValueError(f"{self} raised {type(error).__name__} {when}: {error}") from error
        if self._option == "stop_rule":
            if not isinstance(found, bool | np.bool_):
                raise ValueError(f"{self} must return True or False, but gave {found!r} {when}")
            return bool(found)
        if not checks.is_whole(found, 1):
            wanted = "a whole number of at least 1"
            raise ValueError(f"{self} must return {wanted}, but gave {found!r} {when}")
        return int(found)


def rule_name(function: Callable[..., Any]) -> str:
    """Its name in errors and checkpoints, which is the same in every process."""
    if isinstance(function, partial):
        bound = [*map(_plain, function.args)]
        bound += [f"{key}={_plain(value)}" for key, value in sorted(function.keywords.items())]
        return f"{rule_name(function.func)}({', '.join(bound)})"
    return getattr(function, "__name__", type(function).__name__)


def _plain(value: Any) -> str:
    return repr(value) if isinstance(value, str | int | float | None) else type(value).__name__


def _view(vertex: Vertex) -> VertexView:
    x, point = vertex.x.copy(), vertex.point
    x.flags.writeable = False
    return VertexView(x, point.mean, point.count, point.squares)
