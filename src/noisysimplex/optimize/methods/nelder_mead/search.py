"""The simplex search, in the order of the paper's flow chart (its Figure 2)."""

from bisect import insort
from math import hypot, nan
from operator import attrgetter

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.methods.nelder_mead import rules, simplex
from noisysimplex.optimize.methods.nelder_mead.rules import Loops, Rule, SampleSize, StopRule
from noisysimplex.optimize.methods.nelder_mead.sampling import sampler_for
from noisysimplex.optimize.methods.nelder_mead.settings import Settings, Switches
from noisysimplex.optimize.methods.nelder_mead.simplex import Moves, Point, Vertex
from noisysimplex.optimize.methods.protocol import Asking, Setup, Status

FARTHEST = 1e100  # past this, the next moves would overflow
_by_mean = attrgetter("point.mean")


class SimplexSearch:
    """A `sample_size` rule replaces Equation 6, and a `stop_rule` the test of convergence."""

    def __init__(
        self,
        setup: Setup,
        switches: Switches,
        settings: Settings,
        sample_size: Rule | None = None,
        stop_rule: Rule | None = None,
    ) -> None:
        self.space, self.budget, self.noise_sd = setup.space, setup.budget, setup.noise_sd
        self.switches, self.settings = switches, settings
        self.sampler = sampler_for(switches, self.space, settings)
        self.sampler.samples = max(1, min(settings.samples, setup.budget))
        pooled = switches.adaptive and self.noise_sd is None
        self.sampler.keep_squares = bool(pooled or sample_size or stop_rule)
        built_in = rules.equation_6(settings) if switches.adaptive else None
        self.sample_size = sample_size or built_in
        shrink = settings.rs9_shrink if switches.rs9 else settings.shrink
        self.moves = Moves(self.space.dimension, settings, shrink)
        self.stop_rule, self.loops = StopRule(self.space, settings, switches.rs9), Loops()
        if stop_rule is not None:
            self.stop_rule.replace(lambda at: stop_rule(self.iterations, at, self.noise_sd))
        self.vertices: list[Vertex] = []
        self.iterations = 0
        self.diverged = self.is_small = False
        self.is_plain = not (switches.memory or self.space.restricted)
        self.revisits = settings.revisit == "all" and (switches.memory or switches.rs9)
        self.can_loop = switches.memory or settings.tests_spread(switches.rs9)

    @property
    def loop_evaluations(self) -> int:
        return self.loops.evaluations

    def best(self) -> tuple[Vector, float]:
        if not self.vertices:
            return self.space.start, nan
        vertex = min(self.vertices, key=_by_mean)
        return vertex.x, vertex.point.mean

    def run(self) -> Asking[Status]:
        limit = self.settings.max_points
        return self.search() if limit is None else rules.within_points(limit, self.search())

    def search(self) -> Asking[Status]:
        start: Vertex | None = yield from self.vertex_at(self.space.start)
        while start is not None:
            yield from self.build_simplex(start)
            while not self.has_converged():
                if self.iterations == self.settings.max_iterations:
                    return Status.ITERATIONS
                yield from self.iterate()
                if self.diverged:
                    return Status.DIVERGED
            start = yield from self.better_integer_neighbour()
        return Status.CONVERGED

    def has_converged(self) -> bool:
        rule, vertices = self.stop_rule, self.vertices
        if not self.can_loop:
            return rule.is_small(vertices)
        means_differ = rule.means_differ(vertices)
        # While the means keep it going, a small simplex counts as small until it expands.
        self.is_small = (means_differ and self.is_small) or rule.is_small(vertices)
        idle = self.sampler.only_snapped() or self.is_small
        self.loops.note(idle and self.iterations > 0, self.sampler.spent)
        return self.is_small and not means_differ

    def vertex_at(self, position: Vector) -> Asking[Vertex]:
        sampler = self.sampler
        if self.is_plain:  # the common case, kept short
            outputs = yield (position,), sampler.samples
            sampler.spent += sampler.samples
            return Vertex(position, position, Point(position, outputs))
        if not self.space.restricted:
            x, point = yield from sampler.estimate(position)
            return Vertex(x, x, point)
        x, point = yield from sampler.estimate(simplex.feasible_image(self.space, position))
        return Vertex(simplex.position_of(self.space, position, x), x, point)

    def build_simplex(self, start: Vertex) -> Asking[None]:
        self.vertices, self.is_small = [start], False
        for position in simplex.first_positions(self.space, start.position)[1:]:
            self.vertices.append((yield from self.vertex_at(position)))
        self.vertices.sort(key=_by_mean)

    def iterate(self) -> Asking[None]:
        if self.revisits:
            yield from self.revisit_vertices()
        vertices, moves = self.vertices, self.moves
        centroid = moves.centroid(vertices)
        reflected = yield from self.vertex_at(moves.reflect(centroid, vertices[-1].position))
        if reflected.point.mean < vertices[0].point.mean:
            yield from self.expand(centroid, reflected)
        elif reflected.point.mean < vertices[-2].point.mean:
            vertices[-1] = reflected
        elif not (yield from self.contract(centroid, reflected)):
            yield from self.shrink()
        if self.switches.memory:  # a trial point may have added to any vertex's evaluations
            vertices.sort(key=_by_mean)
        else:
            insort(vertices, vertices.pop(), key=_by_mean)
        if self.sample_size is not None:
            yield from self.adapt_sample_size(self.sample_size)
        self.iterations += 1

    def revisit_vertices(self) -> Asking[None]:
        """Evaluate every vertex again, since Figure 4 loops over them as over the trial points."""
        for vertex in self.vertices:
            vertex.point = yield from self.sampler.revisit(vertex.x, vertex.point)
        self.vertices.sort(key=_by_mean)

    def expand(self, centroid: Vector, reflected: Vertex) -> Asking[None]:
        vertices = self.vertices
        position = self.moves.expand(centroid, vertices[-1].position)
        vertices[-1] = reflected  # it is on hand if the budget ends here
        self.diverged = hypot(*position.tolist()) > FARTHEST
        if not self.diverged:
            expanded = yield from self.vertex_at(position)
            rival = vertices[0] if self.settings.acceptance == "paper" else reflected
            if expanded.point.mean < rival.point.mean:
                vertices[-1], self.is_small = expanded, False

    def contract(self, centroid: Vector, reflected: Vertex) -> Asking[bool]:
        worst = self.vertices[-1]
        outside = reflected.point.mean < worst.point.mean
        move = self.moves.contract_outside if outside else self.moves.contract_inside
        contracted = yield from self.vertex_at(move(centroid, worst.position))
        if outside and self.settings.acceptance == "fminsearch":
            accepted = contracted.point.mean <= reflected.point.mean
        else:
            accepted = contracted.point.mean < worst.point.mean
        if accepted:
            self.vertices[-1] = contracted
        return accepted

    def shrink(self) -> Asking[None]:
        vertices = self.vertices
        best = vertices[0].position
        for i in range(1, len(vertices)):
            vertices[i] = yield from self.vertex_at(self.moves.shrink(best, vertices[i].position))
        if self.switches.rs9 and self.settings.resample_best:
            vertices[0] = yield from self.vertex_at(best)
        vertices.sort(key=_by_mean)

    def adapt_sample_size(self, rule: SampleSize) -> Asking[None]:
        sampler, before = self.sampler, self.sampler.samples
        # While memory knows every point, m could grow for ever. Past the budget it changes nothing.
        if before > self.budget:
            return
        sampler.samples = rule(before, self.vertices, self.noise_sd)
        if self.settings.top_up and sampler.samples > before:
            for vertex in self.vertices:
                yield from sampler.top_up(vertex.x, vertex.point)
            self.vertices.sort(key=_by_mean)

    def better_integer_neighbour(self) -> Asking[Vertex | None]:
        """A better point one unit away, if any. A simplex can collapse where rounding is flat."""
        best, space = self.vertices[0], self.space
        for unit in np.eye(space.dimension)[space.integer]:
            for x in (best.x + unit, best.x - unit):
                if np.array_equal(x, space.nearest(x)):
                    neighbour = yield from self.vertex_at(x)
                    if neighbour.point.mean < best.point.mean:
                        return neighbour
        return None
