import numpy as np
import pytest
from scipy import stats

from noisysimplex.optimize.methods.margin import MISSED, margin, widening


@pytest.mark.parametrize(("limit", "confirm"), [(0.02, 666), (0.01, 3000), (0.05, 400)])
def test_the_margin_of_a_rare_event_is_confirmed_as_often_as_is_meant(limit, confirm):
    noise = np.array([[np.sqrt((1 - limit) / limit)]])  # as a share of the mean
    plain = margin(noise, 0 * noise, confirm)
    events = np.arange(confirm)
    most = events[stats.beta.ppf(0.975, events + 0.5, confirm - events + 0.5) <= limit].max()

    def confirmed(kept):
        return stats.binom.cdf(most, confirm, limit * np.exp(-kept.item()))

    assert confirmed(plain + widening(plain, np.array([1.0]))) == pytest.approx(
        1 - MISSED, abs=0.04
    )
    assert confirmed(plain) < 0.86


def test_noise_in_proportion_to_the_mean_needs_no_widening():
    assert widening(np.array([0.5]), np.array([2.0])) == pytest.approx(0, abs=1e-6)
