from functools import partial
from importlib.util import find_spec
from math import inf
from pathlib import Path

import numpy as np
import pytest
import yaml

from noisysimplex.optimize.problem import Choice, Real, Simulator, Space
from noisysimplex.problems.suite_held_out import HELD_OUT_FUNCTIONS
from noisysimplex.solvers import PEERS, load_peer
from noisysimplex.solvers.task import Task, solve
from noisysimplex.solvers.view import is_noisy
from noisysimplex.study.config.resolve import read_config, resolve

ROOT = Path(__file__).parents[2]


def needs(*libraries):
    missing = [name for name in libraries if name and not find_spec(name)]
    return pytest.mark.skipif(bool(missing), reason=f"needs the peers' library {missing}")


def each_of(names):
    marked = [pytest.param(name, marks=needs(*PEERS[name][1:3])) for name in names]
    return pytest.mark.parametrize("peer", marked)


# These spend milliseconds of their own on each output, so they get smaller tests.
SLOW = ("PyBADS", "Optuna-TPE", "Optuna-GP", "Optuna-NSGA-II", "Ax")
every_peer = each_of(name for name in PEERS if name not in (*SLOW, "FCSA"))
# These cannot converge: one samples at random, and the other's differences keep their width.
COARSE = ("SimOpt-RS", "STRONG")


def bowl(x, rng):
    return float(np.sum((x - 1) ** 2)) + 0.3 * rng.normal()


def make_task(simulate, start, bounds=None, budget=400, seed=1, crn=False, notes=None, **more):
    notes = [] if notes is None else notes
    return Task(
        Space.checked(start, more.get("step", 1.5), bounds, more.get("integrality")),
        Simulator(simulate, crn=False, vectorized=False),
        budget=budget,
        seed=seed,
        crn=crn,
        sign=1.0,
        on_answer=lambda outputs, x: notes.append((outputs, x.tolist())),
        sampler=more.get("sampler"),
    )


def answer(peer, *arguments, **settings):
    return solve(load_peer(peer), make_task(*arguments, **settings))[0]


@every_peer
@pytest.mark.parametrize("start", [[3.0], [3.0, -1.0]])
def test_finds_a_noisy_minimum_quietly(peer, start, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notes = []
    x = answer(peer, bowl, start, notes=notes)
    assert np.sum((x - 1) ** 2) < 0.1 * np.sum((np.array(start) - 1) ** 2)
    assert notes[0] == (0, start)
    assert any(outputs < 400 and point != start for outputs, point in notes)
    assert tuple(capfd.readouterr()) == ("", "")
    assert not list(tmp_path.iterdir())


@every_peer
def test_the_seed_decides_the_run(peer):
    def notes(seed):
        found = []
        answer(peer, bowl, [3, -1], seed=seed, notes=found, budget=150)
        return found

    assert notes(1) == notes(1)
    assert any(notes(seed) != notes(1) for seed in (2, 3, 4, 5))


@every_peer
def test_converges_without_noise(peer):
    x = answer(peer, lambda x: float(np.sum((x - 1) ** 2)), [3.1, -1.3])
    assert x == pytest.approx([1, 1], abs=0.6 if peer in COARSE else 0.02)


@every_peer
def test_ends_on_a_bound_and_keeps_a_fixed_variable(peer):
    x = answer(peer, bowl, [5, 3, 2], bounds=[(2, 5), (None, None), (2, 2)], budget=800)
    assert x == pytest.approx([2, 1, 2], abs=0.8)


@every_peer
@pytest.mark.parametrize("start", [[-2, -2, -2], [-2, 0, 0], [4, 4, 4], [-2, 4, 0]])
def test_starts_on_the_bounds(peer, start):
    x = answer(peer, bowl, start, bounds=[(-2, 4)] * 3, budget=600)
    assert np.sum((x - 1) ** 2) < np.sum((np.array(start) - 1) ** 2)


@every_peer
def test_steers_clear_of_failed_outputs(peer):
    x = answer(peer, lambda x, rng: inf if x[0] > 3.5 else bowl(x, rng), [3, -1])
    assert np.sum((x - 1) ** 2) < 2


@every_peer
@pytest.mark.parametrize("budget", [1, 7, 60])
@pytest.mark.parametrize("simulate", [bowl, lambda x: inf, lambda x: 0.0])
def test_answers_whatever_the_budget_and_outputs(peer, budget, simulate):
    assert np.isfinite(answer(peer, simulate, [3, -1], budget=budget)).all()


@every_peer
def test_common_random_numbers_cancel_added_noise(peer):
    def drowned(x, rng):
        return bowl(x, rng) + 1000 * rng.random()

    x = answer(peer, drowned, [3, -1], crn=True, budget=1000)
    assert np.sum((x - 1) ** 2) < (2 if peer in COARSE else 0.4)


def test_noise_is_noticed_even_if_the_start_has_none():
    assert is_noisy(make_task(lambda x, rng: x[0] * rng.normal(), [0]))
    assert not is_noisy(make_task(lambda x: x[0], [0]))


@needs("simopt")
def test_simopts_nelder_mead_takes_the_steps_that_it_takes_in_simopt():
    from noisysimplex.problems.simopt_problem import prefer_compiled_generator

    prefer_compiled_generator()
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution
    from simopt.directory import problem_directory, solver_directory

    def streams(replication=0):
        return [MRG32k3a(s_ss_sss_index=[0, i, replication]) for i in range(2)]

    problem, solver = problem_directory["PARAMESTI-1"](), solver_directory["NELDMD"]()
    solver.attach_rngs(streams())
    solver.solution_progenitor_rngs = streams()
    expected = solver.run(problem)["solution"].tolist()

    def replicate(x, count, first_stream):
        solution = Solution(tuple(x), problem)
        solution.attach_rngs(streams(first_stream))
        problem.simulate(solution, count)
        return (-solution.objectives[:, 0]).tolist()

    notes = []
    task = make_task(bowl, [1, 1], [(0.1, 10)] * 2, budget=1000, crn=True, notes=notes)
    task.replicate = replicate
    load_peer("SimOpt-NM")(task)
    assert len(expected) > 3
    assert np.array([x for _, x in notes[1:]]) == pytest.approx(np.array(expected, dtype=float))


@needs("simopt")
def test_simopts_solvers_use_a_problems_own_sampler():
    x = answer("SimOpt-RS", bowl, [50.0], sampler=lambda rng: rng.uniform(0, 2, 1))
    assert 0 < x[0] < 2


@needs("cma")
def test_cma_es_follows_the_library_run_by_hand():
    import cma

    def quartic(x):
        return float(np.sum((x - 1) ** 4))

    notes = []
    task = make_task(quartic, [0, 0], budget=6 + 5 * 6, notes=notes)
    solve(load_peer("CMA-ES"), task)
    strategy = cma.CMAEvolutionStrategy([0, 0], 1.5, {"seed": task.seed, "verbose": -9})
    for _ in range(5):
        points = strategy.ask()
        strategy.tell(points, [quartic(x) for x in points])
    assert notes[-1][1] == pytest.approx(strategy.result.xfavorite)


@needs("cma")
def test_cma_es_is_told_of_integer_variables():
    import cma

    def cost(x):
        return float((x[0] - 1.5) ** 2 + (x[1] - 7) ** 2)

    notes, whole = [], {"integrality": [False, True], "step": [1, 3]}
    task = make_task(cost, [0, 0], budget=6 + 8 * 8, notes=notes, **whole)
    solve(load_peer("CMA-ES"), task)
    options = {"seed": task.seed, "verbose": -9, "integer_variables": [1], "CMA_stds": [1, 3]}
    strategy = cma.CMAEvolutionStrategy([0, 0], 1, options)
    for _ in range(8):
        points = strategy.ask()
        strategy.tell(points, [cost(x) for x in points])
    real, integer = strategy.result.xfavorite
    assert notes[-1][1] == pytest.approx([real, round(integer)])


@each_of(["CMA-ES", "IPOP-CMA-ES"])
@pytest.mark.parametrize("bounds", [[(-9, 9)], [(1, None), None], [(-9, 9), (0, 1), (1, 1)]])
def test_cma_es_finds_whole_numbers(peer, bounds):
    d = len(bounds)
    x = answer(peer, bowl, [6, 0, 1][:d], bounds=bounds, integrality=[True] * d, step=3)
    assert x.tolist() == [1] * d


@needs("cma")
def test_restarts_leave_the_first_basin():
    def two_basins(x):
        return float(min(np.sum((x - 3) ** 2), np.sum((x + 3) ** 2) / 3 - 1))

    def reached(peer):
        task = make_task(two_basins, [3, 3], [(-5, 5)] * 2, budget=2500)
        return solve(partial(load_peer(peer), first_sigma=0.3, generations=400), task)[0]

    assert reached("CMA-ES") == pytest.approx([3, 3], abs=1e-3)
    assert reached("IPOP-CMA-ES") == pytest.approx([-3, -3], abs=1e-3)


@needs("pybads")
def test_pybads_follows_the_library_run_by_hand(capfd):
    from pybads import BADS

    def simulator():
        rng = np.random.default_rng(0)
        return lambda x: bowl(x, rng)

    box = [(-5, 5)] * 2
    task = make_task(simulator(), [0, 0], box, budget=45, step=1)
    x, _ = solve(load_peer("PyBADS"), task)
    assert tuple(capfd.readouterr()) == ("", "")
    options = {"uncertainty_handling": True, "noise_final_samples": 0, "max_fun_evals": 45}
    options |= {"random_seed": task.seed, "show_tips": False}
    by_hand = BADS(simulator(), np.zeros(2), -5, 5, -4, 4, options=options).optimize()
    assert x == pytest.approx(by_hand["x"].ravel())


@needs("pybads")
def test_rescaled_pybads_does_not_depend_on_the_outputs_unit():
    def points(unit):
        asked = []

        def simulate(x, rng):
            asked.append(x.tolist())
            return unit * bowl(x, rng)

        task = make_task(simulate, [3, -1], [(-5, 5)] * 2, budget=45)
        solve(partial(load_peer("PyBADS"), rescale=True), task)
        return asked

    assert (asked := points(1)) == points(1024)
    assert asked[:5] == [[3, -1]] * 5


def mixed_task(budget):
    """The least cost is 2, at size 2 and kind b. With any smaller size, the load is too high."""
    asked = []

    def simulate(x, rng):
        asked.append(x)
        cost = x["size"] + 3 * (x["kind"] != "b")
        return {"cost": cost + 0.05 * rng.normal(), "load": 4 - x["size"] + 0.05 * rng.normal()}

    space = Space.checked({"size": Real(0, 4, 3.5), "kind": Choice(list("abc"))})
    simulator = Simulator(
        simulate, crn=False, vectorized=False, objective="cost", shown=space.shown
    )
    settings = {"budget": budget, "seed": 1, "crn": False, "sign": 1.0}
    return Task(
        space, simulator, **settings, on_answer=lambda *_: None, limits={"load": (0.2, 2)}
    ), asked


@needs("ax")
@pytest.mark.slow
def test_ax_follows_the_library_run_by_hand():
    from ax.api.client import Client
    from ax.api.configs import ChoiceParameterConfig, RangeParameterConfig

    task, _ = mixed_task(15)
    x, _ = solve(load_peer("Ax"), task)
    client, by_hand = Client(random_seed=task.seed), mixed_task(15)[0]
    kind = ChoiceParameterConfig("x1", [0, 1, 2], "int", is_ordered=False)
    client.configure_experiment([RangeParameterConfig("x0", (0.0, 4.0), "float"), kind])
    client.configure_optimization("-objective", ["limited0 >= 0.2", "limited0 <= 2"])
    client.configure_generation_strategy(initialization_random_seed=task.seed)
    start = {"x0": 3.5, "x1": 0}
    trials = {client.attach_trial(start): start}
    while left := 15 - by_hand.spent:
        for index, point in (trials or client.get_next_trials(min(10, left))).items():
            cost = by_hand.simulate([point["x0"], point["x1"]])
            client.complete_trial(index, {"objective": cost, "limited0": by_hand.means[1]})
        trials = None
    client.get_next_trials(1)
    best = client.get_best_parameterization()[0]
    assert x.tolist() == [best["x0"], best["x1"]] == [pytest.approx(2.2, abs=0.25), 1]


@needs("ax")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("budget", "simulate"), [(1, bowl), (7, lambda x: inf), (8, lambda x: 0.0)]
)
def test_ax_answers_whatever_the_budget_and_outputs(budget, simulate):
    x = answer("Ax", simulate, [3, -1, 2], bounds=[None, (-1, None), (2, 2)], budget=budget)
    assert np.isfinite(x).all() and x[1] >= -1 and x[2] == 2


@needs("ax")
@pytest.mark.slow
def test_ax_tries_every_point_where_there_are_fewer_than_a_batch():
    task = make_task(lambda x: float(x[0]), [2], [(0, 3)], budget=12, integrality=[True])
    assert (solve(load_peer("Ax"), task)[0].tolist(), task.spent) == ([0], 4)


@needs("ax", "optuna")
@pytest.mark.slow
def test_a_model_picks_from_optunas_own_trials_and_is_not_fooled_by_luck():
    def run(model_pick):
        asked = []

        def simulate(x, rng):
            asked.append(x[0])
            return (x[0] - 1) ** 2 + rng.normal()

        task = make_task(simulate, [3], [(-3, 4)], budget=60)
        return solve(partial(load_peer("Optuna-TPE"), model_pick=model_pick), task)[0][0], asked

    (luckiest, trials), (picked, same_trials) = run(False), run(True)
    assert trials == same_trials and picked in trials
    assert abs(picked - 1) < abs(luckiest - 1)


@needs("optuna")
def test_optuna_takes_a_choice_as_categorical():
    import optuna

    task, asked = mixed_task(25)
    solve(load_peer("Optuna-TPE"), task)
    by_hand, expected = mixed_task(25)

    def objective(trial):
        x = trial.suggest_float("x0", 0, 4), trial.suggest_categorical("x1", [0, 1, 2])
        cost = by_hand.simulate(x)
        trial.set_constraint("load", by_hand.excess[0])
        return cost

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=task.seed))
    study.enqueue_trial({"x0": 3.5, "x1": 0})
    study.optimize(objective, 25)
    assert asked == expected


@pytest.mark.parametrize(
    ("peer", "sampler", "trials"),
    [
        pytest.param("Optuna-TPE", "TPESampler", 25, marks=needs("optuna")),
        pytest.param("Optuna-NSGA-II", "NSGAIISampler", 70, marks=needs("optuna")),
        pytest.param(
            "Optuna-GP", "GPSampler", 12, marks=[needs("optuna", "torch"), pytest.mark.slow]
        ),
    ],
)
def test_optuna_follows_the_library_run_by_hand(peer, sampler, trials):
    import optuna

    def cost(x):
        return float((x[0] - 1) ** 2 + abs(x[1] - 2))

    task = make_task(cost, [4, 7], [(-5, 5), (0, 9)], budget=trials, integrality=[False, True])
    x, _ = solve(load_peer(peer), task)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=task.seed))
    study.enqueue_trial({"x0": 4, "x1": 7})
    study.optimize(
        lambda t: cost([t.suggest_float("x0", -5, 5), t.suggest_int("x1", 0, 9)]), trials
    )
    assert x.tolist() == [study.best_params["x0"], study.best_params["x1"]] != [4, 7]


@each_of(SLOW[:2])
@pytest.mark.parametrize(("budget", "simulate"), [(1, bowl), (7, lambda x: inf), (15, bowl)])
def test_slow_peers_answer_with_open_bounds_and_a_fixed_variable(peer, budget, simulate):
    x = answer(peer, simulate, [3, -1, 2], bounds=[None, (-1, None), (2, 2)], budget=budget)
    assert np.isfinite(x).all() and x[1] >= -1 and x[2] == 2


@needs(*(peer.library for peer in PEERS.values()))
def test_the_study_has_every_held_out_function():
    files = ROOT / "config.yaml", ROOT / "workflow/studies/peers.yaml"
    default, override = (yaml.safe_load(file.read_text(encoding="utf-8")) for file in files)
    study = resolve(read_config(default | override))
    held_out = {f.problem["target"] for f in study.functions if f.group == "held-out"}
    assert held_out == HELD_OUT_FUNCTIONS.keys()
    assert not any(cell.settings["known_noise"] for cell in study.cells)
