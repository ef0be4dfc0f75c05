"""The arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from msrap_jax.io.problems import load
from msrap_jax.problem.faults import fault, within
from msrap_jax.problem.system import Problem

DESIGN_HELP = "Such as 'S1=2xB S2=1xA+1xC', or rows of counts such as '[[0,2],[1,0]]'."
Source = Annotated[str, Argument(metavar="PROBLEM", help="A problem file, or a name from `msrap cases`.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of a table.")]
Device = Annotated[
    str | None, Option(metavar="NAME", help="cpu, gpu or tpu. Default: the one that JAX picks.")
]
ShowProgress = Annotated[
    bool | None, Option("--progress/--no-progress", help="Show a progress bar. Default: on a terminal.")
]


def panel(title: str) -> Callable[..., Any]:
    """Makes options that --help lists under one title."""
    return lambda help, *names, **more: Option(*names, help=help, rich_help_panel=title, **more)


_problem = panel("Changes to the problem")
search_option = panel("Evolutionary algorithms (defaults: mohs / nsga2 / moga)")


@dataclass
class ProblemFlags:
    limit: Annotated[
        list[str] | None, _problem("Set a limit, such as weight=500. Repeatable.", metavar="NAME=VALUE")
    ] = None
    demand: Annotated[
        list[str] | None, _problem("Replace the demand curve. Repeatable.", metavar="LEVEL[:DURATION]")
    ] = None
    mixing: Annotated[
        bool | None, _problem("May a subsystem hold several types?", "--mixing/--no-mixing")
    ] = None
    max_units: Annotated[int | None, _problem("The most units in each subsystem.", metavar="N")] = None

    def read(self, source: str) -> Problem:
        problem = load(source)
        changes: dict[str, Any] = {}
        if self.limit:
            changes["limits"] = {**problem.limits, **dict(map(_limit, self.limit))}
        if self.demand:
            changes["demand"] = [entry.split(":") if ":" in entry else entry for entry in self.demand]
        if self.mixing is not None:
            changes["mixing"] = self.mixing
        if self.max_units is not None:
            changes["max_units"] = self.max_units
        with within("command line"):
            return problem.replace(**changes) if changes else problem


def _limit(entry: str) -> tuple[str, str]:
    name, equals, value = entry.rpartition("=")
    if not equals:
        raise fault(f"--limit {entry}: write NAME=VALUE, such as weight=500")
    return name.strip(), value


@dataclass
class SearchFlags:
    population: Annotated[
        int | None, search_option("Designs in a generation; HMS in mohs. (40 / 50 / 50)", metavar="N")
    ] = None
    generations: Annotated[int | None, search_option("(1000 / 1000 / 700)", metavar="N")] = None
    crossover_rate: Annotated[float | None, search_option("Pc. (- / 0.7 / 0.6)")] = None
    mutation_rate: Annotated[float | None, search_option("Pm. (- / 0.1 / 0.15)")] = None
    hmcr: Annotated[float | None, search_option("The chance that mohs copies a gene from memory. (0.98)")] = (
        None
    )
    par: Annotated[float | None, search_option("The chance that mohs moves a copied count. (0.2)")] = None
    bandwidth: Annotated[int | None, search_option("The largest such move. (1)", metavar="N")] = None
    alpha: Annotated[float | None, search_option("The penalty's exponent on availability. (10)")] = None
    beta: Annotated[float | None, search_option("The penalty's exponent on cost. (150)")] = None
    settings: Annotated[
        Path | None, search_option("A settings.toml from `msrap tune`. Flags override it.", metavar="FILE")
    ] = None

    @property
    def saved(self) -> dict[str, dict[str, Any]]:
        from msrap_jax.io.settings import load_settings

        return load_settings(self.settings) if self.settings else {}

    def by_algorithm(self, names: list[str]) -> dict[str, dict[str, Any]]:
        """A flag goes to each algorithm that has the setting. If none has, each gets it, to refuse it."""
        from msrap_jax.search.algorithms import BUILT_IN

        def takers(key: str) -> list[str]:
            return [name for name in names if name in BUILT_IN and key in BUILT_IN[name].settings] or names

        saved = self.saved
        if self.settings and not saved.keys() & set(names):
            raise fault(
                f"{self.settings} is for {', '.join(saved) or 'nothing'}; choose one with --algorithm"
            )
        return {
            n: saved.get(n, {}) | {key: value for key, value in self.given.items() if n in takers(key)}
            for n in names
        }

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None and name != "settings"}


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each `ProblemFlags` or `SearchFlags` parameter as options of their own."""
    declared = inspect.signature(command).parameters
    groups = {
        name: p.annotation for name, p in declared.items() if p.annotation in (ProblemFlags, SearchFlags)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [p for name, p in declared.items() if name not in groups]
    flat += [p for group in members.values() for p in group.values()]

    @functools.wraps(command)
    def spread(**values: Any) -> None:
        grouped = {
            name: group(**{key: values.pop(key) for key in members[name]}) for name, group in groups.items()
        }
        command(**values, **grouped)

    spread.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    spread.__annotations__ = {p.name: p.annotation for p in flat}
    return spread
