"""What a program can rely on, read from whichever noisysimplex is installed.

`tests/stored/release-VERSION.json` is this script's output under that release, given the release's
checkout and a finished study of it: `python release_facts.py CHECKOUT RESULTS`.
"""

import csv
import hashlib
import inspect
import json
import re
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
from click.testing import CliRunner
from scipy.special import chdtri

import noisysimplex
from noisysimplex.cli import main
from noisysimplex.study.config.resolve import read_config, resolve
from noisysimplex.study.config.schema import json_schema
from noisysimplex.study.run.execute import execute

METHODS = [
    *("NM", "RS9", "ANRS9", "NMSM", "NMSM+RS9", "NMSMN", "NMSMN+RS9"),
    *("ANSM", "ANSM+RS9", "ANSMN", "ANSMN+RS9"),
]
PROTOCOLS = ["printed", "reconstructed", "practical", "literal"]
FUNCTIONS = ["rosenbrock", "trigonometric", {"name": "paraboloid", "dimension": 4, "budget": 2000}]
CALLS = {
    "plain": {},
    "boxed": {"bounds": [(0.5, 4), (None, 9)], "integrality": [False, True]},
    "common": {"crn": True, "noise_sd": 0.5, "step": 2},
}


def signatures():
    optimizer = noisysimplex.Optimizer
    functions = {name: getattr(noisysimplex, name) for name in noisysimplex.__all__} | {
        f"Optimizer.{name}": getattr(optimizer, name) for name in ("ask", "tell", "result")
    }
    return {
        name: [_parameter(p) for p in inspect.signature(function).parameters.values()]
        for name, function in functions.items()
        if callable(function)
    }


def _parameter(parameter):
    default = None if parameter.default is parameter.empty else repr(parameter.default)
    return {"name": parameter.name, "kind": parameter.kind.name, "default": default}


def fields():
    """The names on everything that the library and the command line hand out."""
    seen = []
    result = noisysimplex.minimize(_bowl, [3, 3], "NM", budget=99, seed=1, callback=seen.append)
    optimizer = noisysimplex.Optimizer([3.0], method="NM")
    program = ["sh", "-c", "echo {a}"]
    words = ["optimize", "--var=a=1:0:2", "--method=NM", "--budget=6", "--json", "--quiet"]
    with TemporaryDirectory() as folder, chdir(folder):
        answer = CliRunner().invoke(main, [*words, "--history=h.csv", "--", *program]).stdout
        history = _header(Path("h.csv"))
    variables = {"a": noisysimplex.Real(0, 4), "b": noisysimplex.Choice(["p", "q"])}
    decided = noisysimplex.minimize(
        _two_outputs, variables, objective="cost", limits={"wait": (None, 9)}, budget=60, seed=1
    )
    selected = noisysimplex.select(lambda x, rng: x + rng.normal(), [1, 2], budget=40, seed=1)
    return {
        "result with limits": list(decided),
        "result.history with limits": list(decided.history),
        "select": list(selected),
        "result": list(result),
        "result.history": list(result.history),
        "result.status": [f"{status.name}={status.value}" for status in type(result.status)],
        "callback": list(seen[0]),
        "Optimizer": _public(optimizer),
        "trial": _public(optimizer.ask()[0]),
        "optimize --json": list(json.loads(answer)),
        "optimize --history": history,
    }


def _two_outputs(x, rng):
    return {"cost": x["a"] + rng.normal(), "wait": 4 - x["a"] + rng.normal()}


def _public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def commands():
    """Each flag by its spelling, and each argument by its place."""
    found = {}
    for name in main.list_commands(click.Context(main)):
        parameters = main.get_command(click.Context(main), name).params
        arguments = [p for p in parameters if isinstance(p, click.Argument)]
        found[name] = {f"argument {i}": _usage(p) for i, p in enumerate(arguments, 1)} | {
            flag: _usage(p) for p in parameters if p not in arguments for flag in p.opts
        }
    return found


def _usage(parameter):
    info = parameter.to_info_dict()
    return {
        "required": info["required"],
        "takes a value": not info.get("is_flag"),
        "repeats": info["multiple"] or info["nargs"] < 0,
        "default": str(info["default"]) if info["default"] else None,
    }


def make_targets(checkout):
    rules = re.findall(r"^([a-z][\w -]*):(?!=)", (checkout / "Makefile").read_text(), re.MULTILINE)
    return sorted({target for rule in rules for target in rule.split()})


def config_keys():
    schema = json_schema()
    keys = {"top": list(schema["properties"])}
    for axis in ("protocols", "algorithms", "functions"):
        model = re.search(r"#/\$defs/(\w+)", json.dumps(schema["properties"][axis]))[1]
        keys[axis] = list(schema["$defs"][model]["properties"])
    return keys


def columns(results):
    """Of `traces.csv` only the labels: its other columns follow from the budget."""
    paths = sorted([*results.glob("*.csv"), *results.glob("tables/*.csv")])
    return {
        path.relative_to(results).as_posix(): [name for name in _header(path) if not name.isdigit()]
        for path in paths
    }


def _header(path):
    with path.open(encoding="utf-8") as file:
        return next(csv.reader(file))


def runs(protocol):
    grid = {"protocols": [protocol], "algorithms": METHODS, "functions": FUNCTIONS, "noise": [1]}
    study = resolve(read_config({"seed": 2013, "replications": 2, **grid}))
    return {cell.key: execute(cell.settings, 2) for cell in study.cells}


def searches(call):
    """A checksum of the history stands for every point that was asked for, in order."""
    found = {}
    for method in METHODS:
        result = noisysimplex.minimize(_bowl, [3, 3], method, budget=600, seed=5, **CALLS[call])
        asked = np.column_stack([result.history[name] for name in ("x0", "x1", "y")]).astype(float)
        found[method] = {
            **{name: result[name] for name in ("fun", "stderr", "nfev", "nit", "status")},
            "x": result.x.tolist(),
            "history": float(np.sum(asked.ravel() * np.arange(1, asked.size + 1))),
        }
    return found


def _bowl(x, rng):
    return (x[0] - 1) * (x[0] - 1) + (x[1] - 2) * (x[1] - 2) + rng.normal(0, 0.5)


def rounding():
    """A mark of how this processor and these libraries round. It uses none of our code."""
    x = np.random.default_rng(0).normal(size=(40, 40))
    values = np.exp(x), np.cos(x), np.sin(x), x.sum(0), x.sum(1), chdtri(5, 1 / (1 + x * x))
    products = np.array([row[:n] @ row[:n] for row in x for n in (2, 3, 4, 40)])
    return hashlib.sha256(b"".join(v.tobytes() for v in (*values, products))).hexdigest()


def _as_lines(facts):
    """JSON with one line for each entry of each part."""

    def entries(part):
        return ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())

    return "{\n" + ",\n".join(f' "{k}": {{\n{entries(v)}\n }}' for k, v in facts.items()) + "\n}"


if __name__ == "__main__":
    checkout, results = map(Path, sys.argv[1:])
    facts = {
        "made with": {"noisysimplex": noisysimplex.__version__, "rounding": rounding()},
        "signatures": signatures(),
        "fields": fields(),
        "commands": commands(),
        "make": {"targets": make_targets(checkout)},
        "config keys": config_keys(),
        "columns": columns(results),
        "runs": {key: run for protocol in PROTOCOLS for key, run in runs(protocol).items()},
        "searches": {f"{c}/{m}": found for c in CALLS for m, found in searches(c).items()},
    }
    print(_as_lines(facts))
