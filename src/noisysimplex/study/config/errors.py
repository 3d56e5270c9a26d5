"""Pydantic's first complaint, as one short sentence that says where it is."""

from typing import Any

from pydantic import ValidationError


def in_plain_words(error: ValidationError, given: Any) -> str:
    first = error.errors()[0]
    where = []
    for part in first["loc"]:
        if isinstance(part, int):
            given = given[part] if isinstance(given, list) else given
            if isinstance(given, dict) and isinstance(given.get("name"), str):
                where.append(given["name"])
        elif isinstance(given, dict) and (part in given or first["type"] == "missing"):
            where.append(part)
            given = given.get(part)
    return ": ".join([*where, _complaint(first)])


def _complaint(error: Any) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing":
        return "is missing"
    if error["type"] == "too_short" and not error["ctx"]["actual_length"]:
        return "is empty; list at least one"
    return f"{error['msg'].replace('Input should', 'must')}, not {error['input']!r}"
