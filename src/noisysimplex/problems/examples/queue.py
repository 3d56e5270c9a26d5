"""How fast should the server of an M/M/1 queue be? Speed costs, and so do waiting customers."""

from collections.abc import Generator
from math import floor, log, sqrt

import numpy as np
import simpy

from noisysimplex.optimize.problem import Vector

ARRIVAL_RATE = 1.0
COST_OF_RATE = 1.0  # for each unit of service rate
COST_OF_CUSTOMER = 4.0  # for each customer in the system
HORIZON = 25.0

NAMES = ["service_rate"]
START = [8.0]
BOUNDS = [(1.2, 10.0)]
INTEGRALITY = [False]

Process = Generator[simpy.Event, None, None]


def simulate(x: Vector, rng: np.random.Generator) -> float:
    """The cost in a unit of time, over one shift, at the service rate x[0]."""
    rate = float(x[0])
    env = simpy.Environment()
    server = simpy.Resource(env)
    time_in_system = 0.0

    def customer(work: float) -> Process:
        nonlocal time_in_system
        arrived = env.now
        with server.request() as turn:
            yield turn
            yield env.timeout(work / rate)
        time_in_system += min(env.now, HORIZON) - arrived

    def arrivals(times: list[float], works: list[float]) -> Process:
        for time, work in zip(times, works, strict=True):
            yield env.timeout(max(0.0, time - env.now))
            env.process(customer(work))

    # What does not depend on the rate is drawn first, so common random numbers stay in step.
    count = rng.poisson(ARRIVAL_RATE * HORIZON)
    times, works = np.sort(rng.uniform(0, HORIZON, count)), rng.exponential(size=count)
    # The shift starts in the steady state, a geometric number, so there is no warm-up bias.
    for _ in range(floor(log(1 - rng.random()) / log(ARRIVAL_RATE / rate))):
        env.process(customer(rng.exponential()))
    env.process(arrivals(times.tolist(), works.tolist()))
    env.run()
    return COST_OF_RATE * rate + COST_OF_CUSTOMER * time_in_system / HORIZON


def exact(x: Vector) -> float:
    """On average, λ / (μ − λ) customers are in the system."""
    rate = float(x[0])
    return COST_OF_RATE * rate + COST_OF_CUSTOMER * ARRIVAL_RATE / (rate - ARRIVAL_RATE)


def optimum() -> float:
    best_rate = ARRIVAL_RATE + sqrt(COST_OF_CUSTOMER * ARRIVAL_RATE / COST_OF_RATE)
    return exact(np.array([best_rate]))
