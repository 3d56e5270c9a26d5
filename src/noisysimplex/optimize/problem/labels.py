"""How a choice or a candidate, which may be any object, is known again in a file or a table."""

import hashlib
import json
import random
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from noisysimplex.optimize import checks

OPAQUE = "<?>"  # ends the identity of an object whose content cannot be read
LONGEST = 80  # characters of an object's content that its identity spells out
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
# Their state changes with use, and says nothing of which object holds them.
_TRANSIENT = (np.random.Generator, np.random.RandomState, random.Random, ModuleType)


def label(value: Any) -> Any:
    """A JSON value that names any object, the same in every process.

    Objects of one class that have no `repr` of their own share a label; see `identity`.
    """
    return _as_json(value, _name, repr)


def identities(values: Sequence[Any]) -> list[Any]:
    """The identity of each, which goes by content for different objects that share a name."""
    found = [*map(identity, values)]
    keys, first = [*map(digest, found)], dict[str, Any]()
    shared = {k for k, v in zip(keys, values, strict=True) if not equal(first.setdefault(k, v), v)}
    each = zip(keys, values, found, strict=True)
    return [identity(value, False) if key in shared else known for key, value, known in each]


def identity(value: Any, trust_names: bool = True) -> Any:
    """The label, with an object's content added wherever its name does not tell it from others."""
    seen: dict[int, Any] = {}  # keeps the objects alive, so that no id is used twice

    def of_object(item: Any) -> str:
        name = _name(item)
        plain = isinstance(item, (type, bytes, float, *_TRANSIENT))
        if plain or (trust_names and _is_named(item)) or id(item) in seen:
            return name
        seen[id(item)] = item
        if not (content := _content(item)):
            return name + OPAQUE
        text = ", ".join(f"{key}={of_member(part)}" for key, part in sorted(content.items()))
        if len(text) > LONGEST:
            text = f"{text[: LONGEST // 2]}... {digest(text)}" + OPAQUE * (OPAQUE in text)
        return f"{name}({text})"

    def of_member(item: Any) -> str:
        return json.dumps(_as_json(item, of_object, of_member), sort_keys=True)

    try:
        return _as_json(value, of_object, lambda v: repr(v) if _is_named(v) else of_member(v))
    except RecursionError:
        return type(value).__qualname__ + OPAQUE


def digest(labels: Any) -> str:
    return hashlib.sha256(json.dumps(labels, sort_keys=True).encode()).hexdigest()[:16]


def look_alikes(identities: Sequence[Any]) -> tuple[int, int] | None:
    """The positions of two objects that may differ, though nothing that can be stored shows it."""
    first: dict[str, int] = {}
    for at, known in enumerate(identities):
        text = json.dumps(known, sort_keys=True)
        if OPAQUE in text and first.setdefault(text, at) != at:
            return first[text], at
    return None


def equal(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    try:
        return bool(one == other)
    except (ValueError, TypeError):  # they hold arrays or tables, or one is pandas.NA
        return False


def _as_json(value: Any, of_object: Any, of_member: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_json(item, of_object, of_member) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item, of_object, of_member) for item in value]
    if isinstance(value, Set):
        return sorted(map(of_member, value))
    if isinstance(value, str | int | None):
        return value
    return float(value) if checks.is_number(value) else of_object(value)


def _name(value: Any) -> str:
    text = getattr(value, "__qualname__", None) or repr(value)
    return type(value).__qualname__ if " at 0x" in text else text


def _is_named(value: Any) -> bool:
    """Whether the object's name or `repr` says all that sets it apart."""
    if isinstance(value, FunctionType):
        return "<" not in value.__qualname__  # as in a lambda, or a function that another made
    if isinstance(value, MethodType):
        return False
    if hasattr(value, "__qualname__") or isinstance(value, (str, bytes)):
        return True
    return not (_ADDRESS.search(text := repr(value)) or "..." in text)


def _content(value: Any) -> dict[str, Any]:
    """What a function or another object is made of, by name. Empty if that cannot be read."""
    if isinstance(value, MethodType):
        return {"self": value.__self__}
    if isinstance(value, FunctionType):
        code = value.__code__
        cells = {}
        for name, cell in zip(code.co_freevars, value.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has no value yet
                cells[name] = cell.cell_contents
        made_of = [code.co_code.hex(), code.co_names, [*map(_name, code.co_consts)]]
        defaults = {"defaults": [value.__defaults__, value.__kwdefaults__]}
        return cells | defaults | {"code": made_of}
    if hasattr(value, "to_dict") and hasattr(value, "index"):  # pandas' inner state varies
        return {"data": value.to_dict()}
    try:
        _, arguments, *state = value.__reduce_ex__(4)
    except Exception:  # whatever keeps it from being pickled
        return dict(getattr(value, "__dict__", {}))
    if state and isinstance(state[0], dict) and len(arguments) < 2:
        return {str(name): part for name, part in state[0].items()}
    parts = [*arguments, *([*part] if isinstance(part, Iterator) else part for part in state)]
    parts = [part for part in parts if part is not None and part is not type(value)]
    return {"state": parts} if parts else {}
