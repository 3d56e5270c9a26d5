"""What is to be solved: variables, constraints, limits, the simulator and its random streams."""

from noisysimplex.optimize.decisions.limits import read_limits
from noisysimplex.optimize.decisions.variables import (
    Choice,
    Integer,
    NamedArray,
    Real,
    Variable,
    Variables,
)
from noisysimplex.optimize.outputs import named_columns, read_outputs
from noisysimplex.optimize.simulator import Simulator, how_rng_is_given
from noisysimplex.optimize.space import Space, Vector
from noisysimplex.optimize.streams import Streams, draw_seed

__all__ = [
    "Choice",
    "Integer",
    "NamedArray",
    "Real",
    "Simulator",
    "Space",
    "Streams",
    "Variable",
    "Variables",
    "Vector",
    "draw_seed",
    "how_rng_is_given",
    "named_columns",
    "read_limits",
    "read_outputs",
]
