"""Where the data of a table begins, below titles and notes, and whether it has a header."""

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
_SAMPLE = 200  # rows that show what a column holds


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
    below = [row for row in rows[k + 1 : k + _SAMPLE] if not is_repeat(row, rows[k])]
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
        return k == 0 and not _recurs(cells, below)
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


def _labels(row: Row) -> set[str]:
    """The cells that may be the ends of a link. In "Ponds, 4" the number is only a count."""
    first = row.filled[:2]
    is_count = len(row.filled) == 2 and form_of(first[0]) == "name" and is_number(first[1])
    return set(first[:1] if is_count else first)


def _share_labels(some: Sequence[Row], all_rows: Sequence[Row]) -> bool:
    """Whether each of some rows has a label that another row has too."""
    uses = Counter(cell for row in all_rows for cell in _labels(row))
    return all(any(uses[cell] > 1 for cell in _labels(row)) for row in some)


def is_repeat(row: Row, header: Row) -> bool:
    """Whatever its case, and with or without the blank title that R leaves out."""
    first, second = ("\t".join(one.cells).strip("\t").lower() for one in (row, header))
    return first == second


def _look_like_data(rows: Sequence[Row]) -> bool:
    """Whether they are a table of their own: they share labels, or have a column of numbers."""
    rows = [row for row in rows if len(row.filled) > 1 and not is_note(row)]
    uses = Counter(cell for row in rows for cell in _labels(row))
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


def count_titles(rows: Sequence[Row]) -> int:
    """How many rows at the top are words that do not fit the table below."""
    usual = _usual_width(rows)
    for k, row in enumerate(rows[: min(len(rows) - 1, MOST_HEADING)]):
        filled = row.filled
        is_dated = len(filled) == 2 and form_of(filled[0]) == "name"  # as in "Newts, 2019"
        is_mostly_text = is_dated or 2 * sum(map(is_value, filled)) < len(filled)
        is_odd = len(row.cells) not in (usual - 1, usual) and len(filled) != usual
        is_short_note = is_note(row) and len(filled) < min(usual, 3) and len(rows) > 2
        if not (is_odd and is_mostly_text) and not is_short_note:
            return k
    return min(len(rows) - 1, MOST_HEADING)


def unnamed_start(rows: Sequence[Row]) -> int:
    """Where a list begins whose header, if it has one, has no known words."""
    usual = _usual_width(rows)
    distinct = {tuple(row.filled): row for row in rows[: MOST_HEADING + _SAMPLE]}
    uses = Counter(cell for row in distinct.values() for cell in _labels(row))

    def is_data(row: Row) -> bool:
        if all(map(is_number, row.filled)):
            return True
        is_connected = any(uses[cell] > 1 for cell in _labels(row))
        return is_connected and len(row.cells) >= usual and not is_note(row)

    last = min(len(rows) - 1, MOST_HEADING)
    first_data = next((k for k in range(last) if is_data(rows[k])), last)
    candidates = []
    for k, row in enumerate(rows[: max(first_data, 1)]):
        is_units = k > 0 and all(map(phrases.is_unit, row.filled))
        is_full = len(row.filled) >= usual - (not row.cells[0]) and row.width <= usual
        fits = is_full or _heads_numbered_rows(row, rows[k + 1 : k + _SAMPLE])
        if fits and not is_units and has_header(rows[k : k + _SAMPLE]):
            candidates.append(k)
    # Metadata comes before the header, so it is the last of them, unless one has a list's words.
    if candidates:
        return next((k for k in candidates if is_list_header(rows[k].filled)), candidates[-1])
    start = count_titles(rows)
    # What is left above the data, with a word too few for a header, is a title too.
    while (
        start < first_data and len(rows[start].filled) < usual and not _is_short_link(rows[start])
    ):
        start += 1
    return start


def _is_short_link(row: Row) -> bool:
    return all(form_of(cell) != "name" for cell in row.filled)


def _heads_numbered_rows(header: Row, body: Sequence[Row]) -> bool:
    """Whether it has a title for each column but the first, in which R or pandas has numbered the rows."""
    top = header.filled
    block = first_block(body)
    if len(top) < 2 or not block or any(is_number(title) or " " in title for title in top):
        return False
    numbers = {
        row.cells[0] for row in block if row.cells[0].isdecimal() and row.width == len(top) + 1
    }
    return 3 * len(numbers) > 2 * len(block)


def _usual_width(rows: Sequence[Row]) -> int:
    """Up to the last filled cell if most rows agree on that. Those of a matrix with blanks do not."""
    rows = [
        row for row in rows[: MOST_HEADING + _SAMPLE] if len(row.filled) > 1 and not is_note(row)
    ]
    for width, count in Counter(row.width for row in rows).most_common(1):
        if 2 * count > len(rows):
            return width
    lengths = Counter(len(row.cells) for row in rows)
    return max(lengths, key=lambda length: (lengths[length], length), default=0)


def has_header(rows: Sequence[Row]) -> bool:
    """Whether the first row has words for its columns, or text above numbers."""
    top = rows[0].filled
    body = [row for row in rows[1:_SAMPLE] if not is_repeat(row, rows[0]) and not is_note(row)]
    if top[:2] == ["level_0", "level_1"] or (body and _is_numbering(top, body)):
        return True
    if not body or any(map(is_number, top)):
        return False
    if _heads_numbered_rows(rows[0], body):
        return True
    # From the right, since R writes no title above the names of the rows.
    for k in range(1, 1 + len(rows[0].cells)):
        cells = [row.cells[-k] for row in body if len(row.cells) >= k and row.cells[-k]]
        if not is_value(rows[0].cells[-k]) and 3 * sum(map(is_number, cells)) > 2 * len(cells):
            return not _is_link_with_a_symbol(top, body)
    if _recurs(top, body):
        return False
    labels = [cell for row in body[:20] for cell in row.filled[:2]]
    if any("layer" in words(title) for title in top[2:]):
        return True
    stems = {label.rstrip("0123456789") for label in labels}
    if top[0].rstrip("0123456789") in stems:
        return False
    are_named = all(words(title) & titles.PATCHES for title in top[:2])
    if are_named and not any(words(label) & titles.PATCHES for label in labels):
        return True
    if [0, 1] in titles.twin_columns(top[:2]):
        return True
    if all(map(titles.is_known_title, top[:2])) and not any(map(titles.has_known_word, labels)):
        return True
    if all(re.search(r"\d", label) for label in labels) and not re.search(r"\d", "".join(top)):
        return not phrases.starts_a_note(top[0])
    if all(title.islower() for title in top[:2]) and not any(map(str.islower, labels)):
        return True
    # Two names above nothing but codes.
    forms = Counter(map(form_of, labels))
    are_names = all(form_of(title) == "name" for title in top[:2])
    return are_names and 4 * forms["name"] < len(labels) and not phrases.starts_a_note(top[0])


def _recurs(top: Sequence[str], body: Sequence[Row]) -> bool:
    return any(cell in top[:2] for row in body for cell in row.cells)


def _is_link_with_a_symbol(top: Sequence[str], body: Sequence[Row]) -> bool:
    """As "a, b, k" is, above other links of a and b whose rates are numbers."""
    ends = {cell for row in body for cell in row.cells[:2]}
    is_titled = len(top) != 3 or top[2] in ("n", "w") or titles.has_known_word(top[2])
    is_titled = is_titled or (len(top[0]) > 1 and top[0][:-1] == top[2][:-1])  # R's V1, V2, V3
    return not is_titled and set(top[:2]) <= ends


def _is_numbering(top: Sequence[str], body: Sequence[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, …, which is no link if all other patches have words for names."""
    ends = (cell for row in body for cell in row.cells[-len(top) :][:2])
    return list(top) == [str(k) for k in range(len(top))] and not any(map(is_number, ends))


def aligned(header: Row, body: Sequence[Row]) -> Row:
    """With a blank title first, where R has written none above the names of the rows."""
    sample = body[:_SAMPLE]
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
    sample = body[:_SAMPLE]
    end = next((k for k, row in enumerate(sample) if k > 2 and row.follows_gap), len(sample))
    return sample[:end]


def is_list_header(top: Sequence[str]) -> bool:
    """Whether these words head the ends and the weight of a list, rather than label patches."""
    has_twins = [0, 1] in titles.twin_columns(top) and top[0][:-1] != top[-1][:-1]
    has_weights = len(top) == 3 and bool(words(top[2]) & (titles.WEIGHTS | titles.DISTANCES))
    return has_twins or has_weights
