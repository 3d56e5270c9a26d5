"""How good the answer is after so many evaluations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from noisysimplex.analysis.best import usable
from noisysimplex.analysis.block import ERROR_CEILING, OVERALL
from noisysimplex.report.charts import Axis, Chart, Layer, Panel
from noisysimplex.report.document import Section, present
from noisysimplex.report.results import Results, where
from noisysimplex.store.grid import LABELS, Function, noise_label

_EVALUATIONS = Axis("Evaluations spent", log=True)
_COSTS = {
    "data": "Evaluations spent, over (variables + 1)",
    "performance": "Multiple of the quickest method's evaluations",
}


def sections(results: Results) -> Iterator[Section]:
    if items := present(errors(results), _profiles(results)):
        yield Section("progress", "Accuracy for the evaluations spent", items)


def errors(results: Results) -> Chart | None:
    known = [function.name for function, _ in results.problems if _has_optimum(function)]
    floors, curves = results.table("problems").groupby("function")["floor"].min(), []
    for (protocol, method, name, noise), counts, held in _held(results, known):
        quartiles = np.quantile(held.clip(floors[name], ERROR_CEILING), [0.25, 0.5, 0.75], axis=0)
        labels = {"Protocol": protocol, "Function": name, "Noise": noise_label(noise)}
        columns = dict(zip(("low", "y", "high"), quartiles, strict=True))
        curves += _turning_points(labels | {"series": method}, x=counts, **columns)
    if not curves:
        return None
    lines = pd.DataFrame(curves)
    panel = Panel(_EVALUATIONS, Axis("Median error", log=True), [Layer("lines", lines)], height=380)
    caption = (
        "How each method's error falls as it spends evaluations. A search that has stopped keeps "
        "its answer. With three methods or fewer ticked, bands hold the middle half of the runs."
    )
    name = lines["Function"][0]
    levels = where(lines, Function=name)["Noise"].unique()
    choices = {
        "Protocol": results.protocols[0],
        "Function": name,
        "Noise": levels[len(levels) // 2],
    }
    return Chart("progress", caption, [panel], results.looks, choices, each="Function")


def of_simulator(results: Results, function: Function) -> Chart | None:
    """It needs exact values, an optimum, and for its means a usable answer from every run."""
    if not (_has_optimum(function) and usable(where(results.runs, function=function.name)).all()):
        return None
    curves, unit = [], abs(function.problem["optimum"]) or 1
    for (protocol, method, _, _), counts, held in _held(results, [function.name]):
        labels = {"Protocol": protocol, "series": method}
        curves += _turning_points(labels, x=counts, y=unit * held.mean(axis=0))
    if not curves:
        return None
    lines = pd.DataFrame(curves)
    y = Axis("Mean distance from the best possible", log=bool(lines["y"].min() > 0))
    caption = (
        "How each method's answer improves as it spends evaluations, in the objective's units. A "
        "search that has stopped keeps its answer."
    )
    panels, choices = (
        [Panel(_EVALUATIONS, y, [Layer("lines", lines)])],
        {"Protocol": results.protocols[0]},
    )
    return Chart(f"progress-{function.name}", caption, panels, results.looks, choices)


def _has_optimum(function: Function) -> bool:
    return function.problem["optimum"] is not None


def _held(results: Results, functions: list[str]) -> Iterator[tuple[tuple, np.ndarray, np.ndarray]]:
    """For each cell: its labels, counts of evaluations, and each run's errors at those counts."""
    runs, traces = results.shown_runs, results.traces
    runs, marks = runs[runs["function"].isin(functions)], np.array(traces.marks)
    for labels, own in runs[traces.present[runs.index]].groupby(list(LABELS), sort=False):
        early = marks < (budget := own["budget"].iloc[0])
        held = np.column_stack([traces.errors[own.index][:, early], own["D"]])
        yield labels, np.append(marks[early], budget), held


def _turning_points(labels: dict[str, str], **columns: np.ndarray) -> list[dict[str, object]]:
    """A level stretch needs only its ends."""
    heights = np.array([values for name, values in columns.items() if name != "x"])
    moves = (heights[:, 1:] != heights[:, :-1]).any(axis=0)
    kept = np.flatnonzero(np.append(True, moves) | np.append(moves, True))
    return [labels | {name: values[i] for name, values in columns.items()} for i in kept]


def _profiles(results: Results) -> Chart | None:
    """Moré and Wild's data and performance profiles."""
    table = results.table("profiles")
    table = table[
        table["protocol"].isin(results.protocols)
        & table["group"].isin(results.groups)
        & table["algorithm"].isin(results.algorithms)
    ]
    if not (results.problems and (table["solved"] > 0).any()):
        return None
    steps = pd.DataFrame(
        {
            "Protocol": table["protocol"],
            "Group": table["group"],
            "Target": table["tolerance"].map(
                lambda share: f"{100 * share:g}% of the start's error"
            ),
            "series": table["algorithm"],
            "x": table["limit"],
            "y": (100 * table["solved"]).round(1),
        }
    )
    solved = Axis("Runs that reach the target (%)", limits=(0, 103))
    panels = [
        Panel(Axis(cost, log=True), solved, [Layer("steps", steps[table["profile"] == profile])])
        for profile, cost in _COSTS.items()
        if profile == "data" or len(results.algorithms) > 1
    ]
    caption = (
        "How many runs bring their error down to the target and keep it there, at a given cost. "
        "Higher is better. Problems that are scored only at the end are left out."
    )
    choices = {
        "Protocol": results.protocols[0],
        "Group": OVERALL,
        "Target": steps["Target"].iloc[0],
    }
    return Chart("profiles", caption, panels, results.looks, choices, columns=2)
