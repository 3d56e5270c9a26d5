"""The simplex search, in the order of the paper's flow chart (its Figure 2)."""

from math import hypot, nan
from operator import attrgetter

import numpy as np

from noisysimplex.optimize.search import Asking, Setup, Status
from noisysimplex.optimize.simplex import geometry
from noisysimplex.optimize.simplex.adaptive import next_sample_size
from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.simplex.sampling import sampler_for
from noisysimplex.optimize.simplex.settings import Settings
from noisysimplex.optimize.simplex.stopping import StopRule
from noisysimplex.optimize.simplex.variants import Switches
from noisysimplex.optimize.simplex.vertex import Vertex
from noisysimplex.optimize.space import Vector

FARTHEST = 1e100  # past this, the next moves would overflow
_by_mean = attrgetter("point.mean")


class SimplexSearch:
    def __init__(self, setup: Setup, switches: Switches, settings: Settings) -> None:
        self.space, self.budget, self.noise_sd = setup.space, setup.budget, setup.noise_sd
        self.switches, self.settings = switches, settings
        self.sampler = sampler_for(switches, self.space, settings)
        self.sampler.samples = max(1, min(settings.samples, setup.budget))
        rule = StopRule(self.space, settings)
        self.converged = rule.edges_are_short if switches.rs9 else rule.box_is_small
        self.vertices: list[Vertex] = []
        self.iterations = 0
        self.diverged = False
        self.is_plain = not (switches.memory or self.space.restricted)

    def best(self) -> tuple[Vector, float]:
        if not self.vertices:
            return self.space.start, nan
        point = min(self.vertices, key=_by_mean).point
        return point.x, point.mean

    def run(self) -> Asking[Status]:
        start: Vertex | None = yield from self.vertex_at(self.space.start)
        while start is not None:
            yield from self.build_simplex(start)
            while not self.converged(self.vertices):
                if self.iterations == self.settings.max_iterations:
                    return Status.ITERATIONS
                yield from self.iterate()
                if self.diverged:
                    return Status.DIVERGED
            start = yield from self.better_integer_neighbour()
        return Status.CONVERGED

    def vertex_at(self, position: Vector) -> Asking[Vertex]:
        if self.is_plain:  # the common case, kept short
            return Vertex(position, Point(position, (yield (position,), self.sampler.samples)))
        if not self.space.restricted:
            point = yield from self.sampler.estimate(position)
            return Vertex(point.x, point)
        point = yield from self.sampler.estimate(geometry.feasible_image(self.space, position))
        return Vertex(geometry.position_of(self.space, position, point.x), point)

    def build_simplex(self, start: Vertex) -> Asking[None]:
        self.vertices = [start]
        for position in geometry.first_positions(self.space, start.position)[1:]:
            self.vertices.append((yield from self.vertex_at(position)))
        self.vertices.sort(key=_by_mean)

    def iterate(self) -> Asking[None]:
        vertices, settings = self.vertices, self.settings
        worst = vertices[-1].position
        centroid = _centroid(vertices[:-1])
        reflected = yield from self.vertex_at(_along(centroid, worst, settings.reflection))
        if reflected.point.mean < vertices[0].point.mean:
            yield from self.expand(centroid, reflected)
        elif reflected.point.mean < vertices[-2].point.mean:
            vertices[-1] = reflected
        elif not (yield from self.contract(centroid, reflected)):
            yield from self.shrink()
        vertices.sort(key=_by_mean)
        # While memory knows every point, m could grow for ever. Past the budget it changes nothing.
        if self.switches.adaptive and self.sampler.samples <= self.budget:
            points = [vertex.point for vertex in vertices]
            self.sampler.samples = next_sample_size(
                self.sampler.samples, points, self.noise_sd, settings
            )
        self.iterations += 1

    def expand(self, centroid: Vector, reflected: Vertex) -> Asking[None]:
        vertices, settings = self.vertices, self.settings
        reach = settings.reflection * settings.expansion
        position = _along(centroid, vertices[-1].position, reach)
        vertices[-1] = reflected  # it is on hand if the budget ends here
        self.diverged = hypot(*position.tolist()) > FARTHEST
        if not self.diverged:
            expanded = yield from self.vertex_at(position)
            rival = vertices[0] if settings.acceptance == "paper" else reflected
            if expanded.point.mean < rival.point.mean:
                vertices[-1] = expanded

    def contract(self, centroid: Vector, reflected: Vertex) -> Asking[bool]:
        settings, worst = self.settings, self.vertices[-1]
        outside = reflected.point.mean < worst.point.mean
        reach = settings.contraction * (settings.reflection if outside else -1.0)
        contracted = yield from self.vertex_at(_along(centroid, worst.position, reach))
        if outside and settings.acceptance == "fminsearch":
            accepted = contracted.point.mean <= reflected.point.mean
        else:
            accepted = contracted.point.mean < worst.point.mean
        if accepted:
            self.vertices[-1] = contracted
        return accepted

    def shrink(self) -> Asking[None]:
        """Equation 4."""
        vertices, settings = self.vertices, self.settings
        factor = settings.rs9_shrink if self.switches.rs9 else settings.shrink
        best = vertices[0].position
        for i in range(1, len(vertices)):
            vertices[i] = yield from self.vertex_at(best + factor * (vertices[i].position - best))
        if self.switches.rs9 and settings.resample_best:
            vertices[0] = yield from self.vertex_at(best)

    def better_integer_neighbour(self) -> Asking[Vertex | None]:
        """Rounding makes flat steps on which a simplex collapses, so look one unit further."""
        best, space = self.vertices[0].point, self.space
        for unit in np.eye(space.dimension)[space.integer]:
            for x in (best.x + unit, best.x - unit):
                if np.array_equal(x, space.nearest(x)):
                    neighbour = yield from self.vertex_at(x)
                    if neighbour.point.mean < best.mean:
                        return neighbour
        return None


def _centroid(vertices: list[Vertex]) -> Vector:
    if len(vertices) == 2:
        return (vertices[0].position + vertices[1].position) / 2.0
    # Joining bytes is several times quicker than building an array from a list of rows.
    rows = np.frombuffer(b"".join([vertex.position.tobytes() for vertex in vertices]))
    return np.add.reduce(rows.reshape(len(vertices), -1)) / float(len(vertices))


def _along(centroid: Vector, worst: Vector, reach: float) -> Vector:
    """The point `reach` times as far beyond the centroid as the worst vertex is before it."""
    if reach == 1.0:
        return centroid + centroid - worst  # the same bits, with one multiplication less
    return (1.0 + reach) * centroid - reach * worst
