"""`--var NAME=START:LOW:HIGH:int:log:step=S` and `--choice NAME=A,B,C:ordered`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import click
import numpy as np

from noisysimplex.optimize.problem import Choice, Integer, Real, typed

FORM = "NAME=START[:LOW:HIGH][:int][:log|:step=S]"


class Variable(NamedTuple):
    name: str
    start: float
    bounds: tuple[float | None, float | None]
    integer: bool
    log: bool
    step: float | None

    def named(self) -> Real | Integer:
        kind: Any = Integer if self.integer else Real
        try:
            return kind(*self._range(), self.log, self.step)
        except ValueError as error:
            raise ValueError(f"--var {self.name}: {str(error).partition(': ')[2]}") from None

    def _range(self) -> tuple[float, float, float]:
        """The ends and the start, which for an integer move to the nearest whole numbers within."""
        low, high = self.bounds
        low, high = -inf if low is None else low, inf if high is None else high
        if not self.integer:
            return low, high, self.start
        low, high = float(np.ceil(low)), float(np.floor(high))
        if low > high:
            raise ValueError(": its bounds hold no whole number")
        return low, high, min(max(float(np.rint(self.start)), low), high)


class VariableType(click.ParamType):
    name = "variable"

    def convert(self, value: Any, param: Any, ctx: Any) -> Variable:
        name, _, rest = str(value).partition("=")
        parts = [part.strip() for part in rest.split(":")]
        words: dict[str, str] = {}
        while parts and (word := re.fullmatch(r"(int|log)|step *=(.*)", parts[-1].lower())):
            words[word[1] or "step"] = word[2]
            parts.pop()
        try:
            start, *ends = parts
            scale = (
                "int" in words,
                "log" in words,
                float(words["step"]) if "step" in words else None,
            )
            low, high = (float(end) if end else None for end in ends or ["", ""])
            variable = Variable(name.strip(), float(start), (low, high), *scale)
        except ValueError:
            self.fail(f"{value!r} is not {FORM}, such as rate=2.5 or stock=20:0:100:int")
        if low is not None and high is not None and low > high:
            self.fail(f"{value!r}: its lower bound is above its upper bound")
        if (low is not None and variable.start < low) or (
            high is not None and variable.start > high
        ):
            self.fail(f"{value!r}: its start is outside its bounds")
        return variable


def named_variables(
    variables: Sequence[Variable], choices: Sequence[tuple[str, Choice]], for_program: bool
) -> dict[str, Any]:
    """The `x0` of `minimize`. A program gets a choice as it was written, and a function typed."""
    found: dict[str, Any] = {variable.name: variable.named() for variable in variables}
    for name, choice in choices:
        found[name] = choice if for_program else replace(choice, values=typed(choice.values))
    return found


def read_choices(context: Any, option: Any, texts: Sequence[str]) -> list[tuple[str, Choice]]:
    choices = []
    for text in texts:
        name, _, listed = text.removesuffix(":ordered").partition("=")
        ordered = text.endswith(":ordered")
        try:
            if not all(values := [value.strip() for value in listed.split(",")]):
                raise ValueError("write it as NAME=A,B,C")
            choices.append((name.strip(), Choice([*map(_number_or_text, values)], None, ordered)))
        except ValueError as error:
            raise click.BadParameter(f"{text!r}: {error}") from None
    return choices


def _number_or_text(text: str) -> int | float | str:
    """A number only if it is written as Python writes it, so that a program gets the same text."""
    for kind in (int, float):
        with suppress(ValueError):
            if str(number := kind(text)) == text and number - number == 0:
                return number
    return text
