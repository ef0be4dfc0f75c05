"""msrap solve"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from msrap_jax.cli import console
from msrap_jax.cli.options import AsJson, ProblemFlags, SearchFlags, ShowProgress, Source
from msrap_jax.io.files import writable_folder

if TYPE_CHECKING:
    from msrap_jax.result import Result


def solve(
    source: Source,
    problem_flags: ProblemFlags,
    search_flags: SearchFlags,
    algorithm: Annotated[str, Option(metavar="NAME", help="mohs, nsga2 or moga.")] = "nsga2",
    seed: Annotated[int, Option(metavar="N", help="The random seed.")] = 0,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write JSON, CSV and a plot here.")] = None,
    as_json: AsJson = False,
    progress: ShowProgress = None,
) -> None:
    """Find the designs that give the most availability for their cost."""
    problem = problem_flags.read(source)
    folder = out and writable_folder(out)

    from msrap_jax.result import Interrupted
    from msrap_jax.solve import solve

    try:
        with console.progress_bar(progress) as report:
            result = solve(
                problem, algorithm, seed=seed, time_limit=time_limit, progress=report, **search_flags.given
            )
    except Interrupted as stop:
        result = stop.result
    try:
        _print(result, as_json)
    finally:
        # The files are written even if whoever reads the output has gone.
        if folder:
            from msrap_jax.report.folders import write_result_folder

            write_result_folder(result, folder)
            console.tell(f"Written to {folder}")
    if result.stopped_by == "interrupt":
        console.tell("Interrupted: this is the best front so far.")
        raise Exit(console.INTERRUPTED)
    if not len(result.front):
        raise Exit(console.OUT_OF_REACH)


def _print(result: "Result", as_json: bool) -> None:
    from msrap_jax.io.results import result_tree
    from msrap_jax.report.tables import front_table, headline

    if as_json:
        console.print_json(result_tree(result))
    elif len(result.front):
        console.say(headline(result))
        console.say()
        console.print_table(front_table(result.problem, result.front))
    if result.message:
        console.tell(result.message if len(result.front) else f"No feasible design: {result.message}")
