import json
import os
import shutil
import socket
import subprocess
import tomllib
import zipfile
from datetime import datetime

import pytest
import yaml
from audit.tampering import FIRST_RELEASE, MINE, MODEL, PROGRAM, RECORD, command, finished, pack
from rocrate.rocrate import ROCrate
from studies import ROOT, study_of

from noisysimplex.store import files

PLANT = PROGRAM | {"command": ["./bin/my plant"]}
LICENCE = "https://creativecommons.org/licenses/by/4.0/"


def unpacked(archive, folder):
    """By Python's own reader, which drops the executable bit."""
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A study of a test function, a Python model and a program, in git, and exported."""
    folder = tmp_path_factory.mktemp("project")
    (folder / "model.py").write_text(MODEL)
    (folder / "Snakefile").write_text("# its own\n")
    (folder / "bin").mkdir()
    (folder / "bin/my plant").write_text("#!/bin/sh\necho 1\n")
    (folder / "bin/my plant").chmod(0o755)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]):
        subprocess.run([*git, *words], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        finished(folder / "results", functions=["gaussian", MINE, PLANT], replications=2)
        assert "Warning" not in command("export", "--license", LICENCE, "--author", "The authors")
    return folder


@pytest.fixture
def crate(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return unpacked(project / "study.crate.zip", tmp_path / "crate")


@pytest.fixture
def validate(tmp_path, monkeypatch):
    pytest.importorskip("rocrate_validator")
    from audit.crate_validator import validate

    for name in ("socket", "getaddrinfo"):
        monkeypatch.setattr(socket, name, lambda *_, **__: pytest.fail("it used the network"))
    return lambda crate: validate(crate, tmp_path / "cache")


@pytest.mark.slow
def test_it_passes_the_communitys_validator(crate, validate):
    result = validate(crate)
    assert [issue.message for issue in result.get_issues()] == []
    assert result.passed() and result.executed_checks and not result.skipped_checks


@pytest.mark.slow
def test_the_validator_refuses_a_crate_that_lacks_its_run(crate, validate):
    metadata = crate / "ro-crate-metadata.json"
    metadata.write_text(metadata.read_text().replace("CreateAction", "Thing"))
    assert any("CreateAction" in issue.message for issue in validate(crate).get_issues())


def test_unpacked_it_passes_the_audit_even_without_executable_bits(crate):
    said = command("audit", "crate", "--replay", "all", "--run-user-code", "--strict")
    assert "12 with the same result" in said
    assert not os.access(crate / "bin/my plant", os.X_OK)


def test_a_program_keeps_its_executable_bit(project):
    with zipfile.ZipFile(project / "study.crate.zip") as zipped:
        modes = {entry.filename: entry.external_attr >> 16 & 0o777 for entry in zipped.infolist()}
    assert (modes["bin/my plant"], modes["config.yaml"]) == (0o755, 0o644)


def test_it_holds_the_workflow_config_environment_simulator_and_commit(project, crate, monkeypatch):
    described = ROCrate(crate)
    run = described.get("#study")
    given = {entity["name"]: entity for entity in run["object"]}
    head = subprocess.check_output(["git", "-C", project, "rev-parse", "HEAD"], text=True)
    assert given["git commit"]["value"] == head.strip()
    assert given["model.py"]["sha256"] == files.sha256(project / "model.py")
    assert (run["instrument"].id, described.license.id) == ("Snakefile", LICENCE)
    assert run["agent"]["name"] == "The authors"
    assert datetime.fromisoformat(run["startTime"]) <= datetime.fromisoformat(run["endTime"])
    for name in ("Snakefile", "envs/pins.txt", "src/noisysimplex/__init__.py"):
        assert (crate / name).read_bytes() == (ROOT / name).read_bytes()
    assert (crate / "as-run/Snakefile").read_text() == "# its own\n"
    numpy = json.loads((project / "results/manifest.json").read_text())["environment"]["numpy"]
    assert f"\nnumpy=={numpy}\n" in (crate / "envs/as-run.txt").read_text()
    monkeypatch.chdir(crate)
    (crate / "bin/my plant").chmod(0o755)
    config = yaml.safe_load((crate / "config.yaml").read_text())
    assert study_of(**config).to_json() == (project / "results/study.json").read_text()


def test_it_has_every_file_that_building_the_package_needs(crate):
    build = tomllib.loads((crate / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    wheel = build["targets"]["wheel"]
    for name in [*wheel["force-include"], *(f"{p}/__init__.py" for p in wheel["packages"])]:
        assert (crate / name).exists(), name


def test_a_model_that_has_changed_is_left_out_and_named(project, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(project, tmp_path / "copy"))
    assert "exists" in command("export", status=1)
    (tmp_path / "copy/model.py").write_text("")
    assert "model.py is left out" in command("export", "--force")
    assert "model.py" not in zipfile.ZipFile("study.crate.zip").namelist()


@pytest.mark.parametrize(
    "name",
    ["Snakefile", "workflow/rules/runs.smk", "src/noisysimplex/__init__.py", "bin/my plant"],
)
def test_an_edit_to_the_recipe_is_named(crate, name):
    with (crate / name).open("a") as file:
        file.write("# edited\n")
    assert f"CHANGED crate/{name}: " in command("audit", "crate", "--replay", 0, status=1)


def test_so_are_a_new_seed_and_files_that_have_come_or_gone(crate):
    config = crate / "config.yaml"
    config.write_text(config.read_text().replace("seed: 7", "seed: 8"))
    (crate / "model.py").unlink()
    (crate / "src/sitecustomize.py").touch()
    (crate / "src/noisysimplex/__pycache__").mkdir()
    (crate / "src/noisysimplex/__pycache__/logic.json").touch()
    said = command("audit", "crate", "--replay", 0, status=1)
    assert "CHANGED crate/config.yaml: it differs in seed" in said
    assert "MISSING crate/model.py" in said and "FOREIGN crate/src/sitecustomize.py" in said
    assert "failed on 3 files" in said


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_export_of_a_release_audits_and_says_what_it_does_not_cover(release, tmp_path):
    crate = unpacked(ROOT / f"tests/stored/export-{release}.crate.zip", tmp_path / "crate")
    said = command("audit", crate, "--replay", 0)
    assert "did not hash its Snakefile" in said
    assert ("is the source that was run" in said) == (release == "0.2.0")

    config = crate / "config.yaml"
    config.write_text(config.read_text().replace("seed: 5", "seed: 6"))
    for name in ("model.py", "src/noisysimplex/__init__.py"):
        (crate / name).write_text("")
    said = command("audit", crate, "--replay", 0, status=1)
    assert "config.yaml: it differs in seed" in said and "model.py: its SHA-256" in said
    assert ("is NOT the source that was run" in said) == (release == "0.2.0")


@pytest.mark.slow
def test_packed_records_travel(results, tmp_path):
    pack(results)
    command("export")
    said = command("audit", unpacked("study.crate.zip", tmp_path / "crate"), "--replay", 0)
    assert "Grid: 12 runs" in said and "The study is intact" in said


@pytest.mark.slow
def test_a_study_of_the_first_release_is_exported_with_a_warning(tmp_path):
    assert "another made the study" in command("export", FIRST_RELEASE, "-o", tmp_path / "old.zip")
    command("audit", unpacked(tmp_path / "old.zip", tmp_path / "crate"), "--replay", 0)


def test_a_damaged_study_is_not_exported(results):
    (results / RECORD).unlink()
    assert RECORD in command("export", status=1)
    assert not list(results.parent.glob("*.zip"))
