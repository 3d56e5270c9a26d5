import numpy as np
import pandas as pd
import pytest
from searches import Counted, bowl, confirmation_sample, never, same

from noisysimplex import minimize

pytestmark = pytest.mark.filterwarnings("error")

both_kinds = pytest.mark.parametrize("method", ["auto", "ANSM+RS9"])

START = {"x0": [3.0, 3.0], "seed": 1}


@pytest.fixture
def kept(tmp_path):
    return START | {"checkpoint": tmp_path / "c"}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    path = tmp_path_factory.mktemp("earlier") / "c"
    return minimize(bowl, **START, budget=300, checkpoint=path), path


def test_every_form_of_a_warm_start_gives_one_result(earlier, tmp_path):
    result, path = earlier
    table = pd.DataFrame(result.history)
    table.to_csv(tmp_path / "h.csv", index=False, sep=";", decimal=",")
    named = table[["x0", "x1", "y"]].set_axis(["price", "stock", "cost"], axis=1)
    points = table[["x0", "x1"]]
    forms = [path, str(path), table, result.history, tmp_path / "h.csv", [result, path]]
    forms += [(points, table.y), (points.to_numpy(), table[["y"]])]
    forms += [[points.to_numpy().tolist(), table.y.tolist()]]
    expected = minimize(bowl, **START, budget=30, warm_start=result)
    for form in forms:
        same(expected, minimize(bowl, **START, budget=30, warm_start=form))
    with pytest.warns(UserWarning, match="'price' for x0, 'stock' for x1|'cost' for the output"):
        same(expected, minimize(bowl, **START, budget=30, warm_start=named))


@both_kinds
def test_earlier_outputs_are_free_and_never_fresh(earlier, method):
    f = Counted(bowl)
    result = minimize(f, **START, method=method, budget=40, warm_start=earlier[0])
    assert 30 < len(f.points) == result.nfev == len(result.history["y"]) <= 40
    assert result.x @ result.x < 0.5 and result.fun == pytest.approx(
        confirmation_sample(result).mean()
    )

    def noise(history):
        return set(np.round(history["y"] - history["x0"] ** 2 - history["x1"] ** 2, 9))

    assert not noise(result.history) & noise(earlier[0].history)  # though the seed is the same
    third = minimize(bowl, **START, method=method, budget=10, warm_start=result)
    assert len(third.earlier["y"]) == 300 + result.nfev


@both_kinds
@pytest.mark.parametrize("bounds", [[(1, 5), (-5, 5)], [(3, 3), (-5, 5)], [(-50, 50)] * 2])
def test_the_bounds_may_have_changed(earlier, method, bounds):
    f = Counted(bowl)
    result = minimize(f, **START, method=method, budget=300, bounds=bounds, warm_start=earlier[1])
    low, high = np.transpose(bounds)
    assert (f.points >= low).all() and (f.points <= high).all()
    assert result.x @ result.x < max(low[0], 0) ** 2 + 1.5


@both_kinds
def test_a_warm_start_when_maximizing_with_failures_and_repeats(method):
    rng = np.random.default_rng(1)
    points = rng.uniform(-3, 3, (60, 2))
    outputs = -np.sum(points**2, axis=1, keepdims=True) + rng.normal(0, 0.1, (60, 3))
    outputs[0] = np.nan, np.inf, -np.inf
    arguments = {"method": method, "budget": 20, "maximize": True}
    result = minimize(lambda x: -x @ x, **START, **arguments, warm_start=(points, outputs))
    assert result.x @ result.x < 1 and len(result.earlier["y"]) == 180


@both_kinds
def test_a_warm_start_is_kept_in_the_checkpoint_once(earlier, kept, method):
    arguments = {"method": method, "budget": 60}
    with pytest.raises(KeyboardInterrupt):
        minimize(Counted(bowl, fail_at=25), **kept, **arguments, warm_start=earlier[0])
    resumed = minimize(bowl, **kept, **arguments, warm_start=earlier[0])
    same(resumed, minimize(bowl, **START, **arguments, warm_start=earlier[0]))
    assert len(minimize(never, **kept, **arguments).earlier["y"]) == 300


def test_equal_outputs_from_separate_sources_all_count(kept):
    a, b = ({"x0": [1] * 4, "x1": [1] * 4, "y": y} for y in ([0, 1, 1, 0], [1, 0, 1, 0]))
    for sources in (a, b, [a, b], b):
        result = minimize(bowl, **kept, budget=10, warm_start=sources)
    assert result.earlier["y"].tolist() == a["y"] + b["y"]


def test_a_plain_search_starts_from_one_with_named_outputs(kept, tmp_path):
    minimize(lambda x: {"cost": x @ x, "wait": 1}, **kept, objective="cost", budget=20)
    arguments = START | {"budget": 10, "checkpoint": tmp_path / "next"}
    minimize(bowl, **arguments, warm_start=kept["checkpoint"])
    assert minimize(never, **arguments).earlier["y"][0] == 18


def test_a_csv_files_missing_outputs_are_failures_and_its_text_is_named(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text('"","x0","x1","y"\n"1",1,2,NA\n"2",3,4,5.5\n"3",0,0,NaN\n')
    with pytest.warns(UserWarning, match="took 2 rows with no output for failed evaluations"):
        result = minimize(bowl, **START, budget=10, warm_start=path)
    assert result.earlier["y"] == pytest.approx([np.nan, 5.5, np.nan], nan_ok=True)
    path.write_text("a,b,cost\n1,2,3\n3,$4,5\n")
    with pytest.raises(ValueError, match=r"'\$4' in row 2, column 'b' \(line 3\)"):
        minimize(never, **START, warm_start=path)


def test_common_streams_go_on_from_those_of_the_warm_start():
    def f(x, rng):
        return np.sum((x - rng.normal(size=2)) ** 2)

    arguments = START | {"crn": True, "budget": 100, "integrality": True}
    first = minimize(f, **arguments)
    second = minimize(f, **arguments, warm_start=first)
    rows = pd.concat([pd.DataFrame(second.earlier), pd.DataFrame(second.history)])
    assert not rows.assign(stream=second.streams).duplicated(["x0", "x1", "stream"]).any()


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (([[1, 2, 3]], [1]), "each of the 2 variables"),
        (([[1, 2], [3, 4]], [1, 2, 3]), "2 points, but 3 outputs"),
        (([[1, 2], [3, 4]], [1, 2, 3, 4]), "2 points, but 4 outputs"),
        (([[1, np.nan]], [1]), "finite"),
        (([[1, 2]], ["high"]), "real numbers"),
        ({"x0": [1], "y": [1]}, "needs columns"),
        ({"x0": [1], "x1": [1], "x2": [1], "y": [1]}, "more than 2 variables"),
        ({"x0": [1], "x1": [1], "a": [1], "b": [1]}, "name the output"),
        ("no such file", "No such file"),
        (5, "give a result"),
    ],
)
def test_a_bad_warm_start_is_named_before_anything_is_written(kept, given, said):
    with pytest.raises(ValueError, match=f"warm_start: .*{said}"):
        minimize(never, **kept, warm_start=given)
    assert not kept["checkpoint"].exists()
