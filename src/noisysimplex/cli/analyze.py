"""`noisysimplex analyze`."""

from pathlib import Path

import click

import noisysimplex
from noisysimplex.cli.options import FILE, output_file


@click.command()
@click.argument("checkpoint", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--output", type=FILE, callback=output_file, help="Write the page here, as HTML.")
@click.option(
    "--tolerance",
    type=click.FloatRange(0, min_open=True),
    help="The loss in the objective that counts as little.",
)
def analyze(checkpoint: Path, output: Path | None, tolerance: float | None) -> None:
    """Explain the answer of a search from its checkpoint, even while it is running.

    It prints what to do, what matters, how much room there is, whether more budget would help, and
    what each limit costs. The simulator is not called.

    \b
      noisysimplex analyze clinic.checkpoint --output clinic.html
    """
    if output is not None and output.exists() and output.samefile(checkpoint):
        raise click.UsageError(f"--output and the checkpoint name the same file, {output}.")
    try:
        analysis = noisysimplex.analyze(checkpoint, tolerance=tolerance)
        click.echo(analysis)
        if output is not None:
            analysis.save(output)
    except (ValueError, OSError) as error:
        raise click.ClickException(str(error)) from None
