"""A function's variables as its user knows them. Files hold each as one number, its coordinate."""

import json
from collections.abc import Callable
from math import exp
from typing import Any, NamedTuple

import pandas as pd

from noisysimplex.report import words
from noisysimplex.store.grid import Function


def short(value: float) -> str:
    """A setting of which nothing shows how far it could move."""
    return words.exact(value, 4)


class Variable(NamedTuple):
    name: str
    start: float
    bounds: list[float | None]
    integer: bool
    log: bool  # its coordinate is its logarithm
    choices: list[Any]  # if there are any, its coordinate is a position among them
    grid: tuple[float, float] | None  # its low end and step, if its coordinate counts steps

    def number(self, coordinate: float) -> float:
        if self.grid:
            return float(f"{self.grid[0] + self.grid[1] * coordinate:.15g}")
        value = exp(coordinate) if self.log else coordinate
        return round(value) if self.integer and self.log else value

    def text(self, coordinate: float, form: Callable[[float], str] = short) -> str:
        if self.choices:
            return words.setting(self.choices[round(coordinate)])
        form = words.whole if self.integer else words.exact if self.grid else form
        return form(self.number(coordinate))


def variables_of(function: Function) -> list[Variable]:
    problem = function.problem
    names = problem["variables"] or [f"x{index}" for index in range(len(problem["start"]))]
    columns = names, problem["start"], problem["bounds"], problem["integrality"]
    return [
        _variable(name, start, bounds, whole, problem.get("named", {}).get(name))
        for name, start, bounds, whole in zip(*columns, strict=True)
    ]


def _variable(
    name: str, start: float, bounds: list[float | None], whole: bool, about: dict[str, Any] | None
) -> Variable:
    if not about:
        return Variable(name, start, bounds, whole, False, [], None)
    integer, step, grid = "integer" in about, about.get("step"), None
    if step is not None and not (integer and step == 1):
        grid = about["integer" if integer else "real"][0], step
    log, choices = about.get("log", False), about.get("choice", [])
    return Variable(name, start, bounds, integer, log, choices, grid)


def answers_of(runs: pd.DataFrame) -> pd.DataFrame:
    """A column of coordinates for each variable."""
    return pd.DataFrame(list(map(json.loads, runs["answer"])), index=runs.index, dtype=float)
