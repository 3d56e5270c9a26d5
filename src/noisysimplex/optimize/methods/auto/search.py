"""`method="auto"` as the driver sees it: which kind of model gets each round, and the state."""

from copy import deepcopy
from dataclasses import dataclass, field, fields, is_dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto import fallback, sampling
from noisysimplex.optimize.methods.auto.descent import Descent
from noisysimplex.optimize.methods.auto.evidence import LARGEST, Evidence, Repeats, has_box
from noisysimplex.optimize.methods.auto.global_search import GlobalSearch, first_design
from noisysimplex.optimize.methods.auto.posterior import Fits, Posterior
from noisysimplex.optimize.methods.auto.restarts import Multistart
from noisysimplex.optimize.methods.auto.trust_region import TrustRegion
from noisysimplex.optimize.methods.protocol import Evaluations, Round, Setup, Status
from noisysimplex.optimize.problem import Space, Vector

RUNAWAY = 1e30  # first steps from the start


@dataclass
class State:
    """What a checkpoint stores, under the names of the fields. A change needs a new version."""

    overall: GlobalSearch
    descents: Multistart | None = None  # while they have the rounds
    since: int = 0  # the rows that there were when the rounds last changed hands
    repeats: Repeats = field(default_factory=Repeats)
    iterations: int = 0
    read: int = 0  # rows that have been learned from
    decided: int = 0  # the last round that was proposed before those rows were read
    awaited: int = 0  # the size of the round after that one
    spared: bool = False  # the limits need no large confirmation sample


class AutoSearch:
    version = 3

    def __init__(self, setup: Setup) -> None:
        space, self._setup = setup.space, setup
        self._state = State(GlobalSearch(space.start))
        self._held: Space | None = None  # of the descents, in which the choices are fixed
        if not (has_box(space).all() or space.choice.any()):  # there is no box to look over
            self._state.descents = Multistart(
                Descent.within(TrustRegion.around(space.start, space))
            )

    @property
    def iterations(self) -> int:
        return self._state.iterations

    @property
    def spared(self) -> bool:
        return self._state.spared

    def propose(self, evaluations: Evaluations, left: int) -> Round | Status:
        state = self._state
        evidence = self._evidence(evaluations, left)
        posterior = self._learn(evidence) if self._has_news(evidence) else None
        if self._diverged(evidence):
            return Status.DIVERGED
        if left == 0:
            return Status.BUDGET
        if self._converged(evidence):
            return Status.CONVERGED
        state.iterations += 1
        proposal = self._round(evidence, posterior)
        state.awaited = state.awaited or len(proposal.points) * proposal.repeats
        return proposal

    def best(self, evaluations: Evaluations) -> tuple[Vector, float]:
        """With noise, the model's answer. Without, the lowest feasible point so far."""
        state = self._state
        if state.repeats.equal and not (state.repeats.different or state.repeats.limits_differ):
            points, values = evaluations.points, evaluations.values
            values = np.where((evaluations.excess <= 0).all(axis=1), values, inf)
            for row in np.argsort(values, kind="stable"):
                if values[row] < LARGEST and self._setup.space.holds(points[[row]])[0]:
                    return points[row], float(values[row])
        x, estimate, blocked = self._answer()
        if (
            mean := fallback.mean_of_better_start(self._evidence(evaluations, 0), x, blocked)
        ) is not None:
            return self._setup.space.start, mean
        return x, estimate if estimate < inf else nan

    def state(self) -> dict[str, Any]:
        return dict(_stored(self._state))

    def restore(self, state: dict[str, Any]) -> None:
        space = self._setup.space
        self._held = (
            space.holding(space.choice, np.array(state["overall"]["answer"]))
            if state["descents"]
            else None
        )
        self._state = _restored(State, state, self._held or space)

    def _answer(self) -> tuple[Vector, float, bool]:
        """The models' answer, its estimate, and whether a descent has left it beyond a limit."""
        overall, descents = self._state.overall, self._state.descents
        if descents is None:
            return overall.answer, overall.estimate, False
        return self._whole(descents.best.answer), descents.best.estimate, descents.best.blocked

    def _evidence(self, evaluations: Evaluations, left: int) -> Evidence:
        values = np.where(evaluations.values < LARGEST, evaluations.values.clip(min=-LARGEST), inf)
        columns: dict[str, Any] = vars(evaluations) | {"values": values, "left": left}
        return Evidence(
            **columns, setup=self._setup, read=self._state.read, known=self._state.repeats
        )

    def _has_news(self, evidence: Evidence) -> bool:
        """Whether enough evaluations have come in since the last decision to make another."""
        state = self._state
        if len(evidence) == state.read:
            return False
        arrived = int((evidence.rounds[state.read :] > state.decided).sum())
        return 2 * arrived >= state.awaited or len(evidence.pending) == 0 or evidence.left == 0

    def _learn(self, evidence: Evidence) -> Posterior | None:
        """Fit the models and move the answer. Gives the Gaussian processes, if they were fitted."""
        state, posterior = self._state, None
        if state.descents is not None:
            if state.iterations == 0:
                state.descents = Multistart.after_warm_start(evidence) or state.descents
            state.descents.advance(self._local(evidence))
        else:
            posterior = state.overall.advance(evidence)
            if self._time_to_descend(evidence):
                self._descend(evidence)
        state.read, state.repeats = len(evidence), evidence.repeats
        state.decided, state.awaited = state.iterations, 0
        state.spared = self._setup.spare > 0 and evidence.limits_are_plain
        return posterior

    def _time_to_descend(self, evidence: Evidence) -> bool:
        """Whether all that is left is to locate a smooth minimum, and evaluations are many."""
        state, space, rows = self._state, evidence.space, len(evidence)
        fine = ~space.choice & (~space.integer | (space.upper - space.lower >= c.COARSE))
        if state.overall.among_events or not fine.any() or not np.isfinite(state.overall.estimate):
            return False
        if space.dimension > c.MANY and not space.choice.any():
            return True
        share = c.CHOOSING_SHARE if space.choice.any() else c.OPENING_SHARE
        opening = c.OPENING + c.OPENING_EACH * space.dimension + share * evidence.own_budget
        opening += state.overall.rough * (c.ROUGH_OPENING + c.ROUGH_EACH * space.dimension)
        opening += c.HELD_OPENING * (state.overall.held and evidence.noisy)
        few_left = evidence.left < c.DESCENT_EACH * (fine.sum() + 1) and rows < c.MOST_SITES
        looked = state.overall.rounds >= c.IN_A_ROW or evidence.left < c.IN_A_ROW * c.LEAST_BATCH
        return rows >= opening and looked and not few_left

    def _descend(self, evidence: Evidence) -> None:
        """Begin a descent at the answer. Its choices stay as they are."""
        state, space = self._state, evidence.space
        self._held, state.since = space.holding(space.choice, state.overall.answer), len(evidence)
        region = TrustRegion.around(state.overall.answer[~space.choice], self._held)
        if state.overall.rough:
            region = region.reaching(evidence.within(self._held, state.overall.answer, 0).points)
        state.descents = Multistart(Descent.within(region), designs=[1])
        state.descents.incumbent.estimate = state.overall.estimate

    def _local(self, evidence: Evidence) -> Evidence:
        """What a descent reads: the rows with the answer's choices, without those variables.

        Under common random numbers, only its own rows share their streams.
        """
        state, space = self._state, evidence.space
        first = state.since if evidence.setup.crn else 0
        if evidence.setup.crn and state.descents and state.descents.incumbent.pressed:
            evidence, first = replace(evidence, setup=replace(evidence.setup, crn=False)), 0
        if not (first or space.choice.any()):
            return evidence
        return evidence.within(self._held or space, state.overall.answer, first)

    def _whole(self, points: Vector) -> Vector:
        """A descent's point or rows of points, with the answer's choices."""
        whole = np.tile(self._state.overall.answer, (*points.shape[:-1], 1))
        whole[..., ~self._setup.space.choice] = points
        return whole

    def _round(self, evidence: Evidence, posterior: Posterior | None) -> Round:
        state, unused = self._state, len(evidence) + len(evidence.pending)  # the next stream
        if count := fallback.repeats_of_start(evidence, self._answer()[0]):
            return Round(evidence.space.start[None], count, unused + np.arange(count))
        if state.descents is None:
            if (state.iterations == 1 or not len(evidence)) and (design := first_design(evidence)):
                return design
            posterior = posterior or Posterior(evidence, state.overall.answer, state.overall.fits)
            return state.overall.next_round(posterior, evidence)
        local, descents = self._local(evidence), state.descents
        if descents.wants_design and not state.awaited:
            descents.designs.append(state.iterations)
            found = sampling.space_filling_round(local)
        elif local.setup.crn:
            found = sampling.common_round(descents.current, local, first_stream=state.since)
        else:
            found = sampling.independent_round(descents.current, local, state.iterations, unused)
        return replace(found, points=self._whole(found.points))

    def _converged(self, evidence: Evidence) -> bool:
        """Equal outputs are no proof that there is nothing to find."""
        descents = self._state.descents
        exhausted = evidence.all_known if descents is None else descents.exhausted
        return exhausted and bool((evidence.values != evidence.values[0]).any())

    def _diverged(self, evidence: Evidence) -> bool:
        space, descents = self._setup.space, self._state.descents
        x = self._whole(descents.current.region.centre) if descents else self._state.overall.answer
        fallen = evidence.values.min(initial=0) <= -LARGEST / 2
        return bool(fallen or (np.abs(x - space.start) / RUNAWAY > space.step).any())


_PARTS: dict[str, type] = {"overall": GlobalSearch, "fits": Fits, "repeats": Repeats}
_PARTS |= {"descents": Multistart, "incumbent": Descent, "restart": Descent, "region": TrustRegion}
_ARRAYS = {"answer", "surprise", "centre", "widths", "frame"}


def _stored(value: Any) -> Any:
    """A part of the state as JSON values."""
    if is_dataclass(value):
        return {f.name: _stored(getattr(value, f.name)) for f in fields(value) if f.name != "space"}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else deepcopy(value)


def _restored(part: type, stored: dict[str, Any], space: Space) -> Any:
    """The inverse of `_stored`. `space` is that of the descents."""
    found: dict[str, Any] = {"space": space} if part is TrustRegion else {}
    for name, value in stored.items():
        if isinstance(value, dict) and name in _PARTS:
            found[name] = _restored(_PARTS[name], value, space)
        else:
            found[name] = np.array(value) if value and name in _ARRAYS else deepcopy(value)
    return part(**found)
