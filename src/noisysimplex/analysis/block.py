"""One protocol's runs as arrays, with the axes algorithm, problem and replication."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noisysimplex.analysis.intervals import Array, mean_and_interval
from noisysimplex.analysis.measures import Traces, error
from noisysimplex.analysis.medians import Medians
from noisysimplex.analysis.resampling import jackknifed_means
from noisysimplex.optimize.methods import VARIANTS
from noisysimplex.store import files
from noisysimplex.store.grid import LABELS, Function, Protocol, Study
from noisysimplex.store.seeds import seed_from

OVERALL = "all"
# In a ranking, errors are held between these, so that neither an exact hit nor a failed run
# outweighs every other problem. The floor is lower where the start's error is below 1.
ERROR_FLOOR = 1e-4
ERROR_CEILING = 1e12
# Each of a cell's means, and the column of the runs that it is the mean of.
MEANS = {
    "L": "L",
    "L10": "L10",
    "D_bar": "D",
    "D_bar_estimated": "D_estimated",
    "L_without_loops": "L_without_loops",
}
# The measures that are geometric means of evaluations, and the mean that is the logarithm of each.
GEOMETRIC_MEANS = {"outputs": "L", "outputs_without_loops": "L_without_loops"}
WITHOUT_LOOPS = "_without_loops"  # ends the name of a measure that leaves them out
# The measures of which ratios are taken.
MEASURES = (
    *("L", "outputs", "D_bar", "D_bar_estimated"),
    *("L_without_loops", "outputs_without_loops"),
)
# A mean without one replication counts as at least this share of the whole mean, since the
# jackknife takes its logarithm, and it is 0 if all the other runs hit the optimum.
_LEAST_SHARE = 1e-4

Row = dict[str, Any]


class Problem(NamedTuple):
    function: Function
    noise: float

    @property
    def labels(self) -> Row:
        return {"function": self.function.name, "noise": repr(float(self.noise))}

    @property
    def traits(self) -> Row:
        return {"dimension": self.function.dimension, "group": self.function.group}

    def level(self, by: str) -> Any:
        """Its `dimension`, `group` or added `noise`. None if it has no group, or its own noise."""
        if by == "noise":
            return float(self.noise) if self.function.problem["noise_model"] else None
        return self.traits[by]


@dataclass(frozen=True)
class Block:
    study: Study
    protocol: Protocol
    rows: NDArray[np.int_]  # of this protocol's runs, in the two below
    runs: pd.DataFrame
    traces: Traces

    @cached_property
    def algorithms(self) -> list[str]:
        return [algorithm.name for algorithm in self.study.algorithms]

    @cached_property
    def problems(self) -> list[Problem]:
        return [Problem(f, noise) for f in self.study.functions for noise in f.noise]

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """The problems in all, and in each group of functions."""
        groups = {OVERALL: list(range(len(self.problems)))}
        for index, problem in enumerate(self.problems):
            if problem.function.group is not None:
                groups.setdefault(problem.function.group, []).append(index)
        return groups

    @cached_property
    def slices(self) -> dict[tuple[str, str], list[int]]:
        """The problems of each dimension, noise level and group that has only some of them."""
        found = {}
        for by in ("dimension", "noise", "group"):
            levels = [problem.level(by) for problem in self.problems]
            for level in sorted(set(levels) - {None}):
                if levels.count(level) < len(levels):
                    found[by, str(level)] = [p for p, own in enumerate(levels) if own == level]
        return found

    def column(self, name: str) -> Array:
        values: Array = self.runs[name].to_numpy()[self.rows].astype(float)
        if name.endswith(WITHOUT_LOOPS):  # only a simplex loops, and release 0.1.0 did not count
            simplex = np.array([a.target in VARIANTS for a in self.study.algorithms])
            values[simplex[:, None, None] & np.isnan(self.column("loop_outputs"))] = np.nan
        return values

    @cached_property
    def traced(self) -> NDArray[np.bool_]:
        """For each problem, whether its runs noted their answers on the way."""
        return np.asarray(self.traces.present[self.rows].all(axis=(0, 2)))

    @cached_property
    def seeds(self) -> list[int]:
        """Problems share no random numbers, so each has bootstrap draws of its own."""
        seed = self.study.seed
        return [seed_from(seed, f.name, noise, "bootstrap") for f, noise in self.problems]

    @cached_property
    def start_errors(self) -> Array:
        errors = error(self.column("start_value"), self.column("optimum"))
        return np.where(np.isnan(errors), np.inf, errors)

    @cached_property
    def floors(self) -> Array:
        """Each problem's least error."""
        start = np.median(self.start_errors[0], axis=-1)
        return ERROR_FLOOR * np.where(start > 0, np.minimum(start, 1), 1)

    @cached_property
    def stuck(self) -> Array:
        """How many of each cell's runs were caught in a loop; NaN where they do not say."""
        return np.sign(self.column("loop_outputs")).sum(axis=-1)

    @cached_property
    def means(self) -> dict[str, Array]:
        """Of each measure, three arrays of cells: the mean, and the two ends of its interval."""
        found = {}
        for name, per_run in MEANS.items():
            cells = np.apply_along_axis(mean_and_interval, -1, self.column(per_run))
            found[name] = np.maximum(np.moveaxis(cells, -1, 0), 0)
        return found

    @cached_property
    def log_means(self) -> dict[str, Array]:
        """The jackknifed logarithm of each measure of each cell; NaN if a run has failed."""
        return {measure: self._log_mean(measure) for measure in MEASURES}

    def _log_mean(self, measure: str) -> Array:
        means = jackknifed_means(self.column(MEANS[GEOMETRIC_MEANS.get(measure, measure)]))
        if measure in GEOMETRIC_MEANS:
            return means
        whole = np.where(np.isfinite(means[..., :1]), means[..., :1], np.nan)
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(means, _LEAST_SHARE * whole))

    @cached_property
    def log_medians(self) -> Medians:
        return Medians(np.minimum(self.column("D"), ERROR_CEILING), self.floors, self.seeds)


def blocks(study: Study, runs: pd.DataFrame, traces: Traces) -> Iterator[Block]:
    _check_grid(study, runs)
    held = dict.fromkeys((cell.protocol, cell.algorithm) for cell in study.cells)
    rows = dict(zip(held, np.arange(len(runs)).reshape(len(held), -1), strict=True))
    for protocol in study.protocols:
        try:
            own = [rows[study.holder(protocol.name, a.name), a.name] for a in study.algorithms]
        except KeyError as missing:
            raise files.StudyError(f"{files.STUDY} has no runs for {missing}") from None
        shape = len(own), -1, study.replications
        yield Block(study, protocol, np.reshape(own, shape), runs, traces)


def _check_grid(study: Study, runs: pd.DataFrame) -> None:
    expected = {
        label: np.array([getattr(cell, label) for cell in study.cells], object)[:, None]
        for label in LABELS
    } | {"replication": np.arange(1, study.replications + 1)}
    if len(runs) != study.size or any(
        (runs[key].to_numpy().reshape(len(study.cells), -1) != values).any()
        for key, values in expected.items()
    ):
        raise files.StudyError(f"{files.RUNS} does not list the runs of {files.STUDY}, in order")
