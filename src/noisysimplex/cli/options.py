"""What `optimize` and `select` share: their options."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from noisysimplex.cli.constraints import read_limits
from noisysimplex.cli.simulators import program_options
from noisysimplex.optimize.engine import DEFAULT_BUDGET, ON_ERROR

FILE = click.Path(dir_okay=False, writable=True, path_type=Path)
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
PICTURES = (".png", ".svg", ".pdf")


class Duration(click.ParamType):
    name = "time"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        text, seconds = str(value).strip().lower(), 0.0
        if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", text):
            seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
        elif amount := re.fullmatch(r"(\d+\.?\d*|\.\d+) *([smhd]?)", text):
            seconds = float(amount[1]) * _SECONDS[amount[2]]
        if not seconds:
            self.fail(f"{value!r} is not a time such as 90, 20m, 1.5h or 01:30:00")
        return seconds


def output_file(context: Any, option: click.Parameter, path: Path | None) -> Path | None:
    """Checks the path of a file to write now, and not after hours of simulation."""
    if path is not None and not path.parent.is_dir():
        raise click.BadParameter(f"there is no folder {path.parent}")
    if path is not None and option.name == "plot" and path.suffix.lower() not in PICTURES:
        raise click.BadParameter(f"its name must end in {', '.join(PICTURES)}")
    return path


_OPTIONS = [
    click.option("--budget", default=DEFAULT_BUDGET, show_default=True, help="Evaluations in all."),
    click.option(
        "--objective", metavar="NAME", help="The output to optimize, if there are several."
    ),
    click.option(
        "--limit",
        "limits",
        multiple=True,
        callback=read_limits,
        metavar="'NAME<=VALUE'",
        help="On the mean of an output; also >=. Repeat for each.",
    ),
    click.option(
        "--confidence", type=float, help="How sure the search must be of each limit, such as 0.95."
    ),
    click.option("--maximize", is_flag=True, help="Seek the highest expected output."),
    click.option("--seed", type=int, help="Makes the search repeatable."),
    click.option("--crn", is_flag=True, help="Common random numbers across points."),
    click.option("--confirm", type=int, help="New evaluations to spend on the answer."),
    click.option(
        "--workers", default=1, show_default=True, help="Simulations at once; -1: one a core."
    ),
    click.option(
        "--executor",
        metavar="ADDRESS | MODULE:NAME",
        help="Simulate on a Dask cluster, or on the executor that this class or function gives.",
    ),
    click.option("--no-wait", is_flag=True, help="Begin new rounds before slow calls have ended."),
    click.option(
        "--max-time", type=Duration(), help="End within this time, such as 90, 20m or 2h."
    ),
    click.option(
        "--on-error",
        type=click.Choice(ON_ERROR),
        default="raise",
        show_default=True,
        help="Stop at a crash or a time-out, or count it as a failed evaluation and go on.",
    ),
    click.option(
        "--retries",
        type=click.IntRange(0),
        default=0,
        help="Try such an evaluation again first, up to so many times.",
    ),
    click.option("--checkpoint", type=FILE, help="Keep every evaluation here, and go on from it."),
    click.option("--json", "in_json", is_flag=True, help="Print the answer as JSON."),
    click.option(
        "--history", type=FILE, callback=output_file, help="Write every evaluation as CSV."
    ),
    click.option(
        "--page", type=FILE, callback=output_file, help="Write a page that explains the answer."
    ),
    click.option("--quiet", is_flag=True, help="Show no progress."),
]


def search_options(command: Callable[..., None]) -> Callable[..., None]:
    command = program_options(command)
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
