"""A simulator that is a program. It gets the variables and a seed as arguments or in input files,
and it prints its outputs or writes them to a file.
"""

import os
import re
import shlex
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, Any

import numpy as np

from noisysimplex.optimize.problem import Vector, current_evaluation, draw_seed
from noisysimplex.problems.call_folder import Files, Layout, first_changed, new_folder, read_text
from noisysimplex.problems.numbers import last_line
from noisysimplex.problems.output_file import read_output_file
from noisysimplex.problems.placeholders import NUMBER, SEED, Placeholders, as_text
from noisysimplex.problems.printed import read_printed
from noisysimplex.problems.process import run_to_end

DEFAULT_TIMEOUT = 3600.0
TAIL_BYTES = 2000  # of its errors
OUTPUT_BYTES = 2**16
STDOUT, STDERR, FAILURE = "call.stdout", "call.stderr", "call.failure"  # in a call's folder
_MISSES_A_FILE = re.compile(r"no such file|cannot open|not found|no module named", re.IGNORECASE)

Outputs = float | dict[str, float]


class ProgramError(Exception):
    """The program failed, hung, or gave something other than its outputs."""


class Program:
    def __init__(
        self,
        command: Sequence[str],
        variables: Sequence[str],
        integrality: Sequence[bool],
        timeout: float = DEFAULT_TIMEOUT,
        every: bool = True,
        *,
        aliases: Mapping[str, str] | None = None,
        files: Files | None = None,
        folders: Path | None = None,
        keep_folders: bool = False,
        needed: Sequence[str] = (),
    ) -> None:
        """With `every`, a program that has placeholders must have one for each variable.

        `aliases` maps other spellings of the variables, for placeholders, to their names.
        With `files`, each call runs in a new folder below `folders`, or else in a temporary one.
        The first is kept if the call fails, or gives no finite value for an output in `needed`.
        """
        check_variable_names(variables)
        self._variables = list(zip(variables, integrality, strict=True))
        self._timeout, self._needed, self._calls = timeout, needed, 0
        self._home = Path.cwd()  # a worker on a cluster may be in another
        self._layout = None if files is None else Layout(files, command)
        self._folders, self._keep_folders = folders and folders.absolute(), keep_folders
        if not (command and (shutil.which(command[0]) or self._is_in_folder(command[0]))):
            raise ValueError(_no_program("".join(command[:1])))
        self._placeholders = Placeholders(variables, aliases or {})
        templates = {} if self._layout is None else self._layout.template_texts
        options = self._placeholders.options_to_add(command, templates, every)
        words = command if self._layout is None else map(self._layout.as_seen_inside, command)
        self._command = [*words, *options]

    def __call__(self, x: Vector | Mapping[str, Any], rng: np.random.Generator) -> Outputs:
        if not isinstance(x, Mapping):
            pairs = zip(self._variables, x.tolist(), strict=True)
            x = {name: int(value) if whole else value for (name, whole), value in pairs}
        self._calls += 1
        number = self._calls if (row := current_evaluation.get()) is None else row + 1
        values = {NUMBER: number, **x, SEED: draw_seed(rng)}
        if self._layout is None:
            # Files, where pipes would stay open for as long as any child of the program lives.
            with TemporaryFile() as out, TemporaryFile() as err:
                return self._run(values, self._home, out, err)
        with self._own_folder(number) as folder:
            self._layout.prepare(folder, partial(self._placeholders.filled_file, values=values))
            with (folder / STDOUT).open("w+b") as out, (folder / STDERR).open("w+b") as err:
                outputs = self._run(values, folder, out, err)
            if name := self._not_finite(outputs):
                _note_failure(folder, f"the program gave no finite {name} at {self._point(values)}")
            return outputs

    @contextmanager
    def _own_folder(self, number: int) -> Iterator[Path]:
        if self._folders is None:
            with TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
                yield Path(temporary)
            return
        folder = new_folder(self._folders, number)
        try:
            yield folder
        except ProgramError as error:
            _note_failure(folder, str(error))
            raise ProgramError(f"{error}\nfolder: {folder}") from None
        finally:
            if not (self._keep_folders or (folder / FAILURE).exists()):
                shutil.rmtree(folder, ignore_errors=True)

    def _run(self, values: dict[str, Any], folder: Path, out: IO[bytes], err: IO[bytes]) -> Outputs:
        command = [self._placeholders.filled_word(word, values) for word in self._command]
        shared = {} if self._layout is None else self._layout.shared_files()
        problem = run_to_end(command, folder, out, err, self._timeout)
        if path := first_changed(shared):  # through it, one call could read what another wrote
            problem = f"may have written to {path}, which all calls share (give each a copy),"
        if problem is None:
            try:
                return self._outputs(values, folder, out)
            except ValueError as error:
                problem = str(error)
        lines = [f"the program {problem} at {self._point(values)}"]
        lines += [f"command: {shlex.join(command)}", f"stderr: {(said := _tail(err)) or '(empty)'}"]
        if self._layout is not None and _MISSES_A_FILE.search(said):
            lines.append("It runs in a new folder. Name what it needs there in --file or `files`.")
        if {"<", ">", "|", "&&"} & set(command):
            lines.append("No shell reads the command. For <, >, | or &&, write: sh -c '...'")
        raise ProgramError("\n".join(lines))

    def _outputs(self, values: dict[str, Any], folder: Path, out: IO[bytes]) -> Outputs:
        """Raises ValueError with what is wrong, in words that follow "the program"."""
        if self._layout is None or self._layout.output_file is None:
            with suppress(ValueError):
                return read_printed(printed := _tail(out, OUTPUT_BYTES))
            raise ValueError(f"printed {last_line(printed) or 'nothing'!r} where a number belongs")
        name = self._placeholders.filled_word(self._layout.output_file, values)
        if not (folder / name).is_file():
            raise ValueError(f"wrote no file {name}")
        try:
            outputs = read_output_file(read_text(folder / name), named=bool(self._needed))
        except ValueError as error:
            raise ValueError(f"wrote a file {name} that {error}") from None
        if isinstance(outputs, dict) and (lacking := [n for n in self._needed if n not in outputs]):
            has = ", ".join(map(repr, outputs))
            raise ValueError(f"wrote no number for {lacking[0]!r} in {name} (only {has:.300})")
        return outputs

    def _not_finite(self, outputs: Outputs) -> str | None:
        if not isinstance(outputs, dict) and not self._needed:
            return None if isfinite(outputs) else "output"
        named = outputs if isinstance(outputs, dict) else {}
        return next((name for name in self._needed if not isfinite(named.get(name, np.nan))), None)

    def _point(self, values: dict[str, Any]) -> str:
        return ", ".join(f"{name}={as_text(values[name])}" for name, _ in self._variables)

    def _is_in_folder(self, program: str) -> bool:
        return self._layout is not None and "/" in program and Path(program) in self._layout.names


def needed_outputs(objective: str | None, limits: Iterable[str] | None) -> list[str]:
    return [] if objective is None else [objective, *(limits or ())]


def check_variable_names(names: Sequence[str]) -> None:
    for name in names:
        if not name:
            raise ValueError("a variable has no name")
        if names.count(name) > 1:
            raise ValueError(f"the variable {name!r} is named twice")


def _no_program(word: str) -> str:
    text = f"there is no program '{word}' that can be run"
    if not Path(word).is_file():
        return text
    return text + (f": write ./{word}" if os.access(word, os.X_OK) else f": try chmod +x {word}")


def _note_failure(folder: Path, cause: str) -> None:
    with suppress(OSError):  # a full disk must not hide the cause
        (folder / FAILURE).write_text(cause + "\n", encoding="utf-8", errors="replace")


def _tail(file: IO[bytes], size: int = TAIL_BYTES) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - size))
    return file.read().decode("utf-8-sig", errors="replace").strip()
