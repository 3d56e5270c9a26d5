"""From the records to `runs.csv` and its companions, a run at a time."""

import csv
import json
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from noisysimplex.store import files
from noisysimplex.store.grid import LABELS, Cell, Study
from noisysimplex.store.index import RecordIndex
from noisysimplex.store.marks import marks_up_to

ORIGINS_VERSION = 1
# Only a problem with names, limits or constraints has these.
_FLAGS, _BY_NAME = ("feasible", "claimed_feasible"), ("named_answer", "true_outputs")
RUN_COLUMNS = (
    *("protocol", "algorithm", "function", "dimension", "noise", "replication"),
    *("outputs", "iterations", "stop_reason", "estimate", "true_value", "true_stderr"),
    *("start_value", "optimum", "budget", "answer", "loop_outputs", *_FLAGS, *_BY_NAME),
    *("confirmed", "failed_post_replications", "failures", "redrawn_post_replications"),
    "first_error",
)


def write_collected(outdir: Path, destination: Path, index: RecordIndex | None = None) -> None:
    study = Study.read(outdir)
    index = index or RecordIndex(outdir, study)
    optima = _optima(study, index)
    marks = marks_up_to(max(cell.settings["budget"] for cell in study.cells))
    origins, kept = Counter[str](), Counter[str]()
    with ExitStack() as stack:

        def table(name: str, header: Iterable[object]) -> Callable[[Iterable[Any]], object]:
            file = stack.enter_context((destination / name).open("w", newline="", encoding="utf-8"))
            write = csv.writer(file, lineterminator="\n").writerow
            write(header)
            return write

        write_run = table(files.RUNS, RUN_COLUMNS)
        write_trace = table(files.TRACES, [*LABELS, "replication", *marks])
        write_path = table(files.PATHS, [*LABELS, "x0", "x1"])
        for cell, replication in study.runs():
            record, _, standing = index.found(cell, replication)
            result, labels = record["result"], [getattr(cell, label) for label in LABELS]
            write_run(_run_row(cell, replication, result, optima[cell.function]))
            if result["trace"] is not None:
                write_trace([*labels, replication, *_carried_forward(result, len(marks))])
            for x in result["path"]:
                write_path([*labels, *x])
            place = record["provenance"]
            origins[json.dumps({"host": place["host"], "environment": place["environment"]})] += 1
            if standing.flag:
                kept[json.dumps({"flag": standing.flag, "changed": standing.code})] += 1
    (destination / files.ORIGINS).write_text(_origins_json(places=origins, kept=kept))


def _run_row(
    cell: Cell, replication: int, result: dict[str, Any], optimum: float | None
) -> list[Any]:
    row = result | {
        **{label: getattr(cell, label) for label in LABELS},
        "dimension": len(result["answer"]),
        "replication": replication,
        "optimum": optimum,
        "budget": cell.settings["budget"],
        "answer": json.dumps(result["answer"]),
    }
    row |= {flag: int(result[flag]) for flag in (*_FLAGS, "confirmed") if flag in result}
    row |= {name: json.dumps(result[name]) for name in _BY_NAME if name in result}
    return [row.get(column) for column in RUN_COLUMNS]


def _carried_forward(result: dict[str, Any], marks: int) -> list[float | None]:
    """A run that has stopped keeps its answer."""
    last = _feasible_score(result, "true_value", "feasible")
    return [*result["trace"], *[last] * (marks - len(result["trace"]))]


def _feasible_score(result: dict[str, Any], score: str, flag: str) -> float | None:
    return result[score] if result.get(flag, True) else None


def _optima(study: Study, index: RecordIndex) -> dict[str, float | None]:
    """Each function's optimum: as stated, or else the best score of a feasible answer or start."""
    optima = {function.name: function.problem["optimum"] for function in study.functions}
    unknown = {name for name, optimum in optima.items() if optimum is None}
    for cell, replication in study.runs():
        if cell.function in unknown:
            result = index.read(cell, replication)["result"]
            scores = (
                optima[cell.function],
                _feasible_score(result, "true_value", "feasible"),
                _feasible_score(result, "start_value", "start_feasible"),
            )
            best = max if cell.settings["problem"]["maximize"] else min
            optima[cell.function] = best([s for s in scores if s is not None], default=None)
    return optima


def _origins_json(**counts: Counter[str]) -> str:
    """Each count is of runs, by a JSON object that describes them. An empty one is left out."""
    content = {
        name: [json.loads(kind) | {"runs": runs} for kind, runs in sorted(count.items())]
        for name, count in counts.items()
        if count
    }
    return json.dumps(files.with_format("origins", ORIGINS_VERSION, content), indent=1) + "\n"
