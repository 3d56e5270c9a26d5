"""What the paper tried: four ideas, the eleven methods made of them, and how they move."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from contourpy import contour_generator

from noisysimplex.optimize.methods import VARIANTS, Request, Settings, Setup, SimplexSearch
from noisysimplex.optimize.problem import Space, Vector
from noisysimplex.paper.published import is_papers_function
from noisysimplex.paper.report.rerun import Rerun
from noisysimplex.problems.functions import MINIMUM, PAPER_FUNCTIONS, KnownFunction
from noisysimplex.report import words
from noisysimplex.report.charts import BLACK, SKY, VERMILION, Axis, Chart, Layer, Look, Panel
from noisysimplex.report.document import (
    Abreast,
    Anatomy,
    Bullets,
    Entry,
    Item,
    Section,
    Table,
    present,
)
from noisysimplex.store.seeds import seed_from

_QUESTION: list[Item] = [
    "The Nelder-Mead search (NM) is easily misled when each **evaluation**, a call of the "
    "simulation, is noisy. Tippayawannakorn and Pichitlamken (2013) tried four ideas against that, "
    "and named each method after those it uses:",
    Anatomy(
        {
            "AN": "adaptive sample sizes",
            "SM": "memory of evaluations",
            "N": "neighbourhood of points",
            "+RS9": "gentler shrink",
        }
    ),
]
SHOWN = {
    "NM": "halves its simplex at each shrink, and soon collapses",
    "RS9": "keeps it open for longer",
    "NMSMN": "lets nearby points stand in for its corners",
    "ANSMN+RS9": "spends ever more evaluations on each move",
}
ITERATIONS = 40
APPROACH = 8  # the first iterations, whose large simplices may lie outside the picture
_IDEAS = [
    "**Adaptive sample sizes** (AN in place of NM) take more evaluations at each point while the "
    "corners cannot be told apart.",
    "**Memory** (SM) keeps every evaluation, and adds just one when a point comes up again.",
    "The **neighbourhood** (a final N) lets the best stored point nearby stand in for a new one.",
    "The **gentler shrink** (RS9) makes the simplex a tenth smaller, and not half the size.",
]
_LOOKS = {
    "earlier simplices": Look(SKY, "triangle", size=0.6),
    "last simplex": Look(VERMILION, size=1.1),
    "minimum": Look(BLACK, "cross", size=1.1),
}


def opening(answer: str, verdicts: Table | None, notes: list[str], figure: Chart | None) -> Section:
    title, items = "Does a 2013 study of noisy optimization hold?", present(*_QUESTION, answer)
    if not (verdicts and figure):
        return Section("findings", title, [*items, *notes])
    return Section("findings", title, [*items, verdicts], [figure, *notes])


def section(rerun: Rerun) -> Section:
    lead = (
        "Nelder-Mead keeps a **simplex**, which is a triangle when there are two variables. It "
        "averages a few evaluations at each corner, and moves the worst corner. If that fails, it "
        "shrinks the simplex. One lucky average can make it shrink at the wrong place."
    )
    items = present(lead, Abreast([Bullets(_IDEAS), _names()]), _simplices(rerun))
    return Section("ideas", "The four ideas", items)


def _names() -> Table:
    names: dict[str, list[Entry]] = {}
    for name, switches in VARIANTS.items():
        ideas = [
            idea for idea in ("adaptive", "memory", "neighbourhood") if getattr(switches, idea)
        ]
        row = names.setdefault(", ".join(ideas) or "none", [Entry(words.MISSING)] * 2)
        row[switches.rs9] = Entry(name)
    rows = [[Entry(ideas, style="prose"), *row] for ideas, row in names.items()]
    columns = ["Other ideas", "Usual shrink", "Gentler shrink"]
    return Table("names", "The names of the eleven methods.", columns, rows, labels=3)


def simplices(method: str, settings: dict[str, Any], function: KnownFunction) -> Iterator[tuple]:
    """The evaluations spent and the corners after each iteration. All methods share the noise."""
    rng, noise = np.random.default_rng(seed_from(settings["seed"], "simplices")), settings["noise"]
    space = Space.checked(settings["problem"]["start"], settings["step"])
    setup = Setup(space, settings["budget"], noise if settings["known_noise"] else None, False, rng)
    search = SimplexSearch(setup, VARIANTS[method], Settings(**settings["solver"]["options"]))
    asking, spent, seen = search.run(), 0, -1
    request: Request | None = next(asking)
    while request is not None:
        points, repeats = request
        if (spent := spent + len(points) * repeats) > settings["budget"]:
            return
        outputs = np.concatenate([rng.normal(function(x), noise, repeats) for x in points])
        try:
            request = asking.send(outputs.tolist())
        except StopIteration:
            request = None
        if len(search.vertices) == 3 and search.iterations > seen:
            seen = search.iterations
            yield spent, np.array([vertex.position for vertex in search.vertices])


def _simplices(rerun: Rerun) -> Chart | None:
    function = next(filter(is_papers_function, rerun.study.functions))
    protocol, noise = rerun.protocols[0], function.noise[-1]
    known = PAPER_FUNCTIONS[function.name]
    wanted = {
        (rerun.study.holder(protocol, name), name, function.name, noise)
        for name in SHOWN
        if name in rerun.algorithms
    }
    moves = {
        cell.algorithm: list(
            islice(simplices(cell.algorithm, cell.settings, known), ITERATIONS + 1)
        )
        for cell in rerun.study.cells
        if (cell.protocol, cell.algorithm, cell.function, cell.noise) in wanted
    }
    if not (moves := {method: moves[method] for method in SHOWN if moves.get(method)}):
        return None
    later = [corners for own in moves.values() for _, corners in own[APPROACH:] or own]
    visited = np.vstack([known.minimizer(2), *later])
    middle, reach = (visited.min(0) + visited.max(0)) / 2, 0.55 * np.ptp(visited, axis=0).max()
    x, y = (
        Axis(f"{place} variable", limits=(round(at - reach, 3), round(at + reach, 3)))
        for place, at in zip(("First", "Second"), middle, strict=True)
    )
    minimum = pd.DataFrame([known.minimizer(2)], columns=["x", "y"]).assign(series="minimum")
    under = [Layer("backdrop", _contours(known, middle, reach)), Layer("dots", minimum)]
    panels = [
        Panel(x, y, [*under, *_moves(own)], f"{method}: {own[-1][0]:,} evaluations", 0)
        for method, own in moves.items()
    ]
    caption = (
        f"The simplices of up to {ITERATIONS} iterations over the contours of `{function.name}`, "
        f"with noise of standard deviation {noise:g}{rerun.under(protocol)}. Each method meets "
        "the same random numbers, and the picture is cut to the later iterations. "
        f"{'; '.join(f'{method} {SHOWN[method]}' for method in moves)}. "
        "One example does not show which is better."
    )
    return Chart("simplices", caption, panels, _LOOKS, columns=4, narrowest=175)


def _moves(moves: list[tuple]) -> list[Layer]:
    lines = pd.DataFrame(
        {"x": x, "y": y, "path": step, "note": f"iteration {step}, {spent:,} evaluations"}
        for step, (spent, corners) in enumerate(moves)
        for x, y in corners[[0, 1, 2, 0]]
    )
    last = lines[lines["path"] == len(moves) - 1].assign(series="last simplex")
    earlier = lines.drop(last.index).assign(series="earlier simplices")
    return [Layer("lines", pd.concat([earlier, last])), Layer("dots", last.head(1))]


def _contours(function: KnownFunction, middle: Vector, reach: float) -> pd.DataFrame:
    xs, ys = np.linspace(middle - reach, middle + reach, 40).T
    heights = np.array([[function((a, b)) - MINIMUM for a in xs] for b in ys])
    levels = np.quantile(heights, np.linspace(0.1, 0.9, 7) ** 2)
    contours = contour_generator(xs, ys, heights)
    lines = [np.asarray(line) for level in levels for line in contours.lines(level)]
    points = [(a, b, path) for path, line in enumerate(lines) for a, b in line.round(3)]
    return pd.DataFrame(points, columns=["x", "y", "path"])
