"""`select`: the best of a list."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from noisysimplex.optimize.methods.registry import SELECT
from noisysimplex.optimize.minimize import minimize
from noisysimplex.optimize.observer import Callback
from noisysimplex.optimize.plan import DEFAULT_BUDGET
from noisysimplex.optimize.result import Result


def select(
    simulate: Callable[..., Any],
    candidates: Any,
    budget: int = DEFAULT_BUDGET,
    seed: Any = None,
    *,
    objective: str | None = None,
    limits: Mapping[str, Any] | None = None,
    maximize: bool = False,
    crn: bool = False,
    confirm: int | None = None,
    vectorized: bool = False,
    workers: Any = 1,
    wait: bool = True,
    checkpoint: str | Path | None = None,
    max_time: float | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Find the candidate with the lowest expected output, spending most outputs on the close ones.

    `candidates` is a list of any objects, or a DataFrame whose rows become dicts. The simulator is
    given one of them as its x. The other arguments are those of `minimize`.

    Returns
    -------
    What `minimize` does, and `index`, the winner's position in the list; `contenders`, the
    positions of those that may be the best; and `table`, with a row for each candidate.
    """
    return minimize(
        simulate,
        candidates,
        SELECT,
        budget,
        seed=seed,
        objective=objective,
        limits=limits,
        maximize=maximize,
        crn=crn,
        confirm=confirm,
        vectorized=vectorized,
        workers=workers,
        wait=wait,
        checkpoint=checkpoint,
        max_time=max_time,
        callback=callback,
        progress=progress,
    )
