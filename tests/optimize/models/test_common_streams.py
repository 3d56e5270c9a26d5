import numpy as np
import pytest

from noisysimplex.optimize.models.common_streams import pooled

pytestmark = pytest.mark.filterwarnings("error")


def test_pooling_takes_off_the_shifts_and_tilts_of_the_streams_that_a_point_missed():
    rng = np.random.default_rng(0)
    places, shifts, tilts = rng.normal(size=(9, 2)), rng.normal(size=6), rng.normal(size=(6, 2))
    met = [(point, stream) for point in range(9) for stream in range(2 if point < 4 else 6)]
    points, streams = np.array(met).T
    x = places[points]
    values = (x * x).sum(axis=1) + shifts[streams] + (x * tilts[streams]).sum(axis=1)
    pool = pooled(x, values, streams, step=np.ones(2), coordinates=np.transpose, fewest=4)
    on_all_streams = (places * places).sum(axis=1) + shifts.mean() + places @ tilts.mean(axis=0)
    assert pool.counts.tolist() == [2] * 4 + [6] * 5
    assert pool.means == pytest.approx(on_all_streams)
