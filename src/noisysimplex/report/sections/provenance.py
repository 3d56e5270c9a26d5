"""What was run, where, and how to check it."""

from collections.abc import Iterator
from typing import Any

from noisysimplex.analysis.collect import ORIGINS_VERSION
from noisysimplex.optimize.methods import VARIANTS
from noisysimplex.report import words
from noisysimplex.report.document import Commands, Entry, Fold, Section, Table, present
from noisysimplex.report.results import Results
from noisysimplex.store import files
from noisysimplex.store.grid import Algorithm

MOST_PLACES = 20
_MACHINE = ("system", "processor")
_IDEAS = {
    "rs9": "a gentler shrink",
    "memory": "memory",
    "neighbourhood": "a neighbourhood",
    "adaptive": "adaptive sample sizes",
}
_KINDS = {"peer": "the outside solver", "python": "your solver"}


def warnings(results: Results) -> list[str]:
    versions: dict[str, set[str]] = {}
    for place in _places(results):
        for name, version in place["environment"].items():
            versions.setdefault(name, set()).add(version)
    mixed = [
        f"{name} {words.listed(sorted(found))}"
        for name, found in versions.items()
        if len(found) > 1 and name not in _MACHINE
    ]
    text = (
        f"**These runs were made with different library versions**: {'; '.join(mixed)}. "
        "Differences between them may come from that. `snakemake --forceall` redoes them all."
    )
    return [*_kept(results), *_wrong_optima(results), *[text] * bool(mixed)]


def _wrong_optima(results: Results) -> Iterator[str]:
    cells = results.table("summary")
    if names := list(cells[cells["beat_optimum"] > 0]["function"].unique()):
        yield (
            f"**Some answers are better than the `optimum` given for {words.listed(names)}.** So "
            "that is not the optimum, and the errors there are wrong. Correct it in the config."
        )


def _kept(results: Results) -> Iterator[str]:
    """Runs that the user had kept, although their code had changed."""
    for kept in _stored_origins(results).get("kept", []):
        changed = words.listed(words.plain(words.without_folders(name)) for name in kept["changed"])
        yield (
            f"**{kept['runs']:,} of the {words.counted(results.study.size, 'run')} came from an "
            f"earlier version of {changed}.** `{kept['flag']}` kept them. Done again, they may "
            "give other results: `snakemake --forceall` redoes all runs."
        )


def section(results: Results) -> Section:
    study = results.study
    items = present(
        f"The study has {words.counted(study.size, 'run')}, and its seed is {study.seed}. Beside "
        "this page, `runs.csv` has a row for each run and `tables` has the statistics. "
        "`figures` has the plots for print, and `tables/latex` has these tables.",
        *_kept(results),
        _left_out(results),
        "This command checks the files in a results folder, recomputes its tables and this page, "
        "and replays a sample of the runs:",
        Commands(["noisysimplex audit FOLDER"]),
        Fold("The methods and their settings", present(_algorithms(results), _protocols(results))),
        Fold("The machines and libraries", [_origins(results)]) if _places(results) else None,
    )
    return Section("check", "Check it", items)


def _left_out(results: Results) -> str | None:
    study = results.study
    sizes = {
        "protocols": (len(results.protocols), len(study.protocols)),
        "methods": (len(results.algorithms), len(study.algorithms)),
        "pairs": (len(results.pairs), len(results.all_pairs)),
        "problems": (len(results.shown_problems), len(results.everything.problems)),
    }
    cut = [
        f"{shown:,} of the {size:,} {noun}" for noun, (shown, size) in sizes.items() if shown < size
    ]
    return f"To stay small, this page shows {words.listed(cut)} in detail." if cut else None


def _algorithms(results: Results) -> Table:
    shown = [a for a in results.study.algorithms if a.name in results.algorithms]
    rows = [
        [Entry(a.name), Entry(_kind(a), words.settings(a.changes), style="prose")] for a in shown
    ]
    return Table(
        "algorithms",
        "What each method's name stands for.",
        ["Method", "What it is"],
        rows,
        labels=2,
    )


def _kind(algorithm: Algorithm) -> str:
    if algorithm.kind == "method" and (switches := VARIANTS.get(algorithm.target)):
        ideas = words.listed(text for name, text in _IDEAS.items() if getattr(switches, name))
        return f"Nelder-Mead with {ideas}" if ideas else "plain Nelder-Mead"
    if algorithm.kind == "method":
        return "noisysimplex's default method, which fits models to its evaluations"
    return f"{_KINDS[algorithm.kind]} {words.without_folders(algorithm.target)}"


def _protocols(results: Results) -> Table | None:
    protocols = [p for p in results.study.protocols if p.name in results.protocols]
    rows = [
        [Entry(key), *map(Entry, values)]
        for key in protocols[0].settings
        if len(set(values := [words.setting(p.settings.get(key)) for p in protocols])) > 1
    ]
    caption = (
        "A protocol is a set of settings that all methods share. These are the ones that differ."
    )
    return (
        Table("protocols", caption, ["Setting", *(p.name for p in protocols)], rows)
        if rows
        else None
    )


def _stored_origins(results: Results) -> dict[str, Any]:
    return files.read_format(results.outdir / files.ORIGINS, "origins", ORIGINS_VERSION)


def _places(results: Results) -> list[dict[str, Any]]:
    return list(_stored_origins(results)["places"])


def _origins(results: Results) -> Table:
    runs: dict[str, int] = {}
    for place in _places(results):
        environment = words.settings(place["environment"])
        runs[environment] = runs.get(environment, 0) + place["runs"]
    rows = [
        [Entry(text, style="prose"), Entry(words.whole(n), value=n)] for text, n in runs.items()
    ]
    return Table(
        "origins", "Where the runs were made.", ["Environment", "Runs"], rows[:MOST_PLACES]
    )
