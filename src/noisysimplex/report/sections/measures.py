"""The measures of effort and error, and the tables of their values cell by cell."""

from math import log
from typing import Any, TypeAlias

from noisysimplex.analysis.block import OVERALL
from noisysimplex.report import words
from noisysimplex.report.document import Abreast, Entry, Fold, Item, Section, Table, present, views
from noisysimplex.report.results import Results, cell_key
from noisysimplex.store.grid import noise_label

NAMES = {
    "L": "effort L",
    "L10": "effort L",
    "outputs": "evaluations",
    "L_without_loops": "effort L without loops",
    "outputs_without_loops": "evaluations without loops",
    "D_bar": "true error D̄",
    "D_bar_estimated": "estimated error",
}
LOOP = "A search is **stuck in a loop** if it visits the same points again until its budget ends."
BRACKETS = "In brackets is the published value."
FEWEST_ROWS_FOR_MENUS = 9
MOST_COLUMNS_ABREAST = 5
# By the label of a method or pair, the function and the noise.
Entries: TypeAlias = dict[tuple[Entry, str, float], Entry]


def definitions(results: Results) -> str:
    text = (
        "**Effort L** is the mean logarithm of the evaluations that a search spends. The **true "
        "error D̄** is the mean distance of the objective at its answer from the optimum, as a "
        "share of the optimum unless that is 0."
    )
    if any(function.problem["optimum"] is None for function in results.study.functions):
        text += " Where no optimum is known, the best score in the study stands in for it."
    if "D_bar_estimated" in others(results):
        text += " The **estimated error** takes the search's own average for the objective."
    if results.has_loops:
        text += f" {LOOP} L counts those evaluations, and **L without loops** does not."
    return text


def others(results: Results) -> list[str]:
    """The measures that this study has beside L and D̄."""
    estimated = bool(results.table("summary")["D_bar_estimated"].notna().any())
    return ["L_without_loops"] * results.has_loops + ["D_bar_estimated"] * estimated


def abreast_if_narrow(tables: list[Table]) -> list[Item]:
    narrow = all(len(table.columns) <= MOST_COLUMNS_ABREAST for table in tables)
    return [Abreast([*tables])] if narrow else [*tables]


def section(results: Results) -> Section:
    items = present(None if results.pairs else definitions(results), cells(results))
    if len(results.study.algorithms) > 1 and not results.all_pairs:
        first, second = results.algorithms[0], results.algorithms[-1]
        items.append(
            f"For the ratios of L and D̄ between two methods, add `pairs: [[{second}, {first}]]` "
            "to the config. That redoes no run."
        )
    return Section("cells", "Effort and error", items)


def cells(results: Results) -> Item:
    def of_protocol(protocol: str) -> list[Item]:
        tables = [_cells(results, protocol, measure) for measure in (results.effort, "D_bar")]
        folds = (Fold(f"The {NAMES[m]}", [_cells(results, protocol, m)]) for m in others(results))
        return [*abreast_if_narrow(tables), *folds]

    return views("Protocol", results.protocols, of_protocol)


def by_problem(results: Results, name: str, caption: str, heading: str, entries: Entries) -> Table:
    """The methods or pairs go down the page if they outnumber the functions, and else across."""
    labels = list(dict.fromkeys(label for label, _, _ in entries))
    problems, levels = results.shown_problems, sorted({noise for _, _, noise in entries})
    functions = list(dict.fromkeys(problem.function.name for problem in problems))
    if any(entry.beside for entry in entries.values()):
        caption += f" {BRACKETS}"
    if len(levels) == 1 and levels[0]:
        caption += f" The noise is {noise_label(levels[0])}."
    if len(labels) > len(functions):
        noises = ["Noise"] * (len(levels) > 1)
        rows = [
            [
                label,
                *(Entry(noise_label(noise)) for _ in noises),
                *(entries.get((label, function, noise), Entry()) for function in functions),
            ]
            for noise in levels
            for label in labels
        ]
        columns = [heading, *noises, *(function.replace("_", " ") for function in functions)]
        return Table(name, caption, columns, rows, 1 + len(noises), choices={"Noise": ""})
    traits = {
        "Variables": [str(function.dimension) for function, _ in problems],
        "Noise": [noise_label(noise) for _, noise in problems],
        "Group": [function.group or words.MISSING for function, _ in problems],
    }
    traits = {trait: texts for trait, texts in traits.items() if len(set(texts)) > 1}
    rows = [
        [
            Entry(function.name),
            *(Entry(texts[p]) for texts in traits.values()),
            *(entries[label, function.name, noise] for label in labels),
        ]
        for p, (function, noise) in enumerate(problems)
    ]
    columns = ["Function", *traits, *(label.text for label in labels)]
    choices = dict.fromkeys(traits, OVERALL) if len(rows) >= FEWEST_ROWS_FOR_MENUS else {}
    return Table(name, caption, columns, rows, 1 + len(traits), choices=choices)


def _cells(results: Results, protocol: str, measure: str) -> Table:
    table = results.shown(results.table("summary", protocol=protocol))
    entries = {
        (Entry(cell.algorithm), cell.function, float(cell.noise)): _cell(results, cell, measure)
        for cell in table.itertuples()
    }
    caption = (
        f"**The {NAMES[measure]} of each method**{results.under(protocol)}: means of "
        f"{words.counted(results.study.replications, 'run')}{results.with_intervals}."
    )
    if measure.startswith("L"):
        caption += f" Logarithms are {'to base 10' if results.effort == 'L10' else 'natural'}."
    return by_problem(results, f"{measure}-{protocol}", caption, "Method", entries)


def mean_of(results: Results, cell: Any, measure: str) -> tuple[float, float, float]:
    """From a row of `summary.csv`: a mean and its interval, with the page's base of logarithms."""
    unit = log(10) if measure in ("L", "L_without_loops") and results.effort == "L10" else 1
    value, low, high = (getattr(cell, measure + end) / unit for end in ("", "_low", "_high"))
    return value, low, high


def _cell(results: Results, cell: Any, measure: str) -> Entry:
    value, low, high = mean_of(results, cell, measure)
    text, below = words.estimate(value, low, high)
    if measure == "D_bar" and cell.failed:
        below = f"{cell.failed:.0f} of {cell.runs:.0f} unusable"
    elif measure == results.effort and cell.stuck > 0:
        below += f"; {cell.stuck:.0f} stuck"
    key = cell_key(cell.protocol, cell.algorithm, cell.function, cell.noise)
    return Entry(text, below.lstrip("; "), results.published(cell, measure), value, cell=key)
