"""The default study against the least time that it could take with a job for each run.

That limit is the runs' time plus that of as many empty jobs, shared among the cores. Snakemake
handles its jobs on one core, so the limit is never less than the empty jobs alone.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from snakemake.utils import available_cpu_count

from benchmarks.measure import Usage, at_most, files_in, usage_of
from noisysimplex.pipeline import project
from noisysimplex.store.grid import Cell, Study
from noisysimplex.study.run.execute import execute

TARGET = 1.15
# Each job makes an empty file. They are gathered 400 at a time, as the study's are.
EMPTY_JOBS = """
RECORD = "results/runs/a/b/{cell}/c/{replication}.json"
RECORDS = expand(RECORD, cell=range(config["cells"]), replication=range(config["replications"]))

rule all:
    input: expand("results/.work/{first}", first=range(0, len(RECORDS), 400))

rule gather:
    input: lambda wildcards: RECORDS[int(wildcards.first) :][:400]
    output: touch("results/.work/{first}")

rule empty:
    output: RECORD
    run:
        open(output[0], "w").close()
"""
# Whatever makes the study's jobs cheaper, the empty jobs get too.
PATCHES = """
from pathlib import Path
from noisysimplex.pipeline.backlog import MOST_JOBS
from noisysimplex.pipeline.internals import planning, scheduling, terminal
from noisysimplex.pipeline.internals.ownership import Ours

ours = Ours(workflow, Path("results"))

def before_jobs(scheduler):
    scheduling.run_our_jobs_in_threads(scheduler, ours)
    scheduling.choose_our_jobs_quickly(scheduler, ours, lambda: MOST_JOBS)

terminal.show_progress(workflow)
terminal.leave_out(ours.rules)
planning.around_planning(workflow, lambda: scheduling.drop_default_rate_limit(workflow), lambda: 0)
scheduling.around_scheduling(before_jobs, lambda: 0)
"""
# The nearest that Snakemake's own flags come to those patches.
FLAGS = (
    *("--force-use-threads", "--scheduler", "greedy", "--scheduler-subsample", "16"),
    *("--max-jobs-per-timespan", "100000/1s", "--quiet", "rules"),
)
RENDER = "from noisysimplex.pipeline import jobs; jobs.tables('results'); jobs.report('results')"


def seconds_of_cell(cell: Cell, replications: int) -> float:
    began = time.process_time()
    for replication in range(1, replications + 1):
        execute(cell.settings, replication)
    return time.process_time() - began


def seconds_of_runs(study: Study, cores: int) -> float:
    """Their processor time, without Snakemake or records. The times in the records would not do:
    they include any wait for a core, so a slower workflow would raise its own limit.
    """
    with ProcessPoolExecutor(cores) as pool:
        return sum(pool.map(partial(seconds_of_cell, replications=study.replications), study.cells))


def empty_jobs(folder: Path, snakefile: str, study: Study, *flags: str) -> Usage:
    folder.mkdir(exist_ok=True)
    (folder / "Snakefile").write_text(snakefile)
    size = f"cells={len(study.cells)}", f"replications={study.replications}"
    return usage_of(folder, "snakemake", "--cores", "all", *flags, "--config", *size)


def compare(folder: Path, *config: str) -> list[bool]:
    cores, ours = available_cpu_count(), folder / "study"
    project.init(ours)
    run_study = partial(usage_of, ours, "snakemake", "--config", *config)
    whole, study = run_study(), Study.read(ours / "results")
    run_empty = partial(empty_jobs, folder / "empty", EMPTY_JOBS + PATCHES, study)
    empty, runs = run_empty().seconds, seconds_of_runs(study, cores)
    plain = empty_jobs(folder / "plain", EMPTY_JOBS, study, *FLAGS).seconds
    limit, plain_limit = (max(jobs, (runs + jobs) / cores) for jobs in (empty, plain))
    results, hidden = (files_in(ours / name) / study.size for name in ("results", ".snakemake"))
    repeats = [(run_study().seconds, run_empty().seconds) for _ in range(2)]
    again, empty_again = map(min, zip(*repeats, strict=True))
    audit = usage_of(ours, "noisysimplex", "audit").seconds
    report = usage_of(ours, "python", "-c", RENDER).seconds
    took, idle = whole.seconds, 1 - whole.processor_seconds / (cores * whole.seconds)
    print(
        f"{study.size:,} runs on {cores} cores: the study takes {took:.0f} s, and leaves the cores "
        f"idle for {idle:.2f} of it. The runs take {runs:.0f} s and the empty jobs {empty:.0f} s.\n"
        f"Without tables and report it takes {(took - report) / limit:.2f} times the limit.\n"
        f"With Snakemake's flags in place of our patches, the empty jobs take {plain:.0f} s, and "
        f"the study {took / plain_limit:.2f} times that limit."
    )
    return [
        at_most("Time over the limit", took / limit, TARGET, f"{took:.0f} and {limit:.0f} s"),
        at_most("Memory in GB", whole.gigabytes, 1.5),
        at_most("Files for each run in results", results, 1.04),
        at_most("Files for each run with .snakemake", results + hidden, 2.1),
        at_most("Nothing to do", again / empty_again, 1, f"{again:.1f} and {empty_again:.1f} s"),
        at_most("Tables and report over the study", report / took, 0.2, f"{report:.0f} s"),
        at_most("Audit over the study", audit / took, 0.2, f"{audit:.0f} s"),
    ]


def main() -> None:
    met = []
    for protocols in ("printed,reconstructed", "printed,reconstructed,literal"):
        with TemporaryDirectory() as temporary:
            met += compare(Path(temporary), f"protocols=[{protocols}]")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
