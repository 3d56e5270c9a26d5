import csv
import math
import shlex

import pytest
from audit.tampering import RECORD, better, command, finished, forge, pack

CELL = "reconstructed", "NM", "paraboloid", 1


def test_explain_shows_the_arithmetic_and_commands_that_work(results):
    said = command("explain", "Reconstructed", "nm", "paraboloid", "1.0")
    with (results / "runs.csv").open() as file:
        total = sum(math.log(int(run["outputs"])) for run in list(csv.DictReader(file))[:3])
    assert f"= {total:.8g} / 3 = {total / 3:.8g}" in said and said.count("has the same") == 4
    replay = shlex.split(said.splitlines()[-2])[1:]
    assert "1 of 12 runs done again, 1 with the same" in command(*replay)
    forge(results, better)
    assert RECORD in command(*replay, status=1)


def test_explain_names_what_the_study_has(results):
    assert "did you mean 'NMSM'" in command("explain", "reconstructed", "NMS", "x", 1, status=1)
    assert "it has 1" in command("explain", "reconstructed", "NM", "paraboloid", 2, status=1)


def test_a_ratio_is_traced_from_all_problems_to_its_runs(results):
    overall = command("explain", "reconstructed", "nmsm/NM", "all", "all")
    assert overall.count("ratios.csv has the same") == 6
    one = command(*shlex.split(overall.splitlines()[-2])[1:])
    with (results / "runs.csv").open() as file:
        logs = [math.log(int(run["outputs"])) for run in csv.DictReader(file)]
    assert f"= {sum(logs[6:9]) / sum(logs[:3]):.8g}; tables/ratios.csv has the same" in one
    assert "Cell reconstructed/NMSM/paraboloid/1" in command(*shlex.split(one.splitlines()[-2])[1:])
    assert "do not list this ratio" in command("explain", "reconstructed", "NM/NMSM", "all", 1)
    table = results / "tables/ratios.csv"
    table.write_text(table.read_text().replace("all,all,L,", "all,all,L,7"))
    assert "DIFFERS: 7" in command("explain", "reconstructed", "NMSM/NM", "all", "all")


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        ("NMSM/NM all all --dimension 3", 1, "no such problem has dimension 3; they have 2"),
        ("NMSM/RS9 all all", 1, "unknown algorithm 'RS9'"),
        ("NMSM/NM/NM all all", 1, "NUMERATOR/DENOMINATOR"),
        ("NM all all", 2, "take a ratio"),
        ("NMSM/NM paraboloid 1 --replay 1", 2, "--replay takes a cell"),
    ],
)
def test_a_ratio_that_cannot_be_traced_says_why(results, words, status, complaint):
    assert complaint in command("explain", "reconstructed", *words.split(), status=status)


def test_one_run_of_a_pack_is_shown_and_replayed(results):
    with_files = command("explain", *CELL)
    forge(results, better)
    pack(results)
    assert command("explain", "reconstructed", "NM", "rosenbrock", 1).count("has the same") == 4
    assert "from results/runs/" in with_files and "from results/packs/" in command("explain", *CELL)
    said = command("explain", *CELL, "--replay", 2, status=1)
    assert "(run reconstructed/NM/paraboloid/1/2): its true_value is 1.0001" in said
    assert "it has 1 to 3" in command("explain", *CELL, "--replay", 4, status=1)


@pytest.mark.slow
def test_a_cell_that_shares_its_runs_leads_to_them(tmp_path):
    twin = {"name": "twin", "base": "reconstructed", "rs9_shrink": 0.8}
    grid = {"protocols": ["reconstructed", twin], "algorithms": ["NM"], "replications": 1}
    finished(tmp_path, share_runs=True, **grid)
    said = command("explain", "twin", *CELL[1:], "--replay", 1, "--outdir", tmp_path)
    assert "Cell reconstructed/NM/paraboloid/1" in said and "1 with the same result" in said
