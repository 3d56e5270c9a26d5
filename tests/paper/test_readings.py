"""The design of the readings, the runs that they share, and the tables across them."""

from itertools import combinations, product

import numpy as np
import pytest
import yaml
from made_up import made_up
from reports import Page
from studies import ROOT, run_directly, study_of

from noisysimplex.analysis.tables import read_table
from noisysimplex.optimize.engine import Plan
from noisysimplex.optimize.methods import VARIANTS
from noisysimplex.paper.design import design, readings
from noisysimplex.paper.published import published
from noisysimplex.store.grid import Study
from noisysimplex.study.run.execute import execute


def test_literal_is_printed_but_for_the_stated_choices_and_is_the_first_reading():
    study = study_of(protocols=["printed", "literal", "reading-01"])
    printed, literal, first = (protocol.settings for protocol in study.protocols)
    assert {key: value for key, value in literal.items() if value != printed[key]} == {
        "step": 2,
        "resample_best": False,
        "top_up": True,
        "adaptive_weights": "current",
        "revisit": "all",
        "neighbours": "axis",
    }
    assert first == literal


def test_any_three_choices_meet_equally_often_in_all_their_values():
    choices = {name: c["values"] for name, c in design()["choices"].items() if "only_with" not in c}
    for names in combinations(choices, 3):
        met = [tuple(reading[name] for name in names) for reading in readings().values()]
        assert {met.count(values) for values in product(*map(choices.get, names))} == {4}
    nested = {(reading["rs9_stop"], reading["max_points"]) for reading in readings().values()}
    assert nested == {("size", None), ("size", 1000), ("size_and_spread", 1000)}


def test_the_readings_study_runs_no_algorithm_twice_with_the_same_settings():
    config = yaml.safe_load((ROOT / "workflow/studies/readings.yaml").read_text())
    study = study_of(**config | {"functions": ["paraboloid"]})
    runs = [(cell.algorithm, repr(cell.settings)) for cell in study.cells]
    assert len(study.protocols) == 32
    assert len(runs) == len(set(runs)) == 32 * 11 - sum(map(len, study.shared.values()))
    assert sum(cell.algorithm == "NM" for cell in study.cells) == 8


@pytest.mark.parametrize("method", VARIANTS)
def test_a_setting_that_is_left_out_of_a_run_cannot_affect_it(method):
    """Sharing rests on this. The run is repeated with every setting of its reading."""
    protocols = [{"name": name, "budget": 1500} for name in ("reading-01", "reading-16")]
    study = study_of(protocols=protocols, algorithms=[method], functions=["paraboloid"])
    for protocol, cell in zip(study.protocols, study.cells, strict=True):
        every = {key: protocol.settings[key] for key in design()["choices"] if key != "step"}
        solver = cell.settings["solver"]
        unpruned = solver | {"options": solver["options"] | every}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(f"{Plan.__module__}.options_for", lambda _, options: options)
            found = execute(cell.settings | {"solver": unpruned}, 1)
        assert found == execute(cell.settings, 1)


def test_shared_runs_give_the_tables_of_separate_ones(tmp_path):
    grid = {"protocols": ["reconstructed", {"name": "z", "base": "reconstructed", "snap": False}]}
    apart = run_directly(tmp_path / "apart", **grid)
    shared = run_directly(tmp_path / "shared", **grid, share_runs=True)
    study = Study.read(shared)
    assert (study.shared, study.size) == ({"z": {"NM": "reconstructed"}}, 18)
    assert len(list(shared.glob("runs/**/*.json"))) == 18
    for table in apart.glob("tables/*.csv"):
        assert table.read_bytes() == (shared / "tables" / table.name).read_bytes()


@pytest.fixture(scope="module")
def crossed(tmp_path_factory):
    """On function 1, adapting halves the error with top_up and doubles it without. A step of 0.5
    multiplies that by 1.21. Every run takes 6,000 outputs, or 1,000 with a limit on points.
    """

    def outcome(cell, replication):
        options, adaptive = cell.settings["solver"]["options"], cell.algorithm == "ANRS9"
        ratio = (0.5 if options.get("top_up") else 2) * (1 if cell.settings["step"] == 2 else 1.21)
        return {
            "true_value": 1 + 0.1 * ratio**adaptive,
            "outputs": 1000 if options.get("max_points") else 6000,
        }

    grid = {"protocols": ["readings", "printed"], "algorithms": ["RS9", "ANRS9"]}
    grid |= {"functions": ["paraboloid"], "replications": 2, "share_runs": True}
    return made_up(tmp_path_factory.mktemp("crossed"), outcome, **grid)


def test_a_claims_verdict_across_the_readings_names_the_choice_that_decides(crossed):
    verdicts = read_table(crossed, "verdicts").set_index("claim")
    better = verdicts.loc["adaptive-better-f1"]
    assert list(better[["readings", "holds", "fails", "inconclusive"]]) == [32, 16, 16, 0]
    assert list(better[["least", "greatest"]]) == pytest.approx([0.5, 2.42])
    assert list(better[["published", "overall", "deciding_choice", "favourable"]]) == [
        *("holds", "some readings", "top_up", "true")
    ]
    assert list(better[["holds_if", "fails_if"]]) == ["top_up: true", "top_up: false"]
    assert verdicts.loc["adaptive-costs-f1", "overall"] == "no reading"
    assert verdicts.loc["economical", "overall"] == "not testable"


def test_the_page_names_a_choice_only_where_it_decides_and_marks_what_is_unexplained(crossed):
    page = Page(crossed)
    costs, better = (row for row in page.table("claims-other") if "ANRS9" in row["Claim"])
    assert (better["Holds"], better["Fails"]) == ("16", "16")
    assert better["Favoured by"].startswith("top_up: true Turns on whether old points")
    assert (costs["Holds under"], costs["Favoured by"]) == ("no reading", "–")
    rs9, anrs9 = (row["Evaluations"] for row in page.table("unexplained"))
    assert rs9 == "1,000 to 6,000 (5,800)" and "at best 0.16 times" in anrs9


def test_each_choices_share_of_the_variation(crossed):
    choices = read_table(crossed, "choices").query("claim == 'adaptive-better-f1'")
    shares, effects = choices.groupby("choice")["share"].first(), np.log([4, 1.21]) ** 2
    assert list(shares[["top_up", "step"]]) == pytest.approx(effects / effects.sum())
    assert shares.sum() == pytest.approx(1)
    assert list(choices.query("choice == 'top_up'")["ratio"]) == pytest.approx([0.55, 2.2])


def test_a_reading_has_the_verdict_that_claims_csv_gives_it(crossed):
    rows = read_table(crossed, "readings")
    claims = read_table(crossed, "claims").query("decides == 'true'")
    both = rows.merge(claims, left_on=["claim", "reading"], right_on=["claim", "protocol"])
    assert len(both) == len(rows) == 34 * 32
    assert both["verdict_x"].equals(both["verdict_y"])
    assert set(rows["max_points"]) == {"none", "1000"}


def test_gaps_and_distances_to_the_published_tables(crossed):
    gaps = read_table(crossed, "gaps").query("measure == 'outputs' and function == 'all'")
    rs9, anrs9 = gaps[["published", "least", "greatest", "factor", "explained"]].to_numpy().tolist()
    mean = 10 ** ((3.75 + 3.78 + 3.75) / 3)
    assert rs9 == pytest.approx([mean, 1000, 6000, 6000 / mean, "true"])
    assert anrs9[-1] == "false"
    theirs = [
        v.L for (a, f, _), v in published().items() if a in ("RS9", "ANRS9") and f == "paraboloid"
    ]
    first = read_table(crossed, "agreement").query("protocol == 'reading-01' and measure == 'L10'")
    expected = 10 ** np.sqrt(np.mean((np.log10(6000) - np.array(theirs)) ** 2))
    assert list(first["distance"]) == pytest.approx([expected])


def test_error_at_equal_outputs_by_hand(tmp_path):
    # The start's error is 10. The control has 1 from 1,000 outputs on, and the adaptive search
    # has 2 from 100 on and 0.25 at its end. Plain RS9 stops at 500 with 2.
    runs = {
        "RS9": {"outputs": 500, "trace": {100: 3}, "true_value": 3},
        "ANRS9": {"outputs": 100_000, "trace": {100: 3}, "true_value": 1.25},
        "big": {"outputs": 10_000, "trace": {1000: 2}, "true_value": 2},
    }
    others = [{"name": "big", "base": "RS9", "samples": 60}, {"name": "odd", "base": "RS9"}]
    others[1] |= {"samples": 60, "rs9_shrink": 0.5}
    grid = {"algorithms": ["RS9", "ANRS9", *others], "functions": ["paraboloid"], "paper": True}
    made_up(tmp_path, lambda cell, _: runs.get(cell.algorithm, {}), **grid)
    rows = read_table(tmp_path, "equal_outputs").set_index(["rival", "samples", "outputs"])
    assert set(rows.index.droplevel("outputs")) == {("RS9", 6), ("big", 60)}
    control = rows.sort_index().loc["big", 60].loc[[700, 1000, 100_000]]
    assert list(control["ratio"]) == pytest.approx([0.2, 2, 0.25])
    assert list(control["standing"]) == ["better", "worse", "better"]
    assert list(control["rival_spent"]) == pytest.approx([700, 1000, 10_000])
    plain, large = Page(tmp_path).table("equal-outputs")
    assert (plain["Fixed size"], large["Fixed size"]) == ("6", "60")
    assert large["Budget 1,000"] == "2 of 1: 0 better, 1 worse"
    assert large["Budget 100,000"] == "0.25 of 1: 1 better, 0 worse"
