"""Exempts the study's files from Snakemake's guards, which stay in force for all other files.

Ours are written whole, and `outdir` keeps out other invocations. Flags such as --nolock and
--ignore-incomplete would say so for every rule.
"""

from base64 import urlsafe_b64decode
from typing import Any

from noisysimplex.pipeline.internals.hooks import hook, optional
from noisysimplex.pipeline.internals.ownership import Ours


def ignore_our_changing_inputs(workflow: Any, ours: Ours) -> None:
    """`collect` waits for the runs that are to do, which differ from one invocation to the next.
    That would have it redone every time.
    """
    changed = hook(workflow, "persistence._input_changed")
    workflow.persistence._input_changed = lambda job, file=None: (
        not ours.has_job(job) and changed(job, file=file)
    )


@optional("a job may fail on a node whose clock is behind")
def allow_clock_skew(workflow: Any, ours: Ours) -> None:
    """Snakemake fails a job whose output seems older than its input. What is stale in a study
    does not depend on that.
    """
    check = hook(workflow, "dag.check_output_mtime")

    async def check_unless_ours(job: Any, outputs: list[str]) -> None:
        if not ours.has_job(job):
            await check(job, outputs)

    workflow.dag.check_output_mtime = check_unless_ours


@optional("--rerun-incomplete may be needed after a kill")
def forget_interrupted_jobs(workflow: Any, ours: Ours) -> None:
    """As --cleanup-metadata would, for our files that Snakemake has noted as incomplete."""
    notes = hook(workflow, "persistence.path") / "incomplete"
    forget, file = hook(workflow, "persistence.cleanup_metadata"), hook("snakemake.io", "IOFile")
    for note in [path for path in notes.rglob("*") if path.is_file()]:
        encoded = "".join(note.relative_to(notes).parts).replace("@", "")
        if ours.has_file(output := urlsafe_b64decode(encoded).decode()):
            forget(file(output))


@optional("--unlock may be needed after a kill")
def unlock(workflow: Any, ours: Ours, holder_has_ended: bool) -> None:
    """As --unlock would, if an earlier invocation of this study left the lock. While that one
    may still be running, a lock that also covers someone else's output stays.
    """
    read, remove = (
        hook(workflow, "persistence._read_locks"),
        hook(workflow, "persistence.cleanup_locks"),
    )
    folder = hook(workflow, "persistence.path") / "locks"
    is_ours = [ours.has_file(name) for kind, name in read() if kind == "output"]
    if any(is_ours) and (holder_has_ended or all(is_ours)):
        remove()
        folder.mkdir(exist_ok=True)  # which Snakemake removes, and then expects


def is_locked(workflow: Any) -> bool:
    """Whether Snakemake is about to refuse this invocation."""
    return bool(hook(workflow, "execution_settings.lock") and hook(workflow, "persistence.locked"))


@optional("a failing job of an earlier invocation may delete a newer record")
def keep_outputs_of_failed_jobs(workflow: Any) -> None:
    """As --keep-incomplete would, where every job is ours. Such a job leaves no output when it
    fails, so what Snakemake would delete is the work of a later invocation.
    """
    hook(workflow, "execution_settings.keep_incomplete")
    workflow.execution_settings.keep_incomplete = True
