"""Which columns of a warm start's table hold the variables and the outputs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem.space import LABELS
from noisysimplex.optimize.problem.table import Table, cells_of, is_blank, plain_text

# What other tools put before a name: Optuna, scikit-learn, MLflow, Ray Tune, NumPy and Dakota.
_OF_VARIABLES = ("params_", "param_", "params.", "parameters.", "config/", "config.", "x.")
_OF_OUTPUTS = ("values_", "user_attrs_", "metrics.", "outputs.", "y.", "last_result/")
_OF_COMMENTS = ("# ", "#", "%")
_OBJECTIVES = ("y", "output", "value", "target", "obj_fn")  # names that only say "the output"
_OPTUNAS = ("number", "datetime_start", "datetime_complete", "duration")
_BOOKKEEPING = re.compile(
    r"(trial|run|eval|rep|replicate|replication|row|batch)?[ _.]?(id|index|number|no)|trial|run"
    r"|rep|replicate|replication|seed|iteration|phase|(trial_)?status|state|arm_name|\[.*\]|#"
    r"|generation_.*|system_attrs_.*|.*_sem|timestamp|date|unnamed: \d+|[%#]eval_id|interface",
    re.IGNORECASE,
)
_PHASES = {"search", "confirm", "start"}


class Columns:
    """Finds each variable and output by its name, or else says in `notes` what it assumed."""

    def __init__(self, table: Table, plan: Plan, history: bool = False) -> None:
        space = plan.space
        self._names = space.names if space.variables is None else list(space.variables.by_name)
        self.table, self._plan = _flattened(table, self._names), plan
        columns = self.table.columns
        labelled = set(LABELS) <= set(columns) and set(map(str, columns["phase"])) <= _PHASES
        self.is_history = history or labelled
        theirs = LABELS if self.is_history else _OPTUNAS if _OPTUNAS[1] in columns else ()
        self._left = [name for name in columns if name not in theirs]
        self.notes: list[str] = []
        self.variables = self._by_name() or self._by_position()
        self._left = [name for name in self._left if name not in self.variables]
        self.outputs = self._outputs()  # the objective's name, which may be None, comes first
        self.state = next(
            (n for n in self._left if re.fullmatch(r"(?i)(trial_)?stat(e|us)", n)), ""
        )

    def _pass_over_other_variables(self, main: str | None) -> None:
        """Drops the columns of variables that this search lacks, and names those that varied."""
        names = self._all()
        others = [n for n in self._left if n.startswith(_OF_VARIABLES) and not self.is_history]
        if main and names.index(main) > max(map(names.index, self.variables)):
            # A history, unless it was rearranged, has its variables before its objective.
            others += [name for name in self._left if names.index(name) < names.index(main)]
        self._left = [name for name in self._left if name not in others]
        for name in others:
            if len(set(map(str, self.table.columns[name]))) > 1:
                self.notes.append(f"passed over the column {name!r}, which is no variable here")

    def _found(self, *names: str) -> str | None:
        """The first of these columns that is still free."""
        spellings = (form for name in names for form in (name, plain_text(name)))
        return next((name for name in spellings if name in self._left), None)

    def _resembling(self, name: str) -> str | None:
        """The one free column that differs from the name only in case, spaces or punctuation."""
        own = {*self._names, self._plan.objective, *self._plan.limits}
        columns, names = (
            [n for n in group if n and _bare(n) == _bare(name)] for group in (self._left, own)
        )
        if len(columns) != 1 or len(names) != 1 or not _bare(name):
            return None
        self.notes.append(f"took the column {columns[0]!r} for {name}")
        return columns[0]

    def _by_name(self) -> list[str]:
        found = []
        for name, in_history in zip(self._names, self._plan.space.names, strict=True):
            prefixed = [prefix + name for prefix in _OF_VARIABLES]
            own = [in_history] if self.is_history else [in_history, name]
            marked = [prefix + name for prefix in _OF_COMMENTS]
            others = set(self._names) - {name}
            exact = self._found(*(n for n in [*prefixed, *own, *marked] if n not in others))
            found.append(exact or self._resembling(name))
        if self._plan.space.variables is None and found[0] and f"x{len(found)}" in self._left:
            raise ValueError(f"{self.table.source} has more than {len(found)} variables")
        if any(found) and not all(found):
            raise self._lacking(self._names[found.index(None)])
        return [name for name in found if name is not None]

    def _by_position(self) -> list[str]:
        """Where both variables and columns have names of their own, their order proves nothing."""
        wanted, size = [self._plan.objective, *self._plan.limits], len(self._names)
        left = [name for name in self._numeric() if name not in wanted]
        prefixed = [name for name in self._left if name.startswith(_OF_VARIABLES)]
        if not (usual := [name for name in left if name in _OBJECTIVES][:1]):
            # Ax has its outputs before its variables.
            usual = left[:1] if "arm_name" in self._left else left[-1:]
            usual = [] if wanted[0] in self._left else usual
        found = prefixed or [name for name in left if name not in usual]
        if self._plan.space.variables is not None or self.is_history:
            numbered = [[f"{prefix}{at}" for at in range(size)] for prefix in ("x", "")]
            unnamed = next((n for n in numbered if set(n) <= set(self._left)), [])
            if self._plan.space.variables is not None:
                found = unnamed * (f"x{size}" not in self._left)
            elif main := self._found("y", "output"):  # a history has its variables before that
                found = self._left[: self._left.index(self._found("output") or main)]
        if len(found) != size:
            raise self._lacking(self._names[0])
        named = self._plan.space.variables
        pairs = zip(found, self._names if named is None else named.given_order, strict=True)
        self.notes.append("took the column " + ", ".join(f"{a!r} for {b}" for a, b in pairs))
        return found if named is None else named.in_order(found, "the table")

    def _outputs(self) -> dict[str | None, str]:
        objective, limits = self._plan.objective, self._plan.limits
        main = self._found("y", "output") if self.is_history else None
        self._left = [name for name in self._left if name != main]
        wanted = dict.fromkeys([objective, *limits] if objective else [])
        named = {name: column for name in wanted if name and (column := self._output_named(name))}
        self._left = [name for name in self._left if name not in named.values()]
        self._pass_over_other_variables(main)
        found = {objective: named.get(objective or "") or self._objective(main)} | named
        for name in limits.keys() - found.keys():
            self.notes.append(f"has no column {name!r}, so it says nothing of that limit")
        self._left = [name for name in self._left if name not in found.values()]
        others = self._numeric()
        return found | {
            n: c for c in others if objective and (n := self._unprefixed(c)) not in found
        }

    def _output_named(self, name: str) -> str | None:
        """A history has `y_NAME` for an output that has the name of another column."""
        escaped = [f"y_y_{name}", f"y_{name}"] if self._is_taken(name) else []
        exact = self._found(*escaped, *(prefix + name for prefix in _OF_OUTPUTS), name)
        return exact or self._resembling(name)

    def _is_taken(self, name: str) -> bool:
        return name in (*self._plan.space.names, *LABELS, "y", "output")

    def _unprefixed(self, column: str) -> str:
        if column.startswith("y_") and self._is_taken(column[2:]):
            return column[2:]
        return next((column.removeprefix(p) for p in _OF_OUTPUTS if column.startswith(p)), column)

    def _objective(self, main: str | None) -> str:
        """The column of an objective that has no name, or none that the table knows."""
        objective, source, numeric = self._plan.objective, self.table.source, self._numeric()
        usual = main or self._found(*_OBJECTIVES)
        if objective is None:
            if usual is None and len(numeric) != 1:
                raise ValueError(
                    f"name the output's column 'y' or 'output'; {source} has {self._all()}"
                )
            if usual is None:
                self.notes.append(f"took the column {numeric[0]!r} for the output")
            return usual or numeric[0]
        # A history has its objective twice, so a twin shows that it was another one.
        twins = (n for n in self.table.columns if usual and n not in (usual, *self.variables))
        texts = [*map(str, self.table.columns[usual])] if usual else []
        if usual is None or any(
            [*map(str, self.table.columns[n])] == texts for n in twins if self.is_history
        ):
            raise ValueError(
                f"{source} has no column for the objective {objective!r}; it has {self._all()}"
            )
        if not (self.is_history and self._is_taken(objective)):
            self.notes.append(f"took the column {usual!r} for the objective {objective!r}")
        return usual

    def _numeric(self) -> list[str]:
        """The free columns of numbers, without those that only number or time the rows."""
        names = (n for n in self._left if self.is_history or not _BOOKKEEPING.fullmatch(n))
        numeric = [name for name in names if self.table.holds_numbers(name)]
        filled = [name for name in numeric if not all(map(is_blank, self.table.columns[name]))]
        return filled or numeric

    def _lacking(self, name: str) -> ValueError:
        return ValueError(
            f"{self.table.source} needs columns {self._names} and an output, but has no column "
            f"{name!r} among {self._all()}"
        )

    def _all(self) -> list[str]:
        return list(self.table.columns)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _flattened(table: Table, variables: list[str]) -> Table:
    """The table with names that are text, and a column for each key of a column of dicts."""
    columns: dict[str, Any] = {}
    for key, column in table.columns.items():
        name = "_".join(filter(None, map(str, key))) if isinstance(key, tuple) else str(key)
        cells = [] if name in variables or isinstance(column, np.ndarray) else cells_of(column)
        if not (dicts := [cell for cell in cells if isinstance(cell, Mapping)]):
            columns[name] = column
        for inner in dict.fromkeys(inner for cell in dicts for inner in cell):
            parts = [cell.get(inner) if isinstance(cell, Mapping) else None for cell in cells]
            columns[f"{name}.{inner}"] = parts
    return replace(table, columns=columns)
