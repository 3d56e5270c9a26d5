"""What carries a search out: the driver, its evaluations, workers, checkpoints and result."""

from noisysimplex.optimize.engine.checkpoint import stored_rows
from noisysimplex.optimize.engine.checkpoint_format import is_checkpoint
from noisysimplex.optimize.engine.csv_file import Cell, read_table
from noisysimplex.optimize.engine.plan import DEFAULT_BUDGET, Plan
from noisysimplex.optimize.engine.remote import exit_when, first_frames
from noisysimplex.optimize.engine.result import Result
from noisysimplex.optimize.engine.run import run_search
from noisysimplex.optimize.engine.warm_start import csv_columns

__all__ = [
    "DEFAULT_BUDGET", "Cell", "Plan", "Result", "csv_columns", "exit_when", "first_frames",
    "is_checkpoint", "read_table", "run_search", "stored_rows",
]  # fmt: skip
