"""Over many small studies, each number on the page follows from the others and from the runs."""

import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from made_up import made_up
from reports import NUMBER, Page, shows, stands_for

from noisysimplex.pipeline import jobs

METHODS = ["NM", "RS9", "mine"]
PAIRS = [["mine", "NM"], ["mine", "RS9"]]
TROUBLES = ("none", "failures", "ties", "limits")
MODEL = "def shop(x, rng): return {'cost': 5 + x[0] + rng.normal(), 'wait': rng.normal()}"


def config_for(trouble, folder):
    functions = [{"name": "paraboloid", "dimension": [2, 3]}]
    algorithms = ["NM", "RS9", {"name": "mine", "base": "NM", "samples": 9}]
    if trouble == "limits":
        (folder / "model.py").write_text(MODEL)
        shop = {"name": "shop", "python": f"{folder}/model.py:shop", "start": [3], "optimum": 1}
        functions = [shop | {"objective": "cost", "limits": {"wait": [None, 1]}}]
        algorithms = [{"name": name + "-a", "base": "auto", "step": 1} for name in METHODS]
        pairs = [[name + "-a" for name in pair] for pair in PAIRS]
        return {"algorithms": algorithms, "functions": functions, "pairs": pairs}
    return {"algorithms": algorithms, "functions": functions, "pairs": PAIRS, "noise": [1, 2]}


def outcomes(trouble, rng):
    """Each cell has a scale of its own, and some runs get stuck."""
    scales = {}

    def outcome(cell, replication):
        scale = scales.setdefault(cell.key, 10 ** rng.uniform(-3, 2))
        error, spent = scale * rng.lognormal(), int(rng.integers(20, 3000))
        loops = int(rng.integers(spent - 10)) * (rng.random() < 0.2)
        if trouble == "ties":
            error, spent, loops = [0, 0.5, 0.5][int(np.log10(scale)) % 3], 100, 0
        run = {"true_value": 1 + error, "outputs": spent, "loop_outputs": loops}
        if trouble == "failures" and rng.random() < (0.6 if scale > 20 else 0.02):
            run["true_value"] = None
        if trouble == "limits":
            wait = rng.normal(0.5 if cell.algorithm == "NM-a" else -1)
            run |= {"feasible": int(wait <= 1), "true_outputs": json.dumps({"wait": wait})}
        return run

    return outcome


class Case:
    def __init__(self, folder):
        self.page = Page(folder)
        runs = pd.read_csv(folder / "runs.csv")
        runs["usable"] = runs["true_value"].notna() & (runs["feasible"] != 0)
        runs["L"] = np.log(runs["outputs"])
        runs["L_without_loops"] = np.log(runs["outputs"] - runs["loop_outputs"])
        runs["D_bar"] = (runs["true_value"] - 1).where(runs["usable"], np.inf)
        self.runs, self.cells = runs, dict([*runs.groupby(["algorithm", "function", "noise"])])
        self.measures = ["L", "D_bar"] + ["L_without_loops"] * bool(runs["loop_outputs"].any())

    def cell(self, algorithm, function, noise):
        return self.cells[algorithm, function, float(noise)]

    def ratio(self, measure, key):
        """From the runs alone, for the key of a ratio on one problem or on a pool."""
        _, top, bottom, *on = key
        runs = self.runs
        if len(on) == 2:
            runs = runs[(runs["function"] == on[0]) & (runs["noise"] == float(on[1]))]
        elif on != ["all"]:
            by, level = on[0].split("=")
            runs = runs[runs[by] == float(level)]
        means = runs.groupby(["algorithm", "function", "noise"])[measure].agg(
            lambda y: np.mean([*y])
        )
        means = means.where(np.isfinite(means))
        ratios = means[top] / means[bottom]
        if len(on) == 2:
            return ratios.iloc[0]
        return np.exp(np.log(ratios[(ratios > 0) & np.isfinite(ratios)]).mean())


@pytest.fixture(
    scope="module",
    params=[(n, trouble) for n in (1, 2, 20) for trouble in TROUBLES],
    ids=lambda param: f"{param[0]}-{param[1]}",
)
def case(request, tmp_path_factory):
    (replications, trouble), folder = request.param, tmp_path_factory.mktemp("study")
    rng = np.random.default_rng([replications, TROUBLES.index(trouble)])
    config = config_for(trouble, folder) | {
        "protocols": ["practical"],
        "replications": replications,
    }
    jobs.confirm(str(made_up(folder, outcomes(trouble, rng), **config)))
    return Case(folder)


def ends(entry):
    found = re.match(r"(\S+) to ([^;]+)", entry.below)
    return (stands_for(found[1])[0], stands_for(found[2])[1]) if found else (-np.inf, np.inf)


def test_a_cell_is_the_mean_of_its_runs_and_opens_them(case):
    for measure in case.measures:
        entries = case.page.linked(f"{measure}-practical")
        assert len(entries) == len(case.cells)
        for entry in entries:
            runs = case.cell(*entry.key[1:])
            mean, unusable = np.mean([*runs[measure]]), (~runs["usable"]).sum()
            assert shows(entry.text, mean) and ends(entry)[0] <= mean <= ends(entry)[1]
            if measure == "D_bar" and unusable:
                assert entry.below == f"{unusable} of {len(runs)} unusable"
            opened = case.page.data["runs"]["cells"]["/".join(entry.key)]["runs"]
            assert [run[0] for run in opened] == list(runs["outputs"])


def test_a_ratio_is_the_ratio_of_the_two_cells_that_the_page_shows(case):
    for place, measure in enumerate(["L", "D_bar", "L_without_loops"][: len(case.measures)]):
        cells = {tuple(e.key[1:]): e.text for e in case.page.linked(f"{measure}-practical")}
        name = f"ratios-{measure}-practical"
        if f"table-{name}" not in case.page.main:  # one problem needs only the overall table
            assert len(cells) == len(METHODS)
            continue
        for entry in case.page.linked(name):
            ratio = case.ratio(measure, entry.key)
            assert shows(entry.text, ratio)
            assert shows(case.page.data["runs"]["ratios"]["/".join(entry.key)][place], ratio)
            if np.isfinite(ratio) and ratio:
                top, bottom = (stands_for(cells[a, *entry.key[3:]]) for a in entry.key[1:3])
                low, high = stands_for(entry.text)
                assert top[0] / bottom[1] <= high and low <= top[1] / bottom[0]
            assert not (entry.bold and ends(entry)[0] < 0.99 and ends(entry)[1] > 1.1)


def test_a_pooled_ratio_is_the_geometric_mean_of_its_problems(case):
    overall = case.page.linked("ratios-practical")
    columns = len(overall) // len(PAIRS)
    pooled = [("L", e) for e in overall[::columns]] + [("D_bar", e) for e in overall[1::columns]]
    for name, measure in re.findall(r'table-(ratios-by-\w+-(\w+)-practical)"', case.page.main):
        pooled += [(measure, entry) for entry in case.page.linked(name)]
    assert len(pooled) == (4 if "shop" in case.page.text else 20)
    for measure, entry in pooled:
        assert shows(entry.text, case.ratio(measure, entry.key))
        assert entry.key[3] in case.page.data["runs"]["pools"]


def test_the_opening_says_what_the_table_of_ratios_shows(case):
    opening, overall = case.page.section("findings"), case.page.linked("ratios-practical")
    assert case.page.sections[0] == "findings"
    said = opening.replace("spends as many", "spends 1 times the")
    said = said.replace("is the same", "is 1 times as large")
    columns = len(overall) // len(PAIRS)
    for effort, error, spent in (overall[row * columns :][:3] for row in range(len(PAIRS))):
        _, first, second, _ = error.key
        assert f"spends {spent.text} times the evaluations" in said
        if error.text == "–":
            assert f"{first} and {second} have no ratio of errors" in opening
            continue
        assert f"D̄ is {error.text} times" in said and f"L is {effort.text} times" in said
        size = "smaller" if case.ratio("D_bar", error.key) < 1 else "larger"
        assert (f"{first} has a {size} error than {second}" in opening) == error.bold
    if unusable := (~case.runs["usable"]).sum():
        assert f"{unusable} of the {len(case.runs)} runs failed" in opening
    assert not re.search(r"\b(nan|inf|paper|2013|published|claim)\b|\de1\d", case.page.text)


def test_a_methods_value_is_real_and_stands_beside_its_share_of_usable_answers(case):
    name = "methods-shop-practical" if "shop" in case.page.text else "ranking-practical-all"
    for row in case.page.table(name):
        runs = case.runs[case.runs["algorithm"] == row["Method"]]
        assert shows(row.get("Usable answers", "100%")[:-1], 100 * runs["usable"].mean())
        if "Mean score" in row:
            assert shows(row["Mean score"], runs[runs["usable"]]["true_value"].mean())
        elif (medians := runs.groupby(["function", "noise"])["D_bar"].median()).min() > 1e-3:
            assert shows(row["Typical error"], np.exp(np.log(medians).mean()))


def test_latex_has_the_numbers_of_the_page(case):
    for name in re.findall(r'id="table-((?:ratios|L|D_bar)[^"]*)"', case.page.main):
        latex = case.page.texts[f"tables/latex/{name}.tex"].replace("$-$", "−")
        printed = Counter(NUMBER.findall(latex))
        shown = (NUMBER.findall(f"{e.text} {e.below}") for e in case.page.linked(name))
        assert Counter(number for numbers in shown for number in numbers) <= printed
