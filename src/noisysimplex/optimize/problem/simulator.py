"""The boundary with the user's function: its signature, its outputs and its exceptions."""

import inspect
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.problem.attempts import Attempted, ErrorPolicy, in_one_line
from noisysimplex.optimize.problem.outputs import read_outputs
from noisysimplex.optimize.problem.streams import Streams

# One call of the simulator: its first evaluation's number, the point, its stream, and its count.
Call: TypeAlias = tuple[int, Vector, int, int]
# The number of the evaluation under way, from 0, if it is known. A program names its folder by it.
current_evaluation: ContextVar[int | None] = ContextVar("current_evaluation", default=None)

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
        on_error: str = "raise",
        retries: int = 0,
    ) -> None:
        if not callable(simulate):
            raise ValueError(f"simulate must be a function, not {simulate!r}")
        self._simulate, self.vectorized = simulate, vectorized
        self._objective, self._shown = objective, shown
        self.policy = ErrorPolicy.checked(on_error, retries)
        self._plain_types = _FLOATS if objective is None else frozenset()
        self._rng_given = _rng_in_block(simulate) if vectorized else how_rng_is_given(simulate)
        if crn and self._rng_given is None:
            raise ValueError(
                "crn=True needs a simulator that draws from the stream it is given: "
                f"def simulate(x, rng{', n' if vectorized else ''}): ..."
            )
        self._in_blocks = vectorized and not crn  # a block has one stream, which crn cannot allow

    @property
    def takes_rng(self) -> bool:
        """Whether the user's function does. An adapter around it says so by this same name."""
        return self._rng_given is not None and getattr(self._simulate, "takes_rng", True) is True

    def at_point(self, x: Vector, numbers: Sequence[int], streams: Streams) -> list[float]:
        """The outputs at one point, given the number of each one's stream."""
        if self._in_blocks:
            return self._tried(x, numbers[0], len(numbers), streams)
        found: list[float] = []
        for stream in numbers:
            found += self._tried(x, stream, 1, streams)
        return found

    def outputs(self, call: Call, streams: Streams, lost: int = 0, why: str = "") -> list[float]:
        """`lost` is how often this call was lost with its worker, and `why` the last error."""
        index, x, stream, count = call
        token = current_evaluation.set(index)
        try:
            if lost:
                return self._tried(x, stream, count, streams, lost, why)
            return self.at_point(x, range(stream, stream + count), streams)
        finally:
            current_evaluation.reset(token)

    def described(self, x: Vector) -> str:
        point = self._shown(x)
        return f"x = {point.tolist() if isinstance(point, np.ndarray) else point}"

    def _tried(
        self, x: Vector, stream: int, count: int, streams: Streams, lost: int = 0, why: str = ""
    ) -> list[float]:
        """The outputs of one call, which is retried after an error as often as the policy says."""
        retry, redraws, drawn_from = lost, 0, streams
        while True:
            if retry:  # without `rng`, every call has other random numbers
                redraws = self.policy.redraws(retry, lost > 0) if self._rng_given else retry - lost
                drawn_from = streams.redrawn(redraws)
            try:
                found = self._called(x, stream, count, drawn_from)
            except Terminated:
                raise
            except (Exception, SystemExit) as raised:
                error = self._with_the_point(raised, x)
            else:
                return [Attempted.of(y, retry, redraws, why) for y in found] if retry else found
            if retry >= self.policy.retries:
                return self.policy.give_up(error, redraws, count)
            retry, why = retry + 1, in_one_line(error)

    def _called(self, x: Vector, stream: int, count: int, streams: Streams) -> list[float]:
        simulate, point = self._simulate, self._shown(x)
        if self.vectorized:
            given = (count,) if self._rng_given is None else (streams.generator(stream), count)
            y = simulate(point, *given)
            plain = type(y) is np.ndarray and y.dtype is _FLOAT and y.shape == (count,)
            if plain and self._objective is None:
                return y.tolist()
        else:
            if self._rng_given is None:
                y = simulate(point)
            elif self._rng_given == "position":
                y = simulate(point, streams.generator(stream))
            else:
                y = simulate(point, rng=streams.generator(stream))
            if type(y) in self._plain_types:
                return [float(y)]
        return read_outputs(y, count, self._objective)

    def _with_the_point(self, error: BaseException, x: Vector) -> BaseException:
        point = self.described(x)
        # As they are, these two would end a program or a loop with no word of why.
        if isinstance(error, StopIteration):
            cause = f"raised {error!r}"
        elif isinstance(error, SystemExit):
            code = "" if error.code is None else repr(error.code)
            cause = f"called sys.exit({code}), raising SystemExit,"
        else:
            error.add_note(f"The simulator was called at {point}.")
            return error
        explained = RuntimeError(f"the simulator {cause} at {point}")
        explained.__cause__ = error
        return explained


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
