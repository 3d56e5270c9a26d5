"""The last commit as a user gets it, with no development extras, and on the oldest Snakemake."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from studies import ROOT

pytestmark = pytest.mark.installs
in_a_clone = pytest.mark.xdist_group("clone")
SMALL = ("--config", "replications=2", "noise=1", "functions=paraboloid", "protocols=reconstructed")


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installs") / "clone"
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    run(folder, "make", "study", f"ARGS={' '.join(SMALL)}", f"PYTHON={sys.executable}")
    return folder


def run(clone, *words, folder=None):
    outside = [part for part in os.environ["PATH"].split(os.pathsep) if str(ROOT) not in part]
    environment = os.environ | {"PATH": os.pathsep.join([str(clone / ".venv/bin"), *outside])}
    environment.pop("MAKEFLAGS", None)
    subprocess.run(words, cwd=folder or clone, env=environment, check=True)


@in_a_clone
def test_make_study_and_then_snakemakes_own_report(clone):
    assert not (clone / ".venv/bin/pytest").exists()
    assert len((clone / "results/runs.csv").read_text().splitlines()) == 1 + 11 * 2
    run(clone, "snakemake", "--report", "own.zip", *SMALL)
    assert "own/report.html" in zipfile.ZipFile(clone / "own.zip").namelist()


@in_a_clone
def test_a_wheel_runs_a_study_in_a_new_folder(clone, tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, clone], check=True)
    run(clone, "pip", "install", "-q", "--no-deps", "--force-reinstall", *tmp_path.glob("*.whl"))
    for name in ("src", "workflow", "reference"):
        shutil.rmtree(clone / name)
    study = tmp_path / "my-study"
    run(clone, "noisysimplex", "init", study)
    run(clone, "snakemake", *SMALL, folder=study)
    run(clone, "noisysimplex", "export", folder=study)
    run(clone, "noisysimplex", "audit", "--replay", "3", folder=study)
    assert (study / "results/runs.csv").read_bytes() == (clone / "results/runs.csv").read_bytes()


def test_the_oldest_snakemake_that_is_allowed(tmp_path):
    """The pins have the newest."""
    oldest = re.search(r'"snakemake>=([\d.]+)', (ROOT / "pyproject.toml").read_text())[1]
    pip = sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", tmp_path
    subprocess.run([*pip, f"snakemake=={oldest}"], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    said = subprocess.check_output(["snakemake", "--version"], env=environment, text=True)
    assert said.strip() == f"{oldest}.0"
    chosen = "internals or users_rules or dry_run or module or (after_a_fault and kill and form0)"
    tests = sys.executable, "-m", "pytest", "-q", "tests/pipeline", "-k", chosen
    subprocess.run(tests, cwd=ROOT, env=environment, check=True)
