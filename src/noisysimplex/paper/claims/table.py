"""A row for each claim, source and measure."""

from collections.abc import Iterator
from math import prod

import numpy as np

from noisysimplex.analysis.block import WITHOUT_LOOPS, Block, Row
from noisysimplex.analysis.intervals import Array
from noisysimplex.paper.claims.catalog import Claim, claims
from noisysimplex.paper.claims.logic import NOT_TESTABLE, judge
from noisysimplex.paper.published import CELLS, Places, counterparts, published

COLUMNS = (
    *("claim", "section", "source", "protocol", "measure", "verdict"),
    *("deciding", "ratio", "low", "high", "comparisons", "statement", "test"),
    *("topic", "decides", "range_low", "range_high", "level"),
    *("stuck", "ratio_with_loops", "loops_decide"),
)


def rows(block: Block) -> Iterator[Row]:
    study = block.study
    if not (places := counterparts(study, block.protocol)):
        return
    if block.protocol is next(p for p in study.protocols if counterparts(study, p)):
        yield from published_rows()
    logs = {measure: _in_order(values, places) for measure, values in block.log_means.items()}
    stuck = _in_order(block.stuck, places)
    for claim in claims():
        findings = {measure: judge(claim, logs[measure]) for measure in claim.measures}
        for measure, finding in findings.items():
            row = _described(claim, measure, claim.measures) | finding._asdict()
            row |= {"source": "study", "stuck": stuck[np.unique(claim.cells)].sum()}
            if measure.endswith(WITHOUT_LOOPS):
                with_loops = findings[measure.removesuffix(WITHOUT_LOOPS)]
                row["ratio_with_loops"] = with_loops.ratio
                row["loops_decide"] = finding.verdict not in (with_loops.verdict, NOT_TESTABLE)
            yield row


def published_rows() -> Iterator[Row]:
    """The paper's text against its own tables, which hold one kind of effort and of error."""
    for claim in claims():
        measures = [measure for measure in claim.measures if measure in ("L", "outputs", "D_bar")]
        for measure in measures:
            logs = np.log([[published()[key].measure(measure)] for key in CELLS])
            row = _described(claim, measure, measures) | judge(claim, logs, exact=True)._asdict()
            yield row | {"source": "published", "protocol": None}


def _in_order(cells: Array, places: Places) -> Array:
    """From the axes algorithm and problem to one axis of `CELLS`, with NaN where one is missing."""
    missing = np.full(cells.shape[2:], np.nan)
    return np.array([cells[places[key]] if key in places else missing for key in CELLS])


def _described(claim: Claim, measure: str, measures: list[str]) -> Row:
    return {
        "claim": claim.name,
        "topic": claim.topic,
        "section": claim.section,
        "statement": claim.statement,
        "test": claim.test,
        "measure": measure,
        "decides": measure == measures[0],
        "comparisons": prod(claim.parts),
        "range_low": claim.at_least or None,
        "range_high": claim.at_most,
    }
