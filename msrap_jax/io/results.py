"""Results as JSON and CSV."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from msrap_jax.io.csv_out import write_csv
from msrap_jax.io.documents import json_bytes, parse_json, tidy
from msrap_jax.io.files import PathLike, write_bytes
from msrap_jax.io.text import read_text
from msrap_jax.pareto.front import Front
from msrap_jax.problem import ceilings
from msrap_jax.problem.design import design_texts, rendered
from msrap_jax.problem.faults import fault, within
from msrap_jax.problem.system import Problem
from msrap_jax.problem.tree import check_format, to_tree
from msrap_jax.result import Result

FORMAT = 1


def point_trees(problem: Problem, front: Front) -> list[dict[str, Any]]:
    columns: dict[str, Any] = {
        "cost": map(tidy, front.cost.tolist()),
        "weight": map(tidy, front.weight.tolist()),
        "availability": front.availability.tolist(),
        "unavailability": front.unavailability.tolist(),
        "feasible": front.feasible.tolist(),
    }
    if front.availability_bound is not None and front.unavailability_bound is not None:
        columns["availability_bound"] = front.availability_bound.tolist()
        columns["unavailability_bound"] = front.unavailability_bound.tolist()
    if front.resources:
        columns["resources"] = [
            {name: tidy(float(totals[row])) for name, totals in front.resources.items()}
            for row in range(len(front))
        ]
    columns["units"] = rendered(problem, front.units, lambda _, counts: counts)
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def result_tree(result: Result) -> dict[str, Any]:
    tree = {
        "format": FORMAT,
        "algorithm": result.algorithm,
        "proven": result.proven,
        "seed": result.seed,
        "target": result.target,
        "reached": result.reached,
        "gap": result.gap,
        "stopped_by": result.stopped_by,
        "message": result.message,
        "objectives": result.objectives,
        "settings": result.settings,
        "front": point_trees(result.problem, result.front),
    }
    if result.population is not None:
        tree["population"] = point_trees(result.problem, result.population)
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
    if front.availability_bound is not None:
        chances["availability_bound"] = front.availability_bound
    columns = [
        *([tidy(value) for value in totals.tolist()] for totals in amounts.values()),
        *(values.tolist() for values in chances.values()),
        design_texts(problem, front.units),
    ]
    write_csv(path, [*amounts, *chances, "design"], zip(*columns, strict=True))


def saved_designs(path: PathLike) -> list[Any]:
    """The `units` of each design on a saved result's front."""
    with within(str(path)):
        tree = parse_json(read_text(Path(path), ceilings.RESULT_BYTES))
        try:
            check_format(tree["format"], FORMAT)
            return [point["units"] for point in tree["front"]]
        except (KeyError, TypeError):
            raise fault("it is not a result; give the result.json that `msrap solve --out` writes") from None
