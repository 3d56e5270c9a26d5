"""Carries a plan out: opens its checkpoint and warm start, and feeds the driver's calls to the
simulator or to workers.
"""

import warnings
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.engine import repeats
from noisysimplex.optimize.engine.checkpoint import open_checkpoint
from noisysimplex.optimize.engine.clock import Clock
from noisysimplex.optimize.engine.cores import usable_cores, warn_of_idle_nodes
from noisysimplex.optimize.engine.driver import Driver, Record
from noisysimplex.optimize.engine.evaluations import EvaluationTable
from noisysimplex.optimize.engine.failures import failed_evaluations, first_error
from noisysimplex.optimize.engine.plan import Observer, Plan
from noisysimplex.optimize.engine.probation import probation
from noisysimplex.optimize.engine.result import Result, final_status
from noisysimplex.optimize.engine.warm_start import read_warm_start, without
from noisysimplex.optimize.methods import Status
from noisysimplex.optimize.problem import Simulator, Vector


class Execution(NamedTuple):
    """The arguments of `minimize` that say how a plan is run. A checkpoint need not share them."""

    workers: Any = 1
    wait: bool = True
    checkpoint: str | Path | None = None
    observer: Observer | None = None
    progress: bool = False
    warm_start: Any = None
    max_time: float | None = None


class Outcome(NamedTuple):
    """How a search ended, for a caller that needs no history."""

    x: Vector
    estimate: float  # the search's own
    status: Status
    iterations: int
    evaluations: int
    loop_evaluations: int | None  # those that a simplex spent in loops; None for other methods
    feasible: bool | None  # whether the limits are confirmed, if there are any
    failures: int
    first_error: str | None  # of the first evaluation that failed by an error


def run_search(plan: Plan, simulator: Simulator, **how: Any) -> Outcome:
    """What `minimize` does, without its history table, which can take a sixth of the time."""
    driver, _ = _finished(plan, simulator, Execution(**how))
    x, estimate, status, iterations, *_ = driver.answer_so_far()
    status = final_status(status, estimate)
    loops = getattr(driver.runner.search, "loop_evaluations", None)
    feasible = bool(driver.result().feasible) if plan.limits else None
    failed = failed_evaluations(plan, table := driver.table)
    error = first_error(table, failed)
    return Outcome(
        x, estimate, status, iterations, table.spent, loops, feasible, len(failed), error
    )


def search_result(plan: Plan, simulator: Simulator, how: Execution) -> Result:
    driver, repeated = _finished(plan, simulator, how)
    result = driver.result()
    if repeated:
        result.update(message=f"{result.message} {repeats.REMARK}", ci_reliable=False)
    return result


def open_driver(plan: Plan, how: Execution, simulator: Simulator | None = None) -> Driver:
    """A driver that has a seed, and holds the evaluations of the checkpoint and the warm start."""
    clock = None if how.max_time is None else Clock(how.max_time, plan)
    warm = None if how.warm_start is None else read_warm_start(how.warm_start, plan)
    seed = int(np.random.default_rng().integers(2**53)) if plan.seed is None else plan.seed
    if how.checkpoint is not None:
        plan, table = open_checkpoint(how.checkpoint, plan, seed)
    else:
        plan = replace(plan, seed=seed) if plan.seed is None else plan
        table = EvaluationTable(plan.space.dimension)
    driver = Driver(plan, table, how.observer, simulator, clock)
    if warm is not None:
        driver.give(without(warm.rows, [table.rows(), *table.given_rows()], plan.space))
        table.warm_start, table.notes = warm.counts(), table.notes + warm.notes
    for note in table.notes:
        warnings.warn(note, stacklevel=1)
    return driver


def _finished(plan: Plan, simulator: Simulator, how: Execution) -> tuple[Driver, bool]:
    """The driver once it is done, and whether workers have repeated each other's draws."""
    workers, skips = _read_workers(how.workers), simulator.policy.on_error == "skip"
    watched = skips or how.progress or how.checkpoint is not None or how.max_time is not None
    if workers == 1 and not watched:
        return open_driver(plan, how, simulator).start(), False
    with ExitStack() as stack:
        driver = stack.enter_context(closing(open_driver(plan, how)))
        record = _with_progress_bar(driver, stack) if how.progress else driver.record
        if skips:
            record = stack.enter_context(probation(driver.plan, driver.table, record))
        if workers == 1:
            while calls := driver.take(1):
                record(calls[0][0], simulator.outputs(calls[0], driver.streams))
        elif not driver.done:
            from noisysimplex.optimize.engine.workers import Workers

            pool = stack.enter_context(Workers(workers, simulator, driver.streams))
            pool.serve(driver, record, ahead=not how.wait, timed=how.max_time is not None)
            return driver, pool.repeats.found
    return driver, False


def _read_workers(workers: Any) -> Any:
    """A number of processes, or an executor."""
    if hasattr(workers, "submit"):
        return workers
    if not checks.is_number(workers) or (workers < 1 and workers != -1):
        raise ValueError(f"workers must be at least 1, or -1, or an executor, not {workers!r}")
    if workers != 1:
        warn_of_idle_nodes()
    return usable_cores() if workers == -1 else checks.whole("workers", workers, 1)


def _with_progress_bar(driver: Driver, stack: ExitStack) -> Record:
    from tqdm.auto import tqdm

    resumed = driver.table.received
    bar = tqdm(total=driver.plan.budget, initial=resumed, unit=" evaluations", mininterval=0.5)
    stack.enter_context(bar)

    def record(index: int, outputs: list[float]) -> None:
        bar.update(len(outputs))
        driver.record(index, outputs)

    return record
