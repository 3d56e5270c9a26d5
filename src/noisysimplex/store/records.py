"""A run's record: its settings, its result, and apart from them where and when it ran."""

import hashlib
import json
from pathlib import Path
from typing import Any

from noisysimplex.store import files
from noisysimplex.store.files import StudyError

VERSION = 1


def sealed(record: dict[str, Any]) -> str:
    """The record's text, a line for each key, with a checksum that shows any later edit."""
    content = record | {"checksum": _checksum(record)}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(path: Path) -> dict[str, Any]:
    record = files.read_format(path, "run", VERSION)
    if record.get("checksum") != _checksum(record):
        raise StudyError(f"{path} was edited: its content does not match its checksum")
    return record


def _checksum(record: dict[str, Any]) -> str:
    content = {key: value for key, value in record.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
