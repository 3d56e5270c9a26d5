"""The cores, memory and time that a job asks for, and how its simulator is told of them."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields

from noisysimplex.store.grid import Study
from noisysimplex.study.config.functions import members
from noisysimplex.study.config.schema import Config, FunctionItem

MOST_GROWTH = 4
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Resources:
    threads: int = 1
    mem_mb: int = 2000
    runtime: int = 60  # minutes

    @classmethod
    def of(cls, function: FunctionItem) -> "Resources":
        """What the config gives for this function, and the defaults for the rest."""
        given = {field.name: getattr(function, field.name) for field in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value is not None})

    @classmethod
    def most(cls, several: Iterable["Resources"]) -> "Resources":
        """The largest of each resource, for a job that may call any of several simulators."""
        return cls(*map(max, zip(*map(astuple, several), strict=True)))

    @classmethod
    def least(cls, several: Iterable["Resources"]) -> "Resources":
        return cls(*map(min, zip(*map(astuple, several), strict=True)))

    def beyond(self, limit: "Resources") -> list[str]:
        """The names of the resources that exceed the limit."""
        return [f.name for f in fields(self) if getattr(self, f.name) > getattr(limit, f.name)]

    def at(self, attempt: int) -> "Resources":
        """The request at this attempt. Each retry doubles memory and time, up to MOST_GROWTH."""
        growth = min(2 ** (attempt - 1), MOST_GROWTH)
        return Resources(self.threads, self.mem_mb * growth, self.runtime * growth)

    def environment(self) -> dict[str, str]:
        """The environment variables that tell a simulator and its libraries what they may use."""
        told = {f"NOISYSIMPLEX_{f.name.upper()}": str(getattr(self, f.name)) for f in fields(self)}
        return told | dict.fromkeys(_THREAD_VARIABLES, str(self.threads))


def resources_by_function(config: Config, study: Study) -> dict[str, Resources]:
    """The first request of a job, for each function of the study by name."""
    given = {m.name.lower(): Resources.of(m) for item in config.functions for m in members(item)}
    return {f.name: given.get(f.name.lower(), Resources()) for f in study.functions}
