"""Everything that decides a search, checked before the first evaluation is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize import Vector, checks
from noisysimplex.optimize.methods import rule_name
from noisysimplex.optimize.methods.registry import (
    SELECT,
    method_named,
    options_for,
    refuse_what_it_cannot_honour,
)
from noisysimplex.optimize.problem.outputs import read_limits
from noisysimplex.optimize.problem.space import Candidates, Space
from noisysimplex.optimize.statistics import Limit

DEFAULT_BUDGET = 10_000
# Is told the answer, its estimate, the evaluations and the iterations after each iteration.
# It may raise StopIteration to end the search.
Observer: TypeAlias = Callable[[Vector, float, int, int], object]


@dataclass(frozen=True)
class Plan:
    space: Space
    method: str
    options: dict[str, Any]
    budget: int
    confirm: int
    seed: int | None
    noise_sd: float | None
    crn: bool
    maximize: bool
    vectorized: bool
    objective: str | None = None  # its name, if the simulator gives several outputs
    limits: dict[str, Limit] = field(default_factory=dict)
    extra: dict[str, Any] = field(default_factory=dict)  # more that a checkpoint must agree on
    at_start: int = 0  # evaluations at the start, beside the confirmation sample, for the gain

    @classmethod
    def checked(
        cls,
        space: Space,
        *,
        method: Any,
        budget: Any,
        confirm: Any,
        seed: Any,
        crn: Any,
        maximize: Any,
        options: Any = None,
        noise_sd: Any = None,
        vectorized: Any = False,
        objective: str | None = None,
        limits: Any = None,
        gain: bool | None = None,
    ) -> "Plan":
        method = SELECT if isinstance(space, Candidates) else method_named(method)
        budget, limits = checks.whole("budget", budget, 1), read_limits(limits, objective)
        refuse_what_it_cannot_honour(method, space, limits)
        extra = space.described()
        confirm = _read_confirm(confirm, budget, bool(limits), space)
        if gain is None:  # off for a call that the first release would have taken
            gain = method != SELECT and bool(extra or objective)
        return cls(
            space,
            method,
            options_for(method, options),
            budget,
            confirm,
            _read_seed(seed),
            None if noise_sd is None else checks.not_negative("noise_sd", noise_sd),
            bool(crn),
            bool(maximize),
            bool(vectorized),
            objective,
            limits,
            extra,
            _at_start(budget, confirm) if gain else 0,
        )

    @property
    def reserved(self) -> int:
        """The evaluations that are kept back from the search."""
        return self.confirm + self.at_start

    @property
    def sign(self) -> float:
        """The factor, 1 or -1, that makes the objective one to minimize."""
        return -1.0 if self.maximize else 1.0

    def described(self) -> dict[str, Any]:
        """The plan as plain JSON values, as a checkpoint's header stores it."""
        space = self.space
        ends = np.column_stack([space.lower, space.upper])
        return {
            "x0": space.start.tolist(),
            "step": space.step.tolist(),
            "bounds": [[end if np.isfinite(end) else None for end in p] for p in ends.tolist()],
            "integrality": space.integer.tolist(),
            "method": self.method,
            "options": {k: rule_name(v) if callable(v) else v for k, v in self.options.items()},
            "budget": self.budget,
            "confirm": self.confirm,
            "seed": self.seed,
            "noise_sd": self.noise_sd,
            "crn": self.crn,
            "maximize": self.maximize,
            "vectorized": self.vectorized,
            "objective": self.objective,
            "limits": self.limits,
            "extra": self.extra,
            "at_start": self.at_start,
        }


def default_confirm(budget: int) -> int:
    """A twentieth: enough for an interval where the budget allows, and never a large share."""
    return min(max(budget // 20, 5), 1000, budget // 4)


def space_for(method: Any, x0: Any, **about: Any) -> Space:
    """The candidates of `select`, or else the variables, with `about` as in `Space.checked`."""
    if str(method).strip().lower() != SELECT:
        return Space.checked(x0, **about)
    if given := [name for name, value in about.items() if value is not None]:
        raise ValueError(f"method 'select' cannot honour {given[0]}: it takes the list as it is")
    return Candidates.of(x0)


def _at_start(budget: int, confirm: int) -> int:
    count = min(default_confirm(budget), confirm, (budget - confirm) // 4)
    return count if count > 1 else 0


def _read_confirm(confirm: Any, budget: int, limited: bool, space: Space) -> int:
    candidates = len(space.listed) if isinstance(space, Candidates) else 0
    if confirm is None:
        # The more evaluations judge a limit, the closer to it the answer can be.
        share = budget // 3 if limited else default_confirm(budget)
        confirm = max(min(share, budget - candidates), 0)
    elif checks.whole("confirm", confirm, 0) > budget:
        raise ValueError(f"confirm ({confirm}) is part of the budget ({budget}) and cannot pass it")
    if budget - confirm < candidates:
        raise ValueError(
            f"{candidates} candidates need a budget of at least {candidates + confirm}, "
            f"and several times that to be told apart; the budget is {budget}"
        )
    return int(confirm)


def _read_seed(seed: Any) -> int | None:
    if isinstance(seed, np.random.SeedSequence):
        seed = np.random.default_rng(seed)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return None if seed is None else checks.whole("seed", seed, 0)
