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


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([as_text(cell) for cell in row] for row in (header, *rows))
    text = buffer.getvalue()
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    write_bytes(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))
