"""A packed study of 100,000 runs and of a million. Its runs are short, so that the rest shows."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from benchmarks.measure import at_most, files_in, usage_of
from noisysimplex.pipeline import project

CELLS, REPLICATIONS = 396, 253
BUDGET = 30


def packed_study(replications: int) -> tuple[float, float, int]:
    """Processor seconds, gigabytes and files, through to the report and an audit."""
    protocols = [{"name": name, "budget": BUDGET} for name in ("printed", "reconstructed")]
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        project.init(folder)
        config = {"protocols": protocols, "replications": replications}
        (folder / "scale.yaml").write_text(yaml.safe_dump(config))
        study = usage_of(folder, "snakemake", "--configfile", "scale.yaml")
        audit = usage_of(folder, "noisysimplex", "audit")
        print(
            f"{CELLS * replications:,} runs: {study.processor_seconds:.0f} s of processor time, "
            f"and {audit.processor_seconds:.0f} s to audit; "
            f"{study.gigabytes:.2f} and {audit.gigabytes:.2f} GB",
            flush=True,
        )
        seconds = study.processor_seconds + audit.processor_seconds
        return seconds, max(study.gigabytes, audit.gigabytes), files_in(folder)


def main() -> None:
    (short, *_), (long, memory, files) = packed_study(REPLICATIONS), packed_study(10 * REPLICATIONS)
    met = [
        at_most("Processor time for ten times the runs", long / short, 12),
        at_most("Memory in GB", memory, 2),
        at_most("Files", files, 5000),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
