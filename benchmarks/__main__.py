"""`make bench ARGS="optimizer study"`: each target is a ratio of timings from this one run."""

import subprocess
import sys

NAMES = ("optimizer", "auto_cost", "study", "scale")

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if strangers := set(chosen).difference(NAMES):
        sys.exit(f"no benchmark {', '.join(strangers)}; choose from {', '.join(NAMES)}")
    statuses = [subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) for name in chosen]
    sys.exit(any(statuses))
