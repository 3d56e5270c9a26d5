"""The keys of a config, and the type of each."""

import re
import shlex
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    create_model,
    model_validator,
)

from noisysimplex.optimize import checks
from noisysimplex.optimize.simplex.settings import OPTION_TYPES
from noisysimplex.study.grid import NAME_PATTERN

T = TypeVar("T")
OVERALL = "all"  # in the tables, the label of a row that spans an axis


def _number(value: Any) -> Any:
    """YAML reads `1e-4` as text, and `yes` as something that Python would count as 1."""
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {value}")
    if isinstance(value, str):
        if re.fullmatch(r"[-+]?\d+,\d+", value.strip()):
            raise ValueError(f"{value!r} has a comma: write decimals with a point, as in 0.75")
        return number_if_it_is_one(value)
    return value


def number_if_it_is_one(value: Any) -> Any:
    if isinstance(value, str) and re.search(r"\d", value):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def _words(value: Any) -> Any:
    return shlex.split(value) if isinstance(value, str) else [str(w) for w in _listed(value)]


def _pairs(value: Any) -> Any:
    lone_pair = isinstance(value, list) and len(value) == 2
    return [value] if lone_pair and not any(isinstance(v, list) for v in value) else value


def _safe_name(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError(
            f"{name!r} cannot be a name: use up to 60 ASCII letters, digits and _ . + -, "
            "and start with a letter or digit"
        )
    if name.lower() == OVERALL:
        raise ValueError(f"{name!r} cannot be a name: the tables use it for a whole axis")
    return name


def _no_decimal_commas(levels: list[float]) -> list[float]:
    """`[0,75, 1,25]` arrives as 0, 75, 1, 25: whole numbers that zigzag."""
    whole = all(level == int(level) for level in levels)
    if any(a in (0, 1, 2) and b >= 5 and b == int(b) for a, b in zip(levels, levels[1:])):  # noqa: B905, RUF007
        in_order = levels == sorted(set(levels))
        if whole and not in_order:
            raise ValueError(
                f"was read as {', '.join(f'{level:g}' for level in levels)}. If those are decimal "
                "commas, write points, as in 0.75; if not, list the levels once each, lowest first"
            )
    return [level + 0.0 for level in levels]


Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, BeforeValidator(_number), Field(ge=1)]
Name = Annotated[str, BeforeValidator(lambda v: str(v).strip()), AfterValidator(_safe_name)]
Several = Annotated[list[T], BeforeValidator(_listed), Field(min_length=1)]
Levels = Annotated[Several[Annotated[Number, Field(ge=0)]], AfterValidator(_no_decimal_commas)]
End = Annotated[float, BeforeValidator(_number)] | None
Bounds = Annotated[list[tuple[End, End] | None], BeforeValidator(_pairs)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {"name": given} if "name" in cls.model_fields else given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(checks.unknown("key", key, cls.model_fields))
        return given


if TYPE_CHECKING:
    SimplexOptions = Strict
else:
    # `Settings.checked` checks their values, for the library and the config alike.
    SimplexOptions = create_model(
        "SimplexOptions",
        __base__=Strict,
        **{n: (Annotated[Any, BeforeValidator(number_if_it_is_one)], None) for n in OPTION_TYPES},
    )


class ProtocolItem(SimplexOptions):
    name: Name
    base: str | None = None
    step: Positive | None = None
    relative_step: Positive | None = None
    budget: Count | None = None
    perturb_start: Annotated[Number, Field(ge=0)] = 0.0
    known_noise: bool = False
    crn: bool = False


class AlgorithmItem(SimplexOptions):
    name: Name
    base: str | None = None
    python: str | None = None
    arguments: dict[str, JsonValue] = Field(default_factory=dict)
    files: Annotated[list[str], BeforeValidator(_listed)] = Field(default_factory=list)
    step: Positive | None = None
    crn: bool | None = None


class FunctionItem(Strict):
    name: Name
    base: str | None = None
    python: str | None = None
    command: Annotated[list[str], BeforeValidator(_words)] | None = None
    simopt: str | None = None
    group: Name | None = None
    dimension: Annotated[Count, Field(le=10_000)] | None = None
    start: Several[Number] | None = None
    bounds: Bounds | None = None
    integrality: Several[bool] | None = None
    step: Several[Positive] | None = None
    budget: Count | None = None
    noise: Levels | None = None
    noise_model: str | None = None
    maximize: bool | None = None
    optimum: Number | None = None
    true_value: str | None = None
    post_replications: Count | None = None
    arguments: dict[str, JsonValue] | None = None
    variables: Several[str] | None = None
    timeout: Positive | None = None
    files: Annotated[list[str], BeforeValidator(_listed)] | None = None


class Config(Strict):
    seed: Annotated[int, BeforeValidator(_number), Field(ge=0)]
    protocols: Several[ProtocolItem]
    algorithms: Several[AlgorithmItem]
    functions: Several[FunctionItem]
    noise: Levels
    replications: Count
    runs_per_job: Count | Literal["auto"] = "auto"
    outdir: Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)] = "results"
