"""A result as a short text, as HTML for a notebook, and as JSON."""

import json
import textwrap
from collections.abc import Iterable, Mapping
from html import escape
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from noisysimplex.optimize.digits import form_of
from noisysimplex.optimize.engine.record import record_of
from noisysimplex.optimize.problem.labels import label
from noisysimplex.optimize.problem.space import LABELS
from noisysimplex.optimize.statistics import Interval, Limit, judge_limit, limit_in_words

JSON_VERSION = 1
MOST_LINES, WIDTH = 15, 100  # of `print(result)`
MOST_CONTENDERS = 10
_FIELDS = "success message nfev nit method seed ci_reliable outputs feasible violations"
_LATER_FIELDS = "gain index contenders failures warm_start"  # which some results lack


class Part(NamedTuple):
    """Lines of one kind. If some are left out, `rest` says so, given their number."""

    lines: list[str]
    rest: str = ""
    most: int | None = None

    def shown(self) -> list[str]:
        if self.most is None or len(self.lines) <= self.most:
            return self.lines
        return [*self.lines[: self.most - 1], self.rest.format(len(self.lines) - self.most + 1)]


def as_text(result: Any) -> str:
    """The whole answer, as the commands print it."""
    parts = [*_parts(result), Part([f"{result.message} ({_search(result)})"])]
    return "\n".join(line for part in parts for line in part.shown())


def as_summary(result: Any) -> str:
    """The same in at most `MOST_LINES` lines of `WIDTH`. The longest part gives way first."""
    message = Part(textwrap.wrap(result.message, WIDTH), "... (result.message has the rest)")
    parts = [*_parts(result), message, Part([f"({_search(result)})"])]
    while sum(sizes := [len(part.shown()) for part in parts]) > MOST_LINES:
        excess, (second, longest) = sum(sizes) - MOST_LINES, sorted(sizes)[-2:]
        at = sizes.index(longest)
        parts[at] = parts[at]._replace(most=min(max(second, longest - excess), longest - 1))
    return "\n".join(_one_line(line) for part in parts for line in part.shown())


def as_html(result: Any) -> str:
    """The same as tables, for a notebook."""
    limits = _limits_of(result)
    outputs = [
        (name, *_value_and_interval(found), _verdict(name, limits.get(name), found))
        for name, found in result.outputs.items()
    ]
    if has_gain(result):
        outputs.append(("Gain over the start", *_value_and_interval(result.gain), ""))
    headings = ["Output", "Mean", "95% interval", "Limit"][: 4 if limits else 3]
    parts = [
        _table(["Variable", "Answer"], [(n, setting(v)) for n, v in answer_of(result).items()]),
        _table(headings, [row[: len(headings)] for row in outputs]),
        *(f"<div>{escape(line)}</div>" for part in _contenders(result) for line in part.shown()),
        f"<p>{escape(result.message)} ({escape(_search(result))})</p>",
    ]
    # The classes keep a notebook from reading a user's dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def as_json(result: Any, history: bool = False) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    content = {"format": "noisysimplex-answer", "version": JSON_VERSION}
    content |= {key: result[key] for key in ("x", "fun", "ci", "stderr")}
    content["status"] = result.status.name.lower()
    content |= {key: result[key] for key in _FIELDS.split()}
    content |= {key: result[key] for key in _LATER_FIELDS.split() if key in result}
    if "table" in result:
        rows = zip(*(column.tolist() for column in result.table.values()), strict=True)
        content["table"] = [dict(zip(result.table, row, strict=True)) for row in rows]
    if history:
        content["history"] = result.history
    return json.dumps(_plain(content), indent=1, allow_nan=False)


def answer_of(result: Any) -> dict[str, Any]:
    """The answer by name. Variables that have none are x0, x1 and so on, as in the history."""
    if isinstance(result.x, Mapping) and result.x:
        return {str(name): value for name, value in result.x.items()}
    if "contenders" in result:
        return {"candidate": result.x}
    return {f"x{i}": value for i, value in enumerate(result.x.tolist())}


def columns_of(result: Any) -> tuple[dict[str, Any], Any, dict[str, Any]]:
    """The history's columns of the variables, the objective and the outputs, by their own names.

    In the history itself, a name that was taken has a prefix.
    """
    names = ["candidate"] if "contenders" in result else list(answer_of(result))
    columns = list(result.history.items())[len(LABELS) :]
    variables = {name: column for name, (_, column) in zip(names, columns, strict=False)}
    (_, objective), *others = columns[len(names) :]
    outputs = {}
    for own, column in others:
        while own not in result.outputs and own.startswith("y_"):
            own = own.removeprefix("y_")
        outputs[own] = column
    # An output without a column is the objective, or was never returned.
    for name, found in result.outputs.items():
        outputs.setdefault(name, objective if found.mean == result.fun else objective * np.nan)
    return variables, objective, outputs


def _limits_of(result: Any) -> dict[str, Limit]:
    """Empty for a result that an earlier release pickled, which does not know them."""
    return record.plan.limits if (record := record_of(result)) else {}


def has_gain(result: Any) -> bool:
    """Whether the start has a confirmation sample, or needs none since the gain has no noise."""
    if (gain := result.get("gain")) is None:
        return False
    return "start" in result.history["phase"] or (gain.stderr == 0 and gain.mean != 0)


def setting(value: Any, digits: int = 10) -> str:
    """The value of a variable, or a candidate, which may be any object."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={setting(item, digits)}" for name, item in value.items())
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    text = getattr(value, "__name__", None) or str(value)
    return str(label(value)) if " at 0x" in text else text


def _parts(result: Any) -> list[Part]:
    variables = [f"{name} = {setting(value)}" for name, value in answer_of(result).items()]
    gain = [f"Gain over the start: {_in_words(result.gain)}"] if has_gain(result) else []
    return [
        Part(variables, "and {:,} more variables in result.x"),
        Part([_value_there(result)]),
        Part(_outputs(result), "  and {:,} more in result.outputs"),
        Part(gain),
        *_contenders(result),
    ]


def _value_there(result: Any) -> str:
    low, high = result.ci
    form = form_of(result.fun, low, high)
    if isfinite(low):
        count = np.isfinite(columns_of(result)[1][result.history["phase"] == "confirm"]).sum()
        ends = f"{_ascii(form(low))} to {_ascii(form(high))}"
        source = f"95% interval {ends}, from {count:,} new evaluations"
    else:
        source = "no interval: that takes two finite evaluations at the answer"
    return f"Value there: {_ascii(form(result.fun))} ({source})"


def _outputs(result: Any) -> list[str]:
    """Those with a limit that is not met come first, and then the others that have one."""
    limits, lines = _limits_of(result), []
    for name in sorted(result.outputs, key=lambda n: (n not in result.violations, n not in limits)):
        verdict = _verdict(name, limits.get(name), found := result.outputs[name])
        lines.append(f"  {name}: {_in_words(found)}" + f"; the limit of {verdict}" * bool(verdict))
    return lines if len(lines) > 1 or limits else []


def _verdict(name: str, limit: Limit | None, found: Interval) -> str:
    return f"{limit_in_words(limit)} is {judge_limit(name, limit, found).verdict}" if limit else ""


def _contenders(result: Any) -> list[Part]:
    if "contenders" not in result:
        return []
    table, lines = result.table, []
    for at in result.contenders:
        mean, reach = table["mean"][at], 2 * table["stderr"][at]
        value = _ascii(form_of(mean, mean - reach, mean + reach)(mean))
        name = setting(table["candidate"][at])
        lines.append(f"  {name}: {value} from {table['n'][at]:,} evaluations")
    share = f"{len(lines):,} of {len(table['n']):,} candidates"
    heading = f"May be the best, with 95% confidence: {share}"
    return [Part([heading]), Part(lines, "  and {:,} more", MOST_CONTENDERS + 1)]


def _search(result: Any) -> str:
    return f"{result.method}, {result.nfev:,} evaluations, seed {result.seed}"


def _value_and_interval(found: Interval) -> tuple[str, str]:
    form = form_of(found.mean, *found.ci)
    mean, low, high = (_ascii(form(value)) for value in (found.mean, *found.ci))
    return mean, f"{low} to {high}" if low != high else ""


def _in_words(found: Interval) -> str:
    mean, interval = _value_and_interval(found)
    return mean + f" (95% interval {interval})" * bool(interval)


def _ascii(number: str) -> str:
    """A number that any terminal can print, and `float` can read."""
    return number.replace("−", "-").replace(",", "").replace("–", "nan")


def _one_line(line: str) -> str:
    """A line that is too long loses its middle, since its end often holds the value."""
    line = " ".join(line.splitlines())
    return line if len(line) <= WIDTH else f"{line[: WIDTH // 2 - 3]}...{line[-WIDTH // 2 :]}"


def _table(headings: list[str], rows: Iterable[Iterable[str]]) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<table><thead>{row('th', headings)}</thead><tbody>{body}</tbody></table>"


def _plain(value: Any) -> Any:
    if isinstance(value, Interval):
        value = value._asdict()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if isfinite(value) else None
    return label(value)
