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

    def number(self, coordinate: float) -> float:
        return exp(coordinate) if self.log else coordinate

    def text(self, coordinate: float, form: Callable[[float], str] = short) -> str:
        if self.choices:
            return words.setting(self.choices[round(coordinate)])
        return words.whole(coordinate) if self.integer else form(self.number(coordinate))


def variables_of(function: Function) -> list[Variable]:
    problem = function.problem
    names = problem["variables"] or [f"x{index}" for index in range(len(problem["start"]))]
    named = [problem.get("named", {}).get(name, {}) for name in names]
    return [
        Variable(name, start, bounds, integer, about.get("log", False), about.get("choice", []))
        for name, about, start, bounds, integer in zip(
            names, named, problem["start"], problem["bounds"], problem["integrality"], strict=True
        )
    ]


def answers_of(runs: pd.DataFrame) -> pd.DataFrame:
    """A column of coordinates for each variable."""
    return pd.DataFrame(list(map(json.loads, runs["answer"])), index=runs.index, dtype=float)
