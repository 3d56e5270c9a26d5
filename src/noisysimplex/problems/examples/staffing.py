"""What is the cheapest staff with which a clinic's patients wait at most 10 minutes on average?

Each patient sees a nurse, a doctor and a technician, in that order. Arrivals are Poisson and the
times of service exponential, so each station is an M/M/c queue and the exact answer is known.
"""

from collections.abc import Generator, Mapping
from itertools import product

import numpy as np
import simpy

from noisysimplex.optimize.problem import Integer

ARRIVAL_RATE = 10 / 60  # patients a minute
SESSION = 240.0  # minutes
SERVICE = {"nurses": 15.0, "doctors": 30.0, "technicians": 20.0}  # mean minutes for a patient
WAGES = {"nurses": 45.0, "doctors": 120.0, "technicians": 35.0}  # for an hour
LONGEST_WAIT = 10.0

# With fewer staff than these lower ends, a queue would grow without end.
RANGES = {"nurses": (3, 10), "doctors": (6, 14), "technicians": (4, 10)}
VARIABLES = {name: Integer(low, high) for name, (low, high) in RANGES.items()}
OBJECTIVE = "cost"
LIMITS = {"wait": (None, LONGEST_WAIT)}

Process = Generator[simpy.Event, None, None]


def simulate(x: Mapping[str, int], rng: np.random.Generator) -> dict[str, float]:
    """The wages for an hour, and the minutes that a patient waits, over one session."""
    env = simpy.Environment()
    stations = [simpy.Resource(env, x[name]) for name in SERVICE]
    minutes = list(SERVICE.values())
    waited = 0.0

    def patient(arrival: float, first_station: int, works: list[float]) -> Process:
        nonlocal waited
        yield env.timeout(arrival)
        for station, work in zip(stations[first_station:], works[first_station:], strict=True):
            if (joined := env.now) >= SESSION:
                return
            yield (turn := station.request())
            waited += min(env.now, SESSION) - joined
            yield env.timeout(work)
            station.release(turn)

    # What does not depend on the staff is drawn first, so common random numbers stay in step.
    for arrival in rng.uniform(0, SESSION, rng.poisson(ARRIVAL_RATE * SESSION)).tolist():
        env.process(patient(arrival, 0, rng.exponential(minutes).tolist()))
    # The session starts in the steady state, so there is no warm-up bias.
    for at, (name, draw) in enumerate(zip(SERVICE, rng.random(len(SERVICE)), strict=True)):
        for _ in range(np.searchsorted(_chances(name, x[name]).cumsum(), draw)):
            env.process(patient(0.0, at, rng.exponential(minutes).tolist()))
    env.run()
    return {"cost": _cost(x), "wait": waited / (ARRIVAL_RATE * SESSION)}


def exact(x: Mapping[str, int]) -> dict[str, float]:
    """By Little's law, the mean wait is the mean number waiting over the rate of arrivals."""
    waiting = 0.0
    for name in SERVICE:
        chances = _chances(name, x[name])
        waiting += float(chances @ np.maximum(np.arange(chances.size) - x[name], 0))
    return {"cost": _cost(x), "wait": waiting / ARRIVAL_RATE}


def best(longest_wait: float = LONGEST_WAIT) -> dict[str, int]:
    every = product(*(range(low, high + 1) for low, high in RANGES.values()))
    staffs = [dict(zip(RANGES, numbers, strict=True)) for numbers in every]
    return min((x for x in staffs if exact(x)["wait"] <= longest_wait), key=_cost)


def optimum() -> float:
    return _cost(best())


def _cost(x: Mapping[str, int]) -> float:
    return sum(wage * x[name] for name, wage in WAGES.items())


def _chances(name: str, staff: int) -> np.ndarray:
    """Of 0, 1, 2, ... patients at a station. Beyond 250 they are below 1e-18."""
    ratios = ARRIVAL_RATE * SERVICE[name] / np.minimum(np.arange(1, 250), staff)
    weights = np.append(1.0, ratios.cumprod())
    return weights / weights.sum()
