"""Files whose paths a user gives, such as a history or a page."""

import os
from contextlib import suppress
from pathlib import Path


def write_safely(path: Path, content: bytes) -> None:
    """Write all of the file, or leave the one that is there as it was."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        if path.exists() and not (path.is_file() and os.access(target.parent, os.W_OK)):
            path.write_bytes(content)  # such as a pipe or a device
        else:
            draft.write_bytes(content)
            draft.replace(target)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise OSError(f"{path} could not be written: {error.strerror}") from None
