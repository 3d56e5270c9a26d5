"""The boundary with the user's function: its signature, its outputs and its exceptions."""

import inspect
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.problem.outputs import read_outputs
from noisysimplex.optimize.problem.streams import Streams

# One call of the simulator: its first evaluation's number, the point, its stream, and its count.
Call: TypeAlias = tuple[int, Vector, int, int]

_FLOAT = np.dtype(float)
_VARIADIC = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
_FLOATS = frozenset({float, np.float64})


class Terminated(SystemExit):
    """This process was told to end, which is no fault of the simulator."""


class Simulator:
    def __init__(
        self,
        simulate: Callable[..., Any],
        crn: bool,
        vectorized: bool,
        objective: str | None = None,
        shown: Callable[[Vector], Any] = np.ndarray.copy,
    ) -> None:
        if not callable(simulate):
            raise ValueError(f"simulate must be a function, not {simulate!r}")
        self._simulate, self.vectorized = simulate, vectorized
        self._objective, self._shown = objective, shown
        self._plain_types = _FLOATS if objective is None else frozenset()
        self._rng_given = _rng_in_block(simulate) if vectorized else how_rng_is_given(simulate)
        if crn and self._rng_given is None:
            raise ValueError(
                "crn=True needs a simulator that draws from the stream it is given: "
                f"def simulate(x, rng{', n' if vectorized else ''}): ..."
            )
        # The outputs at one point, given the number of each one's stream. A block has one stream,
        # which common random numbers cannot allow.
        self.at_point = self._block if vectorized and not crn else self._one_by_one

    def outputs(self, call: Call, streams: Streams) -> list[float]:
        _, x, stream, count = call
        return self.at_point(x, range(stream, stream + count), streams)

    def _one_by_one(self, x: Vector, numbers: Sequence[int], streams: Streams) -> list[float]:
        if self.vectorized:
            return [self._block(x, (stream,), streams)[0] for stream in numbers]
        simulate, shown, rng_given, found = self._simulate, self._shown, self._rng_given, []
        try:
            for stream in numbers:
                if rng_given is None:
                    y = simulate(shown(x))
                elif rng_given == "position":
                    y = simulate(shown(x), streams.generator(stream))
                else:
                    y = simulate(shown(x), rng=streams.generator(stream))
                if type(y) in self._plain_types:
                    found.append(float(y))
                else:
                    found += read_outputs(y, 1, self._objective)
        except (Exception, SystemExit) as error:
            self._name_the_point(error, x)
            raise
        return found

    def _block(self, x: Vector, numbers: Sequence[int], streams: Streams) -> list[float]:
        count = len(numbers)
        try:
            if self._rng_given is None:
                y = self._simulate(self._shown(x), count)
            else:
                y = self._simulate(self._shown(x), streams.generator(numbers[0]), count)
            plain = type(y) is np.ndarray and y.dtype is _FLOAT and y.shape == (count,)
            if plain and self._objective is None:
                return y.tolist()
            return read_outputs(y, count, self._objective)
        except (Exception, SystemExit) as error:
            self._name_the_point(error, x)
            raise

    def described(self, x: Vector) -> str:
        point = self._shown(x)
        return f"x = {point.tolist() if isinstance(point, np.ndarray) else point}"

    def _name_the_point(self, error: BaseException, x: Vector) -> None:
        point = self.described(x)
        # As they are, these would end a program or a loop with no word of why.
        if isinstance(error, StopIteration):
            raise RuntimeError(f"the simulator raised {error!r} at {point}") from error
        if isinstance(error, SystemExit) and not isinstance(error, Terminated):
            cause = f"called sys.exit({'' if error.code is None else repr(error.code)})"
            raise RuntimeError(f"the simulator {cause}, raising SystemExit, at {point}") from error
        error.add_note(f"The simulator was called at {point}.")


def how_rng_is_given(simulate: Callable[..., Any]) -> str | None:
    """Returns "position", "keyword" or None: `f(x, scale=2)` is a function of x alone."""
    if type(simulate) is FunctionType and not vars(simulate):  # spares a short search `signature`
        code = simulate.__code__
        if (code.co_argcount, code.co_kwonlyargcount, code.co_flags & _VARIADIC) == (1, 0, 0):
            return None
    try:
        signature = inspect.signature(simulate)
    except (TypeError, ValueError):
        return None
    parameters = signature.parameters
    if "rng" in list(parameters)[1:]:
        by_position = parameters["rng"].kind is inspect.Parameter.POSITIONAL_ONLY
        return "position" if by_position else "keyword"
    if not _accepts(signature, 1):
        if not _accepts(signature, 2):
            raise ValueError("simulate must take (x, rng) or (x); for (x, rng, n) set vectorized")
        return "position"
    return None


def _rng_in_block(simulate: Callable[..., Any]) -> str | None:
    try:
        signature = inspect.signature(simulate)
    except ValueError:
        return "position"  # no signature to check
    if _accepts(signature, 3):
        return "position"
    if list(signature.parameters)[1:] != ["n"]:
        raise ValueError("vectorized=True needs: def simulate(x, rng, n), giving n outputs")
    return None


def _accepts(signature: inspect.Signature, arguments: int) -> bool:
    try:
        signature.bind(*range(arguments))
    except TypeError:
        return False
    return True
