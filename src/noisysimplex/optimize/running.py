"""The loop between a driver and a simulator."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from noisysimplex.optimize import checks
from noisysimplex.optimize.driver import Driver
from noisysimplex.optimize.observer import Callback, Observer, observing
from noisysimplex.optimize.plan import Plan
from noisysimplex.optimize.result import Result, final_status
from noisysimplex.optimize.search import Status
from noisysimplex.optimize.simulator import Simulator
from noisysimplex.optimize.space import Vector

Record: TypeAlias = Callable[[int, list[float]], None]


def run(
    plan: Plan, simulate: Callable[..., Any], callback: Callback | None = None, **how: Any
) -> Result:
    simulator = Simulator(
        simulate,
        crn=plan.crn,
        vectorized=plan.vectorized,
        objective=plan.objective,
        shown=plan.space.shown,
    )
    observer = observing(callback, plan.space)
    return finished_driver(plan, simulator, observer=observer, **how).result()


class Outcome(NamedTuple):
    """How a search ended, for a caller that needs no history."""

    x: Vector
    estimate: float  # the search's own
    status: Status
    iterations: int
    evaluations: int
    loop_evaluations: int | None  # those that a simplex spent in loops; None for other methods
    feasible: bool | None  # whether the confirmation sample confirms the limits, if there are any


def run_search(plan: Plan, simulator: Simulator, **how: Any) -> Outcome:
    """What `minimize` does, without its history table, which can take a sixth of the time."""
    driver = finished_driver(plan, simulator, **how)
    answer = driver.answer_so_far()
    return Outcome(
        answer.x,
        answer.estimate,
        final_status(answer.status, answer.estimate),
        answer.iterations,
        driver.history.spent,
        getattr(driver.method.search, "loop_outputs", None),
        bool(driver.result().feasible) if plan.limits else None,
    )


def finished_driver(
    plan: Plan,
    simulator: Simulator,
    *,
    workers: Any = 1,
    wait: bool = True,
    checkpoint: str | Path | None = None,
    observer: Observer | None = None,
    progress: bool = False,
    max_time: float | None = None,
    **more: Any,
) -> Driver:
    workers = _read_workers(workers)
    if workers == 1 and checkpoint is None and max_time is None and not progress:
        return Driver(plan, None, observer, simulator, **more).start()
    with ExitStack() as stack:
        driver = Driver(plan, checkpoint, observer, max_time=max_time, **more)
        stack.enter_context(closing(driver))
        record = _with_progress_bar(driver, stack) if progress else driver.record
        if workers == 1:
            while calls := driver.take(1):
                record(calls[0][0], simulator.outputs(calls[0], driver.ledger.streams))
        elif not driver.done:
            from noisysimplex.optimize.parallel import Workers

            pool = stack.enter_context(Workers(workers, simulator, driver.ledger.streams))
            pool.serve(driver, record, ahead=not wait, timed=max_time is not None)
    return driver


def _read_workers(workers: Any) -> Any:
    """A number of processes, or an executor."""
    if hasattr(workers, "submit"):
        return workers
    if checks.is_number(workers) and workers == -1:
        from noisysimplex.optimize.parallel import usable_cores

        return usable_cores()
    if not checks.is_number(workers) or workers < 1:
        raise ValueError(f"workers must be at least 1, or -1, or an executor, not {workers!r}")
    return checks.whole("workers", workers, 1)


def _with_progress_bar(driver: Driver, stack: ExitStack) -> Record:
    from tqdm.auto import tqdm

    resumed = driver.history.received
    bar = stack.enter_context(
        tqdm(total=driver.plan.budget, initial=resumed, unit=" outputs", mininterval=0.5)
    )

    def record(index: int, outputs: list[float]) -> None:
        bar.update(len(outputs))
        driver.record(index, outputs)

    return record
