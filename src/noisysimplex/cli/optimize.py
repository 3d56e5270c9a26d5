"""`noisysimplex optimize`."""

from pathlib import Path
from typing import Any

import click
import yaml

from noisysimplex.cli import answer
from noisysimplex.cli.constraints import read_constraints
from noisysimplex.cli.options import FILE, output_file, search_options
from noisysimplex.cli.running import searched
from noisysimplex.cli.simulators import ByPositionOrName, ProgramOptions, is_program, simulator_for
from noisysimplex.cli.variables import FORM, Variable, VariableType, named_variables, read_choices
from noisysimplex.optimize.methods import RULES
from noisysimplex.optimize.problem import Choice
from noisysimplex.problems.program import check_variable_names
from noisysimplex.problems.python_file import load


def _settings(context: Any, option: Any, pairs: tuple[str, ...]) -> dict[str, Any]:
    from noisysimplex.study.config.schema import number_if_it_is_one

    try:
        split = (pair.split("=", 1) for pair in pairs)
        return {key: number_if_it_is_one(yaml.safe_load(value)) for key, value in split}
    except (ValueError, yaml.YAMLError):
        raise click.BadParameter("write it as KEY=VALUE") from None


@click.command()
@click.argument("target", nargs=-1, required=True, metavar="FILE.py:FUNCTION | -- PROGRAM [ARG]...")
@click.option(
    "--var",
    "variables",
    type=VariableType(),
    multiple=True,
    metavar=FORM,
    help="A variable; repeat for each. An empty bound is open.",
)
@click.option(
    "--choice",
    "choices",
    multiple=True,
    callback=read_choices,
    metavar="NAME=A,B,C[:ordered]",
    help="A variable that takes one of these values, and starts at the first.",
)
@click.option(
    "--constraint",
    "constraints",
    multiple=True,
    metavar="'A+2*B<=20'",
    help="On the variables; also >= and =. Repeat for each.",
)
@click.option("--method", default="auto", show_default=True, help="Or one of the paper's eleven.")
@click.option("--step", type=float, multiple=True, help="First step: once, or for each variable.")
@click.option("--noise-sd", type=float, help="The noise's standard deviation, if known.")
@click.option(
    "--option",
    "options",
    multiple=True,
    callback=_settings,
    metavar="KEY=VALUE",
    help="A setting of a simplex method, or a rule: sample_size=FILE.py:FUNCTION.",
)
@click.option(
    "--warm-start",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    multiple=True,
    help="Earlier evaluations, which cost no budget: a checkpoint or a CSV file.",
)
@click.option("--plot", type=FILE, callback=output_file, help="Draw the search: PNG, SVG or PDF.")
@search_options
def optimize(
    target: tuple[str, ...],
    variables: tuple[Variable, ...],
    choices: list[tuple[str, Choice]],
    constraints: tuple[str, ...],
    program: ProgramOptions,
    in_json: bool,
    plot: Path | None,
    history: Path | None,
    page: Path | None,
    step: tuple[float, ...],
    warm_start: tuple[Path, ...],
    options: dict[str, Any],
    **settings: Any,
) -> None:
    """Find the best variables for a Python function or a program.

    A function is called as f(x, rng) or f(x), and may read x[0] or x["NAME"]. A program gets
    --NAME=VALUE for each variable and --seed=N, or has them put where its arguments say {NAME} and
    {seed}. The last thing that it prints is its output: a number, JSON, or NAME=VALUE pairs.

    \b
      noisysimplex optimize model.py:cost --var rate=8:1.2:10 --budget 2000
      noisysimplex optimize --var s=20:0:30:int --var S=60:1:80:int -- ./warehouse
      noisysimplex optimize --var staff=8:1:12:int --objective cost --limit 'wait<=10' -- ./clinic
    """
    if not (variables or choices):
        raise click.UsageError("Missing option '--var'.")
    names = [variable.name for variable in variables] + [name for name, _ in choices]
    # As in the first release, a plain search spends nothing on the gain.
    plain = not (choices or constraints or settings["objective"] or any(v.log for v in variables))

    def problem() -> dict[str, Any]:
        check_variable_names(names)
        rules = {name: load(str(options[name])) for name in RULES if name in options}
        return {
            "simulate": ByPositionOrName(simulator_for(target, names, program, settings)),
            "x0": named_variables(variables, choices, is_program(target)),
            "step": [*step, *[1.0] * len(choices)] if len(step) > 1 else step[0] if step else None,
            "constraints": read_constraints(constraints, names),
            "options": options | rules,
            "warm_start": list(warm_start) or None,
            "gain": not plain,
        }

    with searched(problem, **settings) as result:
        answer.report(result, in_json, history)
        if plot is not None:
            from noisysimplex.cli.plot import draw_search

            draw_search(result, plot)
        answer.write_page(result, page)
    raise SystemExit(0 if result.success else 1)
