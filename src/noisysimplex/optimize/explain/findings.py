"""What an analysis finds, as plain data in the user's own names and units.

Only `Findings.result`, and fields that say so, are measured. The rest is what a model predicts.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import nan
from typing import Any, Literal, NamedTuple, TypeAlias

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.engine import Result
from noisysimplex.optimize.statistics import Interval, Limit

Side: TypeAlias = Literal["lower", "upper"]
SIDES: tuple[Side, Side] = "lower", "upper"


def unknown(why: str) -> Interval:
    return Interval(nan, nan, (nan, nan), why)


@dataclass(frozen=True)
class Axis:
    """A variable. For a choice, `low` and `high` are its first and last values."""

    kind: Literal["real", "integer", "choice", "fixed"]
    low: Any  # None where it has no bound, or the bound is not known
    high: Any
    log: bool = False


@dataclass(frozen=True)
class Check:
    """How well an output's model predicts evaluations that were left out of its fit."""

    measured: Vector  # the mean at each point that was left out
    predicted: Vector
    explained: float  # the share of their variation, noise included, that was predicted
    covered: float  # the share of them within their 95% prediction intervals
    doubt: str  # a sentence on why not to trust this model; empty if it passed


@dataclass(frozen=True)
class Slice:
    """An output's predicted mean as one variable moves, with the others as in the answer."""

    values: list[Any]  # of the variable, in order; the answer's is among them
    mean: Vector  # NaN where the slice is not `shown`
    low: Vector  # the 95% band
    high: Vector
    shown: Mask  # where the constraints allow the point, and evaluations support the prediction
    # Measured: the mean at each of at most a few hundred points, which mostly lie off the slice.
    measured_values: list[Any]
    measured: Vector
    nearness: Vector  # from 1 on the slice to 0 far from it, in the other variables that matter


class Range(NamedTuple):
    """How far a variable can move alone while the cost stays within the tolerance."""

    low: Any
    high: Any
    values: tuple[Any, ...] | None = None  # for a choice, all such values
    # What ends it on each side: "cost", "bound", "constraint", "limit", "failures", "evidence".
    ended_by: tuple[str, str] = ("cost", "cost")


@dataclass(frozen=True)
class Setting:
    """A point that meets the constraints, and is predicted to keep the limits."""

    x: dict[str, Any]
    outputs: dict[str, Interval]
    cost: Interval  # by how much its objective is worse than the answer's; negative if better


@dataclass(frozen=True)
class TradeOff:
    """Variables that make up for each other, so that the evaluations do not pin them down."""

    variables: tuple[str, ...]
    ends: tuple[Setting, Setting]  # far apart, and both about as good as the answer


@dataclass(frozen=True)
class LimitCost:
    """The best objective as one end of a limit moves, while the other limits stay."""

    output: str
    side: Side
    limit: float
    levels: Vector  # of that end, rising, as far as the evaluations support them
    mean: Vector
    low: Vector  # the 95% band
    high: Vector
    binds: bool  # whether relaxing it is predicted to improve the objective
    price: Interval  # what the objective gains for each unit by which the limit is relaxed


@dataclass(frozen=True)
class Findings:
    """Everything that `analyze` says of one search. A part that cannot be trusted is empty."""

    result: Result  # measured; for `select`, its `table` and `contenders` are the whole analysis
    objective: str  # a key of `result.outputs`
    maximize: bool
    limits: dict[str, Limit]
    variables: dict[str, Axis]  # empty for `select`
    answer: dict[str, Any]  # by name, also where the variables have none: x0, x1 and so on
    start: dict[str, Any] | None
    predict: Callable[[Any], dict[str, Interval]]  # at a point as `minimize` takes or gives one
    doubt: str = ""  # sentences on why not to trust the model
    nothing_found: bool = False  # no variable has an effect that stands out from the noise
    notes: tuple[str, ...] = ()  # sentences on what the analysis covers, and what it leaves out
    checks: dict[str, Check] = field(default_factory=dict)  # by output
    importance: dict[str, float] = field(default_factory=dict)  # largest first; adds up to 1
    importance_by_output: dict[str, dict[str, float]] = field(default_factory=dict)
    slices: dict[str, dict[str, Slice]] = field(default_factory=dict)  # by output, then variable
    tolerance: float = nan  # what "little cost" means, in the objective's units
    ranges: dict[str, Range] = field(default_factory=dict)
    alternatives: tuple[Setting, ...] = ()
    trade_offs: tuple[TradeOff, ...] = ()
    gap: Interval = field(default_factory=lambda: unknown("there is no model"))
    gap_nearby: Interval | None = None  # the same within a tenth of each variable's range
    better: Setting | None = None  # the predicted best point, if it clearly beats the answer
    pressed: dict[str, Side] = field(default_factory=dict)  # bounds that hold the answer back
    limit_costs: tuple[LimitCost, ...] = ()
    # Measured, for `select`: by output, each candidate's mean over all its evaluations.
    candidates: dict[str, list[Interval]] = field(default_factory=dict)
