"""The test half of the expensive decisions. Nothing in `auto` may be chosen by its results here.

The first five are from the literature, with noise of our choice. We wrote the other three.
"""

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize.problem import Choice, Integer, Real, Vector
from noisysimplex.problems.benchmarks.decision import Decision, Outputs, reals, with_noise


def gardner(x: Vector) -> Outputs:
    """Gardner et al. (2014), Bayesian optimization with inequality constraints: their first."""
    a, b = x
    return {"cost": np.cos(2 * a) * np.cos(b) + np.sin(a), "wave": np.cos(a + b)}


def himmelblau(x: Vector) -> Outputs:
    """Himmelblau (1972), problem 11. It is Hock and Schittkowski's 83, and g04 of CEC 2006."""
    a, b, c, d, e = x
    return {
        "cost": 5.3578547 * c * c + 0.8356891 * a * e + 37.293239 * a - 40792.141,
        "u": 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e,
        "v": 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c,
        "w": 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d,
    }


_STEEL_AREAS = np.array([6, 6.16, 6.32, 6.6, 7, 7.11, 7.2, 7.8, 7.9, 8, 8.4])


def concrete_beam(x: Vector) -> Outputs:
    """Amir and Hasegawa (1989), Nonlinear mixed-discrete structural optimization."""
    steel, depth, width = _STEEL_AREAS[x[0].astype(int)], x[1], x[2]
    return {
        "cost": 29.4 * steel + 0.6 * depth * width,
        "slenderness": depth / width,
        "strength": steel * depth - 7.375 * steel**2 / width,
    }


_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
_SCALES = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_CENTRES = 1e-4 * np.array(
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
)


def hartmann_among_12(x: Vector) -> Outputs:
    """Hartmann's function of three variables (Dixon and Szegő, 1978), among nine idle ones."""
    active = x[[9, 1, 4]].T[..., None, :]
    return {"cost": -np.exp(-(_SCALES * (active - _CENTRES) ** 2).sum(axis=-1)) @ _DEPTHS}


def cantilever(x: Vector) -> Outputs:
    """Svanberg (1987), The method of moving asymptotes: its first problem."""
    return {"cost": 0.0624 * x.sum(axis=0), "deflection": np.array([61, 37, 19, 7, 1]) @ x**-3.0}


_DEMANDS = np.array([3.0, 8.5, 1.8, 5.5, 12.0, 4.2, 6.8])
_HOLDING = np.array([6.0, 1.5, 9.0, 3.0, 1.0, 4.5, 2.0])
_WEEKS = 4


def depot(x: Vector) -> Outputs:
    """Skewed: seven stocks against Poisson demand. What is left over is the cost."""
    from scipy.special import pdtrc

    stock = x.T
    short = _DEMANDS * pdtrc(stock - 1, _DEMANDS) - stock * pdtrc(stock, _DEMANDS)
    return {"cost": (stock - _DEMANDS + short) @ _HOLDING, "short": short.sum(axis=-1)}


def _sample_depot(x: Vector, rng: Generator) -> Outputs:
    left = x - rng.poisson(_DEMANDS, (_WEEKS, x.size))
    return {"cost": left.clip(0).mean(axis=0) @ _HOLDING, "short": (-left).clip(0).sum() / _WEEKS}


# For each tool: the price of an edge, the speed at which it lasts a minute, and Taylor's exponent.
_TOOLS = np.array([[2.0, 220, 0.2], [14, 700, 0.4], [5, 480, 0.3]])
# For each coolant: its price a minute, and its factors on the tool's life and on roughness.
_COOLANTS = np.array([[0.0, 1.0, 1.3], [0.5, 2.0, 0.8], [0.15, 1.5, 1.0]])


def turning(x: Vector) -> Outputs:
    """0/1: a part from a lathe is rejected if it is too rough. Speed and feed wear the tool."""
    edge, top_speed, exponent = _TOOLS[x[0].astype(int)].T
    price, cooling, finish = _COOLANTS[x[1].astype(int)].T
    speed, feed, nose = x[2:]
    minutes = 150 / (speed * feed)
    life = cooling * (top_speed / speed) ** (1 / exponent) * 0.2 / feed
    roughness = finish * (32 * feed**2 / nose + 150 / speed + nose**2 / 2)
    odds = (roughness / 4) ** 5
    wear = edge * (1 - np.exp(-minutes / life))
    return {"cost": minutes * (1 + price) + wear, "rejected": odds / (1 + odds)}


def _sample_turning(x: Vector, rng: Generator) -> Outputs:
    means = turning(x)
    rejected = float(rng.random() < means["rejected"])
    return {"cost": means["cost"] * rng.gamma(100, 0.01), "rejected": rejected}


# For each of two pumps and each make: the price of an overhaul, and the scale of its Weibull life.
_OVERHAULS = np.array([[6.0, 10, 19], [12, 7, 9]])
_LIVES = np.array([[7.0, 16, 20], [13, 12, 8]])
_BREAKDOWN = 60.0


def _pumps(x: Vector) -> tuple[Vector, Vector, Vector]:
    """For each pump: the months between overhauls, their price, and the breakdowns between two."""
    make, months = (np.arange(2), x[:2].T.astype(int)), x[2:].T
    return months, _OVERHAULS[make], (months / _LIVES[make]) ** 3


def overhauls(x: Vector) -> Outputs:
    """Rare events: the monthly cost of overhauls and breakdowns, over one interval of each pump."""
    months, price, breakdowns = _pumps(x)
    return {"cost": ((price + _BREAKDOWN * breakdowns) / months).sum(axis=-1)}


def _sample_overhauls(x: Vector, rng: Generator) -> Outputs:
    months, price, breakdowns = _pumps(x)
    return {"cost": ((price + _BREAKDOWN * rng.poisson(breakdowns)) / months).sum()}


TEST_DECISIONS = {
    "gardner": Decision(
        reals([(0, 6)] * 2),
        gardner,
        with_noise(gardner, normal={"cost": 0.2, "wave": 0.2}),
        limits={"wave": (None, 0.5)},
        least=-2.0,
        typical_error=2.05,
    ),
    "himmelblau": Decision(
        reals([(78, 102), (33, 45), (27, 45), (27, 45), (27, 45)]),
        himmelblau,
        with_noise(himmelblau, normal={"cost": 300, "u": 0.25, "v": 0.5, "w": 0.3}),
        limits={"u": (0, 92), "v": (90, 110), "w": (20, 25)},
        least=-30665.5387,
        typical_error=4090.0,
    ),
    "concrete_beam": Decision(
        {"steel": Integer(0, 10), "depth": Integer(28, 40), "width": Real(5, 10)},
        concrete_beam,
        with_noise(concrete_beam, normal={"slenderness": 0.1, "strength": 6}),
        limits={"slenderness": (None, 4), "strength": (180, None)},
        least=359.208,
        typical_error=45.8,
    ),
    "hartmann_among_12": Decision(
        reals([(0, 1)] * 12),
        hartmann_among_12,
        with_noise(hartmann_among_12, normal={"cost": 0.2}),
        least=-3.86277979,
        typical_error=3.31,
    ),
    "cantilever": Decision(
        reals([(1, 10)] * 5),
        cantilever,
        with_noise(cantilever, lognormal={"deflection": 0.2}),
        limits={"deflection": (None, 1)},
        least=1.33995636,
        typical_error=0.735,
    ),
    "depot": Decision(
        {f"stock{i}": Integer(int(m), int(m + 4 * m**0.5)) for i, m in enumerate(_DEMANDS, 1)},
        depot,
        _sample_depot,
        limits={"short": (None, 2)},
        least=44.7745391,
        typical_error=61.1,
    ),
    "turning": Decision(
        {
            "tool": Choice(["steel", "ceramic", "carbide"]),
            "coolant": Choice(["none", "flood", "mist"]),
            "speed": Real(80, 400),
            "feed": Real(0.08, 0.4),
            "nose": Real(0.4, 1.6),
        },
        turning,
        _sample_turning,
        limits={"rejected": (None, 0.2)},
        least=3.49736606,
        typical_error=3.31,
    ),
    "overhauls": Decision(
        {"make1": Choice(["a", "b", "c"]), "make2": Choice(["a", "b", "c"])}
        | {"months1": Real(1, 12), "months2": Real(1, 12)},
        overhauls,
        _sample_overhauls,
        least=4.40249519,
        typical_error=4.41,
    ),
}
