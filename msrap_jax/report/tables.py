"""A front and its standing, in words."""

import numpy as np

from msrap_jax.pareto.front import Front, spread
from msrap_jax.problem.design import design_text, design_texts
from msrap_jax.problem.system import Problem
from msrap_jax.problem.times import target_text
from msrap_jax.report.wording import Table, amount, bound_percent, counted, downtime, percent
from msrap_jax.result import Result

_LONGEST_DESIGN = 240
_LONGEST_TABLE, _DIGEST_ROWS = 40, 20


def front_table(problem: Problem, front: Front, with_bounds: bool = False) -> Table:
    columns = {
        "cost": map(amount, front.cost),
        "availability": map(percent, front.availability, front.unavailability),
    }
    if with_bounds and front.availability_bound is not None and front.unavailability_bound is not None:
        columns["at most"] = map(bound_percent, front.availability_bound, front.unavailability_bound)
    columns |= {"downtime a year": map(downtime, front.unavailability), "weight": map(amount, front.weight)}
    named = [map(amount, totals) for totals in front.resources.values()]
    designs = map(_shortened, design_texts(problem, front.units))
    header = [*columns, *front.resources, "design"]
    return Table(header, list(zip(*columns.values(), *named, designs, strict=True)), (len(header) - 1,))


def digest(front: Front) -> Front:
    """A short front whole, or a long one's designs at even steps."""
    if len(front) <= _LONGEST_TABLE:
        return front
    improving = front[front.unavailability <= np.minimum.accumulate(front.unavailability)]
    return improving[spread(improving.cost, improving.unavailability, _DIGEST_ROWS)]


def _shortened(design: str) -> str:
    return design if len(design) <= _LONGEST_DESIGN else design[:60].rpartition(" ")[0] + " ..."


def headline(result: Result) -> str:
    """What was found, by what, and how far it can be trusted."""
    how = result.algorithm if result.history is None else f"{result.algorithm}, seed {result.seed}"
    standing = "proven optimal" if result.proven else "not proven optimal"
    if result.stopped_by:
        standing += f", stopped by the {result.stopped_by}"
    found = counted(len(result.front), "design")
    if result.target is not None:
        found = "the cheapest design that reaches" if result.reached else "the best design, short of"
        found += f" {target_text(result.target)}"
    return f"{result.problem.name}: {found} ({how}), {standing}"


def remarks(result: Result) -> list[str]:
    """What a reader of the table should also know."""
    front, lines = result.front, []
    if "cost" in result.problem.limits and result.target is None and len(front):
        best = int(front.odds.argmin())
        lines.append(
            f"Best for a budget of {amount(float(result.problem.limits['cost']))}: "
            f"{percent(front.availability[best], front.unavailability[best])} "
            f"at cost {amount(front.cost[best])}, "
            f"{_shortened(design_text(result.problem, front.units[best]))}"
        )
    if not result.proven and result.gap is not None:
        where = "any budget" if result.target is None and result.objectives == ("cost",) else "a listed cost"
        lines.append(f"Gap: at most {100 * result.gap:.3g} percentage points more could be had for {where}.")
    if result.stopped_by == "time limit":
        lines.append("A run cut by the clock may differ next time. Without a time limit it is repeatable.")
    return lines


def limits_verdict(problem: Problem, point: Front) -> str:
    if point.feasible[0]:
        return "Feasible: it keeps every limit."
    totals = {"cost": point.cost, "weight": point.weight, **point.resources}
    passed = [
        f"{name} is {amount(totals[name][0])}, the limit is {amount(float(limit))}"
        for name, limit in problem.limits.items()
        if totals[name][0] > float(limit)
    ]
    return f"Not feasible: {'; '.join(passed) or 'a limit is passed in the last digits'}."
