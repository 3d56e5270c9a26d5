"""A result as a summary, as HTML and as JSON."""

import json
import pickle
import re
from dataclasses import dataclass

import numpy as np
import pytest
from reports import plain, shows

from noisysimplex import Choice, Real, minimize, select

MARKUP = "<b>a\nb</b>" * 30


@dataclass
class Layout:
    size: int


def hours(x, rng):
    """The waits of the first four hours are over their limit."""
    waits = {f"wait{h}": (12 if h < 4 else 2) + rng.normal() for h in range(24)}
    return {"cost": rng.normal(-5000, 40), **waits}


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture(scope="module")
def limited():
    limits = {f"wait{h}": (None, 10) for h in reversed(range(24))}
    plans = [{f"staff{i}": n for i in range(50)} | {MARKUP: MARKUP} for n in range(30)]
    return select(hours, plans, 120, seed=1, objective="cost", limits=limits)


def test_a_small_result_is_printed_whole_with_the_digits_that_its_interval_supports():
    result = minimize(lambda x, rng: x @ x - 5000 + rng.normal(), [2, 1], "NM", 500, seed=1)
    first, second, value, *rest = str(result).splitlines()
    assert [float(first.removeprefix("x0 = ")), float(second.removeprefix("x1 = "))] == (
        pytest.approx(result.x)
    )
    numbers = re.fullmatch(r"Value there: (\S+) \(95% interval (\S+) to (\S+), from \d+ .*", value)
    assert all(map(shows, numbers.groups(), (result.fun, *result.ci)))
    assert re.fullmatch(r"-\d{4}\.\d\d?", numbers[1])
    assert rest == ["The budget is spent.", f"(NM, {result.nfev} evaluations, seed 1)"]


def test_a_large_result_takes_fifteen_lines_and_shows_the_broken_limits_first(limited):
    lines = str(limited).splitlines()
    assert len(lines) == 15 and max(map(len, lines)) <= 100
    shown = [line for line in lines if line.startswith("  wait")]
    assert shown and all(line.endswith("the limit of at most 10 is broken") for line in shown)
    assert f"  and {25 - len(shown)} more in result.outputs" in lines
    assert f"and {51 - sum(' = ' in line for line in lines)} more variables in result.x" in lines
    assert str(pickle.loads(pickle.dumps(limited))) == str(limited)


def test_a_notebook_gets_every_output_and_a_users_text_as_text(limited):
    html = limited._repr_html_()
    assert "<b>" not in html and " ".join(MARKUP.split()) in plain(html)
    assert len(re.findall("at most 10 is (met|broken|not confirmed)<", html)) == 24


def test_a_callbacks_result_prints_as_scipys_does():
    seen = []
    minimize(lambda x: x @ x, [2], "NM", 50, callback=seen.append)
    assert "nit: 1" in str(seen[0]) and seen[0]._repr_html_() is None


def test_json_holds_the_answer_and_on_request_the_history():
    result = minimize(lambda x, rng: x @ x + rng.normal(), [2, 1], "NM", 60, seed=1)
    content = strict(result.to_json())
    assert (content["x"], content["ci"]) == (result.x.tolist(), list(result.ci))
    assert content["status"] == "budget" and "history" not in content
    assert strict(result.to_json(history=True))["history"]["y"] == result.history["y"].tolist()


def test_json_is_strict_for_failures_and_for_any_objects():
    failed = minimize(lambda x: np.nan, {"a": Real(0, 1), "b": Choice([len, np.inf])}, budget=12)
    content = strict(failed.to_json(history=True))
    assert content["ci"] == [None, None] and set(content["history"]["y"]) == {None}
    chosen = select(lambda x, rng: x.size + rng.normal(), [Layout(9), Layout(1)], 40, seed=1)
    content = strict(chosen.to_json())
    assert content["index"] == 1 and content["x"] == content["table"][1]["candidate"]
    assert str(chosen).startswith("candidate = Layout(size=1)\n")


def test_a_gain_without_noise_is_printed_though_the_start_has_no_sample():
    result = minimize(lambda x: (x[0] - 3) ** 2, [5], "NM", 200, step=1)
    assert "start" not in result.history["phase"]
    assert "Gain over the start: 4" in str(result).splitlines()
