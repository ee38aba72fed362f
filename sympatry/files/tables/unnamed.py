"""Where a table begins, and whether it has a header, if no row has the known words of one."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from sympatry.files.tables import phrases, titles
from sympatry.files.tables.cells import form_of, is_number, is_value, words
from sympatry.files.tables.headers import (
    MOST_HEADING,
    SAMPLE,
    first_block,
    is_note,
    is_repeat,
    possible_ends,
    recurs,
)
from sympatry.files.tables.table import Row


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


def start_of_list(rows: Sequence[Row]) -> int:
    """Where a list begins whose header, if it has one, has no known words."""
    usual = _usual_width(rows)
    distinct = {tuple(row.filled): row for row in rows[: MOST_HEADING + SAMPLE]}
    uses = Counter(cell for row in distinct.values() for cell in possible_ends(row))

    def is_data(row: Row) -> bool:
        if all(map(is_number, row.filled)):
            return True
        is_connected = any(uses[cell] > 1 for cell in possible_ends(row))
        return is_connected and len(row.cells) >= usual and not is_note(row)

    last = min(len(rows) - 1, MOST_HEADING)
    first_data = next((k for k in range(last) if is_data(rows[k])), last)
    candidates = []
    for k, row in enumerate(rows[: max(first_data, 1)]):
        is_units = k > 0 and all(map(phrases.is_unit, row.filled))
        is_full = len(row.filled) >= usual - (not row.cells[0]) and row.width <= usual
        fits = is_full or _heads_numbered_rows(row, rows[k + 1 : k + SAMPLE])
        if fits and not is_units and has_header(rows[k : k + SAMPLE]):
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
        row for row in rows[: MOST_HEADING + SAMPLE] if len(row.filled) > 1 and not is_note(row)
    ]
    for width, count in Counter(row.width for row in rows).most_common(1):
        if 2 * count > len(rows):
            return width
    lengths = Counter(len(row.cells) for row in rows)
    return max(lengths, key=lambda length: (lengths[length], length), default=0)


def has_header(rows: Sequence[Row]) -> bool:
    """Whether the first row has words for its columns, or text above numbers."""
    top = rows[0].filled
    body = [row for row in rows[1:SAMPLE] if not is_repeat(row, rows[0]) and not is_note(row)]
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
    if recurs(top, body):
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


def is_list_header(top: Sequence[str]) -> bool:
    """Whether these words head the ends and the weight of a list, rather than label patches."""
    has_twins = [0, 1] in titles.twin_columns(top) and top[0][:-1] != top[-1][:-1]
    has_weights = len(top) == 3 and bool(words(top[2]) & (titles.WEIGHTS | titles.DISTANCES))
    return has_twins or has_weights
