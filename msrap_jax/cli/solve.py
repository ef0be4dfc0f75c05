"""msrap solve"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from msrap_jax.cli import console
from msrap_jax.cli.options import (
    AsJson,
    Device,
    Objectives,
    ProblemFlags,
    SearchFlags,
    ShowProgress,
    Source,
    panel,
    search_option,
)
from msrap_jax.io.files import writable_folder
from msrap_jax.problem.faults import fault
from msrap_jax.problem.tree import format_of
from msrap_jax.report.inputs import summary_line

if TYPE_CHECKING:
    from msrap_jax.result import Result

_ALGORITHM_HELP = (
    "auto: a good front at once, then the proof if it fits. exact: the proof or a refusal. "
    "beam: a front and its gap. Or evolutionary: mohs, nsga2, moga."
)
_proof = panel("auto, exact and beam")


def solve(
    source: Source,
    problem_flags: ProblemFlags,
    search_flags: SearchFlags,
    algorithm: Annotated[str, Option(metavar="NAME", help=_ALGORITHM_HELP)] = "auto",
    target: Annotated[
        str | None,
        Option(
            metavar="0.999",
            help="Give the cheapest design that reaches this, such as 99.9%, or 10h down a year.",
        ),
    ] = None,
    best: Annotated[bool, Option("--best", help="Give the most available design within the limits.")] = False,
    objectives: Objectives = "cost",
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Default: 60 for auto and beam. inf means none.")
    ] = None,
    beam_width: Annotated[
        int | None,
        _proof("Stop at this width, repeatably. Default: 256 for beam, none for auto.", metavar="N"),
    ] = None,
    memory_gb: Annotated[
        float | None, _proof("The cap on the search's memory. Default: 2.", metavar="GB")
    ] = None,
    seed: Annotated[int, search_option("The random seed.", metavar="N")] = 0,
    start: Annotated[
        Path | None, search_option("Start from a saved result's designs.", metavar="FILE")
    ] = None,
    precision: Annotated[
        str | None, search_option("float32 searches in single precision.", metavar="float64")
    ] = None,
    show_all: Annotated[bool, Option("--all", help="Print every design of a long front.")] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Also write a report, JSON, CSV and a plot.")
    ] = None,
    device: Device = None,
    as_json: AsJson = False,
    progress: ShowProgress = None,
) -> None:
    """Find the designs that give the most availability for their cost."""
    started = time.monotonic()
    understood = problem_flags.understand(source)
    problem = understood.problem
    folder = out and writable_folder(out)
    if folder and (folder / "manifest.json").exists():
        raise fault(f"{folder}: it holds a study, whose report would be replaced; choose another folder")

    from msrap_jax.io.output.results import load_result
    from msrap_jax.kernel.devices import on_back_end
    from msrap_jax.result import Interrupted
    from msrap_jax.solve import solve

    if algorithm == "auto" and len(search_flags.saved) == 1:
        (algorithm,) = search_flags.saved
    settings = search_flags.by_algorithm([algorithm])[algorithm] | {
        "beam_width": beam_width,
        "memory_gb": memory_gb,
    }
    if time_limit is not None:
        # The limit is on the whole command, as far as reading the problem and loading JAX allow.
        time_limit = max(time_limit - (time.monotonic() - started), min(time_limit, time_limit / 2))
    if precision not in (None, "float64"):
        settings["precision"] = precision
    if start:
        settings["start"] = load_result(start)
    try:
        with on_back_end(device), console.progress_bar(progress) as report:
            result = solve(
                problem,
                algorithm,
                seed=seed,
                objectives=objectives,
                target=target,
                best=best,
                time_limit=time_limit,
                progress=report,
                **settings,
            )
    except Interrupted as stop:
        result = stop.result
    try:
        _print(result, as_json, show_all)
        if not as_json:
            console.say(summary_line(understood))
    finally:
        # The files are written even if whoever reads the output has gone.
        if folder:
            from msrap_jax.report.folders import write_report

            write_report(result, folder)
            console.tell(f"Written to {folder}")
    if result.stopped_by == "interrupt":
        console.tell("Interrupted: this is the best front so far.")
        raise Exit(console.INTERRUPTED)
    if not result.reached:
        raise Exit(console.OUT_OF_REACH)


def _print(result: "Result", as_json: bool, show_all: bool) -> None:
    from msrap_jax.io.output.results import result_tree
    from msrap_jax.report.tables import digest, front_table, headline, remarks, stock_table

    if as_json:
        console.print_json(result_tree(result))
    elif len(result.front):
        console.say(headline(result))
        console.say()
        shown = result.front if show_all else digest(result.front)
        console.print_table(front_table(result.problem, shown, not result.proven, result.is_whole_front))
        notes = remarks(result)
        if len(shown) < len(result.front):
            notes.insert(
                0, f"{len(shown)} of {len(result.front):,} designs; --all, --json and --out give them all."
            )
        for line in ["", *notes] if notes else []:
            console.say(line)
        chosen = 0 if len(shown) == 1 else result.least_total_cost
        if chosen is not None and format_of(result.problem) > 1:
            console.print_parts(["", stock_table(result.problem, result.front.units[chosen]), ""])
    if result.message:
        nothing = "Nothing found in time" if result.stopped_by else "No feasible design"
        console.tell(f"{'Not reached' if len(result.front) else nothing}: {result.message}")
