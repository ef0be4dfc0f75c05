"""Results as JSON and CSV."""

from dataclasses import fields
from typing import Any

from msrap_jax.io.csv_out import write_csv
from msrap_jax.io.documents import json_bytes, tidy
from msrap_jax.io.files import PathLike, write_bytes
from msrap_jax.pareto.front import Front
from msrap_jax.problem.design import design_text, ragged
from msrap_jax.problem.system import Problem
from msrap_jax.problem.tree import to_tree
from msrap_jax.result import Result

FORMAT = 1


def point_tree(problem: Problem, front: Front, row: int) -> dict[str, Any]:
    point: dict[str, Any] = {
        "cost": tidy(float(front.cost[row])),
        "weight": tidy(float(front.weight[row])),
        "availability": float(front.availability[row]),
        "unavailability": float(front.unavailability[row]),
        "feasible": bool(front.feasible[row]),
    }
    if front.resources:
        point["resources"] = {name: tidy(float(totals[row])) for name, totals in front.resources.items()}
    return point | {"units": ragged(problem, front.units[row])}


def result_tree(result: Result) -> dict[str, Any]:
    def points(front: Front) -> list[dict[str, Any]]:
        return [point_tree(result.problem, front, row) for row in range(len(front))]

    tree = {
        "format": FORMAT,
        "algorithm": result.algorithm,
        "proven": result.proven,
        "seed": result.seed,
        "stopped_by": result.stopped_by,
        "message": result.message,
        "objectives": result.objectives,
        "settings": result.settings,
        "front": points(result.front),
    }
    if result.population is not None:
        tree["population"] = points(result.population)
    if result.history is not None:
        tree["history"] = {
            part.name: getattr(result.history, part.name).tolist() for part in fields(result.history)
        }
    return tree | {"problem": to_tree(result.problem)}


def save_result(result: Result, path: PathLike) -> None:
    """Write a whole result, its problem included, as JSON."""
    write_bytes(path, json_bytes(result_tree(result)))


def write_front_csv(problem: Problem, front: Front, path: PathLike) -> None:
    amounts = {"cost": front.cost, "weight": front.weight, **front.resources}
    chances = {"availability": front.availability, "unavailability": front.unavailability}
    columns = [
        *([tidy(value) for value in totals.tolist()] for totals in amounts.values()),
        *(values.tolist() for values in chances.values()),
        [design_text(problem, units) for units in front.units],
    ]
    write_csv(path, [*amounts, *chances, "design"], zip(*columns, strict=True))
