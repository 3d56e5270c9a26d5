"""Optimization of noisy simulations. These three names are the whole public Python interface."""

from noisysimplex.optimize.ask_tell import Optimizer
from noisysimplex.optimize.minimize import minimize
from noisysimplex.optimize.scipy_adapter import scipy_method

__all__ = ["Optimizer", "minimize", "scipy_method"]
__version__ = "0.1.0"
