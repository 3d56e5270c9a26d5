import numpy as np
import pytest
from searches import Counted, bowl, confirmation_sample, never, same

from noisysimplex import minimize

pytestmark = pytest.mark.filterwarnings("error")

both_kinds = pytest.mark.parametrize("method", ["auto", "ANSM+RS9"])

START = {"x0": [3.0, 3.0], "seed": 1}


@pytest.fixture
def kept(tmp_path):
    return START | {"checkpoint": tmp_path / "c"}


@both_kinds
@pytest.mark.parametrize("crn", [False, True])
def test_more_budget_costs_only_the_difference(kept, method, crn):
    f, arguments = Counted(lambda x, rng: np.sum((x - rng.normal(size=2)) ** 2)), {"crn": crn}
    first = minimize(f, **kept, **arguments, method=method, budget=100)
    second = minimize(f, **kept, **arguments, method=method, budget=400)
    assert 300 < len(f.points) == second.nfev <= 400 and len(confirmation_sample(second)) == 20
    np.testing.assert_array_equal(second.history["y"][: first.nfev], first.history["y"])
    assert not set(confirmation_sample(second)) & set(first.history["y"])
    # A script with both calls in it can be run again.
    same(first, minimize(never, **kept, **arguments, method=method, budget=100))
    same(second, minimize(never, **kept, **arguments, method=method, budget=400))


@pytest.mark.parametrize("method", ["NM", "ANSMN+RS9"])
def test_a_simplex_goes_on_as_if_it_had_had_the_budget_at_once(kept, method):
    for budget in (50, 120, 300):
        result = minimize(bowl, **kept, method=method, budget=budget, confirm=0)
    same(result, minimize(bowl, **START, method=method, budget=300, confirm=0))


@both_kinds
def test_a_budget_can_grow_from_one_output_in_small_steps(kept, method):
    f = Counted(bowl)
    for budget in (1, 2, 4, 9, 10, 30, 31, 60):
        result = minimize(f, **kept, method=method, budget=budget)
        assert len(f.points) == result.nfev == len(set(result.history["y"])) <= budget


def test_a_little_more_budget_goes_into_the_interval(kept):
    first, second = (minimize(bowl, **kept, budget=budget) for budget in (200, 205))
    assert second.x.tolist() == first.x.tolist() and len(confirmation_sample(second)) == 15


def test_a_search_that_has_converged_keeps_its_confirmation_samples(kept):
    f = Counted(lambda x, rng: x @ x)
    first, second = (minimize(f, **kept, method="NM", budget=budget) for budget in (2000, 4000))
    assert (len(f.points) - first.nfev, len(confirmation_sample(second))) == (100, 200)


@both_kinds
@pytest.mark.parametrize("killed_after", [0, 1, 77, 195])
def test_a_kill_while_going_on_changes_nothing(tmp_path, method, killed_after):
    undisturbed, disturbed = (START | {"method": method, "checkpoint": tmp_path / n} for n in "ab")
    for arguments in (undisturbed, disturbed):
        first = minimize(bowl, **arguments, budget=100)
    whole = minimize(bowl, **undisturbed, budget=300)
    f = Counted(bowl, fail_at=min(killed_after, whole.nfev - first.nfev - 1))
    with pytest.raises(KeyboardInterrupt):
        minimize(f, **disturbed, budget=300)
    f.fail_at = None
    same(whole, minimize(f, **disturbed, budget=300))
    assert len(f.points) == whole.nfev - first.nfev


@both_kinds
def test_a_resumed_callback_hears_of_every_iteration(kept, method):
    def heard(simulate, **arguments):
        states = []
        minimize(simulate, **arguments, method=method, budget=200, callback=states.append)
        return [(state.x.tolist(), state.fun, state.nfev, state.nit) for state in states]

    with pytest.raises(KeyboardInterrupt):
        heard(Counted(bowl, fail_at=130), **kept)
    assert heard(bowl, **START) == heard(bowl, **kept) == heard(never, **kept) != []


@both_kinds
def test_a_search_that_its_callback_stopped_can_go_on(kept, method):
    def stop(state):
        if state.nit >= 2:
            raise StopIteration

    assert minimize(bowl, **kept, method=method, budget=200, callback=stop).nfev < 200
    same(*(minimize(bowl, **a, method=method, budget=200) for a in (kept, START)))


def test_a_budget_below_what_is_spent_is_refused(kept):
    minimize(bowl, **kept, budget=100)
    before = kept["checkpoint"].read_bytes()
    with pytest.raises(ValueError, match=r"spent 100 evaluations.*budget was 100, now 80"):
        minimize(never, **kept, budget=80)
    assert kept["checkpoint"].read_bytes() == before


def test_a_state_of_another_version_is_dropped_and_its_outputs_kept(kept):
    minimize(bowl, **kept, budget=200)
    header, rest = kept["checkpoint"].read_text().split("\n", 1)
    assert '"snapshot": {"version": ' in rest
    rest = rest.replace('"snapshot": {"version": ', '"snapshot": {"version": 99')
    kept["checkpoint"].write_text(header + "\n" + rest.replace('"state": ', '"other": '))
    result = minimize(f := Counted(bowl), **kept, budget=300)
    assert len(f.points) == 100 and result.x @ result.x < 0.3
