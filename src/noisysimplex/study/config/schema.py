"""The keys of a config, and the type of each."""

import json
import re
import shlex
from contextlib import suppress
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    FiniteFloat,
    JsonValue,
    Tag,
    create_model,
    model_validator,
)
from pydantic_core import to_jsonable_python

from noisysimplex.optimize import checks
from noisysimplex.optimize.methods import OPTION_TYPES
from noisysimplex.problems.benchmarks import HALVES
from noisysimplex.store.grid import NAME_PATTERN

T = TypeVar("T")
OVERALL = "all"  # in the tables, the label of a row that spans an axis
MOST_INSTANCES = 1000
# A backslash belongs to a path in a word such as C:\sim or \\host\sim, and before any letter.
_QUOTED_OR_ESCAPED = re.compile(
    r"""'[^']*'|"(?:\\.|[^"\\])*"|(?P<path>(?<![^\s=])(?:\w:\\|\\\\\w)[^\s'"]*|\\\w)|\\."""
)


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


def _by_name(value: Any) -> Any:
    """`{rate: {real: [1, 5]}}` is short for `[{name: rate, real: [1, 5]}]`."""
    if isinstance(value, dict) and all(isinstance(about, dict) for about in value.values()):
        return [{"name": name, **about} for name, about in value.items()]
    return value


def _words(value: Any) -> Any:
    """A command, split as a shell would split it, but a Windows path keeps its backslashes."""
    if isinstance(value, str):
        return shlex.split(_QUOTED_OR_ESCAPED.sub(_with_path_escaped, value))
    return [_word(word) for word in _listed(value)]


def _with_path_escaped(found: re.Match[str]) -> str:
    return found[0].replace("\\", "\\\\") if found["path"] else found[0]


def _word(value: Any) -> str:
    """In `[./plant, {speed}]`, YAML takes the placeholder for a mapping."""
    if isinstance(value, dict) and list(value.values()) == [None]:
        return f"{{{next(iter(value))}}}"
    return str(value)


def _pairs(value: Any) -> Any:
    lone_pair = isinstance(value, list) and len(value) == 2
    return [value] if lone_pair and not any(isinstance(v, list | tuple) for v in value) else value


def _pairs_of_names(value: Any) -> Any:
    """`[a/b, c/d]` is two pairs that are written wrongly, and not one pair."""
    return value if "/" in str(value) else _pairs(value)


def _count_or_auto(value: Any) -> Any:
    if isinstance(value := number_if_it_is_one(value), int | float):
        return value
    if value is None or str(value).strip().lower() == "auto":
        return "auto"
    raise ValueError(f"must be a whole number or 'auto', not {value!r}")


def _count_or_default(value: Any) -> Any:
    if str(value := number_if_it_is_one(value)).strip().lower() == "default":
        return "default"
    if type(value) is not int or value < 0:
        raise ValueError(f"must be a number of evaluations or 'default', not {value!r}")
    return value


def _half_or_numbers(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() in HALVES:
        return value.strip().lower()
    numbers = [number_if_it_is_one(number) for number in _listed(value)]
    if not numbers or not all(type(n) is int and 1 <= n <= MOST_INSTANCES for n in numbers):
        raise ValueError(f"must be 'tuning', 'test' or whole numbers from 1 to {MOST_INSTANCES}")
    return numbers


def _in_order(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    """An infinite end becomes an open one."""
    low, high = -inf if ends[0] is None else ends[0], inf if ends[1] is None else ends[1]
    if not (low <= high and low < inf and high > -inf):
        raise ValueError(f"must be [lower, upper] with lower <= upper, not {list(ends)}")
    return None if low == -inf else low, None if high == inf else high


def _two_ends(value: Any) -> Any:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError(f"must be [lower, upper], with null for an open end, not {value!r}")
    return value


def _form(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "list"
    return "code" if isinstance(value, str) and ".py" in value else "one"


def _rule(value: Any) -> Any:
    if not isinstance(value, str):
        raise ValueError(
            f"must name a file and a function, as in rules.py:grow, not {value!r} "
            "(a fixed sample size is `samples`)"
        )
    return value


def _two_names(value: Any) -> Any:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError(f"each must be [numerator, denominator], as in [RS9, NM], not {value!r}")
    return value


def _as_json(value: Any) -> Any:
    """The manifest stores the config as JSON, and YAML also has dates and sets."""
    return to_jsonable_python(value, bytes_mode="base64", fallback=str)


def safe_name(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError(
            f"{name!r} cannot be a name: use up to 60 ASCII letters, digits and _ . + -, "
            "and start with a letter or digit"
        )
    if name.lower() == OVERALL:
        raise ValueError(f"{name!r} cannot be a name: the tables use it for a whole axis")
    return name


def _no_decimal_commas(levels: Any) -> Any:
    """`[0,75, 1,25]` arrives as 0, 75, 1, 25: a 0 or 1, and then what could be its decimals."""
    read = [number_if_it_is_one(level) for level in _listed(levels)]
    if all(type(level) in (int, float) for level in read):
        steady = read == sorted(set(read))
        for units, decimals in pairwise(read):
            whole = type(units) is type(decimals) is int
            if whole and 0 <= units <= 9 and decimals >= 5 and (not steady or decimals % 50 == 25):
                raise ValueError(
                    f"was read as {', '.join(map(str, read[:8]))}. If those are decimal commas, "
                    f"write {units}.{decimals}; if not, write {decimals}.0"
                )
    return levels


# Limits come before validators, or they would not reach the JSON schema.
Number = Annotated[FiniteFloat, BeforeValidator(_number)]
Positive = Annotated[FiniteFloat, Field(gt=0), BeforeValidator(_number)]
NotNegative = Annotated[FiniteFloat, Field(ge=0), BeforeValidator(_number), AfterValidator(abs)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Name = Annotated[str, BeforeValidator(lambda v: str(v).strip()), AfterValidator(safe_name)]
Several = Annotated[list[T], Field(min_length=1), BeforeValidator(_listed)]
TwoNames = Annotated[tuple[Name, Name], BeforeValidator(_two_names)]
Levels = Annotated[Several[NotNegative], BeforeValidator(_no_decimal_commas)]
End = Annotated[float, BeforeValidator(_number)] | None
Bounds = Annotated[list[tuple[End, End] | None], BeforeValidator(_pairs)]
Range = Annotated[tuple[End, End], BeforeValidator(_two_ends), AfterValidator(_in_order)]
Rule = Annotated[str, BeforeValidator(_rule)]
Dimension = Annotated[int, Field(ge=1, le=10_000), BeforeValidator(_number)]
# Each of these has several forms. Choosing one first keeps an error from speaking of all of them.
_Code = Annotated[str, Tag("code")]
Dimensions = Annotated[
    Annotated[Dimension, Tag("one")] | Annotated[Several[Dimension], Tag("list")],
    Discriminator(lambda value: "list" if isinstance(value, list | tuple) else "one"),
]
Start = Annotated[
    Annotated[Number, Tag("one")] | Annotated[Several[Number], Tag("list")] | _Code,
    Discriminator(_form),
]
Optimum = Annotated[
    Annotated[Number, Tag("one")] | _Code,
    Discriminator(lambda value: "code" if _form(value) == "code" else "one"),
]
Instances = Annotated[Literal["tuning", "test"] | list[int], BeforeValidator(_half_or_numbers)]
Paths = Annotated[list[str], BeforeValidator(_listed)]
Confidence = Annotated[FiniteFloat, Field(ge=0.5, lt=1), BeforeValidator(_number)]
Confirm = Annotated[Literal["default"] | int, BeforeValidator(_count_or_default)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given is None:
            raise ValueError("has an empty item")
        if not isinstance(given, dict):
            return {"name": given} if "name" in cls.model_fields else given
        for key in given:
            if key not in cls.model_fields:
                hint = " (keys of your own go under `custom`)" * ("custom" in cls.model_fields)
                raise ValueError(checks.unknown("key", key, cls.model_fields) + hint)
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
    perturb_start: NotNegative = 0.0
    known_noise: bool = False
    crn: bool = False


class AlgorithmItem(SimplexOptions):
    name: Name
    base: str | None = None
    python: str | None = None
    sample_size: Rule | None = None
    stop_rule: Rule | None = None
    arguments: dict[str, JsonValue] = Field(default_factory=dict)
    files: Paths = Field(default_factory=list)
    step: Positive | None = None
    crn: bool | None = None
    confirm: Confirm | None = None
    confidence: Confidence | None = None


class VariableItem(Strict):
    name: str
    real: Range | None = None
    integer: Range | None = None
    choice: Several[JsonValue] | None = None
    start: JsonValue = None
    log: bool = False
    step: Positive | None = None
    ordered: bool = False

    @model_validator(mode="before")
    @classmethod
    def _read_start(cls, given: Any) -> Any:
        if isinstance(given, dict) and "start" in given and "choice" not in given:
            return given | {"start": _number(given["start"])}
        return given

    @model_validator(mode="after")
    def _one_kind(self) -> "VariableItem":
        kinds = [kind for kind in (self.real, self.integer, self.choice) if kind is not None]
        if len(kinds) != 1 and self.model_dump(exclude_defaults=True).keys() != {"name"}:
            raise ValueError("give one of real, integer and choice")
        if (self.log or self.step) and self.choice is not None:
            raise ValueError("log and step apply to a real or an integer, and not to a choice")
        if self.ordered and self.choice is None:
            raise ValueError("ordered applies to a choice only")
        return self


class ConstraintItem(Strict):
    weights: dict[str, Number] | None = None
    python: str | None = None
    between: Range

    @model_validator(mode="after")
    def _one_kind(self) -> "ConstraintItem":
        if (self.weights is None) == (self.python is None):
            raise ValueError("a constraint needs either weights or python")
        return self


class FunctionItem(Strict):
    name: Name
    base: str | None = None
    python: str | None = None
    test_function: str | None = None
    command: Annotated[list[str], BeforeValidator(_words)] | None = None
    simopt: str | None = None
    benchmark: str | None = None
    instances: Instances | None = None
    group: Name | None = None
    dimension: Dimensions | None = None
    start: Start | None = None
    bounds: Bounds | None = None
    integrality: Several[bool] | None = None
    step: Several[Positive] | None = None
    budget: Count | None = None
    budget_per_variable: Count | None = None
    noise: Levels | None = None
    noise_model: str | None = None
    maximize: bool | None = None
    optimum: Optimum | None = None
    true_value: str | None = None
    post_replications: Count | None = None
    arguments: dict[str, JsonValue] | None = None
    variables: Annotated[Several[VariableItem], BeforeValidator(_by_name)] | None = None
    objective: str | None = None
    limits: dict[str, Range] | None = None
    constraints: Annotated[list[ConstraintItem], BeforeValidator(_listed)] | None = None
    timeout: Positive | None = None
    threads: Count | None = None
    mem_mb: Count | None = None
    runtime: Count | None = None
    files: Paths | None = None
    templates: Paths | None = None
    copies: Paths | None = None
    output_file: Annotated[str, Field(min_length=1)] | None = None
    on_error: Literal["raise", "skip"] | None = None
    retries: Annotated[int, Field(ge=0), BeforeValidator(_number)] | None = None


class Figures(Strict):
    algorithms: Annotated[list[Name], BeforeValidator(_listed)] = Field(default_factory=list)


class Config(Strict):
    seed: Annotated[int, Field(ge=0), BeforeValidator(_number)]
    protocols: Several[ProtocolItem]
    algorithms: Several[AlgorithmItem]
    functions: Several[FunctionItem]
    noise: Levels | None = None
    replications: Count
    pairs: Annotated[list[TwoNames], BeforeValidator(_pairs_of_names)] | None = None
    paper: bool | None = None
    figures: Figures = Figures()
    share_runs: bool = False
    runs_per_job: Annotated[Count | Literal["auto"], BeforeValidator(_count_or_auto)] = "auto"
    records: Literal["auto", "files", "packed"] = "auto"
    outdir: Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)] = "results"
    custom: Annotated[Any, AfterValidator(_as_json)] = None


def json_schema() -> dict[str, Any]:
    """For editors. It has the clean spellings, and `Config` also accepts others."""
    schema = Config.model_json_schema()
    del schema["required"]  # a --configfile has only the keys that it changes
    axes = [schema["properties"][axis] for axis in ("protocols", "algorithms", "functions")]
    for listed in (*axes, schema["$defs"]["FunctionItem"]["properties"]["variables"]["anyOf"][0]):
        listed["items"] = {"anyOf": [{"type": "string"}, listed["items"]]}
    return schema


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
