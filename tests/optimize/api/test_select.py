from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from noisysimplex import Optimizer, select


def noisy(mean, rng):
    return mean + rng.normal()


def test_outputs_go_to_the_close_candidates():
    means = [3, 0.3, 5, 0, 4, 9]
    best = select(noisy, means, budget=1000, seed=1)
    table = pd.DataFrame(best.table)
    assert (best.index, best.x, best.contenders[0]) == (3, 0, 3)
    assert set(best.contenders) == set(table.index[table.contender]) <= {1, 3}
    assert table.n.sum() == best.nfev == 1000 and table.n[[1, 3]].sum() > 800
    history = pd.DataFrame(best.history)
    assert table["mean"].tolist() == pytest.approx(history.groupby("candidate").y.mean().tolist())
    assert best.fun == pytest.approx(history[history.phase == "confirm"].y.mean())


def test_among_ties_the_interval_has_no_bias_and_the_contenders_hold_the_best():
    results = [select(noisy, [-1e-9] + [0] * 19, 120, seed, confirm=10) for seed in range(100)]
    assert abs(np.mean([result.fun for result in results])) < 0.1
    assert np.mean([result.table["mean"].min() for result in results]) < -0.25  # the bias avoided
    assert sum(0 in result.contenders for result in results) >= 95


def test_common_random_numbers_cancel_shared_noise():
    def simulate(mean, rng):
        return mean + 100 * rng.normal() + 0.1 * np.sin(mean * 1000 * rng.normal())

    best = select(simulate, np.arange(10.0), 300, seed=1, crn=True, maximize=True)
    assert best.contenders == [9] and best.table["mean"][9] == pytest.approx(9, abs=60)


def test_limits_with_a_table_of_candidates():
    def simulate(row, rng):
        return {"cost": row["cost"], "wait": rng.exponential(row["wait"])}

    layouts = pd.DataFrame({"name": list("abcd"), "cost": [1, 2, 3, 4], "wait": [30, 14, 7, 2]})
    best = select(simulate, layouts, 900, 1, objective="cost", limits={"wait": (None, 10)})
    assert best.x == {"name": "c", "cost": 3, "wait": 7} and best.feasible
    assert best.contenders == [2] and best.table["n"][3] < 50
    none = select(simulate, layouts, 900, 1, objective="cost", limits={"wait": (None, 1)})
    assert (none.index, none.feasible, none.contenders) == (3, False, [])


def test_a_candidate_that_fails_never_wins():
    best = select(noisy, [np.nan, 2, -np.inf, 1], 200, seed=1)
    assert best.index == 3 and best.table["failed"][0] == best.table["n"][0]
    assert not select(noisy, [np.nan] * 2, 50).success


def test_one_candidate_and_one_output_each():
    assert select(noisy, [4], 50, seed=1).contenders == [0]
    assert select(noisy, [40, 0, 80], 3, seed=1).index == 1


@pytest.mark.parametrize("crn", [False, True])
def test_workers_ask_and_tell_and_a_checkpoint_change_nothing(tmp_path, crn):
    def simulate(mean, rng):
        return mean + rng.normal(size=5)[int(10 * mean)] + rng.normal()

    means, settings = [0.3, 0.1, 0.2, 0.4], {"budget": 150, "seed": 1, "crn": crn}
    optimizer = Optimizer(means, "select", **settings)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, simulate(trial.x, trial.rng))
    path = tmp_path / "a.jsonl"
    with ThreadPoolExecutor(2) as pool:
        pooled = select(simulate, means, workers=pool, checkpoint=path, **settings)
    for result in (pooled, select(simulate, means, **settings)):
        assert result.history["y"].tolist() == optimizer.result().history["y"].tolist()
    more = select(simulate, means, checkpoint=path, **settings | {"budget": 4000})
    assert more.history["y"][:150].tolist() == pooled.history["y"].tolist() and more.index == 1
    with pytest.raises(ValueError, match="other settings"):
        select(simulate, means[::-1], checkpoint=path, **settings)


@pytest.mark.parametrize(
    ("candidates", "message"),
    [([], "no candidates"), ("a.csv", "must be a list"), (range(60), "budget of at least 60")],
)
def test_bad_candidates_are_refused(candidates, message):
    with pytest.raises(ValueError, match=message):
        select(noisy, candidates, budget=50)


def test_confidence_replaces_the_margin_for_the_confirmation_sample():
    def simulate(level, rng):
        return {"cost": -level, "load": rng.normal(level)}

    # 30 evaluations could not confirm -0.3, which 100 show to be below 0 with 3 standard errors.
    how = {"objective": "cost", "limits": {"load": (None, 0)}, "confirm": 30, "seed": 1}
    assert select(simulate, [-2, -0.3, 1], 600, **how).x == -2
    assert select(simulate, [-2, -0.3, 1], 600, confidence=0.9, **how).x == -0.3
