"""A checkpoint's settings: the plan that they describe, and whether another plan may resume it."""

import json
from dataclasses import fields, replace
from math import exp, inf, log
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize.engine import release_0_1
from noisysimplex.optimize.engine.checkpoint_format import Refusal
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem import Candidates, Choice, Integer, Real, Space, Variables
from noisysimplex.optimize.problem.labels import digest, label, look_alikes
from noisysimplex.optimize.problem.variables import Variable, typed

Settings: TypeAlias = dict[str, Any]
_MAY_CHANGE = {"budget", "confirm", "at_start", "identities"}
_NAMES = "Give each a name: a repr of its own, or a text in its place"


def settings_of(plan: Plan) -> Settings:
    """The plan as JSON values, with the identity of each choice or candidate."""
    return dict(json.loads(json.dumps(plan.described() | {"identities": plan.space.identities()})))


def plan_of(settings: Settings) -> Plan:
    """The stored plan. Its choices and candidates are labels, and its rules are names."""
    known = {field.name for field in fields(Plan)}
    stored = {name: value for name, value in settings.items() if name in known}
    limits: Any = {name: tuple(ends) for name, ends in settings.get("limits", {}).items()}
    return replace(Plan(space_of(settings), **stored), limits=limits)


def space_of(settings: Settings) -> Space:
    """The stored variables, without the constraints, whose functions cannot be stored."""
    extra, identities = settings.get("extra", {}), settings.get("identities", {})
    start, step = np.array(settings["x0"], float), np.array(settings["step"], float)
    lower, upper = np.array(settings["bounds"], dtype=float).T
    box = start, step, np.fmax(lower, -inf), np.fmin(upper, inf), np.array(settings["integrality"])
    if "candidates" in extra:
        return Candidates(*box, listed=tuple(identities.get("candidate", range(int(upper[0]) + 1))))
    if "variables" not in extra:
        return Space(*box)
    each = zip(extra["variables"], *(array.tolist() for array in box), strict=True)
    named = Variables(
        {
            name: _variable(scale, identities.get(name), (low, high, at), whole)
            for (name, scale), at, _, low, high, whole in each
        }
    )
    logs = named.log_integer if named.log_integer.any() else None
    return Space(*box, named.choice, named, log_integer=logs)


def _variable(scale: Any, identities: Any, coordinates: Any, whole: bool) -> Variable:
    """A variable from `Variables.described`, and the coordinates of its ends and its start."""
    if isinstance(scale, list) or (isinstance(scale, dict) and "ordered" in scale):
        labels = identities or (scale if isinstance(scale, list) else scale["ordered"])
        # Objects that share a label are told apart by their positions.
        labels = [f"{v} #{at}" if labels.count(v) > 1 else v for at, v in enumerate(labels)]
        return Choice(labels, labels[int(coordinates[2])], isinstance(scale, dict))
    if isinstance(scale, dict):
        kind: Any = Integer if scale["integer"] else Real
        grid = kind(scale["low"], None, scale["low"], step=scale["step"])
        low, high, start = (at if at == inf else grid._value(at) for at in coordinates)
        return kind(low, high, start, step=scale["step"])
    if scale == "log":
        low, high, start = map(_antilogarithm, coordinates)
        return Real(low, high, start, log=True)
    if scale == "log integer":
        low, high, start = np.rint(np.exp(coordinates)).tolist()
        return Integer(low, high, start, log=True)
    return (Integer if whole else Real)(*coordinates)


def _antilogarithm(coordinate: float) -> float:
    """The roundest number with this logarithm, which is what the user wrote."""
    short = float(f"{exp(coordinate):.14g}")
    return short if log(short) == coordinate else exp(coordinate)


def resumable(plan: Plan, stored: Settings) -> tuple[Plan, list[str]]:
    """The plan as it goes on from these settings, and what had to be assumed. Else `Refusal`."""
    plan = replace(plan, seed=stored["seed"]) if plan.seed is None else plan
    as_stored = release_0_1.with_stored_scale(plan, stored)
    new = settings_of(as_stored)
    old, assumed = _with_todays_names(release_0_1.ADDED_SINCE | stored, new, plan.space)
    if changes := _changes(old, new) or _other_objects(old, new):
        warm = ". To use its evaluations all the same, give it as the warm start"
        raise Refusal(
            f"was made with other settings ({changes})" + warm * (plan.method != "select")
        )
    if unknown := unknowable(new):
        raise Refusal(f"cannot be resumed, since {unknown}")
    if "identities" not in old and _labels(plan.space) != new["identities"]:
        assumed.append(
            "knows its objects by their class alone. They were taken to be the same objects as "
            "now, in the same order"
        )
    plan = plan if plan.method == "auto" else as_stored  # a simplex must retrace its steps
    return replace(plan, limits={name: plan.limits[name] for name in old["limits"]}), assumed


def unknowable(settings: Settings) -> str:
    """Why these settings could not be told from others with the objects in another order."""
    for name, identities in settings["identities"].items():
        if pair := look_alikes(identities):
            what = "candidates" if settings["method"] == "select" else f"choices of {name!r}"
            return f"the {what} at {pair[0]} and {pair[1]} cannot be told apart. {_NAMES}"
    return ""


def _labels(space: Space) -> Any:
    return json.loads(json.dumps({name: label(each) for name, each in space.objects().items()}))


def _with_todays_names(old: Settings, new: Settings, space: Space) -> tuple[Settings, list[str]]:
    """The old settings, with the new ones' words where they may mean the same."""
    extra, assumed = dict(old["extra"]), []
    then, now = extra.get("variables"), new["extra"].get("variables")
    if (then is None) != (now is None) and all(scale == "linear" for _, scale in then or now):
        names = ", ".join(name for name, _ in then or now)
        has = "no names for its variables. They were taken to be" if now else "the variables"
        assumed.append(f"has {has} {names}" + (", in this order" if now else ", taken in order"))
        extra["variables"] = now
    elif "identities" not in old and _was_text(extra, new["extra"], space):
        assumed.append(
            "has text where there are now numbers or True and False. They were taken to be the "
            "same values, though a function was then given the text"
        )
        extra |= {key: new["extra"][key] for key in ("variables", "candidates") if key in extra}
    return old | {"extra": extra}, assumed


def _was_text(old: Settings, new: Settings, space: Space) -> bool:
    """Whether they differ only in values such as `False`, which release 0.2.0 left as text."""
    if isinstance(space, Candidates) and old.get("candidates") != new["candidates"]:
        rows = [label(row) for row in space.listed if isinstance(row, dict)]
        return any(
            old.get("candidates")
            == digest(
                [{k: spelt(str(v)) if type(v) is bool else v for k, v in r.items()} for r in rows]
            )
            for spelt in (str, str.lower, str.upper)
        )
    then = old.get("variables", [])
    retyped = [[name, typed(scale) if type(scale) is list else scale] for name, scale in then]
    return bool(then != retyped == new.get("variables"))


def _changes(old: Settings, new: Settings) -> str:
    """The settings that differ, in words. One that is not stored counts as having its default."""
    options = dict.fromkeys(old["options"] | new["options"], "the default")
    new = {name: new[name] for name in new.keys() - _MAY_CHANGE}
    options |= dict.fromkeys(old["extra"] | new["extra"])
    old, new = (options | each["options"] | each["extra"] | each for each in (old, new))
    compared = old.keys() & new.keys() - {"options", "extra"}
    changed = sorted(name for name in compared if old[name] != new[name])
    if changed == ["candidates"] and "identities" in old:
        return ""  # `_other_objects` can name the one that differs
    return ", ".join(f"{name} was {old[name]!r}, now {new[name]!r}" for name in changed)


def _other_objects(old: Settings, new: Settings) -> str:
    """The first choice or candidate whose content differs, in words."""
    for name, then in old.get("identities", {}).items():
        now = new["identities"][name]
        for at, (was, has) in enumerate(zip(then, now, strict=True)):
            if was != has:
                moved = "; only the order differs" * (
                    sorted(map(digest, then)) == sorted(map(digest, now))
                )
                what = "the candidate" if new["method"] == "select" else f"the choice of {name!r}"
                return f"{what} at {at} was {was!r}, now {has!r}{moved}"
    return ""
