"""A mistake that is lost once a config file has been loaded: YAML keeps the last of two keys."""

from collections.abc import Iterator
from pathlib import Path

import yaml

from noisysimplex.study.files import StudyError


def check_config_file(path: Path) -> None:
    try:
        root = yaml.compose(path.read_bytes(), yaml.SafeLoader)
    except (OSError, yaml.YAMLError):
        return  # Snakemake has read it, as JSON perhaps
    for mapping in _mappings(root, set()):
        seen = set()
        for key, _ in mapping.value:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise StudyError(f"{path}, line {line}: the key {key.value!r} is given twice")
            seen.add(str(key.value))


def _mappings(node: yaml.Node | None, visited: set[int]) -> Iterator[yaml.MappingNode]:
    if id(node) in visited:  # an alias
        return
    visited.add(id(node))
    if isinstance(node, yaml.MappingNode):
        yield node
        for _, value in node.value:
            yield from _mappings(value, visited)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _mappings(item, visited)
