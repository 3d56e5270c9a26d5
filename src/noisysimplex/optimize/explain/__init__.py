"""Explains a search's answer from a model of its evaluations. docs/analyze-method.md says how."""

from noisysimplex.optimize.explain.explanation import explain
from noisysimplex.optimize.explain.findings import (
    Axis,
    Check,
    Findings,
    LimitCost,
    Range,
    Setting,
    Slice,
    TradeOff,
)

__all__ = [
    "Axis",
    "Check",
    "Findings",
    "LimitCost",
    "Range",
    "Setting",
    "Slice",
    "TradeOff",
    "explain",
]
