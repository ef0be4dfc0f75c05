"""From a tree as it was typed, and the changes asked for, to the tree that `from_tree` checks."""

import re
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from decimal import Decimal
from typing import Any

from msrap_jax.io.cells.numbers import NumberStyle, Quantity
from msrap_jax.io.problems.measures import in_one_unit
from msrap_jax.io.problems.reading import Reading
from msrap_jax.problem.faults import Faults, InputError, brief, fault, suggestion
from msrap_jax.problem.tree import PROBLEM_KEYS, SUBSYSTEM_KEYS, TYPE_KEYS, Placed, as_tables, known_keys
from msrap_jax.problem.values import decimal, price_off

_RULE_KEYS = ("subsystem", "type", "from", "cost", "off")
_KEYS = {*PROBLEM_KEYS, *SUBSYSTEM_KEYS, *TYPE_KEYS, *_RULE_KEYS, "level", "duration", "catalogue", "columns"}
_SPELLINGS = {key.replace("_", ""): key for key in _KEYS} | {"catalog": "catalogue"}
_HOLD_TEXT = ("name", "catalogue", "subsystem", "type", "mixing")
_MEASURED = ("cost", "weight", "capacity", "upgrade_cost", "discount", "level", "demand", "duration")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_DEEPEST = 12


def spelt(key: str) -> str:
    """A key in any letter case, and with spaces or hyphens for underscores."""
    return _SPELLINGS.get(re.sub(r"[\s_-]", "", key.lower()), key)


def tidied(tree: Any, reading: Reading, faults: Faults) -> Any:
    """Keys made plain, and so are numbers in quotes, such as "95%" or "1.2 MW"."""
    style, measures = NumberStyle.of(_texts(tree, 0), reading.hints.decimal), reading.measures

    def number(value: Any, key: str) -> Any:
        if isinstance(value, str):
            try:
                read = style.read(value, key)
            except InputError as error:
                if "--decimal" in str(error):
                    faults.found += error.faults
                return value
        else:
            read = Quantity(value)
        if key in ("mtbf", "mttr"):
            return read
        with faults.caught():
            if key in _MEASURED or "." in key:
                return measures.value(key, read)
            if read.unit and not read.unit.is_number:
                raise fault(f"{key} is {brief(value)}, and takes no unit")
        return read.value

    def tidy(value: Any, key: Any, depth: int) -> Any:
        if isinstance(value, str | int | float | Decimal) and key not in _HOLD_TEXT:
            return number(value, key)
        if depth < _DEEPEST and isinstance(value, list):
            return [tidy(entry, key, depth + 1) for entry in value]
        if depth >= _DEEPEST or not isinstance(value, dict):
            return value
        table, is_named = Placed(place=getattr(value, "place", "")), key in ("limits", "resources")
        # The types come first, and their capacities before their prices, since they set the units.
        for written in sorted(value, key=lambda own: spelt(str(own)) not in ("subsystem", "capacity")):
            plain = written if is_named else spelt(str(written))
            if plain in table:
                faults.add(f"the key {plain!r} stands twice, once as {written!r}; keep one")
            inner = (
                f"{key}.{plain}"
                if is_named
                else "discount"
                if (key, plain) == ("discounts", "cost")
                else plain
            )
            with measures.of_type(_top(table["capacity"])) if "capacity" in table else nullcontext():
                table[plain] = tidy(value[written], inner, depth + 1)
        times = {name: table[name] for name in ("mtbf", "mttr") if isinstance(table.get(name), Quantity)}
        table.update({name: read.value for name, read in times.items()})
        with faults.caught():
            if len(times) == 2 and all(read.unit for read in times.values()):
                exact = [Quantity(decimal(read.value, name), read.unit) for name, read in times.items()]
                table["mtbf"], table["mttr"] = in_one_unit(exact[0], exact[1])
            elif len(times) == 2:
                in_one_unit(times["mtbf"], times["mttr"])
        return table

    return tidy(tree, "", 0)


def _top(capacity: Any) -> Decimal | None:
    numbers = [
        own for own in as_tables(capacity) if isinstance(own, int | Decimal) and Decimal(own).is_finite()
    ]
    return Decimal(max(numbers)) if numbers else None


def _texts(value: Any, depth: int) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif depth < _DEEPEST and isinstance(value, list | dict):
        for entry in (
            value
            if isinstance(value, list)
            else (v for k, v in value.items() if k.lower() not in _HOLD_TEXT[:2])
        ):
            yield from _texts(entry, depth + 1)


def _tables(value: Any) -> list[dict[str, Any]]:
    return [table for table in as_tables(value) if isinstance(table, dict)]


def settle(tree: dict[str, Any], limits: Mapping[str, Any], max_units: Any, faults: Faults) -> None:
    """Hand what the top level says of all subsystems and types down to them. Given values win."""
    subsystems = _tables(tree.get("subsystem"))
    defaults = {key: tree.pop(key, None) for key in ("min_units", "max_units")}
    for subsystem in subsystems:
        for key, default in defaults.items():
            subsystem[key] = default if subsystem.get(key) is None else subsystem[key]
        if max_units is not None:
            subsystem["max_units"] = max_units
    if subsystems and all(subsystem["max_units"] is None for subsystem in subsystems):
        faults.add(
            "max_units is missing; "
            "give the most units that a subsystem may hold, in the file or with --max-units"
        )
        for subsystem in subsystems:
            subsystem["max_units"] = 1000
    if not isinstance(tree.get("mixing"), bool | None):
        tree["mixing"] = _TRUTH.get(str(tree["mixing"]).strip().lower(), tree["mixing"])
    kinds = [(subsystem, kind) for subsystem in subsystems for kind in _tables(subsystem.get("type"))]
    for rule in as_tables(tree.pop("discounts", None)):
        with faults.caught(getattr(rule, "place", "") or "discounts"):
            _apply_discount(known_keys(rule, _RULE_KEYS, faults), subsystems, kinds)
    if isinstance(own := tree.get("limits") or {}, dict):
        names = [
            "cost",
            "weight",
            *(n for _, kind in kinds if isinstance(kind.get("resources"), dict) for n in kind["resources"]),
        ]
        spelling = {name.casefold(): name for name in names} | {name: name for name in names}
        tree["limits"] = {}
        for source in (own, limits):
            named = {
                spelling.get(name, spelling.get(name.casefold(), name)): value
                for name, value in source.items()
            }
            if len(named) < len(source):
                faults.add(f"the limits {', '.join(source)} name one resource twice; keep one")
            tree["limits"] |= named


def _apply_discount(rule: dict[str, Any], subsystems: list[Any], kinds: list[tuple[Any, Any]]) -> None:
    if "from" not in rule or ("cost" in rule) == ("off" in rule):
        raise fault("a discount needs from, and one of cost and off")
    for position, key in enumerate(("subsystem", "type")):
        if key in rule:
            # A type that is faulty has been reported, and still has its name.
            owners = {id(subsystem): subsystem for subsystem, _ in kinds}.values()
            parts = (
                subsystems
                if key == "subsystem"
                else [kind for s in owners for kind in as_tables(s.get("type"))]
            )
            names = [
                str(part.get("name") if isinstance(part, dict) else getattr(part, "name", ""))
                for part in parts
            ]
            if str(rule[key]).casefold() not in map(str.casefold, names) and kinds:
                raise fault(f"there is no {key} {brief(rule[key])}; {suggestion(rule[key], names)}")
            kinds = [
                pair
                for pair in kinds
                if str(pair[position].get("name")).casefold() == str(rule[key]).casefold()
            ]
    for _, kind in kinds:
        price = rule["cost"] if "cost" in rule else price_off(decimal(kind.get("cost"), "cost"), rule["off"])
        kind["discounts"] = [*as_tables(kind.get("discounts")), {"from": rule["from"], "cost": price}]
