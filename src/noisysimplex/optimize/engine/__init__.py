"""What carries a search out: the driver, its evaluations, workers, checkpoints and result."""

from noisysimplex.optimize.plan import DEFAULT_BUDGET, Plan
from noisysimplex.optimize.remote import exit_when
from noisysimplex.optimize.result import final_status
from noisysimplex.optimize.running import finished_driver, run_search

__all__ = ["DEFAULT_BUDGET", "Plan", "exit_when", "final_status", "finished_driver", "run_search"]
