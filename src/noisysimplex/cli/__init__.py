"""The `noisysimplex` command."""

import click

from noisysimplex import __version__
from noisysimplex.cli.analyze import analyze
from noisysimplex.cli.optimize import optimize
from noisysimplex.cli.select import select
from noisysimplex.cli.status import status
from noisysimplex.cli.studies import audit, diff, explain, export, init


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__)
def main() -> None:
    """Optimize a noisy simulator and explain the answer, or start, check and share a study."""


for command in (optimize, select, analyze, init, status, audit, diff, explain, export):
    main.add_command(command)
