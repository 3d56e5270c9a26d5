"""A config gives a simulator the types that Python would."""

import yaml
from snakemake.cli import parse_config

from noisysimplex.study.config.resolve import read_config, resolve
from noisysimplex.study.config.text import with_nested_types
from noisysimplex.study.run.domain import space_of

FUNCTIONS = """[{name: "7", python: "m.py:f",
  arguments: {fast: False, n: 3, code: "3"}, variables: [
  {name: tolerance, choice: [1e-3, 1e-2], start: 1e-2, ordered: true},
  {name: express, choice: [False, True]},
  {name: version, choice: ["1.50", "2"]},
  {name: volts, real: [8, 9.8], step: 0.1, start: 8.3},
  {name: stock, integer: [10, 1000], step: 10},
  {name: batch, integer: [1, 10000], log: true}]}]"""


def test_a_file_and_the_flag_give_the_same_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.py").write_text("def f(x, rng, fast, n, code):\n    return 1.0\n")
    entries = [f"functions={FUNCTIONS}"]
    start = {"tolerance": 0.01, "express": False, "version": "1.50", "volts": 8.3}
    for config in (
        {"functions": yaml.safe_load(FUNCTIONS)},
        with_nested_types(parse_config(entries), entries),
    ):
        grid = {"seed": 1, "replications": 1, "protocols": "practical", "algorithms": "auto"}
        problem = resolve(read_config(config | grid)).cells[0].settings["problem"]
        space = space_of(problem)
        assert repr(space.shown(space.start)) == repr(start | {"stock": 500, "batch": 100})
        assert repr(problem["arguments"]) == repr({"code": "3", "fast": False, "n": 3})
        assert space.choice.tolist() == [False, True, True, False, False, False]
