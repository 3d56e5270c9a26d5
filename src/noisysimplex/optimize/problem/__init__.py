"""What is to be solved: variables, constraints, limits, the simulator and its random streams."""

from noisysimplex.optimize import Integers, Mask, Vector
from noisysimplex.optimize.problem.attempts import Attempted, redraws_of
from noisysimplex.optimize.problem.csv_file import csv_text, read_csv
from noisysimplex.optimize.problem.outputs import (
    beside,
    named_columns,
    read_limits,
    read_outputs,
    set_apart,
)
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
    typed,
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
    "beside",
    "csv_text",
    "current_evaluation",
    "draw_seed",
    "how_rng_is_given",
    "named_columns",
    "read_csv",
    "read_limits",
    "read_outputs",
    "redraws_of",
    "set_apart",
    "typed",
]  # fmt: skip
