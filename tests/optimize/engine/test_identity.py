"""Variables, choices, candidates and simulators are known by name or content, or are refused."""

import shutil
from functools import partial

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from searches import Counted, bowl, never, same
from stored_searches import STORED, Policy, of_version_3, with_policies

from noisysimplex import Choice, Integer, Optimizer, Real, minimize, select
from noisysimplex.optimize.engine import read_checkpoint

pytestmark = pytest.mark.filterwarnings("error")


class Slotted:
    __slots__ = ("level",)

    def __init__(self, level):
        self.level = level

    def __call__(self):
        return self.level


class Unhelpful(Policy):
    def __repr__(self):
        return "a policy"


def holding(level):
    return lambda: level


KINDS = {
    "objects": lambda: [*map(Policy, (1, 2, 3))],
    "one repr": lambda: [*map(Unhelpful, (1, 2, 3))],
    "slots": lambda: [*map(Slotted, (1, 2, 3))],
    "lambdas": lambda: [lambda: 1, lambda: 2, lambda: 3],
    "closures": lambda: [*map(holding, (1, 2, 3))],
    "methods": lambda: [Policy(level).__call__ for level in (1, 2, 3)],
    "partials": lambda: [partial(Policy(level)) for level in (1, 2, 3)],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.jsonl"


@pytest.mark.parametrize("kind", KINDS)
def test_candidates_are_known_by_their_content(path, kind):
    made, settings = KINDS[kind], {"budget": 12, "checkpoint": path}
    assert select(lambda candidate: candidate(), made(), **settings).index == 0
    assert select(never, made(), **settings).x() == 1
    with pytest.raises(ValueError, match=r"candidate at 0 was .*only the order differs"):
        select(never, made()[::-1], **settings)
    turned = Optimizer(made()[::-1], "select", warm_start=path).result().earlier
    assert (turned["y"] == 3 - turned["candidate"]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_choices_are_known_by_their_content(path, kind):
    def choice(order):
        return {"rule": Choice(KINDS[kind]()[::order], ordered=True)}

    first = minimize(lambda x: x["rule"](), choice(1), "NM", 20, checkpoint=path)
    with pytest.raises(ValueError, match="choice of 'rule' at 0 was"):
        minimize(never, choice(-1), "NM", 20, checkpoint=path)
    for source in (path, first):
        earlier = Optimizer(choice(-1), warm_start=source).result().earlier
        assert [rule() for rule in earlier["rule"]] == first.history["y"].tolist()


def test_objects_that_cannot_be_told_apart_are_never_resumed(path):
    with pytest.warns(UserWarning, match="can never be resumed.* at 0 and 1 cannot be told apart"):
        select(lambda _: 1, [object(), object()], budget=8, checkpoint=path)
    with pytest.raises(ValueError, match="cannot be resumed"):
        select(never, [object(), object()], budget=8, checkpoint=path)


def test_variables_in_another_order_resume_the_same_search(path):
    def simulate(x, rng):
        return (x["a"] - 1) ** 2 + (x["b"] - 7) ** 2 + rng.normal()

    a, b, settings = {"a": Real(0, 5)}, {"b": Integer(0, 20)}, {"budget": 30, "seed": 1}
    first = {"x0": a | b, "step": [1, 3], "constraints": LinearConstraint([2, 1], ub=14)}
    swapped = {"x0": b | a, "step": [3, 1], "constraints": LinearConstraint([1, 2], ub=14)}
    with pytest.raises(KeyboardInterrupt):
        minimize(Counted(simulate, fail_at=12), **first, **settings, checkpoint=path)
    resumed = minimize(simulate, **swapped, **settings, checkpoint=path)
    same(resumed, minimize(simulate, **first, **settings))
    assert list(resumed.x) == ["b", "a"]


def test_a_released_file_without_names_says_what_was_assumed_and_then_knows_them(path):
    shutil.copy(STORED / "checkpoint-1.jsonl", path)
    settings = {"method": "NM", "seed": 1, "checkpoint": path, "gain": False}
    with pytest.warns(UserWarning, match="no names for its variables. They were taken to be a,"):
        minimize(lambda x: x["a"] ** 2, {"a": Real(None, None, 3)}, budget=30, **settings)
    with pytest.raises(ValueError, match="variables was"):
        minimize(never, {"b": Real(None, None, 3)}, budget=30, **settings)


def test_a_released_file_of_objects_says_what_was_assumed(path):
    shutil.copy(STORED / "checkpoint-2-objects.jsonl", path)
    with pytest.warns(UserWarning, match="by their class alone"):
        assert with_policies(never, checkpoint=path).x["rule"].level == 1
    with pytest.warns(UserWarning, match="by their class and position alone"):
        earlier = with_policies(lambda x: x["rule"](), warm_start=path).earlier
    assert [rule() for rule in earlier["rule"]] == earlier["y"].tolist()


def test_a_file_of_version_3_opens_whole(path):
    shutil.copy(STORED / "checkpoint-3.jsonl", path)
    opened, fresh = of_version_3(never, checkpoint=path), of_version_3()
    assert (opened.x, opened.failures) == (fresh.x, fresh.failures) and opened.failures
    assert opened.history["volts"].tolist() == fresh.history["volts"].tolist()


@pytest.mark.parametrize("file", sorted(STORED.glob("checkpoint-*")), ids=lambda file: file.stem)
def test_any_stored_checkpoint_is_read_from_its_path_alone(file):
    plan, table = read_checkpoint(file)
    rows = table.rows()
    assert len(rows) and plan.space.holds(rows.points).all()
    assert list(plan.space.columns(rows.points)) == plan.space.names


def test_the_stored_space_gives_the_users_values():
    plan, table = read_checkpoint(STORED / "checkpoint-3.jsonl")
    columns, history = plan.space.columns(table.rows().points), of_version_3().history
    for name in ("volts", "stock", "batch", "size"):
        assert columns[name].tolist() == history[name].tolist()


SEARCH = {"x0": [3.0], "method": "NM", "budget": 60, "seed": 1, "confirm": 30}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (bowl, lambda x, rng: bowl(x, rng) + 100),
        (bowl, lambda x, rng: bowl(x, rng) + 5),
        (lambda x, rng: x @ x, lambda x, rng: x @ x + 0.01),
    ],
)
def test_a_changed_simulator_is_not_pooled_in_silence(path, before, after):
    with pytest.raises(KeyboardInterrupt):
        minimize(Counted(before, fail_at=45), **SEARCH, checkpoint=path)
    for simulate in (after, never):
        result = minimize(simulate, **SEARCH, checkpoint=path)
        assert "seem to come from another simulator" in result.message and not result.ci_reliable


def test_other_outputs_show_another_simulator(path):
    settings = SEARCH | {"objective": "cost", "checkpoint": path}
    with pytest.raises(KeyboardInterrupt):
        minimize(Counted(lambda x, r: {"cost": bowl(x, r), "wait": 1}, fail_at=45), **settings)
    result = minimize(lambda x, rng: {"cost": bowl(x, rng)}, **settings)
    assert "'wait' is no longer returned" in result.message


def test_a_warm_start_from_another_simulator_is_pointed_out():
    table = {"x0": [3.0] * 9, "y": 100 + np.arange(9) / 9}
    assert "warm start's evaluations seem" in minimize(bowl, **SEARCH, warm_start=table).message


@pytest.mark.parametrize(
    "noise",
    [
        lambda r: r.standard_cauchy(),
        lambda r: 1000.0 * (r.random() < 0.1),
        lambda r: r.lognormal(0, 3),
    ],
)
def test_the_same_simulator_raises_no_alarm_whatever_its_noise(tmp_path, noise):
    def simulate(x, rng):
        return x @ x + noise(rng)

    for seed in range(12):
        settings = SEARCH | {"seed": seed, "checkpoint": tmp_path / str(seed), "confirm": 45}
        with pytest.raises(KeyboardInterrupt):
            minimize(Counted(simulate, fail_at=14 + 3 * seed), **settings)
        assert "another simulator" not in minimize(simulate, **settings).message
