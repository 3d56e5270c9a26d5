"""The searches behind some files in `tests/stored/`, which releases made with this script."""

import pickle
import sys
from pathlib import Path

import numpy as np

import noisysimplex

STORED = Path(__file__).parent / "stored"


def two_basins(x, rng):
    return np.sum(x**4 - 16 * x**2 + 5 * x) / 2 + rng.normal()


def blocks(x, rng, n):
    return np.where(rng.random(n) < 0.02, np.nan, x @ x + rng.normal(size=n))


def shop(x, rng):
    return {"cost": (x["size"] - x["plan"]) ** 2 + rng.normal(), "wait": x["size"] + rng.normal()}


def searches():
    """By the name of its checkpoint, each simulator and the other arguments of `minimize`."""
    box = {"x0": [3.5, 3.5], "bounds": (-5, 5), "seed": 1}
    limited = {"objective": "cost", "limits": {"wait": (None, 3)}, "seed": 1}
    variables = {"size": noisysimplex.Real(0, 4), "plan": noisysimplex.Choice([1, 3])}
    earlier = {"size": [1.0, 2.0], "plan": [1, 3], "cost": [0.5, np.nan], "wait": [1.0, 2.0]}
    candidates = [{"size": size, "plan": 1} for size in range(4)]
    return {
        "auto-restarts": (two_basins, box | {"budget": 300}),
        "auto-crn-integers": (
            two_basins,
            box | {"budget": 150, "crn": True, "integrality": [1, 0]},
        ),
        "blocks": (blocks, box | {"budget": 120, "method": "ANSMN+RS9", "vectorized": True}),
        "choice-warm": (shop, limited | {"x0": variables, "budget": 250, "warm_start": earlier}),
        "select-independent": (
            shop,
            limited | {"x0": candidates, "budget": 80, "method": "select"},
        ),
    }


class Policy:
    def __init__(self, level):
        self.level = level

    def __call__(self):
        return self.level


def with_policies(simulate, **more):
    """Release 0.2.0 wrote `checkpoint-2-objects.jsonl` with this, for `x["rule"]()`."""
    rules = noisysimplex.Choice([*map(Policy, (3, 1, 2))])
    return noisysimplex.minimize(simulate, {"rule": rules}, budget=24, seed=1, **more)


def _plant(x, rng):
    if rng.random() < 0.3:
        raise RuntimeError("a crash")
    return {"cost": x["volts"] + x["stock"] / 100 + np.log(x["batch"]) + rng.normal()}


def of_version_3(simulate=_plant, **more):
    """`checkpoint-3.jsonl` is this search, interrupted once and resumed."""
    variables = {
        "volts": noisysimplex.Real(8, 9.8, step=0.1),
        "stock": noisysimplex.Integer(10, 1000, step=10),
        "batch": noisysimplex.Integer(1, 100_000, log=True),
        "size": noisysimplex.Choice(["S", "M", "L"], ordered=True),
    }
    settings = {"objective": "cost", "on_error": "skip", "retries": 1, "options": {"samples": 2}}
    return noisysimplex.minimize(simulate, variables, "NM", 30, seed=1, **settings, **more)


def plain_result():
    return noisysimplex.minimize(two_basins, [3.0], "NM", budget=30, seed=1)


def _out_of_order(path):
    """Leaves a search by ask and tell with trials of several rounds still out."""
    optimizer, held = noisysimplex.Optimizer([3.5, 3.5], budget=90, seed=1, checkpoint=path), []
    for _ in range(12):
        held += optimizer.ask(3)
        for trial in (held.pop(), held.pop(0)):
            optimizer.tell(trial, two_basins(trial.x, trial.rng))


if __name__ == "__main__":
    folder, version = Path(sys.argv[1]), noisysimplex.__version__
    pickled = {"plain": plain_result()}
    if version != "0.1.0":
        for name, (simulate, arguments) in searches().items():
            path = folder / f"checkpoint-2-{name}.jsonl"
            pickled[name] = noisysimplex.minimize(simulate, **arguments, checkpoint=path)
        pickled["variables"] = searches()["choice-warm"][1]["x0"]
        del pickled["auto-restarts"], pickled["blocks"]
        _out_of_order(folder / "checkpoint-2-pending.jsonl")
    (folder / f"results-{version}.pickle").write_bytes(pickle.dumps(pickled))


def with_both_kinds_of_model():
    """A search by `auto` whose Gaussian processes hand over to a descent, as in 0.3.0."""

    def simulate(x, rng):
        cost = (x["rate"] - 3) ** 2 + (x["rule"] == "fifo")
        return {"cost": rng.normal(cost, 0.3), "wait": rng.normal(1, 0.1)}

    variables = {"rate": noisysimplex.Real(0, 8), "rule": noisysimplex.Choice(["fifo", "shortest"])}
    how = {"objective": "cost", "limits": {"wait": (None, 9)}, "budget": 150, "seed": 1}
    return simulate, {"x0": variables, **how}
