"""What a worker can be asked to do. Arguments and values are JSON.

`workspace` is that of the job's invocation. Without one, a job writes whatever else is running.
"""

from pathlib import Path
from typing import Any

from noisysimplex.pipeline.inventory import take_inventory
from noisysimplex.pipeline.outdir import Workspace, wait_until
from noisysimplex.pipeline.pack_job import PackJob
from noisysimplex.store import files, packs, records
from noisysimplex.store.grid import Cell, Study
from noisysimplex.study import checkpoints
from noisysimplex.study.record import record_of_run
from noisysimplex.study.run.execute import execute


def run(outdir: str, cell: dict[str, Any], replication: int, workspace: str | None = None) -> None:
    folder, whole = Path(outdir), Cell(**cell)
    with record_of_run(folder, whole, replication) as record:
        name = whole.record_name(replication)
        files.write_whole(folder, name, records.sealed(record), _scratch(outdir, workspace))


def pack(
    outdir: str, workspace: str, name: str, first: int, log_name: str, seconds: float | None
) -> None:
    PackJob(Workspace(Path(outdir), workspace), name).do(first, log_name, seconds)


def replay(settings: dict[str, Any], replication: int) -> dict[str, Any]:
    return execute(settings, replication)


# The rest import what they need when called, which keeps pandas out of a worker that only runs.


def collect(outdir: str, workspace: str | None = None, latency: float = 0) -> None:
    from noisysimplex.analysis.collect import write_collected

    folder = Path(outdir)
    study = Study.read(folder)
    # Snakemake waits only for a job's outputs, and the records that a pack writes are not those.
    if (inventory := take_inventory(study, folder)).to_do:
        wait_until(lambda: not take_inventory(study, folder).to_do, latency)
        inventory = take_inventory(study, folder)
    names = *files.COLLECTED, files.DIGEST
    with files.staged(folder, *names, scratch=_scratch(outdir, workspace)) as stage:
        write_collected(folder, stage, inventory.index)
        files.write_whole(stage, files.DIGEST, inventory.digest)
    checkpoints.forget_all(folder)  # any that are left are of other settings
    if workspace is not None:
        index, this = inventory.index, packs.start_number(Path(workspace))
        for replaced in set(index.packs) - index.packs_in_use() - index.spare:
            if packs.start_number(replaced) < this:
                replaced.unlink(missing_ok=True)


def tables(outdir: str, workspace: str | None = None) -> None:
    from noisysimplex.paper import TABLES
    from noisysimplex.paper.tables import write_tables

    names = [f"{files.TABLES}/{name}.csv" for name in TABLES]
    with files.staged(Path(outdir), *names, scratch=_scratch(outdir, workspace)) as stage:
        write_tables(Path(outdir), stage)


def confirm(outdir: str, workspace: str | None = None) -> None:
    from noisysimplex.study.best import best_text

    files.write_whole(
        Path(outdir),
        files.BEST,
        best_text(Path(outdir), keep_folders=True),
        _scratch(outdir, workspace),
    )


def confirm_again(outdir: str) -> str:
    from noisysimplex.study.best import best_text

    return best_text(Path(outdir))


def report(outdir: str, workspace: str | None = None) -> None:
    from noisysimplex.paper.report.build import write_report

    names = files.FIGURES, files.LATEX, files.REPORT
    with files.staged(Path(outdir), *names, scratch=_scratch(outdir, workspace)) as stage:
        write_report(Path(outdir), stage)


def manifest(
    outdir: str, config: dict[str, Any], workflow: str, workspace: str | None = None
) -> None:
    from noisysimplex.pipeline.manifest import manifest_text

    text = manifest_text(Path(outdir), config, Path(workflow))
    files.write_whole(Path(outdir), files.MANIFEST, text, _scratch(outdir, workspace))


def _scratch(outdir: str, workspace: str | None) -> Path | None:
    return None if workspace is None else Workspace(Path(outdir), workspace).scratch
