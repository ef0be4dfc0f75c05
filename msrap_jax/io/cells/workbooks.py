"""The cells of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from decimal import Decimal
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import Faults, fault

_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"([^>]*?)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)


def workbook_cells(data: bytes) -> list[tuple[str, list[list[Any]]]]:
    """Each sheet's name and rows. A merged cell's value is given to every row that it spans."""
    if data.startswith(b"PK"):
        _inspect(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
        return [(sheet.name, _cells(sheet)) for sheet in sheets]
    except (CalamineError, OSError) as error:
        raise fault(
            f"it is not a readable workbook ({error}); save it again as .xlsx, without a password"
        ) from None


def _cells(sheet: Any) -> list[list[Any]]:
    if sheet.end is None:
        return []
    _check_extent(sheet.end[0] + 1, sheet.end[1] + 1)
    rows = [[_value(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row) and row[left] == "":
                row[left] = rows[top][left]
    return rows


def _value(cell: Any) -> Any:
    """A spreadsheet shows 15 digits. What it shows as 0.1 after working out 1 - 0.9 is read as 0.1."""
    if not isinstance(cell, float):
        return cell
    shown = Decimal(f"{cell:.15g}")
    is_noise = len(shown.normalize().as_tuple().digits) <= 12 and not (shown == 1 and cell < 1)
    return shown if is_noise else Decimal(repr(cell))


def _check_extent(rows: int, columns: int) -> None:
    ceilings.check_ceiling(rows * columns, ceilings.SHEET_CELLS, "cells span a sheet", "clear the far ones")


def _inspect(data: bytes) -> None:
    """Before the reader allocates: is it too large? Does it hold failed formulas, which read as blanks?"""
    faults = Faults()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            ceilings.check_ceiling(size, ceilings.WORKBOOK_BYTES, "bytes once unpacked")
            parts = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
            for name in parts:
                with faults.caught(name.rpartition("/")[2].removesuffix(".xml")):
                    _inspect_sheet(archive.read(name), faults)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        OSError,
        UnicodeError,
    ) as error:
        raise fault(f"it is not a readable workbook ({error}); save it again as .xlsx") from None
    faults.raise_any()


def _inspect_sheet(xml: bytes, faults: Faults) -> None:
    last_row, last_column = 0, b"A"
    for column, row, attributes, content in _CELL.findall(xml):
        last_row, last_column = (
            max(last_row, int(row[:12])),
            max(last_column, column, key=lambda c: (len(c), c)),
        )
        cell = f"cell {column.decode()}{row.decode()}"
        if b't="e"' in attributes:
            faults.add(f"{cell} holds an error such as #DIV/0!; mend or clear it")
        elif b"<f" in content and b't="str"' not in attributes and not re.search(rb"<v>[^<]", content):
            faults.add(f"{cell} holds a formula that was never worked out; open the workbook and save it")
    _check_extent(
        last_row, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last_column)))
    )
