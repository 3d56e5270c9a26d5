"""Optimization of noisy simulations. These names are the whole public Python interface."""

from noisysimplex.optimize import old_pickles as _old_pickles
from noisysimplex.optimize.api.ask_tell import Optimizer
from noisysimplex.optimize.api.minimize import minimize, select
from noisysimplex.optimize.api.scipy_method import scipy_method
from noisysimplex.optimize.problem import Choice, Integer, Real

__all__ = ["Choice", "Integer", "Optimizer", "Real", "minimize", "scipy_method", "select"]
__version__ = "0.3.0"

_old_pickles.register()
