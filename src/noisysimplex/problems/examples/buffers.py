"""How should 20 buffer places be shared among five stations, so that the fewest jobs are lost?

Each station has one machine and jobs of its own, and a job that finds the buffer full is lost.
So each is an M/M/1/K queue, and the exact answer is known.
"""

from collections.abc import Generator, Mapping

import numpy as np
import simpy
from scipy.optimize import LinearConstraint

from noisysimplex.optimize.problem import Integer

PLACES = 20
SHIFT = 8.0  # hours
# Jobs an hour: those that arrive, and those that the machine can do.
RATES = {"saw": (1, 4), "drill": (2, 4), "lathe": (3, 5), "mill": (6, 7), "press": (8, 9)}

VARIABLES = {name: Integer(0, PLACES, start=PLACES // len(RATES)) for name in RATES}
OBJECTIVE = "lost"
CONSTRAINTS = [LinearConstraint(np.ones(len(RATES)), PLACES, PLACES)]


def simulate(x: Mapping[str, int], rng: np.random.Generator) -> dict[str, float]:
    """The jobs lost in an hour, over one shift."""
    env = simpy.Environment()
    lost = 0

    def station(name: str, times: list[float], draw: float) -> Generator[simpy.Event, None, None]:
        """`times` are those of arrivals and, where negative, those at which a job can end."""
        nonlocal lost
        # The shift starts in the steady state, so there is no warm-up bias.
        jobs = int(np.searchsorted(_chances(name, x[name]).cumsum(), draw))
        for time in times:
            yield env.timeout(max(0.0, abs(time) - env.now))
            if time < 0:
                jobs = max(jobs - 1, 0)
            elif jobs > x[name]:
                lost += 1
            else:
                jobs += 1

    # Exponential service has no memory, so the ends of jobs can be drawn ahead, like arrivals.
    # No draw then depends on x, and common random numbers stay in step.
    for name, rates in RATES.items():
        arrivals, ends = (rng.uniform(0, SHIFT, rng.poisson(rate * SHIFT)) for rate in rates)
        env.process(
            station(name, sorted([*arrivals.tolist(), *(-ends).tolist()], key=abs), rng.random())
        )
    env.run()
    return {"lost": lost / SHIFT}


def exact(x: Mapping[str, int]) -> dict[str, float]:
    return {"lost": sum(_lost(name, x[name]) for name in RATES)}


def best() -> dict[str, int]:
    """A station's loss is convex in its places, so each place goes where it saves the most."""
    x = dict.fromkeys(RATES, 0)
    for _ in range(PLACES):
        x[max(x, key=lambda name: _lost(name, x[name]) - _lost(name, x[name] + 1))] += 1
    return x


def optimum() -> float:
    return exact(best())["lost"]


def _lost(name: str, places: int) -> float:
    return RATES[name][0] * float(_chances(name, places)[-1])


def _chances(name: str, places: int) -> np.ndarray:
    """Of 0, 1, 2, ... jobs at a station, the one on the machine included."""
    arriving, done = RATES[name]
    weights = (arriving / done) ** np.arange(places + 2)
    return weights / weights.sum()
