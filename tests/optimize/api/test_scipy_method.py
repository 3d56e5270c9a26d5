import numpy as np
import pytest
from scipy import optimize

from noisysimplex import scipy_method


def shifted(x, centre):
    return float(np.sum((x - centre) ** 2))


def by_scipy(**arguments):
    options = {"budget": 1500, "seed": 1} | arguments.pop("options", {})
    return optimize.minimize(
        shifted, [3, 3], args=([1, -2],), method=scipy_method, options=options, **arguments
    )


@pytest.mark.parametrize("bounds", [[(None, None), (0, 5)], optimize.Bounds([-9, 0], [9, 5])])
@pytest.mark.parametrize("method", ["auto", "nmsm+rs9"])
def test_scipy_passes_args_and_bounds(method, bounds):
    assert by_scipy(bounds=bounds, options={"method": method}).x == pytest.approx([1, 0], abs=0.1)


def test_both_of_scipys_callbacks():
    points, results = [], []

    def modern(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 3:
            raise StopIteration

    by_scipy(callback=lambda xk: points.append(xk))
    assert by_scipy(callback=modern).nfev == results[-1].nfev
    np.testing.assert_array_equal([result.x for result in results], points[:3])


def test_scipy_refuses_what_cannot_be_honoured():
    with pytest.raises(ValueError, match="constraints"):
        by_scipy(constraints={"type": "ineq", "fun": sum}, options={"method": "NM"})


@pytest.mark.parametrize(
    ("option", "said"),
    [({"bugdet": 5}, "did you mean 'budget'"), ({"gtol": 1e-5}, "gtol"), ({"workers": map}, "map")],
)
def test_options_that_do_not_apply_are_ignored_with_a_warning(option, said):
    options = {"method": "NM", "maxfun": 60, "seed": 1}
    with pytest.warns(optimize.OptimizeWarning, match=said) as caught:
        result = by_scipy(options=options | option)
    assert result.fun == by_scipy(options=options).fun and result.nfev <= 60
    assert caught[0].filename == __file__


@pytest.mark.parametrize("method", ["auto", "NM"])
def test_the_options_of_scipys_nelder_mead(method):
    unset = dict.fromkeys(["maxfev", "initial_simplex", "xatol", "disp", "seed"])
    result = by_scipy(options=unset | {"method": method, "maxiter": 4, "return_all": True})
    assert (result.nit, result.status.name, len(result.allvecs)) == (4, "ITERATIONS", 5)
    np.testing.assert_array_equal([result.allvecs[0], result.allvecs[-1]], [[3, 3], result.x])
    rough, fine = (
        by_scipy(options={"method": method, "xatol": tol, "fatol": tol, "maxiter": np.inf})
        for tol in (0.1, 1e-3)
    )
    assert rough.status == fine.status == 0 and rough.nfev < fine.nfev
    assert fine.x == pytest.approx([1, -2], abs=1e-3)


@pytest.mark.parametrize("adaptive", [False, True])
def test_nm_stops_where_scipys_does(adaptive):
    start = np.array([1.0, 2.0, 3.0])
    simplex = np.vstack([start, start + np.diag([0.5, 1, 2])])
    options = {"xatol": 0.01, "fatol": 1e-3, "initial_simplex": simplex, "adaptive": adaptive}
    theirs = optimize.minimize(optimize.rosen, start, method="Nelder-Mead", options=options)
    options |= {"method": "NM", "samples": 1, "confirm": 0, "acceptance": "fminsearch"}
    ours = optimize.minimize(optimize.rosen, start, method=scipy_method, options=options)
    assert ours.nfev == theirs.nfev and ours.x == pytest.approx(theirs.x)


@pytest.mark.parametrize("method", ["auto", "NM"])
def test_basinhopping_whose_starts_leave_the_bounds(method):
    options = {"method": method, "budget": 100, "seed": 1}
    local = {"method": scipy_method, "args": (2,), "bounds": [(0, 1)], "options": options}
    with pytest.warns(optimize.OptimizeWarning, match="bounds"):
        result = optimize.basinhopping(shifted, [0.5], 3, stepsize=5, minimizer_kwargs=local, rng=1)
    assert result.x == pytest.approx([1], abs=0.01)
