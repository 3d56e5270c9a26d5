import numpy as np
import pytest

from noisysimplex.optimize.methods.margin import accepted_miss, half_width, sureness
from noisysimplex.optimize.statistics import limit_interval


@pytest.mark.parametrize(
    ("draw", "has_tail"),
    [
        (lambda rng, n: rng.normal(1, 1, n), False),
        (lambda rng, n: rng.lognormal(-np.log(2) / 2, np.sqrt(np.log(2)), n), True),
    ],
)
def test_a_mean_at_its_margin_is_confirmed_as_often_as_is_meant(draw, has_tail):
    rng, stderr = np.random.default_rng(1), 1 / np.sqrt(60)
    margin = half_width(stderr, 60, has_tail) + sureness(60, None, 1)[0] * stderr
    limit = np.exp(margin) if has_tail else 1 + margin  # a tail's margin is on the logarithm
    ends = np.array([limit_interval(draw(rng, 60), (None, limit)).ci[1] for _ in range(600)])
    assert np.mean(ends <= limit) == pytest.approx(1 - accepted_miss(60), abs=0.05)
