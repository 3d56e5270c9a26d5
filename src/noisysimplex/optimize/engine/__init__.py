"""What carries a search out: the driver, its evaluations, workers, checkpoints and result."""

from importlib import import_module
from typing import Any

from noisysimplex.optimize.engine.checkpoint import read_checkpoint, stored_rows
from noisysimplex.optimize.engine.cores import AllocationWarning
from noisysimplex.optimize.engine.plan import DEFAULT_BUDGET, Plan
from noisysimplex.optimize.engine.probation import NEW_CHECKPOINT, never_works
from noisysimplex.optimize.engine.record import record_of
from noisysimplex.optimize.engine.result import Result
from noisysimplex.optimize.engine.run import run_search
from noisysimplex.optimize.engine.summary import (
    answer_of,
    as_text,
    columns_of,
    has_gain,
    setting,
)
from noisysimplex.optimize.problem.attempts import ADVICE, ON_ERROR
from noisysimplex.optimize.problem.raised import first_frames

__all__ = [
    "ADVICE",
    "DEFAULT_BUDGET",
    "NEW_CHECKPOINT",
    "ON_ERROR",
    "AllocationWarning",
    "Plan",
    "Result",
    "answer_of",
    "as_text",
    "columns_of",
    "first_frames",
    "has_gain",
    "never_works",
    "read_checkpoint",
    "record_of",
    "run_search",
    "setting",
    "stored_rows",
]  # fmt: skip
# These are imported on first use, as most searches need no workers.
_LATER = {"remote": ("exit_when",)}


def __getattr__(name: str) -> Any:
    for module, names in _LATER.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(name)
