"""A square of numbers that has labels on one side at most, and the entries of any matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sympatry.files.tables import headers, phrases, strays, unnamed
from sympatry.files.tables.cells import (
    as_label,
    form_of,
    is_fraction,
    is_missing,
    is_number,
    is_value,
    is_zero,
    shortened,
)
from sympatry.files.tables.directions import column_is_source
from sympatry.files.tables.listing import Listing, doubt_near_twins
from sympatry.files.tables.table import Row, Table

_NO_LINK = ("0", "0.0", "", "-")


class _Layout(NamedTuple):
    """How many rows of labels are above the square, and how many columns beside it."""

    above: int
    beside: int


def square_matrix(table: Table) -> Listing | None:
    """None if the rows, without any titles above and notes or second table below, are no square."""
    for start in range(unnamed.count_titles(table.rows) + 1):
        for end in _possible_ends(table.rows[start:]):
            rows = _trimmed(table.rows[start : start + end])
            if (layout := _layout_of(table, rows)) is not None:
                rest = table.rows[start + end :]
                table.leave_out("the heading", table.rows[:start])
                table.heading += table.rows[:start]
                _leave_out_foot(table, rest)
                return _read(table, rows, layout)
    return None


def _leave_out_foot(table: Table, rows: Sequence[Row]) -> None:
    if all(map(_is_footer, rows)):
        table.leave_out(strays.NOTES, rows)
    else:
        strays.leave_out_second_table(table, rows[0])


def _is_footer(row: Row) -> bool:
    first = row.filled[0]
    is_text = (
        len(row.filled) > 1 and not any(map(is_value, row.filled)) and " " in "".join(row.filled)
    )
    return headers.is_note(row) or phrases.is_summary(first) or phrases.is_prose(first) or is_text


def _possible_ends(rows: Sequence[Row]) -> list[int]:
    end = len(rows)
    while end > 1 and _is_footer(rows[end - 1]):
        end -= 1
    ends = [end, len(rows)]
    # A list may have gaps too, so the rows above one count only if they have zeros on the diagonal.
    for k in range(3, min(end, len(rows[0].cells) + 2)):
        is_break = rows[k].follows_gap or not any(map(is_value, rows[k].filled))
        width = rows[k - 1].width
        if is_break and all(is_zero(rows[k - 1 - j].at(width - 1 - j)) for j in range(3)):
            ends.append(k)
    # A square has about as many rows as columns, which spares a long list any more work.
    return [end for end in dict.fromkeys(ends) if end <= len(rows[end - 1].cells) + 2]


def _trimmed(rows: Sequence[Row]) -> list[Row]:
    """Without the padding that wider rows, now left out, gave them. A lower triangle is filled up."""
    size = len(rows)
    is_triangle = size > 3 and all(len(row.cells) == k + 1 for k, row in enumerate(rows))
    if is_triangle:
        return [row._replace(cells=[row.at(k) for k in range(size)]) for row in rows]
    # Blanks in a matrix may leave its last columns empty, so the number of rows is the guide.
    width = max(row.width for row in rows)
    if len(rows[-1].cells) in (size - 1, size, size + 1) and width < size - 1:
        width = len(rows[-1].cells)
    elif width == size - 1 and all(map(is_value, rows[0].cells)):
        width = size
    start = 0 if any(row.cells[0] for row in rows) or len(rows[-1].cells) <= size else 1
    return [row._replace(cells=row.cells[start:width]) for row in rows]


def _layout_of(table: Table, rows: Sequence[Row]) -> _Layout | None:
    top = rows[0].cells
    hollow, full = [], []
    for layout in (_Layout(0, 0), _Layout(1, 1), _Layout(1, 0), _Layout(0, 1)):
        above, beside = layout
        size = len(rows) - above
        if not size or any(len(row.cells) - beside != size for row in rows[above:]):
            continue
        if above and (len(top) - size not in {0, beside} or not all(top[-size:])):
            continue
        body = [row.cells[beside:] for row in rows[above:]]
        is_hollow = all(is_zero(cells[k]) or is_missing(cells[k]) for k, cells in enumerate(body))
        distinct = {cell for cells in body for cell in cells}
        is_numeric = all(is_value(cell) or cell in table.objects for cell in distinct)
        if above and beside:
            # R heads the columns of a short list V1, V2, as it does those of a matrix.
            if size <= 3 and not is_hollow and top[-size:] == _unnamed(size):
                return None
            corner = top[0] if len(top) > size else ""
            is_labelled = top[-1] == rows[-1].cells[0] and len(set(top)) == len(top)
            if not corner and (is_numeric or is_labelled):
                return layout
        # A data frame's first row is surely a header, and the titles of a list would be known.
        is_framed = table.is_frame and layout == (1, 0) and any(map(is_number, distinct))
        is_framed = is_framed and all(is_number(cells[k]) for k, cells in enumerate(body))
        if is_hollow:
            hollow.append(layout)
        elif is_framed or (is_numeric and (size > 2 or layout == (0, 0))):
            full.append(layout)
    if hollow or not full:
        return hollow[0] if hollow else None

    body_rows = rows[full[0].above :]
    if all(map(_may_be_link, body_rows)):
        if full[0] == (1, 0) and _is_header_of_matrix(table, top, body_rows):
            return full[0]
        if len(rows[-1].cells) == 2 or not all(map(is_number, top)):
            return None
        remedy = (
            "For a matrix, put 0 on its diagonal. For links, head the columns from, to, weight."
        )
        raise table.error("this may be a matrix or a list of links", remedy)
    return full[0]


def _is_header_of_matrix(table: Table, top: Sequence[str], body: Sequence[Row]) -> bool:
    """For two or three titles above a square whose rows could also be links."""
    if unnamed.is_list_header(top):
        return False
    # The first row of a data frame is surely its header.
    if table.is_frame and len(set(map(form_of, top))) == 1:
        return True
    # The two ends of a list have labels in common.
    sources, targets = ({row.cells[k] for row in body} for k in (0, 1))
    return not any(map(is_number, top)) and not sources & targets


def _unnamed(count: int) -> list[str]:
    """R's titles for columns without names."""
    return [f"V{k + 1}" for k in range(count)]


def _may_be_link(row: Row) -> bool:
    if len(row.cells) not in (2, 3) or row.cells[0] == row.cells[1]:
        return False
    return not any(cell.startswith("-") or is_fraction(cell) for cell in row.cells[:2])


def _read(table: Table, rows: Sequence[Row], layout: _Layout) -> Listing:
    body = rows[layout.above :]
    size = len(body)
    top = [as_label(cell) for cell in rows[0].cells[-size:]] if layout.above else None
    side = [as_label(row.cells[0]) for row in body] if layout.beside else None
    for labels in (top, side):
        if labels and len(set(labels)) < size:
            cause = "two rows or columns have the same label"
            raise table.error(cause, "Give each a name of its own.", rows[0].line)
    if top == _unnamed(size) and side:
        top = [str(k + 1) for k in range(size)] if all(map(str.isdecimal, side)) else None
        top = top if top and "0" not in side else None
    if top and side:
        body = _in_order_of_columns(table, body, side, top)
    square = [row._replace(cells=row.cells[layout.beside :]) for row in body]
    labels = top or side
    if labels and size > 2 and phrases.is_summary(labels[-1]):
        table.leave_out(strays.TOTALS, body[-1:])
        table.leave_out_columns(labels[-1:], [])
        labels = labels[:-1]
        square = [row._replace(cells=row.cells[:-1]) for row in square[:-1]]
    corner = rows[0].cells[0] if layout.above and len(rows[0].cells) > size else ""
    return read_matrix(table, square, labels, column_is_source(table, corner))


def _in_order_of_columns(
    table: Table, body: Sequence[Row], side: list[str], top: list[str]
) -> list[Row]:
    """R and pandas number rows that have no labels, and row k is then that of column k."""
    if set(side) == set(top):
        by_label = dict(zip(side, body, strict=True))
        return [by_label[label] for label in top]
    for first in (0, 1):
        numbers = [str(k + first) for k in range(len(body))]
        is_apart = not any(map(is_number, top)) or (first == 0 and "0" not in top)
        if is_apart and set(side) == set(numbers):
            return sorted(body, key=lambda row: int(as_label(row.cells[0])))
    row, label = next(pair for pair in zip(body, side, strict=True) if pair[1] not in top)
    cause = f"the row '{shortened(label)}' has no column"
    raise table.error(cause, "Give rows and columns the same labels.", row.line)


def read_matrix(
    table: Table, square: Sequence[Row], labels: list[str] | None, is_turned: bool = False
) -> Listing:
    """From rows in the order of the columns. If it `is_turned`, the column is the source."""
    if labels == _unnamed(len(square)) and not table.is_frame:
        labels = None
    names = labels or [str(k + 1) for k in range(len(square))]
    found = Listing(table, True, names, is_labelled=labels is not None, is_turned=is_turned)
    for source, row in zip(names, square, strict=True):
        for target, cell in zip(names, row.cells, strict=True):
            if cell not in _NO_LINK and not (source == target and is_missing(cell)):
                found.add(source, target, cell, row.line)
    if is_turned:
        found.sources, found.targets = found.targets, found.sources
    if table.is_frame:
        _remark_on_gaps(table, square)
    doubt_near_twins(table, names)
    return found


def _remark_on_gaps(table: Table, square: Sequence[Row]) -> None:
    """A blank in a file is no link, and so is the NaN that `read_csv` and `pivot` make of one."""
    lines = [row.line for k, row in enumerate(square) if row.cells.count("") > (not row.cells[k])]
    if lines:
        phrase = f"the missing values on {table.lines(lines)}, as no links"
        table.left_out.append(phrase)
        table.losses.append(phrase)
