"""The result of `optimize` or `select` as text, JSON and CSV. Its `x` is a dict."""

import json
import os
from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import Any

import click

from noisysimplex.optimize.engine import Result
from noisysimplex.optimize.problem import beside, csv_text, set_apart
from noisysimplex.optimize.statistics import Interval
from noisysimplex.store.files import with_format

VERSION = 1
MOST_CONTENDERS = 10  # that the text lists


def report(result: Result, in_json: bool, history: Path | None) -> None:
    """Print the answer, and write the history if it is asked for."""
    click.echo((as_json if in_json else as_text)(result))
    if history is not None:
        write_history(result, history)


def as_text(result: Result) -> str:
    lines = [f"{name} = {_shown(value)}" for name, value in result.x.items()]
    objective = dict(history_columns(result))["output"]
    confirming = sum(map(isfinite, objective[result.history["phase"] == "confirm"]))
    low, high = result.ci
    if isfinite(low):
        source = f"95% interval {low:.6g} to {high:.6g}, from {confirming:,} new evaluations"
    else:
        source = "no interval: that takes two finite evaluations at the answer"
    lines.append(f"Value there: {result.fun:.6g} ({source})")
    if len(result.outputs) > 1:
        lines += [f"  {name}: {_in_words(found)}" for name, found in result.outputs.items()]
    if "start" in result.history["phase"]:
        lines.append(f"Gain over the start: {_in_words(result.gain)}")
    if "contenders" in result:
        lines += _contenders(result)
    search = f"{result.method}, {result.nfev:,} evaluations, seed {result.seed}"
    lines.append(f"{result.message} ({search})")
    return "\n".join(lines)


def as_json(result: Result) -> str:
    content = {
        "x": result.x,
        "fun": result.fun,
        "ci": result.ci,
        "stderr": result.stderr,
        "status": result.status.name.lower(),
        **{key: result[key] for key in ("success", "message", "nfev", "nit", "method", "seed")},
        **{key: result[key] for key in ("ci_reliable", "outputs", "feasible", "violations")},
        **{key: result[key] for key in ("gain", "index", "contenders") if key in result},
        "failures": result.failures,
    }
    if "table" in result:
        columns = {name: column.tolist() for name, column in result.table.items()}
        content["table"] = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
    return json.dumps(with_format("answer", VERSION, _plain(content)), indent=1)


def history_columns(result: Result) -> list[tuple[str, Any]]:
    """The iteration, the phase, the variables, the objective as "output", and other outputs."""
    names = list(result.history)
    size = 1 if "contenders" in result else len(result.x)
    if "output" in names[3 + size :]:
        names[names.index("output")] = set_apart("output", "y_", names)
    names[2 + size] = "output"
    return list(zip(names, result.history.values(), strict=True))


def write_history(result: Result, path: Path) -> None:
    _write_csv([(name, column.tolist()) for name, column in history_columns(result)], path)


def write_candidates(result: Result, path: Path) -> None:
    table = {name: column.tolist() for name, column in result.table.items()}
    rows = table.pop("candidate")
    own = {name: [row[name] for row in rows] for name in rows[0]}
    _write_csv([*own.items(), *beside(list(own), table, None).items()], path)


def _write_csv(columns: list[tuple[str, list[Any]]], path: Path) -> None:
    """Write the whole file, or leave the one that is there as it was."""
    content = csv_text(columns).encode()
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        if path.exists() and not (path.is_file() and os.access(target.parent, os.W_OK)):
            path.write_bytes(content)  # such as a pipe or a device
        else:
            draft.write_bytes(content)
            draft.replace(target)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise OSError(f"{path} could not be written: {error.strerror}") from None


def _contenders(result: Result) -> list[str]:
    table, count = result.table, len(result.contenders)
    lines = [f"May be the best, with 95% confidence: {count} of {len(table['n'])} candidates"]
    for at in result.contenders[:MOST_CONTENDERS]:
        row = ", ".join(f"{name}={_shown(value)}" for name, value in table["candidate"][at].items())
        lines.append(f"  {row}: {table['mean'][at]:.6g} from {table['n'][at]:,} evaluations")
    return lines + [f"  and {count - MOST_CONTENDERS} more"] * (count > MOST_CONTENDERS)


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)


def _in_words(found: Interval) -> str:
    interval = f" (95% interval {found.ci[0]:.6g} to {found.ci[1]:.6g})"
    return f"{found.mean:.6g}" + interval * (found.ci[0] < found.ci[1])


def _plain(value: Any) -> Any:
    """The value as JSON takes it: a number that is not finite is null."""
    if isinstance(value, Interval):
        value = {"mean": value.mean, "stderr": value.stderr, "ci": value.ci}
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
