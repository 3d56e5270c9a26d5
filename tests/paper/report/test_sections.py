"""The paper's sections say what its tables say."""

import re

import numpy as np
import pytest
from made_up import like_the_paper, made_up
from reports import Page, shows
from studies import study_of

from noisysimplex import minimize
from noisysimplex.analysis.tables import read_table
from noisysimplex.paper.design import design
from noisysimplex.paper.report.ideas import simplices
from noisysimplex.paper.report.readings import QUESTIONS
from noisysimplex.problems.functions import PAPER_FUNCTIONS
from noisysimplex.store.seeds import seed_from


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    outdir = tmp_path_factory.mktemp("rerun")
    made_up(outdir, like_the_paper(0.1), protocols=["printed", "literal"])
    return outdir, Page(outdir)


def test_a_claim_has_one_verdict_in_the_text_the_plot_and_the_table(rerun):
    outdir, page = rerun
    main = read_table(outdir, "claims").query(
        "decides == 'true' and protocol == 'literal' and topic == 'Main conclusions'"
    )
    assert main["verdict"].nunique() > 1
    both = read_table(outdir, "claims").query("decides == 'true' and source == 'study'")
    verdicts = both[both["claim"].isin(main["claim"])].groupby("claim")["verdict"].agg(set)
    held = sum(verdicts == {"holds"})
    assert f"Of its 7 main conclusions, {held} hold under both literal and printed" in page.text
    assert f"{sum(verdicts.map(len) > 1)} differ" in page.text
    first_screen = page.table("conclusions")
    points, rows = page.points("claims")
    drawn = {rows[round(p["y"])]: p for p in points if p["series"] == "literal"}
    theirs = read_table(outdir, "claims").query("decides == 'true' and source == 'published'")
    theirs = theirs.set_index("claim")["ratio"]
    tables = first_screen, page.table("claims-main")
    for claim, first, row in zip(main.itertuples(), *tables, strict=True):
        verdict, ratio = first["literal"].split()
        assert verdict == claim.verdict and shows(ratio, claim.ratio)
        assert shows(first["Paper's ratio"], theirs[claim.claim])
        for about in (first["Conclusion"], row["Claim"]):
            assert ("without loops" in about) == claim.measure.endswith("_without_loops")
        assert row["Claim"].startswith(claim.statement) and row["literal"].startswith(claim.verdict)
        assert drawn[claim.statement]["note"].startswith(claim.verdict)
        assert drawn[claim.statement]["x"] == pytest.approx(claim.ratio, rel=1e-4)


def test_the_ratios_stand_beside_the_published_ones_outside_any_fold(rerun):
    _, page = rerun
    unfolded = re.sub("<details>.*?</details>", "", page.main, flags=re.DOTALL)
    # Tables 1 and 2 of the paper, for ANRS9 and RS9 on the paraboloid at noise 0.75.
    for measure, ratio in {"L": 4.61 / 3.75, "D_bar": 0.32 / 0.92}.items():
        assert f'id="table-ratios-{measure}-literal"' in unfolded
        assert (
            page.table(f"ratios-{measure}-literal")[0]["paraboloid"].split()[1] == f"({ratio:.2f})"
        )


def test_the_simplices_are_those_of_the_real_search():
    (cell,) = study_of(algorithms=["NMSM"], functions=["paraboloid"]).cells
    function, settings = PAPER_FUNCTIONS["paraboloid"], cell.settings
    *_, (spent, corners) = simplices("NMSM", settings, function)
    noise = np.random.default_rng(seed_from(settings["seed"], "simplices"))
    result = minimize(
        lambda x: noise.normal(function(x), 1),
        settings["problem"]["start"],
        method="NMSM",
        options=settings["solver"]["options"],
        step=settings["step"],
        budget=settings["budget"],
        confirm=0,
    )
    assert (spent, corners[0].tolist()) == (result.nfev, result.x.tolist())


def test_a_small_grid_judges_nothing_and_a_still_search_is_said_to_be(tmp_path):
    grid = {"protocols": ["printed"], "functions": ["gaussian"], "algorithms": ["NM"]}
    page = Page(made_up(tmp_path, lambda *_: {"true_value": 11}, replications=1, **grid))
    assert "too small to test" in page.text and "hardly leave their start" in page.text
    assert "claims" not in page.sections and not re.search(r"\bnan\b", page.text)


def test_verdicts_on_searches_that_never_move_stay_off_the_first_screen(tmp_path):
    moving = like_the_paper()

    def outcome(cell, replication):
        return {"true_value": 11} if cell.protocol == "printed" else moving(cell, replication)

    page = Page(made_up(tmp_path, outcome, protocols=["printed", "literal"], replications=2))
    assert list(page.table("conclusions")[0]) == ["Conclusion", "literal", "Paper's ratio"]
    assert "printed" not in {point["series"] for point in page.points("claims")[0]}
    opening = page.section("findings")
    assert re.search(r"\d holds? under literal", opening) and "Our count leaves it out" in opening
    assert "Under printed" in opening and "printed" in page.table("claims-main")[0]


def test_every_open_choice_is_put_in_words():
    assert QUESTIONS.keys() == design()["choices"].keys()


@pytest.mark.slow
def test_each_claim_has_a_curve_over_the_readings(tmp_path):
    grid = {"protocols": ["readings"], "share_runs": True, "replications": 3}
    page = Page(made_up(tmp_path, like_the_paper(0.05), **grid))
    readings = read_table(tmp_path, "readings")
    main = read_table(tmp_path, "verdicts").query("topic == 'Main conclusions'")
    counted = [int(row["Holds"].replace("–", "0")) for row in page.table("conclusions")]
    assert counted == list(main["holds"])
    for row, claim in zip(page.table("conclusions"), main.itertuples(), strict=True):
        assert shows(row["Our ratio"], claim.median)
    assert f"confirm {counted.count(32)} under every reading" in page.text
    for claim in read_table(tmp_path, "verdicts").itertuples():
        own = readings[readings["claim"] == claim.claim]
        points, _ = page.points(f"readings-{claim.claim}")
        assert {p["note"]: p["series"] for p in points} == dict(own[["reading", "verdict"]].values)
        assert [p["y"] for p in points] == pytest.approx(sorted(own["ratio"]), rel=1e-4)
        _, rows = page.points(f"readings-{claim.claim}", panel=1)
        assert rows[0].startswith(f"{claim.deciding_choice}: ")
    assert set(re.findall('data-cell="([^"]+)"', page.main)) == set(page.data["runs"]["cells"])
