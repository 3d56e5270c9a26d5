"""The parts of the package that a run can use, and the logic of each.

A part is all that its entry points use, wherever that lies. The part `run` is all else that
`execute` uses, so code that no entry point claims counts for every run.
"""

import json
import uuid
from contextlib import suppress
from functools import cache
from typing import Any

from noisysimplex.optimize.methods import AUTO
from noisysimplex.problems.catalog import EXAMPLES
from noisysimplex.problems.functions import PAPER_FUNCTIONS
from noisysimplex.problems.suite_held_out import HELD_OUT_FUNCTIONS
from noisysimplex.problems.suite_tuning import TUNING_FUNCTIONS
from noisysimplex.solvers import PEERS
from noisysimplex.study.logic import WHOLE_MODULE, Name, Package
from noisysimplex.study.run.execute import execute
from noisysimplex.study.source import PACKAGE, source_hash

# Records hold the names of their parts, so a part is never renamed.
ENTRY_POINTS = {
    "simplex": ("SimplexSearch",),
    "auto": ("AutoSearch",),
    "select": ("Allocation",),  # no run uses it
    "task": ("Task", "solve"),
    "paper functions": ("PAPER_FUNCTIONS",),
    "tuning functions": ("TUNING_FUNCTIONS",),
    "held-out functions": ("HELD_OUT_FUNCTIONS",),
    "benchmark": ("BENCHMARKS",),
    "simopt": ("simulator", "sampler"),
    "python": ("PythonSimulator",),
    "command": ("Program",),
}
_SUITES = {
    "paper functions": PAPER_FUNCTIONS,
    "tuning functions": TUNING_FUNCTIONS,
    "held-out functions": HELD_OUT_FUNCTIONS,
}


def parts_of(settings: dict[str, Any]) -> list[str]:
    """The parts that a run with these settings uses."""
    return ["run", *_of_solver(settings["solver"]), *_of_problem(settings["problem"])]


def _of_solver(solver: dict[str, Any]) -> list[str]:
    if solver["kind"] == "method":
        return ["auto" if solver["target"] == AUTO else "simplex"]
    return ["task", solver["target"]] if solver["kind"] == "peer" else ["task"]


def _of_problem(problem: dict[str, Any]) -> list[str]:
    kind, target = problem["kind"], problem["target"]
    if kind == "test":
        return [part for part, functions in _SUITES.items() if target in functions]
    return [target] if kind == "example" else [kind] if kind in ENTRY_POINTS else []


def definitions_by_part(package: Package) -> dict[str, set[Name]]:
    entry_points = {name for names in ENTRY_POINTS.values() for name in names}
    run = package.reach([(execute.__module__, execute.__name__)], stop_at=entry_points)
    roots = {part: [s for s in run.stops if s[1] in names] for part, names in ENTRY_POINTS.items()}
    # These are imported by their names in a config, which no reading of the code can follow.
    roots |= {n: [(f"noisysimplex.problems.examples.{n}", WHOLE_MODULE)] for n in EXAMPLES}
    for name, peer in PEERS.items():
        module, _, function = peer.solver.partition(":")
        roots[name] = [(f"noisysimplex.solvers.{module}", function)]
    return {"run": run.definitions} | {p: package.reach(r).definitions for p, r in roots.items()}


@cache
def logic_by_part() -> dict[str, str]:
    """Parsing the package takes half a second, so the hashes are cached beside its bytecode."""
    cached = PACKAGE / "__pycache__/logic.json"
    with suppress(OSError, ValueError, KeyError):
        return dict(json.loads(cached.read_bytes())[source_hash()])
    package = Package(PACKAGE)
    found = {part: package.logic(used)[:16] for part, used in definitions_by_part(package).items()}
    with suppress(OSError):
        cached.parent.mkdir(exist_ok=True)
        (unfinished := cached.with_name(uuid.uuid4().hex)).write_text(
            json.dumps({source_hash(): found})
        )
        unfinished.replace(cached)
    return found
