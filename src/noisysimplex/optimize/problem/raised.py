"""A simulator's exception on its way from a worker, with its type, notes and traceback."""

import pickle
import traceback
from contextlib import suppress
from typing import Any


class WorkerTraceback(Exception):
    """Where in the worker an exception was raised."""

    def __init__(self, text: str, frames: list[tuple[str, int | None, str, str | None]]) -> None:
        super().__init__(f"\n{text}")
        self.frames = traceback.StackSummary.from_list(frames)  # type: ignore[arg-type]


def first_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """The traceback of where the error was first raised, which may have been in a worker."""
    if isinstance(cause := error.__cause__, WorkerTraceback):
        return cause.frames
    first = cause if isinstance(cause, SystemExit | StopIteration) else error
    return traceback.extract_tb(first.__traceback__)


class Raised:
    """Carries an exception, also to another process, whatever it holds or its constructor takes."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        attributes = {name: _or_repr(value) for name, value in vars(error).items()}
        in_parts = _InParts(type(error), tuple(map(_or_repr, error.args)), attributes)
        return _arrived, (
            _faithful(error, error) or _faithful(in_parts, error),
            f"{type(error).__name__}: {error}",
            getattr(error, "__notes__", []),
            "".join(traceback.format_exception(error)),
            [(f.filename, f.lineno, f.name, f.line) for f in first_frames(error)],
        )


def _arrived(pickled: bytes, in_words: str, notes: list[str], text: str, frames: Any) -> Raised:
    try:
        error: Exception = pickle.loads(pickled)
    except Exception:  # its class is unknown here
        error = RuntimeError(in_words)
    error.__notes__ = notes
    error.__cause__ = WorkerTraceback(text, frames)
    return Raised(error)


def _faithful(form: object, error: BaseException) -> bytes:
    """The pickle of `form`, if it gives back the error's type and message."""
    import cloudpickle

    with suppress(Exception):
        back = pickle.loads(pickled := cloudpickle.dumps(form))
        if type(back) is type(error) and str(back) == str(error):
            return bytes(pickled)
    return b""


class _Repr(str):
    """Prints as the object that it stands for."""

    def __repr__(self) -> str:
        return str(self)


def _or_repr(value: Any) -> Any:
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(value))
    except Exception:
        return _Repr(repr(value))
    return value


class _InParts:
    def __init__(self, *parts: Any) -> None:
        self._parts = parts

    def __reduce__(self) -> tuple[Any, ...]:
        return _without_constructor, self._parts


def _without_constructor(kind: type[Exception], args: Any, attributes: Any) -> Exception:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error
