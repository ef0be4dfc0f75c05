"""A front and its standing, in words."""

from msrap_jax.pareto.front import Front
from msrap_jax.problem.design import design_text
from msrap_jax.problem.system import Problem
from msrap_jax.report.wording import Table, amount, counted, downtime, percent
from msrap_jax.result import Result

_LONGEST_DESIGN = 240


def front_table(problem: Problem, front: Front) -> Table:
    header = ["cost", "availability", "downtime a year", "weight", *front.resources, "design"]
    rows = [
        [
            amount(front.cost[row]),
            percent(front.availability[row], front.unavailability[row]),
            downtime(front.unavailability[row]),
            amount(front.weight[row]),
            *(amount(totals[row]) for totals in front.resources.values()),
            _shortened(design_text(problem, front.units[row])),
        ]
        for row in range(len(front))
    ]
    return Table(header, rows, (len(header) - 1,))


def _shortened(design: str) -> str:
    return design if len(design) <= _LONGEST_DESIGN else design[:60].rpartition(" ")[0] + " ..."


def headline(result: Result) -> str:
    """What was found, by what, and how far it can be trusted."""
    how = result.algorithm if result.history is None else f"{result.algorithm}, seed {result.seed}"
    standing = "proven optimal" if result.proven else "not proven optimal"
    if result.stopped_by:
        standing += f", stopped by the {result.stopped_by}"
    return f"{result.problem.name}: {counted(len(result.front), 'design')} ({how}), {standing}"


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
