"""`method="auto"` as the driver sees it, and the state that it stores in a checkpoint."""

from copy import deepcopy
from dataclasses import replace
from math import inf, nan
from typing import Any

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto import sampling
from noisysimplex.optimize.methods.auto.descent import Descent
from noisysimplex.optimize.methods.auto.evidence import LARGEST, Evidence, Repeats
from noisysimplex.optimize.methods.auto.restarts import Multistart, has_box
from noisysimplex.optimize.methods.auto.trust_region import TrustRegion
from noisysimplex.optimize.methods.protocol import Evaluations, Round, Setup, Status
from noisysimplex.optimize.problem import Space, Vector

RUNAWAY = 1e30  # first steps from the start


class AutoSearch:
    version = 2

    def __init__(self, setup: Setup) -> None:
        space, self._setup = setup.space, setup
        first = Descent.within(TrustRegion.around(space.start, space))
        self._multistart = Multistart(first, wants_design=has_box(space))
        self._repeats = Repeats()
        self.iterations = 0
        self._read = 0  # rows that have been learned from
        self._decided = 0  # the last round that was proposed before those rows were read
        self._awaited = 0  # the size of the round after that one

    def propose(self, evaluations: Evaluations, left: int) -> Round | Status:
        values = np.where(evaluations.values < LARGEST, evaluations.values.clip(min=-LARGEST), inf)
        columns: dict[str, Any] = vars(evaluations) | {"values": values, "left": left}
        evidence = Evidence(**columns, setup=self._setup, read=self._read, known=self._repeats)
        if self._has_news(evidence):
            self._learn(evidence)
        if self._diverged(evidence):
            return Status.DIVERGED
        if left == 0:
            return Status.BUDGET
        # Equal outputs are no proof that there is nothing to find.
        if self._multistart.exhausted and (evidence.values != evidence.values[0]).any():
            return Status.CONVERGED
        self.iterations += 1
        proposal = self._round(evidence)
        self._awaited = self._awaited or len(proposal.points) * proposal.repeats
        return proposal

    def best(self, evaluations: Evaluations) -> tuple[Vector, float]:
        """With noise, the surrogate's answer. Without, the lowest feasible point so far."""
        if self._repeats.equal and not self._repeats.different:
            points, values = evaluations.points, evaluations.values
            for row in np.argsort(values, kind="stable"):
                if values[row] < LARGEST and self._setup.space.holds(points[[row]])[0]:
                    return points[row], float(values[row])
        best = self._multistart.best
        return best.answer, best.estimate if best.estimate < inf else nan

    def state(self) -> dict[str, Any]:
        return dict(_stored(self))

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(_attributes(AutoSearch, state, self._setup.space))

    def _has_news(self, evidence: Evidence) -> bool:
        """Whether enough evaluations have come in since the last decision to make another."""
        if len(evidence) == self._read:
            return False
        arrived = int((evidence.rounds[self._read :] > self._decided).sum())
        return 2 * arrived >= self._awaited or len(evidence.pending) == 0 or evidence.left == 0

    def _learn(self, evidence: Evidence) -> None:
        if self.iterations == 0:
            self._warm_start(evidence)
        self._multistart.advance(evidence)
        self._read, self._repeats = len(evidence), evidence.repeats
        self._decided, self._awaited = self.iterations, 0

    def _warm_start(self, evidence: Evidence) -> None:
        """Begin from a warm start, in a trust region that covers its last points."""
        space = self._setup.space
        points, fewest = evidence.points[evidence.values < inf], 2 * space.dimension + 2
        points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
        if len(points) < fewest:
            return
        last = points[-max(fewest, int(c.GROWTH * len(points))) :]
        descent = Descent.within(TrustRegion.covering(last, space))
        self._multistart = Multistart(descent, wants_design=False)
        for _ in range(c.IN_A_ROW):
            descent.advance(replace(evidence, read=len(evidence), known=evidence.repeats))

    def _round(self, evidence: Evidence) -> Round:
        multistart = self._multistart
        if multistart.wants_design and not self._awaited:
            multistart.designs.append(self.iterations)
            return sampling.space_filling_round(evidence, first=not multistart.cost)
        if self._setup.crn:
            return sampling.common_round(multistart.current, evidence)
        return sampling.independent_round(multistart.current, evidence, self.iterations)

    def _diverged(self, evidence: Evidence) -> bool:
        space = self._setup.space
        travelled = np.abs(self._multistart.current.region.centre - space.start)
        fallen = evidence.values.min(initial=0) <= -LARGEST / 2
        return bool(fallen or (travelled / RUNAWAY > space.step).any())


# The keys of the state of version 2, which never change. Each holds the attribute of its own name,
# unless `_ATTRIBUTES` names another.
_KEYS: dict[type, str] = {
    AutoSearch: "_basins _repeats iterations _read _decided _awaited",
    Multistart: "leader wants_survey scout surveys starts cost spent scouts elsewhere fruitless",
    Descent: "region answer first_row smoothing streams kind estimate error low depth support "
    "stalled surprise fits blind calm finished",
    TrustRegion: "centre widths frame settled",
    Repeats: "equal different one_failed",
}
_ATTRIBUTES = {"_basins": "_multistart", "leader": "incumbent", "scout": "restart"}
_ATTRIBUTES |= {"scouts": "restarts", "surveys": "designs", "wants_survey": "wants_design"}
_ATTRIBUTES |= {"kind": "transform"}
_PARTS: dict[str, type] = {"_basins": Multistart, "_repeats": Repeats, "region": TrustRegion}
_PARTS |= {"leader": Descent, "scout": Descent}
_ARRAYS = {"answer", "surprise", "centre", "widths", "frame"}


def _stored(value: Any) -> Any:
    """A part of the state as JSON values."""
    if keys := _KEYS.get(type(value)):
        return {key: _stored(getattr(value, _ATTRIBUTES.get(key, key))) for key in keys.split()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else deepcopy(value)


def _attributes(part: type, state: dict[str, Any], space: Space) -> dict[str, Any]:
    """The attributes of a part of the state, from what `_stored` made of it."""
    found: dict[str, Any] = {"space": space} if part is TrustRegion else {}
    for key in _KEYS[part].split():
        if (value := deepcopy(state[key])) is not None and key in _PARTS:
            value = _PARTS[key](**_attributes(_PARTS[key], value, space))
        found[_ATTRIBUTES.get(key, key)] = np.array(value) if key in _ARRAYS and value else value
    return found
