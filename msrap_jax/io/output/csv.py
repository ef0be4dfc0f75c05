"""CSV that a spreadsheet opens as it was meant."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from msrap_jax.io.files import PathLike, write_bytes

FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return "'" + cell if isinstance(cell, str) and cell.lstrip("'").startswith(FORMULA_SIGNS) else cell


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    buffer = io.StringIO()
    # Both letters of the line ending get a cell quoted, where a bare "\n" would let a "\r" through.
    csv.writer(buffer, lineterminator="\r\n").writerows(
        [as_text(cell) for cell in row] for row in (header, *rows)
    )
    text = buffer.getvalue().replace("\r\n", "\n")
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_bytes(path, csv_bytes(header, rows))
