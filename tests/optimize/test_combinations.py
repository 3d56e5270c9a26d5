"""Features drawn at random, which must keep four invariants in any combination."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import log

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from searches import Counted

from noisysimplex import Choice, Integer, Real, minimize

pytestmark = pytest.mark.filterwarnings("ignore:The warm start")

# Each variable, and the values that it may take.
KINDS = {
    "real": (Real(1, 5), lambda v: type(v) is float and 1 <= v <= 5),
    "log real": (Real(0.01, 10, log=True), lambda v: 0.01 <= v <= 10),
    "grid": (Real(1, 2.8, step=0.1), lambda v: v in [tenths / 10 for tenths in range(10, 29)]),
    "phase": (Integer(1, 9), lambda v: type(v) is int and 1 <= v <= 9),
    "tens": (Integer(1, 100, step=10), lambda v: type(v) is int and v in range(1, 100, 10)),
    "log integer": (Integer(1, 1000, log=True), lambda v: type(v) is int and 1 <= v <= 1000),
    "ordered": (Choice([1, 2, 4], ordered=True), lambda v: v in (1, 2, 4)),
    "choice": (Choice([3, 1, 2]), lambda v: v in (1, 2, 3)),
}


@dataclass
class Case:
    names: list
    settings: dict
    most: float | None  # of the variables' sum, if it is constrained
    linear: bool
    breaks: bool

    @classmethod
    def drawn(cls, seed):
        rng = np.random.default_rng(seed)

        def one_of(*options):
            return options[rng.integers(len(options))]

        method = one_of("auto", "auto", "NM", "NMSMN", "ANRS9")
        names = rng.permutation(list(KINDS)[: None if method == "auto" else -1])[: one_of(1, 2, 3)]
        settings = {
            "method": method,
            "budget": one_of(9, 16, 30),
            "seed": seed,
            "objective": "cost",
        }
        settings |= {"crn": one_of(False, True), "maximize": one_of(False, True)}
        settings |= {"confirm": one_of(None, 0, 4)}
        if breaks := one_of(False, True):
            settings |= {"on_error": "skip", "retries": one_of(0, 1, 2)}
        if method == "auto":
            settings["limits"] = one_of(None, {"wait": (None, 1), "load": (-3, None)})
        most = one_of(None, 9.0) if method == "auto" else None
        case = cls(names.tolist(), settings, most, one_of(False, True), breaks)
        if one_of(False, True):
            earlier = minimize(case.simulate, **case.arguments() | {"seed": 99, "budget": 8})
            settings["warm_start"] = pd.DataFrame(earlier.history)
        return case

    def simulate(self, x, rng):
        if self.breaks and rng.random() < 0.15:
            raise RuntimeError("a crash")
        cost = sum((at + 1) * log(x[name] / 2) ** 2 for at, name in enumerate(self.names))
        cost = np.nan if self.breaks and rng.random() < 0.1 else cost + 0.1 * rng.normal()
        return {"cost": cost, "wait": rng.exponential() / x[self.names[0]], "load": rng.normal()}

    def arguments(self, order=1):
        """With `order` -1, all that has a name is given in reverse."""
        found = self.settings | {"x0": {name: KINDS[name][0] for name in self.names[::order]}}
        if self.most and self.linear:
            weights = np.arange(1, len(self.names) + 1)[::order]
            found["constraints"] = LinearConstraint(weights, ub=self.most)
        elif self.most:
            found["constraints"] = NonlinearConstraint(self.weighted_sum, -np.inf, self.most)
        if found.get("limits"):
            found["limits"] = dict([*found["limits"].items()][::order])
        if "warm_start" in found:
            found["warm_start"] = found["warm_start"].iloc[:, ::order]
        return found

    def weighted_sum(self, x):
        return sum((at + 1) * x[name] for at, name in enumerate(self.names))


def assert_same(one, other):
    for key in ("x", "nfev", "status", "failures", "feasible"):
        assert one[key] == other[key]
    for key in ("history", "earlier"):
        frames = (pd.DataFrame(result.get(key, {})) for result in (one, other))
        pd.testing.assert_frame_equal(*frames, check_exact=True, check_like=True)
    np.testing.assert_equal(one.ci, other.ci)


@pytest.mark.parametrize("seed", range(24))
def test_any_combination_keeps_the_invariants(tmp_path, seed):
    case = Case.drawn(seed)
    counted = Counted(case.simulate)
    whole = minimize(counted, **case.arguments())

    # Never over budget or out of bounds.
    retries = case.settings.get("retries", 0)
    assert whole.nfev <= case.settings["budget"]
    assert whole.nfev <= len(counted.points) <= whole.nfev * (1 + retries)
    for x in [*counted.points, whole.x]:
        assert all(KINDS[name][1](value) for name, value in x.items())
        assert not case.most or case.weighted_sum(x) <= case.most + 1e-9

    # Any workers give one result.
    with ThreadPoolExecutor(3) as pool:
        shared = minimize(case.simulate, **case.arguments(), workers=pool)
    assert_same(whole, shared)
    assert shared.message == whole.message

    # A resumed search equals an undisturbed one, also with all that is named in another order.
    for order in (1, -1):
        path, stop = tmp_path / str(order), (seed + order) % len(counted.points)
        with pytest.raises(KeyboardInterrupt):
            minimize(Counted(case.simulate, fail_at=stop), **case.arguments(), checkpoint=path)
        assert_same(whole, minimize(case.simulate, **case.arguments(order), checkpoint=path))
