# Makes the package noisysimplex importable, which the other rules need.
# An installed one is used. Failing that, `--sdm conda` installs the source beside these rules.
import hashlib
import json
import os
import sys
import tempfile
import tomllib
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from snakemake.logging import logger
from snakemake.settings.types import DeploymentMethod


def _repository_of_these_rules():
    """None for files on disk, and else the git repository from which a module reads them."""
    import git

    here = workflow.current_basedir
    if hasattr(here, "repo_path"):
        return git.Repo(here.repo_path)
    return here.hosted_repo.repo if hasattr(here, "hosted_repo") else None


def _is_installed():
    """Rules that come from git need the package of their own version."""
    if getattr(find_spec("noisysimplex"), "origin", None) is None:
        return False
    if os.path.isdir(str(workflow.current_basedir)):
        return True
    project = tomllib.loads(Path(workflow.source_path("../../pyproject.toml")).read_text("utf-8"))
    return project["project"]["version"] in [
        each.version for each in metadata.distributions(name="noisysimplex")
    ]


def _source_folder():
    """The project's top folder. Snakemake keeps only single files of a module, so it is cloned."""
    here = workflow.current_basedir
    if os.path.isdir(str(here)):
        return Path(str(here)).resolve().parent.parent
    if (repository := _repository_of_these_rules()) is None:
        _stop(f"its source cannot be fetched from {here}. Name it with github() or gitfile().")
    commit = repository.commit(here.ref).hexsha
    folder = Path(".snakemake/noisysimplex", commit).resolve()
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as unfinished:
            repository.clone(Path(unfinished, commit), no_checkout=True).git.checkout(commit)
            Path(unfinished, commit).rename(folder)
    return folder


def _environment_file(source):
    """envs/conda.yaml as Snakemake needs it: with absolute paths, and no version of Python.

    The name changes with the pins, so that new pins give a new environment.
    """
    import shlex

    import yaml

    environment = yaml.safe_load((source / "envs/conda.yaml").read_bytes())
    pins = source / "envs/pins.txt"
    environment["name"] = hashlib.sha256(pins.read_bytes()).hexdigest()
    *packages, from_pip = environment["dependencies"]
    words = [line.split() for line in from_pip["pip"]]
    from_pip["pip"] = [shlex.join([flag, str((pins.parent / to).resolve())]) for flag, to in words]
    environment["dependencies"] = [*(p for p in packages if not p.startswith("python=")), from_pip]
    file = tempfile.NamedTemporaryFile("w", suffix=".yaml")
    json.dump(environment, file)
    file.flush()
    return file


def _stop(why):
    logger.error(f"Error: this workflow needs its own version of the package noisysimplex: {why}")
    sys.exit(1)


if not _is_installed():
    if DeploymentMethod.CONDA not in workflow.deployment_settings.deployment_method:
        _stop("add `--sdm conda`, or run `pip install .` in a clone of its repository.")
    if sys.version_info[:2] > (3, 13):
        _stop("its pinned libraries need a Snakemake that runs on Python 3.11 to 3.13.")
    _source = _source_folder()
    with _environment_file(_source) as _file:

        conda: _file.name

    # That added the environment's site-packages. The study's workers use its Python.
    os.environ.update(NOISYSIMPLEX_PYTHON=str(Path(sys.path[-1]).parents[2] / "bin/python"))
    sys.path.insert(0, str(_source / "src"))
