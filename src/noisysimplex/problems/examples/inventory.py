"""An (s, S) policy: when stock on hand and on order, less backorders, falls to s, order up to S.

Demand is Poisson, a unit at a time, and an order takes a fixed time to arrive. An S that is not
above s stands for s + 1.
"""

from collections.abc import Generator
from functools import cache
from itertools import product
from math import exp, factorial, fsum

import numpy as np
import simpy

from noisysimplex.optimize.problem import Vector

DEMAND_RATE = 5.0
LEAD_TIME = 1.0
COST_OF_ORDER = 32.0
COST_OF_HOLDING = 1.0  # for a unit of stock in a unit of time
COST_OF_BACKORDER = 9.0
HORIZON = 12.0

NAMES = ["s", "S"]
START = [20.0, 60.0]
BOUNDS = [(-10, 30), (1, 80)]
INTEGRALITY = [True, True]

Process = Generator[simpy.Event, None, None]


class Warehouse:
    def __init__(self, env: simpy.Environment, reorder: int, target: int, stock: int) -> None:
        self.env, self.reorder, self.target = env, reorder, target
        self.stock = self.position = stock  # negative stock is backorders
        self.cost, self.charged_until = 0.0, LEAD_TIME

    def serve(self, times: list[float]) -> Process:
        for time in times:
            yield self.env.timeout(max(0.0, time - self.env.now))
            self.change_stock(-1)
            self.position -= 1
            if self.position <= self.reorder:
                self.env.process(self.order(self.target - self.position))
                self.position = self.target

    def order(self, amount: int) -> Process:
        if self.env.now >= LEAD_TIME:
            self.cost += COST_OF_ORDER
        yield self.env.timeout(LEAD_TIME)
        self.change_stock(amount)

    def change_stock(self, amount: int) -> None:
        if self.env.now > self.charged_until:
            self.cost += _cost_rate(self.stock) * (self.env.now - self.charged_until)
            self.charged_until = self.env.now
        self.stock += amount


def simulate(x: Vector, rng: np.random.Generator) -> float:
    """The cost in a unit of time under the policy x = (s, S)."""
    reorder, target = _levels(x)
    # In the steady state the position is uniform on s + 1 to S. The stock follows it one lead
    # time later, and only then are costs counted, so there is no warm-up bias.
    stock = reorder + 1 + int(rng.random() * (target - reorder))
    end = LEAD_TIME + HORIZON
    demands = np.sort(rng.uniform(0, end, rng.poisson(DEMAND_RATE * end)))
    env = simpy.Environment()
    warehouse = Warehouse(env, reorder, target, stock)
    env.process(warehouse.serve(demands.tolist()))
    env.run(until=end)
    warehouse.change_stock(0)
    return warehouse.cost / HORIZON


def exact(x: Vector) -> float:
    """One order for each S − s units of demand, and each position equally often."""
    reorder, target = _levels(x)
    stock_costs = fsum(map(_cost_rate_a_lead_time_later, range(reorder + 1, target + 1)))
    return (COST_OF_ORDER * DEMAND_RATE + stock_costs) / (target - reorder)


def optimum() -> float:
    policies = product(*(range(low, high + 1) for low, high in BOUNDS))
    return min(exact(np.array(policy)) for policy in policies)


def _levels(x: Vector) -> tuple[int, int]:
    reorder, target = (round(level) for level in x.tolist())
    return reorder, max(target, reorder + 1)


def _cost_rate(stock: int) -> float:
    return COST_OF_HOLDING * stock if stock > 0 else -COST_OF_BACKORDER * stock


@cache
def _cost_rate_a_lead_time_later(position: int) -> float:
    mean = DEMAND_RATE * LEAD_TIME
    demands = range(60)  # the rest of the Poisson distribution weighs less than 1e-40
    return fsum(exp(-mean) * mean**k / factorial(k) * _cost_rate(position - k) for k in demands)
