"""`make bench ARGS="optimizer study"`: each target is a ratio of timings from this one run."""

import subprocess
import sys
from pathlib import Path

NAMES = (
    "optimizer",
    "auto_cost",
    "idle_limit",
    "going_on",
    "decisions",
    "coverage",
    "analysis",
    "study",
    "scale",
)
NEED_PEERS = ("auto_cost",)
PEERS_PYTHON = Path(__file__).parent.parent / ".venv-peers/bin/python"


def status_of(name: str) -> int:
    python = PEERS_PYTHON if name in NEED_PEERS else sys.executable
    return subprocess.call([python, "-m", f"benchmarks.{name}"])


if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if strangers := set(chosen).difference(NAMES):
        sys.exit(f"no benchmark {', '.join(strangers)}; choose from {', '.join(NAMES)}")
    statuses = [status_of(name) for name in chosen]
    sys.exit(any(statuses))
