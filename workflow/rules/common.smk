import re
from functools import cache

from noisysimplex.paper import TABLES
from noisysimplex.pipeline import source_files

# A Snakefile shares its names with Snakemake, which has a class Resources too.
from noisysimplex.pipeline.resources import Resources as JobResources

RECORD = f"{OUT}/runs/{{protocol}}/{{algorithm}}/{{function}}/{{noise}}/{{replication}}.json"
GATHERED = f"{OUT}/.work/start-{study.workspace.name}/gathered/{{first}}"
PACK = f"{OUT}/packs/{{pack}}.jsonl"
COLLECTED = expand(f"{OUT}/{{name}}", name=["runs.csv", "traces.csv", "paths.csv", "origins.json"])
TABLE_FILES = expand(f"{OUT}/tables/{{name}}.csv", name=TABLES)
GATHERED_AT_ONCE = 400


def grid():
    """A record for each protocol × algorithm × function × noise, in each replication."""
    cells = expand(RECORD, zip, **study.cells, allow_missing=True)
    return expand(cells, replication=range(1, study.grid.replications + 1))


@cache
def unsettled():
    """Snakemake would take a millisecond to find again that a record needs no job."""
    return [record for record in grid() if record.removeprefix(f"{OUT}/") not in study.plan.settled]


def part_of_the_grid(wildcards):
    return unsettled()[int(wildcards.first) : int(wildcards.first) + GATHERED_AT_ONCE]


def every_run(wildcards):
    """A job for each run that is to do, or else packs of them."""
    if study.plan.has_a_job_for_each_run:
        jobs = expand(GATHERED, first=range(0, len(unsettled()), GATHERED_AT_ONCE))
    else:
        jobs = expand(PACK, pack=study.plan.packs)
    # For --delete-all-output, --summary and the like: what earlier packs have stored.
    return jobs + [f"{OUT}/{name}" for name in study.plan.stored]


def one_of(label):
    return "|".join(map(re.escape, sorted(set(study.cells[label]))))


def threads_needed(wildcards):
    return study.resources(wildcards).threads


def memory_needed(wildcards, attempt):
    return study.resources(wildcards, attempt).mem_mb


def minutes_needed(wildcards, attempt):
    return study.resources(wildcards, attempt).runtime


def granted(threads, resources):
    return JobResources(threads, resources.mem_mb, resources.runtime)
