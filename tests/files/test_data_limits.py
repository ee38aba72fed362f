"""Data past a limit is refused before the work that the limit is there to spare."""

import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sympatry as sy
from sympatry.files.tables import workbooks

SHEET = "xl/worksheets/sheet1.xml"


def workbook(path, pieces, doctype=b""):
    """One whose rows are these pieces of XML."""
    openpyxl.Workbook().save(blank := path.with_name("blank.xlsx"))
    with (
        zipfile.ZipFile(blank) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in set(old.namelist()) - {SHEET}:
            new.writestr(name, old.read(name))
        with new.open(SHEET, "w") as sheet:
            space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
            sheet.write(doctype + b'<worksheet xmlns="%s"><sheetData>' % space)
            sheet.writelines(pieces)
            sheet.write(b"</sheetData></worksheet>")
    return path


@pytest.fixture
def unparsed(monkeypatch):
    monkeypatch.setattr(openpyxl, "load_workbook", lambda *_, **__: pytest.fail("it was parsed"))


@pytest.mark.parametrize("name", ["t.csv", "t.graphml", "t.gml"])
def test_a_large_file_is_not_read(tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(500_000_001)
    landscape = sy.landscape
    tracemalloc.start()
    try:
        with pytest.raises(sy.SympatryError, match="larger than 500 MB"):
            landscape(tmp_path / name)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize("share", [1000, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("row", "message"),
    [(b" " * 20_000, "unpacks to over"), (b"<c/>" * 1000, "cells")],
    ids=["bytes", "cells"],
)
def test_a_large_workbook_is_not_parsed(tmp_path, monkeypatch, unparsed, share, row, message):
    """The quick case has a thousandth of the limits, and of the rows."""
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", workbooks.MAX_UNPACKED // share)
    monkeypatch.setattr(workbooks, "MAX_CELLS", workbooks.MAX_CELLS // share)
    path = workbook(tmp_path / "t.xlsx", [b"<row>%s</row>" % row] * (51_000 // share))
    with pytest.raises(sy.SympatryError, match=message):
        sy.landscape(path)


def test_the_empty_cells_of_a_workbook_count(tmp_path):
    far = b'<row r="1"><c r="XFD1"><v>1</v></c></row>'
    rows = [b'<row r="%d"><c r="A%d"><v>1</v></c></row>' % (k, k) for k in range(2, 4000)]
    with pytest.raises(sy.SympatryError, match="over 50,000,000 cells"):
        sy.landscape(workbook(tmp_path / "t.xlsx", [far, *rows]))


def test_a_workbook_may_define_no_entities(tmp_path, unparsed):
    path = workbook(tmp_path / "t.xlsx", [], b'<!DOCTYPE w [<!ENTITY a "aaaa">]>')
    with pytest.raises(sy.SympatryError, match="XML entities"):
        sy.landscape(path)


@pytest.mark.parametrize("recipe", ["complete:n=14143", "lattice:n=1e8", "regular:n=1e7,k=22"])
def test_a_recipe_for_too_many_links_is_not_drawn(recipe):
    with pytest.raises(sy.SympatryError, match="100,000,000 links"):
        sy.landscape(recipe)


@pytest.mark.parametrize("columns", [["x", "y"], ["lat", "lon"]])
def test_coordinates_for_too_many_links_are_not_paired(columns):
    points = pd.DataFrame(np.random.default_rng(1).random((10_100, 2)), columns=columns)
    with pytest.raises(sy.SympatryError, match="over 50,000,000 links"):
        sy.landscape(points, radius=1000)


def test_too_many_layers_are_not_built():
    with pytest.raises(sy.SympatryError, match="over 10,000 layers"):
        sy.landscape(pd.DataFrame({"from": "a", "to": "b", "layer": range(10_001)}))
