"""Checkpoints that releases wrote. The expected values are what those releases returned."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from searches import Counted, bowl, confirmation_sample, never, same
from stored_searches import searches, two_basins, with_both_kinds_of_model

from noisysimplex import minimize

STORED = Path(__file__).parents[2] / "stored"
AUTO = {"x0": [3.0, -2.0], "budget": 120, "seed": 1}
GAPS = {"x0": [3.0, 3.0], "budget": 200, "seed": 1}
FINISHED = {
    "1-auto": (AUTO, [-0.021997711279488893, -0.3203067129465638], 2.1514295639576666, 120, 1),
    "1-auto-crn": (
        AUTO | {"crn": True},
        *([-0.29037977421397465, 0.32636947769193475], 2.9701868926955495, 117, 1),
    ),
    "1-auto-converged": (
        {"x0": [3.0], "budget": 1000, "confirm": 10},
        [0.9468018149411339],
        1.0,
        313,
        0,
    ),
    "1-blocks": (
        {"x0": [3, 3], "method": "ANSMN+RS9", "budget": 150, "vectorized": True},
        *([-0.110595703125, 0.022705078125], -0.19810344913788888, 143, 1),
    ),
    "1-no-bounds": (
        {"x0": [3.0], "method": "NM", "budget": 40, "bounds": [(-1e20, 1e20)]},
        *([3.0], 9.606636523420441, 35, 1),
    ),
    # These two had a warm start, and a budget of 40 before that of 80.
    "2-auto": (
        AUTO | {"budget": 80},
        *([0.0065480184712796005, 0.0032323021154290294], -0.16635556276162838, 80, 1),
    ),
    "2-NMSM": (AUTO | {"budget": 80, "method": "NMSM"}, [0.25, -0.5], 0.14609111291550597, 76, 1),
}


@pytest.fixture
def copy(tmp_path):
    return lambda name: Path(shutil.copy(STORED / f"checkpoint-{name}.jsonl", tmp_path))


def outputs_in(path):
    return [float(y) for line in path.read_text().splitlines()[1:] for y in json.loads(line)["y"]]


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_search_gives_its_answer_with_no_call_and_no_change(copy, name):
    (arguments, *expected), path = FINISHED[name], copy(name)
    before = path.read_bytes()
    result = minimize(lambda x, rng, n=1: never(x, rng), **arguments, checkpoint=path)
    assert [result.x.tolist(), result.fun, result.nfev, result.status] == expected
    assert path.read_bytes() == before
    if name.startswith("1-"):
        np.testing.assert_array_equal(result.history["y"], outputs_in(path))
    else:
        assert result.earlier["y"].tolist() == [2.5, 3.5]


@pytest.mark.parametrize("name", ["1-auto", "1-auto-crn"])
def test_auto_goes_on_from_any_line_and_repeats_no_output(copy, name):
    (arguments, x, *_), path = FINISHED[name], copy(name)
    lines, outputs = path.read_bytes().splitlines(keepends=True), outputs_in(path)
    for kept in (0, 1, 30, 90, len(outputs) - 2):
        path.write_bytes(b"".join(lines[: kept + 1]))
        result = minimize(f := Counted(bowl), **arguments, checkpoint=path)
        assert result.history["y"][:kept].tolist() == outputs[:kept]
        assert kept + len(f.points) == result.nfev <= 120 and len(confirmation_sample(result)) == 6
        assert len(set(result.history["y"])) == result.nfev
        same(result, minimize(never, **arguments, checkpoint=path))
    assert result.x.tolist() == x  # it was killed among its fresh outputs


@pytest.mark.parametrize(("name", "calls"), [("1-auto", 280), ("2-auto", 320)])
def test_a_finished_search_goes_on_with_more_budget(copy, name, calls):
    result = minimize(f := Counted(bowl), **AUTO | {"budget": 400}, checkpoint=copy(name))
    assert (len(f.points), result.nfev) == (calls, 400) and result.x @ result.x < 0.3


@pytest.mark.parametrize(("name", "method"), [("1-gaps", "RS9"), ("1-auto-gaps", "auto")])
def test_outputs_that_came_out_of_order_and_with_gaps(copy, name, method):
    stored = outputs_in(path := copy(name))
    result = minimize(f := Counted(bowl), **GAPS, method=method, checkpoint=path)
    assert set(stored) <= set(result.history["y"]) and len(f.points) == result.nfev - len(stored)
    if method != "auto":
        same(result, minimize(bowl, **GAPS, method=method))


@pytest.mark.parametrize("step", ["fsync", "replace", "write"])
def test_a_migration_that_is_cut_short_loses_nothing(copy, monkeypatch, step):
    def cut_short(*arguments):
        raise KeyboardInterrupt

    stored = outputs_in(path := copy("1-gaps"))
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(os, step, cut_short)
        minimize(bowl, **GAPS, method="RS9", checkpoint=path)
    result = minimize(f := Counted(bowl), **GAPS, method="RS9", checkpoint=path)
    assert len(f.points) == result.nfev - len(stored)
    assert json.loads(path.read_text().splitlines()[0])["version"] == 3
    assert list(path.parent.iterdir()) == [path]


def test_a_migration_keeps_a_link_and_the_permissions(copy, tmp_path):
    (link := tmp_path / "link").symlink_to(path := copy("1-gaps"))
    path.chmod(0o640)
    minimize(bowl, **GAPS, method="RS9", checkpoint=link)
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o640


def test_any_version_is_a_warm_start(copy):
    result = minimize(bowl, [1, 1], budget=20, warm_start=(path := copy("1-blocks")))
    np.testing.assert_array_equal(result.earlier["y"], outputs_in(path))


def entries(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def told_in(path):
    return [entry for entry in entries(path) if isinstance(entry, list)]


@pytest.mark.parametrize("name", searches())
def test_a_search_that_was_cut_short_goes_on_from_all_that_it_had(copy, name):
    """Only the next request is compared, since another processor's rounding may grow from there.

    `auto` is another method now, so it asks for other points than its release did.
    """
    (_, arguments), path = searches()[name], copy(f"2-{name}")
    lines, stored = path.read_bytes().splitlines(keepends=True), entries(path)
    whole = minimize(lambda x, rng, n=1: never(x, rng), **arguments, checkpoint=path)
    assert whole.nfev == sum(len(entry) - 1 for entry in told_in(path))
    for at in [at for at, entry in enumerate(stored) if "ask" in entry][1::2]:
        path.write_bytes(b"".join(lines[:at]))
        with pytest.raises(KeyboardInterrupt):
            minimize(interrupted, **arguments, checkpoint=path)
        asked = next(entry for entry in entries(path)[at:] if "ask" in entry)
        assert asked["ask"] == stored[at]["ask"]
        assert told_in(path) == [entry for entry in stored[:at] if isinstance(entry, list)]
        if whole.method != "auto":
            np.testing.assert_allclose(asked["x"], stored[at]["x"], atol=1e-3)
            assert asked["streams"] == stored[at]["streams"]


@pytest.mark.parametrize("descending", [False, True])
def test_auto_takes_up_the_state_that_the_third_release_stored(copy, descending):
    (_, arguments), path = with_both_kinds_of_model(), copy("3-auto")
    lines, stored = path.read_bytes().splitlines(keepends=True), entries(path)
    states = {
        at: e["snapshot"]["state"] for at, e in enumerate(stored) if "ask" in e and "snapshot" in e
    }
    at = max(at for at, state in states.items() if bool(state["descents"]) == descending)
    path.write_bytes(b"".join(lines[:at]))
    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, **arguments, checkpoint=path)
    asked = next(entry for entry in entries(path)[at:] if "ask" in entry)
    assert asked["snapshot"]["state"]["iterations"] == states[at]["iterations"] > 3
    assert bool(asked["snapshot"]["state"]["descents"]) == descending


def interrupted(x, rng, n=1):
    raise KeyboardInterrupt


def test_trials_that_were_out_are_evaluated_and_no_others_again(copy):
    told = told_in(path := copy("2-pending"))
    result = minimize(f := Counted(two_basins), [3.5, 3.5], budget=90, seed=1, checkpoint=path)
    assert [[index, result.history["y"][index]] for index, _ in told] == told
    assert len(f.points) == result.nfev - len(told) == 66


def test_a_search_that_ran_out_of_time_goes_on(copy):
    told = dict(told_in(path := copy("2-time-up"))).values()
    result = minimize(bowl, **AUTO | {"method": "NM", "budget": 200}, checkpoint=path)
    assert set(told) < set(result.history["y"]) and result.status == 1


def test_a_file_that_the_second_release_migrated_opens_whole(copy):
    result = minimize(never, **AUTO | {"budget": 160}, checkpoint=copy("2-migrated"))
    assert result.nfev == 160 and result.history["y"][:120].tolist() == outputs_in(copy("1-auto"))
