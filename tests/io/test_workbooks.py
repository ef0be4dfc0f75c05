import warnings

import openpyxl
import pytest
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

import msrap_jax as mj
from tests.io.samples import HEADER, PAPERS_HEADER, ROWS
from tests.support import case, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::msrap_jax.InputWarning")


def test_merged_cells_and_worked_out_numbers_in_xlsx(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Parts"],
        [],
        PAPERS_HEADER,
        *([*row[:2], 1 - (1 - float(row[2])), *map(float, row[3:])] for row in ROWS),
    ):
        book.active.append(row)
    for cells in ("A4:A15", "B4:B6", "E4:E6", "G4:G38"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "p.xlsx")
    assert mj.load(tmp_path / "p.xlsx", demand=1).subsystems == case("taboada").subsystems


def test_ods(tmp_path):
    book, table = OpenDocumentSpreadsheet(), Table(name="parts")
    for cells in (HEADER, *ROWS):
        table.addElement(row := TableRow())
        for cell in cells:
            row.addElement(
                made := TableCell(
                    **{"valuetype": "float", "value": cell} if cell[0].isdigit() else {"valuetype": "string"}
                )
            )
            made.addElement(P(text=cell))
    book.spreadsheet.addElement(table)
    book.save(tmp_path / "p.ods")
    assert mj.load(tmp_path / "p.ods", demand=1).subsystems == case("taboada").subsystems


@pytest.mark.parametrize("name", ["coal", "fyffe", "taboada", "taboada-discounts"])
def test_a_bundled_case_as_a_workbook_is_the_same_problem(msrap, tmp_path, name):
    assert msrap("cases", name, "--out", tmp_path / "p.xlsx").status == 0
    with warnings.catch_warnings(action="error"):
        assert mj.load(tmp_path / "p.xlsx") == case(name)


def test_resources_and_caps_survive_a_workbook(tmp_path):
    for seed in range(5):
        mj.save(problem := random_problem(seed, mixing=True), tmp_path / "p.xlsx")
        assert mj.load(tmp_path / "p.xlsx") == problem


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ("E2", "=1+1", "E2 holds a formula"),
        ("E2", "#DIV/0!", "E2 holds an error"),
        ("XFD1048576", 1, "cells span a sheet"),
    ],
)
def test_workbook_cells_that_cannot_be_trusted(tmp_path, cell, value, message):
    mj.save(case("taboada"), tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    book.active[cell] = value
    book.save(tmp_path / "p.xlsx")
    with pytest.raises(mj.InputError, match=message):
        mj.load(tmp_path / "p.xlsx")
