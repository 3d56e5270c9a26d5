"""Snakemake's guards against damaged outputs, which our files, being written whole, do not need."""

from base64 import urlsafe_b64decode
from pathlib import Path
from typing import Any

from noisysimplex.pipeline.internals.hooks import hook, optional


@optional("a job may fail on a node whose clock is behind")
def allow_clock_skew(workflow: Any, outdir: Path) -> None:
    """Snakemake fails a job whose output seems older than its input, as it does on a node
    whose clock is behind. What is stale here does not depend on that.
    """
    check = hook(workflow, "dag.check_output_mtime")

    async def check_unless_ours(job: Any, outputs: list[str]) -> None:
        await check(job, [name for name in outputs if not name.startswith(f"{outdir}/")])

    workflow.dag.check_output_mtime = check_unless_ours


@optional("--rerun-incomplete may be needed after a kill")
def forget_interrupted_jobs(workflow: Any, outdir: Path) -> None:
    """As --cleanup-metadata would. Our files are whole, and after a kill Snakemake's notes to
    the contrary would pile up and stop --report.
    """
    notes = hook(workflow, "persistence.path") / "incomplete"
    forget, file = hook(workflow, "persistence.cleanup_metadata"), hook("snakemake.io", "IOFile")
    for note in [path for path in notes.rglob("*") if path.is_file()]:
        encoded = "".join(note.relative_to(notes).parts).replace("@", "")
        if Path(output := urlsafe_b64decode(encoded).decode()).is_relative_to(outdir):
            forget(file(output))
