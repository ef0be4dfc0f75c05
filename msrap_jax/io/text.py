"""The text of a file."""

from pathlib import Path

from msrap_jax.io.files import read_bytes
from msrap_jax.problem import ceilings
from msrap_jax.problem.faults import fault


def read_text(path: Path, ceiling: int = ceilings.FILE_BYTES) -> str:
    try:
        return read_bytes(path, ceiling).decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise fault(f"byte {error.start} is not UTF-8; save the file as UTF-8") from None
