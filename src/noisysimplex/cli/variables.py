"""`--var NAME=START:LOW:HIGH:int`."""

from typing import Any, NamedTuple

import click

FORM = "NAME=START[:LOW:HIGH][:int]"


class Variable(NamedTuple):
    name: str
    start: float
    bounds: tuple[float | None, float | None]
    integer: bool


class VariableType(click.ParamType):
    name = "variable"

    def convert(self, value: Any, param: Any, ctx: Any) -> Variable:
        name, _, rest = str(value).partition("=")
        parts = [part.strip() for part in rest.split(":")]
        integer = parts[-1].lower() == "int"
        try:
            start, *ends = parts[:-1] if integer else parts
            low, high = (float(end) if end else None for end in ends or ["", ""])
            variable = Variable(name.strip(), float(start), (low, high), integer)
        except ValueError:
            self.fail(f"{value!r} is not {FORM}, such as rate=2.5 or stock=20:0:100:int")
        if low is not None and high is not None and low > high:
            self.fail(f"{value!r}: its lower bound is above its upper bound")
        if (low is not None and variable.start < low) or (
            high is not None and variable.start > high
        ):
            self.fail(f"{value!r}: its start is outside its bounds")
        return variable
