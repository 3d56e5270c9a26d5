import numpy as np
import pytest
from searches import Counted, bowl, confirmation_sample, same

from noisysimplex import Optimizer, minimize, select
from noisysimplex.optimize.engine import clock, driver

pytestmark = pytest.mark.filterwarnings("error")

both_kinds = pytest.mark.parametrize("method", ["auto", "ANSM+RS9"])

START = {"x0": [3.0, 3.0], "seed": 1}


@pytest.fixture
def kept(tmp_path):
    return START | {"checkpoint": tmp_path / "c"}


class Slow:
    """A simulator that moves a clock of its own."""

    def __init__(self, monkeypatch):
        self.now = 0.0
        for module in (clock, driver):
            monkeypatch.setattr(module, "time", lambda: self.now)

    def __call__(self, x, rng):
        self.now += rng.uniform(0.5, 1.5)
        return bowl(x, rng)


@both_kinds
@pytest.mark.parametrize("seconds", [8, 30, 400])
def test_a_time_limit_leaves_room_for_the_interval(monkeypatch, method, seconds):
    f = Slow(monkeypatch)
    result = minimize(f, **START, method=method, budget=10**6, max_time=seconds)
    assert 0.5 * seconds < f.now <= seconds
    assert result.status.name == "TIME" and result.success and np.isfinite(result.ci).all()
    assert 2 <= len(confirmation_sample(result)) <= max(result.nfev / 2.5, 5)


@both_kinds
def test_a_search_that_ran_out_of_time_goes_on(monkeypatch, kept, method):
    f, arguments = Counted(Slow(monkeypatch)), kept | {"method": method, "budget": 300}
    results = [minimize(f, **arguments, max_time=limit) for limit in (50, 50, 1000)]
    assert [result.status.name for result in results] == ["TIME", "TIME", "BUDGET"]
    assert (
        250 < len(f.points) == results[-1].nfev <= 300
        and len(confirmation_sample(results[-1])) == 15
    )


@both_kinds
def test_ample_time_changes_nothing(method):
    same(*(minimize(bowl, **START, method=method, budget=99, max_time=t) for t in (None, 1e4)))


@pytest.mark.parametrize("seconds", [8, 20])
@pytest.mark.parametrize("spread", [0, 0.8])
def test_sixteen_at_once_end_in_time(monkeypatch, seconds, spread):
    timer, optimizer, out = Slow(monkeypatch), Optimizer(**START, max_time=seconds), {}
    while not optimizer.done:
        for trial in optimizer.ask(16 - len(out)):
            out[trial] = timer.now + 1 + spread * trial.rng.uniform(-1, 1)
        if out:
            timer.now = out.pop(trial := min(out, key=out.get))
            optimizer.tell(trial, bowl(trial.x, trial.rng))
    result = optimizer.result()
    assert timer.now <= seconds and result.nfev > 6 * seconds and np.isfinite(result.ci).all()


def test_select_goes_on_when_its_time_was_up_before_it_had_tried_every_candidate(
    monkeypatch, tmp_path
):
    slow, settings = Slow(monkeypatch), {"budget": 320, "seed": 1, "checkpoint": tmp_path / "c"}
    candidates = list(np.arange(300.0)[:, None])
    assert (select(slow, candidates, max_time=25, **settings).table["n"] == 0).sum() > 250
    assert select(bowl, candidates, **settings).table["n"].min() > 0
