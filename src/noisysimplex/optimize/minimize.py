"""`minimize`: the driver, a simulator, and a loop between them."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from noisysimplex.optimize import checks
from noisysimplex.optimize.driver import Callback, Driver, observing
from noisysimplex.optimize.plan import DEFAULT_BUDGET, Plan
from noisysimplex.optimize.result import Result
from noisysimplex.optimize.simulator import Simulator
from noisysimplex.optimize.space import Space


def minimize(
    simulate: Callable[..., Any],
    x0: ArrayLike,
    method: str = "auto",
    budget: int = DEFAULT_BUDGET,
    step: ArrayLike | None = None,
    seed: Any = None,
    bounds: Any = None,
    integrality: ArrayLike | None = None,
    noise_sd: float | None = None,
    crn: bool = False,
    confirm: int | None = None,
    vectorized: bool = False,
    workers: int = 1,
    checkpoint: str | Path | None = None,
    callback: Callback | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    maximize: bool = False,
    progress: bool = False,
) -> Result:
    """Find the x with the lowest expected output of a noisy simulator.

    Parameters
    ----------
    simulate : ``simulate(x, rng)`` or ``simulate(x)``, giving one output.
    x0 : The start.
    method : "auto", or one of the paper's eleven names, in any letter case.
    budget : The most outputs to take, `confirm` included.
    step : The first step, one number or one a variable. By default a quarter of the variable's
        range, or else half its start, or else 1.
    seed : Fixes the search and every stream that the simulator is given.
    bounds : ``(lower, upper)`` pairs with None for an open end, or `scipy.optimize.Bounds`.
    integrality : True for each variable that takes whole numbers.
    noise_sd : The noise's standard deviation, if it is known and the same everywhere.
    crn : Give the k-th output at every point the same stream.
    confirm : Fresh outputs to spend on the answer. By default about a twentieth of the budget.
    vectorized : Call ``simulate(x, rng, n)``, or ``simulate(x, n)``, for n outputs at once.
    workers : Processes that simulate; -1 for one a core. The result does not depend on it.
    checkpoint : A file that keeps every output. The same call resumes from it.
    callback : Gets `x`, `fun`, `nfev` and `nit` in one result after each iteration, and may
        raise StopIteration.
    options : Settings of the simplex methods.
    maximize : Seek the highest expected output.
    progress : Show a progress bar on stderr.

    Returns
    -------
    A `scipy.optimize.OptimizeResult` with `x`, `fun`, `ci` (95%), `stderr`, `nfev`, `nit`,
    `success`, `status`, `message`, `method`, `seed` and `history`.
    """
    plan = Plan.checked(
        Space.checked(x0, step, bounds, integrality),
        method=method,
        options=options,
        budget=budget,
        confirm=confirm,
        seed=seed,
        noise_sd=noise_sd,
        crn=crn,
        maximize=maximize,
        vectorized=vectorized,
    )
    simulator = Simulator(simulate, crn=plan.crn, vectorized=plan.vectorized)
    workers = (os.cpu_count() or 1) if workers == -1 else checks.whole("workers", workers, 1)
    if workers == 1 and checkpoint is None and not progress:
        return Driver(plan, None, observing(callback), simulator).result()
    with ExitStack() as stack:
        driver = stack.enter_context(closing(Driver(plan, checkpoint, observing(callback))))
        record = _with_progress_bar(driver, stack) if progress else driver.record
        if workers == 1:
            _run_here(driver, simulator, record)
        else:
            _run_in_workers(driver, simulator, record, workers)
    return driver.result()


_Record = Callable[[int, list[float]], None]


def _run_here(driver: Driver, simulator: Simulator, record: _Record) -> None:
    pending, streams, simulate = driver.pending, driver.streams, simulator.outputs
    while pending:
        for call in [*pending.values()]:
            record(call[0], simulate(call, streams))


def _run_in_workers(driver: Driver, simulator: Simulator, record: _Record, count: int) -> None:
    from noisysimplex.optimize.parallel import Workers

    with Workers(count, simulator, driver.streams) as workers:
        while driver.pending:
            for index, outputs in workers.outputs([*driver.pending.values()]):
                record(index, outputs)


def _with_progress_bar(driver: Driver, stack: ExitStack) -> _Record:
    from tqdm.auto import tqdm

    resumed = sum(y is not None for y in driver.history.outputs)
    bar = stack.enter_context(
        tqdm(total=driver.plan.budget, initial=resumed, unit=" outputs", mininterval=0.5)
    )

    def record(index: int, outputs: list[float]) -> None:
        bar.update(len(outputs))
        driver.record(index, outputs)

    return record
