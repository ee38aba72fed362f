"""Patches by their coordinates."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sympatry.files.tables import headers, phrases, strays, titles
from sympatry.files.tables.cells import as_label, is_missing, is_number, is_value, shortened, words
from sympatry.files.tables.listing import doubt_near_twins
from sympatry.files.tables.table import Row, Table, counted, listed
from sympatry.files.tables.titles import Axes
from sympatry.numeric.functions import Array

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


@dataclass(frozen=True)
class Sites:
    """`points` has x and y, or longitude and latitude in degrees."""

    labels: list[str] | None
    points: Array
    on_globe: bool


def sites_in(table: Table, wants_distances: bool) -> Sites | None:
    """None unless the first row is a header that names coordinates, and no list of links."""
    header = headers.aligned(table.rows[0], table.rows[1:])
    top, body = header.cells, table.rows[1:]
    sets = titles.coordinate_columns(top)
    if not body or not sets or _is_list(top, sets, wants_distances):
        return None
    usable = [axes for axes in sets if any(_is_placed(row, axes) for row in body)]
    if not usable and not sets[0].on_globe and not wants_distances:
        return None  # x and y head the names of two ends
    axes = (usable or sets)[0]
    _require_whole_degrees(table, top, axes)

    body = _records(table, header, body, axes)
    if not body:
        remedy = f"Give numbers under '{top[axes.east]}' and '{top[axes.north]}'."
        raise table.error("no row has both its coordinates", remedy, header.line)
    points = np.column_stack([_coordinates(table, body, k, axes) for k in axes[:2]])
    if axes.on_globe:
        for k in np.flatnonzero((np.abs(points) > (360, 90)).any(axis=1)):
            remedy = "Give degrees, or head the columns x and y."
            raise table.error("this is no latitude and longitude", remedy, body[k])

    coordinates = [k for one in sets for k in one[:2]]
    column = _label_column(top, body, coordinates)
    labels = None if column is None else _labels(table, body, column)
    table.leave_out_columns(top, [*axes[:2], column])
    if len(sets) > 1:
        taken, *others = (
            f"'{top[one.east]}' and '{top[one.north]}'"
            for one in sorted(sets, key=lambda one: one != axes)
        )
        table.remarks.append(f"took {taken} for the coordinates, not {' or '.join(others)}")
    return Sites(labels, points, axes.on_globe)


def _is_list(top: Sequence[str], sets: Sequence[Axes], wants_distances: bool) -> bool:
    """A list of links may give the coordinates of their ends too."""
    coordinates = [k for axes in sets for k in axes[:2]]
    others = ["" if k in coordinates else title for k, title in enumerate(top)]
    ends = titles.end_columns(others)
    if ends is None:
        # A join in pandas or R heads the two ends site_x and site_y.
        stem = words(top[sets[0].east]) - {"x"}
        return not wants_distances and bool(stem) and stem <= titles.PATCHES
    has_distances = any(words(title) & titles.DISTANCES for title in others)
    are_times = "start" in words(top[ends[0]]) and len(sets) == 1
    return not are_times and (has_distances or len(sets) > 1 or not wants_distances)


def _require_whole_degrees(table: Table, top: Sequence[str], axes: Axes) -> None:
    if not axes.on_globe or not words(top[axes.north]) & {"deg", "degrees"}:
        return
    for title in top:
        if words(title) & {"lat", "latitude"} and words(title) & {"minutes", "min", "mins"}:
            cause = f"the minutes are in a column of their own, '{shortened(title)}'"
            remedy = "Give decimal degrees, in one column for each coordinate."
            raise table.error(cause, remedy, table.rows[0].line)


def _angle(cell: str) -> float | None:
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
    return is_number(cell) or (axes.on_globe and _angle(cell) is not None)


def _is_placed(row: Row, axes: Axes) -> bool:
    return _is_coordinate(row.at(axes.east), axes) and _is_coordinate(row.at(axes.north), axes)


def _coordinates(table: Table, body: Sequence[Row], column: int, axes: Axes) -> Array:
    cells = [row.cells[column] for row in body]
    if axes.on_globe:
        # Three decimals of a degree are no thousands.
        cells = [
            cell.replace(",", ".") if is_number(cell) else repr(_angle(cell)) for cell in cells
        ]
        cells = [cell + "0" if re.fullmatch(r"-?\d+\.\d{3}", cell) else cell for cell in cells]
    return table.numbers(cells, [row.line for row in body], "a coordinate", "Give a number.")


def _records(table: Table, header: Row, body: Sequence[Row], axes: Axes) -> list[Row]:
    """The rows that are sites with both coordinates."""
    body = strays.without_repeated_headers(table, header, body)
    top = header.cells
    naming = [
        k for k, title in enumerate(top) if k == 0 or not title or words(title) & titles.PATCHES
    ]
    naming = [k for k in (*naming, len(top)) if k not in axes[:2]]
    no_data = _no_data_marks(body, axes)
    last_site = _last_site(body, naming, axes)

    kept: list[Row] = []
    others: dict[str, list[Row]] = defaultdict(list)
    second = None
    for k, row in enumerate(body):
        cells = [row.at(column) for column in axes[:2]]
        if any(phrases.is_summary(row.at(column)) for column in naming) or (
            k > last_site and any(phrases.is_statistic(row.at(column)) for column in naming)
        ):
            kind = strays.TOTALS
        elif _is_placed(row, axes) and not no_data.intersection(cells):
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


def _last_site(body: Sequence[Row], naming: Sequence[int], axes: Axes) -> int:
    """The position of the last row above a foot of statistics.

    SD or Max may name a site, so alone it begins no such foot, unless it is set off by a blank row.
    N, SE and SD are names where the other sites are points of the compass, or states.
    """
    foot = []
    for row in reversed(body):
        names = [row.at(k) for k in naming]
        name = next((x for x in names if phrases.is_summary(x) or phrases.is_statistic(x)), None)
        if name is None and _is_placed(row, axes):
            break
        foot.append((row, name))
    last = len(body) - len(foot) - 1
    names = [name for _, name in foot if name]
    is_set_off = bool(foot) and foot[-1][0].follows_gap and not body[last].follows_gap
    has_words = sum(len(name) > 2 for name in names) > 1 or any(map(phrases.is_summary, names))
    if not (has_words or is_set_off):
        return len(body)
    # Codes above the first word are still sites.
    while not is_set_off and len(foot[-1][1] or "...") <= 2 and len(body[last].at(naming[0])) <= 2:
        if body[last].at(naming[0]).isdecimal():
            break
        foot.pop()
        last += 1
    return last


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


def _label_column(top: Sequence[str], body: Sequence[Row], coordinates: list[int]) -> int | None:
    """One that is headed as names and has no label twice, or else the first."""
    others = [k for k in range(len(top)) if k not in coordinates]
    for k in others:
        labels = {row.at(k) for row in body} - {""}
        if words(top[k]) & titles.PATCHES and len(labels) == len(body):
            return k
    if 0 in others:
        is_naming = not top[0] or words(top[0]) & titles.PATCHES
        if is_naming or not is_number(body[0].cells[0]):
            return 0
    return None


def _labels(table: Table, body: Sequence[Row], column: int) -> list[str]:
    lines: dict[str, int] = {}
    for row in body:
        label = as_label(row.at(column))
        if not label:
            remedy = "Give it one, or remove the row if it is no site."
            raise table.error("this row has no name", remedy, row)
        if label in lines:
            cause = f"the label '{shortened(label)}' is on {table.lines([lines[label]])} too"
            raise table.error(cause, "Give each patch one row, and a name of its own.", row)
        lines[label] = row.line
    if phrases.is_statistic(label) and len(label) > 1:
        table.remarks.append(f"took '{label}' for a site, not a summary")
    doubt_near_twins(table, list(lines))
    return list(lines)
