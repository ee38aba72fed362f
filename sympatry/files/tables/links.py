"""A table as a list of links, unless it is a matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sympatry.files.tables import headers, matrices, squares, strays, titles, unnamed
from sympatry.files.tables.cells import as_label, is_fraction, is_missing, is_number, words
from sympatry.files.tables.listing import Listing, doubt_near_twins, labels_in_order
from sympatry.files.tables.table import Row, Table, counted

# These are missing values in a column of numbers, but may be names among other names.
_POSSIBLE_NAMES = ("NA", "Na", "na", "Nan", "None", "none", "Unknown", "unknown", "Missing")
_EITHER_FORM = "Give a matrix, or a list of links."


class Wanted(NamedTuple):
    """What the reader of the links can use."""

    distances: bool = False
    formulas: bool = False


class _Columns(NamedTuple):
    ends: list[int]
    weight: int | None
    layer: int | None


def find_start(table: Table, may_have_sites: bool) -> Listing | None:
    """Leave out all above the header, or above the data. If that is a matrix, it is read."""
    named = headers.named_header(table)
    if (matrix := matrices.labelled_matrix(table, named)) is not None:
        return matrix
    has_ends = named is not None and titles.end_columns(table.rows[named].cells)
    is_headed = has_ends or (named is not None and may_have_sites)
    if not is_headed and (matrix := squares.square_matrix(table)) is not None:
        return matrix
    if named is None:
        start = unnamed.start_of_list(table.rows)
        _require_no_link_above(table, start)
        headers.start_at(table, start)
    else:
        headers.start_at(table, named)
        headers.drop_tables_beside(table)
    return None


def _require_no_link_above(table: Table, start: int) -> None:
    """A first row that is longer than the others is no title if it begins with two of their patches."""
    ends = {cell for row in table.rows[start:] for cell in row.cells[:2] if not is_number(cell)}
    for row in table.rows[:start]:
        if len(row.filled) > 1 and set(row.filled[:2]) <= ends:
            cause = "this row names patches, but is unlike the rows below it"
            remedy = "Give one link in each row. Remove the row if it is a title."
            raise table.error(cause, remedy, row)


def link_list(table: Table, wanted: Wanted) -> Listing:
    """From a table whose first row is its header, or its first link."""
    header, body = _header_and_body(table)
    width = max(row.width for row in headers.first_block(body)) if body else 0
    top = [""] * width if header is None else header.cells
    columns = _columns(table, top, body, wanted)
    numeric = [k for k in [columns.weight] if k is not None and headers.holds_numbers(body, k)]
    body = strays.paired_records(table, header, body, columns.ends, numeric)
    if not body:
        raise table.error("it has a header, and no links", _EITHER_FORM)
    if header is None:
        top = top[: max(row.width for row in body)]
    _require_whole_rows(table, top, body, columns)

    found = Listing(table, is_matrix=False)
    found.sources, found.targets = ends_of(table, body, columns.ends)
    found.labels = labels_in_order(found.sources, found.targets)
    found.lines = [row.line for row in body]
    found.cells = ["1" if columns.weight is None else row.at(columns.weight) for row in body]
    found.has_weights = columns.weight is not None
    if columns.weight is not None:
        found.has_distances = _are_distances(table, top[columns.weight])
    if columns.layer is not None:
        found.layers = [row.cells[columns.layer] for row in body]
    for k, title in enumerate(top):
        if title.lower() == "type":  # Gephi's column
            found.is_directed = all(row.at(k) == "Directed" for row in body)
    if not titles.end_columns(top):
        _require_no_coordinates(found, wanted)
    _remark_on_columns(table, top, body, columns)
    doubt_near_twins(table, found.labels)
    return found


def _are_distances(table: Table, title: str) -> bool:
    """By the title of the column or, if it has none, by what is written above the table."""
    if title:
        return bool(words(title) & titles.DISTANCES)
    said = words(" ".join(cell for row in table.heading for cell in row.filled))
    return bool(said & {"distance", "distances"}) and not said & (titles.WEIGHTS | {"inverse"})


def _header_and_body(table: Table) -> tuple[Row | None, list[Row]]:
    first, *rest = table.rows
    if headers.named_header(table) != 0 and not unnamed.has_header(table.rows):
        if not rest and len(first.cells) > 3 and not any(map(is_number, first.filled[2:])):
            raise table.error("it has a header, and no links", _EITHER_FORM)
        return None, table.rows
    header = headers.aligned(first, rest)
    if not header.cells[0] and not titles.end_columns(header.cells):
        _require_no_oblong_matrix(table, header, rest)
    # An untitled column at the right is no part of the table.
    return header._replace(cells=header.cells[: header.width]), rest


def _require_no_oblong_matrix(table: Table, header: Row, body: Sequence[Row]) -> None:
    """R and pandas number the rows of a list. Names there, beside nothing but numbers, are those of a matrix."""
    block = headers.first_block(body)
    has_names = not any(is_number(row.cells[0]) for row in block)
    if has_names and all(headers.holds_numbers(body, k) for k in range(1, header.width)):
        raise table.error(
            f"this matrix has {len(body)} rows and {header.width - 1} columns",
            "Give each patch a row and a column. For a list of links, head two columns from and to.",
        )


def _columns(table: Table, top: list[str], body: Sequence[Row], wanted: Wanted) -> _Columns:
    named = list(map(words, top))
    has_titles = any(top)
    # Under a header, a column without a title holds the numbers of the rows, or remarks.
    usable = [k for k, title in enumerate(top) if title or not has_titles]
    layer = next((k for k in usable if "layer" in named[k]), None)
    ends = titles.end_columns(top) or _guessed_ends(top, [k for k in usable if k != layer])
    if len(ends) < 2 or (not has_titles and len(top) > 4):
        shape = f"{counted(len(body), 'row')} and {counted(len(top), 'column')}"
        raise table.error(
            f"this is a table of {shape}, which is no square and no list of links",
            "Give a square matrix, or head two columns from and to.",
            table.rows[0].line,
        )

    others = [k for k in usable if k not in (*ends, layer)]
    numeric = [k for k in others if headers.holds_numbers(body, k)]
    if layer is None:
        layers = [k for k in others if named[k] & titles.LAYERS and len(named[k] - {"id"}) < 3]
        if not has_titles and numeric:
            layers = [k for k in others if k not in numeric]
        layer = layers[0] if layers else None
    others = [k for k in others if k != layer]

    weights = [k for k in others if named[k] & titles.WEIGHTS]
    distances = [k for k in others if named[k] & titles.DISTANCES]
    found = (distances or weights) if wanted.distances else (weights or distances)
    if len(found) > 1:
        # Beside "weight", a column such as "weight unit" or "rate source" is text.
        found = [k for k in found if k in numeric] or found
    if not found:
        positions = [k for axes in titles.coordinate_columns(top) for k in axes[:2]]
        possible = [k for k in others if titles.may_weigh(top[k]) and k not in positions]
        found = [k for k in possible if k in numeric]
        if not found and len(possible) == 1:
            has_a_number = any(is_number(row.at(possible[0])) for row in headers.first_block(body))
            found = possible if wanted.formulas or has_a_number else []
    if len(found) > 1:
        choices = " or ".join(f"'{top[k]}'" if top[k] else f"column {k + 1}" for k in found[:4])
        raise table.error(
            f"it is not clear which column has the weights: {choices}",
            "Head that one weight, and no other. A column of layers is headed layer.",
            table.rows[0].line,
        )
    return _Columns(ends, found[0] if found else None, layer)


def _guessed_ends(top: Sequence[str], usable: list[int]) -> list[int]:
    """Two that are headed alike, or else the first two."""
    plain = [k for k in usable if not words(top[k]) & titles.WEIGHTS]
    for pair in titles.twin_columns(top):
        records = [k for k in plain if k < pair[0]]
        if set(pair) <= set(plain) and all(titles.is_known_title(top[k]) for k in records):
            return pair
    return plain[:2]


def _require_whole_rows(
    table: Table, top: Sequence[str], body: Sequence[Row], columns: _Columns
) -> None:
    """A cell too few or too many may have shifted the others."""
    used = [k for k in (*columns.ends, columns.weight, columns.layer) if k is not None]
    width, least = len(top), max(used) + 1
    odd = [row for row in body if not least <= len(row.cells) <= width]
    # Text at the right is a remark if the row's labels, which it might be part of, occur elsewhere.
    whole = (row for row in body if not row.at(width)) if odd else ()
    labels = {row.at(k) for row in whole for k in columns.ends}
    remarked = []
    for row in odd:
        surplus = row.at(width)
        are_known = all(row.at(k) in labels for k in columns.ends)
        is_remark = not surplus or (are_known and surplus not in labels and not is_number(surplus))
        if len(row.cells) < least or not is_remark:
            raise table.error(
                f"this row has {len(row.filled)} cells, in a table of {len(body)} rows and {width} columns",
                "Give a square matrix, or columns from and to, and perhaps weight and layer. "
                "Quote a name that holds the separator.",
                row,
            )
        if row.width > width:
            remarked.append(row)
    table.leave_out("the remarks in the margin", remarked)
    if columns.layer is not None:
        _require_filled(table, [row for row in body if not row.cells[columns.layer]], "its layer")


def _require_filled(table: Table, lacking: Sequence[Row], what: str, alternative: str = "") -> None:
    if not lacking:
        return
    cause = f"this row lacks {what}"
    if len(lacking) > 1:
        cause += f"; it is missing on {table.lines([row.line for row in lacking[1:]])} too"
    removal = "drop the row, as frame.dropna() does" if table.is_frame else "remove the row"
    raise table.error(cause, f"Fill it in, or {removal}. {alternative}".strip(), lacking[0])


def ends_of(table: Table, body: Sequence[Row], ends: Sequence[int]) -> tuple[list[str], list[str]]:
    """The labels in these two columns, none of which may be missing."""
    sources, targets = ([as_label(row.at(k)) for row in body] for k in ends)
    labels = {*sources, *targets}
    missing = set(filter(is_missing, labels))
    if not all(map(is_number, labels - missing)):
        for name in sorted(missing.intersection(_POSSIBLE_NAMES)):
            table.remarks.append(f"took '{name}' for a name, not a missing value")
            missing.remove(name)
    if missing:
        rows = zip(body, sources, targets, strict=True)
        lacking = [row for row, source, target in rows if source in missing or target in missing]
        alternative = "A patch without links can be listed as a link to itself."
        _require_filled(table, lacking, "one of its two ends", alternative)
    return sources, targets


def _require_no_coordinates(found: Listing, wanted: Wanted) -> None:
    """Sites under an unknown header would pass for links, none of which meets another."""
    sources, targets = found.sources, found.targets
    is_each_once = len(set(sources)) == len(sources) > 1
    has_fractions = any(map(is_fraction, found.labels)) and not set(sources) & set(targets)
    are_positions = all(map(is_number, targets)) and not any(map(is_number, sources))
    if has_fractions or (wanted.distances and is_each_once and are_positions):
        raise found.error(
            0,
            "these rows look like coordinates or measurements, not like links",
            "Head the coordinates x and y, or latitude and longitude. For links, head the ends from and to.",
        )


def _remark_on_columns(
    table: Table, top: Sequence[str], body: Sequence[Row], columns: _Columns
) -> None:
    used = [*columns.ends, columns.weight, columns.layer]
    table.leave_out_columns(top, used)
    if not any(top):
        unused = [k for k in range(len(top)) if k not in used]
        table.left_out += [f"column {k + 1}, which is text" for k in unused]
        return
    if len(table.rows[0].filled) > 2 and not titles.end_columns(top):
        source, target = (top[k] for k in columns.ends)
        table.remarks.append(f"took '{source}' and '{target}' for the ends")
        if len(body) == len(top) and all(is_number(cell) for row in body for cell in row.cells):
            table.doubts.append(
                "this square was read as a list of links; for a matrix, label its rows too"
            )
    if columns.weight is not None:
        title = top[columns.weight]
        if not words(title) & (titles.WEIGHTS | titles.DISTANCES):
            table.remarks.append(f"took '{title}' for the weights")
