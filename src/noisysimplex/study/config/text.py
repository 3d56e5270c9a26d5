"""A config file as text: its encoding, its syntax, keys given twice, and its values' types."""

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from noisysimplex.store.files import StudyError

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_EXPONENT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d{1,2}")
# The keys whose values reach the user's code as they are. The schema gives the others their types.
_PASSED_ON = ("choice", "start", "arguments", "custom")


def checked_text(path: Path) -> str:
    """UTF-8 or UTF-16. Accents in a Windows code page pass if they are only in comments."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise StudyError(f"{path}: {error.strerror}") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8", errors="replace")
    for node in _nodes(_parsed(path, text), set()):
        if isinstance(node, yaml.ScalarNode) and UNREADABLE in node.value:
            raise _mistake(path, node.start_mark, "this is not UTF-8; save the file as UTF-8")
        if isinstance(node, yaml.MappingNode):
            _check_keys(path, node)
    return text


def with_exponents_read(value: Any) -> Any:
    """The value with a number for each text such as `1e-3`, which YAML 1.1 does not know."""
    if isinstance(value, dict):
        return {key: with_exponents_read(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(with_exponents_read, value)]
    return float(value) if isinstance(value, str) and _EXPONENT.fullmatch(value) else value


def with_nested_types(config: Mapping[str, Any], entries: Sequence[str]) -> dict[str, Any]:
    """The config with the types that a file would give to these entries of `--config`.

    Snakemake leaves all that is nested in an entry as text, in which "False" is true.
    """
    found = dict(config)
    for key, _, text in (entry.partition("=") for entry in entries):
        text = text.strip("'\"")
        with suppress(yaml.YAMLError):
            if key in found:
                as_text = yaml.load(text, yaml.BaseLoader)
                found[key] = _retyped(found[key], as_text, yaml.safe_load(text), key in _PASSED_ON)
    return found


def _retyped(value: Any, as_text: Any, typed: Any, passed_on: bool) -> Any:
    """`value` with the parts that are as in `as_text` replaced by those of `typed`."""
    if passed_on and value == as_text:
        return typed
    if isinstance(value, dict) and isinstance(as_text, dict):
        return value | {
            key: _retyped(value[key], as_text[key], item, passed_on or key in _PASSED_ON)
            for key, item in zip(as_text, typed.values(), strict=False)
            if key in value
        }
    if isinstance(value, list) and value == as_text:
        return [_retyped(item, item, its, False) for item, its in zip(value, typed, strict=True)]
    return value


def _parsed(path: Path, text: str) -> yaml.Node:
    try:
        # JSON may be indented with tabs, and YAML may not.
        root = yaml.compose(
            text.replace("\t", " ") if path.suffix == ".json" else text, yaml.SafeLoader
        )
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        raise _mistake(path, mark, f"this is not YAML ({error.problem})") from None
    except yaml.YAMLError as error:
        raise StudyError(f"{path} is not YAML ({str(error).splitlines()[0]})") from None
    if not isinstance(root, yaml.MappingNode):
        raise StudyError(f"{path} has no keys, such as `replications: 20`")
    return root


def _check_keys(path: Path, mapping: yaml.MappingNode) -> None:
    """YAML would keep the last of two, and say nothing."""
    seen = set()
    for key, _ in mapping.value:
        if str(key.value) in seen:
            raise _mistake(path, key.start_mark, f"the key {key.value!r} is given twice")
        seen.add(str(key.value))


def _mistake(path: Path, mark: yaml.Mark | None, problem: str) -> StudyError:
    return StudyError(f"{path}, line {mark.line + 1 if mark else 1}: {problem}")


def _nodes(node: yaml.Node, visited: set[int]) -> Iterator[yaml.Node]:
    if id(node) in visited:  # an alias
        return
    visited.add(id(node))
    yield node
    if isinstance(node, yaml.CollectionNode):
        for item in node.value:
            for child in item if isinstance(item, tuple) else (item,):
                yield from _nodes(child, visited)
