"""Patches by their coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sympatry.files.tables import headers, phrases, titles
from sympatry.files.tables.cells import as_label, is_number, shortened, words
from sympatry.files.tables.listing import doubt_near_twins
from sympatry.files.tables.site_rows import angle, is_placed, site_rows
from sympatry.files.tables.table import Row, Table
from sympatry.files.tables.titles import Axes
from sympatry.numeric.functions import Array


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
    usable = [axes for axes in sets if any(is_placed(row, axes) for row in body)]
    if not usable and not sets[0].on_globe and not wants_distances:
        return None  # x and y head the names of two ends
    axes = (usable or sets)[0]
    _require_whole_degrees(table, top, axes)

    body = site_rows(table, header, body, axes)
    if not body:
        remedy = f"Give numbers under '{top[axes.east]}' and '{top[axes.north]}'."
        raise table.error("no row has both its coordinates", remedy, header.line)
    points = np.column_stack([_coordinates(table, body, k, axes) for k in axes[:2]])
    if axes.on_globe:
        for k in np.flatnonzero((np.abs(points) > (360, 90)).any(axis=1)):
            remedy = "Give degrees, or head the columns x and y."
            raise table.error("this is no latitude and longitude", remedy, body[k])

    _require_one_zone(table, top, body, axes)
    _require_one_unit(table, top, axes)
    _require_signed_degrees(table, body, points, axes)
    _doubt_positions(table, body, points, axes)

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


def _require_one_zone(table: Table, top: Sequence[str], body: Sequence[Row], axes: Axes) -> None:
    """Each zone of UTM has an origin of its own."""
    if axes.on_globe or not any("utm" in words(title) for title in top):
        return
    for k in (k for k, title in enumerate(top) if "zone" in words(title)):
        first = re.match(r"\d*", body[0].at(k))
        for row in body:
            if first and (zone := re.match(r"\d+", row.at(k))) and first[0] not in ("", zone[0]):
                cause = f"this site is in UTM zone {zone[0]}, and the first in zone {first[0]}"
                raise table.error(cause, "Give latitudes and longitudes, or one zone for all.", row)


def _require_one_unit(table: Table, top: Sequence[str], axes: Axes) -> None:
    east, north = (words(top[k]) & {"mm", "cm", "m", "km", "ft"} for k in axes[:2])
    if east and north and east != north and not axes.on_globe:
        cause = f"'{top[axes.east]}' and '{top[axes.north]}' have different units"
        raise table.error(cause, "Give both in one unit.", table.rows[0].line)


def _require_signed_degrees(table: Table, body: Sequence[Row], points: Array, axes: Axes) -> None:
    """As a GPS receiver does, a table may give the hemisphere in the column after the degrees."""
    if not axes.on_globe:
        return
    for degrees, column, letters in zip(points.T, axes[:2], ("EW", "NS"), strict=True):
        beside = [row.at(column + 1).upper() for row in body]
        if set(beside) == set(letters) and (degrees >= 0).all():
            cause = "the hemisphere seems to be in a column of its own"
            remedy = "Write south and west as negative degrees, and remove that column."
            raise table.error(cause, remedy, body[beside.index(letters[1])])


def _doubt_positions(table: Table, body: Sequence[Row], points: Array, axes: Axes) -> None:
    """A total under a label that is not known shows itself by its numbers, though a site could have them."""
    others, last = points[:-1], points[-1]
    follows_gap = body[-1].follows_gap and not body[-2 % len(body)].follows_gap
    if len(others) > 2 and np.abs(points).max() < 1e150 and np.ptp(others, axis=0).all():
        # Small whole numbers add up by chance, unless there are many.
        is_unlikely = follows_gap or len(others) > 9 or (last != last.round()).any()
        rounding = np.ptp(others, axis=0) * 2e-3
        for name, summary in (("sum", others.sum(axis=0)), ("mean", others.mean(axis=0))):
            if is_unlikely and (np.abs(last - summary) < rounding).all():
                line = table.lines([body[-1].line])
                table.doubts.append(
                    f"{line} has the {name} of the others; remove it if it is no site"
                )
                break
    is_origin = ~points.any(axis=1)
    if axes.on_globe and is_origin.any() and (np.abs(points[~is_origin]).max(axis=1) > 5).all():
        lines = table.lines([body[k].line for k in np.flatnonzero(is_origin).tolist()])
        if not is_origin.all() and len(points) > 2:
            table.doubts.append(
                f"0, 0 on {lines} is in the Atlantic; write NA if it is a missing position"
            )


def _coordinates(table: Table, body: Sequence[Row], column: int, axes: Axes) -> Array:
    cells = [row.cells[column] for row in body]
    if axes.on_globe:
        # Three decimals of a degree are no thousands.
        cells = [cell.replace(",", ".") if is_number(cell) else repr(angle(cell)) for cell in cells]
        cells = [cell + "0" if re.fullmatch(r"-?\d+\.\d{3}", cell) else cell for cell in cells]
    return table.numbers(cells, [row.line for row in body], "a coordinate", "Give a number.")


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
