import subprocess

import pytest
from studies import ROOT


def init(folder):
    return subprocess.run(["noisysimplex", "init", folder], capture_output=True, text=True)


@pytest.mark.parametrize("taken", ["config.yaml", "workflow", "profiles/slurm/config.yaml"])
def test_init_overwrites_nothing_and_writes_all_or_nothing(tmp_path, taken):
    (tmp_path / taken).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / taken).write_text("mine")
    done = init(tmp_path)
    assert done.returncode == 1 and str(tmp_path / taken) in done.stderr
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]


def test_init_leaves_other_files_alone(tmp_path):
    (tmp_path / "model.py").write_text("mine")
    assert init(tmp_path).returncode == 0
    assert (tmp_path / "model.py").read_text() == "mine"
    assert (tmp_path / "config.yaml").read_bytes() == (ROOT / "config.yaml").read_bytes()


def test_a_new_folder_holds_no_rule_of_the_study(tmp_path):
    assert init(tmp_path).returncode == 0
    assert not list(tmp_path.rglob("*.smk"))
    imports = [
        line for line in (tmp_path / "Snakefile").read_text().splitlines() if "import" in line
    ]
    assert [line.strip() for line in imports] == ["from noisysimplex.pipeline import WORKFLOW"]
