"""The last commit, for someone who has only Snakemake and conda."""

import json
import os
import shutil
import subprocess
import sys
import venv

import pytest
import yaml
from studies import ROOT, RUNS, SMALL, planned, run_directly

from noisysimplex.pipeline.internals.hooks import OLDEST

TINY = SMALL | {"algorithms": ["NM", "auto"], "functions": ["paraboloid"], "replications": 2}


def test_the_catalogs_files_are_there_and_repeat_no_setting():
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["software-stack-deployment"]["conda"] and usage["report"]
    assert all(
        word in (ROOT / "README.md").read_text().lower() for word in ("snakemake", "workflow")
    )
    assert (ROOT / "config/config.yaml").samefile(ROOT / "config.yaml")
    described = (ROOT / "config/README.md").read_text()
    assert all(
        f"`{key}`" in described for key in yaml.safe_load((ROOT / "config.yaml").read_text())
    )
    assert "rule all:" in (ROOT / "workflow/Snakefile").read_text()


@pytest.mark.installs
def test_a_module_can_read_the_rules_from_a_clone(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"module noisy:\n    config: {TINY!r}\n"
        f"    snakefile: gitfile({str(ROOT)!r}, path='workflow/Snakefile', ref='HEAD')\n"
        "use rule * from noisy\n"
    )
    assert (
        planned(subprocess.check_output(["snakemake", "-n"], cwd=tmp_path, text=True))["run"] == 4
    )


class Newcomer:
    """Runs commands with none of this project's environment."""

    def __init__(self, home):
        self.home, self.origin = home, home / "github/someone/noisysimplex"
        subprocess.run(["git", "clone", "-q", "--bare", ROOT, self.origin], check=True)
        subprocess.run(["git", "tag", "tried"], cwd=self.origin, check=True)
        venv.create(home / "venv", symlinks=True)
        pip = sys.executable, "-m", "pip", "--python", home / "venv/bin/python", "install", "-q"
        subprocess.run([*pip, f"snakemake=={OLDEST}", "snakemake-storage-plugin-fs"], check=True)
        outside = [part for part in os.environ["PATH"].split(os.pathsep) if str(ROOT) not in part]
        self.environment = os.environ | {
            "PATH": os.pathsep.join([str(home / "venv/bin"), *outside]),
            "PYTHONPATH": "",
            "XDG_CACHE_HOME": str(home / "cache"),
            "CONDA_ENVS_PATH": str(home / "envs"),
            "CONDA_REGISTER_ENVS": "false",
            # Snakemake takes a module's repository from GitHub. Git is told to look here instead.
            "GITHUB_TOKEN": "",
            "GIT_ALLOW_PROTOCOL": "file",
            "GIT_CONFIG_COUNT": "1",
            "GIT_CONFIG_KEY_0": f"url.{(home / 'github').as_uri()}/.insteadOf",
            "GIT_CONFIG_VALUE_0": "https://github.com/",
        }

    def run(self, folder, *words, status=0, **variables):
        environment = self.environment | variables
        done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr


@pytest.fixture(scope="module")
def newcomer(tmp_path_factory):
    return Newcomer(tmp_path_factory.mktemp("newcomer"))


@pytest.fixture(scope="module")
def deployed(newcomer):
    if shutil.which("conda") is None:
        pytest.skip("conda is not installed")
    tools, folder = newcomer.home / "tools", newcomer.home / "my study"
    pip = sys.executable, "-m", "pip", "install", "-q", "-c", ROOT / "envs/pins.txt", "--target"
    subprocess.run([*pip, tools, "snakedeploy"], check=True)
    deploy = "deploy-workflow", newcomer.origin.as_uri(), folder, "--tag", "tried"
    newcomer.run(newcomer.home, tools / "bin/snakedeploy", *deploy, PYTHONPATH=str(tools))
    assert (folder / "config/config.yaml").read_bytes() == (ROOT / "config.yaml").read_bytes()
    (folder / "config/config.yaml").write_text(yaml.safe_dump(TINY))
    newcomer.run(folder, "snakemake", "--sdm", "conda", "--cores", "2")
    return folder


@pytest.fixture(scope="module")
def expected_runs(tmp_path_factory):
    return (run_directly(tmp_path_factory.mktemp("direct"), **TINY) / "runs.csv").read_bytes()


@pytest.mark.installs
@pytest.mark.xdist_group("deployment")
class TestWithOnlySnakemake:
    def test_a_sentence_says_what_to_install(self, newcomer, tmp_path):
        (line,) = newcomer.run(ROOT, "snakemake", "-n", "-d", tmp_path, status=1).splitlines()
        assert "--sdm conda" in line and "pip install ." in line
        subprocess.run(["noisysimplex", "init", tmp_path / "new"], check=True)
        (line,) = newcomer.run(tmp_path / "new", "snakemake", "-n", status=1).splitlines()
        assert "noisysimplex is installed" in line

    def test_a_deployed_folder_runs_and_reports(self, newcomer, deployed, expected_runs):
        assert (deployed / RUNS).read_bytes() == expected_runs
        packages = json.loads((deployed / "results/manifest.json").read_text())["packages"]
        assert f"scipy=={packages['scipy']}" in (ROOT / "envs/pins.txt").read_text()
        newcomer.run(deployed, "snakemake", "--sdm", "conda", "--report", "report.zip")

    def test_a_clone_runs(self, newcomer, deployed, expected_runs):
        """The deployed folder's own clone, whose conda environment is built already."""
        (clone,) = (deployed / ".snakemake/noisysimplex").iterdir()
        (clone / "config.yaml").write_text(yaml.safe_dump(TINY))
        newcomer.run(clone, "snakemake", RUNS, "--sdm", "conda")
        assert (clone / RUNS).read_bytes() == expected_runs

    def test_default_storage_is_refused(self, newcomer, deployed):
        storage = "--default-storage-provider", "fs", "--default-storage-prefix", "stored"
        said = newcomer.run(deployed, "snakemake", "--sdm", "conda", *storage, status=1)
        assert "cannot use --default-storage-provider" in said and "Exception" not in said
