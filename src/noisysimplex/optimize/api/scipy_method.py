"""`scipy.optimize.minimize(f, x0, method=scipy_method)`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.api.minimize import Callback, minimize
from noisysimplex.optimize.engine.result import Result
from noisysimplex.optimize.methods import OPTION_TYPES, RULES
from noisysimplex.optimize.methods.registry import AUTO, TOLERANCES, method_named
from noisysimplex.optimize.problem import Vector, how_rng_is_given
from noisysimplex.optimize.problem.box import read_bounds

_SCIPY_NAMES = {
    "maxfev": "budget",
    "maxfun": "budget",
    "maxiter": "max_iterations",
    "disp": "progress",
}
_SETTINGS = (*OPTION_TYPES, *RULES)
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
    if any(given is not None for given in (jac, hess, hessp)):
        warnings.warn("noisysimplex uses no derivatives", RuntimeWarning, stacklevel=3)
    given = {name: value for name, value in options.items() if value is not None}
    visited: list[Vector] | None = [] if given.pop("return_all", False) else None
    if (simplex := given.pop("initial_simplex", None)) is not None:
        x0, given["step"] = np.asarray(simplex)[0], np.ptp(simplex, axis=0)
    x0 = _inside(x0, bounds)
    arguments = _arguments(given, tol, np.size(x0))
    simulate, on_iteration = _with_args(fun, args), _as_callback(callback, visited)
    result = minimize(
        simulate, x0, bounds=bounds, constraints=constraints, callback=on_iteration, **arguments
    )
    if visited is not None:
        result["allvecs"] = [np.array(x0, dtype=float), *visited]
    return result


def _inside(x0: Vector, bounds: Any) -> Vector:
    """As for SciPy's Nelder-Mead, a start outside the bounds is moved onto them."""
    if bounds is None or np.array_equal(x0, inside := np.clip(x0, *read_bounds(bounds, len(x0)))):
        return x0
    from scipy.optimize import OptimizeWarning

    warnings.warn("x0 is not within the bounds", OptimizeWarning, stacklevel=4)
    return inside


def _arguments(given: dict[str, Any], tol: float | None, dimension: int) -> dict[str, Any]:
    """The arguments of `minimize` that SciPy's options stand for."""
    is_auto = method_named(given.get("method", AUTO)) == AUTO
    settings = {} if is_auto or not given.get("adaptive") else _adaptive(dimension)
    tolerances = {name: given[name] for name in TOLERANCES if name in given}
    if tol is not None and not (is_auto or tolerances):
        settings["tolerance"] = tol
    elif tol is not None or tolerances:
        tolerances = (TOLERANCES if tol is None else dict.fromkeys(TOLERANCES, tol)) | tolerances
        settings |= tolerances if is_auto else _simplex_stop(**tolerances)
    arguments = {"options": settings}
    settings |= given.get("options", {})
    for name in sorted(given.keys() - {"options", "adaptive", *TOLERANCES}):
        ours, value = _SCIPY_NAMES.get(name, name), given[name]
        if ours not in _ARGUMENTS and ours not in _SETTINGS:
            _ignore(checks.unknown("option", name, [*sorted(_ARGUMENTS), *_SETTINGS]))
        elif name == "workers" and callable(value) and not hasattr(value, "submit"):
            _ignore("workers must be a number or an executor, and not a map")
        elif name not in _SCIPY_NAMES or value != np.inf:
            (arguments if ours in _ARGUMENTS else settings)[ours] = value
    return arguments


def _ignore(reason: str) -> None:
    """SciPy asks a custom method to accept whatever options it does not use."""
    from scipy.optimize import OptimizeWarning

    warnings.warn(f"noisysimplex ignores an option: {reason}", OptimizeWarning, stacklevel=5)


def _simplex_stop(xatol: float, fatol: float) -> dict[str, Any]:
    rule = {"stop": "size_and_spread", "units": "absolute"}
    return rule | {"tolerance": xatol, "spread_tolerance": fatol}


def _adaptive(n: int) -> dict[str, Any]:
    """Gao and Han's (2012) constants, which are the usual ones in two variables."""
    n = max(n, 2)
    return {"expansion": 1 + 2 / n, "contraction": 0.75 - 1 / (2 * n), "shrink": 1 - 1 / n}


def _with_args(fun: Callable[..., Any], args: tuple[Any, ...]) -> Callable[..., Any]:
    if not args and how_rng_is_given(fun):
        return fun
    if "rng" in _parameters(fun)[1 + len(args) :]:
        return lambda x, rng: fun(x, *args, rng=rng)
    return lambda x: fun(x, *args)


def _as_callback(
    callback: Callable[..., Any] | None, visited: list[Vector] | None
) -> Callback | None:
    """SciPy's rule: a sole parameter named `intermediate_result` gets a result, any other x."""
    takes_result = callback is not None and _parameters(callback) == ["intermediate_result"]

    def on_iteration(result: Result) -> None:
        if visited is not None:
            visited.append(result.x.copy())
        if callback is not None and takes_result:
            callback(intermediate_result=result)
        elif callback is not None:
            callback(result.x)

    return None if callback is None and visited is None else on_iteration


def _parameters(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []
