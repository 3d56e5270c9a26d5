"""Patches that decide which jobs there are. All are essential, since the plan depends on them."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

from snakemake.utils import available_cpu_count

from noisysimplex.pipeline.internals.hooks import hook
from noisysimplex.pipeline.internals.ownership import Ours
from noisysimplex.pipeline.messages import plain_errors


def around_planning(workflow: Any, before: Callable[[], None], after: Callable[[], None]) -> None:
    """`onstart` comes after the jobs are chosen, and never comes in a module or a dry run."""
    build = hook(workflow, "_build_dag")

    def plan() -> None:
        with plain_errors():
            before()
        build()
        with plain_errors():
            after()

    workflow._build_dag = plan


def redo(workflow: Any, outputs: Iterable[str]) -> None:
    """Rerun triggers would not do. They read `.snakemake/metadata`, which stays behind when
    results move, knows nothing of the runs in a pack, and lags behind a record after a kill.
    --forcerun would not do either, since it makes each file a target.
    """
    hook(workflow, "dag.forcefiles").update(outputs)


def count_packs_as_runs(workflow: Any, ours: Ours) -> None:
    """So that `--until run` and `--omit-from run` mean the same with packs."""
    for rules in (hook(workflow, "dag.untilrules"), hook(workflow, "dag.omitrules")):
        if not ours.run_rules.isdisjoint(rules):
            rules.update(ours.pack_rules)


def use_all_cores_by_default(workflow: Any) -> None:
    """`cores` in a profile of ours would override the user's profile, and cap a cluster's jobs."""
    settings = hook(workflow, "resource_settings")
    if hook(settings, "cores") is None and hook(settings, "nodes") is None:
        settings.cores = available_cpu_count()
        allow_threads(workflow, settings.cores)


def allow_threads(workflow: Any, most: int | None) -> None:
    """A job on a cluster would count the cores that it sees, and not those it was given, and
    a dry run would count one.
    """
    hook(workflow, "_cores")  # which reads this key
    hook(workflow, "global_resources")["_cores"] = most or sys.maxsize
