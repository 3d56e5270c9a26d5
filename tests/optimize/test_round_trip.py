"""Whatever we write, we read back exactly: with awkward names and values, by every route."""

import re
import warnings

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from noisysimplex import Choice, Optimizer, Real, minimize
from noisysimplex.cli.answer import write_history
from noisysimplex.optimize.problem.table import plain_text

NAMES = ["phase", "x_phase", "iteration", "output", "y", "y_y", "x0", "x1", "value", "state", "1"]
NAMES += ["a,b", "a;b;c;d;e;f", 'say "hi"', "=A1", "'=A1", "-O", "belt speed", "µ", "params_y", "#"]
VALUES = [False, True, None, "-O2", "5%", "1.50", "1,5", "007", "NA", "nan", "=1+1", "'-a", "a\nb"]
VALUES += [" a", "total", "true", "@", 2, -3, 2.5, 1e-30, 0.1 + 0.2, (1, 2), "é", "1.200"]

texts = st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=4).filter(plain_text)
names = st.sampled_from(NAMES) | texts


def as_read(value):
    return plain_text(str(value)).lower()


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    variables=st.lists(names, min_size=2, max_size=2, unique_by=as_read),
    outputs=st.lists(names, min_size=2, max_size=2, unique_by=as_read),
    values=st.lists(st.sampled_from(VALUES) | texts, min_size=2, max_size=2, unique_by=as_read),
)
@example(["phase", "x_phase"], ["y", "phase"], [False, True])
@example(["y", "output"], ["output", "y"], ["-O2", "1.50"])
@example(["\ra", "b"], ["y", "output"], ["5%", None])
def test_a_search_is_read_back_from_all_that_it_leaves(
    tmp_path_factory, variables, outputs, values
):
    folder, (number, choice), (cost, wait) = tmp_path_factory.mktemp("search"), variables, outputs
    x0 = {number: Real(-1e-7, 1e3), choice: Choice(values, ordered=True)}

    def simulate(x, rng):
        return {cost: rng.choice([rng.normal(), np.nan, np.inf], p=[0.8, 0.1, 0.1]), wait: 1 / 3}

    options = {"options": {"samples": 1}, "objective": cost, "seed": 1}
    first = minimize(simulate, x0, "NM", 12, **options, checkpoint=folder / "checkpoint")
    write_history(first, folder / "ours.csv")
    # pandas neither quotes a carriage return, nor doubles a quote that would be taken for ours.
    if not re.search(r"^\s*'|\r", "\n".join(map(str, (*variables, *outputs, *values))), re.M):
        pd.DataFrame(first.history).to_csv(folder / "pandas.csv", index=False)
    expected = {name: repr(column.tolist()) for name, column in list(first.history.items())[2:]}
    for source in (first, first.history, *folder.iterdir()):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            again = Optimizer(x0, objective=cost, limits={wait: (0, 1)}, warm_start=source).result()
        assert {name: repr(column.tolist()) for name, column in again.earlier.items()} == expected
