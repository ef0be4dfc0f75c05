"""The catalogue that the readers' tests dress up and damage."""

import csv
import io

from tests.support import CASES

CLEAN = (CASES / "taboada.csv").read_text()
HEADER, *ROWS = csv.reader(CLEAN.splitlines())
PAPERS_HEADER = [
    "Subsystem",
    "Component type",
    "Availability",
    "Feeding capacity",
    "Cost ($)",
    "Weight (kg)",
    "MAX UNITS",
]
TWO_STATE = "subsystem,type,availability,capacity,cost,weight,max_units\n"


def as_text(rows, delimiter=","):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(rows)
    return buffer.getvalue()
