"""The cells of a spreadsheet."""

from __future__ import annotations

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from sympatry.symbolic.errors import Place, SympatryError

MAX_UNPACKED = 10**9  # bytes
MAX_CELLS = 5 * 10**7
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def read_sheet(path: Path) -> list[tuple[int, list[str]]]:
    """The number and the cells of each row, from the one sheet that has any."""
    import openpyxl

    place = Place(str(path))
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise SympatryError(
                    f"it unpacks to over {MAX_UNPACKED // 10**6} MB", "Is it the right file?", place
                )
            for member in (
                member for member in archive.namelist() if member.startswith("xl/worksheets/")
            ):
                if unknown := _UNCALCULATED.search(archive.read(member)):
                    cause = f"the formula in {unknown[1].decode()} has no stored value"
                    raise SympatryError(
                        cause, "Open the workbook in a spreadsheet program, and save it.", place
                    )
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {
                sheet.title: _rows(sheet, place)
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            }
    except SympatryError:
        raise
    except Exception:  # a damaged workbook can raise anything
        raise SympatryError(
            "this workbook cannot be read", "Save it again as .xlsx, or as CSV.", place
        ) from None
    if len(filled := [title for title, rows in sheets.items() if rows]) > 1:
        raise SympatryError(
            f"it has several sheets: {', '.join(filled)}",
            "Save the one that is meant by itself.",
            place,
        )
    return sheets[filled[0]] if filled else []


def _rows(sheet: Any, place: Place) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()
    rows, count = [], 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if (count := count + len(values) + 1) > MAX_CELLS:
            raise SympatryError(
                f"it has over {MAX_CELLS:,} cells", "Save it as a list of links.", place
            )
        if any(cells := list(map(_text, values))):
            rows.append((number, cells))
    width = max((len(cells) for _, cells in rows), default=0)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _text(value: Any) -> str:
    if isinstance(value, bool) or (
        isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    ):
        return str(int(value))
    return "" if value is None else str(value).replace("\u00a0", " ").strip()
