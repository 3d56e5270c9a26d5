"""The built-in problems by name, and the way from a name to any test function."""

from collections.abc import Callable
from math import inf
from typing import Any

from noisysimplex.optimize.problem import Vector
from noisysimplex.problems.functions import PAPER_FUNCTIONS
from noisysimplex.problems.python_file import PythonFunction
from noisysimplex.problems.suite_held_out import HELD_OUT_FUNCTIONS
from noisysimplex.problems.suite_tuning import TUNING_FUNCTIONS

TEST_FUNCTIONS = PAPER_FUNCTIONS | TUNING_FUNCTIONS | HELD_OUT_FUNCTIONS

# Each is a module of `problems.examples`, with `simulate`, `exact` and `optimum`. It has either
# NAMES, START, BOUNDS and INTEGRALITY, or VARIABLES and its other arguments for `minimize`.
EXAMPLES = ("queue", "inventory", "staffing", "buffers")


def exact_function(target: str, arguments: dict[str, Any] | None) -> Callable[[Vector], float]:
    """g(x) without noise, from a built-in name or from `file.py:function`."""
    built_in = TEST_FUNCTIONS.get(target)
    exact = built_in.value if built_in else PythonFunction(target, arguments)

    def value(x: Vector) -> float:
        try:
            return exact(x)
        except (OverflowError, ValueError):  # a search that has run far off
            return inf

    return value
