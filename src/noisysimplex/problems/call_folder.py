"""The folder in which one call of a program runs, and the user's files that are put into it."""

import codecs
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from os.path import isfile
from pathlib import Path

TEMPLATE_SUFFIXES = (".template", ".tmpl", ".tpl")
Stamp = tuple[int, int] | None  # a file's size and time


@dataclass(frozen=True)
class Files:
    """A program's files, as the user names them. An input is `PATH` or `NAME=PATH`."""

    templates: Sequence[str] = ()
    links: Sequence[str] = ()
    copies: Sequence[str] = ()
    output_file: str | None = None


class Layout:
    """What every call's folder holds at first. Each mapping is from a name there to its source."""

    def __init__(self, files: Files, command: Sequence[str]) -> None:
        self.output_file, self._home = files.output_file, Path.cwd()
        self.templates = _by_name(map(_template, files.templates))
        self._texts = {name: _decoded(path.read_bytes()) for name, path in self.templates.items()}
        written = set(self.templates)
        if files.output_file is not None:
            if not _lies_inside(output := Path(files.output_file)):
                raise ValueError(
                    f"the output file {output} must lie in the folder of the call, or all calls "
                    "would share it: give a relative path without '..'"
                )
            if output in written:
                raise ValueError(f"{output} cannot be both a template and the output file")
            written.add(output)
        # A folder of data may hold the input and the output of an earlier run by hand.
        self.copies = _expanded(files.copies, written)
        self.links = _expanded(files.links, written | self.copies.keys())
        self.names = written | self.copies.keys() | self.links.keys()
        self._moved = {path.resolve(): n for n, path in (self.copies | self.templates).items()}
        self._named = [path for path in files_named_by(command) if not self._name_inside(path)]

    @property
    def sources(self) -> list[Path]:
        """Every file of the user's that a call reads."""
        inputs = *self.templates.values(), *self.copies.values(), *self.links.values()
        return [*filter(Path.is_file, inputs), *self._named]

    @property
    def template_texts(self) -> dict[Path, str]:
        return {self.templates[name]: text for name, (text, _) in self._texts.items()}

    def as_seen_inside(self, word: str) -> str:
        """A word of the command. If it names a file, it does so from a call's folder."""
        for path in files_named_by([word]):
            before = "" if path == Path(word) else word[: word.rindex("=") + 1]
            if (name := self._name_inside(path)) is None:
                return before + str(self._home / path)
            return word if name == path else f"{before}./{name}"
        return word

    def shared_files(self) -> dict[Path, Stamp]:
        """The files that calls reach outside their folders, each with its present state."""
        paths = (self._home / path for path in (*self._named, *self.links.values()))
        return {path: _stamp(path) for path in paths if not path.is_dir()}

    def prepare(self, folder: Path, filled: Callable[[str], str]) -> None:
        for name in self.names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for inputs, put in ((self.links, os.symlink), (self.copies, shutil.copy)):
            for name, source in inputs.items():
                if (self._home / source).is_dir():
                    (folder / name).mkdir(exist_ok=True)
                else:
                    put(self._home / source, folder / name)
        for name, (text, encoding) in self._texts.items():
            (folder / name).write_bytes(filled(text).encode(encoding, "surrogateescape"))
            if os.access(self._home / self.templates[name], os.X_OK):
                (folder / name).chmod(0o755)
        if self.output_file is not None and (stale := folder / filled(self.output_file)).is_file():
            stale.unlink()  # its name has a placeholder, and it came with a folder of data

    def _name_inside(self, path: Path) -> Path | None:
        return path if path in self.names else self._moved.get(path.resolve())


def new_folder(root: Path, number: int) -> Path:
    """`root/17` or, if a retry or another search has taken that, `root/17.2` and so on.

    Making a folder is atomic, so no two calls get the same one, even on different machines.
    """
    root.mkdir(parents=True, exist_ok=True)
    folder, attempts = root / str(number), count(2)
    while True:
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        folder = root / f"{number}.{next(attempts)}"


def files_named_by(command: Sequence[str]) -> list[Path]:
    """The files that its words name, as `data.csv` and `--data=data.csv` do."""
    names = (name for word in command for name in dict.fromkeys([word, word.rpartition("=")[2]]))
    return [Path(name) for name in names if isfile(name)]  # noqa: PTH113  a word may be too long


def first_changed(stamps: dict[Path, Stamp]) -> Path | None:
    return next((path for path, stamp in stamps.items() if _stamp(path) != stamp), None)


def read_text(path: Path) -> str:
    text, _ = _decoded(path.read_bytes())
    return text.removeprefix("\N{BYTE ORDER MARK}")


def _stamp(path: Path) -> Stamp:
    with suppress(OSError):
        return (status := path.stat()).st_size, status.st_mtime_ns
    return None


def _decoded(content: bytes) -> tuple[str, str]:
    """The text, and the encoding that gives the same bytes again, whatever their code page."""
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(content[:2], "utf-8")
    return content.decode(encoding, "surrogateescape"), encoding


def _lies_inside(path: Path) -> bool:
    return not path.is_absolute() and ".." not in path.parts


def _name_and_source(given: str) -> tuple[Path, Path]:
    """A path keeps its place, so that a command works in a call's folder as it does by hand."""
    name, renamed, path = ("", "", given) if Path(given).exists() else given.rpartition("=")
    if not (path and (source := Path(path)).exists()):
        raise ValueError(f"there is no file '{path}' (from {Path.cwd()})")
    if Path.cwd().is_relative_to(source.resolve()):
        raise ValueError(f"'{path}' holds the working folder: name the files that are needed")
    if not renamed:
        return source if _lies_inside(source) else Path(source.name), source
    if not _lies_inside(Path(name)):
        raise ValueError(f"{given}: the name before '=' must be a relative path without '..'")
    return Path(name), source


def _template(given: str) -> tuple[Path, Path]:
    name, source = _name_and_source(given)
    if not (source.is_file() and name.name):
        raise ValueError(f"the template {given} must be a file")
    return name.with_suffix("") if name.suffix in TEMPLATE_SUFFIXES else name, source


def _walk(name: Path, source: Path) -> Iterator[tuple[Path, Path]]:
    """Folders are made anew in each call's folder, so that what is written there is not shared."""
    yield name, source
    if source.is_dir():
        for path in sorted(source.iterdir()):
            if path.name != "__pycache__":  # it changes whenever the model is run by hand
                yield from _walk(name / path.name, path)


def _expanded(given: Sequence[str], taken: set[Path]) -> dict[Path, Path]:
    found = (pair for one in given for pair in _walk(*_name_and_source(one)))
    return _by_name(pair for pair in found if pair[0] not in taken)


def _by_name(pairs: Iterator[tuple[Path, Path]]) -> dict[Path, Path]:
    found: dict[Path, Path] = {}
    for name, source in pairs:
        if (other := found.setdefault(name, source)) != source and not source.is_dir():
            raise ValueError(f"{other} and {source} would both be {name} in a call's folder")
    return found
