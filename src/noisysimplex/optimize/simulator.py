"""The boundary with the user's function: its signature, its outputs and its exceptions."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from noisysimplex.optimize.driver import Call
from noisysimplex.optimize.space import Vector
from noisysimplex.optimize.streams import Streams


class Simulator:
    def __init__(self, simulate: Callable[..., Any], *, crn: bool, vectorized: bool) -> None:
        if not callable(simulate):
            raise ValueError(f"simulate must be a function, not {simulate!r}")
        self._simulate, self._vectorized = simulate, vectorized
        self._rng_given = "position" if vectorized else how_rng_is_given(simulate)
        if crn and self._rng_given is None:
            raise ValueError(
                "crn=True needs a simulator that draws from the stream it is given: "
                "def simulate(x, rng): ..."
            )
        if vectorized and not _accepts(simulate, 3):
            raise ValueError("vectorized=True needs: def simulate(x, rng, n), giving n outputs")

    def outputs(self, call: Call, streams: Streams) -> list[float]:
        _, x, stream, count = call
        try:
            if self._rng_given is None:
                output = self._simulate(x.copy())
            elif self._vectorized:
                block = self._simulate(x.copy(), streams.generator(stream), count)
                return read_outputs(block, count, x)
            elif self._rng_given == "position":
                output = self._simulate(x.copy(), streams.generator(stream))
            else:
                output = self._simulate(x.copy(), rng=streams.generator(stream))
        except Exception as error:
            error.add_note(f"The simulator was called at x = {x.tolist()}.")
            raise
        return [float(output)] if isinstance(output, float) else read_outputs(output, 1, x)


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


def _accepts(function: Callable[..., Any], arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except TypeError:
        return False
    except ValueError:
        pass  # no signature to check
    return True
