"""Lets results and variables that releases 0.1.0 and 0.2.0 pickled be loaded.

A pickle names the module of each class in it. These modules are gone, so each gets a stand-in that
hands out the class from where it is now.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "search": ("methods.protocol", {"Status"}),
    "interval": ("statistics", {"Interval"}),
    "result_class": ("engine.result", {"SearchResult"}),
    "decisions": ("problem.variables", set()),
    "decisions.variables": ("problem.variables", {"Choice", "Integer", "NamedArray", "Real"}),
}


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> Any:
        home, names = _MOVED[self.__name__.removeprefix(f"{__package__}.")]
        if name not in names:
            raise AttributeError(name)
        return getattr(import_module(f"{__package__}.{home}"), name)


def register() -> None:
    for old in _MOVED:
        sys.modules[f"{__package__}.{old}"] = _StandIn(f"{__package__}.{old}")
