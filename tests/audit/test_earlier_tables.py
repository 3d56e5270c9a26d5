"""Ratios that release 0.2.0 wrote for runs with loops, and with errors below its floor."""

import pytest
from studies import ROOT

from noisysimplex.audit.earlier_tables import GROWN, had_bounds, rows_in_todays_terms
from noisysimplex.audit.rows import rows_of
from noisysimplex.paper.tables import write_tables

STORED = ROOT / "tests/stored/tables-0.2.0"


def test_they_are_todays_ratios_by_another_name_unless_the_floor_held_them(tmp_path):
    def by_labels(rows):
        return {tuple(row[label] for label in GROWN["ratios"][3:]): row for row in rows}

    write_tables(STORED, tmp_path)
    now = by_labels(rows_of(tmp_path / "tables/ratios.csv"))
    then = by_labels(rows_in_todays_terms(STORED / "tables", "ratios"))
    bounded = had_bounds(STORED)
    assert len(then) == 12 and sum(map(bounded, then.values())) == 4
    for labels, row in then.items():
        same = float(row["ratio"]) == pytest.approx(float(now[labels]["ratio"]))
        assert same != bounded(row), labels
    problem = "paraboloid", "1.0"
    assert (
        float(now[*problem, "L"]["ratio"]) < 1 < float(then[*problem, "L_without_loops"]["ratio"])
    )
