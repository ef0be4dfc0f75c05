"""Delimited text and workbooks, as rows of cells."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from msrap_jax.io.cells.text import Hints, decoded
from msrap_jax.io.files import read_bytes
from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import fault

TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
HEADER_SEARCH = 40
"""How many rows may stand above a header."""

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

    @property
    def place(self) -> str:
        return self.name and f"sheet {self.name!r}"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(path: Path, hints: Hints, recognised: Callable[[Sequence[Any]], int]) -> list[Sheet]:
    """`recognised` counts the known headings in a row. The delimiter is the one that shows the most."""
    data = read_bytes(path)
    if is_workbook(data):
        from msrap_jax.io.cells.workbooks import workbook_cells

        return [Sheet(name, tidy_rows(enumerate(cells, 1)), ".") for name, cells in workbook_cells(data)]
    text = decoded(data, hints)
    ceilings.check_ceiling(text.count("\n"), ceilings.ROWS, "rows")
    delimiter = delimiter_of(text[:100_000].split("\n")[:HEADER_SEARCH], recognised)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, start = [], 1
    try:
        for cells in reader:
            if reader.line_num - start > 20 or (
                reader.line_num > start and "".join(cells).count(delimiter) > 2 * len(cells) + 2
            ):
                raise csv.Error("a quotation mark is never closed")
            rows.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise fault(f"row {start}: it is not valid CSV ({error})") from None
    # Where commas part the cells, they are not the decimal mark. Where semicolons do, they often are.
    return [Sheet("", tidy_rows(rows), {",": ".,", ";": ""}.get(delimiter, "."))]


def delimiter_of(lines: Sequence[str], recognised: Callable[[Sequence[Any]], int]) -> str:
    """For a single column, a letter that is in no text, so that 1,5 stays one cell."""
    if told := re.fullmatch(r'"?sep=(.)"?[ ,;]*', lines[0].rstrip("\n"), re.IGNORECASE):
        return told[1] if told[1] in _DELIMITERS else ","

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            rows = [
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines
            ]
        except csv.Error:
            return -1, 0
        known, width = max((recognised([tidy_cell(cell) for cell in row]), len(row)) for row in rows)
        return known, width if known else 0

    return max("\x1f" + _DELIMITERS, key=merit)


def tidy_cell(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    cell = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    return cell[1:] if _GUARDED.match(cell) else cell


def tidy_rows(rows: Any) -> list[Row]:
    tidied = ((number, [tidy_cell(cell) for cell in cells]) for number, cells in rows)
    return [(number, cells) for number, cells in tidied if any(cell != "" for cell in cells)]
