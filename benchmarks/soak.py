"""`make soak`: studies meet a random fault each, and are then given the same command again.

Each must end with the bytes of an undisturbed study, and keep every run that it had finished.
It needs root, for the SLURM of the tests and for a small disk to fill.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory

from slurm_cluster import ACCOUNT, IMPATIENT, USER, Cluster, why_unavailable
from studies import MINE, RUNS, Project, tables_in, wait_until

# It waits rather than computes, so that faults can land inside runs.
MODEL = """
import time

def cost(x, rng):
    time.sleep(0.002)
    return (x[0] - 1) ** 2 + rng.normal()
"""
STUDY = {"functions": [MINE | {"post_replications": 5}], "replications": 8}
RUN_COUNT = 16
LOCAL_FORMS = [{}, {"runs_per_job": 4}, {"runs_per_job": 4, "records": "packed"}]
CLUSTER_FORMS = [{"runs_per_job": RUN_COUNT, "records": form} for form in ("files", "packed")]
# The fault, whether it meets a study on the cluster, and how often it is drawn.
FAULTS = {
    ("kill -9", False): 25,
    ("Ctrl-C", False): 20,
    ("full disk", False): 25,
    ("kill -9", True): 6,
    ("Ctrl-C", True): 4,
    ("scancel", True): 10,
    ("node down", True): 10,
}
SHARE_WITH_REPORT = 0.1  # the others end with runs.csv, which takes a fraction of the time


def study_in(folder: Path, form: dict[str, object]) -> Project:
    project = Project(folder, **STUDY, **form)
    (folder / "model.py").write_text(MODEL)
    return project


def finished(project: Project) -> dict[str, dict[str, object]]:
    while True:
        with suppress(FileNotFoundError):  # a job has just moved its pack
            return project.records()


@contextmanager
def small_disk(folder: Path) -> Iterator[None]:
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder], check=True)
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def strike(fault: str, project: Project, pid: int, cluster: Cluster) -> None:
    if fault == "full disk":
        with suppress(OSError):
            (project.results / ".filler").write_bytes(bytes(16 * 2**20))
    elif fault == "scancel":
        cluster.run("scancel", f"--user={USER}")
    elif fault == "node down":
        for node in cluster.queue("%N"):
            cluster.run("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=soak")
    else:
        with suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL if fault == "kill -9" else signal.SIGINT)


def disturbed_study(
    fault: str, on_cluster: bool, cluster: Cluster, rng: random.Random
) -> tuple[dict[str, bytes], int]:
    """What the study ends with, and how many of its finished runs were lost or done again."""
    form = rng.choice(CLUSTER_FORMS if on_cluster else LOCAL_FORMS)
    project = study_in(cluster.new_folder(), form)
    whole = not on_cluster and rng.random() < SHARE_WITH_REPORT
    command = [] if whole else [RUNS]
    if on_cluster:
        cluster.hand_over(project)
        command += ["--profile", "profiles/slurm", *IMPATIENT]
        command += ["--default-resources", f"slurm_account={ACCOUNT}", "slurm_partition=main"]
    with ExitStack() as stack:
        if fault == "full disk":
            stack.enter_context(small_disk(project.results))
        process = project.start(*command)
        moment = RUN_COUNT if whole else rng.randint(0, RUN_COUNT)
        has_begun: Callable[[], object] = cluster.queue if on_cluster else project.results.exists
        wait_until(lambda: has_begun() or process.poll() is not None, 300)
        wait_until(lambda: len(finished(project)) >= moment or process.poll() is not None, 300)
        time.sleep(rng.uniform(0, 3 if whole else 0.15))
        kept = finished(project)
        strike(fault, project, process.pid, cluster)
        process.communicate(timeout=600)
        (project.results / ".filler").unlink(missing_ok=True)
        project.snakemake(*command)
        cluster.reset()  # no job of the first command is left to write
        now = finished(project)
        return results_of(project), sum(now.get(name) != kept[name] for name in kept)


def results_of(project: Project) -> dict[str, bytes]:
    others = [project.results / name for name in ("study.json", "best.json", "report.html")]
    return tables_in(project.results) | {p.name: p.read_bytes() for p in others if p.exists()}


def trial(seed: int, clusters: SimpleQueue[Cluster], expected: dict[str, bytes]) -> tuple[str, str]:
    """The kind of fault that this seed draws, and what went wrong, if anything did."""
    rng, cluster = random.Random(seed), clusters.get()
    ((fault, on_cluster),) = rng.choices(list(FAULTS), list(FAULTS.values()))
    kind = f"{fault}, {'on the cluster' if on_cluster else 'local'}"
    try:
        found, lost = disturbed_study(fault, on_cluster, cluster, rng)
        other = [name for name in found if found[name] != expected[name]]
        problem = f"{lost} runs lost; other bytes in {other}" if lost or other else ""
    except (AssertionError, subprocess.TimeoutExpired) as error:
        problem = str(error)[-2000:] or repr(error)
        cluster.reset()
    finally:
        clusters.put(cluster)
    print(f"seed {seed}: {kind}: {problem or 'ok'}", flush=True)
    return kind, problem


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1, help="that of the first study")
    parser.add_argument("--at-once", type=int, default=4, help="studies, each with its own SLURM")
    options = parser.parse_args()
    if reason := why_unavailable():
        sys.exit(reason)
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with ExitStack() as stack:
        undisturbed = study_in(Path(stack.enter_context(TemporaryDirectory())), {})
        undisturbed.snakemake()
        clusters: SimpleQueue[Cluster] = SimpleQueue()
        for _ in range(options.at_once):
            clusters.put(stack.enter_context(Cluster()))
        threads = stack.enter_context(ThreadPoolExecutor(options.at_once))
        one = partial(trial, clusters=clusters, expected=results_of(undisturbed))
        outcomes = list(threads.map(one, range(options.seed, options.seed + options.faults)))
    tried = Counter(kind for kind, _ in outcomes)
    survived = Counter(kind for kind, problem in outcomes if not problem)
    for kind in sorted(tried):
        print(f"{kind}: {survived[kind]} of {tried[kind]}")
    print(f"{survived.total()} of {tried.total()} ended well.")
    sys.exit(survived.total() < tried.total())


if __name__ == "__main__":
    main()
