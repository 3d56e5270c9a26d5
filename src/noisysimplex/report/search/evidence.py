"""What the page rests on: the search's evaluations, and the check of the model."""

from math import isfinite

import numpy as np
import pandas as pd

from noisysimplex.optimize.explain import Findings
from noisysimplex.report import words
from noisysimplex.report.charts import BLUE, Axis, Chart, Layer, Look, Panel
from noisysimplex.report.document import Abreast, Entry, Fold, Item, Table, present
from noisysimplex.report.search import evaluations, wording

MOST_EVALUATIONS = 1000  # that the page draws
MOST_CHECKED = 400


def items(findings: Findings) -> list[Item]:
    result = findings.result
    seed = "" if result.seed is None else f", with the seed {result.seed}"
    aim = (
        f"the {'highest' if findings.maximize else 'lowest'} mean of {wording.objective(findings)}"
    )
    search = (
        f"The method `{result.method}` sought {aim}{seed}. It made "
        f"{words.counted(result.nfev, 'evaluation')}, or calls of the simulator. "
        f"{words.plain(result.message.partition('. ')[0].rstrip('.'))}."
    )
    label = wording.output_label(findings, findings.objective)
    drawn = evaluations.chart(result, label, findings.limits, MOST_EVALUATIONS)
    checked = present(_checks(findings), _left_out(findings))
    return present(
        search,
        Abreast(checked) if checked else None,
        Fold("The evaluations", [drawn]) if result.nfev else None,
    )


def _checks(findings: Findings) -> Table | None:
    if not (checks := findings.checks):
        return None

    def share(value: float) -> Entry:
        return Entry(
            words.percent(max(value, 0)) if isfinite(value) else words.MISSING, value=value
        )

    columns = {
        "Output": [Entry(wording.output_label(findings, name), style="long") for name in checks],
        "Variation predicted": [share(check.explained) for check in checks.values()],
        "Within the 95% intervals": [share(check.covered) for check in checks.values()],
        "The model": [
            Entry("is in doubt", style="no") if check.doubt else Entry("passed", style="yes")
            for check in checks.values()
        ],
    }
    caption = "**The model was checked** on evaluations that were left out of its fit."
    note = "No model can predict the part of the variation that is noise."
    return Table.of_columns("checks", caption, columns, note)


def _left_out(findings: Findings) -> Chart | None:
    """For the output that bears on the answer and is predicted worst."""
    limited = [name for name in findings.limits if name in findings.importance_by_output]
    if not (judged := [name for name in (findings.objective, *limited) if name in findings.checks]):
        return None
    name = min(judged, key=lambda output: findings.checks[output].explained)
    check = findings.checks[name]
    data = pd.DataFrame({"x": check.predicted, "y": check.measured})
    if not len(data := data[np.isfinite(data).all(axis=1)]):
        return None
    data = data.iloc[:: -(-len(data) // MOST_CHECKED)]
    low, high = data.min(axis=None), data.max(axis=None)
    log = bool(low > 0 and high > 50 * data["y"].median())
    diagonal = pd.DataFrame({"x": [low, high], "y": [low, high], "path": 0})
    layers = [Layer("backdrop", diagonal), Layer("cloud", data.assign(series="a point"))]
    label = words.cut(wording.output_label(findings, name), 30)
    axes = Axis(f"predicted {label}", log), Axis(f"measured {label}", log)
    caption = "Points that were left out. The nearer to the line, the better the model."
    return Chart(
        "check", caption, [Panel(*axes, layers, height=260)], {"a point": Look(BLUE, size=0.6)}
    )
