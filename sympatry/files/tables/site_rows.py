"""Tell the sites in a table of coordinates from its totals and notes, and from sites without a place."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from sympatry.files.tables import headers, phrases, strays, titles
from sympatry.files.tables.cells import form_of, is_missing, is_number, is_value, shortened, words
from sympatry.files.tables.table import Row, Table, counted, listed
from sympatry.files.tables.titles import Axes

_UNPLACED = "unplaced"
_NO_DATA = re.compile(r"-9{3,}(\.0*)?")  # as loggers and GIS programs mark a missing value
_PART = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[-NSEW])?\ ?(?P<degrees>{_PART})\ ?[°º]?
    (?: (?<=[°º\ ])\ ?(?P<minutes>{_PART})\ ?['′’]?
        (?: (?<=['′’\ ])\ ?(?P<seconds>{_PART})\ ?(?:["″”]|'')? )? )?
    \ ?(?P<after>[NSEW])?""",
    re.VERBOSE,
)


def angle(cell: str) -> float | None:
    """Degrees, from a form such as 60.2N or 10°30'15"W."""
    match = _ANGLE.fullmatch(cell)
    if match is None:
        return None
    degrees, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    if minutes >= 60 or seconds >= 60:
        return None
    is_negative = {match["before"], match["after"]} & {"-", "S", "W"}
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)


def _is_coordinate(cell: str, axes: Axes) -> bool:
    return is_number(cell) or (axes.on_globe and angle(cell) is not None)


def is_placed(row: Row, axes: Axes) -> bool:
    return _is_coordinate(row.at(axes.east), axes) and _is_coordinate(row.at(axes.north), axes)


def site_rows(table: Table, header: Row, body: Sequence[Row], axes: Axes) -> list[Row]:
    """The rows that are sites with both coordinates."""
    body = strays.without_repeated_headers(table, header, body)
    top = header.cells
    naming = [
        k for k, title in enumerate(top) if k == 0 or not title or words(title) & titles.PATCHES
    ]
    naming = [k for k in (*naming, len(top)) if k not in axes[:2]]
    no_data = _no_data_marks(body, axes)
    foot = _start_of_foot(body, naming, axes)

    kept: list[Row] = []
    others: dict[str, list[Row]] = defaultdict(list)
    second = None
    for k, row in enumerate(body):
        cells = [row.at(column) for column in axes[:2]]
        names = [name for column in naming if (name := row.at(column)) and not name.isdecimal()]
        if any(map(phrases.is_summary, names)):
            kind = strays.TOTALS
        elif k >= foot and is_placed(row, axes):
            kind = strays.TOTALS if any(map(phrases.is_statistic, names)) else strays.NOTES
        elif is_placed(row, axes) and not no_data.intersection(cells):
            _require_no_shift(table, header, row)
            kept.append(row)
            continue
        else:
            is_first = not kept and not others
            kind = _kind(table, row, axes, is_first, is_last=k == len(body) - 1)
        if kind == strays.SECOND_TABLE:
            second = row
            break
        others[kind].append(row)

    unplaced = others.pop(_UNPLACED, [])
    for kind, rows in others.items():
        table.leave_out(kind, rows)
    _leave_out_unplaced(table, unplaced, naming[0])
    if second is not None:
        strays.leave_out_second_table(table, second)
    return kept


def _no_data_marks(body: Sequence[Row], axes: Axes) -> set[str]:
    """Such as -9999, unless other coordinates are about as far below zero."""
    cells = {row.at(k) for row in body for k in axes[:2]}
    marks = set(filter(_NO_DATA.fullmatch, cells))
    has_others = any(re.match(r"-\d{3}", cell) for cell in cells - marks)
    return marks if axes.on_globe or not has_others else set()


def _start_of_foot(body: Sequence[Row], naming: Sequence[int], axes: Axes) -> int:
    """The position from which a row called SD, Max or Exported is no site."""
    names: list[str] = []  # from the last row upwards
    for row in reversed(body):
        name = next(filter(_may_be_no_site, (row.at(k) for k in naming)), "")
        if not name and is_placed(row, axes):
            break
        names.append(name)
    start = len(body) - len(names)
    if not any(names) or start == 0:
        return len(body)
    if body[start].follows_gap and not body[start - 1].follows_gap:
        return start

    # Sites may be called after people, states or points of the compass, so one such name is not enough.
    form = form_of(body[start - 1].at(naming[0]))
    long_names = [name for name in names if form_of(name) == "name"]
    is_plain = any(map(phrases.is_summary, names)) or len(long_names) > (form == "name")
    if not is_plain and form != "number":
        return len(body)
    # Below sites that have codes, N and SE are two more.
    while form == "code" and names and 0 < len(names[-1]) <= 2:
        names.pop()
    return len(body) - len(names)


def _may_be_no_site(name: str) -> bool:
    return (
        phrases.is_summary(name) or phrases.is_statistic(name) or phrases.starts_a_note(name, "a")
    )


def _kind(table: Table, row: Row, axes: Axes, is_first: bool, is_last: bool) -> str:
    """Of a row that lacks a coordinate."""
    cells = [row.at(k) for k in axes[:2]]
    first = row.filled[0]
    is_text = not any(map(is_value, row.filled))
    if is_first and is_text and any(cells) and (all(cells) or phrases.is_unit(max(cells))):
        return strays.UNITS
    is_set_off = row.follows_gap and not headers.is_note(row)
    if is_text and len(row.filled) > 1 and (is_set_off or strays.is_like_a_header(row)):
        return strays.NOTES if is_last else strays.SECOND_TABLE
    is_alone = len(row.cells) == 1 or (len(row.filled) == 1 and first.count(" ") > 1)
    if phrases.starts_a_note(first) or phrases.is_prose(first) or is_alone:
        return strays.NOTES
    # One word under both, such as "lost", marks them as missing too.
    is_mark = cells[0] == cells[1] and not re.search(r"\d", cells[0])
    for cell in cells:
        if not (is_mark or is_missing(cell) or _is_coordinate(cell, axes)):
            remedy = "Give a number, or NA to leave the site out. Remove the row if it is a note."
            raise table.error(f"a coordinate is '{shortened(cell)}'", remedy, row)
    return _UNPLACED


def _require_no_shift(table: Table, header: Row, row: Row) -> None:
    """A number beyond the last title shows that some cell was split in two."""
    if is_number(row.at(len(header.cells))):
        cause = f"this row has {row.width} cells, and the header {len(header.cells)}"
        raise table.error(cause, "Quote a name or a number that holds the separator.", row)


def _leave_out_unplaced(table: Table, rows: Sequence[Row], column: int) -> None:
    if not rows:
        return
    phrase = f"{counted(len(rows), 'site')} without coordinates"
    phrase += f" on {table.lines([row.line for row in rows])}"
    if names := [shortened(row.at(column)) for row in rows if row.at(column)]:
        phrase += f" ({listed(names)})"
    table.left_out.append(phrase)
    table.losses.append(phrase)
