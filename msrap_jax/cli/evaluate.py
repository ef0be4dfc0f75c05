"""msrap evaluate"""

from typing import Annotated

from typer import Option

from msrap_jax.cli import console
from msrap_jax.cli.options import DESIGN_HELP, AsJson, ProblemFlags, Source
from msrap_jax.problem.design import design_units


def evaluate(
    source: Source,
    problem_flags: ProblemFlags,
    design: Annotated[str, Option(help=DESIGN_HELP)],
    as_json: AsJson = False,
) -> None:
    """Score one design."""
    problem = problem_flags.read(source)
    units = design_units(problem, design)

    from msrap_jax.io.results import FORMAT, point_trees
    from msrap_jax.report.tables import front_table, limits_verdict
    from msrap_jax.solve import score

    point = score(problem, units)
    if as_json:
        console.print_json({"format": FORMAT} | point_trees(problem, point)[0])
    else:
        console.print_table(front_table(problem, point))
        console.say()
        console.say(limits_verdict(problem, point))
