"""The eleven variants as four switches, the constants, and the readings of the paper."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple, get_args, get_origin

from noisysimplex.optimize import checks

RULES = {"sample_size": "samples", "stop_rule": "iterations"}  # with each one's first argument


class Switches(NamedTuple):
    rs9: bool = False
    memory: bool = False
    neighbourhood: bool = False
    adaptive: bool = False


VARIANTS = {
    "NM": Switches(),
    "RS9": Switches(rs9=True),
    "ANRS9": Switches(rs9=True, adaptive=True),
    "NMSM": Switches(memory=True),
    "NMSM+RS9": Switches(rs9=True, memory=True),
    "NMSMN": Switches(memory=True, neighbourhood=True),
    "NMSMN+RS9": Switches(rs9=True, memory=True, neighbourhood=True),
    "ANSM": Switches(memory=True, adaptive=True),
    "ANSM+RS9": Switches(rs9=True, memory=True, adaptive=True),
    "ANSMN": Switches(memory=True, neighbourhood=True, adaptive=True),
    "ANSMN+RS9": Switches(rs9=True, memory=True, neighbourhood=True, adaptive=True),
}

# The paper's list of algorithms doubles an M.
OTHER_SPELLINGS = {"ANSMMN": "ANSMN", "ANSMMN+RS9": "ANSMN+RS9"}


@dataclass(frozen=True)
class Settings:
    samples: int = 6
    reflection: float = 1.0
    expansion: float = 2.0
    contraction: float = 0.5
    shrink: float = 0.5
    rs9_shrink: float = 0.9
    acceptance: Literal["paper", "fminsearch"] = "paper"
    resample_best: bool = False
    stop: Literal["size", "size_and_spread"] = "size"
    tolerance: float = 1e-4
    spread_tolerance: float = 1e-4
    max_iterations: int | None = None
    units: Literal["step", "absolute"] = "step"
    memory_radius: float = 1e-4
    neighbours: Literal["seen", "axis"] = "seen"
    neighbourhood_radius: float = 0.01
    adaptive_test: Literal["paper", "anova"] = "paper"
    alpha: float = 0.05
    growth: float = 1.25
    top_up: bool = False
    adaptive_weights: Literal["own", "current"] = "own"
    revisit: Literal["trial", "all"] = "trial"
    snap: bool = True
    max_points: int | None = None
    rs9_stop: Literal["size", "size_and_spread"] = "size"

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> "Settings":
        return cls(**{name: _checked(name, value) for name, value in options.items()})

    def tests_spread(self, rs9: bool) -> bool:
        return (self.rs9_stop if rs9 else self.stop) == "size_and_spread"

    def used_by(self, switches: Switches, rules: Collection[str] = ()) -> dict[str, Any]:
        """The settings that can change a search with these switches and rules of the user's."""
        equation_6 = switches.adaptive and "sample_size" not in rules
        own_stop = "stop_rule" not in rules
        used = {
            "shrink": not switches.rs9,
            "stop": own_stop and not switches.rs9,
            "tolerance": own_stop,
            "spread_tolerance": own_stop and self.tests_spread(switches.rs9),
            "rs9_shrink": switches.rs9,
            "resample_best": switches.rs9,
            "memory_radius": switches.memory,
            "neighbours": switches.neighbourhood,
            "neighbourhood_radius": switches.neighbourhood,
            "adaptive_test": equation_6,
            "alpha": equation_6,
            "growth": equation_6,
        }
        # Checkpoints from before these settings do not name them, and must still match.
        named_only_if_changed = {
            "top_up": switches.adaptive or "sample_size" in rules,
            "adaptive_weights": equation_6,
            "revisit": switches.rs9 or switches.memory,
            "snap": switches.memory,
            "max_points": True,
            "rs9_stop": own_stop and switches.rs9,
        }
        for name, matters in named_only_if_changed.items():
            used[name] = matters and getattr(self, name) != getattr(Settings, name)
        return {name: value for name, value in vars(self).items() if used.get(name, True)}


OPTION_TYPES = {field.name: field.type for field in fields(Settings)}

_OPEN_RANGES = {"reflection": (0, math.inf), "expansion": (1, math.inf), "growth": (1, math.inf)}
_OPEN_RANGES |= dict.fromkeys(("contraction", "shrink", "rs9_shrink", "alpha"), (0, 1))


def _checked(name: str, value: Any) -> Any:
    if name not in OPTION_TYPES:
        raise ValueError("options: " + checks.unknown("option", name, [*OPTION_TYPES, *RULES]))
    kind, label = OPTION_TYPES[name], f"options: {name}"
    if name in ("stop", "rs9_stop") and callable(value):
        raise ValueError(f"{label} names a built-in rule; give a function as stop_rule")
    if get_origin(kind) is Literal:
        if value not in get_args(kind):
            raise ValueError("options: " + checks.unknown(name, value, get_args(kind)))
        return value
    if kind is bool:
        if value not in (True, False):
            raise ValueError(f"{label} must be true or false, not {value!r}")
        return bool(value)
    if name in _OPEN_RANGES:
        return checks.between(label, value, *_OPEN_RANGES[name])
    if kind is float:
        return checks.not_negative(label, value)
    return None if value is None and kind is not int else checks.whole(label, value, 1)
