"""One output's response surface: its Gaussian process, and how far that can be trusted."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.explain.findings import Check
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.sites import Evaluated, fitted_model
from noisysimplex.optimize.explain.validation import LeftOut, has_cliff, has_effects
from noisysimplex.optimize.statistics import Interval

Z = 1.959964  # standard deviations on either side of a 95% interval
DRAWS = 400  # from the posterior

# Tuned on the development problems of benchmarks/analysis.py
WIDENING = 1.35  # of every error, since the process takes its kernel and its lengths to be exact
MOST_WIDENING, LEAST_COVERED = 2.5, 0.85  # beyond these, it is more wrong than it allows for
LEAST_EXPLAINED = -0.1  # below this, it is worse than a constant
MOST_VAGUE = 1.25  # its typical error across the region, over the variation that it predicts there
SUPPORT = 0.25  # the largest error of a prediction that is shown, over the range of the means
BLURRED = 1000  # how many times wider than the measured interval at the answer its own may be


def interval(mean: float, low: float, high: float) -> Interval:
    return Interval(float(mean), float(high - low) / (2 * Z), (float(low), float(high)), "")


class Surface:
    """Its methods take points as `Region` has them. A height is a mean on the link's scale."""

    def __init__(
        self, words: str, evaluated: Evaluated, region: Region, confirmed: Interval | None
    ) -> None:
        """`words` name the output, and `confirmed` is from its confirmation sample."""
        self.words, self._region, self._confirmed = words, region, confirmed
        self.model = fitted_model(evaluated)
        self.unit = self.model.process.observed.unit  # about how far heights lie apart
        self.evaluations = self.model.data.values.size, evaluated.values.size  # used, and given
        self._left_out = LeftOut.of(self.model)
        self.has_effects = has_effects(evaluated, self._left_out)
        # If every point there is has been evaluated, none is predicted from the others alone.
        self._interpolates = len(evaluated.sites.points) < region.size
        self._widening = WIDENING * (self._left_out.widening() if self._interpolates else 1)

    def heights(self, points: Vector) -> tuple[Vector, Vector]:
        """The mean and the standard deviation of each point's height."""
        mean, error = self.model.process.predict(self._region.scaled(points))
        return mean, self._widening * error

    def mean(self, points: Vector) -> Vector:
        return np.asarray(self.model.mean(self.model.process.mean(self._region.scaled(points))))

    def band(self, heights: Vector, errors: Vector) -> Vector:
        """Three rows: the predicted means, and the ends of their 95% intervals."""
        return np.asarray(self.model.mean(heights + np.outer([0, -Z, Z], errors)))

    def interval(self, x: Vector) -> Interval:
        height, error = self.heights(x[None])
        far = "" if self.supports(x[None], error)[0] else "too few evaluations lie near this point"
        doubt = "the model failed its check" if self.check.doubt else far
        return interval(*self.band(height, error)[:, 0])._replace(doubt=doubt)

    def noise_at(self, x: Vector) -> float:
        """The standard deviation of one evaluation, or 0 if no repeats have differed."""
        height, link = self.heights(x[None])[0], self.model
        above = link.mean(height + np.sqrt(link.noise(height))) - link.mean(height)
        return float(above[0]) if link.data.noisy else 0.0

    def supports(self, points: Vector, errors: Vector) -> Mask:
        """Whether the evaluations say enough about each point. `errors` are those of `heights`."""
        return self._region.was_visited(points) & (errors <= self._largest_error)

    def draws(self, points: Vector, rng: np.random.Generator) -> Vector:
        """Means that the evaluations leave possible, with a column for each point."""
        process, scaled = self.model.process, self._region.scaled(points)
        # Pivoting copes with the singular covariance of points that lie close together.
        factor, order, rank, _ = lapack.dpstrf(process.covariance(scaled), lower=True)
        root = np.tril(factor)[np.argsort(order), :rank]
        normal = rng.standard_normal((DRAWS // 2, rank)) @ root.T
        heights = process.mean(scaled) + self._widening * np.vstack([normal, -normal])
        return np.asarray(self.model.mean(heights))

    @cached_property
    def measured(self) -> tuple[Vector, Vector]:
        """The model's sites as points, and the measured mean at each."""
        data, region = self.model.data, self._region
        points = region.rounded(region.answer + data.sites.points * region.width)
        return points, data.samples.mean

    @cached_property
    def check(self) -> Check:
        left_out = self._left_out
        scores = left_out.explained, left_out.covered(self._widening, Z)
        doubt = (
            f"The model of {self.words} {fault}."
            if (fault := self.fault or self._vagueness)
            else ""
        )
        return Check(left_out.measured, left_out.predicted, *scores, doubt)

    @cached_property
    def fault(self) -> str:
        """Why not even the model's intervals hold, as the rest of a sentence; or else empty."""
        left_out, confirmed = self._left_out, self._confirmed
        if self._interpolates and (sites := left_out.measured.size) < self._region.fewest_points:
            return f"rests on {sites} distinct points, which are too few to check it on"
        if self._interpolates and has_cliff(left_out.measured):
            return "cannot follow a jump to far larger values. If they mark failures, return NaN"
        if self._interpolates and self.has_effects:
            missed = left_out.covered(self._widening, Z) < LEAST_COVERED
            if missed or self._widening > WIDENING * MOST_WIDENING:
                return (
                    "misses evaluations that were left out of its fit by more than it allows for. "
                    "The output may have steps, kinks or narrow dips"
                )
            if left_out.explained < LEAST_EXPLAINED:
                return "predicts evaluations that were left out of its fit worse than their mean"
        if confirmed is not None and confirmed.stderr > 0:
            _, low, high = self.band(*self.heights(self._region.answer[None]))[:, 0]
            apart = max(low - confirmed.ci[1], confirmed.ci[0] - high) > (high - low) / 2
            if apart or high - low > BLURRED * (confirmed.ci[1] - confirmed.ci[0]):
                return "does not reproduce what was measured at the answer"
        return ""

    @property
    def _vagueness(self) -> str:
        """The same for a model that holds only where it has support, which is seldom."""
        if not (self._interpolates and self.has_effects):
            return ""
        heights, errors = self.heights(self._region.sample)
        if np.median(errors) / WIDENING > MOST_VAGUE * heights.std():
            return (
                "predicts well only close to the evaluations, so it cannot say what lies further "
                "away. They are too few or too close together, or the output is too rugged"
            )
        return ""

    @cached_property
    def _largest_error(self) -> float:
        process = self.model.process
        spread = np.ptp(np.quantile(process.fitted(), [0.02, 0.98]))
        at_sites = self._widening * process.predict(process.sites.points)[1]
        return float(max(SUPPORT * spread, 2 * np.median(at_sites)))
