"""A type's times to failure and repair, from a catalogue's columns of times or of rates."""

from decimal import Decimal
from fractions import Fraction

from msrap_jax.io.cells.numbers import Quantity
from msrap_jax.io.cells.sheets import Row
from msrap_jax.io.cells.units import HOURS
from msrap_jax.io.problems.header import flag
from msrap_jax.io.problems.measures import in_one_unit, times
from msrap_jax.io.problems.tables import Table
from msrap_jax.problem.faults import Faults, fault, within
from msrap_jax.problem.tree import Placed

_RATE_OF = {"mtbf": "failure_rate", "mttr": "repair_rate"}


def _fills(table: Table, rows: list[Row], *fields: str) -> bool:
    columns = [column for name in fields for column, _ in table.columns(name)]
    return any(cells[column] != "" for _, cells in rows for column in columns)


def failure_times(table: Table, rows: list[Row]) -> dict[str, Quantity | None]:
    """MTBF and MTTR as they are given, or else from the rates, unless the type has its chances."""
    found: dict[str, Quantity | None] = dict.fromkeys(_RATE_OF)
    for key, rate in _RATE_OF.items():
        if _fills(table, rows, key):
            found[key] = _one_quantity(table, rows, key)
        elif _fills(table, rows, rate) and not _fills(table, rows, "probability", "availability"):
            found[key] = _mean_time(table, rows, rate)
    if found["mtbf"] is None and _fills(table, rows, "unavailability"):
        return dict.fromkeys(_RATE_OF)
    return found


def _one_quantity(table: Table, rows: list[Row], name: str) -> Quantity:
    column = table.column(name) or 0
    read: dict[Quantity, int] = {}
    for number, cells in rows:
        with within(f"row {number}"):
            if cells[column] != "":
                read.setdefault(table.quantity(cells[column], column), number)
    if len(read) > 1:
        both = " and ".join(map(str, list(read.values())[:2]))
        raise fault(f"{table.headings[column].text} differs between rows {both}; make them agree")
    return next(iter(read))


def _mean_time(table: Table, rows: list[Row], rate: str) -> Quantity:
    (value, unit), own = _one_quantity(table, rows, rate), table.columns(rate)[0][1]
    both_bare = not unit and all(
        _fills(table, rows, name) and not _one_quantity(table, rows, name).unit for name in _RATE_OF.values()
    )
    if not both_bare and not (unit and unit.is_rate):
        said = flag(own, rate.replace("_", " ") + " (1/year)")
        raise fault(f"{own.text!r} does not say per what time; name that, as in {said}")
    if not value:
        raise fault(f"row {rows[0][0]}: {own.text!r} is 0; give an availability in its place")
    per = unit.size if unit else 1
    return Quantity(times(Decimal(1), 1 / (Fraction(value) * per), 20), HOURS if unit else None)


def unify_times(table: Table, faults: Faults, kinds: list[Placed]) -> None:
    """Times stand as they are if the whole table has one unit, and are otherwise put in hours."""
    with faults.caught():
        for name in _RATE_OF:
            for column, _ in table.columns(name):
                table.units_in(column)
    sizes = {kind[key].unit[1:] for kind in kinds for key in _RATE_OF if kind[key] and kind[key].unit}
    for kind in kinds:
        read = [kind[key] for key in _RATE_OF]
        kind.update({key: own and own.value for key, own in zip(_RATE_OF, read, strict=True)})
        with faults.caught():
            if None not in read:
                kind["mtbf"], kind["mttr"] = in_one_unit(read[0], read[1], always_hours=len(sizes) > 1)
