"""Optimization of noisy simulations. These names are the whole public Python interface."""

from typing import TYPE_CHECKING, Any

from noisysimplex.optimize import old_pickles as _old_pickles
from noisysimplex.optimize.api.ask_tell import Optimizer
from noisysimplex.optimize.api.minimize import minimize, select
from noisysimplex.optimize.api.scipy_method import scipy_method
from noisysimplex.optimize.problem import Choice, Integer, Real

if TYPE_CHECKING:
    from noisysimplex.report.search.analysis import analyze

__all__ = [
    "Choice",
    "Integer",
    "Optimizer",
    "Real",
    "analyze",
    "minimize",
    "scipy_method",
    "select",
]
__version__ = "0.3.0"

_old_pickles.register()


def __getattr__(name: str) -> Any:
    """`analyze` is imported on first use. It needs pandas, and every worker imports this file."""
    if name != "analyze":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from noisysimplex.report.search.analysis import analyze

    return analyze


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
