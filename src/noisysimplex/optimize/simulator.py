"""The boundary with the user's function: its signature, its outputs and its exceptions."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize.space import Vector
from noisysimplex.optimize.streams import Streams

# One call of the simulator: the number of its first output, the point, its stream, its outputs.
Call: TypeAlias = tuple[int, Vector, int, int]

_FLOAT = np.dtype(float)


class Simulator:
    def __init__(self, simulate: Callable[..., Any], *, crn: bool, vectorized: bool) -> None:
        if not callable(simulate):
            raise ValueError(f"simulate must be a function, not {simulate!r}")
        self._simulate, self.vectorized = simulate, vectorized
        self._in_blocks = vectorized and not crn  # a block has one stream, which crn cannot allow
        self._rng_given = _rng_in_block(simulate) if vectorized else how_rng_is_given(simulate)
        if crn and self._rng_given is None:
            raise ValueError(
                "crn=True needs a simulator that draws from the stream it is given: "
                f"def simulate(x, rng{', n' if vectorized else ''}): ..."
            )

    def outputs(self, call: Call, streams: Streams) -> list[float]:
        _, x, stream, count = call
        if self.vectorized:
            return self._block(x, stream, count, streams)
        return self._one_by_one(x, (stream,), streams)

    def for_request(
        self, points: Sequence[Vector], repeats: int, numbers: Sequence[int], streams: Streams
    ) -> list[float]:
        """All the outputs of a request, given the number of each one's stream."""
        found: list[float] = []
        at = 0
        for x in points:
            if self._in_blocks:
                found += self._block(x, numbers[at], repeats, streams)
            elif self.vectorized:
                found += [self._block(x, k, 1, streams)[0] for k in numbers[at : at + repeats]]
            else:
                found += self._one_by_one(x, numbers[at : at + repeats], streams)
            at += repeats
        return found

    def _one_by_one(self, x: Vector, numbers: Sequence[int], streams: Streams) -> list[float]:
        simulate, rng_given, found = self._simulate, self._rng_given, []
        for stream in numbers:
            try:
                if rng_given is None:
                    y = simulate(x.copy())
                elif rng_given == "position":
                    y = simulate(x.copy(), streams.generator(stream))
                else:
                    y = simulate(x.copy(), rng=streams.generator(stream))
            except Exception as error:
                _note_point(error, x)
                raise
            found.append(float(y) if isinstance(y, float) else read_outputs(y, 1, x)[0])
        return found

    def _block(self, x: Vector, stream: int, count: int, streams: Streams) -> list[float]:
        try:
            if self._rng_given is None:
                block = self._simulate(x.copy(), count)
            else:
                block = self._simulate(x.copy(), streams.generator(stream), count)
        except Exception as error:
            _note_point(error, x)
            raise
        if type(block) is np.ndarray and block.dtype is _FLOAT and block.shape == (count,):
            return block.tolist()
        return read_outputs(block, count, x)


def _note_point(error: Exception, x: Vector) -> None:
    error.add_note(f"The simulator was called at x = {x.tolist()}.")


def read_outputs(value: Any, count: int, x: Vector) -> list[float]:
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":  # Decimal, Fraction or a huge int; float() would parse text too
            array = np.array([item.__float__() for item in array.flat])
    except (AttributeError, TypeError, ValueError):
        array = np.empty(0)
    if array.size != count or array.dtype.kind not in "fiub":
        wanted = "one real number" if count == 1 else f"{count} real numbers"
        raise ValueError(f"the simulator must return {wanted}, not {value!r} (at x = {x.tolist()})")
    return array.astype(float, copy=False).ravel().tolist()


def how_rng_is_given(simulate: Callable[..., Any]) -> str | None:
    """By "position", by "keyword", or not at all: `f(x, scale=2)` is a function of x alone."""
    try:
        parameters = inspect.signature(simulate).parameters
    except (TypeError, ValueError):
        return None
    if "rng" in list(parameters)[1:]:
        by_position = parameters["rng"].kind is inspect.Parameter.POSITIONAL_ONLY
        return "position" if by_position else "keyword"
    if not _accepts(simulate, 1):
        if not _accepts(simulate, 2):
            raise ValueError("simulate must take (x, rng) or (x); for (x, rng, n) set vectorized")
        return "position"
    return None


def _rng_in_block(simulate: Callable[..., Any]) -> str | None:
    if _accepts(simulate, 3):
        return "position"
    if list(inspect.signature(simulate).parameters)[1:] != ["n"]:
        raise ValueError("vectorized=True needs: def simulate(x, rng, n), giving n outputs")
    return None


def _accepts(function: Callable[..., Any], arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except TypeError:
        return False
    except ValueError:
        pass  # no signature to check
    return True
