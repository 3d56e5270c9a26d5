"""A hook is an undocumented name in Snakemake. Every one is looked up with `hook`.

If it is missing, the invocation stops with one sentence, unless the patch that needs it is marked
`optional`. A patch looks up all its hooks before it changes anything, so none is half applied.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module, metadata
from operator import attrgetter
from typing import Any

from noisysimplex.pipeline.messages import warn
from noisysimplex.store.files import StudyError

OLDEST, NEWEST = "9.27.0", "9.27.2"  # the tested versions, which pyproject.toml declares


class MissingHook(StudyError):
    def __init__(self, name: str) -> None:
        self.cause = f"Snakemake {metadata.version('snakemake')} or a plugin has no `{name}`"
        super().__init__(
            f"{self.cause}, which this workflow needs, so install one of the tested versions, "
            f"{OLDEST} to {NEWEST}."
        )


def hook(owner: Any, name: str) -> Any:
    """The attribute with this dotted name, of an object or of the module that a string names."""
    try:
        return attrgetter(name)(import_module(owner) if isinstance(owner, str) else owner)
    except (AttributeError, ImportError):
        raise MissingHook(name) from None


@contextmanager
def optional(consequence: str) -> Iterator[None]:
    """Marks a patch that changes neither the plan nor a result, and says what its loss means."""
    try:
        yield
    except MissingHook as missing:
        warn(f"{missing.cause}, so {consequence}. The tested versions are {OLDEST} to {NEWEST}.")
