"""Small simulators with skewed, 0/1 or rare-event outputs, whose means have closed forms.

Each function draws the parameters of one instance. In most, the point with the least median
output is not the point with the least mean output.
"""

from math import exp, tanh

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize.problem import Vector
from noisysimplex.problems.benchmarks.instance import Benchmark, Model, with_drawn_parameters

MOST_SPARES = 20


def newsvendor(d: int, draw: Generator) -> Model:
    """Skewed: stock against lognormal demand. A unit left over costs 1, and one short more."""
    from scipy.special import ndtr, ndtri

    median, sigma = draw.uniform(10, 30, d), draw.uniform(0.5, 0.9, d)
    shortage, average = draw.uniform(2, 5, d), median * np.exp(sigma**2 / 2)

    def sample(stock: Vector, rng: Generator) -> float:
        left = stock - median * np.exp(sigma * rng.standard_normal(d))
        return np.maximum(left, -shortage * left).sum()

    def mean(stock: Vector) -> float:
        z = np.log(np.maximum(stock, 1e-300) / median) / sigma
        short = average * ndtr(sigma - z) - stock * ndtr(-z)
        return np.sum(stock - average + (1 + shortage) * short)

    return Model(sample, mean, median * np.exp(sigma * ndtri(shortage / (1 + shortage))))


def run_time(d: int, draw: Generator) -> Model:
    """Skewed: a lognormal duration, whose spread grows in one direction."""
    best, mixing = draw.uniform(-3, 3, d), np.linalg.qr(draw.standard_normal((d, d)))[0]

    def mean(x: Vector) -> float:
        u = mixing @ (x - best) / 2
        return 1 + np.sum(np.expm1(u) - u)

    def sample(x: Vector, rng: Generator) -> float:
        sigma = 0.8 + 0.4 * tanh((x[0] - best[0]) / 2)
        return mean(x) * rng.lognormal(-sigma * sigma / 2, sigma)

    return Model(sample, mean, best)


def service_rates(d: int, draw: Generator) -> Model:
    """Skewed: the cost of the rates of M/M/1 queues in series, and of one customer's stay."""
    waiting = draw.uniform(2, 25, d)
    return Model(
        lambda rate, rng: rate.sum() + waiting @ (rng.standard_exponential(d) / (rate - 1)),
        lambda rate: np.sum(rate + waiting / (rate - 1)),
        1 + np.sqrt(waiting),
    )


def slack(d: int, draw: Generator) -> Model:
    """Skewed: spare time in a timetable, against delays with a Pareto tail."""
    tail, scale, lateness = 2.5, draw.uniform(1, 3, d), draw.uniform(5, 20, d)
    return Model(
        lambda x, rng: x.sum() + lateness @ np.maximum(scale * rng.pareto(tail, d) - x, 0),
        lambda x: np.sum(x + lateness * scale / (tail - 1) * (1 + x / scale) ** (1 - tail)),
        scale * (lateness ** (1 / tail) - 1),
    )


def conversion(d: int, draw: Generator) -> Model:
    """0/1: a sale counts -1. It is unlikely at best, and very unlikely in most of the box."""
    best, width, peak = draw.uniform(-3, 3, d), draw.uniform(1.5, 3, d), draw.uniform(0.1, 0.3)

    def chance(x: Vector) -> float:
        return peak * exp(-np.sum(((x - best) / width) ** 2) / 2)

    return Model(lambda x, rng: -int(rng.random() < chance(x)), lambda x: -chance(x), best)


def scrap(d: int, draw: Generator) -> Model:
    """0/1: a part counts 1 if any of its measures falls outside the tolerance."""
    from scipy.special import ndtr

    best, tolerance = draw.uniform(-2, 2, d), draw.uniform(1.2, 2, d)
    return Model(
        lambda x, rng: any(np.abs(x - best + rng.standard_normal(d)) > tolerance),
        lambda x: 1 - np.prod(ndtr(best - x + tolerance) - ndtr(best - x - tolerance)),
        best,
    )


def pricing(d: int, draw: Generator) -> Model:
    """0/1: lost revenue from customers who each buy if the price is below their own limit."""
    from scipy.special import lambertw

    worth, spread = draw.uniform(8, 25, d), draw.uniform(2, 5, d)
    return Model(
        lambda price, rng: -price[price < worth + spread * rng.logistic(size=d)].sum(),
        lambda price: -np.sum(price / (1 + np.exp((price - worth) / spread))),
        spread * (1 + lambertw(np.exp(worth / spread - 1)).real),
    )


def dikes(d: int, draw: Generator) -> Model:
    """Rare events: the cost of height, and a large loss if the water tops it."""
    scale, loss = draw.uniform(0.6, 1.4, d), draw.uniform(30, 100, d)
    return Model(
        lambda height, rng: height.sum() + loss @ (scale * rng.standard_exponential(d) > height),
        lambda height: np.sum(height + loss * np.exp(-height / scale)),
        scale * np.log(loss / scale),
    )


def breakdown(d: int, draw: Generator) -> Model:
    """Rare events: a noisy running cost, and a breakdown that is likelier in one direction."""
    from scipy.special import lambertw

    cheapest, risk, loss = draw.uniform(-3, 3, d), draw.uniform(0.03, 0.06), 100.0
    riskier = draw.standard_normal(d)
    riskier /= np.linalg.norm(riskier)

    def running(x: Vector) -> float:
        return np.sum((x - cheapest) ** 2)

    def chance(x: Vector) -> float:
        return min(1.0, risk * exp(riskier @ (x - cheapest)))

    return Model(
        lambda x, rng: rng.normal(running(x)) + loss * (rng.random() < chance(x)),
        lambda x: running(x) + loss * chance(x),
        cheapest - lambertw(loss * risk / 2).real * riskier,
    )


def spares(d: int, draw: Generator) -> Model:
    """Rare events: whole numbers of spare parts, and a large loss if Poisson failures pass one."""
    from scipy.special import pdtrc

    rate, loss = draw.uniform(2, 8, d), draw.uniform(30, 60, d)

    def costs(stock: Vector) -> Vector:
        return stock + loss * pdtrc(stock, rate)

    return Model(
        lambda stock, rng: stock.sum() + loss @ (rng.poisson(rate) > stock),
        lambda stock: costs(stock).sum(),
        costs(np.arange(MOST_SPARES + 1, dtype=float)[:, None]).argmin(axis=0).astype(float),
    )


SIMULATORS = {
    build.__name__: Benchmark(
        with_drawn_parameters(build.__name__, build), (dimension,), bounds, build is spares
    )
    for build, dimension, bounds in (
        (newsvendor, 3, (0.0, 100.0)),
        (run_time, 3, (-5.0, 5.0)),
        (service_rates, 4, (1.2, 10.0)),
        (slack, 2, (0.0, 20.0)),
        (conversion, 2, (-5.0, 5.0)),
        (scrap, 3, (-3.0, 3.0)),
        (pricing, 2, (0.0, 40.0)),
        (dikes, 2, (0.0, 10.0)),
        (breakdown, 3, (-5.0, 5.0)),
        (spares, 4, (0.0, MOST_SPARES)),
    )
}
