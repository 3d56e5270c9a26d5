"""All that `auto` remembers between rounds, and its form in a checkpoint."""

from copy import deepcopy
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from noisysimplex.optimize.methods.auto.descent import Descent
from noisysimplex.optimize.methods.auto.evidence import Repeats
from noisysimplex.optimize.methods.auto.global_search import GlobalSearch
from noisysimplex.optimize.methods.auto.posterior import Fits
from noisysimplex.optimize.methods.auto.restarts import Multistart
from noisysimplex.optimize.methods.auto.trust_region import TrustRegion
from noisysimplex.optimize.problem import Space

VERSION = 3  # a checkpoint has the names of all the parts' fields, so renaming one needs a new one


@dataclass
class State:
    overall: GlobalSearch
    descents: Multistart | None = None  # once they have taken over
    since: int = 0  # the rows that there were then
    repeats: Repeats = field(default_factory=Repeats)
    iterations: int = 0
    read: int = 0  # rows that have been learned from
    decided: int = 0  # the last round that was proposed before those rows were read
    awaited: int = 0  # the size of the round after that one
    spared: bool = False  # the limits need no large confirmation sample


_PARTS: dict[str, type] = {"overall": GlobalSearch, "fits": Fits, "repeats": Repeats}
_PARTS |= {"descents": Multistart, "incumbent": Descent, "restart": Descent, "region": TrustRegion}
_ARRAYS = {"answer", "surprise", "centre", "widths", "frame"}


def stored(value: Any) -> Any:
    """A part of the state as JSON values."""
    if is_dataclass(value):
        return {f.name: stored(getattr(value, f.name)) for f in fields(value) if f.name != "space"}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else deepcopy(value)


def restored(part: type, values: dict[str, Any], space: Space) -> Any:
    """The inverse of `stored`. `space` is that of the descents."""
    found: dict[str, Any] = {"space": space} if part is TrustRegion else {}
    for name, value in values.items():
        if isinstance(value, dict) and name in _PARTS:
            found[name] = restored(_PARTS[name], value, space)
        else:
            found[name] = np.array(value) if value and name in _ARRAYS else deepcopy(value)
    return part(**found)
