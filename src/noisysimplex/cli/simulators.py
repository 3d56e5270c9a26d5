"""The simulator that a command line names: a Python function, or a program."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from noisysimplex.optimize.problem import NamedArray
from noisysimplex.problems import program
from noisysimplex.problems.call_folder import Files
from noisysimplex.problems.python_file import PythonSimulator

DEFAULT_FOLDERS = "evaluations"


class ProgramOptions(NamedTuple):
    """The values of the options below, under the names of their flags."""

    timeout: float | None
    template: Sequence[str]
    output_file: str | None
    file: Sequence[str]
    copy: Sequence[str]
    folders: Path | None
    keep_folders: bool

    @property
    def root(self) -> Path:
        return self.folders or Path(DEFAULT_FOLDERS)

    @property
    def files(self) -> Files | None:
        """None if calls need no folders of their own."""
        files = Files(self.template, self.file, self.copy, self.output_file)
        return files if files != Files() or self.folders or self.keep_folders else None


_OPTIONS = [
    click.option(
        "--timeout",
        type=click.FloatRange(0, min_open=True),
        help=f"Seconds for one call of a program.  [default: {program.DEFAULT_TIMEOUT:g}]",
    ),
    click.option(
        "--template",
        multiple=True,
        metavar="[NAME=]FILE",
        help="A program's input file, with {VARIABLE} and {seed} to fill in. With this or any of "
        "the next five options, each call runs in a folder of its own.",
    ),
    click.option("--output-file", metavar="NAME", help="The file that it writes its outputs to."),
    click.option(
        "--file",
        multiple=True,
        metavar="[NAME=]PATH",
        help="A file or folder that it only reads, to be linked into each call's folder.",
    ),
    click.option(
        "--copy", multiple=True, metavar="[NAME=]PATH", help="One that it changes, to be copied."
    ),
    click.option(
        "--folders",
        type=click.Path(file_okay=False, writable=True, path_type=Path),
        help=f"Where the calls' folders go.  [default: {DEFAULT_FOLDERS}]",
    ),
    click.option("--keep-folders", is_flag=True, help="Keep all, not only those of failed calls."),
]


def program_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options for a program, which the command gets together as `program`."""

    @wraps(command)
    def gathered(**given: Any) -> None:
        options = ProgramOptions(*(given.pop(name) for name in ProgramOptions._fields))
        with _folders_tidied(options.root) if options.files else nullcontext():
            command(program=options, **given)

    for option in reversed(_OPTIONS):
        option(gathered)
    return gathered


@contextmanager
def _folders_tidied(root: Path) -> Iterator[None]:
    """Afterwards, says where folders were kept, or else leaves no empty folder behind."""
    before = set(root.iterdir()) if root.is_dir() else None
    try:
        yield
    finally:
        failed = (path.parent for path in root.glob(f"*/{program.FAILURE}"))
        if kept := set(failed) - (before or set()):
            click.echo(f"Folders of failed calls, kept in {root}: {len(kept)}", err=True)
        elif before is None:
            with suppress(OSError):
                root.rmdir()


def is_program(target: Sequence[str]) -> bool:
    return len(target) > 1 or ".py:" not in target[0]


def simulator_for(
    target: Sequence[str],
    names: Sequence[str],
    options: ProgramOptions,
    settings: Mapping[str, Any],
    columns: Sequence[str] | None = None,
) -> Callable[..., Any]:
    """A function of a dict and a stream, for a search with these `settings`.

    `columns` are the names as a table of candidates spells them. A program need not use them all.
    """
    if is_program(target):
        if target[0].endswith(".py") and not os.access(target[0], os.X_OK):
            raise ValueError(
                f"name a function, as in {target[0]}:cost, or a program: -- python {target[0]}"
            )
        return program.Program(
            target,
            names,
            [False] * len(names),
            options.timeout or program.DEFAULT_TIMEOUT,
            every=columns is None,
            aliases=dict(zip(columns or names, names, strict=True)),
            files=options.files,
            folders=options.root,
            keep_folders=options.keep_folders,
            needed=program.needed_outputs(settings["objective"], settings["limits"]),
        )
    if given := [name for name, value in options._asdict().items() if value]:
        flag = "--" + given[0].replace("_", "-")
        raise ValueError(f"{flag} applies to a program, and not to a Python function")
    simulator = PythonSimulator(target[0])
    if settings["crn"] and not simulator.takes_rng:
        raise ValueError("--crn needs a function that takes the stream: def simulate(x, rng): ...")
    return simulator


@dataclass(frozen=True)
class ByPositionOrName:
    """Gives a simulator its variables so that both x[0] and x["rate"] work."""

    simulate: Callable[..., Any]

    @property
    def takes_rng(self) -> bool:
        """Whether the user's function does, which decides if workers seed its own generators."""
        return bool(getattr(self.simulate, "takes_rng", True))

    def __call__(self, x: Any, rng: np.random.Generator) -> Any:
        return self.simulate(
            x if isinstance(self.simulate, program.Program) else NamedArray.of(x), rng
        )
