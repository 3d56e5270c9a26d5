"""The settings for the paper's open readings, on scripted outputs that were worked by hand."""

from math import inf

import numpy as np
import pytest

from noisysimplex import minimize
from noisysimplex.optimize.methods.nelder_mead.rules import next_sample_size
from noisysimplex.optimize.methods.nelder_mead.search import SimplexSearch
from noisysimplex.optimize.methods.nelder_mead.settings import VARIANTS, Settings
from noisysimplex.optimize.methods.nelder_mead.simplex import Point
from noisysimplex.optimize.methods.protocol import Setup, Status
from noisysimplex.optimize.methods.registry import options_for
from noisysimplex.optimize.problem.space import Space

# (0, 0) scores 1, (1, 0) scores 2 and (0, 1) scores 3, so the first reflection is (1, -1).
FIRST = [1, 2, 3]


def scripted(method, script, start=(0, 0), noise_sd=1.0, **options):
    """The search, and each (*x, outputs) that it asks for: the last is unanswered, or a status."""
    setup = Setup(Space.checked(start, 1), 10**6, noise_sd, False, np.random.default_rng(0))
    search = SimplexSearch(setup, VARIANTS[method], Settings.checked(options))
    asking, told, requests = search.run(), None, []
    try:
        for output in [*script, None]:
            (x,), count = asking.send(told)
            requests.append((*x.round(12).tolist(), count))
            told = [output] * count
    except StopIteration as end:
        requests.append(end.value)
    return search, requests


def after_the_first_simplex(method, script, **options):
    return scripted(method, [*FIRST, *script], **options)[1][3:]


@pytest.mark.parametrize("method", ["ANRS9", "ANSM"])
def test_top_up_brings_each_vertex_to_the_new_m_and_orders_them_again(method):
    # The means 1, 1.5 and 2 give S² = 3, so m grows to 7. An output of 15 lifts the mean of
    # (0, 0) to 3. It is then the worst, and reflects through (1, -0.5).
    found = after_the_first_simplex(method, [1.5, 15, 1.5, 2], top_up=True)
    assert found == [(1, -1, 6), (0, 0, 1), (1, -1, 1), (1, 0, 1), (2, -1, 7)]


def test_nothing_is_topped_up_while_m_stays():
    found = after_the_first_simplex("ANRS9", [1.5], top_up=True, noise_sd=0.1)
    assert found == [(1, -1, 6), (0, -1, 6)]


def test_a_vertex_that_has_m_outputs_already_is_not_topped_up():
    # The revisits give each vertex 7 outputs, so only the reflection lacks one.
    found = after_the_first_simplex("ANSM", [*FIRST, 1.5, 1.5], top_up=True, revisit="all")
    assert found[3:] == [(1, -1, 6), (1, -1, 1), (0, 0, 1)]


def test_topped_up_outputs_join_the_mean_and_the_squares():
    point = Point(np.zeros(1), [1.0, 2.0, 6.0])
    point.extend([4.0, 12.0])
    assert (point.count, point.mean, point.squares) == pytest.approx((5, 5, 16 + 9 + 1 + 1 + 49))
    point.extend([inf, 0.0])
    assert (point.count, point.mean) == (7, inf)


@pytest.mark.parametrize(("weights", "following"), [("own", 25), ("current", 20)])
def test_the_weights_of_s_squared(weights, following):
    # The means are 0, 0 and 1.5. With their own counts, 10, 10 and 5, the grand mean is 0.3 and
    # S² = 9. With m = 20 it is 20 (0.25 + 0.25 + 1) = 30. The limit is 2 x 5.991.
    points = [Point(np.zeros(2), [mean] * n) for mean, n in [(0.0, 10), (0.0, 10), (1.5, 5)]]
    assert next_sample_size(20, points, 1.0, Settings(adaptive_weights=weights)) == following


@pytest.mark.parametrize(("gap", "following"), [(0.999, 7), (1.0, 6)])
def test_current_weights_at_the_limit_of_the_test(gap, following):
    points = [Point(np.zeros(2), [mean] * n) for mean, n in [(-gap, 1), (0.0, 9), (gap, 50)]]
    assert next_sample_size(6, points, 1.0, Settings(adaptive_weights="current")) == following


@pytest.mark.parametrize(
    ("method", "outputs", "reflection"),
    [
        # Six fresh outputs of 9 replace the mean of (0, 0), which becomes the worst.
        ("RS9", 6, (1, 1)),
        # One more lifts it to 15 / 7 only, so (0, 1) stays the worst.
        ("NMSM", 1, (1, -1)),
        ("NMSMN+RS9", 1, (1, -1)),
    ],
)
def test_revisit_all_begins_an_iteration_at_every_vertex(method, outputs, reflection):
    found = after_the_first_simplex(method, [9, 2, 3], revisit="all")
    assert found == [(0, 0, outputs), (1, 0, outputs), (0, 1, outputs), (*reflection, 6)]


def test_revisit_all_leaves_plain_nm_alone():
    assert after_the_first_simplex("NM", [], revisit="all") == [(1, -1, 6)]


@pytest.mark.parametrize(("snap", "lands"), [(True, 1.0), (False, 0.9)])
def test_without_snap_a_point_shares_outputs_and_stays_where_it_is(snap, lands):
    # 0 scores 1 and 1 scores 2. The reflection, -1, and the contraction, 0.5, fail. The shrink
    # goes to 0.9, within the radius of the stored 1, and an output of -12 makes their mean 0.
    search, found = scripted("NMSM+RS9", [1, 2, 3, 3, -12], [0], snap=snap, memory_radius=0.15)
    assert found[4] == (lands, 1)
    x, estimate = search.best()
    assert (x.tolist(), estimate) == ([lands], 0)


def test_the_neighbourhood_still_replaces_a_point_without_snap():
    # The contraction, 0.5, is new. The stored 0 beside it has the lower mean, and replaces it.
    options = {"snap": False, "neighbourhood_radius": 0.6}
    search, found = scripted("NMSMN", [1, 2, 3, 5, 1], [0], **options)
    assert found[3:] == [(0.5, 6), (0, 1), Status.CONVERGED]
    assert [vertex.position[0] for vertex in search.vertices] == [0, 0]


def test_max_points_counts_evaluations_whatever_their_outputs():
    search, found = scripted("NMSM", [*FIRST, *FIRST, 0, 0], max_points=7, revisit="all")
    assert found[5:] == [(0, 1, 1), (1, -1, 6), Status.ITERATIONS]
    assert search.best()[0].tolist() == [1, -1]


@pytest.mark.parametrize("points", [1, 2, 50])
def test_max_points_in_a_whole_search(points):
    options = {"max_points": points, "stop": "size_and_spread"}
    result = minimize(lambda x, rng: rng.normal(), [0, 0], "NM", seed=1, confirm=0, options=options)
    assert (result.nfev, result.status) == (6 * points, Status.ITERATIONS)


@pytest.mark.parametrize(
    ("options", "following"),
    [
        ({"stop": "size_and_spread"}, Status.CONVERGED),
        ({"rs9_stop": "size_and_spread"}, (1, -1, 6)),
        ({"rs9_stop": "size_and_spread", "spread_tolerance": 2}, Status.CONVERGED),
    ],
)
def test_rs9_tests_the_spread_only_by_its_own_setting(options, following):
    assert after_the_first_simplex("RS9", [], tolerance=2, **options) == [following]


def test_a_shrink_that_snaps_back_for_ever_is_counted_as_a_loop():
    # The first iteration meets -1 and 0.5. Each later one adds an output to those and to 1.
    def loop_evaluations(iterations, **options):
        script = [1, 2, *[3, 3, 2] * iterations]
        return scripted("NMSM+RS9", script, [0], memory_radius=0.15, **options)[0].loop_evaluations

    assert [loop_evaluations(50), loop_evaluations(51), loop_evaluations(80)] == [0, 50 * 3, 79 * 3]
    assert loop_evaluations(80, snap=False) == 0


def test_a_small_simplex_that_only_its_means_keep_going_is_counted_as_a_loop():
    # Each iteration fails twice and shrinks. After the third, the edge is 0.125.
    script = [1, 2, *[3, 3, 2] * 60]
    search, _ = scripted("NM", script, [0], tolerance=0.2, stop="size_and_spread")
    assert search.loop_evaluations == 58 * 3 * 6


def test_a_search_that_grows_from_a_small_simplex_is_in_no_loop():
    options = {"tolerance": 2, "stop": "size_and_spread"}
    search, _ = scripted("NM", [-float(k) for k in range(200)], [0], **options)
    assert (search.iterations, search.loop_evaluations) == (99, 0)


@pytest.mark.parametrize(
    ("setting", "value", "methods"),
    [
        ("top_up", True, {"ANRS9", "ANSM"}),
        ("adaptive_weights", "current", {"ANRS9", "ANSM"}),
        ("revisit", "all", {"RS9", "ANRS9", "NMSM", "ANSM"}),
        ("snap", False, {"NMSM", "ANSM"}),
        ("rs9_stop", "size_and_spread", {"RS9", "ANRS9"}),
        ("max_points", 9, {"NM", "RS9", "ANRS9", "NMSM", "ANSM"}),
    ],
)
def test_a_setting_belongs_to_the_methods_that_it_can_change(setting, value, methods):
    for method in ("NM", "RS9", "ANRS9", "NMSM", "ANSM"):
        assert setting not in options_for(method, {})
        assert (setting in options_for(method, {setting: value})) == (method in methods)
