"""`explain`: fits and checks the metamodel, and asks it only what it can be trusted to answer."""

from dataclasses import replace
from typing import Any

import numpy as np

from noisysimplex.optimize import Mask, Vector, checks
from noisysimplex.optimize.explain.comparison import Comparison
from noisysimplex.optimize.explain.effects import Line, importance, sample_of
from noisysimplex.optimize.explain.findings import Findings, Side, unknown
from noisysimplex.optimize.explain.metamodel import LimitEnd, Metamodel
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.sites import Evaluated
from noisysimplex.optimize.explain.source import Source, read_source
from noisysimplex.optimize.explain.surface import Surface
from noisysimplex.optimize.models.gaussian_process import Sites
from noisysimplex.optimize.problem import Candidates
from noisysimplex.optimize.statistics import Interval, survivor_interval

LITTLE = 0.02  # of the amount by which a typical point is worse than the answer
SIDES: tuple[Side, Side] = "lower", "upper"


def explain(given: Any, tolerance: float | None = None, constraints: Any = None) -> Findings:
    """What the evaluations of a search say of its answer. The simulator is never called.

    `given` is a result or the path of a checkpoint. `tolerance` is the loss in the objective that
    counts as little. `constraints` are those of the search, whose functions a file cannot hold.
    """
    if tolerance is not None:
        tolerance = checks.between("tolerance", tolerance, 0)
    source = read_source(given, constraints)
    if isinstance(source.record.plan.space, Candidates):
        return _of_candidates(source)
    rows = _usable_rows(source)
    region = _region(source, rows)
    findings = replace(
        _measured(source, lambda _: {}),
        variables=region.axes(),
        answer=region.named(region.answer),
        start=region.named(region.space.start),
    )
    surfaces = _surfaces(source, rows, region)
    findings = replace(findings, predict=Predictor(region, surfaces, list(source.record.outputs)))
    if lacking := [n for n in (findings.objective, *findings.limits) if n not in surfaces]:
        doubt = f"Too few points have a value of {lacking[0]} for a model, so nothing is predicted."
        return replace(findings, doubt=doubt)
    ends = [
        LimitEnd(surfaces[name], side, level)
        for name, limit in findings.limits.items()
        for side, level in zip(SIDES, limit, strict=True)
        if level is not None
    ]
    objective, sign = surfaces[findings.objective], source.record.plan.sign
    model = Metamodel(region, surfaces, objective, sign, ends, _failing(source, rows, region))
    return _predicted(findings, model, source.knows_limits, tolerance)


def _measured(source: Source, predict: Any) -> Findings:
    plan = source.record.plan
    objective, limits = plan.objective or "y", dict(plan.limits)
    return Findings(
        source.result, objective, plan.maximize, limits, {}, {}, None, predict, notes=source.notes
    )


def _of_candidates(source: Source) -> Findings:
    record = source.record
    space: Any = record.plan.space
    rows = [record.usable & (record.points[:, 0] == at) for at in range(len(space.listed))]
    found = {n: [survivor_interval(y[r]) for r in rows] for n, y in record.outputs.items()}
    return replace(_measured(source, CandidateMeans(space, found)), candidates=found)


class CandidateMeans:
    def __init__(self, space: Candidates, found: dict[str, list[Interval]]) -> None:
        self._listed, self._found = space.listed, found

    def __call__(self, x: Any) -> dict[str, Interval]:
        from noisysimplex.optimize.problem.labels import equal, identity

        for at, candidate in enumerate(self._listed):
            if equal(candidate, x) or equal(candidate, identity(x)):
                return {name: intervals[at] for name, intervals in self._found.items()}
        raise ValueError(f"{x!r} is not one of the candidates")


class Predictor:
    def __init__(self, region: Region, surfaces: dict[str, Surface], outputs: list[str]) -> None:
        self._region, self._surfaces, self._outputs = region, surfaces, outputs

    def __call__(self, x: Any) -> dict[str, Interval]:
        point, lacking = self._region.read(x), unknown("too few points have a value of it")
        found = {name: surface.interval(point) for name, surface in self._surfaces.items()}
        return {name: found.get(name, lacking) for name in self._outputs}


def _usable_rows(source: Source) -> Mask:
    """The finished evaluations, less those of a warm start that belong to another problem."""
    record = source.record
    space, points = record.plan.space, record.points
    slack = np.where(space.choice | ~space.free, 0, (space.upper - space.lower) / 4)
    near = (points >= space.lower - slack) & (points <= space.upper + slack)
    return np.asarray(record.usable & near.all(axis=1))


def _region(source: Source, rows: Mask) -> Region:
    record, x = source.record, source.result["x"]
    space = record.plan.space
    given = space.variables.by_name if space.variables else x if isinstance(x, dict) else None
    points = record.points[:, space.free]
    feasible = None if source.knows_constraints else np.unique(points[record.own], axis=0)
    visited = np.unique(points[rows], axis=0)
    return Region(space, list(given or space.names), record.x[space.free], visited, feasible)


def _surface(name: str, values: Vector, source: Source, region: Region) -> Surface | None:
    """`values` has a NaN for each evaluation that is not to be used."""
    record, rows = source.record, np.isfinite(values)
    points = record.points[rows][:, region.whole.free]
    distinct, groups = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) < 2:
        return None
    streams = None if record.streams is None else record.streams[rows]
    sites = Sites(region.scaled(distinct), region.space.choice)
    return Surface(name, Evaluated(sites, groups.ravel(), values[rows], streams), region)


def _surfaces(source: Source, rows: Mask, region: Region) -> dict[str, Surface]:
    outputs = source.record.outputs.items()
    found = (_surface(name, np.where(rows, y, np.nan), source, region) for name, y in outputs)
    return {surface.name: surface for surface in found if surface is not None}


def _failing(source: Source, rows: Mask, region: Region) -> Surface | None:
    plan, outputs = source.record.plan, source.record.outputs
    failed: Any = ~np.isfinite([outputs[n] for n in (plan.objective or "y", *plan.limits)]).all(
        axis=0
    )
    if not failed[rows].any():
        return None
    return _surface("failures", np.where(rows, failed, np.nan), source, region)


def _predicted(
    findings: Findings, model: Metamodel, knows_limits: bool, tolerance: float | None
) -> Findings:
    region, objective, rng = model.region, model.objective, np.random.default_rng(0)
    findings = replace(findings, checks={n: s.check for n, s in model.surfaces.items()})
    if not objective.has_effects:
        doubt = f"Nothing was found: no variable changes {objective.name} by more than its noise."
        return replace(findings, doubt=doubt, nothing_found=True)
    sample, lines = sample_of(region, rng), [Line(region, at) for at in range(len(region.names))]
    shares = {n: importance(s, sample) for n, s in model.surfaces.items() if s.has_effects}
    by_output = {name: _ranked(findings, region, found) for name, found in shares.items()}
    findings = replace(
        findings, importance=by_output[objective.name], importance_by_output=by_output
    )
    slices = {
        name: {
            region.names[line.variable]: line.slice(model, surface, shares[name]) for line in lines
        }
        for name, surface in model.surfaces.items()
        if name in shares
    }
    doubts = [
        model.surfaces[n].check.doubt for n in dict.fromkeys([objective.name, *findings.limits])
    ]
    findings = replace(findings, slices=slices, doubt=" ".join(filter(None, doubts)))
    tolerance = tolerance or _little(model, sample)
    costs = [model.costs(line.points, rng) for line in lines]
    each = list(zip(region.names, lines, costs, strict=True))
    ranges = {name: line.range(model, cost, tolerance) for name, line, cost in each}
    falls = [(name, *end) for name, line, cost in each for end in line.falls_towards(cost)]
    seeds = np.vstack([objective.measured[0], *(line.points for line in lines)])
    comparison = Comparison(model, sample, seeds, rng)
    matter = np.max([shares[n] for n in (objective.name, *findings.limits) if n in shares], axis=0)
    return replace(
        findings,
        tolerance=tolerance,
        ranges=ranges,
        pressed={name: side for name, side, is_bound in falls if is_bound},
        gap=comparison.gap(),
        gap_nearby=comparison.gap(supported_only=True),
        better=comparison.better(tolerance),
        alternatives=comparison.alternatives(matter, tolerance),
        trade_offs=comparison.trade_offs(tolerance),
        limit_costs=tuple(comparison.limit_costs()),
    )


def _ranked(findings: Findings, region: Region, shares: Vector) -> dict[str, float]:
    found = dict.fromkeys(findings.variables, 0.0) | dict(
        zip(region.names, shares.tolist(), strict=True)
    )
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def _little(model: Metamodel, sample: Vector) -> float:
    """The default tolerance. It is no finer than the answer's own mean is known."""
    at_answer = model.objective.interval(model.region.answer)
    typical = float(np.median(abs(model.objective.mean(sample) - at_answer.mean)))
    return float(f"{max(LITTLE * typical, (at_answer.ci[1] - at_answer.ci[0]) / 2):.2g}")
