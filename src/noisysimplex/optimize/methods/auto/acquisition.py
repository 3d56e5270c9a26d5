"""What an evaluation is worth to the global search, and the batch that is worth most."""

from math import pi, sqrt

import numpy as np
from scipy.special import ndtr

from noisysimplex.optimize.methods.auto.posterior import Posterior, Prediction
from noisysimplex.optimize.problem import Vector
from noisysimplex.optimize.statistics import distinct

MOST_PENDING = 150  # the latest pending evaluations, which a batch allows for


def log_gain(posterior: Posterior, prediction: Prediction, bar: float | None) -> Vector:
    """The expected improvement on `bar`, times the chance of keeping the limits, as a logarithm.

    Until some point is safe there is no bar, and only the chance counts.
    """
    gain = posterior.log_chance(prediction)
    if bar is None:
        return gain
    errors = prediction.errors[0]
    z = (bar - prediction.means[0]) / errors
    near = np.maximum(z, -6)  # further out, the terms cancel; the density's tail carries on
    improvement = near * ndtr(near) + np.exp(-(near**2) / 2) / sqrt(2 * pi)
    return np.asarray(gain + np.log(errors * improvement) - (z * z - near * near) / 2)


def best_batch(
    posterior: Posterior, points: Vector, pending: Vector, bar: float | None, size: int, count: int
) -> Vector:
    """`count` of these points, to share `size` evaluations.

    It takes the best, supposes that its outputs come as predicted, and takes the next. A point
    loses its gain as its noise outgrows the doubt about it: the augmented expected improvement of
    Huang and others (2006).
    """
    awaited, groups = distinct(pending[-MOST_PENDING:])
    points = np.vstack([points, awaited])
    means, covariances = posterior.predict(points).means, np.array(posterior.covariances(points))
    noise = posterior.noise(means)
    floor = 1e-9 * covariances.diagonal(0, 1, 2).max(axis=1, keepdims=True) + 1e-300
    updates = np.empty((len(means), len(points), 0))
    variances = np.maximum(covariances.diagonal(0, 1, 2), floor)

    def suppose(at: int, repeats: float) -> None:
        nonlocal updates, variances
        column = covariances[:, at] - np.einsum("kij,kj->ki", updates, updates[:, at])
        update = column / np.sqrt(variances[:, at] + noise[:, at] / repeats)[:, None]
        updates, variances = np.dstack([updates, update]), np.maximum(variances - update**2, floor)

    first = len(points) - len(awaited)
    for at, repeats in enumerate(np.bincount(groups), first):
        suppose(at, repeats)
    chosen = []
    for _ in range(count):
        gain = log_gain(posterior, Prediction(means, np.sqrt(variances)), bar)
        learned = (1 - np.sqrt(noise / (noise + variances * size / count))).max(axis=0)
        chosen.append(int(np.argmax(gain + np.log(learned + 1e-12))))
        suppose(chosen[-1], size / count)
    return points[chosen]
