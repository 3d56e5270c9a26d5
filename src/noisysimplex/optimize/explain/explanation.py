"""`explain`: fits and checks the metamodel, and asks it only what it can be trusted to answer."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from noisysimplex.optimize import Vector, checks
from noisysimplex.optimize.explain.comparison import MOST_CURVES, Comparison
from noisysimplex.optimize.explain.effects import Line, importance
from noisysimplex.optimize.explain.findings import Findings, unknown
from noisysimplex.optimize.explain.metamodel import Metamodel, fitted_surfaces
from noisysimplex.optimize.explain.prediction import FromCandidates, FromSurfaces
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.source import Source, read_source
from noisysimplex.optimize.methods import Status
from noisysimplex.optimize.models.threads import one_thread
from noisysimplex.optimize.problem import Candidates
from noisysimplex.optimize.statistics import percent, survivor_interval

# The default tolerance is a share of the objective, within shares of what a typical point loses.
LITTLE, OF_TYPICAL = 0.05, np.array([0.004, 0.02])
NARROWER = 0.6, 0.25  # the shares of the points on which a model that failed is tried again
MOSTLY = 0.5  # the share of the variation, or of the region, that is enough to say no more of it


@one_thread()
def explain(given: Any, tolerance: float | None = None, constraints: Any = None) -> Findings:
    """What the evaluations of a search say of its answer. The simulator is never called.

    `given` is a result or the path of a checkpoint. `tolerance` is the loss in the objective that
    counts as little. `constraints` are those of the search, whose functions a file cannot hold.
    """
    if tolerance is not None:
        tolerance = checks.between("tolerance", tolerance, 0)
    source = read_source(given, constraints)
    if isinstance(space := source.record.plan.space, Candidates):
        return _of_candidates(source, space)
    region = Region.of(source)
    findings = _within(region, source, tolerance)
    if findings.gap_nearby or findings.nothing_found or not (findings.doubt and findings.checks):
        return findings
    # What spoils a model often lies far out, such as a distant start or a penalty.
    for share in NARROWER:
        if (near := _within(region.narrowed(share), source, tolerance)).gap_nearby:
            only = f"the {percent(share)} of the points nearest the answer"
            return _doubted(near, f"{findings.doubt} So the analysis rests on {only}.")
    return findings


def _within(region: Region, source: Source, tolerance: float | None) -> Findings:
    surfaces = fitted_surfaces(source, region)
    findings = replace(
        _measured(source, FromSurfaces(region, surfaces, list(source.record.outputs))),
        variables=region.axes(),
        answer=region.named(region.answer),
        start=region.named(region.space.start),
        checks={name: surface.check for name, surface in surfaces.items()},
    )
    decisive = list(dict.fromkeys([findings.objective, *findings.limits]))
    if lacking := [name for name in decisive if name not in surfaces]:
        output = source.in_words(lacking[0])
        return _doubted(findings, f"No model of {output} can be fitted: it takes two points.")
    if source.result["status"] == Status.DIVERGED:
        return _doubted(findings, "The search ran off without limit, so there is no best point.")
    doubt = " ".join(filter(None, (surfaces[name].check.doubt for name in decisive)))
    if not (objective := surfaces[findings.objective]).has_effects:
        if len(objective.check.measured) < region.fewest_points:
            return _doubted(findings, doubt)
        nothing = f"Nothing was found: no effect on {objective.words} stands out from the noise."
        return replace(_doubted(findings, nothing), nothing_found=True)
    model = Metamodel.of(source, region, surfaces)
    lines = {name: Line(model, at) for at, name in enumerate(region.names)}
    findings = _with_effects(findings, model, lines)
    if not source.knows_limits:
        return replace(findings, doubt=doubt, gap=unknown("the search's limits are not known"))
    if not any(surface.fault for surface in model.decisive):
        findings = _with_advice(findings, model, lines, tolerance or _little(model))
    return _doubted(findings, doubt) if doubt else findings


def _measured(source: Source, predict: Any) -> Findings:
    plan = source.record.plan
    objective, limits = plan.objective or "y", dict(plan.limits)
    return Findings(
        source.result, objective, plan.maximize, limits, {}, {}, None, predict, notes=source.notes
    )


def _of_candidates(source: Source, space: Candidates) -> Findings:
    record = source.record
    rows = [record.usable & (record.points[:, 0] == at) for at in range(len(space.listed))]
    found = {name: [survivor_interval(y[r]) for r in rows] for name, y in record.outputs.items()}
    return replace(_measured(source, FromCandidates(space.listed, found)), candidates=found)


def _doubted(findings: Findings, doubt: str) -> Findings:
    return replace(findings, doubt=doubt, gap=unknown("the model cannot be trusted"))


def _with_effects(findings: Findings, model: Metamodel, lines: dict[str, Line]) -> Findings:
    """The importance and the slices of each output, as far as its model has earned them."""
    region, ranked, slices, notes = model.region, {}, {}, list(findings.notes)
    for name, surface in model.surfaces.items():
        if not surface.has_effects:
            notes.append(f"No variable has an effect on {name} that stands out from the noise.")
            continue
        shares = importance(surface, region.sample)
        if not surface.check.doubt or surface.check.explained >= MOSTLY:
            ranked[name] = _ranked(findings, region, shares)
        if not surface.fault:
            slices[name] = {key: line.slice(surface, shares) for key, line in lines.items()}
        if surface.check.doubt and name not in (findings.objective, *findings.limits):
            notes.append(surface.check.doubt)
    return replace(
        findings,
        importance=ranked.get(findings.objective, {}),
        importance_by_output=ranked,
        slices=slices,
        notes=(*notes, *_on_the_region(model, lines)),
    )


def _ranked(findings: Findings, region: Region, shares: Vector) -> dict[str, float]:
    """By name, the largest first. A fixed variable has no share."""
    found = dict.fromkeys(findings.variables, 0.0)
    found.update(zip(region.names, shares.tolist(), strict=True))
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def _on_the_region(model: Metamodel, lines: dict[str, Line]) -> list[str]:
    region, notes = model.region, []
    partly = [name for name, line in lines.items() if line.visited_share() < MOSTLY]
    if unbounded := [name for name in partly if lines[name].visited_share() == 0]:
        notes.append(
            f"With no bound on {', '.join(unbounded)}, the analysis covers only the values that "
            "were evaluated."
        )
    if partly := [name for name in partly if name not in unbounded]:
        notes.append(
            f"The model has no evaluations in most of the range of {', '.join(partly)}. The "
            "importances and the slices cover only the part that was visited."
        )
    if (supported := model.predictions(region.sample).supported.mean()) < MOSTLY:
        share = f"only about {percent(supported)}" if supported else "almost none"
        notes.append(
            f"The evaluations support predictions for {share} of the settings within the ranges "
            "that were tried. No setting is suggested among the rest."
        )
    used, given = model.objective.evaluations
    if used < MOSTLY * given:
        notes.append(f"To stay quick, the model rests on {used:,} of the {given:,} evaluations.")
    if tied := [name for name, line in lines.items() if line.allowed.sum() == 1]:
        notes.append(f"The constraints do not let {', '.join(tied)} move alone from the answer.")
    return notes


def _with_advice(
    findings: Findings, model: Metamodel, lines: dict[str, Line], tolerance: float
) -> Findings:
    """What needs intervals that hold: the room, the gap and the limits' costs."""
    slices = [line.predictions.rows(line.allowed) for line in lines.values()]
    comparison = Comparison(model, slices, tolerance)
    by_output = findings.importance_by_output
    decisive = [by_output[n] for n in (findings.objective, *findings.limits) if n in by_output]
    shares = np.array([max((each[name] for each in decisive), default=1) for name in lines])
    gap = comparison.gap()
    if falling := comparison.still_improving(shares):
        why = f"the objective still improves at the last value of {falling} that was evaluated"
        gap = gap._replace(stderr=inf, ci=(gap.ci[0], inf), doubt=why)
    movable = lines if model.region.feasible is None else {}
    some = f"Only the {MOST_CURVES} limits that the answer comes closest to have their cost shown."
    return replace(
        findings,
        notes=findings.notes + (some,) * (len(model.limits) > MOST_CURVES),
        tolerance=tolerance,
        ranges={name: line.range(tolerance) for name, line in movable.items()},
        alternatives=comparison.alternatives(shares),
        trade_offs=comparison.trade_offs(),
        gap=gap,
        gap_nearby=comparison.gap(nearby=True),
        better=comparison.better(),
        pressed={name: side for name, line in lines.items() if (side := line.pressed())},
        limit_costs=tuple(comparison.limit_costs()),
    )


def _little(model: Metamodel) -> float:
    """The default tolerance. It is no finer than the answer's own mean is known."""
    objective, region = model.objective, model.region
    mean, _, (low, high), _ = objective.interval(region.answer)
    least, most = OF_TYPICAL * np.median(abs(objective.mean(region.sample) - mean))
    # A distant start makes a typical point far worse, but the noise tells the output's own scale.
    least = min(least, objective.noise_at(region.answer) or least)
    return float(f"{max(np.clip(LITTLE * abs(mean), least, most), (high - low) / 2):.2g}")
