"""A run names every part of the package that it uses, and each part's version is up to date."""

import ast
import json
import sys
from functools import cache
from pathlib import Path

import pytest
from studies import study_of

from noisysimplex.study.logic import Package
from noisysimplex.study.parts import ENTRY_POINTS, definitions_by_part, logic_by_part, parts_of
from noisysimplex.study.run.execute import execute
from noisysimplex.study.source import PACKAGE
from noisysimplex.study.versions import VERSIONS

MODEL = """
def cost(x, rng): return x[0] ** 2 + rng.normal()
def bowl(x): return x @ x
def solve(task): return task.x0 + task.simulate(task.x0) * 0
def grow(samples, vertices, noise_sd): return samples + 1
"""
BRIEF = {"start": [4], "post_replications": 2}
FUNCTIONS = [
    *("rosenbrock", "queue"),
    {"name": "mine", "python": "model.py:cost", **BRIEF},
    {"name": "program", "command": "echo {a}", "variables": ["a"], **BRIEF},
    {"name": "bowl", "test_function": "model.py:bowl", "start": [1, 2], "optimum": 0},
]
ALGORITHMS = [
    *("ANSMN+RS9", "auto", "SciPy-NM"),
    {"name": "own", "python": "model.py:solve"},
    {"name": "grown", "base": "ANRS9", "sample_size": "model.py:grow"},
]


@pytest.fixture(scope="module")
def definitions():
    return definitions_by_part(Package(PACKAGE))


def test_the_versions_are_those_of_the_present_logic():
    noted = {part: it["logic"] for part, it in json.loads(VERSIONS.read_text())["parts"].items()}
    advice = 'Run `make versions ARGS="..."`, with the parts whose runs now give other results.'
    assert noted == logic_by_part(), advice


def test_each_entry_point_is_one_definition(definitions):
    everything = set().union(*definitions.values())
    for name in (name for names in ENTRY_POINTS.values() for name in names):
        assert sum(defined == name for _, defined in everything) == 1, name
    assert all(definitions.values())


@cache
def statements_of(file):
    return ast.parse(Path(file).read_bytes()).body


def definitions_called_by(call):
    """As the interpreter sees it, which owes nothing to our reading of the source."""
    called = set()
    sys.setprofile(lambda frame, *_: called.add(frame.f_code))
    try:
        call()
    finally:
        sys.setprofile(None)
    for code in (code for code in called if code.co_filename.startswith(str(PACKAGE))):
        top = next(
            s for s in statements_of(code.co_filename) if code.co_firstlineno <= s.end_lineno
        )
        name = getattr(top, "name", None) or getattr(top, "targets", [None])[0] or top.target
        path = Path(code.co_filename).relative_to(PACKAGE.parent).with_suffix("")
        yield ".".join(path.parts).removesuffix(".__init__"), getattr(name, "id", name)


def test_a_run_calls_nothing_outside_its_parts(definitions, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    brief = {"protocols": [{"name": "brief", "budget": 24}]}
    cells = study_of(**brief, algorithms=ALGORITHMS, functions=FUNCTIONS).cells
    cells += study_of(
        **brief, algorithms=["auto"], functions=["staffing", "exponential_wall"]
    ).cells
    for cell in cells:
        execute(cell.settings, 1)  # imports what it needs
        called = set(definitions_called_by(lambda cell=cell: execute(cell.settings, 1)))
        hashed = set().union(*(definitions[part] for part in parts_of(cell.settings)))
        assert len(called) > 10 and not called - hashed, cell.key


def test_a_method_or_problem_is_no_part_of_the_runs_of_others(definitions):
    def names(*parts):
        return {name for part in parts for _, name in definitions[part]}

    assert "SimplexSearch" not in names("run", "auto", "paper functions")
    assert "AutoSearch" not in names("run", "simplex", "paper functions")
    assert "PAPER_FUNCTIONS" not in names("run", "simplex", "python")
