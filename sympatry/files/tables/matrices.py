"""A matrix whose rows and columns have the same labels, among whatever else the table holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from sympatry.files.tables import headers, phrases, strays, titles
from sympatry.files.tables.cells import as_label, form_of, is_number, is_value, shortened
from sympatry.files.tables.directions import column_is_source
from sympatry.files.tables.listing import Listing
from sympatry.files.tables.squares import read_matrix
from sympatry.files.tables.table import Row, Table

_MOST_SIDES = 12  # columns at the left that may hold the labels of the rows
_SAMPLE = 14  # rows that show whether a row is the header of a matrix


class _Corner(NamedTuple):
    """Where the labels are: the position of their row, and their column."""

    top: int
    side: int
    header: Row


def labelled_matrix(table: Table, named_header: int | None) -> Listing | None:
    """None unless some row, no lower than the named header, has the labels of the rows below it."""
    last = headers.MOST_HEADING if named_header is None else named_header + 1
    for top in range(min(last, len(table.rows) - 1)):
        row = table.rows[top]
        # Below a header of links or coordinates, only a whole square of labels makes a matrix.
        if corner := _corner_at(table.rows, top, is_strict=top == named_header):
            return _read(table, corner)
        if all(map(is_value, row.cells)) and len(row.filled) > 1:
            break  # the data has begun
    return None


def _key(label: str) -> str:
    """What stays of a label whatever its case, and if R has made a name of it: X1 for 1, a.b for a b."""
    return re.sub(r"\W", ".", re.sub(r"^X(?=\d)", "", as_label(label))).casefold()


def _corner_at(rows: Sequence[Row], top: int, is_strict: bool) -> _Corner | None:
    header = rows[top]
    if len(header.filled) < 2:
        return None
    below = [row for row in rows[top + 1 : top + 1 + _SAMPLE] if row.cells != header.cells]
    width = len(header.cells)
    # R writes no title above the labels of the rows.
    shifted = header._replace(cells=["", *header.cells])
    is_short = 2 * sum(len(row.cells) == width + 1 for row in below[:width]) > len(below[:width])
    for cells in [shifted.cells, header.cells] if is_short else [header.cells]:
        for side in dict.fromkeys([*range(min(_MOST_SIDES, len(cells))), len(cells) - 1]):
            if _may_be_corner(cells, side) and _are_labels(cells, side, below, is_strict):
                return _Corner(top, side, header._replace(cells=cells))
    return None


def _may_be_corner(top: Sequence[str], side: int) -> bool:
    """Not if the row could as well be one of entries, of which this is a blank or missing one."""
    if top[side] and is_value(top[side]):
        return False
    filled = [k for k, title in enumerate(top) if title and k != side]
    numbers = [title for title in top if is_number(title)]
    if not numbers:
        return True
    has_holes = filled[-1] - filled[0] + 1 > len(filled) + (filled[0] < side < filled[-1])
    is_inner_blank = not top[side] and filled[0] < side
    return not (has_holes or is_inner_blank or len(set(numbers)) < len(numbers))


def _are_labels(top: Sequence[str], side: int, below: Sequence[Row], is_strict: bool) -> bool:
    """Whether this column has the labels of the columns, as a list's column of ends may by chance."""
    places = {_key(title): k for k, title in enumerate(top) if title and k != side}
    matched: dict[str, Row] = {}
    unmatched = 0
    for row in below:
        is_complete = len(matched) == len(places) and (row.follows_gap or not is_strict)
        if is_complete or (row.follows_gap and strays.is_like_a_header(row)):
            break
        key = _key(row.at(side))
        if key in places and key in matched:
            # After a break it is a second table. Otherwise it is a list, where labels recur.
            if unmatched or row.follows_gap:
                break
            return False
        if key in places:
            matched[key] = row
        elif any(map(is_number, row.cells)) and not (
            _is_margin(row.filled[0]) or headers.is_note(row)
        ):
            unmatched += 1
    most_unmatched = 0 if is_strict else len(matched) - 1
    if len(matched) < 2 or unmatched > most_unmatched or (top[side] and _key(top[side]) in places):
        return False
    cells = [row.at(places[key]) for row in matched.values() for key in matched]
    is_exact = len(matched) == len(places) == len(below)
    # Numbers match by chance, as the first link of a list does with those below it.
    if all(is_number(row.cells[side]) for row in matched.values()):
        numbers = [key for key in places if is_number(key)]
        is_whole = len(matched) >= min(len(numbers), _SAMPLE - 4)
        is_numeric = 2 * sum(map(is_value, cells)) > len(cells)
        is_small = len(numbers) <= 2 and bool(top[side])
        return is_exact or (is_whole and is_numeric and not unmatched and not is_small)
    # The cells of a matrix are not labels, unless it is in symbols and the corner is blank.
    symbols = {cell for cell in cells if not is_value(cell)}
    return top[side] not in symbols if is_exact else not symbols & set(top)


def _is_margin(label: str) -> bool:
    return phrases.is_summary(label) or phrases.is_statistic(label)


def _read(table: Table, corner: _Corner) -> Listing:
    header, side = corner.header, corner.side
    body = table.rows[corner.top + 1 :]
    headers.start_at(table, corner.top)
    columns = _columns_by_label(table, header, side, body)
    rows, corner_words = _rows_by_column(table, header, side, body, columns)

    # Totals at the right and at the foot have a label in common too.
    for column in sorted(rows, reverse=True):
        label = header.cells[column]
        is_total = phrases.is_summary(label) or label.lower() == "all"
        if not is_total or len(rows) < 3:
            break
        table.leave_out(strays.TOTALS, [rows.pop(column)])
    own = sorted(rows)
    _require_a_row_for_each(table, header, side, own, list(rows.values()))
    table.leave_out_columns(header.cells, [side, *own])

    labels = [_spelling(header.cells[k], rows[k].cells[side]) for k in own]
    square = [rows[k]._replace(cells=[rows[k].at(j) for j in own]) for k in own]
    _require_whole_rows(table, header, [rows[k] for k in own], own)
    is_turned = column_is_source(table, header.cells[side], corner_words)
    return read_matrix(table, square, labels, is_turned)


def _columns_by_label(table: Table, header: Row, side: int, body: Sequence[Row]) -> dict[str, int]:
    """The column for each label at the side. It is spelt the same if there is such a one."""
    exact: dict[str, int] = {}
    loose: dict[str, int] = {}
    for k, title in enumerate(header.cells):
        if title and k != side:
            if exact.setdefault(as_label(title), k) != k:
                cause = f"two columns have the label '{shortened(title)}'"
                raise table.error(cause, "Give each a name of its own.", header.line)
            loose.setdefault(_key(title), k)
    found = {}
    for label in {row.at(side) for row in body} - {""}:
        column = exact.get(as_label(label), loose.get(_key(label)))
        if column is not None:
            found[label] = column
    return found


def _rows_by_column(
    table: Table, header: Row, side: int, body: Sequence[Row], columns: dict[str, int]
) -> tuple[dict[int, Row], list[str]]:
    """The row of the matrix for each column that has one, and the words that stand above their labels."""
    rows: dict[int, Row] = {}
    above = []
    others: dict[str, list[Row]] = {strays.UNITS: [], strays.TOTALS: [], strays.NOTES: []}
    second = None
    wanted = set(columns.values())
    for row in strays.without_repeated_headers(table, header, body):
        label = row.at(side)
        has_numbers = any(is_number(row.at(k)) for k in wanted)
        is_complete = len(rows) == len(wanted)
        if label in columns and columns[label] not in rows:
            rows[columns[label]] = row
        elif label in columns and (others[strays.NOTES] or row.follows_gap) and is_complete:
            second = row
        elif label in columns:
            cause = f"two rows have the label '{shortened(label)}'"
            raise table.error(cause, "Give each a name of its own, or keep one table.", row)
        elif _is_margin(row.filled[0]) or (is_complete and not label and has_numbers):
            others[strays.TOTALS].append(row)
        elif is_complete and (row.follows_gap or not has_numbers) and len(row.filled) > 1:
            second = row if row is not body[-1] else None
            others[strays.NOTES] += [] if second else [row]
        elif not has_numbers or headers.is_note(row) or titles.is_known_title(label):
            others[strays.NOTES if rows else strays.UNITS].append(row)
            above += [] if rows else [label]
        else:
            cause = f"the row '{shortened(label)}' has no column"
            raise table.error(cause, "Give rows and columns the same labels.", row.line)
        if second is not None:
            break
    for kind, left in others.items():
        table.leave_out(kind, left)
    if second is not None:
        strays.leave_out_second_table(table, second)
    # A word that spans the rows stands in a column of its own, to the left of their labels.
    above += [row.cells[k] for row in list(rows.values())[:1] for k in range(side)]
    return rows, above


def _require_a_row_for_each(
    table: Table, header: Row, side: int, own: Sequence[int], rows: Sequence[Row]
) -> None:
    """A further column may be an area or a total. But it may also be a patch whose row is lost."""
    forms = {form_of(header.cells[k]) for k in own}
    for k, title in enumerate(header.cells):
        if k == side or k in own or not title or _is_margin(title):
            continue
        is_like_a_patch = form_of(title) in forms and not titles.has_known_word(title)
        is_position = title.lower() in ("x", "y", "lat", "lon", "latitude", "longitude")
        if not is_like_a_patch or is_position or not headers.holds_numbers(rows, k):
            continue
        if form_of(title) != "name" or own[0] < k < own[-1]:
            cause = f"the column '{shortened(title)}' has no row"
            remedy = "Give it a row, of zeros if nothing leaves it; or remove the column."
            raise table.error(cause, remedy, header.line)
        table.losses.append(f"the column '{shortened(title)}', which has no row")


def _require_whole_rows(table: Table, header: Row, rows: Sequence[Row], own: Sequence[int]) -> None:
    """A row with a cell too few or too many has shifted its others. A lower triangle may be ragged."""
    is_triangle = all(len(row.cells) in (k, k + 1) for row, k in zip(rows, own, strict=True))
    for row in rows:
        is_short = len(row.cells) <= own[-1] and not is_triangle
        if is_short or is_number(row.at(len(header.cells))):
            cause = f"this row has {len(row.cells)} cells, and the header {len(header.cells)}"
            raise table.error(cause, "Give it one for each column, with 0 for no link.", row)


def _spelling(title: str, label: str) -> str:
    """That of the column, unless R has changed it."""
    return as_label(title if title.casefold() == label.casefold() else label)
