"""Opens a checkpoint for a plan: checks that the two agree, and reads the history."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from noisysimplex.optimize.checkpoint.file import CheckpointFile
from noisysimplex.optimize.checkpoint.reading import Content, Refusal, header, read_entries
from noisysimplex.optimize.history import History
from noisysimplex.optimize.methods.registry import AUTO
from noisysimplex.optimize.plan import Plan
from noisysimplex.optimize.space import Space

Opened = tuple[CheckpointFile, Plan, History, list[dict[str, Any]]]
_MAY_CHANGE = {"budget", "confirm", "at_start"}
_ADDED: dict[str, Any] = {"objective": None, "limits": {}, "extra": {}}  # since version 1


def open_checkpoint(path: str | Path, plan: Plan, new_seed: int | None) -> Opened:
    """The file, the plan with its seed, the history, and the method's snapshots."""
    file = CheckpointFile(path)
    try:
        if (content := file.read()).settings:
            return _resumed(file, content, plan)
        plan = replace(plan, seed=new_seed)
        file.append(header(plan.described()))
        return file, plan, History(plan.space.dimension), []
    except Refusal as reason:
        raise file.refusal(reason) from None
    except BaseException:
        file.close()
        raise


def _resumed(file: CheckpointFile, content: Content, plan: Plan) -> Opened:
    settings, entries = content.settings, content.entries
    plan = replace(plan, seed=settings["seed"]) if plan.seed is None else plan
    as_stored = _with_stored_scale(plan, settings)
    if changes := _changes(settings, json.loads(json.dumps(as_stored.described()))):
        raise Refusal(
            f"was made with other settings ({changes}). To use its outputs all the same, give it "
            "as the warm start"
        )
    plan = plan if plan.method == AUTO else as_stored  # a simplex must retrace its steps
    if content.version == 1:
        from noisysimplex.optimize.checkpoint.version_1 import migrated

        entries = migrated(content, plan)
        file.replacement = [header(settings), *entries]
    reader = read_entries(settings, entries, plan.budget)
    if plan.budget != reader.budget:
        if plan.budget < reader.history.spent:
            raise Refusal(
                f"has spent {reader.history.spent} outputs, which is more than the budget "
                f"(budget was {reader.budget}, now {plan.budget})"
            )
        file.preamble = [{"budget": plan.budget}]
    return file, plan, reader.history, reader.snapshots


def _with_stored_scale(plan: Plan, settings: dict[str, Any]) -> Plan:
    """Version 0.1 took bounds such as 1e20 at their word, and its first step from them."""
    space = plan.space
    if settings["x0"] != space.start.tolist():
        return plan
    lower, upper = np.array(settings["bounds"], dtype=float).T
    lower, upper = np.fmax(lower, -np.inf), np.fmin(upper, np.inf)
    step = np.array(settings["step"])
    with np.errstate(over="ignore"):
        by_range = step == (upper - lower) / 4
    now = Space.checked(space.start, None, settings["bounds"], space.integer)
    return replace(
        plan,
        space=replace(
            space,
            step=np.where(by_range & (now.step == space.step), step, space.step),
            lower=np.where(now.lower == space.lower, lower, space.lower),
            upper=np.where(now.upper == space.upper, upper, space.upper),
        ),
    )


def _changes(old: dict[str, Any], new: dict[str, Any]) -> str:
    """A setting that a release did not store had its default, and some options are stored only
    if they differ from theirs.
    """
    options = dict.fromkeys(old["options"] | new["options"], "the default")
    old, new = _ADDED | old, {name: new[name] for name in new.keys() - _MAY_CHANGE}
    options |= dict.fromkeys(old["extra"] | new["extra"])
    old, new = (options | each["options"] | each["extra"] | each for each in (old, new))
    compared = old.keys() & new.keys() - {"options", "extra"}
    changed = sorted(name for name in compared if old[name] != new[name])
    return ", ".join(f"{name} was {old[name]!r}, now {new[name]!r}" for name in changed)
