"""The next region's size: as large as it can be while the model still fits.

A larger region lifts the objective above the noise; a smaller one keeps the model unbiased.
"""

from noisysimplex.optimize.auto.model import Model
from noisysimplex.optimize.auto.step import Step

SHRINK, GROW = 0.6, 1.3  # the limits for one round
MISFIT_GAIN = 0.5  # the power of the misfit by which the region is scaled
SKEW = 1.2  # the model's skew at which the size is right
SKEW_GAIN = 0.15  # small, because skew grows with the sixth power of the size
HINTED, LIKELY, EVIDENT = 1.0, 2.0, 3.0  # in standard errors
LEVELLING_SHRINK = 0.85  # when the objective levels off towards the rim
STRIDE = 1.5  # the region stays this many times as large as the step
SURE_GROW, UNSURE_SHRINK = 1.4, 0.85  # the limits of that, for a sure step and any other
PATIENCE = 0.15  # the share of the budget that may show nothing before the region grows
DOUBLING = 0.05  # the share of the budget over which it then doubles


class Sizer:
    """Remembers for how long the search has been blind."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._blind = 0  # outputs since the model last saw anything but noise

    def factor(self, model: Model, step: Step, misfit: float, outputs: int) -> float:
        """What to scale the region by, after a round of so many outputs."""
        to_travel = min(STRIDE * step.length, SURE_GROW if step.sure else UNSURE_SHRINK)
        return max(self._to_fit(model, misfit, outputs), to_travel, SHRINK)

    def _to_fit(self, model: Model, misfit: float, outputs: int) -> float:
        """The factor that the fit alone calls for."""
        room = min(max(misfit, 1e-9) ** -MISFIT_GAIN, max(model.skew / SKEW, 1e-9) ** -SKEW_GAIN)
        if room <= SHRINK:
            self._blind = 0
            return room
        rise, bend = model.profile()
        self._blind = self._blind + outputs if max(model.signal, rise) < LIKELY else 0
        if rise > LIKELY and bend < -HINTED:
            return min(room, LEVELLING_SHRINK)
        if room > 1 and self._blind > PATIENCE * self._budget:
            return 2 ** min(1, outputs / (DOUBLING * self._budget))
        # Growing pays only while the objective is seen to keep curving upwards.
        return min(room if room < 1 else room**2, GROW if rise > EVIDENT and bend > HINTED else 1)
