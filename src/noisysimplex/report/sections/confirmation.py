"""What the confirmation sample in `best.json` shows: the value, the limits, and every doubt."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from noisysimplex.analysis.best import verdicts_of
from noisysimplex.optimize.statistics import Verdict, excess, limit_in_words
from noisysimplex.report import words
from noisysimplex.report.document import Entry, Table
from noisysimplex.store.grid import Function

Estimate = dict[str, Any]  # as in best.json
Form = Callable[[float], str]
_ADVICE = {
    Verdict.BROKEN: (
        "Try a larger `budget`, wider bounds, or a `start` that is known to keep the limits. If "
        "none helps, the limits may be out of reach."
    ),
    Verdict.UNCONFIRMED: (
        "More `post_replications` would narrow the interval, and a search under a tighter limit "
        "would leave a margin."
    ),
    Verdict.UNCHECKED: "Find out why the simulator fails there, or set bounds that keep it away.",
}


@dataclass(frozen=True)
class Confirmation:
    function: Function
    stored: dict[str, Any]  # an item of best.json

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        return verdicts_of(self.stored, self.function)

    @property
    def unmet(self) -> list[str]:
        """The outputs whose limits it does not show to be met."""
        return [name for name, verdict in self.verdicts.items() if verdict != Verdict.MET]

    def entry(self, key: str) -> Entry:
        """The `value`, `start` or `gain`, above its interval."""
        return _entry(self.stored[key], self._form(key))

    def value_and_gain(self) -> str:
        if self.stored["value"] is None:
            return "**The simulator failed in most evaluations there**, so do not trust them."
        value = self._in_prose("value", "**")
        return f"**With them, {self._objective} is {value}. {self._gain()}"

    def how_near(self) -> Iterator[str]:
        """Sentences on each limit that is not shown to be met, and on what to try."""
        for name in self.unmet:
            limit, found = self._limits[name], self.stored["limited"][name]
            text = f"The {words.plain(name)} must be {limit_in_words(limit)}"
            if found is None:
                yield f"{text}, and has no finite value in too many evaluations there to tell."
                continue
            form = _form(found)
            text += f". With the settings below it is **{_in_prose(_entry(found, form), '**')}"
            if self.verdicts[name] == Verdict.BROKEN:
                by = excess(limit, found["mean"], found["mean"])
                yield f"{text}, which misses by {form(by)}."
            else:
                yield f"{text}, which does not confirm the limit."
        yield from dict.fromkeys(
            _ADVICE[Verdict.UNCHECKED if self._failed(name) else self.verdicts[name]]
            for name in self.unmet
        )

    def limits(self) -> Table | None:
        rows = []
        for name, verdict in self.verdicts.items():
            found = self.stored["limited"][name]
            doubted = verdict == Verdict.MET and (found["doubt"] or self._failed(name))
            style = {Verdict.MET: "yes", Verdict.BROKEN: "no"}.get(verdict, "open")
            judged = (
                Entry(verdict, "with a doubt", style="open")
                if doubted
                else Entry(verdict, style=style)
            )
            rows.append(
                [Entry(name), Entry(limit_in_words(self._limits[name])), _entry(found), judged]
            )
        caption = "The limits at these settings" + ", with 95% intervals" * self._sampled + "."
        columns = ["Output", "Limit", "Value", "The limit is"]
        return Table(f"limits-{self.function.name}", caption, columns, rows, 2) if rows else None

    def warnings(self) -> list[str]:
        """A sentence on each count of failures, and on each doubt."""
        return [*self._failures(), *self._doubts()]

    @property
    def _limits(self) -> dict[str, Any]:
        return dict(self.function.problem.get("limits", {}))

    @property
    def _sampled(self) -> bool:
        return self.stored["outputs"] is not None

    @property
    def _objective(self) -> str:
        return f"the {words.plain(self.function.problem.get('objective') or 'objective')}"

    def _failed(self, output: str) -> int:
        return int(self.stored.get("failed", {}).get("limited", {}).get(output, 0))

    def _failures(self) -> Iterator[str]:
        if not (self._sampled and (failed := self.stored.get("failed"))):
            return
        size = self.stored["outputs"]
        if failed["value"] or failed["start"]:
            yield (
                f"**Of {size:,} evaluations, {failed['value'] or 'none'} failed at these settings"
                f"** and {failed['start'] or 'none'} at the start. The values leave those out, "
                "and mislead if failures come with poor outcomes."
            )
        if any((redrawn := self.stored.get("redrawn", {})).values()):
            yield (
                f"**Some calls failed and were retried with other random numbers**: "
                f"{redrawn['value'] or 'none'} at these settings, and {redrawn['start'] or 'none'} "
                "at the start. The values leave out what those would have given."
            )
        for name in self.verdicts:
            if self._failed(name) not in (0, failed["value"]):
                yield (
                    f"**The {words.plain(name)} had no finite value in {self._failed(name):,} "
                    f"of {size:,} evaluations** at these settings."
                )

    def _doubts(self) -> Iterator[str]:
        subjects = {"value": self._objective, "start": "the start's value", "gain": "the gain"}
        estimates = [(subject, self.stored[key]) for key, subject in subjects.items()]
        estimates += [(f"the {words.plain(name)}", y) for name, y in self.stored["limited"].items()]
        doubted: dict[str, list[str]] = {}
        for subject, found in estimates:
            if found and found["doubt"]:
                doubted.setdefault(found["doubt"], []).append(subject)
        for doubt, own in doubted.items():
            yield f"**A doubt on {words.listed(own, len(own))}:** {doubt}."

    def _form(self, key: str) -> Form:
        """One without an interval, such as a gain whose noise cancels, takes the value's digits."""
        own, value = self.stored[key], self.stored["value"]
        return _form(value if value and _has_width(value) and own and not _has_width(own) else own)

    def _in_prose(self, key: str, then: str = "") -> str:
        return _in_prose(self.entry(key), then)

    def _gain(self) -> str:
        if (gain := self.stored["gain"]) is None:
            return "The start has no value to compare with."
        value, broken = self.entry("start").text, self.stored["start_breaks_a_limit"]
        start = f"the start, which gives {value}" + " but breaks a limit" * broken
        if gain["mean" if gain["low"] is None else "low"] > 0:
            better = "higher" if self.function.problem["maximize"] else "lower"
            return f"That is **{self._in_prose('gain', f' {better}**')} than at {start}."
        if broken:
            return f"The start gives {value}, but breaks a limit."
        gained = self._in_prose("gain")
        return f"**That is not shown to be better than** {start}. The gain is {gained}."


def _interval(found: Estimate) -> tuple[float, float]:
    return (found["mean"],) * 2 if found["low"] is None else (found["low"], found["high"])


def _has_width(found: Estimate) -> bool:
    low, high = _interval(found)
    return high - low > words.ROUNDING * abs(found["mean"])


def _form(found: Estimate | None) -> Form:
    return words.form_of(found["mean"], *_interval(found)) if found else words.number


def _entry(found: Estimate | None, form: Form | None = None) -> Entry:
    if found is None:
        return Entry(words.MISSING)
    form = form or _form(found)
    span = words.span(*_interval(found), form) if _has_width(found) else ""
    return Entry(form(found["mean"]), span, value=found["mean"])


def _in_prose(entry: Entry, then: str = "") -> str:
    return entry.text + then + f" (95% interval {entry.below})" * bool(entry.below)
