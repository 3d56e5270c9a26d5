"""`minimize` and `select`: their arguments become a plan, which is then run."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from noisysimplex.optimize.engine.checkpoint import stored_order
from noisysimplex.optimize.engine.plan import DEFAULT_BUDGET, Plan, space_for
from noisysimplex.optimize.engine.result import Result, result_type
from noisysimplex.optimize.engine.run import Execution, search_result
from noisysimplex.optimize.methods import SELECT
from noisysimplex.optimize.problem import Simulator

Callback: TypeAlias = Callable[[Result], object]


def minimize(
    simulate: Callable[..., Any],
    x0: Any,
    method: str = "auto",
    budget: int = DEFAULT_BUDGET,
    step: Any = None,
    seed: Any = None,
    bounds: Any = None,
    integrality: ArrayLike | None = None,
    noise_sd: float | None = None,
    crn: bool = False,
    confirm: int | None = None,
    vectorized: bool = False,
    workers: Any = 1,
    checkpoint: str | Path | None = None,
    callback: Callback | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    maximize: bool = False,
    progress: bool = False,
    warm_start: Any = None,
    max_time: float | None = None,
    wait: bool = True,
    objective: str | None = None,
    limits: Mapping[str, Any] | None = None,
    constraints: Any = None,
    gain: bool | None = None,
    confidence: float | None = None,
    on_error: str = "raise",
    retries: int = 0,
) -> Result:
    """Find the x with the lowest expected output of a noisy simulator.

    Parameters
    ----------
    simulate : ``simulate(x, rng)`` or ``simulate(x)``, giving one output.
    x0 : The start, or a dict of `Real`, `Integer` and `Choice`. Then every x is a dict too.
    method : "auto", or one of the paper's eleven names, in any letter case.
    budget : The most evaluations to make, `confirm` included.
    step : The first step, one number or one a variable. By default a quarter of the variable's
        range, or else half its start, or else 1.
    seed : Fixes the search and every stream that the simulator is given.
    bounds : ``(lower, upper)`` pairs with None for an open end, or `scipy.optimize.Bounds`.
    integrality : True for each variable that takes whole numbers.
    noise_sd : The noise's standard deviation, if it is known and the same everywhere.
    crn : Give the k-th evaluation at every point the same stream.
    confirm : The size of the confirmation sample, which is new evaluations at the answer. By
        default about a twentieth of the budget.
    vectorized : Call ``simulate(x, rng, n)``, or ``simulate(x, n)``, for n evaluations at once.
    workers : Processes that simulate (-1 for one a core), or any `concurrent.futures` executor.
    checkpoint : A file that keeps every evaluation. The same call resumes from it, and one with a
        larger budget goes on from its end.
    callback : Gets `x`, `fun`, `nfev` and `nit` in one result after each iteration, and may
        raise StopIteration.
    options : Settings of the simplex methods, with your own `sample_size` or `stop_rule` if any.
    maximize : Seek the highest expected output.
    progress : Show a progress bar on stderr.
    warm_start : Earlier evaluations, which cost no budget: a result, the path of a checkpoint or a
        CSV file, a table, or ``(points, outputs)``.
    max_time : Seconds within which to end, with an answer and its interval.
    wait : False lets workers begin new rounds before slow calls have ended. The result then
        depends on their timing; otherwise it is the same for any workers.
    objective : The output to optimize, if the simulator returns a dict of them.
    limits : ``{name: (low, high)}`` on the means of those outputs, with None for an open end.
        `confirm` is then up to a third of the budget by default.
    constraints : SciPy's `LinearConstraint` and `NonlinearConstraint` on the variables.
    gain : Whether to take a confirmation sample at the start too, for the result's `gain`. By
        default, only if there are names or constraints.
    confidence : How sure the search must be that its answer keeps the limits, from 0.5 to below 1.
    on_error : "raise" ends the search at an error of the simulator or the loss of a worker. "skip"
        counts that as a failed evaluation, and goes on.
    retries : How often to try such an evaluation again first. A retry costs no budget.

    Returns
    -------
    A `scipy.optimize.OptimizeResult` with `x`, `fun`, `ci` (95%), `ci_reliable`, `stderr`, `nfev`,
    `nit`, `success`, `status`, `message`, `method`, `seed`, `history`, `outputs`, `feasible`,
    `violations`, `gain` and `failures`.
    """
    return _run(**locals())


def select(
    simulate: Callable[..., Any],
    candidates: Any,
    budget: int = DEFAULT_BUDGET,
    seed: Any = None,
    *,
    objective: str | None = None,
    limits: Mapping[str, Any] | None = None,
    maximize: bool = False,
    crn: bool = False,
    confirm: int | None = None,
    vectorized: bool = False,
    workers: Any = 1,
    wait: bool = True,
    checkpoint: str | Path | None = None,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    confidence: float | None = None,
    on_error: str = "raise",
    retries: int = 0,
) -> Result:
    """Find the candidate with the lowest expected output, spending most on the close ones.

    `candidates` is a list of any objects, or a DataFrame whose rows become dicts. The simulator is
    given one of them as its x. The other arguments are those of `minimize`.

    Returns
    -------
    What `minimize` does, and `index`, the winner's position in the list; `contenders`, the
    positions of those that may be the best; and `table`, with a row for each candidate.
    """
    arguments = {name: value for name, value in locals().items() if name != "candidates"}
    return _run(x0=candidates, method=SELECT, **arguments)


def read_arguments(x0: Any, callback: Callback | None, **given: Any) -> tuple[Plan, Execution]:
    """Sorts the arguments of `minimize`, `select` or `Optimizer`, and checks those of the plan.

    So a new argument needs only its place in their signatures, and in `Plan` or in `Execution`.
    """
    how = {name: given.pop(name) for name in Execution._fields if name in given}
    about = {key: given.pop(key, None) for key in ("step", "bounds", "integrality", "constraints")}
    if isinstance(x0, Mapping) and (order := stored_order(how.get("checkpoint"))):
        about["order"] = order
    plan = Plan.checked(space_for(given["method"], x0, **about), **given)
    if callback is not None:
        if not callable(callback):
            raise ValueError(f"callback must be callable, not {callback!r}")
        how["observer"] = lambda x, fun, nfev, nit: callback(
            result_type()(x=plan.space.shown(x), fun=fun, nfev=nfev, nit=nit)
        )
    return plan, Execution(**how)


def _run(simulate: Callable[..., Any], on_error: str, retries: int, **arguments: Any) -> Result:
    plan, how = read_arguments(**arguments)
    simulator = Simulator(
        simulate, plan.crn, plan.vectorized, plan.objective, plan.space.shown, on_error, retries
    )
    return search_result(plan, simulator, how)
