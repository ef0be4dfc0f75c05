"""msrap evaluate"""

from pathlib import Path
from typing import Annotated

from typer import Option

from msrap_jax.cli import console
from msrap_jax.cli.options import DESIGN_HELP, AsJson, Device, ProblemFlags, ShowProgress, Source
from msrap_jax.problem.design import design_units
from msrap_jax.problem.faults import fault
from msrap_jax.problem.system import Problem
from msrap_jax.problem.tree import format_of


def evaluate(
    source: Source,
    problem_flags: ProblemFlags,
    design: Annotated[str | None, Option(help=DESIGN_HELP)] = None,
    designs: Annotated[
        Path | None, Option(metavar="FILE", help="Many designs: .npy, .csv or .parquet.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Their scores: .npy, .csv or .parquet.")] = None,
    device: Device = None,
    as_json: AsJson = False,
    progress: ShowProgress = None,
) -> None:
    """Score one design, or a file of any number."""
    if (design is None) == (designs is None) or (designs is None) != (out is None):
        raise fault("give --design DESIGN, or else --designs FILE with --out FILE")
    problem = problem_flags.read(source)

    from msrap_jax.kernel.devices import on_back_end

    with on_back_end(device):
        if designs and out:
            _many(problem, designs, out, problem_flags.encoding, as_json, progress)
        else:
            _one(problem, design, as_json)


def _one(problem: Problem, design: str | None, as_json: bool) -> None:
    from msrap_jax.io.output.results import point_trees
    from msrap_jax.report.tables import design_parts
    from msrap_jax.solve import score

    point = score(problem, design_units(problem, design))
    if as_json:
        console.print_json({"format": format_of(problem)} | point_trees(problem, point)[0])
    else:
        console.print_parts(design_parts(problem, point))


def _many(
    problem: Problem, designs: Path, out: Path, encoding: str | None, as_json: bool, progress: bool | None
) -> None:
    from msrap_jax.io.designs.batches import evaluate_file

    with console.progress_bar(progress) as report:
        tally = evaluate_file(problem, designs, out, encoding=encoding, progress=report)
    if as_json:
        console.print_json({"format": 1} | tally._asdict())
    else:
        console.say(f"Scored {tally.designs:,} designs into {out}: {tally.feasible:,} feasible.")
