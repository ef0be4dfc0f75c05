"""A sheet as a table: its header found, its notes set aside, and its numbers read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from msrap_jax.io.cells.numbers import NumberStyle
from msrap_jax.io.cells.sheets import HEADER_SEARCH, Row, Sheet
from msrap_jax.io.cells.text import Hints
from msrap_jax.io.cells.units import Units
from msrap_jax.io.problems.headings import IGNORED, Heading, heading, near_miss
from msrap_jax.problem.faults import Faults, brief, fault, warn, within
from msrap_jax.problem.values import hundredth

_DITTO = ('"', "''", "〃", "„", "”")
_TOTALS = ("total", "totals", "sum", "grand total", "subtotal")
_NOT_NUMBERS = ("subsystem", "type", "name", IGNORED, None)


def fields_in(cells: Sequence[Any], vocabulary: Mapping[str, str]) -> set[str | None]:
    return {heading(cell, vocabulary).field for cell in cells[:300] if isinstance(cell, str) and cell} - {
        None,
        IGNORED,
    }


def has_digit(cell: Any) -> bool:
    return not isinstance(cell, str) or any(letter.isdigit() for letter in cell)


class Table:
    def __init__(self, sheet: Sheet, vocabulary: Mapping[str, str], header_at: int) -> None:
        self.sheet, self.vocabulary = sheet, vocabulary
        self.header_number, self._header = sheet.rows[header_at]
        self.headings = [heading(cell, vocabulary) for cell in self._header]
        self._body = sheet.rows[header_at + 1 :]
        if self._body and self.is_units_row(self._body[0][1]):
            units = [str(cell).strip("()[]- ").casefold() for cell in self._body.pop(0)[1]]
            self.headings[: len(units)] = [
                h._replace(unit=h.unit or u) for h, u in zip(self.headings, units, strict=False)
            ]
        self.style = NumberStyle()
        self.units = Units()
        self._cell_units: dict[int, set[str]] = defaultdict(set)

    @classmethod
    def find(cls, sheet: Sheet, vocabulary: Mapping[str, str], least: int = 1) -> "Table | None":
        """The header is the row near the top with the most known headings."""
        counts = [len(fields_in(cells, vocabulary)) for _, cells in sheet.rows[:HEADER_SEARCH]]
        if max(counts, default=0) < least:
            return None
        at = counts.index(max(counts))
        # A title can be a heading's own word, such as "Load".
        while counts[at + 1 : at + 2] == [counts[at]]:
            at += 1
        return cls(sheet, vocabulary, at)

    @staticmethod
    def is_units_row(cells: list[Any]) -> bool:
        units = [str(cell) for cell in cells if cell != ""]
        marked = any(unit[0] in "([%$€£" or unit.lower() in ("-", "kg", "h", "mw") for unit in units)
        return marked and not any(has_digit(cell) for cell in cells)

    def column(self, field: str) -> int | None:
        return next((index for index, own in enumerate(self.headings) if own.field == field), None)

    def columns(self, field: str | None) -> list[tuple[int, Heading]]:
        return [(index, own) for index, own in enumerate(self.headings) if own.field == field]

    def number_cells(self) -> Iterator[Any]:
        numeric = [index for index, own in enumerate(self.headings) if own.field not in _NOT_NUMBERS]
        return (cells[index] for _, cells in self._body for index in numeric if index < len(cells))

    def check_headings(self, required: Sequence[str]) -> None:
        faults = Faults()
        seen: dict[tuple[str, str], int] = {}
        with within(f"row {self.header_number}"):
            for index, own in enumerate(self.headings):
                if (
                    own.field is None
                    and (meant := near_miss(own, self.vocabulary))
                    and self.column(meant) is None
                ):
                    faults.add(f"unknown column {brief(own.text)}; did you mean {meant!r}?")
                    required = [field for field in required if field != meant]
                elif own.field is None:
                    warn(f"the column {brief(own.text)} is not one that is read, and was left out")
                elif own.field != IGNORED and seen.setdefault((own.field, own.detail), index) != index:
                    first = self.headings[seen[own.field, own.detail]].text
                    faults.add(f"the columns {first!r} and {own.text!r} both give {own.field}; keep one")
            for field in required:
                if self.column(field) is None:
                    faults.add(f"the header has no column {field!r}; add it")
        faults.raise_any()

    def rows(self, faults: Faults) -> list[Row]:
        """The rows of data, each as wide as the header."""
        width = max(index for index, cell in enumerate(self._header) if cell != "") + 1
        kept = []
        for number, cells in self._body:
            first = next(cell for cell in cells if cell != "")
            if cells[:width] == self._header[:width]:
                continue
            is_text = isinstance(first, str) and not first[0].isdigit()
            if is_text and (
                re.match(r"#(?![\d]|[A-Z/0]+[!?]|N/A)", first) or first.casefold().rstrip(":") in _TOTALS
            ):
                warn(f"row {number} was left out, as a note or a total: {brief(first)}")
            elif any(
                cell != "" and (has_digit(cell) or len(cells) > len(self._header)) for cell in cells[width:]
            ):
                faults.add(
                    f"row {number}: it has more cells than the header; "
                    "name every column, and put a value that holds the delimiter in quotes"
                )
            else:
                kept.append(
                    (
                        number,
                        ["" if cell in _DITTO else cell for cell in cells[:width]]
                        + [""] * (width - len(cells)),
                    )
                )
        return kept

    def number(self, cells: list[Any], column: int) -> Decimal:
        own = self.headings[column]
        key = own.field if own.field in self.vocabulary.values() else own.text
        if cells[column] == "":
            raise fault(f"{key} is empty; fill it in")
        if hasattr(cells[column], "isoformat"):
            raise fault(
                f"{key} is the date {cells[column]}; the spreadsheet changed it, so retype it as a number"
            )
        value, unit = self.style.read(cells[column], str(key))
        quantity = own.detail if own.field in ("limit", "resource") else str(own.field)
        for named in (own.unit, unit):
            self.units.note(quantity, named)
        self._cell_units[column].add(unit)
        if value < 0:
            raise fault(f"{key} is {value}; it cannot be negative")
        return value

    def unit(self, column: int) -> str:
        in_cells, own = self._cell_units[column], self.headings[column]
        if len(in_cells) > 1 and "" in in_cells and not own.unit:
            raise fault(f"only some cells of {own.text!r} name their unit; name it in all, or in the heading")
        return max(in_cells, default="") or own.unit

    def percent_column(self, rows: list[Row], column: int, is_chance: bool) -> bool:
        """Whether a column's plain numbers are percentages: 95 under 'Availability (%)'."""
        values = []
        for _, cells in rows:
            with Faults().caught():
                if cells[column] != "" and (read := self.style.read(cells[column], "")).unit != "%":
                    values.append(read.value)
        own, large = self.headings[column], [value for value in values if value > (1 if is_chance else 5)]
        said = own.unit in ("%", "percent", "in %")
        if said and values and not large:
            warn(f"the column {own.text!r} holds only small numbers, so 0.9 was read as 90%, not as 0.9%")
        elif large and (said != is_chance) and (said or 2 * len(large) > len(values)):
            warn(f"the column {own.text!r} was read as percentages, so that 100 is 1")
            return True
        return said and bool(large)

    def fraction(self, cells: list[Any], column: int, in_percent: bool) -> Decimal:
        value = self.number(cells, column)
        return hundredth(value) if in_percent and "%" not in str(cells[column]) else value


def settle_numbers(tables: Sequence[Table], hints: Hints) -> None:
    """The tables of one file share a style of numbers, and all files share their units."""
    cells = (cell for table in tables for cell in table.number_cells())
    style = NumberStyle.of(cells, hints.decimal, tables[0].sheet.presumed)
    for table in tables:
        table.style, table.units = style, hints.units
