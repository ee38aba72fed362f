"""Where the data of a table begins, below titles and notes, and whether it has a header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

from sympatry.files.tables import phrases, titles
from sympatry.files.tables.cells import form_of, is_fraction, is_number, is_value, words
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


def _is_named_header(rows: Sequence[Row], k: int) -> bool:
    """Source and Sink may be patches too, which then recur, or stand above the fractions of a matrix."""
    cells = rows[k].cells
    if not titles.names_its_columns(cells):
        return False
    below = [row for row in rows[k + 1 : k + _SAMPLE] if not is_repeat(row, rows[k])]
    ends = titles.end_columns(cells)
    if ends is None or titles.coordinate_columns(cells):
        return True
    if below and all(row.cells[0] and row.cells[0] in cells for row in below):
        return False
    is_square = len(below) == len(cells) and all(map(is_value, below[0].cells))
    if is_square and any(is_fraction(row.at(end)) for row in below for end in ends):
        return False
    # Nor must a link between two such patches pass for the header.
    others = [*rows[:k], *below]
    shared = {cells[end] for end in ends} & {row.at(end) for row in others for end in ends}
    if not _is_plain(rows[k]):
        return not shared
    is_among_links = k > 0 and _share_labels(rows[:k], others)
    return len(shared) < 2 and not (shared and is_among_links)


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
    return [cell.lower() for cell in row.filled] == [cell.lower() for cell in header.filled]


def _look_like_data(rows: Sequence[Row]) -> bool:
    """Whether they are a table of their own: they share labels, or have a column of numbers."""
    rows = [row for row in rows if len(row.filled) > 1 and not is_note(row)]
    uses = Counter(cell for row in rows for cell in _labels(row))
    if any(count > 1 for count in uses.values()):
        return True
    return sum(len(row.filled) > 2 and is_number(row.filled[-1]) for row in rows) > 2


def is_note(row: Row) -> bool:
    first = row.filled[0]
    return phrases.starts_a_note(first) or (len(row.filled) == 1 and not is_number(first))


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


def unnamed_start(rows: Sequence[Row]) -> int:
    """Where a table begins whose header, if it has one, has no known words."""
    sample = rows[: MOST_HEADING + _SAMPLE]
    uses = Counter(cell for row in sample for cell in _labels(row))
    usual = _usual_width([row for row in sample if len(row.filled) > 1 and not is_note(row)])

    def is_data(row: Row) -> bool:
        if all(map(is_number, row.filled)):
            return True
        is_connected = any(uses[cell] > 1 for cell in _labels(row))
        return is_connected and len(row.cells) >= usual and not is_note(row)

    last = min(len(rows) - 1, MOST_HEADING)
    first_data = next((k for k in range(last) if is_data(rows[k])), last)
    # The header is the last row above the data that may be one, apart from a row of units.
    for k in reversed(range(first_data + 1)):
        row = rows[k]
        fits = len(row.filled) >= max(2, usual - 1) and row.width <= usual
        is_units = k > 0 and all(map(phrases.is_unit, row.filled))
        is_remark = phrases.starts_a_note(row.filled[0]) and len(row.filled) == 2 < usual
        if fits and not is_units and not is_remark and has_header(rows[k : k + _SAMPLE]):
            return k
    for k, row in enumerate(rows[:first_data]):
        is_odd = len(row.cells) not in (usual - 1, usual) and len(row.filled) != usual
        is_mostly_text = 2 * sum(map(is_number, row.filled)) < len(row.filled)
        is_short = len(row.filled) < usual
        if not (is_odd and is_mostly_text) and not (is_note(row) and is_short and len(rows) > 2):
            return k
    return first_data


def _usual_width(rows: Sequence[Row]) -> int:
    """Up to the last filled cell if most rows agree on that. Those of a matrix with blanks do not."""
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
    if [0, 1] in titles.twin_columns(top[:2]) and not titles.twin_columns(body[0].filled[:2]):
        return True
    if all(map(titles.is_known_title, top[:2])) and not any(map(titles.has_known_word, labels)):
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
    return len(top) == 3 and set(top[:2]) <= ends and top[2] not in ends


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
    return has_twins or any(map(titles.is_known_title, top[2:]))
