"""What Gaussian processes believe of the objective, the limits, and where the simulator fails.

Predictions are on the scales of the models' links. Each model has a row, and the objective's is
the first.
"""

from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp, xlogy

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.evidence import Evidence
from noisysimplex.optimize.methods.margin import half_width, sureness
from noisysimplex.optimize.models.common_streams import point_keys
from noisysimplex.optimize.models.gaussian_process import Sites
from noisysimplex.optimize.models.links import STEPS, Data, OutputModel, Parameters, fit_output
from noisysimplex.optimize.models.transforms import EVIDENT, HINTED, LIKELY
from noisysimplex.optimize.problem import UNKNOWN, Integers, Mask, Vector
from noisysimplex.optimize.statistics import Samples, distinct, mostly_failed

HUGE = 1e100  # outputs of such a size are scaled, or their squares would overflow


@dataclass
class Fits:
    """Each output's link and parameters, from which the next fit starts."""

    links: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, Parameters] = field(default_factory=dict)
    reviewed: int = 0  # the evaluations that there were when the links were last compared
    tuned: int = 0  # and when the parameters were last changed

    def effort(self, rows: int) -> int:
        """The steps that this round's fits get: the more, the more evaluations are new."""
        if rows >= c.REVIEW * self.reviewed:
            self.reviewed = self.tuned = rows
            return STEPS
        if rows >= c.RETUNE * self.tuned:
            self.tuned = rows
            return c.FEW_STEPS
        return 0

    def renewed(self, output: str, data: Data, steps: int) -> OutputModel:
        link = None if steps == STEPS else self.links.get(output)
        model = fit_output(data, self.parameters.setdefault(output, {}), link, steps)
        self.links[output] = model.name
        return model


class Prediction(NamedTuple):
    means: Vector
    errors: Vector


class Posterior:
    """It describes the box from `low` to `high`, and `focus` above all. It updates `fits`."""

    def __init__(self, evidence: Evidence, focus: Vector, fits: Fits) -> None:
        self.space, self._setup = evidence.space, evidence.setup
        self.points, groups = distinct(evidence.points)
        self.low, self.high = evidence.window(focus)
        sizes = np.abs(np.nan_to_num(evidence.outputs, posinf=0)).max(axis=0)
        self._sizes = np.where((sizes > HUGE) | (sizes > 0) & (sizes < 1 / HUGE), sizes, 1)
        outputs = evidence.outputs / self._sizes
        self.count = np.bincount(groups)
        self.working = ~mostly_failed(np.bincount(groups, ~evidence.failed), self.count)
        self.fitted = self._most_telling(outputs[:, 0], groups, focus)
        rows = self.fitted[groups]
        sites, groups = Sites(self._units(self.points), self.space.choice), groups[rows]
        own = np.where(evidence.streams == UNKNOWN, -1 - np.arange(len(evidence)), evidence.streams)
        streams = own[rows] if self._setup.crn else None
        steps = fits.effort(len(evidence))
        self.models: list[OutputModel] = []
        for at, values in enumerate(outputs[rows].T):
            known = values if np.isfinite(values).any() else np.zeros(values.size)
            self.models.append(fits.renewed(str(at), Data.of(sites, groups, known, streams), steps))
        self._ends: list[float] = []
        self._spreads: list[tuple[float, float]] = []
        for model, end in zip(self.models[1:], self._setup.ends / self._sizes[1:], strict=True):
            self._ends.append(model.latent(end))
            self._spreads.append(_spread(model, self._ends[-1], evidence.confirm))
        self._to_confirm, self._to_keep = sureness(evidence.confirm, self._setup.confidence, 1)
        self.noisy = any(model.data.noisy for model in self.models)
        if evidence.failed[rows].any() and not evidence.failed[rows].all():
            failed = Data.of(sites, groups, evidence.failed[rows].astype(float))
            self._add_failures(fits.renewed("failed", failed, steps))

    def predict(self, points: Vector) -> Prediction:
        units = self._units(points)
        found = np.array([model.process.predict(units) for model in self.models])
        for at, model in enumerate(self.models[1:], 1):
            if not (model.data.noisy or model.of_events):  # it may lie exactly on its limit
                sites = model.data.sites.points
                same, site = np.nonzero(point_keys(units.T)[:, None] == point_keys(sites.T))
                seen, error = model.latent(model.data.samples.mean[site]), found[at, 1, same] / 1e6
                found[at, 0, same], found[at, 1, same] = seen - 9 * error, error
        return Prediction(found[:, 0], found[:, 1])

    def objective(self, latent: float) -> float:
        """In the simulator's units."""
        return float(self._sizes[0] * self.models[0].mean(latent))

    def covariances(self, points: Vector) -> list[Vector]:
        return [model.process.covariance(self._units(points)) for model in self.models]

    def noise(self, means: Vector) -> Vector:
        """The variance of one evaluation, for each model and each column of `means`.

        Where an event is all but sure or impossible, the mean is too ill known to say what one more
        evaluation would show. So that of the limit is used.
        """
        means = means.copy()
        for at, end in enumerate(self._ends, 1):
            if self.models[at].of_events:
                means[at] = means[at].clip(end - c.NEAR_LIMIT, end + c.NEAR_LIMIT)
        return np.array([model.noise(row) for model, row in zip(self.models, means, strict=True)])

    def log_chance(self, prediction: Prediction) -> Vector:
        """Of lying so far inside every limit that a confirmation sample is likely to show it."""
        half_widths, stderrs = self._margins()
        return self._log_chance(prediction, half_widths + c.AIM * self._to_confirm * stderrs, 0.0)

    def shortfall(self, prediction: Prediction, waived: float = 0) -> Vector:
        """The standard errors by which each point is too unsafe for an answer; at most 0 if not.

        It must keep the limits and, by default, its confirmation sample must be likely to show it.
        The second need is lowered by `waived`.
        """
        confirmed = _as_quantile(self._log_chance(prediction, *self._margins()))
        return np.maximum(self.risk(prediction), self._to_confirm - waived - confirmed)

    def risk(self, prediction: Prediction) -> Vector:
        """The part of the `shortfall` that concerns keeping the limits."""
        return self._to_keep - _as_quantile(self._log_chance(prediction, 0.0, 0.0))

    def near_limits(self, x: Vector) -> list[OutputModel]:
        """The models of the limits whose margins x may be on."""
        means, errors = (row[1:, 0] for row in self.predict(x[None]))
        half_widths, stderrs = self._margins()[..., 0]
        close = means + half_widths + EVIDENT * (stderrs + errors) > self._ends
        return list(compress(self.models[1:], close))

    def roughness(self) -> float:
        """The doubt about the objective at a typical point, given all others, over the noise."""
        model = self.models[0]
        means, variances = model.process.left_out()
        return float(np.median(variances / model.noise(means)))

    def unexplained(self) -> Mask:
        """The points whose outputs only noise would explain, though no repeat has shown any."""
        odd = [np.empty(0)]
        for model in (model for model in self.models if not model.data.noisy):
            observed = model.process.observed
            misses = np.abs(observed.values - model.process.fitted()) / observed.unit
            odd.append(point_keys(model.data.sites.points[misses > max(c.ODD, misses.max() / 2)].T))
        return np.isin(point_keys(self._units(self.points).T), np.concatenate(odd))

    def cost(self, prediction: Prediction) -> Vector:
        """The objective, less the benefit of the doubt, in units of its variation."""
        cautious = prediction.means[0] + c.PESSIMISM * prediction.errors[0]
        return cautious / self.models[0].process.observed.unit

    def _units(self, points: Vector) -> Vector:
        return (points - self.low) / (self.high - self.low)

    def _margins(self) -> Vector:
        return np.reshape(self._spreads, (-1, 2)).T[..., None]

    def _log_chance(
        self, prediction: Prediction, margins: Vector | float, stderrs: Vector | float
    ) -> Vector:
        room = np.reshape(self._ends, (-1, 1)) - margins - prediction.means[1:]
        return np.asarray(log_ndtr(room / np.hypot(prediction.errors[1:], stderrs)).sum(axis=0))

    def _add_failures(self, model: OutputModel) -> None:
        """Failures become one more limit, unless they seem to strike everywhere alike."""
        count, share = model.data.samples.count, model.data.samples.mean
        means, variances = model.process.left_out()

        def likelihood(chance: Vector | float) -> float:
            return float(count @ (xlogy(share, chance) + xlogy(1 - share, 1 - chance)))

        by_place = likelihood(ndtr(means / np.sqrt(1 + variances)).clip(1e-9, 1 - 1e-9))
        if model.data.noisy and by_place < likelihood(count @ share / count.sum()) + HINTED:
            return
        means, errors = model.process.predict(model.data.sites.points)
        least = model.mean((means + LIKELY * errors).min())
        self.models.append(model)
        self._ends.append(model.latent(least + c.MORE_FAILURES))
        self._spreads.append((0.0, 0.0))

    def _most_telling(self, values: Vector, groups: Integers, focus: Vector) -> Mask:
        """The points to fit, which must be few, since the cost grows with their cube.

        Most have many evaluations for their distance from the focus. An eighth as many are the
        lowest, and a third as many an even sample of all.
        """
        gaps = self._units(self.points) - self._units(focus)
        distances = np.where(self.space.choice, gaps != 0, gaps**2).sum(axis=1)
        means = Samples.of(values, groups, len(self.points)).mean
        scattered = np.arange(len(self.points)) * (5**0.5 - 1) / 2 % 1
        ranks = [np.argsort(np.argsort(key)) for key in (distances / self.count, means, scattered)]
        turns = np.min(np.array(ranks) * [[1], [8], [3]], axis=0)
        return np.argsort(np.argsort(turns, kind="stable")) < c.MOST_SITES


def _spread(model: OutputModel, end: float, confirm: int) -> tuple[float, float]:
    """The half-width and the standard error of a confirmation sample just inside this limit."""
    width = stderr = 0.0
    # The second pass allows for a rare event's noise, which grows on the link's scale further in.
    for _ in range(2 if model.data.noisy and confirm else 0):
        stderr = float(np.sqrt(model.noise(np.array(end - min(width, 1))) / confirm))
        width = half_width(stderr, confirm, model.has_tail)
    return width, stderr


def _as_quantile(log_chance: Vector) -> Vector:
    return np.asarray(ndtri_exp(np.minimum(log_chance, -1e-300)))
