"""The best settings found for a simulator, and what they are worth."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from noisysimplex.analysis.best import best_first, nearest_first
from noisysimplex.report import words
from noisysimplex.report.charts import BLACK, GREY, VERMILION, Axis, Chart, Layer, Look, Panel
from noisysimplex.report.document import Bullets, Entry, Item, Section, Table, present
from noisysimplex.report.results import Results, where
from noisysimplex.report.sections import methods, ranking
from noisysimplex.report.sections.confirmation import Confirmation
from noisysimplex.report.variables import Variable, answers_of, short, variables_of
from noisysimplex.store.grid import USERS, Function

MOST_PANELS = 6
MOST_DOTS = 600
MOST_ROWS = 200
_UNMEASURED = "**Their value has not been measured on a confirmation sample.** Run the study again."
_LOOKS = {
    "answer of a run": Look(GREY, hollow=True, size=0.8),
    "best settings": Look(VERMILION, "star", size=1.7),
    "the settings shown": Look(BLACK, "diamond", size=1.2),
}


def section(results: Results, function: Function) -> Section:
    anchor, runs = f"best-{function.name}", where(results.runs, function=function.name)
    good, confirmed = best_first(runs, function), _confirmation(results, function)
    ranked = good if len(good) else nearest_first(runs, function)
    if ranked.empty:
        text = (
            f"**No answer of the {words.counted(len(runs), 'run')} had a finite score.** Find out "
            "why the simulator fails there, or set bounds that keep the search away."
        )
        return Section(
            anchor,
            f"No usable settings for {function.name}",
            [text, *ranking.failed_evaluations(runs)],
        )
    best = ranked.iloc[[confirmed.stored.get("place", 1) - 1 if confirmed else 0]]
    shown = not confirmed.unmet if confirmed else len(good) > 0
    warnings = [*(confirmed.warnings() if confirmed else []), *_unusable(runs)]
    warnings += ranking.failed_evaluations(runs)
    items = present(
        " ".join(confirmed.how_near()) if confirmed else None,
        _settings(function, best, good.head(max(3, len(good) // 2)), shown),
        confirmed.value_and_gain() if confirmed else _UNMEASURED,
        confirmed.limits() if confirmed else None,
        Bullets(warnings) if warnings else None,
        _origin(results, function, best.iloc[0], len(runs)),
        methods.verdicts(results, function),
    )
    title = f"The best settings found for {function.name}"
    if not shown:
        limits = "limits" if len(function.problem["limits"]) > 1 else "limit"
        title = f"No settings for {function.name} were shown to keep the {limits}"
    figure = [_agreement(function, best, ranked, shown)] if len(ranked) > 1 else []
    return Section(anchor, title, items, figure)


def summary(results: Results) -> list[Item]:
    """A line for each of the user's simulators, if they are too many for a section each."""
    users = [f for f in results.study.simulators if f.problem["kind"] in USERS]
    rows, warnings = [], []
    for function in [] if results.featured else users[:MOST_ROWS]:
        if confirmed := _confirmation(results, function):
            pairs = zip(variables_of(function), confirmed.stored["answer"], strict=True)
            settings = ", ".join(f"{variable.name}: {variable.text(x)}" for variable, x in pairs)
            unmet = "not shown to keep to the limits" * bool(confirmed.unmet)
            values = map(confirmed.entry, ("value", "gain"))
            rows.append([Entry(function.name), Entry(settings, unmet, style="prose"), *values])
            warnings += [f"`{function.name}`: {warning}" for warning in confirmed.warnings()]
    caption = "The best settings found, with values and 95% intervals from a confirmation sample."
    columns = ["Simulator", "Best settings", "Objective", "Gain over the start"]
    return present(
        Table("best-settings", caption, columns, rows, labels=2) if rows else None,
        Bullets(warnings) if warnings else None,
    )


def _confirmation(results: Results, function: Function) -> Confirmation | None:
    stored = results.best.get(function.name)
    return Confirmation(function, stored) if stored else None


def _settings(function: Function, best: pd.DataFrame, better: pd.DataFrame, shown: bool) -> Table:
    variables, chosen = variables_of(function)[:MOST_ROWS], answers_of(best).iloc[0]
    others = answers_of(better if len(better) > 1 else best)
    heading = "Best" if shown else "Setting"
    columns = {
        "Variable": [Entry(v.name, style="prose" * (len(v.name) > 20)) for v in variables],
        heading: [_chosen(v, chosen[i], others[i], shown) for i, v in enumerate(variables)],
        "Start": [Entry(v.text(v.start, words.exact)) for v in variables],
    }
    caption = f"The {'best settings' if shown else 'most promising settings'}, beside the start."
    if len(better) > 1:
        columns[f"In the {len(better):,} best runs"] = [
            Entry(_spread(variable, others[index])) for index, variable in enumerate(variables)
        ]
    note = "The last column shows how far the runs agree. " * (len(better) > 1)
    note += "`runs.csv` has every digit."
    return Table.of_columns(f"best-{function.name}", caption, columns, note)


def _chosen(variable: Variable, x: float, others: pd.Series, shown: bool) -> Entry:
    at_bound = x in variable.bounds and not variable.choices
    # One digit more, since these settings will be copied, and may lie close to a limit.
    form = words.exact if at_bound or x == variable.start else _form(variable, others, 10)
    return Entry(variable.text(x, form), "at its bound" * at_bound, style="best" * shown)


def _form(variable: Variable, coordinates: pd.Series, finer: int = 1) -> Callable[[float], str]:
    """How far the best runs disagree on a setting is its uncertainty."""
    low, high = (variable.number(end) for end in (coordinates.min(), coordinates.max()))
    return words.resolving((high - low) / finer, most=6) if high > low else short


def _spread(variable: Variable, coordinates: pd.Series) -> str:
    if variable.choices:
        usual = coordinates.mode()[0]
        return f"{variable.text(usual)} in {(coordinates == usual).sum():,}"
    form = partial(variable.text, form=_form(variable, coordinates))
    return words.span(coordinates.min(), coordinates.max(), form)


def _unusable(runs: pd.DataFrame) -> Iterator[str]:
    failed = runs["true_value"].isna()
    counts = {
        "had no finite score": failed.sum(),
        "broke a limit": (~failed & (runs["feasible"] == 0)).sum(),
    }
    for what, count in counts.items():
        if count:
            yield f"**{count:,} of the {words.counted(len(runs), 'answer')} {what}.**"


def _origin(results: Results, function: Function, best: pd.Series, runs: int) -> str:
    stored = results.best.get(function.name, {})
    found = f"The method {best['algorithm']} found these settings{results.under(best['protocol'])}"
    sentences = [f"{found}, in one of {runs:,} runs." if runs > 1 else f"{found}."]
    if stored.get("place", 1) > 1:
        sentences.append("Answers with a better score were not shown to keep the limits.")
    if stored.get("outputs"):
        sentences.append(
            f"The values come from a confirmation sample of {stored['outputs']:,} evaluations "
            "(calls of the simulator) that took no part in that choice, so luck does not flatter "
            "them."
        )
    elif stored:
        sentences.append("The values are exact.")
    if (optimum := function.problem["optimum"]) is not None:
        sentences.append(f"The best possible is {words.exact(optimum)}.")
    return " ".join(sentences)


def _agreement(function: Function, best: pd.DataFrame, good: pd.DataFrame, kept: bool) -> Chart:
    """The poorest answers would squeeze the good ones into a corner."""
    better = good.head(min(max(10, round(0.8 * len(good))), MOST_DOTS))
    shown = pd.concat([better.drop(best.index, errors="ignore"), best])
    dots = pd.DataFrame({"note": shown["algorithm"] + ", run " + shown["replication"].astype(str)})
    dots["series"] = [
        *["answer of a run"] * (len(shown) - 1),
        "best settings" if kept else "the settings shown",
    ]
    variables, answers, score = variables_of(function), answers_of(shown), methods.axis(function)
    height, panels = 320 if len(variables) <= 2 else 230 if len(variables) <= 4 else 180, []
    for index, variable in enumerate(variables[:MOST_PANELS]):
        if variable.choices:
            rows = Axis(rows=[words.setting(choice) for choice in variable.choices])
            layer = Layer("dots", dots.assign(x=shown["true_value"], y=answers[index]))
            panels.append(Panel(score, rows, [layer], variable.name))
        else:
            own = dots.assign(x=answers[index].map(variable.number), y=shown["true_value"])
            x = Axis(variable.name, variable.log)
            panels.append(Panel(x, score, [Layer("dots", own)], height=height))
    caption = (
        f"Where the {f'{len(better)} best ' * (len(better) < len(good))}runs ended"
        f"{f', in the first {MOST_PANELS} variables' * (len(variables) > MOST_PANELS)}. If good "
        "answers lie far apart, that variable matters little or has several good values."
    )
    if count := function.problem["post_replications"]:
        caption += (
            f" A run's score is the mean of {words.counted(count, 'evaluation')} at its answer. "
            "All scores share their random numbers, so they compare well but can all be off "
            "together."
        )
    return Chart(f"answers-{function.name}", caption, panels, _LOOKS, columns=2, narrowest=175)
