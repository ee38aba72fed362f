"""The cells of a table in a text file or a workbook, whichever separator and decimal sign it was saved with."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sympatry.files.decoding import read_text
from sympatry.files.workbooks import read_sheet
from sympatry.symbolic.errors import Place, SympatryError

MAX_BYTES = 500_000_000
_BLANK = ("", "-", "na", "nan", "n/a", "#n/a", "null", "none")
_NUMBER = re.compile(r"[-+−]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+−]?[0-9]+)?(/[0-9]+)?")
_SEPARATORS = ("\t", ";", ",", "|", " ")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path) -> list[Row]:
    """The rows, without blank ones, comments, titles, and empty columns at the edges."""
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
    rows = (
        [Row(*row) for row in read_sheet(path)]
        if is_workbook and path.is_file()
        else _text_rows(path)
    )
    if not rows:
        raise SympatryError(
            "the file has no rows", "Give a matrix, or a list of links.", Place(str(path))
        )
    rows = rows[_titles(rows) :]
    start = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    end = max(
        len(row.cells) - next(k for k, cell in enumerate(reversed(row.cells)) if cell)
        for row in rows
    )
    if start == 0 and all(len(row.cells) <= end for row in rows):
        return rows
    return [Row(row.line, row.cells[start:end]) for row in rows]


def _titles(rows: list[Row]) -> int:
    """How many rows at the top are prose: text in one cell, or words that do not fit the table below."""
    usual = Counter(len(row.cells) for row in rows[:200]).most_common(1)[0][0]
    for k, row in enumerate(rows[: min(20, len(rows) - 1)]):
        filled = [cell for cell in row.cells if cell]
        is_odd = (
            len(rows) > k + 2 and len(row.cells) not in (usual - 1, usual) and len(filled) != usual
        )
        if all(map(is_number, filled)) or not (is_odd or (len(filled) == 1 and row.cells[0])):
            return k
        if is_odd and len(filled) > 1 and 2 * sum(map(is_number, filled)) >= len(filled):
            return k
    return min(20, len(rows) - 1)


def _text_rows(path: Path) -> list[Row]:
    text = re.sub("\r\n?", "\n", read_text(path, MAX_BYTES)).replace("\u00a0", " ")
    text = re.sub(
        r"(?m)\A(sep=.)$|^ *(#(?!N/A|\d)|%).*$|\{\}$", "", text
    )  # networkx ends a line with its empty attributes
    text, weighted = re.subn(
        r"(?m)\{'weight': ([^,}\n]*)\}$", r"\1", unicodedata.normalize("NFC", text)
    )
    sample = text[: text.find("\n", 100_000)] if "\n" in text[100_000:] else text
    try:
        separator = max(_SEPARATORS, key=lambda separator: _fit(_split(sample, separator)))
        rows = _split(text, separator)
    except csv.Error as error:
        raise SympatryError(
            f"this is not a table: {error}", "Save it as CSV.", Place(str(path))
        ) from None
    rows = [Row(0, ["from", "to", "weight"]), *rows] if weighted else rows
    if (
        separator != ";"
        and re.search(r"\d,\d{3}", text)
        and not re.search(r"\b0,\d" if separator != "," else "$^", text)
    ):
        for row in rows:
            for cell in (
                cell
                for cell in row.cells
                if "," in cell and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell)
            ):
                remedy = f"Write {cell.replace(',', '')} or {cell.replace(',', '.')}."
                cause = f"the comma in {cell} may mark thousands or decimals"
                raise SympatryError(cause, remedy, Place(str(path), row.line))
    return rows


def _split(text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = (Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    return [row for row in rows if any(row.cells)]


def _fit(rows: list[Row]) -> float:
    """The share of rows that have the usual number of cells, if that is more than one; roughly, to leave ties."""
    widths = Counter(len(row.cells) for row in rows[len(rows) > 2 :] if len(row.cells) > 1)
    return round(max(widths.values(), default=0) / max(len(rows), 1) * 2)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_zero(cell: str) -> bool:
    return is_number(cell) and not re.search(r"[1-9]", re.split("[eE/]", cell)[0])


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANK


def decimal(cell: str) -> str:
    return cell.replace("−", "-").replace(",", ".")


def words(title: str) -> set[str]:
    """Those of a column's title, however they are joined."""
    return set(re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()))


def numbers_in(cells: Sequence[str], name: str, lines: Sequence[int], what: str) -> Any:
    """As an array of finite floats."""
    import numpy as np

    known = {"true": 1.0, "false": 0.0, "-": 0.0}
    for cell in dict.fromkeys(cells):
        above, _, below = decimal(cell).partition("/")
        value = (
            float(above) / (float(below or 1) or math.nan)
            if is_number(cell)
            else known.get(cell.lower(), math.nan)
        )
        if not math.isfinite(value):
            remedy = (
                "Give a number."
                if "coordinate" in what
                else "Give a number, or 0 where there is no link."
            )
            raise SympatryError(
                f"{what} is '{cell[:40]}'", remedy, Place(name, lines[cells.index(cell)] or None)
            )
        known[cell] = value
    return np.array([known[cell] for cell in cells], dtype=float)
