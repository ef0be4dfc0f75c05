"""A problem as the tree of tables and lists that its file holds, and back."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from msrap_jax.problem import ceilings
from msrap_jax.problem.component import ComponentType
from msrap_jax.problem.faults import Faults, brief, fault, suggestion, within
from msrap_jax.problem.system import Faulty, Problem, Subsystem
from msrap_jax.problem.values import is_list, whole

FORMAT = 1

PROBLEM_KEYS = ("format", "name", "mixing", "demand", "limits", "subsystem")
SUBSYSTEM_KEYS = ("name", "min_units", "max_units", "type")
TYPE_KEYS = tuple(field.name for field in fields(ComponentType))


class Placed(dict[str, Any]):
    """A table that knows where in its file it stands, such as 'rows 2-4'."""

    def __init__(self, *entries: Any, place: str = "", **more: Any) -> None:
        super().__init__(*entries, **more)
        self.place = place


def check_format(value: object, newest: int = FORMAT) -> None:
    version = whole(value, "format", least=1)
    if version > newest:
        raise fault(f"format {version} is newer than this msrap-jax reads ({newest}); upgrade the package")


def from_tree(tree: object, default_name: str = "problem") -> Problem:
    """Build a problem, or raise one `InputError` that holds all of the tree's faults."""
    if isinstance(tree, Mapping):
        check_format(tree.get("format", FORMAT))
    faults = Faults()
    top = known_keys(tree, PROBLEM_KEYS, faults)
    tables = as_tables(top.get("subsystem"))
    ceilings.check_ceiling(len(tables), ceilings.SUBSYSTEMS, "subsystems")
    subsystems = [_subsystem(table, number, faults) for number, table in enumerate(tables, 1)]
    demand = top.get("demand")
    if is_list(demand) or isinstance(demand, Mapping):
        demand = [_demand(step, number, faults) for number, step in enumerate(as_tables(demand), 1)]
    with faults.caught():
        problem = Problem(
            subsystems,
            demand=demand,  # type: ignore[arg-type]
            limits=top.get("limits"),
            mixing=top.get("mixing", False),
            name=top.get("name", default_name),
        )
    faults.raise_any()
    return problem


def known_keys(table: object, keys: tuple[str, ...], faults: Faults) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise fault(f"expected a table with keys such as {keys[1]!r}, not {brief(table)}")
    for key in table:
        if key not in keys:
            faults.add(f"unknown key {brief(key)}; {suggestion(key, keys)}")
    return {key: value for key, value in table.items() if key in keys and value is not None}


def as_tables(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if is_list(value) else [value]


def _name_and_places(table: object, what: str, number: int) -> tuple[Any, str, str]:
    """A part's name, its place in messages, and the place to add where its constructor has no name."""
    name = table.get("name") if isinstance(table, Mapping) else None
    if isinstance(name, str) and name.strip():
        return name.strip(), f"{what} {name!r}", ""
    return name, f"{what} {number}", f"{what} {number}"


def _subsystem(table: object, number: int, faults: Faults) -> Any:
    name, place, unnamed_place = _name_and_places(table, "subsystem", number)
    with faults.caught():
        with within(place):
            given = known_keys(table, SUBSYSTEM_KEYS, faults)
            types = [_type(entry, n, faults) for n, entry in enumerate(as_tables(given.get("type")), 1)]
        with within(getattr(table, "place", ""), unnamed_place):
            return Subsystem(
                name,
                types,
                max_units=given.get("max_units"),  # type: ignore[arg-type]
                min_units=given.get("min_units", 1),
            )
    return Faulty(name)


def _type(table: object, number: int, faults: Faults) -> Any:
    if isinstance(table, Faulty):
        return table
    name, place, unnamed_place = _name_and_places(table, "type", number)
    with faults.caught(getattr(table, "place", "")):
        with within(place):
            given = dict.fromkeys(("name", "cost", "capacity")) | known_keys(table, TYPE_KEYS, faults)
            breaks = [
                known_keys(entry, ("from", "cost"), faults) for entry in as_tables(given.get("discounts"))
            ]
            given["discounts"] = [(entry.get("from"), entry.get("cost")) for entry in breaks]
        with within(unnamed_place):
            return ComponentType(**given)  # type: ignore[arg-type]
    return Faulty(name)


def _demand(step: object, number: int, faults: Faults) -> object:
    if not isinstance(step, Mapping):
        return step
    with within(f"demand {number}"):
        given = known_keys(step, ("level", "duration"), faults)
    return given.get("level"), given.get("duration", 1)


def to_tree(problem: Problem) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "name": problem.name,
        "mixing": problem.mixing,
        "demand": [step._asdict() for step in problem.demand],
        "limits": dict(problem.limits),
        "subsystem": [
            {
                "name": subsystem.name,
                "min_units": subsystem.min_units,
                "max_units": subsystem.max_units,
                "type": [_type_tree(kind) for kind in subsystem.types],
            }
            for subsystem in problem.subsystems
        ],
    }


def _type_tree(kind: ComponentType) -> dict[str, Any]:
    tree = {key: getattr(kind, key) for key in TYPE_KEYS}
    if len(kind.states) > len(kind.capacity):
        tree["capacity"] = kind.capacity[0]
    tree["resources"] = dict(kind.resources) or None
    tree["discounts"] = [{"from": step.from_units, "cost": step.cost} for step in kind.discounts] or None
    return {key: value for key, value in tree.items() if value is not None}
