"""Under common random numbers, the outputs at each point are pooled into one mean.

A stream mostly shifts and tilts the objective. Early points met only the first few streams, and
share their shift and tilt. The points that met the most streams show what those are, so they can
be taken off at no cost in evaluations.
"""

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from noisysimplex.optimize.problem import UNKNOWN, Integers, Vector

RESOLUTION = 1e-14  # a relative difference that floating point can still resolve


class Pooled(NamedTuple):
    rows: Integers  # the first of each point
    means: Vector
    counts: Vector  # of the evaluations in each mean
    noise: float  # the mean absolute difference of two outputs, once the streams' shifts are off
    freedom: float  # of `noise`


def pooled(
    points: Vector,
    values: Vector,
    streams: Integers,
    step: Vector,
    coordinates: Callable[[Vector], Vector],
    fewest: int,
) -> Pooled:
    """Each point's mean, less the shifts and tilts (in `coordinates`) of the streams that it met.

    These are measured at the points that met the most streams, and at no fewer than `fewest`.
    """
    keys = point_keys((points / step).T)
    _, firsts, labels = np.unique(keys, return_index=True, return_inverse=True)
    used, noise, freedom = values < inf, 0.0, 0
    measuring, common = _measuring(labels, np.where(used, streams, UNKNOWN), fewest)
    if common.size:
        shared, columns = used & np.isin(streams, common), np.searchsorted(common, streams)
        # A point that met further streams cannot be compared with the others on those.
        used = shared | used & ~np.isin(labels, labels[shared])
        table = np.full((measuring.size, common.size), np.nan)
        inside = shared & np.isin(labels, measuring)
        table[np.searchsorted(measuring, labels[inside]), columns[inside]] = values[inside]
        z = coordinates(points[firsts]).T
        z -= z[measuring].mean(axis=0)
        shifts, rest = _shifts(table)
        tilts, values, columns = _tilts(z[measuring], rest), values.copy(), columns[shared]
        values[shared] -= shifts[columns] + (z[labels[shared]] * tilts[columns]).sum(axis=1)
        freedom = (measuring.size - 1) * (common.size - 1)
        noise = float(np.abs(rest).sum()) * sqrt(2 / (max(freedom, 1) * rest.size))
        noise *= bool(noise > 10 * RESOLUTION * np.nanmax(np.abs(table)))
    order = np.argsort(firsts)
    counts = np.bincount(labels[used], minlength=firsts.size)[order]
    sums = np.bincount(labels[used], values[used], minlength=firsts.size)[order]
    sizes = np.maximum(counts, 1.0)
    return Pooled(firsts[order], np.where(counts, sums / sizes, inf), sizes, noise, freedom)


def _measuring(labels: Integers, streams: Integers, fewest: int) -> tuple[Integers, Integers]:
    """The labels of the points that met the most streams, and the streams that most of them met."""
    known = streams != UNKNOWN
    met = np.bincount(labels[known], minlength=1)
    measuring = np.flatnonzero(met >= max(1, np.sort(met)[-fewest:][0]))
    found, meetings = np.unique(streams[known & np.isin(labels, measuring)], return_counts=True)
    return measuring, found[2 * meetings > measuring.size]


def point_keys(columns: Vector) -> Vector:
    """A number for each column, which equal columns share and others all but never do."""
    return np.sum(columns * np.sqrt(np.arange(len(columns)) + np.pi)[:, None], axis=0)


def _shifts(table: Vector) -> tuple[Vector, Vector]:
    """What each stream (a column) adds to all points alike, and what is left. NaN is a gap."""
    present = ~np.isnan(table)
    table = np.nan_to_num(table)
    table = table - (table.sum(axis=1) / np.maximum(present.sum(axis=1), 1))[:, None]
    shifts = (table * present).sum(axis=0) / present.sum(axis=0)
    return shifts, (table - shifts) * present


def _tilts(places: Vector, rest: Vector) -> Vector:
    """A row for each stream: its slope, less the mean slope.

    Streams that fall out of step from point to point give slopes that are only noise. How much
    lies off the planes shows this, and the slopes are shrunk to match.
    """
    none, unit = np.zeros((rest.shape[1], places.shape[1])), np.abs(rest).max()
    if len(rest) < 3 or unit == 0:
        return none
    planes, extents, directions = np.linalg.svd(places, full_matrices=False)
    rank = int((extents > 1e-6 * extents[0]).sum())
    planes, extents, directions = planes[:, :rank], extents[:rank], directions[:rank]
    on_planes = planes.T @ rest / unit
    off_planes = max(((rest / unit) ** 2).sum() - (on_planes**2).sum(), 0)
    rough = off_planes / max(len(rest) - 1 - rank, 1)
    if (smooth := (on_planes**2).sum() - rank * rough) <= 0:
        return none
    gains = extents / (extents**2 + rough / smooth * (extents @ extents))
    return np.asarray(unit * (directions.T * gains @ on_planes).T, dtype=float)
