"""Which of the study's jobs one invocation has, given the stored runs and the command's flags."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from noisysimplex.pipeline import packs
from noisysimplex.pipeline.internals.command import Command
from noisysimplex.pipeline.inventory import Inventory
from noisysimplex.pipeline.outdir import Workspace
from noisysimplex.pipeline.pack_job import Order
from noisysimplex.pipeline.resources import Resources
from noisysimplex.store import files
from noisysimplex.store.grid import Study, noise_label
from noisysimplex.study.config.schema import Config
from noisysimplex.study.review import notice


@dataclass
class Plan:
    """Files are named from the results folder. The default has no job for any run."""

    to_do: Sequence[int] = ()  # runs, as `Study.run_numbered` counts them
    forced: bool = False  # whether a flag has every run redone
    has_a_job_for_each_run: bool = False
    packs: dict[str, "packs.Pack"] = field(default_factory=dict)
    settled: set[str] = field(default_factory=set)  # records that Snakemake need not look at
    stored: list[str] = field(default_factory=list)  # what earlier packs wrote, for listing it
    stale: list[str] = field(default_factory=list)  # outputs to redo, whatever their times are

    def write_orders(self, workspace: Workspace, packed: bool, keep_going: bool) -> None:
        """Leave a file for each pack that tells its job what to do."""
        redo = uuid.uuid4().hex[:8] if self.forced else None
        for name, pack in self.packs.items():
            order = Order(pack.runs, asdict(pack.resources), packed, redo, keep_going)
            order.write(workspace, name)


def make_plan(
    inventory: Inventory,
    config: Config,
    resources: Mapping[str, Resources],
    command: Command,
    workspace: Workspace,
    forced: bool,
) -> Plan:
    study = inventory.study
    if command.touches:  # a record's time says nothing, so there is none to touch
        return Plan(inventory.to_do)
    plan = Plan(range(study.size) if forced else inventory.to_do, forced)
    plan.stale = _stale_outputs(inventory, workspace.outdir, bool(plan.to_do))
    if packs.has_a_job_for_each_run(config, study.size, command.on_cluster):
        plan.has_a_job_for_each_run = True
        plan.settled = set() if command.needs_every_job else set(inventory.current)
    else:
        seconds = packs.expected_seconds(study, inventory.index.seconds)
        groups = packs.plan_packs(
            study, plan.to_do, resources, seconds, config.runs_per_job, command.on_cluster
        )
        plan.packs = {f"{workspace.name}-{n}": pack for n, pack in enumerate(groups, 1)}
    if command.only_lists:
        in_place = [path for path in inventory.index.packs if path.parent.name == files.PACKS]
        plan.stored = [f"{files.PACKS}/{path.name}" for path in in_place]
        plan.stored += [] if plan.has_a_job_for_each_run else inventory.current + inventory.stale
    return plan


def overview(study: Study) -> str:
    """The study in a line. Noise levels are spelled out, since `[0,5]` may have meant 0.5."""
    counts = {
        "protocol": len(study.protocols),
        "algorithm": len(study.algorithms),
        "function": len(study.functions),
        "replication": study.replications,
    }
    axes = ", ".join(f"{count:,} {name}{'s' * (count > 1)}" for name, count in counts.items())
    tests = [function for function in study.functions if function.problem["kind"] == "test"]
    levels = sorted({level for function in tests for level in function.noise})
    return axes + (f"; noise {', '.join(map(noise_label, levels))}" if levels else "")


def runs_in_words(plan: Plan, inventory: Inventory) -> Iterator[str]:
    """Lines that say how many runs are to do, and why any finished one is among them."""
    yield f"Runs: {inventory.study.size:,}, of which {len(plan.to_do):,} are to do"
    if not plan.forced:
        yield from notice(inventory.standings)
    elif finished := inventory.standings.total():
        yield f"Finished runs that will be redone, because a flag forces them: {finished:,}"


def _stale_outputs(inventory: Inventory, outdir: Path, has_runs_to_do: bool) -> list[str]:
    def holds(name: str, text: str) -> bool:
        return (path := outdir / name).exists() and path.read_bytes() == text.encode()

    names = list(inventory.stale)
    if not holds(files.STUDY, inventory.study.to_json()):
        names.append(files.STUDY)
    if has_runs_to_do or not holds(files.DIGEST, inventory.digest):
        names.append(files.RUNS)
    return names
