"""What the Snakemake rules call: which jobs there are, who does them, and what is printed."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# The Snakefile, its rules and the profiles: inside the package in a wheel, on top in a checkout.
TEMPLATE = _PACKAGE / "template" if (_PACKAGE / "template").is_dir() else _PACKAGE.parent.parent
# Every folder that `noisysimplex init` has made includes this, so the name must stay.
WORKFLOW = str(TEMPLATE / "workflow/Snakefile")

# Folders of release 0.1.0 import two modules from this package, which stand apart in this folder.
__path__.append(str(_PACKAGE / "pipeline" / "release_0_1"))


def source_files(*patterns: str) -> list[str]:
    """The package's own files, as inputs of the rule that runs them, so that an edit reruns it."""
    found = {path for pattern in patterns for path in _PACKAGE.glob(pattern)}
    return sorted(str(path) for path in found if path.is_file() and path.suffix != ".pyc")
