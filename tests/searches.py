"""What the tests of the optimizer share."""

import numpy as np
import pandas as pd


class Counted:
    def __init__(self, function, fail_at=None):
        self.function, self.fail_at, self.points = function, fail_at, []

    def __call__(self, x, rng):
        if len(self.points) == self.fail_at:
            raise KeyboardInterrupt
        self.points.append(x.copy())
        return self.function(x, rng)


def bowl(x, rng):
    return x @ x + rng.normal()


def distance_to(*target, noise=0.0):
    return Counted(lambda x, rng: float(np.sum((x - target) ** 2)) + noise * rng.normal())


def never(x, rng):
    raise AssertionError("every evaluation is in the checkpoint")


def same(a, b):
    assert (a.fun, a.nfev, a.nit, a.status) == (b.fun, b.nfev, b.nit, b.status)
    np.testing.assert_array_equal(a.x, b.x)
    pd.testing.assert_frame_equal(pd.DataFrame(a.history), pd.DataFrame(b.history))


def confirmation_sample(result):
    return result.history["y"][result.history["phase"] == "confirm"]
