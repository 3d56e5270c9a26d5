"""Searches with known answers. Each has a random design as a warm start, so that what the analysis
finds does not depend on the path that the search takes.
"""

import re
from functools import cached_property

import numpy as np
import pytest
from reports import Page, plain

from noisysimplex import Choice, Real, analyze, minimize


class Analysed:
    def __init__(self, search, folder, **options):
        self.analysis, self.path = analyze(search, **options), folder / "page.html"
        self.result = self.analysis.result
        self.analysis.save(self.path)
        self.page = Page(self.path)
        self.headline = plain(re.search("<h1>.*</h1>", self.page.main)[0])

    @cached_property
    def replies(self):
        """By the question, which ends with the word that marks the reply."""
        pairs = re.findall(r"<dt>(.*)</dt>\s*<dd>(.*)</dd>", self.page.main)
        return {plain(question): plain(reply) for question, reply in pairs}

    def reply(self, start):
        (found,) = (text for question, text in self.replies.items() if question.startswith(start))
        return found


def designed(simulate, variables, rows=100, **settings):
    rng = np.random.default_rng(1)

    def drawn(v):
        if isinstance(v, Choice):
            return v.values[rng.integers(len(v.values))]
        return rng.uniform(v.low, v.high)

    points = [{name: drawn(v) for name, v in variables.items()} for _ in range(rows)]
    design = [x | simulate(x, rng) for x in points]
    table = {name: [row[name] for row in design] for name in design[0]}
    return minimize(simulate, variables, warm_start=table, seed=1, **{"budget": 120} | settings)


def plant(x, rng):
    """Under a limit L on the wait, the least cost is 100 + 10 (20 - L), with no buffer."""
    cost = 100 + 10 * x["speed"] + 3 * x["buffer"] + rng.normal(0, 0.5)
    return {"cost": cost, "wait": 20 - x["speed"] + rng.normal(0, 0.2)}


@pytest.fixture(scope="session")
def plant_under():
    variables = {"speed": Real(0, 18, start=17), "buffer": Real(0, 20), "idle": Real(0, 1)}
    sure = {"objective": "cost", "confidence": 0.9999}  # so that no chance leaves it unconfirmed
    return lambda most: designed(plant, variables, limits={"wait": (None, most)}, **sure)


@pytest.fixture(scope="session")
def limited(plant_under, tmp_path_factory):
    return Analysed(plant_under(10), tmp_path_factory.mktemp("limited"), tolerance=3)


@pytest.fixture(scope="session")
def awkward(markup, tmp_path_factory):
    """Every name is markup, or too long."""
    variable, limit = f"{markup} $x^{{$", "W" * 90

    def simulate(x, rng):
        loss = (x[variable] - 1) ** 2 + (x["kind"] != markup) + rng.normal(0, 0.05)
        return {markup: loss, limit: x[variable] + rng.normal(0, 0.05)}

    variables = {variable: Real(0, 3), "kind": Choice(["$a^{$", markup, "__proto__"])}
    result = designed(simulate, variables, 60, objective=markup, limits={limit: (None, 2)})
    return Analysed(result, tmp_path_factory.mktemp("awkward"))


@pytest.fixture
def analysed(tmp_path):
    return lambda search, **options: Analysed(search, tmp_path, **options)


@pytest.fixture(scope="session")
def with_design():
    return designed
