"""The real Snakemake on small studies."""

import csv
import json
import math
import os
import re
import shutil
import subprocess
import zipfile
from statistics import fmean

import pytest
from studies import ROOT, RUNS, SMALL, SUMMARY, Project, run_directly, tables_in

from noisysimplex.problems.functions import PAPER_FUNCTIONS

finished_study = pytest.mark.xdist_group("finished study")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("study") / "a folder with spaces")
    project.said = project.snakemake()
    return project


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@finished_study
def test_the_terminal_is_brief_and_names_the_report(finished):
    assert f"Report: {finished.results / 'report.html'}" in finished.said
    assert re.search(r"^run +12$", finished.said, re.MULTILINE)
    assert "wildcards:" not in finished.said and len(finished.said.splitlines()) < 30
    again = finished.snakemake()
    assert "Nothing to be done" in again and str(finished.results / "report.html") in again


@finished_study
def test_a_run_that_succeeds_leaves_one_file(finished):
    assert not [path for path in (finished.results / "logs").rglob("*") if path.is_file()]
    assert len([path for path in (finished.results / "runs").rglob("*") if path.is_file()]) == 12


@finished_study
def test_the_tables_follow_from_the_runs(finished):
    runs, summary = rows(finished.folder / RUNS), rows(finished.folder / SUMMARY)
    assert (len(runs), len(summary)) == (12, 4)
    for cell in summary:
        own = [run for run in runs if all(run[k] == cell[k] for k in ("algorithm", "function"))]
        g = PAPER_FUNCTIONS[cell["function"]]
        expected = {
            "runs": 3,
            "L": fmean(math.log(int(run["outputs"])) for run in own),
            "L10": fmean(math.log10(int(run["outputs"])) for run in own),
            "D_bar": fmean(g(json.loads(run["answer"])) - 1 for run in own),
            "D_bar_estimated": fmean(abs(float(run["estimate"]) - 1) for run in own),
        }
        assert {key: float(cell[key]) for key in expected} == pytest.approx(expected, rel=1e-5)


@finished_study
@pytest.mark.slow
def test_packing_cores_and_order_change_no_byte(finished, tmp_path):
    backwards = {axis: SMALL[axis][::-1] for axis in ("algorithms", "functions")}
    packed = Project(tmp_path, runs_per_job=5, **backwards)
    assert re.search(r"^pack +3$", packed.snakemake(SUMMARY, "--cores", "1"), re.MULTILINE)
    assert tables_in(packed.results) == tables_in(finished.results)


@finished_study
def test_snakemakes_own_report_has_captions(finished):
    finished.snakemake("--report", "own.zip")
    with zipfile.ZipFile(finished.folder / "own.zip") as archive:
        assert any(name.endswith(".svg") for name in archive.namelist())
        page = archive.read("own/report.html").decode()
    captions = re.findall(r'"caption": ("(?:[^"\\]|\\.)*")', page)
    assert len(captions) > 8 and all(len(caption) > 30 for caption in captions)


@finished_study
def test_the_manifest_and_the_audit(finished):
    manifest = json.loads((finished.results / "manifest.json").read_text())
    assert manifest["config"]["replications"] == 3
    listing = "".join(f"{sha}  {name}\n" for name, sha in manifest["outputs"].items())
    assert "figures/" in listing and "tables/latex/" in listing and listing.count("runs/") == 12
    checker = ["sha256sum"] if shutil.which("sha256sum") else ["shasum", "-a", "256"]
    subprocess.run([*checker, "-c"], input=listing.encode(), cwd=finished.results, check=True)
    subprocess.run(["noisysimplex", "audit", "--replay", "all"], cwd=finished.folder, check=True)


def test_one_run_by_its_file_name(tmp_path):
    name = "reconstructed/NMSM/rosenbrock/1/2.json"
    assert Project(tmp_path).runs_done_by(f"results/runs/{name}") == {name}


@pytest.mark.parametrize("size", [1, pytest.param(4, marks=pytest.mark.slow)])
def test_only_what_changed_runs_again(tmp_path, size):
    project = Project(tmp_path / "study", runs_per_job=size)
    run_directly(project.results)

    larger = {"replications": 4, "algorithms": ["NM", "NMSM", "RS9"], "noise": [0.5, 1]}
    project.configure(runs_per_job=size, **larger)
    old = set(project.records())
    done = project.runs_done_by(RUNS)
    assert len(done) == 48 - 12 and not done & old

    # Only RS9 shrinks by rs9_shrink.
    larger["protocols"] = [{"name": "reconstructed", "rs9_shrink": 0.8}]
    project.configure(runs_per_job=size, **larger)
    (project.results / "runs/reconstructed/NM/paraboloid/1/1.json").unlink()
    done = project.runs_done_by(RUNS)
    assert {name for name in done if "/RS9/" not in name} == {
        "reconstructed/NM/paraboloid/1/1.json"
    }
    assert len(done) == 17

    project.configure(runs_per_job=size, seed=8)
    assert len(project.runs_done_by(RUNS)) == 12
    fresh = run_directly(tmp_path / "fresh", seed=8)
    assert (project.folder / RUNS).read_bytes() == (fresh / "runs.csv").read_bytes()


@pytest.mark.slow
def test_an_edit_reruns_what_depends_on_it(tmp_path):
    mine = {"name": "mine", "python": "model.py:cost", "start": [1], "post_replications": 5}
    protocol = {"name": "short", "budget": 40}
    grid = {"algorithms": ["NM", "auto"], "functions": ["paraboloid", mine], "replications": 1}
    project = Project(tmp_path / "study", protocols=[protocol], **grid)
    (project.folder / "model.py").write_text("from parts import K\ncost = lambda x: K * x @ x\n")
    (project.folder / "parts.py").write_text("K = 2\n")
    package = shutil.copytree(ROOT / "src/noisysimplex", tmp_path / "src/noisysimplex")
    shutil.copytree(ROOT / "workflow", tmp_path / "workflow")
    shutil.copy(ROOT / "Snakefile", tmp_path)
    project.environment["PYTHONPATH"] = str(package.parent)
    project.snakemake()

    def edit(path, line="EDITED = True"):
        path.write_text(f"{path.read_text()}\n{line}\n")

    edit(package / "report/build.py")
    planned = re.findall(r"^(\w+) +\d+$", project.snakemake("--dry-run"), re.MULTILINE)
    assert set(planned) == {"report", "manifest", "study", "total"}
    edit(project.folder / "parts.py", "K = 3")
    assert project.runs_done_by(RUNS) == {"short/NM/mine/0/1.json", "short/auto/mine/0/1.json"}


def test_a_bad_config_gives_one_line_and_starts_nothing(tmp_path):
    project = Project(tmp_path)
    said = project.snakemake("--config", "replicatons=5", succeeds=False)
    last_line = said.splitlines()[-1]
    assert last_line.startswith("Error: unknown key 'replicatons'; did you mean 'replications'?")
    assert "Traceback" not in said and not project.results.exists()


def test_a_config_saved_on_windows_is_the_same_study(tmp_path):
    project = Project(tmp_path / "study")
    text = (
        "\ufeff# Étude: σ = 1\r\nseed: 7\r\nprotocols: [{name: Reconstructed, step: 2e0}]\r\n"
        "algorithms: [nmsm, nm]\r\nfunctions: [Rosenbrock, paraboloid]\r\nnoise: 1.0\r\n"
        "replications: 3\r\noutdir: mes résultats\r\n"
    )
    (project.folder / "config.yaml").write_bytes(text.encode())
    project.snakemake("mes résultats/runs.csv")
    clean = run_directly(tmp_path / "clean")
    for name in ("runs.csv", "study.json"):
        assert (project.folder / "mes résultats" / name).read_bytes() == (clean / name).read_bytes()


def test_a_folder_that_holds_other_things_is_refused(tmp_path):
    project = Project(tmp_path, outdir="paper")
    (tmp_path / "paper/figures").mkdir(parents=True)
    assert "paper/figures is not from a study" in project.snakemake(succeeds=False)
    assert os.listdir(tmp_path / "paper") == ["figures"]  # noqa: PTH208
