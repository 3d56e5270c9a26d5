"""Search, then score."""

from collections.abc import Callable
from functools import partial
from math import isfinite, nan
from pathlib import Path
from typing import Any

import numpy as np

from noisysimplex.optimize.engine import Plan, final_status, finished_driver
from noisysimplex.optimize.problem import Space, Vector
from noisysimplex.solvers.task import Task, solve
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.domain import space_of
from noisysimplex.study.run.objective import Objective, objective_for
from noisysimplex.study.run.scores import scores
from noisysimplex.study.run.trace import Trace

# The other kinds draw from one stream for the whole run, which a resumed run could not go on with.
_RESUMABLE = ("python", "command", "simopt", "example")


def run_seed(settings: dict[str, Any], replication: int) -> int:
    """No protocol or algorithm enters it, which pairs their runs."""
    return seed_from(settings["seed"], settings["function"], settings["noise"], replication)


def can_resume(settings: dict[str, Any]) -> bool:
    return settings["solver"]["kind"] == "method" and settings["problem"]["kind"] in _RESUMABLE


def execute(
    settings: dict[str, Any], replication: int, checkpoint: Path | None = None
) -> dict[str, Any]:
    """The result of a run, as plain JSON values with None for what is not finite.

    A run that `can_resume` may have a `checkpoint`, and then goes on where it was killed.
    """
    seed, problem = run_seed(settings, replication), settings["problem"]
    objective = objective_for(problem, settings["noise"], seed, replication)
    if problem["kind"] == "python":
        _seed_globals(seed)
    space = _space(settings, objective, seed)
    trace = Trace(space.start, keep_path=replication == 1 and space.dimension == 2)
    if settings["solver"]["kind"] == "method":
        answer, found = _by_method(settings, objective, space, seed, trace, checkpoint)
    else:
        answer, found = _by_solver(settings, objective, space, seed, trace)
    trace.note(found["outputs"], answer)
    if "named" in problem:
        found["named_answer"] = space.shown(answer)
    return _plain(
        found
        | scores(settings, objective, space.start, trace)
        | {"answer": answer.tolist(), "path": trace.path()}
    )


def _space(settings: dict[str, Any], objective: Objective, seed: int) -> Space:
    problem = settings["problem"]
    given = space_of(problem, objective.start)
    size = max(1.0, float(np.abs(given.start).max()))
    shift = np.random.default_rng(seed_from(seed, "start")).uniform(-1, 1, given.dimension)
    start = given.nearest(given.start + settings["perturb_start"] * size * shift)
    step = settings["step"]
    if step is None and settings["relative_step"]:
        step = settings["relative_step"] * size
    elif step is None and "named" not in problem:
        step = given.step
    return space_of(problem, start, step)


def _by_method(
    settings: dict[str, Any],
    objective: Objective,
    space: Space,
    seed: int,
    trace: Trace,
    checkpoint: Path | None,
) -> tuple[Vector, dict[str, Any]]:
    """What `minimize` does, without its history table, which would take a sixth of the time."""
    problem, solver = settings["problem"], settings["solver"]
    plan = Plan.checked(
        space,
        method=solver["target"],
        options=solver["options"],
        budget=settings["budget"],
        confirm=None if "limits" in problem else 0,  # its margin from a limit depends on these
        gain=False,
        seed=seed,
        noise_sd=settings["noise"] if settings["known_noise"] else None,
        crn=settings["crn"],
        maximize=problem["maximize"],
        vectorized=objective.vectorized,
        objective=objective.name,
        limits=problem.get("limits"),
    )
    simulator = objective.simulator(plan.crn)

    def observer(x: Vector, fun: float, nfev: int, nit: int) -> None:
        trace.note(nfev, x)

    driver = finished_driver(plan, simulator, checkpoint=checkpoint, observer=observer)
    answer = driver.answer_so_far()
    claim = {"claimed_feasible": bool(driver.result().feasible)} if plan.limits else {}
    return answer.x, claim | {
        "outputs": driver.history.spent,
        "iterations": answer.iterations,
        "stop_reason": final_status(answer.status, answer.estimate).name.lower(),
        "estimate": answer.estimate - objective.baseline,
        "loop_outputs": getattr(driver.method.search, "loop_outputs", None),
    }


def _by_solver(
    settings: dict[str, Any], objective: Objective, space: Space, seed: int, trace: Trace
) -> tuple[Vector, dict[str, Any]]:
    problem = settings["problem"]
    task = Task(
        space,
        objective.simulator(),
        budget=settings["budget"],
        seed=seed,
        crn=settings["crn"],
        sign=-1.0 if problem["maximize"] else 1.0,
        on_answer=trace.note,
        sampler=objective.sampler,
        limits=problem.get("limits"),
        simopt=problem["target"] if problem["kind"] == "simopt" else None,
    )
    solver = partial(_outside_solver(settings["solver"]), **settings["solver"]["options"])
    _seed_globals(seed)
    answer, reason = solve(solver, task)
    return answer, {
        "outputs": task.spent,
        "iterations": None,
        "stop_reason": reason,
        "estimate": nan,
    }


def _outside_solver(solver: dict[str, Any]) -> Callable[..., Any]:
    if solver["kind"] == "peer":
        from noisysimplex.solvers import load_peer

        return load_peer(solver["target"])
    from noisysimplex.problems.python_file import load

    return load(solver["target"])


def _seed_globals(seed: int) -> None:
    from noisysimplex.problems.python_file import seed_global_generators

    seed_global_generators(seed)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if isfinite(value) else None
    return value
