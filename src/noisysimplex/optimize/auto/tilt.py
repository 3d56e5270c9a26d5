"""What further common streams do to the mean: mostly they shift it and tilt it.

A few points measure the tilt. Added to the values stored from fewer streams, it brings them up to
date at no cost in outputs.
"""

from dataclasses import dataclass

import numpy as np

from noisysimplex.optimize.auto.region import RESOLUTION, Region
from noisysimplex.optimize.space import Vector

LEAST_EXTENT = 1e-6  # of the longest; the points span no direction in which they spread less


@dataclass(frozen=True)
class Tilt:
    """A plane in the region's coordinates, whose mean over the measuring points is 0."""

    region: Region
    middle: Vector
    slope: Vector

    def __call__(self, points: Vector) -> Vector:
        return (self.region.coordinates(points).T - self.middle) @ self.slope


def interaction(table: Vector) -> Vector:
    """A table of points by streams, without the means of its rows and columns."""
    centred = table - table.mean(axis=0)
    return centred - centred.mean(axis=1, keepdims=True)


def tilt_since(earlier: int, region: Region, points: Vector, table: Vector) -> Tilt | None:
    """From the mean of the `earlier` streams to that of all, as far as streams act as planes.

    Streams that fall out of step from point to point give a tilt that is only noise. How much of
    the interaction lies off the planes shows this, and the tilt is shrunk to match.
    """
    count, repeats = table.shape
    if count < 3 or not 0 < earlier < repeats:
        return None
    noise = interaction(table)
    if (unit := np.abs(noise).max()) <= RESOLUTION * np.abs(table).max():
        return None
    noise /= unit
    z = region.coordinates(points).T
    planes, extents, directions = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
    rank = int((extents > LEAST_EXTENT * extents[0]).sum())
    if not 0 < rank < count - 1:
        return None
    planes, extents, directions = planes[:, :rank], extents[:rank], directions[:rank]
    on_planes = ((planes.T @ noise) ** 2).sum()
    rough = max((noise**2).sum() - on_planes, 0) / (count - 1 - rank)
    smooth = (on_planes - rank * rough) / (extents @ extents)
    if smooth <= 0:
        return None
    change = -unit * noise[:, :earlier].mean(axis=1)
    slope = (change @ planes * extents / (extents**2 + rough / smooth)) @ directions
    return Tilt(region, z.mean(axis=0), slope)
