"""Demand curves from a table."""

import csv
from pathlib import Path
from typing import Any

from msrap_jax.io.text import read_text
from msrap_jax.problem.faults import Faults, fault, within
from msrap_jax.problem.values import decimal


def read_curve(path: Path) -> list[Any]:
    with within(str(path)):
        rows = csv.DictReader(read_text(path).splitlines())
        if not {"level"} <= set(rows.fieldnames or ()) <= {"level", "duration"}:
            raise fault("a demand curve has the column level, and may have duration")
        faults, curve = Faults(), []
        for row in rows:
            with faults.caught(f"row {rows.line_num}"):
                if None in row:
                    raise fault("it has more cells than the header")
                curve.append((decimal(row["level"], "level"), decimal(row.get("duration", 1), "duration")))
        faults.raise_any()
        return curve
