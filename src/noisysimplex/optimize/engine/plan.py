"""Everything that decides a search, checked before the first evaluation is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.methods import options_for, refuse_what_it_cannot_honour, rule_name
from noisysimplex.optimize.methods.registry import SELECT, method_named
from noisysimplex.optimize.problem import Candidates, Space, Vector, read_limits
from noisysimplex.optimize.statistics import Limit

DEFAULT_BUDGET = 10_000
# Is told the answer, its estimate, the evaluations and the iterations after each iteration.
# It may raise StopIteration to end the search.
Observer: TypeAlias = Callable[[Vector, float, int, int], object]
_FLAGS = ("crn", "maximize", "vectorized")
# The fields that a checkpoint's header stores under these names, after the box.
_STORED = "method options budget confirm seed noise_sd crn maximize vectorized objective limits"


@dataclass(frozen=True)
class Plan:
    space: Space
    method: str
    budget: int
    confirm: int
    seed: int | None
    crn: bool
    maximize: bool
    options: dict[str, Any] = field(default_factory=dict)
    noise_sd: float | None = None
    vectorized: bool = False
    objective: str | None = None  # its name, if the simulator gives several outputs
    limits: dict[str, Limit] = field(default_factory=dict)
    extra: dict[str, Any] = field(default_factory=dict)  # more that a checkpoint must agree on
    at_start: int = 0  # evaluations at the start, beside the confirmation sample, for the gain
    confidence: float | None = None  # how sure the search must be that its answer keeps the limits
    spare: int = 0  # the part of a default `confirm` that only limits which bind have need of

    @classmethod
    def checked(cls, space: Space, gain: bool | None = None, **arguments: Any) -> "Plan":
        """`arguments` are the fields, in any form that `minimize` takes them."""
        raw, extra = cls(space, **arguments), space.described()
        method = SELECT if isinstance(space, Candidates) else method_named(raw.method)
        budget = checks.whole("budget", raw.budget, 1)
        limits = read_limits(raw.limits, raw.objective)
        refuse_what_it_cannot_honour(method, space, limits)
        confirm = _read_confirm(raw.confirm, budget, bool(limits), space)
        if gain is None:  # off for a call that the first release would have taken
            gain = method != SELECT and bool(extra or raw.objective)
        read: dict[str, Any] = {flag: bool(getattr(raw, flag)) for flag in _FLAGS}
        read |= {"options": options_for(method, raw.options), "seed": _read_seed(raw.seed)}
        if raw.noise_sd is not None:
            read["noise_sd"] = checks.not_negative("noise_sd", raw.noise_sd)
        read["confidence"] = _read_confidence(raw.confidence, bool(limits))
        if raw.confirm is None and method != SELECT:
            read["spare"] = max(confirm - default_confirm(budget), 0)
        read |= {"extra": extra, "at_start": _at_start(budget, confirm) if gain else 0}
        return replace(raw, method=method, budget=budget, confirm=confirm, limits=limits, **read)

    @property
    def reserved(self) -> int:
        """The evaluations that are kept back from the search."""
        return self.confirm + self.at_start

    @property
    def margin_sample(self) -> int:
        """The size of the confirmation sample for which the answer keeps a margin from the limits.

        A smaller sample than the default does not widen that margin, and `confidence` replaces it.
        """
        if self.method == SELECT or not self.confirm:
            return self.confirm
        return 0 if self.confidence else max(self.confirm, confirm_with_limits(self.budget))

    @property
    def sign(self) -> float:
        """The factor, 1 or -1, that makes the objective one to minimize."""
        return -1.0 if self.maximize else 1.0

    def described(self) -> dict[str, Any]:
        """The plan as plain JSON values, as a checkpoint's header stores it."""
        space = self.space
        ends = np.column_stack([space.lower, space.upper])
        rest = {name: getattr(self, name) for name in [*_STORED.split(), "extra", "at_start"]}
        rest["options"] = {k: rule_name(v) if callable(v) else v for k, v in self.options.items()}
        return {
            "x0": space.start.tolist(),
            "step": space.step.tolist(),
            "bounds": [[end if np.isfinite(end) else None for end in p] for p in ends.tolist()],
            "integrality": space.integer.tolist(),
        } | rest


def default_confirm(budget: int) -> int:
    """A twentieth: enough for an interval where the budget allows, and never a large share."""
    return min(max(budget // 20, 5), 1000, budget // 4)


def confirm_with_limits(budget: int) -> int:
    """A fifth of a small budget and a third of a large one.

    The more evaluations judge a limit, the closer to it the answer can be. But a search with few
    evaluations can spare fewer. docs/limits.md has the measurement.
    """
    return min(max(budget // 5, 2 * (budget - 50) // 5), budget // 3)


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
        share = budget // 3 if candidates else confirm_with_limits(budget)
        share = max(share, default_confirm(budget)) if limited else default_confirm(budget)
        confirm = max(min(share, budget - candidates), 0)
    elif checks.whole("confirm", confirm, 0) > budget:
        raise ValueError(f"confirm ({confirm}) is part of the budget ({budget}) and cannot pass it")
    if budget - confirm < candidates:
        raise ValueError(
            f"{candidates} candidates need a budget of at least {candidates + confirm}, "
            f"and several times that to be told apart; the budget is {budget}"
        )
    return int(confirm)


def _read_confidence(confidence: Any, limited: bool) -> float | None:
    if confidence is None:
        return None
    if not (checks.is_number(confidence) and 0.5 <= confidence < 1):
        raise ValueError(
            f"confidence must be at least 0.5 and below 1, such as 0.95, not {confidence!r}"
        )
    if not limited:
        raise ValueError("confidence says how sure a limit must be, and there are no limits")
    return float(confidence)


def _read_seed(seed: Any) -> int | None:
    if isinstance(seed, np.random.SeedSequence):
        seed = np.random.default_rng(seed)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return None if seed is None else checks.whole("seed", seed, 0)
