import copy
from functools import partial

import numpy as np
import pytest
from scipy import optimize
from searches import Counted, bowl, never, same

from noisysimplex import Optimizer, minimize, scipy_method
from noisysimplex.optimize.methods import Settings, options_for
from noisysimplex.optimize.methods.nelder_mead.rules import next_sample_size

SEARCH = {"x0": [3.0, -2.0], "budget": 600, "seed": 1}


def one_more(samples, vertices, noise_sd, by=1):
    return samples + by


def after_five(iterations, vertices, noise_sd):
    return iterations >= 5


@pytest.mark.parametrize("noise_sd", [None, 1.0])
@pytest.mark.parametrize(
    ("base", "adaptive"), [("RS9", "ANRS9"), ("ANRS9", "ANRS9"), ("NMSMN", "ANSMN")]
)
def test_equation_6_as_a_users_rule_gives_the_papers_method(base, adaptive, noise_sd):
    options = {"sample_size": partial(next_sample_size, settings=Settings())}
    own = minimize(bowl, method=base, options=options, noise_sd=noise_sd, **SEARCH)
    same(own, minimize(bowl, method=adaptive, noise_sd=noise_sd, **SEARCH))


def test_the_rule_sets_the_evaluations_of_each_new_point():
    sizes, asked = iter([2, 9.0, np.int64(1), 1]), []
    options = {"sample_size": lambda *_: next(sizes), "max_iterations": 4}

    def falling(x, rng, n):  # every iteration reflects and then expands
        asked.append(n)
        return np.full(n, -x[0])

    minimize(falling, [0.0], "NM", confirm=0, vectorized=True, options=options)
    assert asked == [6, 6, 6, 6, 2, 2, 9, 9, 1, 1]


@pytest.mark.parametrize("option", ["sample_size", "stop_rule"])
def test_a_rule_sees_each_vertexs_own_evaluations_best_first(option):
    shown = []

    def rule(number, vertices, noise_sd):
        shown.append((vertices, noise_sd))
        return 6 if option == "sample_size" else False

    options = {option: rule, "max_iterations": 8, "revisit": "all"}
    result = minimize(bowl, method="NMSM", noise_sd=2, confirm=0, options=options, **SEARCH)
    (vertices, noise_sd), history = shown[-1], result.history
    assert noise_sd == 2 and [v.mean for v in vertices] == sorted(v.mean for v in vertices)
    for vertex in vertices:
        y = history["y"][(history["x0"] == vertex.x[0]) & (history["x1"] == vertex.x[1])]
        expected = y.size, y.mean(), y.var(ddof=1)
        assert (vertex.count, vertex.mean, vertex.variance) == pytest.approx(expected)
        with pytest.raises(ValueError, match="read-only"):
            vertex.x[0] = 0


@pytest.mark.parametrize("method", ["NM", "ANSMN+RS9"])
def test_a_stop_rule_alone_decides_convergence(method):
    early = minimize(bowl, method=method, options={"stop_rule": after_five}, **SEARCH)
    assert (early.nit, early.status) == (5, 0)
    options = {"stop_rule": lambda *_: np.False_, "tolerance": 10}
    assert minimize(bowl, method=method, options=options, **SEARCH).status == 1


def test_rules_resume_copy_and_work_with_workers_and_scipy(tmp_path):
    options = {"sample_size": partial(one_more, by=2), "stop_rule": after_five}
    search, path = SEARCH | {"method": "NMSM", "options": options}, tmp_path / "a.jsonl"
    whole = minimize(bowl, **search)
    with pytest.raises(KeyboardInterrupt):
        minimize(Counted(bowl, fail_at=40), **search, checkpoint=path)
    same(whole, minimize(bowl, **search, checkpoint=path, workers=2))
    optimizer = Optimizer(**search)
    while not (optimizer := copy.deepcopy(optimizer)).done:
        for trial in optimizer.ask():
            optimizer.tell(trial, bowl(trial.x, trial.rng))
    same(whole, optimizer.result())
    flat = {"method": "NMSM", "budget": 600, "seed": 1, **options}
    same(whole, optimize.minimize(bowl, SEARCH["x0"], method=scipy_method, options=flat))
    options["sample_size"] = partial(one_more, by=3)
    with pytest.raises(ValueError, match=r"sample_size was 'one_more\(by=2\)', now .*by=3"):
        minimize(never, **search, checkpoint=path)


@pytest.mark.parametrize(
    ("option", "value"),
    [("sample_size", value) for value in (0, 7.5, np.nan, np.inf, None, "8", True, [8])]
    + [("stop_rule", value) for value in (None, 0.3, "no", np.array([True, False]))],
)
def test_a_rule_that_returns_nonsense_is_named(option, value):
    def mine(number, vertices, noise_sd):
        return value

    with pytest.raises(ValueError, match=f"the {option} rule mine must return .*, but gave"):
        minimize(bowl, method="NM", options={option: mine}, **SEARCH)


def test_a_rule_that_raises_is_named():
    def grow(samples, vertices, noise_sd):
        return samples * noise_sd

    with pytest.raises(ValueError, match="rule grow raised TypeError at samples = 6"):
        minimize(bowl, method="NM", options={"sample_size": grow}, **SEARCH)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("NM", {"sample_size": 8}, r"must be a function of \(samples, vertices, noise_sd\)"),
        ("NM", {"stop_rule": bowl}, r"rule bowl must be a function of \(iterations,"),
        ("NM", {"stop": after_five}, "give a function as stop_rule"),
        ("NM", {"samplesize": one_more}, "did you mean 'sample_size'"),
        ("auto", {"sample_size": one_more}, "sample_size set the simplex methods"),
    ],
)
def test_a_bad_rule_is_refused_before_any_evaluation(method, options, message):
    with pytest.raises(ValueError, match=message):
        minimize(never, method=method, options=options, **SEARCH)


def test_a_rule_drops_the_settings_that_it_replaces():
    options = {"sample_size": one_more, "stop_rule": after_five, "top_up": True}
    assert options_for("ANSM", options) == options_for("NMSM", options)
    assert not {"growth", "stop", "tolerance"} & options_for("ANSM", options).keys()
    assert options_for("NM", {"sample_size": None}) == options_for("NM", {})
