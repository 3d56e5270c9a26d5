"""`method="auto"` as the driver sees it: fit the models, choose a round, and give the answer."""

from dataclasses import replace
from math import inf, nan
from typing import Any

import numpy as np

from noisysimplex.optimize.methods.auto import fallback, sampling
from noisysimplex.optimize.methods.auto.descent import Descent
from noisysimplex.optimize.methods.auto.evidence import LARGEST, Evidence, has_box
from noisysimplex.optimize.methods.auto.global_search import GlobalSearch, first_design
from noisysimplex.optimize.methods.auto.posterior import Posterior
from noisysimplex.optimize.methods.auto.restarts import Multistart
from noisysimplex.optimize.methods.auto.state import VERSION, State, restored, stored
from noisysimplex.optimize.methods.auto.trust_region import TrustRegion
from noisysimplex.optimize.methods.protocol import Evaluations, Round, Setup, Status
from noisysimplex.optimize.models.threads import one_thread
from noisysimplex.optimize.problem import Vector

RUNAWAY = 1e30  # first steps from the start


class AutoSearch:
    version = VERSION

    def __init__(self, setup: Setup) -> None:
        space, self._setup = setup.space, setup
        self._state = State(GlobalSearch(space.start))
        self._held = space  # that of the descents, which leave the choices as they are
        if not (has_box(space).all() or space.choice.any()):  # there is no box to look over
            first = Descent.within(TrustRegion.around(space.start, space))
            self._state.descents = Multistart(first)

    @property
    def iterations(self) -> int:
        return self._state.iterations

    @property
    def spared(self) -> bool:
        """Whether the limits need so small a confirmation sample that it may use `spare` too."""
        return self._state.spared

    @one_thread()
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
        if state.repeats.equal and not state.repeats.noisy:
            points, values = evaluations.points, evaluations.values
            values = np.where((evaluations.excess <= 0).all(axis=1), values, inf)
            for row in np.argsort(values, kind="stable"):
                if values[row] < LARGEST and self._setup.space.holds(points[[row]])[0]:
                    return points[row], float(values[row])
        x, estimate, blocked = self._answer()
        at_start = fallback.mean_of_better_start(self._evidence(evaluations, 0), x, blocked)
        if at_start is not None:
            return self._setup.space.start, at_start
        return x, estimate if estimate < inf else nan

    def state(self) -> dict[str, Any]:
        return dict(stored(self._state))

    def restore(self, state: dict[str, Any]) -> None:
        space = self._setup.space
        if state["descents"]:
            self._held = space.holding(space.choice, np.array(state["overall"]["answer"]))
        self._state = restored(State, state, self._held)

    def _answer(self) -> tuple[Vector, float, bool]:
        """The models' answer, its estimate, and whether a descent has left it beyond a limit."""
        overall, descents = self._state.overall, self._state.descents
        if descents is None:
            return overall.answer, overall.estimate, False
        return self._whole(descents.best.answer), descents.best.estimate, descents.best.blocked

    def _evidence(self, evaluations: Evaluations, left: int) -> Evidence:
        values = np.where(evaluations.values < LARGEST, evaluations.values.clip(min=-LARGEST), inf)
        columns: dict[str, Any] = vars(evaluations) | {"values": values, "left": left}
        state = self._state
        return Evidence(**columns, setup=self._setup, read=state.read, known=state.repeats)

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
            if state.overall.is_done(evidence):
                self._descend(evidence)
        state.read, state.repeats = len(evidence), evidence.repeats
        state.decided, state.awaited = state.iterations, 0
        state.spared = self._setup.spare > 0 and evidence.limits_are_plain
        return posterior

    def _descend(self, evidence: Evidence) -> None:
        """Begin a descent at the answer. Its choices stay as they are."""
        state, space = self._state, evidence.space
        if state.overall.doubtful:
            state.overall.answer = np.where(space.choice, state.overall.answer, space.start)
            state.overall.answer = space.nearest(state.overall.answer)
        self._held, state.since = space.holding(space.choice, state.overall.answer), len(evidence)
        region = TrustRegion.around(state.overall.answer[~space.choice], self._held)
        if state.overall.doubtful:
            region = region.inside_bounds()
        elif state.overall.rough:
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
        return evidence.within(self._held, state.overall.answer, first)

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
        exhausted = evidence.nothing_to_learn if descents is None else descents.exhausted
        return exhausted and bool((evidence.values != evidence.values[0]).any())

    def _diverged(self, evidence: Evidence) -> bool:
        space, descents = self._setup.space, self._state.descents
        x = self._whole(descents.current.region.centre) if descents else self._state.overall.answer
        fallen = evidence.values.min(initial=0) <= -LARGEST / 2
        return bool(fallen or (np.abs(x - space.start) / RUNAWAY > space.step).any())
