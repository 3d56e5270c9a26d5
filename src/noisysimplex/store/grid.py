"""A resolved study: its axes in a fixed order, and the full settings of each cell."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Literal, TypeAlias

from noisysimplex.store import files

VERSION = 3  # 1 has no `shared`, and 2 has no `pairs` or what follows it
NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,59}"
LABELS = ("protocol", "algorithm", "function", "noise")
# Kinds of problem that are models of something, as opposed to tests of a solver.
USERS = ("python", "command")
SIMULATORS = (*USERS, "example", "simopt")

# By protocol and algorithm: the earlier protocol whose runs of that algorithm stand for its own.
Shared: TypeAlias = dict[str, dict[str, str]]
Pair: TypeAlias = tuple[str, str]  # the algorithms in a ratio: its numerator and its denominator


@dataclass(frozen=True)
class Protocol:
    name: str
    base: str
    settings: dict[str, Any]  # every one, defaults included
    changes: dict[str, Any]  # those that differ from the base


@dataclass(frozen=True)
class Algorithm:
    name: str
    kind: Literal["method", "peer", "python"]
    target: str  # a method of `minimize`, a peer, or `file.py:function`
    changes: dict[str, Any]  # its own settings; empty if it is the built-in as it comes


@dataclass(frozen=True)
class Function:
    name: str
    group: str | None
    noise: list[float]
    problem: dict[str, Any]  # see `config.functions`

    @property
    def dimension(self) -> int:
        return len(self.problem["start"])


@dataclass(frozen=True)
class Cell:
    protocol: str
    algorithm: str
    function: str
    noise: float
    settings: dict[str, Any]  # with a replication's number, all that decides a run

    @cached_property
    def key(self) -> str:
        return f"{self.protocol}/{self.algorithm}/{self.function}/{noise_label(self.noise)}"

    def record_name(self, replication: int) -> str:
        return f"{files.RECORDS}/{self.key}/{replication}.json"


@dataclass(frozen=True)
class Study:
    seed: int
    replications: int
    protocols: list[Protocol]
    algorithms: list[Algorithm]
    functions: list[Function]
    cells: list[Cell]  # those that are run, so none that is shared
    shared: Shared = field(default_factory=dict)
    # These three change no run. None leaves the choice to the analysis.
    pairs: list[Pair] | None = None
    paper: bool | None = None  # whether the report is about the 2013 paper
    figure_algorithms: list[str] = field(default_factory=list)  # empty for all
    kept: list[dict[str, Any]] = field(default_factory=list)  # other code whose runs count

    def holder(self, protocol: str, algorithm: str) -> str:
        """The protocol under which these runs are stored."""
        return self.shared.get(protocol, {}).get(algorithm, protocol)

    @property
    def size(self) -> int:
        return len(self.cells) * self.replications

    @property
    def simulators(self) -> list[Function]:
        return [function for function in self.functions if function.problem["kind"] in SIMULATORS]

    def runs(self) -> Iterator[tuple[Cell, int]]:
        """Every run, in the order of `runs.csv`."""
        return ((cell, r) for cell in self.cells for r in range(1, self.replications + 1))

    def run_numbered(self, number: int) -> tuple[Cell, int]:
        """From 0, a replication at a time, so that a range of numbers mixes cheap and dear runs."""
        replication, cell = divmod(number, len(self.cells))
        return self.cells[cell], replication + 1

    def to_json(self) -> str:
        return json.dumps(files.with_format("study", VERSION, asdict(self))) + "\n"

    @classmethod
    def read(cls, outdir: Path) -> "Study":
        path = outdir / files.STUDY
        stored = files.read_format(path, "study", VERSION)
        try:
            study = cls(
                int(stored["seed"]),
                int(stored["replications"]),
                [Protocol(**item) for item in stored["protocols"]],
                [Algorithm(**item) for item in stored["algorithms"]],
                [Function(**item) for item in stored["functions"]],
                [Cell(**item) for item in stored["cells"]],
                {name: dict(holders) for name, holders in dict(stored.get("shared", {})).items()},
                None if stored.get("pairs") is None else [(a, b) for a, b in stored["pairs"]],
                stored.get("paper"),
                list(stored.get("figure_algorithms", [])),
                list(stored.get("kept", [])),
            )
            parts = [part for cell in study.cells for part in cell.key.split("/", 3)]
            named = {*study.figure_algorithms, *chain(*study.pairs or [])}
            if unknown := named - {algorithm.name for algorithm in study.algorithms}:
                raise ValueError(f"it has no algorithm {unknown.pop()!r}")
        except (KeyError, TypeError, ValueError) as error:
            raise files.StudyError(f"{path} is damaged ({error})") from None
        if not all(re.fullmatch(NAME_PATTERN, part) for part in parts):
            raise files.StudyError(f"{path} holds a name that a study cannot have")
        return study


def noise_label(noise: float) -> str:
    return repr(float(noise)).removesuffix(".0")
