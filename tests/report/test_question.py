"""Which question a report opens with, and how it answers."""

import re

import pytest
from made_up import made_up, with_errors
from reports import Page

MINE = {"name": "mine", "base": "NM", "samples": 9}
GRID = {"protocols": ["literal"], "functions": ["paraboloid", "gaussian"], "noise": [1]}
ERRORS = {"NM": 1, "RS9": 2, "mine": 0.5, "auto": 0.1}


@pytest.mark.parametrize(
    ("config", "title"),
    [
        ({"algorithms": ["NM", "RS9", MINE]}, "Is mine better than NM?"),
        ({"algorithms": ["NM", "RS9"], "pairs": [["RS9", "NM"]]}, "Is RS9 better than NM?"),
        ({"algorithms": ["NM", "auto"]}, "Which method is the most accurate?"),
        ({"algorithms": ["NM", MINE], "paper": True}, "Does a 2013 study"),
    ],
)
def test_a_study_opens_with_its_own_question(tmp_path, config, title):
    page = Page(made_up(tmp_path, with_errors(ERRORS), **GRID | config))
    assert page.text.startswith(title)
    everything = page.text + "".join(text for name, text in page.texts.items() if "tex" in name)
    assert bool(re.search("paper|2013|published|claim", everything)) == ("paper" in config)
    assert page.linked("D_bar-literal")
    assert ("add pairs: [[" in page.text) == ("auto" in config["algorithms"])


def test_an_answer_that_turns_with_the_dimension_is_said_to(tmp_path):
    errors = {"NM": 1, ("mine", "paraboloid-2"): 0.25, ("mine", "paraboloid-10"): 2}
    outcome = with_errors(errors, jitter=0, outputs={"mine": 300})
    functions = [{"name": "paraboloid", "dimension": [2, 10]}]
    grid = GRID | {"algorithms": ["NM", MINE], "functions": functions}
    opening = Page(made_up(tmp_path, outcome, **grid)).section("findings")
    # The geometric mean of 0.25 and 2, and ln 300 over ln 100.
    for said in ("D̄ is 0.7071 times", "spends 3 times the evaluations", "L is 1.239 times"):
        assert said in opening
    assert "better with 2 variables, and worse with 10 variables" in opening


def test_many_pairs_get_a_table_of_findings(tmp_path):
    pairs = [["mine", "NM"], ["RS9", "NM"], ["auto", "NM"], ["NMSM", "NM"]]
    grid = GRID | {"algorithms": ["NM", "RS9", "NMSM", "auto", MINE], "pairs": pairs}
    page = Page(made_up(tmp_path, with_errors(ERRORS | {"NMSM": 1}, jitter=0), **grid))
    assert "smaller error in 2 and a clearly larger one in 1." in page.text
    found = [(row["Its error is"], row["Ratio of D̄"]) for row in page.table("pairs-literal")]
    assert found == [("smaller", "0.5"), ("larger", "2"), ("smaller", "0.1"), ("the same", "1")]


def test_a_finding_that_another_protocol_reverses_is_flagged(tmp_path):
    def outcome(cell, _):
        return {
            "true_value": 2 if (cell.algorithm == "mine") == (cell.protocol == "literal") else 3
        }

    grid = GRID | {"algorithms": ["NM", MINE], "protocols": ["literal", "practical"]}
    opening = Page(made_up(tmp_path, outcome, **grid)).section("findings")
    assert "protocol literal. Some differ under practical. mine has a smaller error" in opening


def test_answers_that_beat_the_optimum_raise_a_warning(tmp_path):
    grid = GRID | {"algorithms": ["NM", MINE], "functions": ["gaussian"]}
    page = Page(made_up(tmp_path, lambda *_: {"true_value": 0.5}, **grid))
    assert page.text.startswith("Some answers are better than the optimum given for gaussian.")
