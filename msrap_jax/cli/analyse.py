"""msrap explain and msrap improve"""

from typing import Annotated

from typer import Option

from msrap_jax.cli import console
from msrap_jax.cli.options import DESIGN_HELP, AsJson, ProblemFlags, Source


def explain(
    source: Source,
    problem_flags: ProblemFlags,
    design: Annotated[str, Option(help=DESIGN_HELP)],
    as_json: AsJson = False,
) -> None:
    """Show where a design's downtime comes from, and the best next unit to buy."""
    problem = problem_flags.read(source)

    from msrap_jax.analysis.explain import explain
    from msrap_jax.io.output.analyses import analysis_tree
    from msrap_jax.report.analyses import explanation_parts

    found = explain(problem, design)
    if as_json:
        console.print_json(analysis_tree(found))
    else:
        console.print_parts(explanation_parts(found))


def improve(
    source: Source,
    problem_flags: ProblemFlags,
    design: Annotated[str, Option(help=DESIGN_HELP)],
    budget: Annotated[
        str, Option(metavar="MONEY", help="What there is to spend, on top of the design's cost.")
    ],
    as_json: AsJson = False,
) -> None:
    """Split a budget among better parts, and compare that with buying extra units.

    The types that can be improved need an `upgrade_cost`.
    """
    problem = problem_flags.read(source)

    from msrap_jax.improvement import improve
    from msrap_jax.io.output.analyses import analysis_tree
    from msrap_jax.report.analyses import improvement_parts

    found = improve(problem, design, budget)
    if as_json:
        console.print_json(analysis_tree(found))
    else:
        console.print_parts(improvement_parts(found))
