"""Where the data of a table begins, below titles and notes, by a header that names its columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

from sympatry.files.tables import phrases, titles
from sympatry.files.tables.cells import (
    form_of,
    is_fraction,
    is_missing,
    is_number,
    is_value,
    is_zero,
    words,
)
from sympatry.files.tables.opening import without_margins
from sympatry.files.tables.table import Row, Table

MOST_HEADING = 100  # rows above the data
SAMPLE = 200  # rows that show what a column holds


def named_header(table: Table) -> int | None:
    """The position of the row that names the ends of links, or coordinates."""
    rows = table.rows
    candidates = [k for k in range(min(len(rows), MOST_HEADING)) if _is_named_header(rows, k)]
    # A title such as "Moves from ponds, to lakes" reads like a header, but is followed by a plainer one.
    for k, later in pairwise(candidates):
        if _is_plain(rows[k]) or _look_like_data(rows[k + 1 : later]):
            return k
    return candidates[-1] if candidates else None


def _is_plain(header: Row) -> bool:
    ends = titles.end_columns(header.cells) or []
    return all(titles.is_known_title(header.cells[k]) for k in ends)


def _is_plainest(cells: Sequence[str]) -> bool:
    return any(words(cell) & {"to", "target"} for cell in cells)


def _is_named_header(rows: Sequence[Row], k: int) -> bool:
    """Source and Sink may be patches too, which then recur, or stand above the fractions of a matrix."""
    cells = rows[k].cells
    if not titles.names_its_columns(cells):
        return False
    below = [row for row in rows[k + 1 : k + SAMPLE] if not is_repeat(row, rows[k])]
    if not below:
        return k == 0 or len(cells) > 2 or _is_plainest(cells)
    ends = titles.end_columns(cells)
    is_square = len(below) == len(cells) and all(map(is_value, below[0].cells))
    if is_square and _labels_a_matrix(cells, below):
        return False
    for axes in titles.coordinate_columns(cells):
        if any(re.search(r"\d", row.at(axes.east)) for row in below):
            return True
    if ends is None:
        return k == 0 and not recurs(cells, below)
    if all(row.cells[0] and row.cells[0] in cells for row in below):
        return False
    if is_square and any(is_fraction(row.at(end)) for row in below for end in ends):
        return False
    # Nor must a link between two such patches pass for the header.
    others = [*rows[:k], *below]
    shared = {cells[end] for end in ends} & {row.at(end) for row in others for end in ends}
    if not _is_plain(rows[k]) or (k > 0 and not _is_plainest(cells)):
        return not shared
    is_among_links = k > 0 and _share_labels(rows[:k], others)
    return len(shared) < 2 and not (shared and is_among_links)


def _labels_a_matrix(cells: Sequence[str], square: Sequence[Row]) -> bool:
    """Its patches may be called North and East, or Source and Sink."""
    if len(cells) < 3 or any(words(cell) & titles.WEIGHTS for cell in cells):
        return False
    diagonal = [row.at(k) for k, row in enumerate(square)]
    if all(is_zero(cell) or is_missing(cell) for cell in diagonal):
        return True
    return len(cells) > 3 and not titles.coordinate_columns(cells) and not _is_plainest(cells)


def possible_ends(row: Row) -> set[str]:
    """The cells that may be the ends of a link. In "Ponds, 4" the number is only a count."""
    first = row.filled[:2]
    is_count = len(row.filled) == 2 and form_of(first[0]) == "name" and is_number(first[1])
    return set(first[:1] if is_count else first)


def _share_labels(some: Sequence[Row], all_rows: Sequence[Row]) -> bool:
    """Whether each of some rows has a label that another row has too."""
    uses = Counter(cell for row in all_rows for cell in possible_ends(row))
    return all(any(uses[cell] > 1 for cell in possible_ends(row)) for row in some)


def is_repeat(row: Row, header: Row) -> bool:
    """Whatever its case, and with or without the blank title that R leaves out."""
    first, second = ("\t".join(one.cells).strip("\t").lower() for one in (row, header))
    return first == second


def _look_like_data(rows: Sequence[Row]) -> bool:
    """Whether they are a table of their own: they share labels, or have a column of numbers."""
    rows = [row for row in rows if len(row.filled) > 1 and not is_note(row)]
    uses = Counter(cell for row in rows for cell in possible_ends(row))
    if any(count > 1 for count in uses.values()):
        return True
    return sum(len(row.filled) > 2 and is_number(row.filled[-1]) for row in rows) > 2


def is_note(row: Row) -> bool:
    first, *others = row.filled
    if not others and not is_value(first):
        return True
    return phrases.starts_a_note(first, *others[:1])


def start_at(table: Table, start: int) -> None:
    """Leave out the rows above this one, unless they are data."""
    heading = table.rows[:start]
    if _look_like_data(heading):
        cause = "a table begins here, below rows that look like data too"
        remedy = "Keep one table in the file, with its header above its rows."
        raise table.error(cause, remedy, table.rows[start])
    if heading:
        table.leave_out("the heading", heading)
        table.heading += heading
        table.rows = without_margins(table.rows[start:])


def drop_tables_beside(table: Table) -> None:
    """Leave out what an empty column divides from the table whose named header is the first row."""
    rows = table.rows
    header = rows[0]
    width = max(len(row.cells) for row in rows)
    in_use = [bool(header.at(k)) or any(row.at(k) for row in rows) for k in range(width)]
    blocks = [list(run) for is_used, run in groupby(range(width), in_use.__getitem__) if is_used]
    named = [run for run in blocks if titles.names_its_columns([header.at(k) for k in run])]
    if len(blocks) == 1 or not named:
        return

    def lines_of(block: list[int]) -> list[int]:
        return [row.line for row in rows if any(row.at(k) for k in block)]

    kept = []
    for block in blocks:
        first = header.at(block[0])
        # A weight may be set off by an empty column, but another table starts with its own labels.
        has_labels = len(block) > 1 and not words(first) & (titles.WEIGHTS | titles.DISTANCES)
        is_apart = has_labels or not first or lines_of(block) != lines_of(named[0])
        is_measure = len(block) == 1 and titles.has_known_word(first)
        if block is named[0] or is_measure or not is_apart:
            kept += block
        else:
            top = next(row for row in rows if any(row.at(k) for k in block))
            table.leave_out(
                "what stands beside the table",
                [top._replace(cells=top.cells[block[0] : block[-1] + 1])],
            )
    narrowed = (row._replace(cells=[row.at(k) for k in kept]) for row in rows)
    table.rows = [row for row in narrowed if any(row.cells)]


def recurs(top: Sequence[str], body: Sequence[Row]) -> bool:
    return any(cell in top[:2] for row in body for cell in row.cells)


def aligned(header: Row, body: Sequence[Row]) -> Row:
    """With a blank title first, where R has written none above the names of the rows."""
    sample = body[:SAMPLE]
    wider = sum(row.width == len(header.cells) + 1 for row in sample)
    names = {row.cells[0] for row in sample}
    if 2 * wider > len(sample) and 2 * len(names) > len(sample):
        return header._replace(cells=["", *header.cells])
    return header


def holds_numbers(body: Sequence[Row], column: int) -> bool:
    """Whether most of what the column's first rows hold is numbers, truth values or missing."""
    cells = [row.at(column) for row in first_block(body) if row.at(column)]
    return 2 * sum(map(is_value, cells)) > len(cells)


def first_block(body: Sequence[Row]) -> Sequence[Row]:
    """The first rows, up to a blank one, below which there may be another table."""
    sample = body[:SAMPLE]
    end = next((k for k, row in enumerate(sample) if k > 2 and row.follows_gap), len(sample))
    return sample[:end]
