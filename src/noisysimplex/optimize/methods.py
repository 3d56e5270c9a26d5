"""From a method's name and options to a search."""

from collections.abc import Mapping
from math import nan
from typing import Any

from noisysimplex.optimize import checks
from noisysimplex.optimize.search import Asking, Search, Setup, Status
from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.simplex.search import SimplexSearch
from noisysimplex.optimize.simplex.settings import Settings
from noisysimplex.optimize.simplex.variants import OTHER_SPELLINGS, VARIANTS
from noisysimplex.optimize.space import Vector

AUTO = "auto"
METHODS = (*VARIANTS, AUTO)
METHOD_SPELLINGS = {name.lower(): name for name in METHODS} | {
    spelling.lower(): name for spelling, name in OTHER_SPELLINGS.items()
}


def method_named(name: Any) -> str:
    if (method := METHOD_SPELLINGS.get(str(name).strip().lower())) is None:
        raise ValueError(checks.unknown("method", name, METHODS))
    return method


def options_for(method: str, options: Mapping[str, Any] | None) -> dict[str, Any]:
    """The checked options, defaults included, that can change this method's search."""
    if not isinstance(options, Mapping | None):
        raise ValueError(f"options must be a dict, not {options!r}")
    settings = Settings.checked(options or {})
    if method != AUTO:
        return settings.used_by(VARIANTS[method])
    if options:
        raise ValueError(
            f"options: {', '.join(options)} set the simplex methods, such as method='NM'; "
            "method 'auto' has no options"
        )
    return {}


def start_search(method: str, options: Mapping[str, Any], setup: Setup) -> Search:
    if setup.space.dimension == 0:
        return NothingToChoose(setup)
    if method == AUTO:
        # Imported here so that the simplex methods' runs do not depend on its code.
        from noisysimplex.optimize.auto.search import AutoSearch

        return AutoSearch(setup)
    return SimplexSearch(setup, VARIANTS[method], Settings(**options))


class NothingToChoose:
    """Stands for any method when the bounds fix every variable."""

    iterations = 0

    def __init__(self, setup: Setup) -> None:
        self._x, self._estimate = setup.space.start, nan
        self._samples = max(1, min(Settings.samples, setup.budget))

    def run(self) -> Asking[Status]:
        self._estimate = Point(self._x, (yield (self._x,), self._samples)).mean
        return Status.CONVERGED

    def best(self) -> tuple[Vector, float]:
        return self._x, self._estimate
