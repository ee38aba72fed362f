"""The cells of a table in a text file, whichever separator and decimal sign it was saved with."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from sympatry.files.decoding import read_text
from sympatry.symbolic.errors import Place, SympatryError

MAX_BYTES = 500_000_000
_SEPARATORS = ("\t", ";", ",", "|", " ")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


def read_rows(path: Path) -> list[Row]:
    """The rows, without blank ones, comments, titles, and empty columns at the edges."""
    text = re.sub("\r\n?", "\n", read_text(path, MAX_BYTES)).replace("\u00a0", " ")
    text = re.sub(r"(?m)\A(sep=.)$|^ *#(?!N/A).*$", "", text)
    sample = text[: text.find("\n", 100_000)] if "\n" in text[100_000:] else text
    try:
        separator = max(_SEPARATORS, key=lambda separator: _fit(_split(sample, separator)))
        rows = _split(text, separator)
    except csv.Error as error:
        raise SympatryError(f"this is not a table: {error}", "Save it as CSV.", Place(str(path))) from None
    for row in rows if separator != ";" and "," in text else ():
        for cell in (cell for cell in row.cells if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell)):
            remedy = f"Write {cell.replace(',', '')} or {cell.replace(',', '.')}."
            raise SympatryError(
                f"the comma in {cell} may mark thousands or decimals", remedy, Place(str(path), row.line)
            )
    if not rows:
        raise SympatryError("the file has no rows", "Give a matrix, or a list of links.", Place(str(path)))
    first = next((k for k, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), 0)
    rows = rows[first if all(row.cells[0] and not is_number(row.cells[0]) for row in rows[:first]) else 0 :]
    start = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    end = max(max(k for k, cell in enumerate(row.cells) if cell) for row in rows) + 1
    return [Row(row.line, row.cells[start:end]) for row in rows]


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
    return re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?(/\d+)?", cell.replace("−", "-")) is not None
