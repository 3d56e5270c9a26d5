"""The next region's size: as large as it can be while the model still fits.

A larger region lifts the objective above the noise; a smaller one keeps the model unbiased.
"""

from math import inf, sqrt

from noisysimplex.optimize.auto.descent import Step
from noisysimplex.optimize.auto.model import Model

SHRINK, GROW = 0.6, 1.3  # the limits for one round
MISFIT = 1.2  # the scatter about the model, over the noise, at which the size is right
MISFIT_GAIN = 0.5
SKEW = 1.5  # the model's skew at which the size is right
SKEW_GAIN = 0.15  # small, because skew grows with the sixth power of the size
EVIDENT = 3.0  # standard errors
LIKELY = 1.0
LEVELLING_SHRINK = 0.85  # when the rim has reached a plateau
STRIDE = 1.5  # the region stays this many times as large as the step
SURE_GROW = 1.4
UNSURE_SHRINK = 0.85
PATIENCE = 0.05  # the share of the budget that may show nothing before the region grows
DOUBLING = 0.02  # the share of the budget over which it then doubles


def misfit(model: Model, noise: float, freedom: float) -> float:
    """Above 1 when the outputs scatter about the model by more than noise explains."""
    return model.scatter / noise / (MISFIT + 1 / sqrt(freedom)) if noise > 0 else inf


class Sizer:
    def __init__(self, budget: int) -> None:
        self._budget = budget
        self._blind = 0  # outputs since the model last saw anything but noise

    def factor(self, model: Model, step: Step, misfit: float, outputs: int) -> float:
        """What to scale the region by, after a round of so many outputs."""
        to_travel = min(STRIDE * step.length, SURE_GROW if step.sure else UNSURE_SHRINK)
        return max(self._to_fit(model, misfit, outputs), to_travel, SHRINK)

    def _to_fit(self, model: Model, misfit: float, outputs: int) -> float:
        room = min(max(misfit, 1e-9) ** -MISFIT_GAIN, max(model.skew / SKEW, 1e-9) ** -SKEW_GAIN)
        if room <= SHRINK:
            self._blind = 0
            return room
        rise, bend = model.profile()
        self._blind = self._blind + outputs if max(model.signal, rise) < EVIDENT else 0
        if rise > 2 * LIKELY and bend < -LIKELY:
            return min(room, LEVELLING_SHRINK)
        if room > 1 and self._blind > PATIENCE * self._budget:
            return 2 ** min(1, outputs / (DOUBLING * self._budget))
        # Growing pays only while the objective is seen to keep curving upwards.
        return min(room if room < 1 else room**2, GROW if rise > EVIDENT and bend > LIKELY else 1)
