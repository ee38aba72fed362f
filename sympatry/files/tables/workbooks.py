"""The rows of a spreadsheet."""

from __future__ import annotations

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from sympatry.files.tables.cells import words
from sympatry.files.tables.frames import cell_text
from sympatry.files.tables.table import Row, Table, listed
from sympatry.symbolic.errors import SympatryError

SUFFIXES = (".xlsx", ".xlsm")
MAX_UNPACKED = 10**9  # bytes
MAX_CELLS = 5 * 10**7

_MOST_ROWS = 2**20  # that a sheet can have
_ABOUT = {"readme", "read", "notes", "metadata", "about", "info", "legend", "description"}
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def workbook_table(path: Path) -> Table:
    """From the one visible sheet that has data."""
    import openpyxl

    table = Table(str(path))
    try:
        with zipfile.ZipFile(path) as archive:
            _check(archive, table)
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: _rows(sheet, table) for sheet in visible}
    except SympatryError:
        raise
    except Exception:  # a damaged workbook can raise anything
        remedy = "Save it again as .xlsx, or as CSV."
        raise table.error("this workbook cannot be read", remedy) from None

    filled = [title for title, rows in sheets.items() if rows]
    with_data = [title for title in filled if not _is_about(title, sheets[title])] or filled
    if len(with_data) > 1:
        cause = f"it has several sheets: {listed(with_data)}"
        raise table.error(cause, "Save the one that is meant by itself.")
    table.rows = sheets[with_data[0]] if with_data else []
    table.left_out += [f"the sheet '{title}'" for title in filled if title not in with_data]
    return table


def _is_about(title: str, rows: list[Row]) -> bool:
    """Whether the sheet only describes the data."""
    return bool(words(title) & _ABOUT) or all(len(row.filled) == 1 for row in rows)


def _check(archive: zipfile.ZipFile, table: Table) -> None:
    """What the bytes show, since to parse a workbook at the limits would take many minutes."""
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        cause = f"it unpacks to over {MAX_UNPACKED // 10**6} MB"
        raise table.error(cause, "Is it the right file?")
    cells = 0
    for name in archive.namelist():
        if not name.endswith((".xml", ".rels")):
            continue
        content = archive.read(name)
        if b"<!ENTITY" in content:
            raise table.error("it defines XML entities, which are not read", "Save it as CSV.")
        if not name.startswith("xl/worksheets/"):
            continue
        cells += sum(content.count(tag) for tag in (b"<c ", b"<c>", b"<c/"))
        if cells > MAX_CELLS:
            raise _too_many_cells(table)
        if unknown := _UNCALCULATED.search(content):
            cause = f"the formula in {unknown[1].decode()} has no stored value"
            raise table.error(cause, "Open the workbook in a spreadsheet program, and save it.")


def _too_many_cells(table: Table) -> SympatryError:
    return table.error(f"it has over {MAX_CELLS:,} cells", "Save it as a list of links.")


def _rows(sheet: Any, table: Table) -> list[Row]:
    """All of one width, as the sheet shows them."""
    sheet.reset_dimensions()
    values_by_line = {}
    width = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if values.count(None) < len(values):
            values_by_line[line] = values
            width = max(width, len(values))
        if width * len(values_by_line) > MAX_CELLS or line > _MOST_ROWS:
            raise _too_many_cells(table)
    rows: list[Row] = []
    for line, values in values_by_line.items():
        cells = list(map(cell_text, values))
        if any(cells):
            follows_gap = bool(rows) and rows[-1].line < line - 1
            rows.append(Row(line, cells + [""] * (width - len(cells)), follows_gap))
    return rows
