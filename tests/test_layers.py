import subprocess

from studies import ROOT


def test_imports_go_one_way():
    """The contracts are in pyproject.toml."""
    done = subprocess.run(["lint-imports", "--no-cache"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
