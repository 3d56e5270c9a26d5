"""A simulator that is a program: it gets named variables and a seed, and prints its outputs."""

import ctypes
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem import Vector, draw_seed
from noisysimplex.problems.numbers import as_argument, last_line
from noisysimplex.problems.printed import read_printed

DEFAULT_TIMEOUT = 3600.0
TAIL_BYTES = 2000  # of its errors
OUTPUT_BYTES = 2**16
_NAME = r"[^\W\d]\w*"
_PLACEHOLDER = re.compile(r"\{(" + _NAME + r")\}")
_PR_SET_PDEATHSIG = 1


class ProgramError(Exception):
    """The program failed, hung, or printed something other than its outputs."""


class Program:
    def __init__(
        self,
        command: Sequence[str],
        variables: Sequence[str],
        integrality: Sequence[bool],
        timeout: float = DEFAULT_TIMEOUT,
        every: bool = True,
    ) -> None:
        """With `every`, a command that has placeholders must have one for each variable."""
        check_variable_names(variables)
        self._template = _template(command, variables, every)
        self._variables = list(zip(variables, integrality, strict=True))
        self._timeout = timeout
        self._folder = Path.cwd()  # a worker on a cluster may be in another

    def __call__(self, x: Vector | Mapping[str, Any], rng: np.random.Generator) -> Any:
        if not isinstance(x, Mapping):
            pairs = zip(self._variables, x.tolist(), strict=True)
            x = {name: int(value) if whole else value for (name, whole), value in pairs}
        values = {name: "" if value is None else str(value) for name, value in x.items()}
        words = values | {"seed": str(draw_seed(rng))}
        command = [_filled(word, words) for word in self._template]
        # Files, where pipes would stay open for as long as any child of the program lives.
        with TemporaryFile() as out, TemporaryFile() as err:
            if (problem := self._run(command, out, err)) is None:
                line = last_line(printed := _tail(out, OUTPUT_BYTES))
                with suppress(ValueError):
                    return read_printed(printed)
                problem = f"printed {line or 'nothing'!r} where a number belongs"
            point = ", ".join(f"{name}={value}" for name, value in values.items())
            raise ProgramError(
                f"the program {problem} at {point}\n"
                f"command: {shlex.join(command)}\nstderr: {_tail(err) or '(empty)'}"
            )

    def _run(self, command: list[str], out: IO[bytes], err: IO[bytes]) -> str | None:
        """What went wrong, if anything."""
        try:
            process = subprocess.Popen(
                command,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
                preexec_fn=_die_with_parent if sys.platform == "linux" else None,
            )
        except OSError as error:
            return f"could not be started ({error.strerror})"
        try:
            code = process.wait(self._timeout)
        except subprocess.TimeoutExpired:
            return f"passed its time limit of {self._timeout:g} s"
        finally:
            _end_with_children(process)
        if code < 0:
            return f"was killed by signal {-code} ({signal.strsignal(-code)})"
        return f"failed with exit status {code}" if code else None


def check_variable_names(names: Sequence[str]) -> None:
    for name in names:
        if not re.fullmatch(_NAME, name) or name == "seed":
            raise ValueError(
                f"{name!r} cannot name a variable: use letters, digits and _, but not 'seed'"
            )
        if names.count(name) > 1:
            raise ValueError(f"the variable {name!r} is named twice")


def _template(command: Sequence[str], variables: Sequence[str], every: bool) -> list[str]:
    """The command's own placeholders or, if it has none, `--name={name}` for each."""
    if not command or shutil.which(command[0]) is None:
        raise ValueError(f"there is no program {''.join(command[:1])!r} that can be run")
    names = [*variables, "seed"]
    used = {name for word in command for name in _PLACEHOLDER.findall(word)}
    if used.isdisjoint(names):
        return [*command, *(f"--{name}={{{name}}}" for name in names)]
    if missing := [name for name in variables if name not in used]:
        if strangers := sorted(used.difference(names)):
            raise ValueError(checks.unknown("placeholder", strangers[0], missing))
        if every:
            raise ValueError(f"the command has placeholders, but none for {{{missing[0]}}}")
    return list(command)


def _filled(word: str, values: dict[str, str]) -> str:
    def value(placeholder: re.Match[str]) -> str:
        text, before = values.get(placeholder[1], placeholder[0]), word[: placeholder.start()]
        return as_argument(text) if before[-1:] in " \t\n'\"" else text

    return _PLACEHOLDER.sub(value, word)


def _tail(file: IO[bytes], size: int = TAIL_BYTES) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - size))
    return file.read().decode("utf-8-sig", errors="replace").strip()


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _end_with_children(process: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()
