"""The text of a file."""

from pathlib import Path

from msrap_jax.io.files import read_bytes
from msrap_jax.problem.faults import fault


def read_text(path: Path) -> str:
    try:
        return read_bytes(path).decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise fault(f"byte {error.start} is not UTF-8; save the file as UTF-8") from None
