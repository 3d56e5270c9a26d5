"""The built-in protocols, and those made from them."""

from dataclasses import asdict
from typing import Any

from noisysimplex.optimize.methods import OPTION_TYPES, Settings
from noisysimplex.paper.design import readings
from noisysimplex.paper.protocols import PAPER_PROTOCOLS
from noisysimplex.store.grid import Protocol
from noisysimplex.study.config.names import built_in
from noisysimplex.study.config.schema import ProtocolItem

_PRACTICAL: dict[str, Any] = {
    "step": None,
    "relative_step": None,
    "budget": None,
    "perturb_start": 0.0,
    "known_noise": False,
    "crn": False,
    **asdict(Settings()),
}
PROTOCOLS = {name: _PRACTICAL | changes for name, changes in PAPER_PROTOCOLS.items()} | {
    "practical": _PRACTICAL
}


def readings_or_itself(item: ProtocolItem) -> list[ProtocolItem]:
    """The name `readings` stands for every reading of the paper, and `reading-07` for one."""
    name, given = item.name.lower(), item.model_dump(exclude_unset=True, exclude={"name"})
    # With a base, the name is the user's own.
    if item.base is not None or not name.startswith("reading"):
        return [item]
    return [
        ProtocolItem.model_validate({"name": reading, "base": "literal", **choices, **given})
        for reading, choices in readings().items()
        if name in ("readings", reading)
    ] or [item]


def resolve_protocol(item: ProtocolItem) -> Protocol:
    given = item.model_dump(exclude_unset=True, exclude={"name", "base"})
    name, base = built_in(
        "protocol", item.name, item.base, PROTOCOLS, "practical" if given else None
    )
    if given.get("relative_step"):
        if given.get("step"):
            raise ValueError("give step or relative_step, not both")
        given["step"] = None
    settings = PROTOCOLS[base] | given | checked_options(given)
    changes = {key: value for key, value in settings.items() if value != PROTOCOLS[base][key]}
    return Protocol(name, base, settings, changes)


def checked_options(given: dict[str, Any]) -> dict[str, Any]:
    """The simplex options among these settings."""
    options = {key: value for key, value in given.items() if key in OPTION_TYPES}
    try:
        checked = Settings.checked(options)
    except ValueError as error:
        raise ValueError(str(error).removeprefix("options: ")) from None
    return {key: getattr(checked, key) for key in options}
