import pandas as pd
import pytest

from noisysimplex import minimize

pytestmark = pytest.mark.filterwarnings("error")


def test_crn_needs_the_stream(method):
    with pytest.raises(ValueError, match=r"simulate\(x, rng\)"):
        minimize(lambda x: 0, [0], method, crn=True)


def test_crn_gives_the_kth_output_at_every_point_one_stream(method):
    result = minimize(lambda x, rng: rng.random(), [0, 0], method, 400, seed=1, crn=True)
    history = pd.DataFrame(result.history).assign(stream=result.streams)
    search = history[history.phase == "search"]
    by_stream = search.groupby("stream").y
    assert (by_stream.nunique() == 1).all() and by_stream.first().is_unique
    assert by_stream.size().max() > 2
    assert not history[history.phase == "confirm"].y.isin(search.y).any()
    assert search.stream.equals(search.groupby(["x0", "x1"]).cumcount())


def test_without_crn_no_stream_is_used_twice(method):
    outputs = minimize(lambda x, rng: rng.random(), [0, 0], method, 700, seed=1).history["y"]
    assert len(set(outputs)) == len(outputs)
