"""One of the two things compared: a study's results, or the stored reference results."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from noisysimplex.audit.earlier_tables import rows_in_todays_terms
from noisysimplex.audit.rows import Row
from noisysimplex.store import files
from noisysimplex.store.manifest import read_manifest


@dataclass(frozen=True)
class Side:
    name: str
    about: dict[str, Any]  # see `about_study`
    runs: Path
    tables: Path

    @classmethod
    def of_study(cls, outdir: Path) -> "Side":
        return cls(str(outdir), about_study(outdir), outdir / files.RUNS, outdir / files.TABLES)

    def table(self, name: str) -> Iterator[Row]:
        """No rows if there is no such table, as in a study from before it was added."""
        present = name == "summary" or (self.tables / f"{name}.csv").exists()
        return rows_in_todays_terms(self.tables, name) if present else iter(())


def about_study(outdir: Path) -> dict[str, Any]:
    """What made a study. `environment` lists every version that a run or the analysis used."""
    manifest = read_manifest(outdir)
    origins = files.read_format(outdir / files.ORIGINS, "origins", 1)
    used: dict[str, set[str]] = {}
    for place in [manifest, *origins["places"]]:
        for name, version in place["environment"].items():
            used.setdefault(name, set()).add(version)
    return {key: manifest[key] for key in ("config", "resolved", "git", "code", "packages")} | {
        "environment": {name: " and ".join(sorted(versions)) for name, versions in used.items()}
    }
