"""What the page of a search says."""

import re
from dataclasses import replace
from io import BytesIO

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text
from reports import NUMBER, Page, shows
from studies import ROOT

from noisysimplex import Optimizer, Real, minimize, select
from noisysimplex.optimize.explain import explain
from noisysimplex.optimize.statistics import Interval
from noisysimplex.report import words
from noisysimplex.report.search import evaluations, gap
from noisysimplex.report.search.analysis import Analysis


def numbers(text):
    return [float(n.replace(",", "").replace("−", "-")) for n in NUMBER.findall(text)]


def bowl(x, rng):
    return (x[0] - 2) ** 2 + 3 * (x[1] + 1) ** 2 + 0.1 * rng.normal()


@pytest.fixture(scope="module")
def findings(limited):
    return explain(limited.result)


def test_the_five_questions_are_answered_in_order_and_marked(limited):
    assert list(limited.replies) == [
        "What should I do? measured",
        "What matters? predicted",
        "How much room is there? predicted",
        "Would more budget help? predicted",
        "What does each limit cost? predicted",
    ]
    assert limited.page.sections[1:-1] == ["answer", "effects", "room", "budget", "limits"]
    assert len(str(limited.analysis).splitlines()) == 6 and "**" not in str(limited.analysis)


def test_the_answer_is_what_the_confirmation_sample_measured(limited):
    result, history = limited.result, limited.result.history
    said = re.fullmatch(
        r"New settings lower cost by (\S+), to (\S+), and .* wait", limited.headline
    )
    assert shows(said[1], result.gain.mean) and shows(said[2], result.fun)
    for row in limited.page.table("answer"):
        assert abs(float(row["Answer"]) - result.x[row["Variable"]]) < 0.02
    cost, wait = limited.page.table("outputs")
    for row, name in ((cost, "cost"), (wait, "wait")):
        for column, phase in (("At the answer", "confirm"), ("At the start", "start")):
            assert shows(row[column].split()[0], history[name][history["phase"] == phase].mean())
    assert all(map(shows, NUMBER.findall(wait["At the answer"])[1:], result.outputs["wait"].ci))
    assert wait["Limit"] == "met at most 10"


def test_the_predictions_agree_with_the_formulas(limited):
    # The variances of 10 U(0, 18) and 3 U(0, 20) are as 9 to 1.
    assert numbers(limited.reply("What matters"))[0] == pytest.approx(90, abs=4)
    assert "little or no effect of idle" in limited.reply("What matters")
    curve, _ = limited.page.points("slices-1", layer=1)
    rest = 100 + 3 * limited.result.x["buffer"]
    assert all(abs(p["y"] - rest - 10 * p["x"]) < 3 for p in curve if p["y"] is not None)
    buffer = limited.page.table("ranges")[1]
    assert numbers(buffer["Can be"])[1] - limited.result.x["buffer"] == pytest.approx(1, abs=0.5)
    now, looser, saved, tighter, paid = numbers(limited.reply("What does each"))
    assert (saved, paid) == pytest.approx((10 * (looser - now), 10 * (now - tighter)), rel=0.2)


def test_a_limit_that_cannot_be_kept_leads_the_page(plant_under, analysed):
    found = analysed(plant_under(1))  # the least wait is 2
    assert found.headline == "No setting was shown to keep the limit on wait"
    reply = found.reply("What should")
    assert reply.startswith("Do not act") and "relax the limit" in reply
    assert shows(re.search(r"misses by (\S+)\. ", reply)[1], found.result.outputs["wait"].mean - 1)
    assert "room" not in found.page.sections


def test_variables_that_trade_off_are_named(with_design, analysed):
    def fit(x, rng):
        return {"loss": (x["a"] + x["b"] - 5) ** 2 + 0.05 * rng.normal()}

    found = analysed(with_design(fit, {"a": Real(0, 5, 1), "b": Real(0, 5, 1)}, objective="loss"))
    assert found.headline.endswith("but a and b are not pinned down")
    a, b, _ = found.page.table("trade-off-1")
    assert abs(float(a["One extreme"]) - float(a["The other"])) > 1
    assert float(a["The other"]) + float(b["The other"]) == pytest.approx(5, abs=0.5)


def test_on_pure_noise_nothing_is_recommended_or_drawn(analysed):
    found = analysed(minimize(lambda x, rng: rng.normal(), [0, 0], "NM", 200, seed=1))
    assert found.headline.startswith("Nothing was found")
    assert found.reply("What should").startswith("Change nothing")
    assert found.page.sections == ["findings", "answer", "evidence"]


def test_a_doubt_is_on_the_first_screen_and_no_reply_is_made_up(findings, tmp_path):
    empty = {"importance": {}, "slices": {}, "ranges": {}, "limit_costs": ()}
    empty |= {"better": None, "gap_nearby": None}
    findings = replace(findings, doubt="It predicts badly.", **empty)
    findings = replace(findings, gap=findings.gap._replace(mean=np.nan, ci=(np.nan, np.nan)))
    Analysis(findings).save(tmp_path / "page.html")
    first = Page(tmp_path / "page.html").section("findings")
    assert "It predicts badly." in first
    assert first.count("Not known, since the model cannot be trusted.") == 4


@pytest.mark.parametrize(
    ("near", "anywhere", "said"),
    [
        (1, 2, "Hardly. The best settings may improve cost by up to 2."),
        (30, 40, "Perhaps. The best settings may improve cost by up to 40."),
        (1, 40, "Only by .* by up to 1. Further away, a gain of up to 40 cannot be ruled out."),
        (9, np.nan, "Perhaps. .* by up to 9. The model cannot tell what lies further away."),
        (9, np.inf, "Perhaps. .* by up to 9. The gain has no known bound, since it falls on."),
    ],
)
def test_more_budget_is_judged_by_the_gap_and_the_tolerance(findings, near, anywhere, said):
    near, anywhere = (Interval(0.5, 1, (0, most), "it falls on") for most in (near, anywhere))
    given = replace(findings, gap=anywhere, gap_nearby=near, better=None, pressed={}, tolerance=3)
    assert re.fullmatch(said, gap.part(given).reply.replace("**", ""))


def test_failures_are_counted_in_the_first_reply(analysed):
    def failing(x, rng):
        return np.nan if rng.random() < 0.1 else bowl(x, rng)

    found = analysed(minimize(failing, [4, 2], "NM", 150, seed=1))
    failed = np.isnan(found.result.history["y"]).sum()
    assert f"{failed} of {found.result.nfev} evaluations failed" in found.reply("What should")
    never = analysed(minimize(lambda x: np.nan, [4, 2], "NM", 30))
    assert never.headline.startswith("There is no answer")


def test_an_unfinished_search_claims_no_measurement(analysed):
    optimizer, rng = Optimizer([4, 2], "NM", budget=1000, seed=1), np.random.default_rng(1)
    for _ in range(30):
        for trial in optimizer.ask():
            optimizer.tell(trial, bowl(trial.x, rng))
    found = analysed(optimizer.result())
    assert found.headline.startswith("The search is not finished")
    assert "What should I do?" in found.replies  # without the mark "measured"
    assert list(found.page.table("outputs")[0]) == ["Output", "Predicted"]


@pytest.mark.parametrize("name", ["1", "1-no-bounds", "2-pending", "2-select"])
def test_a_released_checkpoint_has_a_page(name, analysed):
    found = analysed(ROOT / f"tests/stored/checkpoint-{name}.jsonl")
    assert f"It made {found.result.nfev} evaluations" in found.page.section("evidence")


def test_select_shows_each_candidate_with_its_interval_and_standing(analysed):
    sizes = [{"size": size} for size in (9, 1, 1.01, 5)]
    found = analysed(select(lambda x, rng: x["size"] + rng.normal(), sizes, 200, seed=1))
    assert found.headline == "2 of 4 candidates may be the best"
    rows, history = found.page.table("candidates"), found.result.history
    standings = ["the answer", "may be the best", "ruled out", "ruled out"]
    assert [row["Standing"] for row in rows] == standings
    assert rows[-1]["Candidate"] == "size=9"
    mean, low, high = NUMBER.findall(rows[-1]["objective"])
    assert shows(mean, history["y"][history["candidate"] == 0].mean())
    assert float(low) < 9 < float(high)
    assert found.page.points("candidates")[1] == [row["Candidate"] for row in rows]


@pytest.mark.slow
def test_a_page_of_many_variables_limits_and_evaluations_stays_small(limited, findings, tmp_path):
    """The findings are copies of one slice and one curve, under 300 and 24 names."""
    rng = np.random.default_rng(1)
    names, outputs = [f"v{i}" for i in range(300)], [f"o{i}" for i in range(24)]
    x = dict.fromkeys(names, findings.answer["speed"])
    history = {"iteration": np.arange(20_000), "phase": np.full(20_000, "confirm")}
    history |= {name: rng.random(20_000) for name in (*names, "y", *outputs)}
    result = type(limited.result)(limited.result, x=x, history=history)
    result["outputs"] = dict.fromkeys(outputs, result.outputs["wait"])
    shares = dict.fromkeys(names, 1 / 300)
    large = replace(
        findings,
        **{"result": result, "objective": "o0", "answer": x, "start": x, "importance": shares},
        **{"alternatives": (), "trade_offs": (), "better": None, "pressed": {}, "checks": {}},
        limits=dict.fromkeys(outputs, (None, 10)),
        variables=dict.fromkeys(names, findings.variables["speed"]),
        ranges=dict.fromkeys(names, findings.ranges["speed"]),
        slices=dict.fromkeys(outputs, dict.fromkeys(names, findings.slices["wait"]["speed"])),
        limit_costs=tuple(replace(findings.limit_costs[0], output=name) for name in outputs),
    )
    Analysis(large).save(path := tmp_path / "page.html")
    assert path.stat().st_size < 1.8e6 and "Of 7,200 pairs" in Page(path).text


@pytest.mark.slow
def test_figures_keep_a_users_text_as_text_under_any_style(awkward, markup):
    figures = awkward.analysis.figures()
    assert {"importance", "slices-1", "check", "evaluations"} <= figures.keys()
    with matplotlib.rc_context({"text.parse_math": True}), pytest.warns(match="Glyph"):
        for name in ("importance", "slices-1"):  # "$a^{$" is no formula, and would raise
            figures[name].savefig(BytesIO(), format="png", dpi=40)
    assert "$a^{$" in {text.get_text() for text in figures["slices-1"].findobj(Text)}


def test_a_point_keeps_a_limit_if_the_mean_of_its_evaluations_does():
    variables = {"a": np.array([1, 1, 2, 2, 2, 3]), "b": np.array(list("ppppqp"), dtype=object)}
    wait = np.array([4, 14, 9, 13, 9, np.nan])
    found = evaluations.standings(variables, np.zeros(6), {"wait": wait}, {"wait": (None, 10)})
    kept, broke = evaluations.KEPT, evaluations.BROKE
    assert found.tolist() == [kept, kept, broke, broke, kept, "failed"]


def test_round_numbers():
    ranges = [(14, 18), (2, 6), (-3, 1), (0.061, 0.064), (1230, 1237), (7.77, 7.77)]
    assert [words.roundest(*ends) for ends in ranges] == [15, 4, -1, 0.062, 1230, 7.77]
    assert [words.rounded(8.53912, width) for width in (5, 0.05)] == [8.5, 8.539]
