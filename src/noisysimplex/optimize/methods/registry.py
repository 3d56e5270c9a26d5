"""The list of methods: their names, their options, and how each is started."""

from collections.abc import Mapping
from math import nan
from typing import Any

from noisysimplex.optimize import checks
from noisysimplex.optimize.methods.nelder_mead.rules import Rule
from noisysimplex.optimize.methods.nelder_mead.search import SimplexSearch
from noisysimplex.optimize.methods.nelder_mead.settings import (
    OTHER_SPELLINGS,
    RULES,
    VARIANTS,
    Settings,
)
from noisysimplex.optimize.methods.nelder_mead.simplex import Point
from noisysimplex.optimize.methods.protocol import Asking, Proposer, Search, Setup, Status
from noisysimplex.optimize.problem import Space, Vector

AUTO = "auto"
SELECT = "select"  # takes a list of candidates in place of a start
METHODS = (*VARIANTS, AUTO)
TOLERANCES = {"xatol": 1e-4, "fatol": 1e-4}  # SciPy's; giving either one turns the rule on
MOST_VARIABLES, MOST_WITH_MORE = 1000, 200  # its memory grows with their square, and time faster
_SPELLINGS = {n.lower(): OTHER_SPELLINGS.get(n, n) for n in (*METHODS, *OTHER_SPELLINGS)}


def method_named(name: Any) -> str:
    if (method := _SPELLINGS.get(str(name).strip().lower())) is None:
        raise ValueError(checks.unknown("method", name, METHODS))
    return method


def options_for(method: str, options: Mapping[str, Any] | None) -> dict[str, Any]:
    """The checked options, defaults included, that can change this method's search."""
    if not isinstance(options, Mapping | None):
        raise ValueError(f"options must be a dict, not {options!r}")
    if method == SELECT and options:
        raise ValueError("method 'select' has no options")
    others = dict(options or {})
    given = {name: others.pop(name) for name in RULES if name in others}
    rules = {name: function for name, function in given.items() if function is not None}
    if method not in (AUTO, SELECT):
        for name, function in rules.items():
            Rule(name, function)
        return Settings.checked(others).used_by(VARIANTS[method], rules) | rules
    tolerances = {name: others.pop(name) for name in TOLERANCES if name in others}
    iterations = Settings.checked(others).max_iterations
    if (others := others | rules).keys() - {"max_iterations"}:
        raise ValueError(
            f"options: {', '.join(others)} set the simplex methods, such as method='NM'; "
            "method 'auto' has no options but max_iterations, xatol and fatol"
        )
    found: dict[str, Any] = {} if iterations is None else {"max_iterations": iterations}
    for name, value in (TOLERANCES | tolerances if tolerances else {}).items():
        found[name] = checks.not_negative(f"options: {name}", value)
    return found


def refuse_what_it_cannot_honour(method: str, space: Space, limits: Mapping[str, Any]) -> None:
    asked = {"limits": limits, "constraints": space.constraints, "a Choice": space.choice.any()}
    if method in VARIANTS and (refused := [name for name, given in asked.items() if given]):
        raise ValueError(f"method {method!r} cannot honour {' or '.join(refused)}; use 'auto'")
    most = MOST_WITH_MORE if any(asked.values()) else MOST_VARIABLES
    if method == AUTO and (count := int(space.free.sum())) > most:
        raise ValueError(
            f"method 'auto' takes at most {MOST_VARIABLES:,} free variables, or {MOST_WITH_MORE} "
            f"with limits, constraints or a Choice, and there are {count:,}. Fix some by equal "
            "bounds, or let one variable stand for a group of them"
        )


def start_search(method: str, options: Mapping[str, Any], setup: Setup) -> Search | Proposer:
    # Imported here so that the simplex methods' runs do not depend on these methods' code.
    if method == SELECT:
        from noisysimplex.optimize.methods.ocba import Allocation

        return Allocation(setup)
    if setup.space.dimension == 0:
        return NothingToChoose(setup)
    if method == AUTO:
        from noisysimplex.optimize.methods.auto.search import AutoSearch

        return AutoSearch(setup)
    rules = {name: Rule(name, options[name]) for name in RULES if name in options}
    settings = Settings(**{name: value for name, value in options.items() if name not in rules})
    return SimplexSearch(setup, VARIANTS[method], settings, **rules)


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
