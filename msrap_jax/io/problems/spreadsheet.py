"""A problem's tree from a spreadsheet: the catalogue, and whatever its further columns and sheets give."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from msrap_jax.io.cells.sheets import Sheet, read_sheets
from msrap_jax.io.cells.text import Hints
from msrap_jax.io.problems.catalogue import Catalogue, name_of, off_in_percent, share_off
from msrap_jax.io.problems.curves import curve_of
from msrap_jax.io.problems.headings import CATALOGUE, CURVE, DISCOUNTS, LIMITS, SETTINGS, heading
from msrap_jax.io.problems.tables import Table, fields_in, settle_numbers
from msrap_jax.problem.faults import Faults, fault, warn, within
from msrap_jax.problem.tree import Placed

_PROSE_SHEETS = ("notes", "readme", "read me", "help", "about", "instructions")


def read_catalogue(path: Path, hints: Hints, limited: Iterable[str], faults: Faults) -> dict[str, Any]:
    """A column of another name is read as a resource if `limited`, or the file's own limits, name it."""
    tables = _sorted_sheets(read_sheets(path, hints, lambda cells: len(fields_in(cells, CATALOGUE))))
    main = tables["catalogue"]
    settle_numbers(list(tables.values()), hints)
    tree: dict[str, Any] = {"limits": {}}
    readers: Any = {
        "settings": _settings,
        "limits": _limits,
        "demand": lambda t: {"demand": curve_of(t)},
        "discounts": _discounts,
    }
    for role in (role for role in readers if role in tables):
        with faults.caught():
            tree |= readers[role](tables[role])
    names = {
        heading(name, {}).words: name
        for name in (*(own.detail for _, own in main.columns("limit")), *tree["limits"], *limited)
    }
    main.headings = [
        own._replace(field="resource", detail=names[own.words])
        if own.field is None and own.words in names
        else own
        for own in main.headings
    ]
    with within(main.sheet.place):
        catalogue = Catalogue(main, faults)
        tree["subsystem"] = catalogue.subsystems()
        _further_columns(catalogue, tree, faults)
    return tree


def read_discounts(path: Path, hints: Hints) -> list[Placed]:
    with within(str(path)):
        sheets = read_sheets(path, hints, lambda cells: len(fields_in(cells, DISCOUNTS)))
        table = next(filter(None, (Table.find(sheet, DISCOUNTS, 2) for sheet in sheets)), None)
        if table is None:
            raise fault(
                "a table of discounts has the columns subsystem, type, from and cost; add that header"
            )
        settle_numbers([table], hints)
        return _discounts(table)["discounts"]


def _sorted_sheets(sheets: list[Sheet]) -> dict[str, Table]:
    """Each sheet's role, by its header."""
    roles = (
        ("discounts", DISCOUNTS, 2, "start"),
        ("catalogue", CATALOGUE, 3, None),
        ("settings", SETTINGS, 2, None),
        ("limits", LIMITS, 2, None),
        ("demand", CURVE, 1, "level"),
    )
    tables: dict[str, Table] = {}
    for sheet in (
        sheet
        for sheet in sheets
        if sheet.rows and not (len(sheets) > 1 and sheet.name.casefold() in _PROSE_SHEETS)
    ):
        as_catalogue = Table.find(sheet, CATALOGUE, 3)
        has_chances = as_catalogue and any(
            as_catalogue.columns(name) for name in ("probability", "availability", "mtbf")
        )
        for role, vocabulary, least, telling in roles[1:] if has_chances else roles:
            table = Table.find(sheet, vocabulary, least)
            if table and (telling is None or table.columns(telling)):
                if role in tables:
                    raise fault(
                        f"the sheets {tables[role].sheet.name!r} and {sheet.name!r} both hold the {role}; "
                        "keep one"
                    )
                tables[role] = table
                break
        else:
            if len(sheets) > 1:
                warn(f"the sheet {sheet.name!r} has no header that is known, and was left out")
    if "catalogue" not in tables:
        raise fault(
            "there is no catalogue: a header such as subsystem, type, probability, capacity, cost, weight"
        )
    return tables


def _pairs(table: Table, faults: Faults) -> dict[str, tuple[int, list[Any]]]:
    table.check_headings(["name", "value"])
    pairs: dict[str, tuple[int, list[Any]]] = {}
    for number, cells in table.rows(faults):
        name = name_of(cells[table.column("name") or 0])
        if cells[table.column("value") or 0] != "" and pairs.setdefault(name, (number, cells))[0] != number:
            faults.add(f"row {number}: {name!r} stands twice; keep one")
    return pairs


def _settings(table: Table) -> dict[str, Any]:
    faults = Faults()
    with within(table.sheet.place):
        pairs = _pairs(table, faults)
    faults.raise_any()
    return {name: cells[table.column("value") or 0] for name, (_, cells) in pairs.items()}


def _limits(table: Table) -> dict[str, Any]:
    faults, limits = Faults(), {}
    with within(table.sheet.place):
        for name, (number, cells) in _pairs(table, faults).items():
            known = heading(name, CATALOGUE)
            name = (
                str(known.field)
                if known.field in ("cost", "weight")
                else known.detail
                if known.field == "limit"
                else name
            )
            with faults.caught(f"row {number}"):
                limits[name], unit = table.style.read(cells[table.column("value") or 0], "the limit")
                for named in (known.unit, unit):
                    table.units.note(name, named)
    faults.raise_any()
    return {"limits": limits}


def _discounts(table: Table) -> dict[str, Any]:
    """Without a column for the subsystem or the type, a discount holds for them all."""
    faults, rules = Faults(), []
    names: Any = {}
    with within(table.sheet.place):
        table.check_headings(["start"])
        rows, off = table.rows(faults), table.column("off")
        in_percent = off is not None and off_in_percent(table, rows, off)
        for number, cells in rows:
            with faults.caught(f"row {number}"):
                filled = {
                    own.field: column
                    for column, own in enumerate(table.headings[: len(cells)])
                    if cells[column] != ""
                }
                named = {key: name_of(cells[filled[key]]) for key in ("subsystem", "type") if key in filled}
                names = (
                    named
                    if "subsystem" in named and named["subsystem"] != names.get("subsystem")
                    else names | named
                )
                rule = Placed(names | {"from": table.number(cells, table.column("start") or 0)})
                if "cost" in filled:
                    rule["cost"] = table.number(cells, filled["cost"])
                if "off" in filled:
                    rule["off"] = share_off(table, cells, filled["off"], in_percent)
                rule.place = ", ".join(filter(None, (table.sheet.place, f"row {number}")))
                rules.append(rule)
    faults.raise_any()
    return {"discounts": rules}


def _further_columns(catalogue: Catalogue, tree: dict[str, Any], faults: Faults) -> None:
    table, rows = catalogue.table, catalogue.rows
    for column, own in (*table.columns("limit"), *table.columns("mixing")):
        with faults.caught():
            filled = [cells for _, cells in rows if cells[column] != ""]
            values = {
                table.number(cells, column) if own.field == "limit" else cells[column] for cells in filled
            }
            holder, key = (tree["limits"], own.detail) if own.field == "limit" else (tree, "mixing")
            if len(values | ({holder[key]} if key in holder else set())) > 1:
                raise fault(f"{own.text!r} holds for the whole system, and has several values; keep one")
            holder.update(dict.fromkeys([key] * len(values), next(iter(values), None)))
    level, duration = table.column("level"), table.column("duration")
    if level is None:
        return
    if "demand" in tree:
        faults.add("both a column and a sheet give the demand; keep one")
    curve = []
    in_percent = table.headings[level].unit == "%" and table.percent_column(rows, level, is_chance=False)
    for number, cells in rows:
        with faults.caught(f"row {number}"):
            if cells[level] != "" or (duration is not None and cells[duration] != ""):
                curve.append(
                    (
                        table.fraction(cells, level, in_percent),
                        1 if duration is None else table.number(cells, duration),
                    )
                )
    if curve:
        tree["demand"] = curve[:1] if len(set(curve)) == 1 else curve
