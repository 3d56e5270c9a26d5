"""Verdicts on made-up data whose answer is known."""

import numpy as np
import pytest
from made_up import like_the_paper, made_up
from scipy import stats

from noisysimplex.analysis.resampling import jackknifed_means
from noisysimplex.analysis.tables import read_table
from noisysimplex.paper.claims.catalog import claim_from, claims
from noisysimplex.paper.claims.logic import judge
from noisysimplex.paper.published import ALGORITHMS, CELLS, FUNCTIONS

# A ratio and its standard error, against the claim that it is at most 0.9. `near` is 2.3 standard
# errors inside, and `beyond` as far outside: enough for one comparison, and too little for three.
KINDS = {
    "low": (0.5, 0.01),
    "high": (2.0, 0.01),
    "vague": (0.5, 1.0),
    "near": (0.9 / np.exp(0.23), 0.1),
    "beyond": (0.9 * np.exp(0.23), 0.1),
    "absent": (np.nan, 0.1),
}


def judged(rule, kinds, family=1):
    """The finding, and the kind of the comparison that decides. Each has 100 replications."""
    kind_of = dict(zip(ALGORITHMS[1:], kinds.split(), strict=False))
    logs = np.zeros((len(CELLS), 100))
    for algorithm, kind in kind_of.items():
        ratio, stderr = KINDS[kind]
        spread = stderr * np.sqrt(99) * np.tile([-1, 1], 50)
        logs[CELLS.index((algorithm, FUNCTIONS[0], 1.0))] = np.log(ratio) + spread
    given = dict.fromkeys(("section", "statement", "test"), "") | {
        "measure": "error",
        "pairs": [[algorithm, "NM"] for algorithm in kind_of],
        "functions": [1],
        "noise": [1.0],
        "require": [f"{rule} pair"],
        "at_most": 0.9,
    }
    found = judge(claim_from("", "", given, family), jackknifed_means(logs))
    return found, found.deciding and kind_of[found.deciding.split()[0]]


def verdicts(outdir, source="study"):
    table = read_table(outdir, "claims").query("source == @source")
    return table.set_index(["claim", "measure"]).sort_index()


@pytest.mark.parametrize(
    ("rule", "kinds", "verdict", "deciding"),
    [
        ("every", "low near", "holds", "near"),
        ("every", "low vague", "inconclusive", "vague"),
        ("every", "low vague high", "fails", "high"),
        ("some", "high vague low", "holds", "low"),
        ("some", "high vague", "inconclusive", "vague"),
        ("some", "high high", "fails", "high"),
        ("most", "low low high", "holds", "low"),
        ("most", "low vague high", "inconclusive", "vague"),
        ("most", "low low high high", "fails", "high"),
        ("3", "low high low near low", "holds", "low"),
        ("every", "low absent", "not testable", None),
        # Picking the best of several comparisons is paid for, and needing all of them is not.
        ("some", "near high high", "inconclusive", "near"),
        ("every", "near near near", "holds", "near"),
        ("every", "beyond low low", "inconclusive", "beyond"),
        ("some", "beyond beyond beyond", "fails", "beyond"),
    ],
)
def test_parts_combine_in_three_values(rule, kinds, verdict, deciding):
    found, kind = judged(rule, kinds)
    assert (found.verdict, kind) == (verdict, deciding)


def test_the_claims_of_a_family_share_the_chance_of_a_wrong_verdict():
    assert judged("every", "near")[0].verdict == "holds"
    found, _ = judged("every", "near", family=7)
    assert (found.verdict, found.level) == ("inconclusive", pytest.approx(1 - 0.05 / 7))
    assert found.high / found.ratio == pytest.approx(np.exp(0.1 * stats.t.isf(0.025 / 7, 99)))
    assert [claim.family for claim in claims()] == [7] * 7 + [27] * 27


@pytest.fixture(scope="module")
def faithful(tmp_path_factory):
    return made_up(tmp_path_factory.mktemp("faithful"), like_the_paper())


def test_runs_that_match_the_paper_get_the_verdicts_of_its_tables(faithful):
    theirs = verdicts(faithful, "published")
    ours = verdicts(faithful).loc[theirs.index]
    assert list(ours["verdict"]) == list(theirs["verdict"])
    for table in (theirs, verdicts(faithful)):
        deciding = table[table["decides"] == "true"].index.get_level_values("claim")
        assert list(deciding) == sorted(claim.name for claim in claims())


def test_the_papers_text_against_its_tables_by_hand(faithful):
    theirs = verdicts(faithful, "published")[["verdict", "ratio", "deciding"]]
    assert list(theirs.loc["adaptive-costs-70", "L"]) == [
        "holds",
        pytest.approx(3.36 / 2.60),
        "ANSMN+RS9 / NMSMN+RS9, brown_almost_linear, noise 1",
    ]
    assert list(theirs.loc["memory-better-80", "D_bar"])[:2] == ["fails", pytest.approx(23 / 56)]
    on_function_2 = (0.40 / 1.26 * 0.29 / 0.92 * 0.28 / 0.92) ** (1 / 3)
    assert list(theirs.loc["adaptive-better-f2", "D_bar"]) == [
        "fails",
        pytest.approx(on_function_2),
        "3 pairs, variably_dimensioned, noise 1",
    ]
    # The second smallest of the nine rises on function 2 decides.
    assert list(theirs.loc["noise-hurts-f2", "D_bar"]) == [
        "holds",
        pytest.approx(1.06 / 0.70),
        "NMSM+RS9, variably_dimensioned, noise 1.25 / 0.75",
    ]


def test_the_two_kinds_of_error_are_judged_apart(tmp_path):
    def adaptive_only_seems_better(cell, replication):
        adaptive = cell.algorithm.startswith("A")
        return {"true_value": 1.4 if adaptive else 1.2, "estimate": 0.9 if adaptive else 0.5}

    found = verdicts(made_up(tmp_path, adaptive_only_seems_better, replications=2))
    assert found.loc["adaptive-better"][["verdict", "decides"]].to_numpy().tolist() == [
        ["fails", "true"],
        ["holds", "false"],
    ]
    assert list(found.loc["adaptive-better"]["ratio"]) == pytest.approx([2, 0.2])


def test_a_claim_that_generally_holds_is_not_failed_by_one_pair_or_by_loops(tmp_path):
    # Memory costs NM a tenth more, and saves the other two a fifth. But one run in two of
    # NMSM+RS9 then loops until it has a hundred times as many outputs.
    outputs = {"NMSM": 110, "NMSM+RS9": 80, "ANSM+RS9": 80}

    def outcome(cell, replication):
        loop = 7920 * (cell.algorithm == "NMSM+RS9" and replication == 1)
        return {"outputs": outputs.get(cell.algorithm, 100) + loop, "loop_outputs": loop}

    rows = verdicts(made_up(tmp_path, outcome, replications=2)).loc["memory-saves"]
    assert list(rows.query("decides == 'true'").index) == ["outputs_without_loops"]
    assert rows.loc["outputs", "ratio"] == pytest.approx(1.1)
    row = rows.loc["outputs_without_loops"]
    assert list(row[["verdict", "ratio", "stuck"]]) == ["holds", pytest.approx(0.8), 18]
    assert (row["loops_decide"], row["ratio_with_loops"]) == ("true", pytest.approx(1.1))
    cells = read_table(tmp_path, "summary").groupby("algorithm")[["stuck", "outputs"]].mean()
    assert cells.loc[["NMSM+RS9", "RS9"]].to_numpy().tolist() == [[1, 4040], [0, 100]]


def test_one_replication_decides_nothing_and_a_part_of_the_grid_tests_a_part(tmp_path):
    found = verdicts(made_up(tmp_path, like_the_paper(), replications=1, functions=["paraboloid"]))
    tested = found[found["verdict"] != "not testable"]
    assert set(tested.index.get_level_values("claim")) == {
        "adaptive-costs-f1",
        "adaptive-better-f1",
    }
    assert set(tested["verdict"]) == {"inconclusive"}
