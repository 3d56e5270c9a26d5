"""The paper's Tables 1 and 2, and which cells of a study they apply to."""

import csv
from functools import cache
from importlib.resources import files
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noisysimplex.optimize.methods import VARIANTS
from noisysimplex.paper.design import design, readings
from noisysimplex.paper.protocols import PAPER_PROTOCOLS
from noisysimplex.problems.functions import MINIMUM, PAPER_FUNCTIONS
from noisysimplex.store.grid import Algorithm, Function, Pair, Protocol, Study

FUNCTIONS = tuple(PAPER_FUNCTIONS)
NOISE = (0.75, 1.0, 1.25)
# In the order of the paper's tables, which leave out ANSM and ANSMN.
ALGORITHMS = (
    *("NM", "RS9", "NMSM", "NMSM+RS9", "NMSMN", "NMSMN+RS9"),
    *("ANRS9", "ANSM+RS9", "ANSMN+RS9"),
)
PAIRS = {name: [tuple(pair) for pair in pairs] for name, pairs in design()["pairs"].items()}

Key = tuple[str, str, float]  # algorithm, function, noise
Places = dict[Key, tuple[int, int]]
CELLS: list[Key] = list(product(ALGORITHMS, FUNCTIONS, NOISE))


class Published(NamedTuple):
    L: float
    D_bar: float

    def measure(self, name: str) -> float:
        """Table 1 is read as log10: under ln, many of its searches end inside the first simplex."""
        return {"L": self.L, "L10": self.L, "outputs": 10**self.L}.get(name, self.D_bar)


@cache
def published() -> dict[Key, Published]:
    lines = files(__package__).joinpath("published.csv").read_text("utf-8").splitlines()
    rows = csv.reader(line for line in lines if not line.startswith(("#", "algorithm")))
    return {(a, f, float(noise)): Published(float(L), float(D)) for a, f, noise, L, D in rows}


def counterparts(study: Study, protocol: Protocol) -> Places:
    """The published cells that this protocol reruns, with their algorithm's and problem's index."""
    if protocol.base not in PAPER_PROTOCOLS or protocol.settings["perturb_start"]:
        return {}
    problems = [(f, noise) for f in study.functions for noise in f.noise]
    return {
        key: (a, p)
        for p, (function, noise) in enumerate(problems)
        if is_papers_function(function)
        for a, algorithm in enumerate(study.algorithms)
        if is_built_in(algorithm) and (key := (algorithm.name, function.name, noise)) in published()
    }


def published_logs(study: Study, protocol: Protocol) -> dict[str, NDArray[np.float64]]:
    """By measure, the logarithm of the paper's value for each algorithm and problem, or NaN."""
    shape = len(study.algorithms), sum(len(function.noise) for function in study.functions)
    logs = {name: np.full(shape, np.nan) for name in ("L", "outputs", "D_bar", "D_bar_estimated")}
    for key, place in counterparts(study, protocol).items():
        for name, values in logs.items():
            values[place] = np.log(published()[key].measure(name))
    return logs


def features(study: Study) -> dict[Pair, str]:
    """The paper's pairs that the study has unchanged, each with the feature that it tests."""
    built_in = {algorithm.name for algorithm in study.algorithms if is_built_in(algorithm)}
    return {
        pair: feature
        for feature, pairs in PAIRS.items()
        for pair in pairs
        if built_in.issuperset(pair)
    }


def reruns_the_paper(study: Study) -> bool:
    return any(counterparts(study, protocol) for protocol in study.protocols)


def is_about_the_paper(study: Study) -> bool:
    """Whether the report asks if the paper holds. Unless the config's `paper` says, it does so for
    a study of the readings, and for one that brings no algorithm, function or pair of its own.
    """
    if study.paper is not None:
        return study.paper
    nothing_else = (
        study.pairs is None
        and all(is_built_in(a) and a.target in VARIANTS for a in study.algorithms)
        and all(map(is_papers_function, study.functions))
    )
    return reruns_the_paper(study) and (nothing_else or any(map(is_reading, study.protocols)))


def is_reading(protocol: Protocol) -> bool:
    return protocol.name in readings() and protocol.base == "literal"


def is_built_in(algorithm: Algorithm) -> bool:
    return (
        algorithm.kind == "method" and algorithm.name == algorithm.target and not algorithm.changes
    )


def is_papers_function(function: Function) -> bool:
    if function.name not in PAPER_FUNCTIONS:
        return False
    as_in_the_paper = {
        "kind": "test",
        "target": function.name,
        "start": PAPER_FUNCTIONS[function.name].start(2),
        "bounds": [[None, None]] * 2,
        "integrality": [False] * 2,
        "noise_model": "normal",
        "optimum": MINIMUM,
        "step": None,
        "budget": None,
    }
    return all(function.problem[key] == value for key, value in as_in_the_paper.items())
