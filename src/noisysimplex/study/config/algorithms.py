"""An item of `algorithms`: a method of `minimize`, a peer, or the user's own solver."""

import inspect
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from noisysimplex.optimize import checks
from noisysimplex.optimize.methods import (
    METHODS,
    OTHER_SPELLINGS,
    RULES,
    VARIANTS,
    options_for,
    refuse_what_it_cannot_honour,
)
from noisysimplex.problems.python_file import load, source_files
from noisysimplex.solvers import LARGE_PACKAGES, PEERS, load_peer
from noisysimplex.store.grid import Algorithm, Function
from noisysimplex.study.config.names import FREE_TO_REUSE, built_in, spelled
from noisysimplex.study.config.protocols import checked_options
from noisysimplex.study.config.schema import AlgorithmItem
from noisysimplex.study.config.text import with_exponents_read
from noisysimplex.study.config.users_files import calling, existing_files
from noisysimplex.study.run.domain import space_of

ALGORITHMS = (*METHODS, *PEERS)


def resolve_algorithm(item: AlgorithmItem) -> tuple[Algorithm, list[Path]]:
    """The algorithm, and the user's files that it depends on."""
    given = item.model_dump(exclude_unset=True, exclude={"name", "base", "python", "files"})
    options = checked_options(given)
    changes = {key: value for key, value in (given | options).items() if value not in (None, {})}
    changes |= options
    if "arguments" in changes:
        changes["arguments"] = read_arguments(item.arguments)
    if item.python is not None:
        taken = spelled(item.name, set(ALGORITHMS) - FREE_TO_REUSE, OTHER_SPELLINGS)
        if item.base is not None or taken:
            raise ValueError("your own solver needs a name of its own, and has no base")
        algorithm = Algorithm(item.name, "python", item.python, changes)
        sources = source_files(item.python)
    else:
        name, base = built_in("algorithm", item.name, item.base, ALGORITHMS, None, OTHER_SPELLINGS)
        algorithm, sources = (
            Algorithm(name, "peer" if base in PEERS else "method", base, changes),
            [],
        )
    rules = rules_of(algorithm)
    _check_settings(algorithm, options | rules)
    for name, target in rules.items():
        sources += source_files(target)
        with calling(name, target):
            rule = load(target)
        try:
            options_for(algorithm.target, {name: rule})
        except ValueError as error:
            raise ValueError(str(error).removeprefix("options: ")) from None
    return algorithm, sources + existing_files(item.files)


def rules_of(algorithm: Algorithm) -> dict[str, str]:
    """The user's own rules for the sample size and for stopping, each as `file.py:function`."""
    return {name: algorithm.changes[name] for name in RULES if name in algorithm.changes}


def check_it_can_take(algorithm: Algorithm, function: Function) -> None:
    """A solver from outside keeps to constraints unawares, since its task moves each point."""
    problem, target = function.problem, algorithm.target
    limits = problem.get("limits", {})
    if algorithm.kind == "method" and problem.keys() & {"named", "limits", "constraints"}:
        refuse_what_it_cannot_honour(target, space_of(problem), limits)
    if algorithm.kind == "peer" and limits and not PEERS[target].takes_limits:
        able = ", ".join(name for name, peer in PEERS.items() if peer.takes_limits)
        raise ValueError(f"{target} cannot honour limits; the peers that can are {able}")
    if target == "FCSA" and not (problem["kind"] == "simopt" and limits and _as_in_simopt(problem)):
        raise ValueError("FCSA takes only SimOpt's own continuous problems with limits, unchanged")


def _as_in_simopt(problem: dict[str, Any]) -> bool:
    from noisysimplex.problems.simopt_problem import describe

    same_limits = problem["limits"] == describe(problem["target"]).get("limits")
    return same_limits and "constraints" not in problem and not any(problem["integrality"])


def read_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    """Mends `1e-4`, which YAML reads as text. Other text that looks like a number was quoted."""
    return dict(with_exponents_read(dict(sorted(arguments.items()))))


def require_peers_extra(library: str) -> None:
    if find_spec(library) is None:
        raise ValueError(
            f"needs the library {library}, from the extra 'peers': run `make peers-env`, or "
            "`pip install '.[peers]'` in noisysimplex's source"
        )


def _check_settings(algorithm: Algorithm, options: dict[str, Any]) -> None:
    arguments = algorithm.changes.get("arguments", {})
    if options and algorithm.target not in VARIANTS:
        raise ValueError(f"{next(iter(options))} is a setting of the simplex methods only")
    for key in ("confirm", "confidence"):
        if algorithm.kind != "method" and key in algorithm.changes:
            raise ValueError(f"{key} is a setting of auto and the simplex methods only")
    if algorithm.kind == "method" and arguments:
        raise ValueError(
            "arguments are for a peer or your own solver; put settings beside the name"
        )
    if algorithm.kind == "peer":
        peer = PEERS[algorithm.target]
        require_peers_extra(peer.library)
        for large in (peer.also_needs, "ax" if arguments.get("model_pick") else None):
            if large and find_spec(large) is None:
                package = LARGE_PACKAGES[large]
                raise ValueError(f"needs a large library besides: `pip install {package}`")
        accepted = list(inspect.signature(load_peer(algorithm.target)).parameters)[1:]
        for name in arguments.keys() - accepted:
            raise ValueError(checks.unknown("argument", name, accepted or ["(none)"]))
