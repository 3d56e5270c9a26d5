"""A program written against a release keeps working. Additions are free; nothing else is."""

import json
from functools import cache

import pytest
from released import release_facts as now
from rounding import roughly
from studies import ROOT, run_directly

RELEASES = sorted((ROOT / "tests/stored").glob("release-*.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
runs = cache(now.runs)


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def lost(then, here):
    """The released names, by where they belong, that are gone."""
    gone = {where: set(names) - set(here.get(where, ())) for where, names in then.items()}
    return {where: names for where, names in gone.items() if names}


def test_functions_keep_their_arguments_in_order_with_their_defaults(release):
    signatures = now.signatures()
    for function, then in release["signatures"].items():
        here = {parameter["name"]: parameter for parameter in signatures[function]}
        in_order = [p["name"] for p in then if p["kind"] in POSITIONAL]
        assert [n for n, p in here.items() if p["kind"] in POSITIONAL][: len(in_order)] == in_order
        for parameter in then:
            kept = here.pop(parameter["name"])
            assert kept["kind"] in (parameter["kind"], "POSITIONAL_OR_KEYWORD"), function
            assert parameter["default"] in (None, kept["default"]), (function, kept)
        added = [p for p in here.values() if not p["kind"].startswith("VAR_")]
        assert all(p["default"] is not None for p in added), f"{function} needs a new argument"


def test_results_keep_their_fields(release):
    assert not lost(release["fields"], now.fields())


def test_commands_keep_their_flags_and_defaults(release):
    commands = now.commands()
    assert not lost(release["commands"], commands)
    for command, then in release["commands"].items():
        for flag, usage in commands[command].items():
            was = then.get(flag, usage | {"required": False})
            assert usage["required"] <= was["required"], (command, flag)
            assert usage["repeats"] >= was["repeats"], (command, flag)
            assert usage["takes a value"] == was["takes a value"], (command, flag)
            assert usage["default"] == was["default"], (command, flag)


def test_the_names_for_the_next_release_are_there_with_their_defaults():
    """Until that release has a file of its own."""
    defaults = {"confidence": "None", "on_error": "'raise'", "retries": "0"}
    signatures, commands, fields = now.signatures(), now.commands(), now.fields()
    for function, command in {"minimize": "optimize", "select": "select"}.items():
        assert defaults.items() <= {p["name"]: p["default"] for p in signatures[function]}.items()
        assert {"--confidence", "--on-error", "--retries"} <= commands[command].keys()
    assert all("failures" in fields[name] for name in ("result", "select", "optimize --json"))


def test_make_keeps_its_targets(release):
    assert not lost(release["make"], {"targets": now.make_targets(ROOT)})


def test_the_config_keeps_its_keys(release):
    assert not lost(release["config keys"], now.config_keys())


def test_tables_keep_their_columns_in_their_places(release, tmp_path):
    here = now.columns(run_directly(tmp_path, functions=["paraboloid"], replications=2))
    for table, then in release["columns"].items():
        assert here[table][: len(then)] == then, table


def assert_same(then, here, exact):
    assert here
    for name, result in here.items():
        for key, value in then[name].items():
            assert result[key] == (value if exact else roughly(value)), (name, key)


def assert_kept(release, part, here):
    """To the bit where the processor and libraries round as the release's did."""
    assert_same(release[part], here, exact=False)
    if release["made with"]["rounding"] == now.rounding():
        assert_same(release[part], here, exact=True)


def test_the_comparison_allows_for_rounding_and_for_nothing_else():
    then = {"run": {"stop": "budget", "outputs": 30, "path": [[0.1, None]], "at": {"a": 2.0}}}
    rounded = {"run": then["run"] | {"path": [[0.1 + 1e-12, None]], "at": {"a": 2 - 1e-12}}}
    assert_same(then, then, exact=True)
    assert_same(then, rounded, exact=False)
    with pytest.raises(AssertionError):
        assert_same(then, rounded, exact=True)
    for change in ({"stop": "converged"}, {"outputs": 31}, {"path": [[0.1001, None]]}):
        with pytest.raises(AssertionError):
            assert_same(then, {"run": then["run"] | change}, exact=False)


def test_the_eleven_methods_keep_their_results_in_a_study(release):
    for protocol in {key.partition("/")[0] for key in release["runs"]}:
        assert_kept(release, "runs", runs(protocol))


@pytest.mark.parametrize("call", now.CALLS)
def test_the_eleven_methods_keep_their_results_in_the_library(release, call):
    here = {f"{call}/{method}": found for method, found in now.searches(call).items()}
    assert_kept(release, "searches", here)


def test_a_solver_keeps_what_its_task_gives_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "solver.py").write_text(
        "def solve(task, tries):\n"
        "    task.step, task.lower, task.upper, task.bounds, task.integrality, task.seed\n"
        "    task.simulate(task.x0, stream=None), task.budget, task.crn\n"
        "    task.replicate(task.x0, count=tries, first_stream=0)\n"
        "    task.recommend(task.x0)\n"
        "    return [task.spent, 0]\n"
    )
    solver = {"name": "own", "python": "solver.py:solve", "arguments": {"tries": 4}}
    grid = {"protocols": "practical", "algorithms": [solver], "functions": "paraboloid"}
    study = now.resolve(now.read_config({"seed": 1, "noise": 1, "replications": 1, **grid}))
    assert now.execute(study.cells[0].settings, 1)["answer"] == [5, 0]
