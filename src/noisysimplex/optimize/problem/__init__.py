"""What is to be solved: variables, constraints, limits, the simulator and its random streams."""

from noisysimplex.optimize import Integers, Mask, Vector
from noisysimplex.optimize.problem.attempts import Attempted, redraws_of
from noisysimplex.optimize.problem.outputs import named_columns, read_limits, read_outputs
from noisysimplex.optimize.problem.simulator import (
    Call,
    Simulator,
    current_evaluation,
    how_rng_is_given,
)
from noisysimplex.optimize.problem.space import Candidates, Space
from noisysimplex.optimize.problem.streams import FIRST_CONFIRMING, UNKNOWN, Streams, draw_seed
from noisysimplex.optimize.problem.variables import (
    Choice,
    Integer,
    NamedArray,
    Real,
    Variable,
    Variables,
)

__all__ = [
    "FIRST_CONFIRMING",
    "UNKNOWN",
    "Attempted",
    "Call",
    "Candidates",
    "Choice",
    "Integer",
    "Integers",
    "Mask",
    "NamedArray",
    "Real",
    "Simulator",
    "Space",
    "Streams",
    "Variable",
    "Variables",
    "Vector",
    "current_evaluation",
    "draw_seed",
    "how_rng_is_given",
    "named_columns",
    "read_limits",
    "read_outputs",
    "redraws_of",
]  # fmt: skip
