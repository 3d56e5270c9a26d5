"""The tuning half of the expensive decisions. `auto` is developed on these.

The first five are from the literature, with noise of our choice. We wrote the other three.
"""

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize.problem import Choice, Integer, Real, Vector
from noisysimplex.problems.benchmarks.decision import Decision, Outputs, reals, with_noise
from noisysimplex.problems.benchmarks.multi_basin import hartmann


def gramacy(x: Vector) -> Outputs:
    """Gramacy et al. (2016), Technometrics 58(1): their toy problem."""
    a, b = x
    wave = a + 2 * b + np.sin(2 * np.pi * (a * a - 2 * b)) / 2
    return {"cost": a + b, "wave": wave, "disc": a * a + b * b}


def hartmann_in_ball(x: Vector) -> Outputs:
    """Letham et al. (2019), Constrained Bayesian optimization with noisy experiments."""
    return {"cost": np.apply_along_axis(hartmann, 0, x)[()], "norm": np.linalg.norm(x, axis=0)}


def pressure_vessel(x: Vector) -> Outputs:
    """Sandgren (1990), as in Coello and Mezura-Montes (2002), in a smaller box.

    The thicknesses are in sixteenths of an inch. Each limit is on a need over what is provided.
    """
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return {
        "cost": material + shell**2 * (3.1661 * length + 19.84 * radius),
        "shell_load": 0.0193 * radius / shell,
        "head_load": 0.00954 * radius / head,
        "filling": 1_296_000 / (np.pi * radius**2 * (length + 4 / 3 * radius)),
    }


def branin_among_10(x: Vector) -> Outputs:
    """Branin's function among variables that do not matter, as in Wang et al. (2016)."""
    a, b = 15 * x[6] - 5, 15 * x[2]
    valley = b - 5.1 * (a / (2 * np.pi)) ** 2 + 5 * a / np.pi - 6
    return {"cost": valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10}


def func_2c(x: Vector) -> Outputs:
    """Ru et al. (2020), Bayesian optimisation over multiple continuous and categorical inputs."""
    a, b = 2 * x[2:]
    rosenbrock = (100 * (b - a * a) ** 2 + (a - 1) ** 2) / 300
    camel = (4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4) / 10
    beale = sum((c - a + a * b**k) ** 2 for k, c in enumerate((1.5, 2.25, 2.625), 1)) / 50
    terms = [rosenbrock, camel, beale, beale, beale]
    return {"cost": sum(np.choose(chosen.astype(int), terms) for chosen in x[:2])}


_LOADS = np.array([2.4, 5.1, 1.6, 3.7, 7.2, 2.9, 4.4, 0.8])  # the mean number of busy servers
_WAGES = np.array([30.0, 22, 65, 41, 18, 52, 27, 80])
_JOBS = 10


def _queues(x: Vector) -> tuple[Vector, Vector]:
    """At each station, Erlang's chance of waiting, and the mean wait of a job that does wait."""
    from scipy.special import pdtr

    servers = x.T
    blocked = 1 - pdtr(servers - 1, _LOADS) / pdtr(servers, _LOADS)
    return blocked / (1 - _LOADS / servers * (1 - blocked)), _LOADS / (servers - _LOADS)


def stations(x: Vector) -> Outputs:
    """Skewed: the wages at eight M/M/c queues in series, and the mean wait of ten jobs."""
    chance, wait = _queues(x)
    return {"cost": _WAGES @ x, "wait": (chance * wait).sum(axis=-1)}


def _sample_stations(x: Vector, rng: Generator) -> Outputs:
    chance, wait = _queues(x)
    return {"cost": _WAGES @ x, "wait": rng.gamma(rng.binomial(_JOBS, chance), wait).sum() / _JOBS}


# For each resin: its price, the heat at which it cures best, and the minutes that it then needs.
_RESINS = np.array([[4.0, 150, 42], [9, 135, 20], [5.5, 170, 24], [12, 160, 14]])


def curing(x: Vector) -> Outputs:
    """0/1: a part cracks if it is cured too little, or at the wrong pressure for its heat."""
    (price, best_heat, needed), (heat, minutes, pressure) = _RESINS[x[0].astype(int)].T, x[1:]
    cure = np.log(minutes / needed) - ((heat - best_heat) / 35) ** 2
    odds = np.exp(-5 * cure + ((pressure - heat / 25) / 2.5) ** 2 - 1)
    return {"cost": price + minutes * heat / 500 + pressure / 4, "cracked": odds / (1 + odds)}


def _sample_curing(x: Vector, rng: Generator) -> Outputs:
    means = curing(x)
    return {
        "cost": rng.normal(means["cost"], 0.5),
        "cracked": float(rng.random() < means["cracked"]),
    }


_SURGES, _DAMAGES = np.array([0.5, 0.9, 0.7]), np.array([25.0, 20, 40])
_FOOTPRINTS = np.array([1.0, 0.6, 1.5])


def levees(x: Vector) -> Outputs:
    """Rare events: the cost of three levees and of the floods that top them, and their earth."""
    floods = np.exp(-x.T / _SURGES) @ _DAMAGES
    return {"cost": 2 * x.sum(axis=0) + floods, "earth": _FOOTPRINTS @ x**2}


def _sample_levees(x: Vector, rng: Generator) -> Outputs:
    floods = _DAMAGES @ (rng.exponential(_SURGES) > x)
    return {"cost": 2 * x.sum() + floods, "earth": rng.normal(_FOOTPRINTS @ x**2, 2)}


TUNING_DECISIONS = {
    "gramacy": Decision(
        reals([(0, 1)] * 2),
        gramacy,
        with_noise(gramacy, normal={"wave": 0.1, "disc": 0.1}),
        limits={"wave": (1.5, None), "disc": (None, 1.5)},
        least=0.599788052,
        typical_error=0.65,
    ),
    "hartmann_in_ball": Decision(
        reals([(0, 1)] * 6),
        hartmann_in_ball,
        with_noise(hartmann_in_ball, normal={"cost": 0.2, "norm": 0.1}),
        limits={"norm": (None, 1)},
        least=-3.32236801,
        typical_error=3.02,
    ),
    "pressure_vessel": Decision(
        {
            "shell": Integer(4, 32),
            "head": Integer(4, 32),
            "radius": Real(25, 100),
            "length": Real(10, 200),
        },
        pressure_vessel,
        with_noise(
            pressure_vessel, lognormal={"shell_load": 0.1, "head_load": 0.1, "filling": 0.1}
        ),
        limits={"shell_load": (None, 1), "head_load": (None, 1), "filling": (None, 1)},
        least=6059.71434,
        typical_error=15300.0,
    ),
    "branin_among_10": Decision(
        reals([(0, 1)] * 10),
        branin_among_10,
        with_noise(branin_among_10, normal={"cost": 5}),
        least=0.397887358,
        typical_error=34.6,
    ),
    "func_2c": Decision(
        {"first": Choice(list("abc")), "second": Choice(list("abcde"))} | reals([(-1, 1)] * 2),
        func_2c,
        with_noise(func_2c, normal={"cost": 0.1}),
        least=-0.206325691,
        typical_error=1.12,
    ),
    "stations": Decision(
        {f"servers{i}": Integer(int(load) + 1, int(load) + 7) for i, load in enumerate(_LOADS, 1)},
        stations,
        _sample_stations,
        limits={"wait": (None, 3)},
        least=1526.0,
        typical_error=706.0,
    ),
    "curing": Decision(
        {
            "resin": Choice(["polyester", "epoxy", "phenolic", "cyanate"]),
            "heat": Real(120, 190),
            "minutes": Real(10, 90),
            "pressure": Real(2, 10),
        },
        curing,
        _sample_curing,
        limits={"cracked": (None, 0.2)},
        least=15.824261,
        typical_error=13.4,
    ),
    "levees": Decision(
        reals([(0, 5)] * 3),
        levees,
        _sample_levees,
        limits={"earth": (None, 11)},
        least=16.6431467,
        typical_error=13.8,
    ),
}
