from math import factorial

import numpy as np
import pytest

from noisysimplex.problems.examples import buffers, staffing


def erlang_c_wait(servers, minutes):
    load = minutes / 6
    busy = load**servers / factorial(servers) / (1 - load / servers)
    chance = busy / (busy + sum(load**k / factorial(k) for k in range(servers)))
    return chance * minutes / (servers - load)


def test_the_exact_wait_is_erlangs():
    wait = erlang_c_wait(3, 15) + erlang_c_wait(6, 30) + erlang_c_wait(4, 20)
    found = staffing.exact({"nurses": 3, "doctors": 6, "technicians": 4})
    assert found == pytest.approx({"cost": 995, "wait": wait})


def test_no_transfer_of_a_place_improves_the_best_buffers():
    best = buffers.best()
    assert sum(best.values()) == 20
    for giver in best:
        for taker in best.keys() - {giver}:
            moved = best | {giver: best[giver] - 1, taker: best[taker] + 1}
            assert buffers.exact(moved)["lost"] > buffers.exact(best)["lost"]


@pytest.mark.parametrize(
    ("example", "x", "name", "count"),
    [
        (staffing, {"nurses": 3, "doctors": 7, "technicians": 4}, "wait", 300),
        (buffers, {"saw": 0, "drill": 1, "lathe": 2, "mill": 3, "press": 14}, "lost", 600),
    ],
)
def test_the_simulation_agrees_with_the_exact_value(example, x, name, count):
    rng = np.random.default_rng(1)
    outputs = [example.simulate(x, rng)[name] for _ in range(count)]
    assert abs(np.mean(outputs) - example.exact(x)[name]) < 3 * np.std(outputs) / count**0.5
