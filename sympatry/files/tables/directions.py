"""Which way a matrix goes, by the words in its corner and round it. Without any, the row is the source."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sympatry.files.tables import titles
from sympatry.files.tables.cells import words
from sympatry.files.tables.table import Table

_SAYS_TURNED = re.compile(
    r"""\bcolumns?\W+ (are\ |is\ )? (the\ )? (source|origin|donor|from)
    | \brows?\W+ (are\ |is\ )? (the\ )? (target|destination|recipient|sink)
    | from\ (the\ )?columns?\ to""",
    re.VERBOSE | re.IGNORECASE,
)


def column_is_source(table: Table, corner: str, beside: Sequence[str] = ()) -> bool:
    """`beside` has what stands above or to the left of the labels of the rows."""
    of_rows = list(beside)
    # A word that spans the columns is alone in the row above them.
    spanning = [row.filled[0] for row in table.heading[-1:] if len(set(row.filled)) == 1]
    of_columns = list(filter(titles.is_known_title, spanning))

    parts = _parts(corner)
    for position, part in enumerate(parts):
        points_right = re.search(r"[→>]|\bcol", part.lower())
        points_down = re.search(r"↓|\brow", part.lower())
        is_second = position > 0 or corner.startswith("\\")
        # pandas prints the name of the columns in the corner, and that of the rows below it.
        is_above_a_name = len(parts) == 1 and _role(beside) is not None
        if points_right or (not points_down and (is_second or is_above_a_name)):
            of_columns.append(part)
        else:
            of_rows.append(part)

    rows, columns = _role(of_rows), _role(of_columns)
    if rows != columns:
        return rows == "target" or columns == "source"
    heading = " ".join(cell for row in table.heading for cell in row.filled)
    return _SAYS_TURNED.search(f"{heading} {corner}") is not None


def _parts(corner: str) -> list[str]:
    """Those of "to\\from", "from ↓ to →" or "to_from"."""
    # In "from -> to" the arrow is that of the movement, and points at nothing.
    corner = re.sub(r"^(\w+) ?(?:-*>|→) ?(\w+)$", r"\1/\2", corner)
    parts = [part for part in re.split(r"[\\/|]|(?<=[↓→>)])", corner) if words(part)]
    has_both = words(corner) & titles.SOURCES and words(corner) & titles.TARGETS
    if len(parts) == 1 and has_both:
        return [word for word in re.split(r"[\W_]+", corner) if _role([word])]
    return parts


def _role(texts: Sequence[str]) -> str | None:
    named = {word for text in texts for word in words(text)}
    is_source, is_target = bool(named & titles.SOURCES), bool(named & titles.TARGETS)
    if is_source == is_target:
        return None
    return "source" if is_source else "target"
