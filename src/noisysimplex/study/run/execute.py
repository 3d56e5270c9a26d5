"""Search, then score."""

from collections.abc import Callable
from functools import partial
from math import isfinite, nan
from pathlib import Path
from typing import Any

import numpy as np

from noisysimplex.optimize.engine import Plan, run_search
from noisysimplex.optimize.methods import RULES
from noisysimplex.optimize.problem import Space, Vector
from noisysimplex.problems.python_file import load, seed_global_generators
from noisysimplex.solvers.task import Task, solve
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.domain import space_of
from noisysimplex.study.run.objective import Objective, objective_for
from noisysimplex.study.run.scores import Sharing, scores
from noisysimplex.study.run.tally import TalliedSimulator
from noisysimplex.study.run.trace import Trace

# The other kinds draw from one stream for the whole run, which a resumed run could not go on with.
_RESUMABLE = ("python", "command", "simopt", "example")


def run_seed(settings: dict[str, Any], replication: int) -> int:
    """No protocol or algorithm enters it, which pairs their runs."""
    return seed_from(settings["seed"], settings["function"], settings["noise"], replication)


def can_resume(settings: dict[str, Any]) -> bool:
    return settings["solver"]["kind"] == "method" and settings["problem"]["kind"] in _RESUMABLE


def execute(
    settings: dict[str, Any],
    replication: int,
    checkpoint: Path | None = None,
    shared: Sharing | None = None,
    folders: Path | None = None,
) -> dict[str, Any]:
    """The result of a run, as plain JSON values with None for what is not finite.

    A run that `can_resume` may have a `checkpoint`, and then goes on where it was killed.
    `shared` can spare it the post-replications of its start. Below `folders`, a program keeps the
    folders of its failed calls.
    """
    seed, problem = run_seed(settings, replication), settings["problem"]
    objective = objective_for(problem, settings["noise"], seed, replication, folders)
    if problem["kind"] == "python":
        seed_global_generators(seed)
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
        | scores(settings, objective, space.start, trace, found["outputs"], shared, folders)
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
    problem, solver = settings["problem"], settings["solver"]
    plan = Plan.checked(
        space,
        method=solver["target"],
        options=_with_rules(solver["options"], seed),
        budget=settings["budget"],
        **_confirmation(settings),
        confidence=settings.get("confidence"),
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

    found = run_search(plan, simulator, checkpoint=checkpoint, observer=observer)
    claim = {} if found.feasible is None else {"claimed_feasible": found.feasible}
    return found.x, claim | {
        "outputs": found.evaluations,
        "iterations": found.iterations,
        "stop_reason": found.status.name.lower(),
        "estimate": found.estimate - objective.baseline,
        "loop_outputs": found.loop_evaluations,
        **_failures(found.failures, found.first_error),
    }


def _failures(count: int, first_error: str | None) -> dict[str, Any]:
    return {"failures": count} | ({"first_error": first_error} if first_error else {})


def _confirmation(settings: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `minimize` that keep evaluations back from the search."""
    if (given := settings.get("confirm")) is not None:
        return {"confirm": None if given == "default" else given, "gain": None}
    # The study scores the answer itself. But the search's margin from a limit depends on `confirm`.
    return {"confirm": None if "limits" in settings["problem"] else 0, "gain": False}


def _with_rules(options: dict[str, Any], seed: int) -> dict[str, Any]:
    """The options, with each of the user's rules loaded from its file."""
    if not (rules := [name for name in RULES if name in options]):
        return options
    seed_global_generators(seed)  # a rule may draw from them
    return options | {name: load(options[name]) for name in rules}


def _by_solver(
    settings: dict[str, Any], objective: Objective, space: Space, seed: int, trace: Trace
) -> tuple[Vector, dict[str, Any]]:
    problem = settings["problem"]
    simulator = TalliedSimulator(crn=False, **objective.arguments)
    task = Task(
        space,
        simulator,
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
    seed_global_generators(seed)
    answer, reason = solve(solver, task)
    simulator.require_that_it_worked()
    return answer, {
        "outputs": task.spent,
        "iterations": None,
        "stop_reason": reason,
        "estimate": nan,
        **_failures(simulator.failures, simulator.first_error),
    }


def _outside_solver(solver: dict[str, Any]) -> Callable[..., Any]:
    if solver["kind"] == "peer":
        from noisysimplex.solvers import load_peer

        return load_peer(solver["target"])
    return load(solver["target"])


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if isfinite(value) else None
    return value
