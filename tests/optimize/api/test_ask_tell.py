import copy
import pickle
import time

import numpy as np
import pytest
from searches import bowl, confirmation_sample, never, same

from noisysimplex import Optimizer, minimize

both_kinds = pytest.mark.parametrize("method", ["auto", "ANSMN+RS9"])
START = {"x0": [3.0, 3.0], "seed": 1, "budget": 200}


def tell(optimizer, trials):
    for trial in trials:
        optimizer.tell(trial, bowl(trial.x, trial.rng))


def finish(optimizer):
    while not optimizer.done:
        tell(optimizer, optimizer.ask())
    return optimizer.result()


def in_random_order(optimizer, slots, loses=lambda trial: False):
    """Keeps so many trials out, and returns the indices of all that it was given."""
    rng, out, given, start = np.random.default_rng(0), [], [], time.monotonic()
    while not optimizer.done:
        new = optimizer.ask(slots - len(out))
        given += [trial.index for trial in new]
        out += [trial for trial in new if not loses(trial)]
        if out:
            tell(optimizer, [out.pop(rng.integers(len(out)))])
        assert time.monotonic() - start < 120
    return given


@both_kinds
def test_one_at_a_time_gives_the_result_of_minimize(method):
    in_random_order(optimizer := Optimizer(**START, method=method), 1)
    same(optimizer.result(), minimize(bowl, **START, method=method))


def test_auto_gives_new_trials_while_all_others_are_out():
    optimizer = Optimizer(**START)
    first, second = optimizer.ask(25), optimizer.ask(25)
    assert [trial.index for trial in first + second] == list(range(50))
    assert len({trial.seed for trial in first + second}) == 50
    assert [trial.index for trial in optimizer.ask()][:50] == list(range(50))


def test_no_answer_is_chosen_before_outputs_are_in():
    optimizer = Optimizer(**START)
    assert len(optimizer.ask(1000)) <= 190 and optimizer.ask(5) == [] and not optimizer.done


@both_kinds
@pytest.mark.parametrize("crn", [False, True])
def test_any_order(method, crn):
    given = in_random_order(optimizer := Optimizer(**START, method=method, crn=crn), 16)
    result = optimizer.result()
    assert len(given) == len(set(given)) == result.nfev <= 200
    assert result.success and result.x @ result.x < 1


def test_auto_survives_trials_that_never_come_back():
    optimizer = Optimizer(**START)
    given = in_random_order(optimizer, 4, loses=lambda trial: trial.index % 7 == 0)
    result = optimizer.result()
    assert given == list(range(200)) and result.nfev == 200 - 29
    assert result.success and result.x @ result.x < 0.5 and len(confirmation_sample(result)) == 9
    optimizer.tell(196, 0.0)
    assert len(confirmation_sample(optimizer.result())) == 10


def test_the_answer_does_not_wait_for_a_lost_trial():
    optimizer = Optimizer(**START)
    while trials := optimizer.ask(5):
        tell(optimizer, [trial for trial in trials if trial.index != 3])
    assert optimizer.result().success and len(confirmation_sample(optimizer.result())) == 10


def test_a_simplex_gives_a_forgotten_trial_again():
    optimizer = Optimizer(**START, method="NM")
    lost, *others = optimizer.ask(10)
    tell(optimizer, others)
    optimizer.forget(lost)
    (again,) = optimizer.ask(10)
    assert (again.index, again.seed) == (lost.index, lost.seed)
    tell(optimizer, [again, lost])
    same(finish(optimizer), minimize(bowl, **START, method="NM"))


def test_auto_goes_on_without_a_forgotten_trial():
    optimizer = Optimizer(**START)
    optimizer.forget(optimizer.ask()[0])
    assert finish(optimizer).nfev == 199


@both_kinds
def test_points_that_were_never_asked_for(method, tmp_path):
    arguments = START | {"method": method, "budget": 30, "checkpoint": tmp_path / "c"}
    optimizer, rng = Optimizer(**arguments), np.random.default_rng(1)
    points = rng.uniform(-2, 2, (80, 2))
    optimizer.tell(points, np.sum(points**2, axis=1))
    tell(optimizer, optimizer.ask(2))
    optimizer.tell([9.0, 9.0], 162)
    result = finish(optimizer)
    assert result.x @ result.x < 1.5 and len(result.earlier["y"]) == 81 and result.nfev <= 30
    optimizer.tell([1, 1], 2)
    again = minimize(never, **arguments)
    assert len(again.earlier["y"]) == 82
    same(result, again)


def test_trials_can_be_told_together_or_by_their_points_also_after_a_restart(tmp_path):
    arguments = START | {"budget": 60, "checkpoint": tmp_path / "c"}
    optimizer = Optimizer(**arguments)
    trials = optimizer.ask()
    optimizer.tell(trials, [bowl(trial.x, trial.rng) for trial in trials])
    trials, optimizer = optimizer.ask(), Optimizer(**arguments)
    while trials:
        for trial in trials:
            optimizer.tell(trial.x, bowl(trial.x, trial.rng))
        trials = optimizer.ask()
    same(optimizer.result(), minimize(bowl, **START | {"budget": 60}))


@both_kinds
@pytest.mark.parametrize("crn", [False, True])
def test_a_copy_goes_on_exactly_as_the_original(method, crn, tmp_path):
    arguments = START | {"method": method, "crn": crn, "budget": 100, "checkpoint": tmp_path / "c"}
    original = Optimizer(**arguments, callback=lambda state: None)
    copies = [copy.copy(original)]
    for _ in range(3):
        tell(original, original.ask())
    tell(original, original.ask(1))
    copies += [copy.deepcopy(original), pickle.loads(pickle.dumps(original))]
    same(original.result(), copies[-1].result())
    results = [finish(optimizer) for optimizer in (*copies, original)]
    for result in (*results, pickle.loads(pickle.dumps(original)).result()):
        same(result, minimize(never, **arguments))


def test_a_resumed_optimizer_goes_on_as_one_that_had_many_rounds_out(tmp_path):
    original = Optimizer(**START, checkpoint=tmp_path / "c")
    tell(original, original.ask(20)[::2])
    tell(original, original.ask(20)[5:])
    twin = copy.deepcopy(original)
    same(finish(Optimizer(**START, checkpoint=tmp_path / "c")), finish(twin))


def test_named_outputs_are_told_and_kept(tmp_path):
    arguments = START | {"budget": 30, "objective": "cost", "checkpoint": tmp_path / "c"}
    optimizer = Optimizer(**arguments)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, {"wait": trial.x[0], "cost": bowl(trial.x, trial.rng)})
    history = minimize(never, **arguments).history
    assert (history["wait"] == history["x0"]).all() and (history["cost"] == history["y"]).all()


def test_mistakes():
    optimizer = Optimizer(**START)
    for mistake, said in [
        (lambda: optimizer.ask(-1), "n must be"),
        (lambda: optimizer.tell(999, 1.0), "not been asked"),
        (lambda: optimizer.tell([1, 2, 3], 1.0), "2 variables"),
        (lambda: optimizer.tell(optimizer.ask()[0], "4"), "real number"),
        (lambda: optimizer.forget(999), "not out"),
    ]:
        with pytest.raises(ValueError, match=said):
            mistake()


@pytest.mark.parametrize("method", ["auto", "NM"])
@pytest.mark.parametrize("unit", [0.01, 0.25, 1])
def test_telling_the_rounded_points_that_were_run_ends_the_search(method, unit):
    optimizer = Optimizer([3.137, 2.903], method, 30, seed=1, bounds=(-5, 5))
    with pytest.warns(UserWarning, match="close to that of a trial"):
        for _ in range(30):
            for trial in optimizer.ask():
                run = np.round(np.round(trial.x / unit) * unit, 2)
                optimizer.tell(run, run @ run)
    assert optimizer.done and "earlier" not in optimizer.result()


def test_telling_far_points_in_place_of_the_trials_is_an_error():
    optimizer = Optimizer([3.0], "NM", 30)
    with pytest.raises(ValueError, match=r"Use tell\(trial, output\)"):
        for _ in range(9):
            optimizer.tell(optimizer.ask()[0].x + 100, 1.0)
