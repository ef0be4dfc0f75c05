"""Scoring a file of designs that may be larger than memory."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import jax
import msgspec
import numpy as np

from msrap_jax.io.cells.text import checked_hints
from msrap_jax.io.designs.lists import design_chunks, require_pyarrow
from msrap_jax.io.files import PathLike, atomic
from msrap_jax.io.output.csv import csv_bytes
from msrap_jax.kernel.designs import encode_leniently
from msrap_jax.kernel.devices import sharded
from msrap_jax.kernel.evaluate import evaluate
from msrap_jax.kernel.model import Model, build
from msrap_jax.kernel.precision import with_x64
from msrap_jax.pareto.front import consistent
from msrap_jax.problem.faults import fault, warn, within
from msrap_jax.problem.system import Problem
from msrap_jax.problem.watch import Progress, Watch

_CELLS_A_CHUNK, _LARGEST_CHUNK, _CONVOLVED_CHUNK = 2**22, 2**17, 2**11

Write = Callable[[np.ndarray], Any]


class Tally(NamedTuple):
    designs: int
    feasible: int
    out_of_range: int


def evaluate_file(
    problem: Problem,
    designs: PathLike,
    out: PathLike,
    *,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Tally:
    """Score every design in a file, in order, into a .csv, .npy or .parquet file.

    A malformed row raises `InputError`, and `out` is then left as it was. A design that is out of range
    scores NaN, is not feasible, and is counted in a warning.
    """
    writer = _WRITERS.get(Path(out).suffix.lower())
    if writer is None:
        raise fault(f"{out}: cannot tell the format; end the name in .csv, .npy or .parquet")
    if os.path.realpath(designs) == os.path.realpath(out):
        raise fault(f"{out}: the scores would replace the designs; choose another name")
    model, watch = build(problem), Watch(progress=progress)
    fitting = max(256, 2 ** int(np.log2(_CELLS_A_CHUNK / np.prod(problem.shape))))
    size = min(fitting, _CONVOLVED_CHUNK if model.tables is None else _LARGEST_CHUNK)
    row_type = _row_type(problem)
    count = feasible = out_of_range = 0
    examples: list[int] = []
    with atomic(out) as file, writer(file, row_type) as write, within(str(designs)):
        for chunk in design_chunks(problem, Path(designs), size, checked_hints(encoding, None)):
            rows = _scored(model, chunk.units, row_type, size if count else 256)
            write(rows)
            refused = np.flatnonzero(np.isnan(rows["cost"]))
            examples += (count + 1 + refused[: 5 - len(examples)]).tolist()
            count, out_of_range = count + len(rows), out_of_range + len(refused)
            feasible += int(np.count_nonzero(rows["feasible"]))
            watch.report(f"{count:,} designs", int(1000 * chunk.share_read), 1000)
        if not count:
            raise fault("it holds no designs")
    if out_of_range:
        warn(
            f"{designs}: {out_of_range:,} of the designs are out of range, and have NaN for scores; "
            f"{_why_out_of_range(problem)}. "
            f"Counting from 1, the first are: {', '.join(map(str, examples))}"
        )
    return Tally(count, feasible, out_of_range)


def _row_type(problem: Problem) -> np.dtype:
    numbers = ["cost", "weight", "availability", "unavailability"]
    named = [f"resources.{name}" for name in problem.resources[2:]]
    return np.dtype(
        [*((name, "<f8") for name in numbers), ("feasible", "?"), *((name, "<f8") for name in named)]
    )


@with_x64
def _scored(model: Model, units: np.ndarray, row_type: np.dtype, least_size: int) -> np.ndarray:
    # Few sizes, so few compilations.
    size = max(least_size, 1 << (max(len(units), 1) - 1).bit_length())
    padded = np.pad(units, ((0, size - len(units)), (0, 0), (0, 0))) if size > len(units) else units
    scores = consistent(jax.device_get(evaluate(model, sharded(np.asarray(encode_leniently(model, padded))))))
    rows = np.empty(len(units), row_type)
    for name in row_type.names or ():
        prefix, _, resource = name.partition(".")
        rows[name] = (scores.resources[resource] if resource else getattr(scores, prefix))[: len(units)]
    return rows


@contextmanager
def _csv_writer(file: BinaryIO, row_type: np.dtype) -> Iterator[Write]:
    names = row_type.names or ()

    def write(rows: np.ndarray) -> None:
        # msgspec prints floats exactly, and several times faster than the csv module.
        text = msgspec.json.encode(list(zip(*(rows[name].tolist() for name in names), strict=True)))
        if len(rows):
            file.write(text[2:-2].replace(b"],[", b"\n").replace(b"null", b"nan") + b"\n")

    file.write(csv_bytes(names, []))
    yield write


@contextmanager
def _npy_writer(file: BinaryIO, row_type: np.dtype) -> Iterator[Write]:
    def header(count: int) -> None:
        # NumPy pads a header so that the count can grow in place.
        np.lib.format.write_array_header_1_0(
            file, {"descr": row_type.descr, "fortran_order": False, "shape": (count,)}
        )

    try:
        header(0)
    except UnicodeError:
        raise fault("a .npy header cannot hold these resources' names; write .csv or .parquet") from None
    start = file.tell()
    yield lambda rows: file.write(rows.view(np.uint8).data)
    count = (file.tell() - start) // row_type.itemsize
    file.seek(0)
    header(count)


@contextmanager
def _parquet_writer(file: BinaryIO, row_type: np.dtype) -> Iterator[Write]:
    arrow = require_pyarrow()

    def table(rows: np.ndarray) -> Any:
        return arrow.table({name: np.ascontiguousarray(rows[name]) for name in row_type.names or ()})

    with arrow.parquet.ParquetWriter(file, table(np.empty(0, row_type)).schema) as writer:
        yield lambda rows: writer.write_table(table(rows))


_WRITERS = {".csv": _csv_writer, ".npy": _npy_writer, ".parquet": _parquet_writer}


def _why_out_of_range(problem: Problem) -> str:
    parts = problem.subsystems
    causes = [
        "check min_units, max_units and mixing",
        *["a design must count the installed units"] * any(any(part.installed) for part in parts),
        *["with standby or crews it holds one type"] * any(part.is_chain for part in parts),
        *["without max_units, the limits set the range"] * any(part.max_units is None for part in parts),
    ]
    return "; ".join(causes)
