"""The search methods, and what each promises the driver."""

from noisysimplex.optimize.methods.nelder_mead.rules import rule_name
from noisysimplex.optimize.methods.nelder_mead.search import SimplexSearch
from noisysimplex.optimize.methods.nelder_mead.settings import (
    OPTION_TYPES,
    OTHER_SPELLINGS,
    RULES,
    VARIANTS,
    Settings,
)
from noisysimplex.optimize.methods.nelder_mead.simplex import Point
from noisysimplex.optimize.methods.protocol import Request, Setup, Status
from noisysimplex.optimize.methods.registry import (
    AUTO,
    METHODS,
    SELECT,
    options_for,
    refuse_what_it_cannot_honour,
    start_search,
)

__all__ = [
    "AUTO", "METHODS", "OPTION_TYPES", "OTHER_SPELLINGS", "RULES", "SELECT", "VARIANTS", "Point",
    "Request", "Settings", "Setup", "SimplexSearch", "Status", "options_for",
    "refuse_what_it_cannot_honour", "rule_name", "start_search",
]  # fmt: skip
