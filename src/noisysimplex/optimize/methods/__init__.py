"""The search methods, and what each promises the driver."""

from noisysimplex.optimize.methods.registry import (
    AUTO,
    METHODS,
    options_for,
    refuse_what_it_cannot_honour,
    start_search,
)
from noisysimplex.optimize.search import Request, Setup
from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.simplex.rules import RULES, rule_name
from noisysimplex.optimize.simplex.search import SimplexSearch
from noisysimplex.optimize.simplex.settings import OPTION_TYPES, Settings
from noisysimplex.optimize.simplex.variants import OTHER_SPELLINGS, VARIANTS

__all__ = [
    "AUTO",
    "METHODS",
    "OPTION_TYPES",
    "OTHER_SPELLINGS",
    "RULES",
    "VARIANTS",
    "Point",
    "Request",
    "Settings",
    "Setup",
    "SimplexSearch",
    "options_for",
    "refuse_what_it_cannot_honour",
    "rule_name",
    "start_search",
]
