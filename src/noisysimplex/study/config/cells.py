"""The settings of each cell, from those of its protocol, algorithm and function."""

import json
from itertools import groupby, product
from typing import Any

from noisysimplex.optimize.methods import OPTION_TYPES, VARIANTS, options_for
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Algorithm, Cell, Function, Protocol, Shared
from noisysimplex.study.config.algorithms import rules_of

# They choose a run's step and budget or score its answer afterwards, and are not its problem.
_NOT_IN_A_RUN = ("step", "budget", "default_budget", "optimum")


def cells_of(
    seed: int, protocols: list[Protocol], algorithms: list[Algorithm], functions: list[Function]
) -> list[Cell]:
    """Every cell, as yet without the hashes of its code."""
    return [
        _cell(seed, protocol, algorithm, function, noise)
        for protocol, algorithm, function in product(protocols, algorithms, functions)
        for noise in function.noise
    ]


def without_repeats(cells: list[Cell]) -> tuple[list[Cell], Shared]:
    """Leaves out an algorithm's cells where an earlier protocol gives it the same settings."""
    kept: list[Cell] = []
    shared: Shared = {}
    holders: dict[tuple[str, str], str] = {}
    for (protocol, algorithm), group in groupby(cells, lambda c: (c.protocol, c.algorithm)):
        own = list(group)
        settings = json.dumps([cell.settings for cell in own], sort_keys=True)
        if (holder := holders.setdefault((algorithm, settings), protocol)) == protocol:
            kept += own
        else:
            shared.setdefault(protocol, {})[algorithm] = holder
    return kept, shared


def _cell(
    seed: int,
    protocol: Protocol,
    algorithm: Algorithm,
    function: Function,
    noise: float,
) -> Cell:
    """Its settings hold only what can change its runs, so nothing else makes them stale."""
    chosen, given = protocol.settings | algorithm.changes, function.problem
    problem = {key: value for key, value in given.items() if key not in _NOT_IN_A_RUN}
    solver = {"kind": algorithm.kind, "target": algorithm.target}
    step = algorithm.changes.get("step") or given["step"] or chosen["step"]
    settings = {
        "seed": seed,
        "function": function.name,
        "noise": noise,
        "problem": problem,
        "solver": solver | {"options": _options(algorithm, chosen)},
        "budget": given["budget"] or chosen["budget"] or given["default_budget"],
        "step": step,
        "relative_step": None if step else chosen["relative_step"],
        "perturb_start": chosen["perturb_start"],
        "known_noise": chosen["known_noise"]
        and problem["noise_model"] in ("normal", "heavy_tailed"),
        # Added noise would cancel between points, so these kinds never share it.
        "crn": chosen["crn"] and problem["kind"] not in ("test", "benchmark"),
    }
    if (confirm := chosen.get("confirm")) is not None:
        settings["confirm"] = confirm
        if confirm != "default" and confirm > (budget := settings["budget"]):
            raise StudyError(
                f"algorithms: {algorithm.name}, on {function.name}: confirm ({confirm}) is part of "
                f"the budget ({budget}) and cannot pass it"
            )
    if "confidence" in chosen and "limits" in problem:
        settings["confidence"] = chosen["confidence"]
    as_stored = json.loads(json.dumps(settings))
    return Cell(protocol.name, algorithm.name, function.name, noise, as_stored)


def _options(algorithm: Algorithm, chosen: dict[str, Any]) -> dict[str, Any]:
    if algorithm.kind == "method" and algorithm.target in VARIANTS:
        options, rules = {key: chosen[key] for key in OPTION_TYPES}, rules_of(algorithm)
        # Any function shows which settings a rule replaces, so the user's need not be loaded.
        return options_for(algorithm.target, options | dict.fromkeys(rules, lambda *_: 1)) | rules
    return dict(algorithm.changes.get("arguments", {}))
