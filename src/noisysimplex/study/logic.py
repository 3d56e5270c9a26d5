"""Hashes of what Python code does, which comments, docstrings and layout leave alone.

Nothing here runs or imports the code that it reads.
"""

import ast
import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

Name: TypeAlias = tuple[str, str]  # a module, and a name at its top level
Mention: TypeAlias = tuple[str, str | None]  # a name in the code, and the attribute taken of it
# In place of a name: all of a module's definitions; its other statements, which run on import.
WHOLE_MODULE, ON_IMPORT = "*", ""


def file_logic(source: bytes) -> str | None:
    """The hash of a user's Python file, or None if this Python cannot parse it."""
    try:
        # A program may read its own docstrings, and its first line may choose its interpreter.
        text = _Syntax(ast.parse(source), docstrings=b"__doc__" in source).text
    except (SyntaxError, ValueError, RecursionError):
        return None
    return _sha256(repr(source.splitlines()[0] if source.startswith(b"#!") else b"") + text)


class Reach(NamedTuple):
    definitions: set[Name]
    stops: set[Name]  # the definitions at which it was told to stop


class Package:
    """A package's top-level definitions, and which others each of them uses."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._modules: dict[str, _Module | None] = {}
        self._definitions: dict[Name, tuple[str, set[Name]]] = {}

    def reach(self, roots: Iterable[Name], stop_at: Collection[str] = ()) -> Reach:
        """All that these definitions use, however indirectly, short of those named in `stop_at`."""
        found = Reach({name for root in roots for name in self._resolve(*root)}, set())
        waiting = list(found.definitions)
        while waiting:
            for used in self._read(waiting.pop())[1] - found.definitions:
                if used[1] in stop_at:
                    found.stops.add(used)
                else:
                    found.definitions.add(used)
                    waiting.append(used)
        return found

    def logic(self, definitions: set[Name]) -> str:
        """One hash of these definitions and of which uses which, whatever files they are in."""
        read = {name: self._read(name) for name in definitions}
        links = (
            own + "".join(sorted(read[name][0] for name in uses & definitions))
            for own, uses in read.values()
        )
        return _sha256("\n".join(sorted(links)))

    def _read(self, name: Name) -> tuple[str, set[Name]]:
        """A definition's hash, which covers what it takes from libraries, and what else it uses."""
        if name not in self._definitions and (module := self._module(name[0])):
            syntax = _Syntax(module.definitions[name[1]], type_hints=False)
            imported = {(as_, *of) for as_, _ in syntax.mentions for of in module.imports[as_]}
            libraries = sorted(names for names in imported if not self._module(names[1]))
            uses = (self._resolve(name[0], *m) for m in {*syntax.mentions, (ON_IMPORT, None)})
            self._definitions[name] = _sha256(f"{libraries}{syntax.text}"), set().union(*uses)
        return self._definitions[name]

    def _resolve(self, module_name: str, name: str, attribute: str | None = None) -> set[Name]:
        """The definitions that `name.attribute` stands for in a module, through any imports."""
        if (module := self._module(module_name)) is None:
            return set()
        if name == WHOLE_MODULE:
            return {(module_name, defined) for defined in module.definitions}
        found = {(module_name, n) for n in (name, ON_IMPORT) if n in module.definitions}
        for source, imported in module.imports[name]:
            if self._module(submodule := f"{source}.{imported}"):
                found |= self._resolve(submodule, attribute or WHOLE_MODULE)
            elif source != module_name:
                found |= self._resolve(source, imported, attribute)
        return found

    def _module(self, name: str) -> "_Module | None":
        """None for a library's module, and for a name that is no module."""
        if name not in self._modules:
            top, *below = name.split(".")
            path = self._folder.joinpath(*below)
            files = filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py")))
            file = next(files, None) if top == self._folder.name else None
            self._modules[name] = None if file is None else _Module(name, file)
        return self._modules[name]


class _Module:
    def __init__(self, name: str, file: Path) -> None:
        tree = ast.parse(file.read_bytes(), file)
        self.definitions: dict[str, list[ast.stmt]] = {}
        for statement in filter(_does_something, tree.body):
            self.definitions.setdefault(_name_defined_by(statement), []).append(statement)
        # What each imported name stands for, be the import at the top or in a function.
        self.imports: dict[str, set[Name]] = defaultdict(set)
        package = name.split(".")[: None if file.name == "__init__.py" else -1]
        for node in _statements_in(tree):
            if isinstance(node, ast.ImportFrom):
                parents = package[: len(package) + 1 - node.level] if node.level else []
                source = ".".join([*parents, *filter(None, [node.module])])
                for alias in node.names:
                    self.imports[alias.asname or alias.name].add((source, alias.name))
            elif isinstance(node, ast.Import):
                for alias in node.names:
                    bound = alias.asname or alias.name.partition(".")[0]
                    self.imports[bound].add((alias.name, WHOLE_MODULE))


class _Syntax:
    """Syntax as text that is the same under every Python version, and the names in it.

    Without `type_hints` it leaves out imports too: `Package` follows them by itself.
    """

    def __init__(self, tree: Any, docstrings: bool = False, type_hints: bool = True) -> None:
        self._docstrings, self._type_hints = docstrings, type_hints
        self.mentions: set[Mention] = set()
        self.text = self._text_of(tree)

    def _text_of(self, node: Any, attribute: str | None = None) -> str:
        if isinstance(node, list):
            return ",".join(filter(None, map(self._text_of, node)))
        if not isinstance(node, ast.AST):
            return ascii(node)
        if isinstance(node, ast.Name):
            self.mentions.add((node.id, attribute))
            return node.id
        if isinstance(node, ast.Attribute):
            return f"{self._text_of(node.value, node.attr)}.{node.attr}"
        if self._ignores(node):
            return ""
        fields = ((field, self._text_of(value)) for field, value in self._fields_of(node))
        return f"{type(node).__name__}({';'.join(f'{f}={text}' for f, text in fields if text)})"

    def _ignores(self, node: ast.AST) -> bool:
        if isinstance(node, ast.Import | ast.ImportFrom):
            return not self._type_hints
        return not self._docstrings and _is_docstring(node)

    def _fields_of(self, node: ast.AST) -> Iterator[tuple[str, Any]]:
        is_hinted = not self._type_hints and isinstance(node, ast.arg | ast.FunctionDef)
        for field, value in ast.iter_fields(node):
            if isinstance(node, ast.JoinedStr):  # some versions put empty strings between its parts
                yield field, [part for part in value if getattr(part, "value", None) != ""]
            elif value is not None and not (is_hinted and field in ("annotation", "returns")):
                yield field, value


def _statements_in(node: ast.AST) -> Iterator[ast.AST]:
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for inner in getattr(node, field, ()):
            yield inner
            yield from _statements_in(inner)


def _does_something(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.If):  # such as `if TYPE_CHECKING`
        return any(map(_does_something, [*statement.body, *statement.orelse]))
    return not (isinstance(statement, ast.Import | ast.ImportFrom) or _is_docstring(statement))


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _name_defined_by(statement: ast.stmt) -> str:
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return name
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return name
    return ON_IMPORT


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
