"""The method behind `select`: optimal computing budget allocation (OCBA).

It follows Chen, Lin, Yücesan and Chick (2000), with the scores of Pasupathy and others (2014) where
there are limits. `Standings` says who leads and who may still be best, and `Allocation` who is
evaluated next.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from noisysimplex.optimize.methods.margin import confirmation_size, margin
from noisysimplex.optimize.methods.protocol import Evaluations, Round, Setup, Status
from noisysimplex.optimize.problem import FIRST_CONFIRMING, Integers, Mask, Vector
from noisysimplex.optimize.statistics import Samples, mostly_failed

MISS = 0.05  # the chance that the contenders do not hold the true best
BORROWED = (1, 10)  # the degrees of freedom that a variance may borrow from the other candidates
EVEN_SHARE = 0.2  # of the budget is split evenly, so that bad luck at first sinks nobody
GROWTH = 0.12  # a round, as a share of the evaluations so far
SMALLEST_ROUND = 8


@dataclass(frozen=True)
class Estimates:
    """A mean for each candidate, the standard deviation of one evaluation, and the mean's error."""

    mean: Vector
    noise: Vector
    error: Vector
    freedom: Vector

    @classmethod
    def of(cls, values: Vector, candidates: Integers, size: int) -> "Estimates":
        samples = Samples.of(values, candidates, size)
        typical, borrowed = _typical_variance(samples)
        freedom = samples.freedom + borrowed
        own = samples.squares / np.maximum(samples.freedom, 1)
        noise = np.sqrt(np.maximum((samples.squares + borrowed * typical) / freedom, own))
        return cls(samples.mean, noise, noise / np.sqrt(np.maximum(samples.count, 1)), freedom)

    def above_zero(self, chance: float) -> Mask:
        """Whether each mean is above 0, by a one-sided t test that errs with this chance."""
        from scipy.special import stdtrit

        return self.mean > -stdtrit(self.freedom, chance) * self.error


def _typical_variance(samples: Samples) -> tuple[float, float]:
    """Smyth's (2004) empirical Bayes prior: a variance, and its weight in degrees of freedom.

    The more alike the candidates' variances are, the greater the weight.
    """
    from scipy.special import digamma, polygamma

    if not samples.freedom.any():
        means = samples.mean[samples.count > 0]
        return float(means.var()) if means.size else 0.0, BORROWED[0]
    if not (varied := samples.squares > 0).any():
        return 0.0, BORROWED[0]
    half = samples.freedom[varied] / 2
    logs = np.log(samples.squares[varied] / 2) - digamma(half)
    unlike = max(logs.var() - polygamma(1, half).mean(), 1e-9)
    borrowed = np.clip(min(2 / unlike, varied.sum() - 1), *BORROWED)
    return float(np.exp(logs.mean())), float(borrowed)


class Standings:
    def __init__(self, evaluations: Evaluations, size: int, setup: Setup, confirm: int) -> None:
        self._evaluations, self._size, self._crn = evaluations, size, setup.crn
        self._margin = partial(margin, confirm=confirm, confidence=setup.confidence)
        self._rows = rows = candidates_of(evaluations.points)
        self.count = np.bincount(rows, minlength=size)
        # An earlier answer's confirmation sample has streams that no other candidate shares.
        shared = (evaluations.streams < FIRST_CONFIRMING) | (not setup.crn)
        self.comparable = np.bincount(rows[shared], minlength=size)
        self.objective = Estimates.of(evaluations.values, rows, size)
        self._limits = [Estimates.of(column, rows, size) for column in evaluations.excess.T]
        self.finite = np.bincount(rows, evaluations.succeeded, size)
        self.working = ~mostly_failed(self.finite, np.maximum(self.count, 1))
        self._excess, self._noise, self._error = (
            np.array([getattr(limit, part) for limit in self._limits]).reshape(-1, size).T
            for part in ("mean", "noise", "error")
        )
        self._shortfall = self._excess + self._margin(self._noise, self._error)
        self.confirmable = self.working & (self._shortfall <= 0).all(axis=1)
        self.incumbent = self._incumbent()

    def behind(self, other: int) -> Estimates:
        """By how much each candidate is worse than this one."""
        values, own = self._evaluations.values, self.objective
        if self._crn:
            streams = np.unique(self._evaluations.streams, return_inverse=True)[1]
            theirs = np.full(len(values), np.nan)
            theirs[streams[self._rows == other]] = values[self._rows == other]
            with np.errstate(invalid="ignore"):
                differences = np.where(self._rows == other, np.nan, values - theirs[streams])
            paired = Estimates.of(differences, self._rows, self._size)
            paired.mean[other] = 0
            return paired
        error = np.hypot(own.error, own.error[other])
        shares = ratio(own.error, error) ** 4, ratio(own.error[other], error) ** 4
        welch = 1 / np.maximum(shares[0] / own.freedom + shares[1] / own.freedom[other], 1e-9)
        return Estimates(own.mean - own.mean[other], own.noise, error, welch)

    def evidence(self) -> Vector:
        """The squared standard errors by which each candidate fails to be the answer.

        For the incumbent, it is those by which it meets its nearest limit.
        """
        past = ratio(self._excess + self._margin(self._noise, 0 * self._error), self._error)
        found = (np.maximum(past, 0) ** 2).sum(axis=1)
        if self.confirmable[self.incumbent]:
            gap = self.behind(self.incumbent)
            found += np.maximum(ratio(gap.mean, gap.error), 0) ** 2
        nearest = np.where(self._error[self.incumbent] > 0, past[self.incumbent], np.inf)
        found[self.incumbent] = (nearest**2).min(initial=np.inf)
        return np.where(self.working, np.nan_to_num(found, posinf=np.inf), np.inf)

    def contenders(self, incumbent: int | None) -> Mask:
        """The candidates not shown to break a limit, nor to be worse than a feasible incumbent.

        Any candidate may turn out to be the incumbent that the true best is compared with, so they
        share the chance of an error. Limits, if there are any, take half of it.
        """
        chance = MISS / 2 if self._limits else MISS
        out = ~self.working & (self.count > 1)
        for limit in self._limits:
            out |= limit.above_zero(chance / (len(self._limits) + 1))
        if incumbent is not None:
            out |= self.behind(incumbent).above_zero(chance / max(self._size, 2))
        return ~out

    def _incumbent(self) -> int:
        if not self.working.any():
            return int(np.argmax(self.finite))
        if not self.confirmable.any():
            scale = np.nanstd(self._excess[self.working], axis=0) + 1e-300
            broken = (np.maximum(self._shortfall, 0) / scale).sum(axis=1)
            return int(np.argmin(np.where(self.working, broken, np.inf)))
        means = self.objective.mean
        if self._crn:  # the most sampled has evaluations on the streams of all the others
            means = self.behind(int(np.argmax(self.comparable * self.working))).mean
        return int(np.argmin(np.where(self.confirmable, np.nan_to_num(means, nan=1e308), np.inf)))


def candidates_of(points: Vector) -> Integers:
    """The candidate's position for each row of points, which have no column if there is one."""
    return points.sum(axis=1).astype(np.int64)


class Allocation:
    version = 1

    def __init__(self, setup: Setup) -> None:
        self._setup, self._confirm, self.iterations = setup, setup.confirm, 0
        self._size = int(setup.space.upper.sum()) + 1

    def propose(self, evaluations: Evaluations, left: int) -> Round | Status:
        if left == 0:
            return Status.BUDGET
        spent = len(evaluations) + len(evaluations.pending)
        self._confirm = confirmation_size(self._setup, spent + left)
        standings = self._standings(evaluations)
        pending = np.bincount(candidates_of(evaluations.pending), minlength=self._size)
        have = standings.comparable + pending
        each = (spent + left) / self._size
        least = max(int(EVEN_SHARE * each), 2 if each >= 3 else 1)
        if have.min() < least or len(evaluations) < self._size:
            # At most doubling, since a limit on time may end the search at any moment.
            shares, count = np.ones(self._size), np.maximum(least - have, 0).sum()
            count = min(count or SMALLEST_ROUND, max(spent, self._size))
        else:
            shares, count = self._shares(standings), max(int(GROWTH * spent), SMALLEST_ROUND)
        self.iterations += 1
        chosen = np.repeat(np.arange(self._size), _topped_up(have, shares, min(count, left)))
        return Round(self._points(chosen))

    def best(self, evaluations: Evaluations) -> tuple[Vector, float]:
        standings = self._standings(evaluations)
        incumbent = standings.incumbent
        return self._points(np.array([incumbent]))[0], float(standings.objective.mean[incumbent])

    def ranking(self, evaluations: Evaluations, winner: int | None) -> dict[str, Any]:
        """Columns with a row for each candidate. `winner` is None if it has not met the limits."""
        standings = Standings(evaluations, self._size, self._setup, self._setup.confirm)
        return {
            "n": standings.count,
            "failed": standings.count - standings.finite.astype(int),
            "mean": standings.objective.mean,
            "stderr": np.where(standings.finite > 0, standings.objective.error, np.nan),
            "contender": standings.contenders(winner),
        }

    def state(self) -> dict[str, Any]:
        return {"iterations": self.iterations, "confirm": self._confirm}

    def restore(self, state: dict[str, Any]) -> None:
        self.iterations, self._confirm = state["iterations"], state["confirm"]

    def _standings(self, evaluations: Evaluations) -> Standings:
        return Standings(evaluations, self._size, self._setup, self._confirm)

    def _shares(self, standings: Standings) -> Vector:
        """Each candidate's share of the evaluations, which OCBA makes (noise / gap)².

        That is its count over its evidence. Adding 1 keeps a chance tie from taking the round.
        """
        incumbent, noise = standings.incumbent, standings.objective.noise
        shares = standings.comparable / (standings.evidence() + 1)
        rivals = (np.arange(self._size) != incumbent) & (noise > 0)
        if self._setup.crn:  # a rival counts only beside the incumbent, on the same stream
            to_compare = shares[rivals].max(initial=0)
        else:
            to_compare = noise[incumbent] * np.linalg.norm(ratio(shares, noise)[rivals])
        shares[incumbent] = max(shares[incumbent], to_compare)
        return shares if shares.any() else np.ones(self._size)

    def _points(self, candidates: Integers) -> Vector:
        return candidates[:, None].astype(float)[:, : self._setup.space.dimension]


def _topped_up(have: Integers, shares: Vector, count: int) -> Integers:
    """`count` more evaluations, for the candidates that are furthest below their shares."""
    low, high = 0.0, (have.max() + count + 1) / shares.max()
    for _ in range(40):
        level = (low + high) / 2
        if np.maximum(level * shares - have, 0).sum() < count:
            low = level
        else:
            high = level
    wanted = np.maximum(high * shares - have, 0)
    more = np.floor(wanted).astype(np.int64)
    more[np.argsort(more - wanted, kind="stable")[: count - more.sum()]] += 1
    return more


def ratio(above: Vector, below: Vector) -> Vector:
    """`above / below`, where 0 / 0 is 0 and any other division by 0 is infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above == 0, 0.0, above / below)
