"""The commands for studies. Each imports its work when called, so help is quick."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import click

from noisysimplex.audit.folder import results_folder
from noisysimplex.store.files import StudyError

MOST_COMPARED = 10
FOLDER = click.Path(file_okay=False, path_type=Path)
USERS_CODE = click.option(
    "--run-user-code",
    is_flag=True,
    help="Also replay the simulators and solvers that the folder names. They can do anything.",
)


@contextmanager
def _plain_errors(status: int = 1) -> Iterator[None]:
    try:
        yield
    except (StudyError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        raise SystemExit(status) from None


def _replay_count(context: click.Context, option: click.Parameter, value: str) -> int | None:
    if value.lower() == "all":
        return None
    if not value.isdecimal():
        raise click.BadParameter(f"give a number of runs, or 'all', not {value!r}")
    return int(value)


def _noise_level(context: click.Context, argument: click.Parameter, value: str) -> float | None:
    try:
        return None if value.lower() == "all" else float(value)
    except ValueError:
        raise click.BadParameter(f"give a noise level, or 'all', not {value!r}") from None


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
def init(folder: Path) -> None:
    """Start a study in DIR, from the paper's. Nothing is overwritten."""
    from noisysimplex.pipeline import project

    with _plain_errors():
        names = project.init(folder)
    click.echo(f"Wrote {len(names)} files. Edit config.yaml if you like, then:")
    click.echo(f"  cd {shlex.quote(str(folder))} && snakemake")


@click.command()
@click.argument("outdir", default="results", type=FOLDER)
@click.option(
    "--replay",
    default="50",
    show_default=True,
    metavar="N|all",
    callback=_replay_count,
    help="Runs to do again, chosen at random.",
)
@click.option("--run", "only", multiple=True, help="Replay just this run: printed/NM/gaussian/1/3.")
@USERS_CODE
@click.option(
    "--strict", is_flag=True, help="Exit with 3 if other code or libraries made anything."
)
def audit(
    outdir: Path, replay: int | None, only: tuple[str, ...], run_user_code: bool, strict: bool
) -> None:
    """Check the hashes, grid, tables and report in OUTDIR, and replay runs.

    \b
    The exit status is
      0  if the study is intact,
      1  if it has changed since it was made,
      3  if a result differs, but other code or libraries made it.
    """
    _audit(outdir, replay, only, run_user_code, strict)


def _audit(
    outdir: Path, count: int | None, only: Sequence[str], users_code: bool, strict: bool = False
) -> NoReturn:
    from noisysimplex.audit import audit as auditing
    from noisysimplex.audit import outcome

    with _plain_errors():
        replays = auditing.Replays(count, only, users_code)
        found = auditing.audit(results_folder(outdir), replays)
    click.echo("\n".join(outcome.lines(found, strict)))
    raise SystemExit(outcome.status(found, strict))


@click.command()
@click.argument("protocol")
@click.argument("algorithm")
@click.argument("function")
@click.argument("noise", callback=_noise_level)
@click.option("--outdir", default="results", show_default=True, type=FOLDER)
@click.option("--dimension", type=int, help="Of a ratio: only the functions of this dimension.")
@click.option("--group", help="Of a ratio: only the functions of this group.")
@click.option("--replay", type=int, metavar="N", help="Of a cell: show run N, and do it again.")
@USERS_CODE
def explain(
    protocol: str, algorithm: str, outdir: Path, replay: int | None, run_user_code: bool, **on: Any
) -> None:
    """Show the runs and the arithmetic behind one cell or one ratio of the tables.

    \b
    For a ratio, ALGORITHM is a pair, and FUNCTION and NOISE may be `all`:
      noisysimplex explain literal NMSM paraboloid 1
      noisysimplex explain literal NMSM/NM paraboloid 1
      noisysimplex explain literal NMSM/NM all all
    """
    from noisysimplex.audit import explain as explaining
    from noisysimplex.audit.explain_ratio import explain_ratio
    from noisysimplex.store.grid import Study

    on["function"] = None if on["function"].lower() == "all" else on["function"]
    narrowed_by = {key for key, value in on.items() if value is not None}
    if "/" in algorithm and replay is not None:
        raise click.UsageError("--replay takes a cell: name one algorithm of the pair")
    if "/" not in algorithm and narrowed_by != {"function", "noise"}:
        raise click.UsageError("`all`, --dimension and --group take a ratio, such as NMSM/NM")
    with _plain_errors():
        outdir = results_folder(outdir)
        if "/" in algorithm:
            click.echo(explain_ratio(outdir, protocol, algorithm, **on))
            return
        study = Study.read(outdir)
        cell = explaining.find_cell(study, protocol, algorithm, on["function"], on["noise"])
        if replay is None:
            click.echo(explaining.explain(outdir, cell))
            return
        click.echo(explaining.explain_run(outdir, cell, replay))
    _audit(outdir, None, [f"{cell.key}/{replay}"], run_user_code)


@click.command()
@click.argument("outdir", default="results", type=FOLDER)
@click.option(
    "-o",
    "--output",
    default="study.crate.zip",
    show_default=True,
    type=click.Path(dir_okay=False, path_type=Path),
)
@click.option("--license", "licence", help="The results' licence, as a name or a URL.")
@click.option("--author", "authors", multiple=True, help="Who ran the study; repeat for each.")
@click.option("--force", is_flag=True, help="Replace the archive if it exists.")
def export(
    outdir: Path, output: Path, licence: str | None, authors: tuple[str, ...], force: bool
) -> None:
    """Pack the results in OUTDIR, and all that made them, as a Workflow Run RO-Crate."""
    from noisysimplex.audit import export as exporting
    from noisysimplex.audit.crate import Credit

    if output.exists() and not force:
        raise click.ClickException(f"{output} exists; name another --output, or add --force")
    with _plain_errors():
        for warning in exporting.export(results_folder(outdir), output, Credit(licence, authors)):
            click.echo(f"Warning: {warning}", err=True)
    click.echo(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB).")


@click.command()
@click.argument("first", metavar="[A]", default="results", type=FOLDER)
@click.argument("second", metavar="[B]", required=False, type=FOLDER)
@click.option("--all", "in_full", is_flag=True, help="List every difference.")
def diff(first: Path, second: Path | None, in_full: bool) -> None:
    """Compare the studies A and B, or one study with the reference results.

    The exit status is 0 if their results are the same, 1 if they differ, and 2 if they could not
    be compared.
    """
    from noisysimplex.audit.diff.compare import compare
    from noisysimplex.audit.diff.side import Side
    from noisysimplex.audit.reference import read_reference

    with _plain_errors(status=2):
        a = Side.of_study(results_folder(first)) if second else read_reference()
        b = Side.of_study(results_folder(second or first))
        sections = compare(a, b)
    click.echo(f"A is {a.name}, and B is {b.name}.")
    for section in sections:
        click.echo("\n" + "\n".join(section.lines(None if in_full else MOST_COMPARED)))
    differ = any(section.results_differ for section in sections)
    click.echo("\nThe results differ." if differ else "\nThe results are the same.")
    raise SystemExit(int(differ))
