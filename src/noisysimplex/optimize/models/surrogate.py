"""The surrogate: a fitted local polynomial, with its predictions and their standard errors."""

from functools import cached_property
from math import inf, sqrt

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.models.regression import centred
from noisysimplex.optimize.models.transforms import HINTED, Response

MISFIT = 1.35  # tuned: residuals over noise, above which the polynomial does not fit
INNER, OUTER = 0.5, 1.7  # the squared radii at which the profile is read
BEND_POWER = 1.5  # between a cone and a bowl


class Surrogate:
    def __init__(self, response: Response) -> None:
        self.response, self.fit = response, (fit := response.fit)
        self.near = near = fit.design.near
        self._terms, self.region, self._weights = near.terms, near.region, fit.design.weights
        terms = near.terms
        q = terms.quadratic_count
        # The leading block of a Cholesky factor is the factor of the leading block.
        self._quadratic = fit.whitened[:q] @ fit.root[:q, :q]
        self._root = fit.root * sqrt(fit.variance)
        self.slope = fit.coefficients[terms.slope]
        self.curvature = terms.hessian(self._quadratic, self.region.frame)
        if terms.degree < 2:
            self.curvature += self._residual_curvature()
        self.slope_error = self._slope_error()

    def __call__(self, z: Vector) -> Vector:
        return self.fit.coefficients @ self._terms(z, self.region.frame)

    def change(self, z: Vector) -> tuple[Vector, Vector]:
        """The predicted rise from the centre to each column z, and its standard error."""
        design = self._terms(z, self.region.frame)
        return self.fit.coefficients @ design, np.sqrt(((self._root @ design) ** 2).sum(0))

    def predict(self, points: Vector) -> tuple[Vector, Vector]:
        """The expected output at each row of `points`, and its standard error."""
        fit, shares = self.fit, self._weights / self._weights.sum()
        design = self._terms(self.region.coordinates(points), self.region.frame)
        design -= (self.near.design @ shares)[:, None]
        values = shares @ fit.values + fit.unit * (fit.coefficients @ design)
        errors = np.sqrt(((self._root @ design) ** 2).sum(0) + fit.variance / self._weights.sum())
        means = self.response.output(values)
        return means, self.response.output(values + fit.unit * errors) - means

    @cached_property
    def scale(self) -> float:
        """The change of the output near the centre that a `change` of 1 stands for."""
        level = np.average(self.fit.values, weights=self._weights)
        low, high = self.response.output(level + np.array([0, 1e-3 * self.fit.unit]))
        return float(high - low) * 1e3

    @cached_property
    def excess(self) -> float:
        """The mean absolute difference of two residuals, over that of two repeats at one point."""
        fit = self.fit
        if not fit.noise:
            return inf
        residuals = fit.residuals * np.sqrt(self.near.precision)
        order = np.argsort(residuals)
        shares = (self._weights / self.near.precision)[order] ** 1.5
        shares /= shares.sum()
        difference = 2 * shares * (2 * shares.cumsum() - shares - 1) @ residuals[order]
        return float(difference * sqrt(fit.inflation) / fit.noise)

    @property
    def misfit(self) -> float:
        """Above 1 when the outputs scatter about the model by more than noise accounts for."""
        return self.excess / (MISFIT + HINTED / sqrt(max(self.fit.noise_freedom, 1e-2)))

    @property
    def bowl(self) -> float:
        """The mean curvature."""
        return float(np.trace(self.curvature)) / self.slope.size

    @cached_property
    def convex_curvature(self) -> Vector:
        """The Hessian with its eigenvalues made positive."""
        values, vectors = np.linalg.eigh(self.curvature)
        return (vectors * np.abs(values)) @ vectors.T

    @property
    def location_error(self) -> float:
        """The standard error of the minimum's place."""
        curvatures = np.abs(np.linalg.eigvalsh(self.curvature)).clip(min=1e-9 * self.slope_error)
        return float(np.linalg.norm(self.slope_error / curvatures))

    @property
    def skew(self) -> float:
        """The mean square, in standard errors, of what the higher terms do to the slope."""
        slope = self._terms.slope
        correction = self.slope - self._quadratic[slope]
        return float(correction @ correction / (self._root[:, slope] ** 2).sum())

    @cached_property
    def signal(self) -> float:
        """By how many standard deviations the model explains more than it would of pure noise."""
        fit = self.fit
        explained = self._weights @ (fit.heights**2 - fit.residuals**2)
        return (explained / fit.variance - fit.fitted) / sqrt(2 * max(fit.fitted, self.slope.size))

    @cached_property
    def profile(self) -> tuple[float, float]:
        """How far the objective rises towards the rim, and how much faster than |z|^1.5.

        Both are in standard errors, and come from a fit in |z| alone, which no prior can sway.
        """
        z = self.near.z
        r2 = (z**2).sum(axis=0)
        weights = self._weights * np.where(r2 < 2 * OUTER, 1, 1e-30)
        powers = centred(np.array([r2, r2 * r2]), weights)
        covariance = np.linalg.inv((powers * weights) @ powers.T + 1e-6 * np.eye(2))
        slope = self._terms.slope
        level = self.fit.heights - self._quadratic[slope] @ self.fit.design.matrix[slope]
        growth = (OUTER / INNER) ** (BEND_POWER / 2)
        contrasts = np.array([[1, 1], [OUTER - growth * INNER, OUTER**2 - growth * INNER**2]])
        variances = ((contrasts @ covariance) * contrasts).sum(axis=1) * self.fit.variance
        rise, bend = contrasts @ covariance @ (powers @ (weights * level)) / np.sqrt(variances)
        return rise, bend

    def _slope_error(self) -> float:
        """The standard error of the quadratic's slope, never less than it is without a prior."""
        terms = self._terms
        posterior = (self._root[: terms.quadratic_count, terms.slope] ** 2).sum() / terms.dimension
        sampling = self.fit.variance * terms.dimension / self._weights.sum()
        return sqrt(max(posterior, sampling))

    def _residual_curvature(self) -> Vector:
        """The products of variables that the terms lack, from the residuals' second moments."""
        z, d = self.near.z, self.slope.size
        shares = self.fit.residuals * self._weights * d * d / self._weights.sum()
        moments = (z * shares) @ z.T
        by_chance = ((shares * (z * z).sum(axis=0)) ** 2).sum()
        return moments * max(0.0, 1 - by_chance / max((moments**2).sum(), 1e-300))
