"""Open a table from any source, and clear away what lies round it: comments and empty margins."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sympatry.files.tables import titles, workbooks
from sympatry.files.tables.cells import form_of, is_number, is_value
from sympatry.files.tables.frames import frame_table, is_frame
from sympatry.files.tables.table import Row, Table
from sympatry.files.tables.text import is_comment, text_table

_OTHER_FORMATS = (".xls", ".xlsb", ".ods", ".numbers", ".rds", ".rdata", ".mat", ".shp", ".parquet")
_SAMPLE_ROWS = 2000


def is_table(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or is_frame(source)


def open_table(source: Any, frame_name: str) -> Table:
    """From a path or a data frame. A data frame goes by `frame_name` in messages."""
    table = frame_table(source, frame_name) if is_frame(source) else _file_table(source)
    if not table.is_frame:
        table.rows = _without_comments(table)
    if not any(row.filled for row in table.rows):
        what = "data frame" if table.is_frame else "file"
        raise table.error(f"the {what} has no rows", "Give a matrix, or a list of links.")
    table.rows = without_margins([row for row in table.rows if any(row.cells)])
    table.decimal_sign = _decimal_sign(table.rows) or table.decimal_sign
    return table


def _file_table(source: Any) -> Table:
    path = Path(os.path.expanduser(source))
    suffix = path.suffix.lower()
    if suffix in workbooks.SUFFIXES and path.is_file():
        return workbooks.workbook_table(path)
    # Many programs write text, and call it .xls.
    if suffix in _OTHER_FORMATS and path.is_file() and _is_binary(path):
        raise Table(str(path)).error(f"{suffix} files are not read", "Save it as CSV or .xlsx.")
    return text_table(path)


def _is_binary(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(1000)
    except OSError:
        return False
    return b"\0" in start and not start.startswith((b"\xff\xfe", b"\xfe\xff"))


def without_margins(rows: list[Row]) -> list[Row]:
    """Without the empty columns at the left and the right."""
    start = 0
    while not any(row.at(start) for row in rows):
        start += 1
    end = max(row.width for row in rows)
    if start == 0 and all(len(row.cells) <= end for row in rows):
        return rows
    return [row._replace(cells=row.cells[start:end]) for row in rows]


def _decimal_sign(rows: Sequence[Row]) -> str | None:
    """The sign in numbers such as 0,5 and 12,75, where it cannot mark thousands."""
    shown = set()
    for row in rows[: 1 + _SAMPLE_ROWS // max(1, len(rows[0].cells) // 10)]:
        for cell in row.cells:
            if match := re.fullmatch(r"-?(?:0([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))", cell):
                shown.add(match[1] or match[2])
    if len(shown) == 2:
        return "."
    return shown.pop() if shown else None


def _without_comments(table: Table) -> list[Row]:
    """A row that starts with # is kept if that is part of a label, or if the row is the header."""
    rows = table.rows
    marked = [row for row in rows if is_comment(row.cells[0])]
    if not marked:
        return rows
    labels = {cell for row in rows for cell in row.cells[1:] if is_comment(cell)}
    labels -= {"#", "%"}
    comments = [row for row in marked if row.cells[0] not in labels]
    if len(rows) - len(comments) == 1 and not is_comment(rows[0].cells[0]):
        # Below a header, they cannot all be comments.
        comments = [row for row in comments if len(row.cells) != len(rows[0].cells)]
    lines = {row.line for row in comments}
    data = [row for row in rows if row.line not in lines]

    if data and not any(titles.names_its_columns(row.cells) for row in data[:20]):
        above = [row for row in comments if row.line < data[0].line]
        for row in reversed(above):
            if header := _as_header(row, data):
                comments.remove(row)
                data.insert(0, header)
                break
    table.leave_out("the comment" if len(comments) == 1 else "the comments", comments)
    table.heading += [row for row in comments if data and row.line < data[0].line]
    return data


def _as_header(comment: Row, data: Sequence[Row]) -> Row | None:
    """The comment without its mark, if it heads these rows, as NumPy's `savetxt` writes it."""
    width = len(data[0].cells)
    cells = [comment.cells[0].lstrip("#% "), *comment.cells[1:]]
    # NumPy leaves the header as it was typed, whichever separator the rows have.
    for split in (cells, re.split(r"\s*[,;]\s*|\s+", " ".join(cells).strip())):
        if split and split[0].lower() in ("", "columns:", "fields:") and len(split) > width:
            split = split[1:]
        if len(split) == width > 1 and _heads(split, data):
            return comment._replace(cells=split)
    return None


def _heads(cells: Sequence[str], data: Sequence[Row]) -> bool:
    if any(map(is_number, cells)):
        return False
    if titles.coordinate_columns(cells):
        return True
    if ends := titles.end_columns(cells):
        # In "links from ponds to", other words stand between or before the two.
        return len(cells) == 2 or abs(ends[0] - ends[1]) == 1
    first = data[0].cells
    if [0, 1] in titles.twin_columns(cells) or all(map(titles.is_known_title, cells)):
        return not all(map(titles.has_known_word, first))
    is_square = len(data) == len(cells) and all(map(is_value, first))
    if is_square and all(form_of(cell) == "code" or cell.istitle() for cell in cells):
        return True
    measures = [bool(titles.words(cell) & (titles.WEIGHTS | titles.DISTANCES)) for cell in cells]
    return measures[-1] and not any(measures[:-1]) and len(cells) == 3 and is_value(first[-1])
