import inspect
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import OptimizeResult
from searches import distance_to, same

import noisysimplex
from noisysimplex import Optimizer, minimize, select
from noisysimplex.optimize.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"bounds": [(3, 1)]}, "bounds"),
        ({"bounds": [(0, 3), (0, 3)]}, "bounds"),
        ({"bounds": [(0, math.nan)]}, "bounds"),
        ({"x0": [math.nan]}, "x0"),
        ({"x0": []}, "x0"),
        ({"x0": "two"}, "x0"),
        ({"bounds": [(3, 4)]}, "x0"),
        ({"method": "NMSMM"}, "method 'NMSMM'; did you mean 'NMSM'"),
        ({"options": {"smaples": 3}}, "option 'smaples'; did you mean 'samples'"),
        ({"options": {"shrink": 1}}, "shrink"),
        ({"budget": 0}, "budget"),
        ({"budget": 2.5}, "budget"),
        ({"confirm": 10**6}, "confirm"),
        ({"step": 0}, "step"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"workers": "dask"}, "workers"),
        ({"max_time": 0}, "max_time"),
        ({"noise_sd": -1}, "noise_sd"),
        ({"integrality": [True], "bounds": [(1.2, 1.8)], "x0": 1.5}, "integrality"),
    ],
)
def test_a_bad_argument_is_named_before_any_call(arguments, named):
    f = distance_to(0)
    for method in METHODS:
        with pytest.raises(ValueError, match=named):
            minimize(f, **{"x0": [2], "method": method} | arguments)
    assert not f.points


def test_forms_of_the_start(method):
    whole = np.array([0, 0])
    first, *others = (
        minimize(distance_to(1, 2), x0, method, 1500, seed=1) for x0 in (whole, [0, 0], (0.0, 0.0))
    )
    assert first.x == pytest.approx([1, 2], abs=0.03)
    assert whole.tolist() == [0, 0] and isinstance(first, OptimizeResult)
    for other in others:
        same(first, other)


def test_progress_is_shown_only_on_request(capsys):
    minimize(lambda x: x @ x, [2], "NM", 100)
    assert capsys.readouterr() == ("", "")
    result = minimize(lambda x: x @ x, [2], "NM", 100, progress=True)
    assert f"{result.nfev}/100" in capsys.readouterr().err


def test_the_optimizer_needs_nothing_of_the_study():
    script = (
        "import sys, noisysimplex; noisysimplex.minimize(lambda x: x @ x, [1], budget=50);"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pandas", "snakemake", "noisysimplex.study", "noisysimplex.problems"} & set(loaded)
    public = "Choice Integer Optimizer Real analyze minimize scipy_method select"
    assert noisysimplex.__all__ == public.split()


@pytest.mark.parametrize("face", [Optimizer, select])
def test_shared_arguments_have_the_defaults_of_minimize(face):
    full, own = (inspect.signature(function).parameters for function in (minimize, face))
    shared = own.keys() - {"candidates"}
    assert {name: own[name].default for name in shared} == {n: full[n].default for n in shared}
