"""Delimited text and workbooks, as rows of cells."""

import csv
import io
import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from msrap_jax.io.cells.text import Hints, decoded
from msrap_jax.io.cells.units import unit_of
from msrap_jax.io.files import read_bytes
from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import Faults, fault, warn, within

TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
HEADER_SEARCH = 40
"""How many rows may stand above a header."""

LONGEST_CELL = 20
"""In lines."""

_DELIMITERS = ",;\t|"
_INVISIBLE = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "\u200e": None, "\u200f": None}
)
_GUARDED = re.compile(r"'(?='*[=+\-@])")

Row = tuple[int, list[Any]]
"""The row's number, as an editor or a spreadsheet shows it, and its cells. An empty cell is ''."""


class Sheet(NamedTuple):
    name: str
    """Empty for a text file."""
    rows: list[Row]
    """Without the blank ones."""
    presumed: str
    """See `NumberStyle`."""

    broken: Sequence[tuple[int, int, str]] = ()
    """The row, the column and the fault of each cell whose value cannot be trusted."""
    hidden_rows: Sequence[int] = ()
    cells_spanned: int = 0
    """If they were too many to read it."""

    @property
    def place(self) -> str:
        return self.name and f"sheet {self.name!r}"

    def check_size(self) -> None:
        with within(self.place):
            ceilings.check_ceiling(
                self.cells_spanned, ceilings.SHEET_CELLS, "cells span a sheet", "clear the far ones"
            )

    def check(self, first_row: int = 0, unused: Container[int] = ()) -> None:
        """Call it for a sheet that is read: only then do its faults matter."""
        faults = Faults()
        for row, column, cause in self.broken:
            if not 0 < row < first_row and column not in unused:
                faults.add(f"cell {_letters(column)}{row} {cause}")
        faults.raise_any()
        if hidden := [row for row in self.hidden_rows if row > first_row]:
            warn(f"{len(hidden):,} hidden rows were read like the others, the first being row {hidden[0]}")


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def has_digit(cell: Any) -> bool:
    return not isinstance(cell, str) or any(letter.isdigit() for letter in cell)


def is_units_row(cells: list[Any]) -> bool:
    texts = [str(cell) for cell in cells if cell != ""]
    units = [unit_of(text.strip("()[] "), common=True) for text in texts]
    marked = any(text[0] in "([%$€£" or text.lower() in ("-", "kg", "h", "mw") for text in texts)
    is_bare = all(
        not has_digit(text) or (unit and unit.powers and not text[0].isdigit())
        for text, unit in zip(texts, units, strict=True)
    )
    return is_bare and (marked or all(unit and unit.powers for unit in units))


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(path: Path | Sheet, hints: Hints, recognised: Callable[[Sequence[Any]], int]) -> list[Sheet]:
    """`recognised` counts the known headings in a row. The delimiter is the one that shows the most."""
    if isinstance(path, Sheet):
        return [path]
    data = read_bytes(path)
    if is_workbook(data):
        from msrap_jax.io.cells.workbooks import workbook_sheets

        return workbook_sheets(data)
    text = decoded(data, hints)
    ceilings.check_ceiling(text.count("\n"), ceilings.ROWS, "rows")
    delimiter = delimiter_of(text[:100_000].split("\n")[:HEADER_SEARCH], recognised)
    is_plain = text.isascii() and "'" not in text
    rows = tidy_rows(csv_rows(io.StringIO(text), delimiter), str.strip if is_plain else tidy_cell)
    # Where commas part the cells, they are not the decimal mark. Where semicolons do, they often are.
    return [Sheet("", rows, {",": ".,", ";": ""}.get(delimiter, "."))]


def csv_rows(lines: Iterable[str], delimiter: str, first_number: int = 1) -> Iterator[Row]:
    """A quotation mark that is left open would swallow the rows after it, and is refused."""
    ended = False

    def until_the_end() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader, read = csv.reader(until_the_end(), delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if ended or (reader.line_num > read + 1 and _swallows_rows(cells, delimiter)):
                raise csv.Error("a quotation mark is never closed")
            yield first_number + read, cells
            read = reader.line_num
    except csv.Error as error:
        raise fault(f"row {first_number + read}: it is not valid CSV ({error})") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    later = [line for cell in cells for line in cell.split("\n")[1:]]
    like_rows = sum(line.count(delimiter) >= max(2, len(cells) - 1) for line in later)
    return len(later) > LONGEST_CELL or like_rows > 0 or "".join(later).count(delimiter) > 2 * len(cells) + 2


def delimiter_of(lines: Sequence[str], recognised: Callable[[Sequence[Any]], int]) -> str:
    """For a single column, a letter that is in no text, so that 1,5 stays one cell."""
    if told := re.fullmatch(r'"?sep=(.)"?[ ,;]*', lines[0].rstrip("\n"), re.IGNORECASE):
        return told[1] if told[1] in _DELIMITERS else ","

    def merit(delimiter: str) -> tuple[int, int, bool]:
        try:
            rows = [
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines
            ]
        except csv.Error:
            return -1, 0, False
        known, width = max((recognised([tidy_cell(cell) for cell in row]), len(row)) for row in rows)
        # With no heading known: does it part the rows alike, and not only inside numbers?
        last = [row for row in rows if row][-4:-1] or rows[:1]
        widths = {len(row) for row in last}
        is_worded = any(len(row) in widths and re.search(r"[^\d\s.,;|-]", "".join(row)) for row in rows)
        return known, width if known else 0, len(widths) == 1 and min(widths) > 1 and is_worded

    best = max("\x1f" + _DELIMITERS, key=merit)
    return best if merit(best)[0] else max("\x1f;\t|,", key=merit)


def tidy_cell(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    cell = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    return cell[1:] if cell[:1] == "'" and _GUARDED.match(cell) else cell


def tidy_rows(rows: Any, tidy: Callable[[Any], Any] = tidy_cell) -> list[Row]:
    tidied = ((number, list(map(tidy, cells))) for number, cells in rows)
    return [(number, cells) for number, cells in tidied if cells.count("") < len(cells)]
