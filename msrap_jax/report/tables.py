"""A front and its standing, in words."""

from decimal import ROUND_CEILING, Context

import numpy as np

from msrap_jax.pareto.front import Front, spread
from msrap_jax.problem.design import design_text, design_texts
from msrap_jax.problem.redundancy import redundancy_text, spare_units
from msrap_jax.problem.system import Problem
from msrap_jax.problem.times import target_text
from msrap_jax.problem.tree import format_of
from msrap_jax.report.wording import Table, amount, bound_percent, counted, downtime, figure, percent
from msrap_jax.result import Result

_LONGEST_DESIGN = 240
_LONGEST_TABLE, _DIGEST_ROWS = 40, 20


def front_table(
    problem: Problem, front: Front, with_bounds: bool = False, marks_least: bool = False
) -> Table:
    columns = {
        "cost": map(amount, front.cost),
        "availability": map(percent, front.availability, front.unavailability),
    }
    if with_bounds and informative(front).any():
        columns["at most"] = map(str, bound_texts(front))
    columns |= {"downtime a year": map(downtime, front.unavailability), "weight": map(amount, front.weight)}
    if (totals := front.total_cost) is not None:
        marks = ["* " * (marks_least and row == int(totals.argmin())) for row in range(len(front))]
        columns["total cost"] = map(str.__add__, marks, map(figure, totals))
    named = [map(amount, totals) for totals in front.resources.values()]
    designs = map(_shortened, design_texts(problem, front.units))
    header = [*columns, *front.resources, "design"]
    return Table(header, list(zip(*columns.values(), *named, designs, strict=True)), (len(header) - 1,))


def digest(front: Front) -> Front:
    """A short front whole, or a long one's designs at even steps."""
    if len(front) <= _LONGEST_TABLE:
        return front
    improving = front[front.unavailability <= np.minimum.accumulate(front.unavailability)]
    rows = spread(improving.cost, improving.unavailability, _DIGEST_ROWS)
    return improving[
        rows if improving.total_cost is None else np.union1d(rows, improving.total_cost.argmin())
    ]


def stock_table(problem: Problem, units: np.ndarray) -> Table:
    def listed(counts: dict[str, int]) -> str:
        return " + ".join(f"{count} x {name}" for name, count in counts.items()) or "-"

    rows = [
        (
            own.subsystem + f", each of {own.copies}" * (own.copies > 1),
            own.redundancy,
            listed(own.installed),
            listed(own.to_buy),
        )
        for own in problem.stocks(units)
    ]
    table = Table(("subsystem", "redundancy", "installed", "to buy"), rows, (0, 1, 2, 3))
    if any(any(part.installed) for part in problem.subsystems):
        return table
    return Table(("subsystem", "redundancy", "to buy"), [(*row[:2], row[3]) for row in rows], (0, 1, 2))


def design_parts(problem: Problem, point: Front, always_stocks: bool = False) -> list[str | Table]:
    stocks: list[str | Table] = [stock_table(problem, point.units[0]), ""]
    shown = stocks if always_stocks or format_of(problem) > 1 else []
    return [front_table(problem, point), "", *shown, limits_verdict(problem, point)]


def _shortened(design: str) -> str:
    return design if len(design) <= _LONGEST_DESIGN else design[:60].rpartition(" ")[0] + " ..."


def money(problem: Problem, text: str) -> str:
    return f"{text} {problem.currency}" if problem.currency else text


def cost_label(problem: Problem) -> str:
    upkeep = any(kind.running_cost for part in problem.subsystems for kind in part.types)
    label = f"cost, with {counted(problem.years, 'year')} of running" if upkeep else "cost"
    return f"{label} ({problem.currency})" if problem.currency else label


def headline(result: Result) -> str:
    """What was found, by what, and how far it can be trusted."""
    how = result.algorithm if result.history is None else f"{result.algorithm}, seed {result.seed}"
    standing = "proven optimal" if result.proven else "not proven optimal"
    if result.stopped_by:
        standing += f", stopped by the {result.stopped_by}"
    found = counted(len(result.front), "design")
    if result.best:
        found = "the most available design" + " found" * (not result.proven)
    elif result.target is not None:
        found = "the cheapest design that reaches" if result.reached else "the best design, short of"
        found += f" {target_text(result.target)}"
    return f"{result.problem.name}: {found} ({how}), {standing}"


def remarks(result: Result) -> list[str]:
    """What a reader of the table should also know."""
    front, lines = result.front, []
    if "cost" in result.problem.limits and result.is_whole_front and len(front):
        best = int(front.odds.argmin())
        lines.append(
            f"Best for a budget of {amount(float(result.problem.limits['cost']))}: "
            f"{percent(front.availability[best], front.unavailability[best])} "
            f"at cost {amount(front.cost[best])}, "
            f"{_shortened(design_text(result.problem, front.units[best]))}"
        )
    if (least := result.least_total_cost) is not None and front.total_cost is not None:
        lines.append(
            f"* Least total cost{'' if result.proven else ' found'} "
            f"over {counted(result.problem.years, 'year')}: "
            f"{money(result.problem, figure(front.total_cost[least]))}, of which "
            f"{figure(front.total_cost[least] - front.cost[least])} is downtime. "
            f"{_shortened(design_text(result.problem, front.units[least]))}"
        )
    if not result.proven and result.gap is not None and len(front):
        lines.append(_gap_text(result))
    if result.stopped_by == "time limit":
        lines.append("A run cut by the clock may differ next time. Without a time limit it is repeatable.")
    return lines


def _gap_text(result: Result) -> str:
    front, problem = result.front, result.problem
    if result.target is not None and result.cost_bound and result.cost_bound > front.cost[0] / 2:
        bound = f"No design that reaches {target_text(result.target)} costs less than {money(problem, amount(result.cost_bound))}"
        below = 100 * (1 - result.cost_bound / front.cost[0])
        if not result.reached or not below:
            return f"{bound}." + " One of the same cost may be more available." * result.reached
        return f"{bound}, which is {float(Context(2, ROUND_CEILING).create_decimal_from_float(below)):g}% below this one."
    if result.target is not None or result.gap is None or result.gap > 0.99 or not informative(front).any():
        return "There is no useful bound on how much better a design could be."
    where = "within the limits" if result.best else "for any budget"
    return f"Gap: at most {100 * result.gap:.3g} percentage points more could be had {where}."


def informative(front: Front) -> np.ndarray:
    """[design]: whether its bound says anything. One that allows a thousandth of the downtime does not."""
    if front.unavailability_bound is None:
        return np.zeros(len(front), bool)
    return front.unavailability_bound >= front.unavailability / 1000


def bound_texts(front: Front) -> list[str]:
    assert front.availability_bound is not None and front.unavailability_bound is not None
    bounds = zip(front.availability_bound, front.unavailability_bound, informative(front), strict=True)
    return [bound_percent(up, down) if says else "unknown" for up, down, says in bounds]


def limits_verdict(problem: Problem, point: Front) -> str:
    if point.feasible[0]:
        return "Feasible: it keeps every limit."
    totals = {"cost": point.cost, "weight": point.weight, **point.resources}
    passed = [
        f"{name} is {amount(totals[name][0])}, the limit is {amount(float(limit))}"
        for name, limit in problem.limits.items()
        if totals[name][0] > float(limit)
    ]
    for part, row in zip(problem.subsystems, point.units[0], strict=True):
        if part.spare is not None and (held := spare_units(part, row, problem.peak_of(part))) < part.spare:
            passed.append(
                f"{part.name} is {redundancy_text(held)}, and must be {redundancy_text(part.spare)}"
            )
    return f"Not feasible: {'; '.join(passed) or 'a limit is passed in the last digits'}."
