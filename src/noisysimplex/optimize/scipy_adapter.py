"""`scipy.optimize.minimize(f, x0, method=scipy_method)`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from noisysimplex.optimize import checks
from noisysimplex.optimize.driver import Callback
from noisysimplex.optimize.methods import AUTO, method_named
from noisysimplex.optimize.minimize import minimize
from noisysimplex.optimize.result import Result
from noisysimplex.optimize.simplex.settings import OPTION_TYPES
from noisysimplex.optimize.simulator import how_rng_is_given
from noisysimplex.optimize.space import Vector

_SCIPY_NAMES = {"maxfev": "budget", "maxiter": "max_iterations", "disp": "progress"}
_ARGUMENTS = set(inspect.signature(minimize).parameters) - {"simulate", "x0", "vectorized"}


def scipy_method(
    fun: Callable[..., Any],
    x0: Vector,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    constraints: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    tol: float | None = None,
    **options: Any,
) -> Result:
    """A custom method for SciPy, which calls ``fun(x, *args)``.

    SciPy's `options` holds the arguments of `noisysimplex.minimize` and the simplex settings.
    A parameter of `fun` named `rng`, after those that `args` fills, gets the random stream.
    """
    if constraints:
        raise ValueError("constraints are not supported: use bounds, or return inf outside them")
    if any(given is not None for given in (jac, hess, hessp)):
        warnings.warn("noisysimplex uses no derivatives", RuntimeWarning, stacklevel=3)
    options = {_SCIPY_NAMES.get(name, name): value for name, value in options.items()}
    settings = dict(options.pop("options", None) or {})
    for name in options.keys() - _ARGUMENTS:
        if name not in OPTION_TYPES:
            raise ValueError(checks.unknown("option", name, [*sorted(_ARGUMENTS), *OPTION_TYPES]))
        settings[name] = options.pop(name)
    if tol is not None and method_named(options.get("method", AUTO)) == AUTO:
        warnings.warn("method 'auto' stops by its budget, not tol", RuntimeWarning, stacklevel=3)
    elif tol is not None:
        settings.setdefault("tolerance", tol)
    simulate, on_iteration = _with_args(fun, args), _as_callback(callback)
    return minimize(simulate, x0, bounds=bounds, callback=on_iteration, options=settings, **options)


def _with_args(fun: Callable[..., Any], args: tuple[Any, ...]) -> Callable[..., Any]:
    if not args and how_rng_is_given(fun):
        return fun
    if "rng" in _parameters(fun)[1 + len(args) :]:
        return lambda x, rng: fun(x, *args, rng=rng)
    return lambda x: fun(x, *args)


def _as_callback(callback: Callable[..., Any] | None) -> Callback | None:
    """SciPy's rule: a sole parameter named `intermediate_result` gets a result, any other x."""
    if callback is None:
        return None
    if _parameters(callback) == ["intermediate_result"]:
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x)


def _parameters(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []
