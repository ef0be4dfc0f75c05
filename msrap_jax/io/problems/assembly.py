"""From a tree as it was typed, and the changes asked for, to the tree that `from_tree` checks."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from msrap_jax.io.cells.numbers import NumberStyle
from msrap_jax.io.cells.text import Hints
from msrap_jax.problem.faults import Faults, InputError, brief, fault, suggestion
from msrap_jax.problem.tree import PROBLEM_KEYS, SUBSYSTEM_KEYS, TYPE_KEYS, Placed, as_tables, known_keys
from msrap_jax.problem.values import decimal, price_off

_RULE_KEYS = ("subsystem", "type", "from", "cost", "off")
_KEYS = {*PROBLEM_KEYS, *SUBSYSTEM_KEYS, *TYPE_KEYS, *_RULE_KEYS, "level", "duration", "catalogue"}
_SPELLINGS = {key.replace("_", ""): key for key in _KEYS} | {"catalog": "catalogue"}
_HOLD_TEXT = ("name", "catalogue", "subsystem", "type", "mixing")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_DEEPEST = 12


def tidied(tree: Any, hints: Hints, faults: Faults) -> Any:
    """Keys in any letter case, and numbers in quotes such as "95%", made plain."""
    style = NumberStyle.of(_texts(tree, 0), hints.decimal)

    def tidy(value: Any, key: Any, depth: int) -> Any:
        if isinstance(value, str) and key not in _HOLD_TEXT:
            try:
                number, unit = style.read(value, key)
            except InputError as error:
                if "--decimal" in str(error):
                    faults.found += error.faults
                return value
            with faults.caught():
                hints.units.note("time to failure or repair" if key in ("mtbf", "mttr") else key, unit)
            return number
        if depth < _DEEPEST and isinstance(value, list):
            return [tidy(entry, key, depth + 1) for entry in value]
        if depth >= _DEEPEST or not isinstance(value, dict):
            return value
        table = Placed(place=getattr(value, "place", ""))
        for spelt, entry in value.items():
            plain: Any = (
                spelt
                if key in ("limits", "resources")
                else _SPELLINGS.get(re.sub(r"[\s_-]", "", spelt.lower()), spelt)
            )
            if plain in table:
                faults.add(f"the key {plain!r} stands twice, once as {spelt!r}; keep one")
            table[plain] = tidy(
                entry, f"{key}.{plain}" if key in ("limits", "resources") else plain, depth + 1
            )
        return table

    return tidy(tree, "", 0)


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
