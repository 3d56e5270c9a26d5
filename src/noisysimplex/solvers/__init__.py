"""Other people's solvers, run through the interface that a user's own solver has."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple


class Peer(NamedTuple):
    solver: str  # `module:function` in this package; its module imports the library when called
    library: str  # what must be importable
    also_needs: str | None = None  # a library too large for the extra `peers`
    takes_limits: bool = False


LARGE_PACKAGES = {"torch": "torch", "ax": "ax-platform"}  # what pip calls each such library
PEERS: dict[str, Peer] = {
    "CMA-ES": Peer("cma_es:cma_es", "cma"),
    "Py-BOBYQA": Peer("bobyqa:bobyqa", "pybobyqa"),
    "noisyopt": Peer("spsa:spsa", "noisyopt"),
    "SciPy-NM": Peer("scipy_nm:scipy_nm", "scipy"),
    "ASTRO-DF": Peer("simopt_solvers:astro_df", "simopt"),
    "SimOpt-NM": Peer("simopt_solvers:nelder_mead", "simopt"),
    "STRONG": Peer("simopt_solvers:strong", "simopt"),
    "SimOpt-RS": Peer("simopt_solvers:random_search", "simopt", takes_limits=True),
    "FCSA": Peer("simopt_solvers:fcsa", "simopt", takes_limits=True),
    "IPOP-CMA-ES": Peer("cma_es:with_restarts", "cma"),
    "PyBADS": Peer("bads:bads", "pybads"),
    "Optuna-TPE": Peer("optuna_samplers:tpe", "optuna", takes_limits=True),
    "Optuna-GP": Peer("optuna_samplers:gp", "optuna", "torch", takes_limits=True),
    "Optuna-NSGA-II": Peer("optuna_samplers:nsga_ii", "optuna", takes_limits=True),
    "Ax": Peer("ax_client:ax", "numpy", "ax", takes_limits=True),
}


def load_peer(name: str) -> Callable[..., Any]:
    module, _, function = PEERS[name].solver.partition(":")
    solver: Callable[..., Any] = getattr(import_module(f"{__name__}.{module}"), function)
    return solver
