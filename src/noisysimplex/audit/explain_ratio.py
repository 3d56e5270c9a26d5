"""Where one ratio of `tables/ratios.csv` or `tables/ratios_by.csv` comes from."""

from collections.abc import Iterator
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from noisysimplex.analysis.block import GEOMETRIC_MEANS, MEANS, MEASURES, OVERALL, Problem
from noisysimplex.analysis.measures import read_runs
from noisysimplex.audit import explain
from noisysimplex.audit.earlier_tables import rows_in_todays_terms
from noisysimplex.audit.rows import Row, number
from noisysimplex.store import files
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Cell, Study, noise_label


def explain_ratio(outdir: Path, protocol: str, pair: str, **wanted: Any) -> str:
    """`pair` is `NUMERATOR/DENOMINATOR`. `wanted` narrows the problems to one `function`, `noise`,
    `dimension` or `group`; None stands for all.
    """
    ratio = _Ratio(outdir, protocol, pair, {k: v for k, v in wanted.items() if v is not None})
    return "\n".join(ratio.of_one_problem() if len(ratio.problems) == 1 else ratio.pooled())


class _Ratio:
    def __init__(self, outdir: Path, protocol: str, pair: str, wanted: dict[str, Any]) -> None:
        self._outdir, self._study = outdir, (study := Study.read(outdir))
        self._protocol = explain.known("protocol", protocol, study.protocols)
        if len(names := pair.split("/")) != 2:
            raise StudyError(f"a ratio is written NUMERATOR/DENOMINATOR, not {pair!r}")
        self._pair = [explain.known("algorithm", name, study.algorithms) for name in names]
        self._every_problem = [Problem(f, noise) for f in study.functions for noise in f.noise]
        self._wanted, self.problems = wanted, self._chosen(wanted)
        self._runs = read_runs(outdir)

    def _chosen(self, wanted: dict[str, Any]) -> list[Problem]:
        problems = self._every_problem
        if "function" in wanted:
            name = explain.known("function", wanted["function"], self._study.functions)
            problems = [problem for problem in problems if problem.function.name == name]
        for by in ("dimension", "group", "noise"):
            # A simulator is listed under noise 0, but is not pooled with that level.
            as_listed = by == "noise" and "function" in wanted
            levels = [problem.noise if as_listed else problem.level(by) for problem in problems]
            if by in wanted:
                if wanted[by] not in levels:
                    there = ", ".join(map(str, sorted(set(levels) - {None}))) or "none"
                    raise StudyError(f"no such problem has {by} {wanted[by]}; they have {there}")
                problems = [p for p, own in zip(problems, levels, strict=True) if own == wanted[by]]
        return problems

    def of_one_problem(self) -> Iterator[str]:
        (problem,) = self.problems
        cells, (top, bottom) = self._cells(problem), self._pair
        yield f"Ratio {top} / {bottom} on {_named(problem)}, under {self._protocol}"
        for cell in cells:
            yield from ("", *explain.settings(self._outdir, cell))
        runs = [explain.runs_of(self._runs, cell).set_index("replication") for cell in cells]
        both = pd.concat([own[["outputs", "L", "D"]] for own in runs], axis=1, keys=self._pair)
        yield "\nTheir runs. The two of one replication share their random numbers:"
        yield explain.as_text(both.reset_index())
        yield f"\nEach ratio is the mean of {top} over that of {bottom}:"
        means, stored = self._means(problem), self._stored()
        for measure in MEASURES:
            above, below = means[measure]
            yield f"  {_defined(measure)}: {above:.8g} / {below:.8g}"
            yield _beside_the_table(_divided(above, below), stored, measure)
        yield "\nTo see one cell's arithmetic, and replay its runs:"
        yield from (self._command(algorithm, problem) for algorithm in self._pair)

    def pooled(self) -> Iterator[str]:
        top, bottom = self._pair
        means = [self._means(problem) for problem in self.problems]
        ratios = pd.DataFrame([{m: _divided(*own[m]) for m in MEASURES} for own in means])
        table: dict[tuple[str, str], Any] = {("problem", ""): list(map(_named, self.problems))}
        for measure in ("L", "D_bar"):
            table |= {(measure, self._pair[i]): [own[measure][i] for own in means] for i in (0, 1)}
            table[measure, "(ratio)"] = ratios[measure]
        yield f"Ratio {top} / {bottom} over {len(means)} problems, under {self._protocol}\n"
        yield explain.as_text(pd.DataFrame(table))
        yield "\nEach ratio is the geometric mean of the problems' ratios:"
        stored = self._stored()
        for measure in MEASURES:
            logs = np.log(ratios[measure][ratios[measure] > 0])
            left_out = len(means) - len(logs)
            note = f", without {left_out} that are 0 or undefined" * bool(left_out)
            yield f"  {_defined(measure)}: exp({logs.sum():.8g} / {len(logs)}){note}"
            yield _beside_the_table(np.exp(logs.mean()), stored, measure)
        yield "\nTo see the runs behind one problem's ratio:"
        yield from (self._command("/".join(self._pair), problem) for problem in self.problems)

    def _cells(self, problem: Problem) -> list[Cell]:
        where = problem.function.name, problem.noise
        return [explain.find_cell(self._study, self._protocol, a, *where) for a in self._pair]

    def _means(self, problem: Problem) -> dict[str, list[float]]:
        """By measure, the numerator's cell and the denominator's."""
        both = [explain.runs_of(self._runs, cell) for cell in self._cells(problem)]
        means = {m: [runs[MEANS[m]].mean(skipna=False) for runs in both] for m in MEANS}
        return means | {m: list(np.exp(means[log])) for m, log in GEOMETRIC_MEANS.items()}

    def _stored(self) -> dict[str, Row]:
        """By measure, the row that covers just these problems, with the name of its `file`."""
        table, labels = "ratios", {"function": OVERALL, "noise": OVERALL}
        if len(self.problems) == 1:
            labels = self.problems[0].labels
        elif len(self.problems) < len(self._every_problem):
            if len(self._wanted) > 1:
                return {}
            ((by, level),) = self._wanted.items()
            table, labels = "ratios_by", {"by": by, "level": str(level)}
        top, bottom = self._pair
        labels |= {"protocol": self._protocol, "numerator": top, "denominator": bottom}
        folder = self._outdir / files.TABLES
        rows = rows_in_todays_terms(folder, table) if (folder / f"{table}.csv").exists() else ()
        file = {"file": f"{files.TABLES}/{table}.csv"}
        return {row["measure"]: row | file for row in rows if labels.items() <= row.items()}

    def _command(self, algorithm: str, problem: Problem) -> str:
        where = problem.function.name, noise_label(problem.noise)
        return explain.command(
            "explain", self._protocol, algorithm, *where, "--outdir", self._outdir
        )


def _named(problem: Problem) -> str:
    added = problem.level("noise") is not None
    return problem.function.name + f" with noise {noise_label(problem.noise)}" * added


def _defined(measure: str) -> str:
    return f"{measure} (exp {GEOMETRIC_MEANS[measure]})" if measure in GEOMETRIC_MEANS else measure


def _divided(above: float, below: float) -> float:
    return above / below if isfinite(above) and isfinite(below) and below else np.nan


def _beside_the_table(ratio: float, stored: dict[str, Row], measure: str) -> str:
    value = f"    = {ratio:.8g}" if isfinite(ratio) else "    is undefined"
    if (row := stored.get(measure)) is None:
        return f"{value}; the tables do not list this ratio"
    low, high = number(row["low"]), number(row["high"])
    interval = f", with the 95% interval {low:.4g} to {high:.4g}" * isfinite(low + high)
    return f"{value}; {row['file']} {explain.agreement(ratio, number(row['ratio']))}{interval}"
