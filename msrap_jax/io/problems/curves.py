"""Demand curves from a table."""

from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from msrap_jax.io.cells.sheets import Sheet, read_sheets
from msrap_jax.io.cells.text import Hints
from msrap_jax.io.problems.headings import CURVE
from msrap_jax.io.problems.tables import Table, fields_in, has_digit, settle_numbers
from msrap_jax.problem.faults import Faults, brief, fault, warn, within

Curve = list[tuple[Decimal, Decimal]]


def read_curve(path: Path, hints: Hints) -> Curve:
    with within(str(path)):
        sheets = read_sheets(path, hints, lambda cells: len(fields_in(cells, CURVE)))
        tables = [table for sheet in sheets if (table := Table.find(sheet, CURVE) or _bare_column(sheet))]
        tables = [table for table in tables if table.column("level") is not None] or tables
        if len(tables) != 1:
            raise fault(
                "a demand curve is one table with the column level, and perhaps duration; add that header"
            )
        settle_numbers(tables, hints)
        return curve_of(tables[0])


def _bare_column(sheet: Sheet) -> Table | None:
    """A single column of plain numbers needs no header."""
    cells = [cell for _, row in sheet.rows for cell in row if cell != ""]
    plain = all(str(cell).replace(".", "", 1).isdigit() for cell in cells)
    if cells and plain and all(len(row) == 1 for _, row in sheet.rows):
        return Table(sheet._replace(rows=[(0, ["level"]), *sheet.rows]), CURVE, 0)
    return None


def curve_of(table: Table) -> Curve:
    faults, curve = Faults(), []
    with within(table.sheet.place):
        table.check_headings(["level"])
        level, duration, rows = table.column("level") or 0, table.column("duration"), table.rows(faults)
        while len(rows) > 1 and _is_footnote(rows[-1][1]):
            number, cells = rows.pop()
            warn(f"row {number} was left out, as a note: {brief(cells[0])}")
        if len(table.headings) == 1 and rows and (blank := rows[-1][0] - rows[0][0] + 1 - len(rows)):
            warn(f"blank rows between the levels ({blank}) were left out, and do not count as a demand of 0")
        in_percent = table.headings[level].unit == "%" and table.percent_column(rows, level, is_chance=False)
        for number, cells in rows:
            with faults.caught(f"row {number}"):
                value = table.fraction(cells, level, in_percent)
                curve.append((value, Decimal(1) if duration is None else table.number(cells, duration)))
        _check_durations(table, duration, [time for _, time in curve])
        faults.raise_any()
        if not curve:
            raise fault("there is no demand level under the header; add one")
    return curve


def _check_durations(table: Table, column: int | None, times: list[Decimal]) -> None:
    if column is None:
        others = [own for own in table.headings if own.text and own.field != "level"]
        if any(own.field is None or len(times) < 24 for own in others):
            warn("there is no column duration, so every level counts equally")
    elif (
        table.headings[column].words != "duration"
        and len(times) > 2
        and all(b - a == 1 for a, b in pairwise(times))
    ):
        raise fault(
            f"the column {table.headings[column].text!r} counts up by 1; "
            "name it 'hour' if it only numbers the rows, or else 'duration'"
        )


def _is_footnote(cells: list[object]) -> bool:
    text = cells[0]
    alone = all(cell == "" for cell in cells[1:])
    return alone and isinstance(text, str) and " " in text and not has_digit(text[:3])
