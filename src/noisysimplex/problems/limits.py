"""Limits on a simulator's named outputs."""

from collections.abc import Mapping
from math import inf, isfinite
from typing import TypeAlias

from noisysimplex.optimize import checks, statistics

Limits: TypeAlias = Mapping[str, statistics.Limit]


def excess(outputs: Mapping[str, float], limits: Limits) -> list[float]:
    """By how much the outputs pass each limit: at most 0 where it is met, infinite if unknown."""
    found = []
    for name, limit in limits.items():
        if outputs and name not in outputs:  # a call that failed as a whole has no outputs
            raise ValueError("limits: " + checks.unknown("output", name, outputs))
        value = outputs.get(name, inf)
        found.append(statistics.excess(limit, value, value) if isfinite(value) else inf)
    return found
