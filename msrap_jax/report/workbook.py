"""A result as a workbook: the chosen design's bill of materials, and the front."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from msrap_jax.io.output.workbook import sheets_bytes
from msrap_jax.problem.design import design_texts
from msrap_jax.problem.system import Problem
from msrap_jax.problem.times import HOURS_A_YEAR
from msrap_jax.report.standing import chosen_design, cost_label, headline, remarks
from msrap_jax.result import Result

_LONGEST_CELL = 32_767
_BILL = (
    "subsystem",
    "type",
    "copies",
    "installed",
    "to buy",
    "price paid",
    "running cost",
    "cost",
    "weight",
    "redundancy",
)


def result_workbook(result: Result) -> bytes:
    problem, front = result.problem, result.front
    chosen, why = chosen_design(result) if len(front) else (None, "")
    columns: list[tuple[str, Any]] = [
        ("cost", front.cost),
        ("availability", front.availability),
        ("unavailability", front.unavailability),
        ("downtime hours a year", HOURS_A_YEAR * front.unavailability),
        *([] if front.total_cost is None else [("total cost", front.total_cost)]),
        *(
            (name, totals)
            for name, totals in [("weight", front.weight), *front.resources.items()]
            if totals.any()
        ),
        ("chosen", ["yes" if row == chosen else None for row in range(len(front))]),
        (
            "design",
            [
                own if len(own) <= _LONGEST_CELL else "too long: see front.csv"
                for own in design_texts(problem, front.units)
            ],
        ),
    ]
    notes = [
        *remarks(result),
        result.message,
        why and f"In the bill of materials: {why.lower()}.",
        f"Cost is the {cost_label(problem)}." * (cost_label(problem) != "cost"),
    ]
    return sheets_bytes(
        {
            "bill of materials": [_BILL, *([] if chosen is None else _bill(problem, front.units[chosen]))],
            "front": [[name for name, _ in columns], *zip(*(cells for _, cells in columns), strict=True)],
            "notes": [[line] for line in (headline(result), *notes) if line],
        }
    )


def _bill(problem: Problem, units: np.ndarray) -> Iterator[list[Any]]:
    """Counts and amounts are over all copies."""
    for i, j in np.argwhere(units).tolist():
        part, held, copies = problem.subsystems[i], int(units[i, j]), problem.copies[i]
        kind, bought = part.types[j], copies * (held - part.types[j].installed)
        amounts = (
            kind.price(bought),
            copies * held * problem.upkeep(i, j),
            *(problem.use(own, i, j, held) for own in ("cost", "weight")),
        )
        yield [
            part.name,
            kind.name,
            copies,
            copies * kind.installed,
            bought,
            *map(float, amounts),
            problem.stock(i, units[i]).redundancy,
        ]
