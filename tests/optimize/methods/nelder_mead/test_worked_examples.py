"""Scripted outputs, and the points that must follow from them."""

import numpy as np
import pytest

from noisysimplex import Optimizer
from noisysimplex.optimize.methods.nelder_mead.rules import (
    StopRule,
    between_squares,
    next_sample_size,
)
from noisysimplex.optimize.methods.nelder_mead.sampling import Memory, Neighbourhood, Store
from noisysimplex.optimize.methods.nelder_mead.settings import VARIANTS, Settings
from noisysimplex.optimize.methods.nelder_mead.simplex import Point, Vertex
from noisysimplex.optimize.methods.registry import METHODS
from noisysimplex.optimize.problem.space import Space

PLANE = Space.checked([0, 0])
ABSOLUTE = Settings(units="absolute")
# The first simplex: (0, 0) scores 1, (1, 0) scores 2 and (0, 1) scores 3. So the centroid is
# (0.5, 0), and the worst vertex reflects to (1, -1).
FIRST = [1, 2, 3]


def asked(script, method="NM", noise_sd=None, **options):
    """Each (x, y, outputs) asked for after the first simplex, the last one unanswered."""
    optimizer = Optimizer([0, 0], method, step=1, noise_sd=noise_sd, confirm=0, options=options)
    requests = []
    for output in [*script, None]:
        trials = optimizer.ask()
        requests.append((*trials[0].x.round(12).tolist(), len(trials)))
        for trial in trials if output is not None else ():
            optimizer.tell(trial, output)
    assert requests[:3] == [(0, 0, 6), (1, 0, 6), (0, 1, 6)]
    return requests[3:]


def points(script, method="NM", **options):
    return [request[:2] for request in asked([*FIRST, *script], method, **options)]


def test_a_reflection_between_best_and_second_worst_is_kept():
    # (1, 0) is then the worst, and reflects through (0.5, -0.5).
    assert points([1.5]) == [(1, -1), (0, -1)]


@pytest.mark.parametrize(
    ("expansion", "acceptance", "following"),
    [
        (-1, "paper", (0.5, -2)),
        (-1, "fminsearch", (0.5, -2)),
        (0.5, "paper", (0.5, -2)),  # it beats the best vertex, but not the reflection
        (0.5, "fminsearch", (0, -1)),
        (1.5, "paper", (0, -1)),
    ],
)
def test_expansion(expansion, acceptance, following):
    assert points([0, expansion], acceptance=acceptance) == [(1, -1), (1.5, -2), following]


@pytest.mark.parametrize(
    ("acceptance", "following"), [("paper", (0.25, 0.5)), ("fminsearch", (0.5, 0))]
)
def test_outside_contraction_that_beats_the_worst_but_not_the_reflection(acceptance, following):
    assert points([2.5, 2.8], acceptance=acceptance) == [(1, -1), (0.75, -0.5), following]


def test_inside_contraction():
    assert points([4, 2.5]) == [(1, -1), (0.25, 0.5), (0.75, -0.5)]


def test_shrink_halves_the_edges_from_the_best_vertex():
    assert points([4, 5, 2, 3])[2:] == [(0.5, 0), (0, 0.5), (0.5, -0.5)]


def test_rs9_shrinks_by_a_tenth():
    assert points([4, 5, 2, 3], "RS9")[2:] == [(0.9, 0), (0, 0.9), (0.9, -0.9)]


@pytest.mark.parametrize(("method", "outputs"), [("RS9", 6), ("NMSM+RS9", 1)])
def test_resample_best_follows_the_shrink(method, outputs):
    assert asked([*FIRST, 4, 5, 2, 3], method, resample_best=True)[-1] == (0, 0, outputs)


def test_a_resampled_best_vertex_can_become_the_worst():
    # (0, 0) now scores 9, and reflects through (0.45, 0.45).
    assert points([4, 5, 2, 3, 9], "RS9", resample_best=True)[-1] == (0.9, 0.9)


@pytest.mark.parametrize(("method", "outputs"), [("NM", 6), ("NMSM", 1)])
def test_memory_spends_one_output_on_a_point_met_again(method, outputs):
    # In one variable: 0 scores 1 and 1 scores 2. The reflection, -1, and the contraction, 0.5,
    # both fail, and the shrink then returns to 0.5.
    optimizer, requests = Optimizer(0, method, step=1, confirm=0), []
    for output in [1, 2, 3, 3, 0]:
        trials = optimizer.ask()
        requests.append((trials[0].x[0], len(trials)))
        for trial in trials:
            optimizer.tell(trial, output)
    assert requests == [(0, 6), (1, 6), (-1, 6), (0.5, 6), (0.5, outputs)]


def drive(asking, *answers):
    """The requests of one estimate, and the point that it gives."""
    requests, told = [], None
    try:
        for answer in [*answers, None]:
            (x,), repeats = asking.send(told)
            requests.append((*x.round(12).tolist(), repeats))
            told = [answer] * repeats
    except StopIteration as end:
        return requests, end.value[1]
    pytest.fail(f"it asked for more: {requests}")


def stored(sampler, *entries):
    for x, mean in entries:
        point = Point(np.array(x), [mean] * 6)
        sampler.visited.add(point)
        if isinstance(sampler, Neighbourhood):
            sampler.nearby.add(point)
    return sampler


def test_memory_on_the_example_of_section_2_4():
    v1, v2, v3 = (1.00018, 2.50110), (1.00011, 2.50101), (1.00015, 2.60101)
    memory = stored(Memory(PLANE, ABSOLUTE), (v1, 1.0), (v2, 2.0), (v3, 3.0))
    requests, point = drive(memory.estimate(np.array([1.00018, 2.50101])), 9.0)
    assert requests == [(*v2, 1)]
    assert (point.count, point.mean) == (7, (6 * 2 + 9) / 7)


def test_memory_stores_a_point_just_outside_its_radius():
    memory = stored(Memory(PLANE, ABSOLUTE), ((0.0, 0.0), 1.0))
    assert drive(memory.estimate(np.array([0, 1.1e-4])), 5.0)[0] == [(0, 1.1e-4, 6)]
    requests, point = drive(memory.estimate(np.array([0, 1.2e-4])), 12.0)
    assert (requests, point.mean) == ([(0, 1.1e-4, 1)], 6.0)


@pytest.mark.parametrize(
    ("own", "winner", "mean"), [(5.0, (0.009, -0.009), 3.0), (-5.0, (0, 0), -3.0)]
)
def test_the_lowest_mean_in_the_neighbourhood_replaces_the_point(own, winner, mean):
    near, nearer, outside = ((0.009, -0.009), 2.0), ((0.001, 0.0), 4.0), ((0.011, 0.0), -9.0)
    sampler = stored(Neighbourhood(PLANE, ABSOLUTE), near, nearer, outside)
    requests, point = drive(sampler.estimate(np.zeros(2)), own, 9.0)
    assert requests == [(0, 0, 6), (*winner, 1)]
    assert (tuple(point.x), point.mean) == (winner, mean)


def test_a_point_without_neighbours_gets_no_further_output():
    assert drive(Neighbourhood(PLANE, ABSOLUTE).estimate(np.zeros(2)), 1.0)[0] == [(0, 0, 6)]


def test_axis_neighbours_are_sampled_unless_stored():
    settings = Settings(units="absolute", neighbours="axis")
    sampler = stored(Neighbourhood(PLANE, settings), ((0.01, 0.0), 3.0))
    requests, _ = drive(sampler.estimate(np.zeros(2)), 5.0, 4.0, 1.0, 2.0, 0.0)
    assert requests == [(0, 0, 6), (-0.01, 0, 6), (0, -0.01, 6), (0, 0.01, 6), (0, -0.01, 1)]


@pytest.mark.parametrize("d", [1, 2, 5])
def test_the_store_finds_what_a_full_scan_finds(d):
    rng = np.random.default_rng(d)
    cloud, store = rng.uniform(-1, 1, (600, d)), Store(np.full(d, 0.4))
    for x in cloud:
        store.add(Point(x, [0.0]))
    for x in rng.uniform(-1, 1, (30, d)):
        near = cloud[np.abs(cloud - x).max(axis=1) <= 0.4]
        assert sorted(tuple(p.x) for _, p in store.within(x)) == sorted(map(tuple, near))


@pytest.mark.parametrize(
    ("best", "edge", "stops"),
    [
        # The edges are 5 and 10 times `edge` long, and their sum is held to 1e-4 max(1, |best|).
        ((0.3, 0.4), 6.6e-6, True),
        ((0.3, 0.4), 6.7e-6, False),
        ((30.0, 40.0), 3.3e-4, True),
        ((30.0, 40.0), 3.4e-4, False),
    ],
)
def test_equation_5(best, edge, stops):
    corners = np.array(best) + edge * np.array([[0, 0], [3, 4], [-8, 6]])
    vertices = [Vertex(x, x, Point(x, [0.0])) for x in corners]
    assert StopRule(PLANE, ABSOLUTE, rs9=True).is_small(vertices) is stops


@pytest.mark.parametrize(("stop", "stops"), [("size", True), ("size_and_spread", False)])
def test_the_spread_of_means_keeps_a_small_simplex_going(stop, stops):
    corners = np.array([[0, 0], [1e-4, 0], [0, 1e-4]])
    vertices = [
        Vertex(x, x, Point(x, [mean])) for x, mean in zip(corners, (0, 0, 2e-4), strict=True)
    ]
    rule = StopRule(PLANE, Settings(units="absolute", stop=stop), rs9=False)
    assert rule.is_small(vertices)
    assert rule.means_differ(vertices) is not stops


def vertices_with(means, counts=(6, 6, 6)):
    return [Point(np.zeros(2), [mean] * n) for mean, n in zip(means, counts, strict=True)]


def test_s_squared_weighs_each_vertex_by_its_outputs():
    # The grand mean is (2 + 4 + 18) / 6 = 4.
    assert between_squares(vertices_with((2.0, 2.0, 6.0), (1, 2, 3))) == 4 + 8 + 12


@pytest.mark.parametrize(
    ("gap", "sd", "m", "following"),
    [
        # S² = 12 gap², and χ² with 2 degrees of freedom has its upper 5% at 5.991.
        (0.999, 1, 6, 7),
        (1.000, 1, 6, 6),
        (1.998, 2, 6, 7),
        (0.5, 1, 2, 3),  # floor(1.25 m) alone would never grow
        (0.5, 1, 10, 12),
    ],
)
def test_equation_6(gap, sd, m, following):
    assert next_sample_size(m, vertices_with((-gap, 0.0, gap)), sd, Settings()) == following


@pytest.mark.parametrize(("noise_sd", "outputs"), [(1, 7), (0.1, 6)])
def test_the_sample_size_grows_after_an_iteration(noise_sd, outputs):
    assert asked([*FIRST, 1.5], "ANRS9", noise_sd)[1] == (0, -1, outputs)


def test_the_switches_follow_from_the_names():
    assert len(VARIANTS) == len(set(VARIANTS.values())) == len(METHODS) - 1 == 11
    for name, switches in VARIANTS.items():
        assert switches == ("RS9" in name, "SM" in name, "SMN" in name, name.startswith("AN"))
