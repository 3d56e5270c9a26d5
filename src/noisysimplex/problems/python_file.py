"""A function in a user's Python file, named as `model.py:cost`."""

import ast
import random
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem import Vector, draw_seed, how_rng_is_given, read_outputs


def split_target(target: str) -> tuple[Path, str]:
    file, _, name = target.rpartition(":")
    if not (file.endswith(".py") and name.isidentifier()):
        raise ValueError(f"{target!r} must name a file and a function, as in model.py:cost")
    if not Path(file).is_file():
        raise ValueError(f"there is no file {file!r} (from {Path.cwd()})")
    return Path(file), name


def source_files(target: str) -> list[Path]:
    """The file and those in its folder that it imports, found without running any of them."""
    path, name = split_target(target)
    found = [path]
    for file in found:  # grows as imports are found
        tree = _parsed(file)
        if file == path and (names := _defined(tree)) is not None and name not in names:
            raise ValueError(f"{path}: " + checks.unknown("function", name, sorted(names)))
        for module in _imported(tree):
            beside = [path.parent / f"{module}.py", *sorted((path.parent / module).rglob("*.py"))]
            found += [other for other in beside if other.is_file() and other not in found]
    return found


def load(target: str) -> Callable[..., Any]:
    """Run the file anew, so that no state is left from an earlier search."""
    path, name = split_target(target)
    folder = str(path.resolve().parent)
    _forget_modules_of(source_files(target))
    if folder in sys.path:
        sys.path.remove(folder)
    sys.path.insert(0, folder)
    module = ModuleType(f"noisysimplex_user_{path.stem}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    # Cached bytecode misses an edit made within a second, which the file's hash does not.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec"), module.__dict__)
    finally:
        sys.dont_write_bytecode = before
    if not callable(function := getattr(module, name, None)):
        raise ValueError(f"{path} has no function {name!r}")
    return function


class PythonSimulator:
    """`simulate(x, rng)` from a user's function of `(x, rng)` or of `x` alone."""

    def __init__(self, target: str, arguments: dict[str, Any] | None = None) -> None:
        self._source = str(Path(target).absolute()), arguments  # a worker may be in another folder
        seed_global_generators(0)  # for whatever the file draws as it loads
        self._function = partial(load(target), **(arguments or {}))
        self._rng_given = how_rng_is_given(self._function)

    @property
    def takes_rng(self) -> bool:
        return self._rng_given is not None

    def __call__(self, x: Vector, rng: np.random.Generator) -> Any:
        if self._rng_given == "position":
            return self._function(x, rng)
        if self._rng_given == "keyword":
            return self._function(x, rng=rng)
        seed_global_generators(draw_seed(rng))
        return self._function(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._source


class PythonFunction:
    """`g(x)` from a user's function that has no noise. It gets a copy of `x`."""

    def __init__(self, target: str, arguments: dict[str, Any] | None = None) -> None:
        seed_global_generators(0)  # for whatever the file draws as it loads
        self._target, self._function = target, partial(load(target), **(arguments or {}))

    def __call__(self, x: Vector) -> float:
        try:
            value = self._function(x.copy())
        except ValueError as error:
            if np.isfinite(x).all():  # so it is a fault of the function, and not an overflow
                raise RuntimeError(f"ValueError at x = {x.tolist()}: {error}") from error
            raise
        try:
            return read_outputs(value, 1)[0]
        except ValueError:
            raise TypeError(f"{self._target} must return one number, not {value!r:.80}") from None


def seed_global_generators(seed: int) -> None:
    """Makes code that draws from `random` or `numpy.random` repeatable."""
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002


def _forget_modules_of(files: list[Path]) -> None:
    tops = {file.relative_to(files[0].parent).parts[0].removesuffix(".py") for file in files[1:]}
    for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
        if not name.startswith("noisysimplex"):
            del sys.modules[name]


def _parsed(file: Path) -> ast.Module:
    try:
        return ast.parse(file.read_bytes(), str(file))
    except SyntaxError as error:
        raise ValueError(f"{file}, line {error.lineno}: {error.msg}") from None


def _imported(tree: ast.Module) -> list[str]:
    modules = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules.append(node.module)
    return [module.partition(".")[0] for module in modules]


def _defined(tree: ast.Module) -> set[str] | None:
    """Every name that the file binds, or None if `import *` hides some."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name)
    return None if "*" in names else names
