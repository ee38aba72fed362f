"""A table as a square matrix, with or without labels."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sympatry.files.cells import Row, is_blank, is_number, is_zero
from sympatry.files.listing import Listing
from sympatry.symbolic.errors import Place, SympatryError

_MARGINS = ("total", "totals", "sum", "grand total", "all")


def layout_of(rows: Sequence[Row], name: str) -> tuple[int, int] | None:
    """Whether a square has a header, and whether it has labels down its side; None if there is no square."""
    top, ranked = rows[0].cells, []
    for header, labelled in ((0, 0), (1, 1), (1, 0), (0, 1)):
        size = len(rows) - header
        if not size or any(len(row.cells) - labelled != size for row in rows[header:]):
            continue
        body = [row.cells[labelled:] for row in rows[header:]]
        if header and (len(top) - size not in {0, labelled} or not all(top[-size:])):
            continue
        hollow = all(is_zero(cells[k]) or is_blank(cells[k]) for k, cells in enumerate(body))
        numeric = all(
            is_number(cell) or is_blank(cell) for cell in {cell for cells in body for cell in cells}
        )
        if header and labelled and size <= 3 and not hollow and top[-size:] == _unnamed(size):
            return None
        corner = top[0] if len(top) > size else ""
        named = size > 1 and set(top[-size:]) == {row.cells[0] for row in rows[1:]}
        if header and labelled and not is_number(corner) and (named or (numeric and not corner)):
            return header, labelled
        if hollow or (numeric and size > 2) or (numeric and not header and not labelled):
            ranked.append((not hollow, header, labelled))
    if not ranked:
        return None
    full, header, labelled = min(ranked, key=lambda layout: layout[0])
    if full and all(map(_is_link, rows[header:])):
        if len(rows[-1].cells) == 2 or not all(map(is_number, top)):
            return None
        remedy = (
            "For a matrix, put 0 on its diagonal. For links, head the columns from, to, weight."
        )
        raise SympatryError("this may be a matrix or a list of links", remedy, Place(name))
    return header, labelled


def matrix_among_columns(rows: Sequence[Row], name: str) -> Listing | None:
    """A labelled square with further columns, such as totals or remarks, or with its labels not on the left."""
    top, body = rows[0].cells, rows[1:]
    if not 2 <= len(body) < len(top):
        return None
    for side in (k for k, title in enumerate(top) if not is_number(title)):
        labels = {row.cells[side] for row in body if side < len(row.cells)} - {""}
        own = [k for k, title in enumerate(top) if title in labels and k != side]
        is_square = len(own) == len(labels) == len(body) and all(
            len(row.cells) > own[-1] for row in body
        )
        if is_square and (side or len(own) + 1 < len(top)):
            square = [Row(row.line, [row.cells[k] for k in (side, *own)]) for row in rows]
            found = read_matrix(square, name, 1, 1)
            found.left_out += [
                f"the column '{title}'"
                for k, title in enumerate(top)
                if k != side and title not in labels
            ]
            return found
    return None


def _unnamed(count: int) -> list[str]:
    """R's titles for columns without names."""
    return [f"V{k + 1}" for k in range(count)]


def _is_link(row: Row) -> bool:
    cells = row.cells
    return (
        len(cells) in (2, 3)
        and cells[0] != cells[1]
        and not any(re.search(r"^-|\d[.,/]\d", c) for c in cells[:2])
    )


def read_matrix(rows: Sequence[Row], name: str, header: int, labelled: int) -> Listing:
    last = rows[-1].cells[0].lower()
    if (
        header
        and labelled
        and last == rows[0].cells[-1].lower()
        and last in _MARGINS
        and len(rows) > 3
    ):
        found = read_matrix(
            [Row(row.line, row.cells[:-1]) for row in rows[:-1]], name, header, labelled
        )
        found.left_out.append(f"the row and the column '{rows[-1].cells[0]}'")
        return found
    size = len(rows) - header
    sources = [row.cells[0] for row in rows[header:]] if labelled else None
    targets = rows[0].cells[-size:] if header else sources or [str(k + 1) for k in range(size)]
    sources, targets = _matched(sources or targets, targets, Place(name, rows[0].line))
    is_labelled = bool(header or labelled) and targets != _unnamed(size)
    found = Listing(
        name, True, targets if is_labelled else [str(k + 1) for k in range(size)], is_labelled
    )
    for source, row in zip(sources if is_labelled else found.labels, rows[header:], strict=True):
        for target, cell in zip(found.labels, row.cells[labelled:], strict=True):
            if cell not in ("0", "0.0", "", "-") and not (source == target and is_blank(cell)):
                found.add(source, target, cell, row.line)
    return found


def _matched(sources: list[str], targets: list[str], place: Place) -> tuple[list[str], list[str]]:
    """The labels of the rows and of the columns, spelt alike. R writes X1 or V1 above the column of row 1."""
    if len(set(targets)) < len(targets) or len(set(sources)) < len(sources):
        raise SympatryError(
            "two rows or columns have the same label", "Give each a name of its own.", place
        )
    if set(sources) == set(targets):
        return sources, targets
    by_case = {target.casefold(): target for target in targets}
    if len(by_case) == len(targets) and {source.casefold() for source in sources} == by_case.keys():
        return [by_case[source.casefold()] for source in sources], targets
    spelt = [re.sub(r"\W", ".", label) for label in sources]
    if all(target in (label, f"X{label}") for label, target in zip(spelt, targets, strict=True)):
        return sources, sources
    if targets == _unnamed(len(targets)):
        return sources, sources
    if sources in ([str(k + first) for k in range(len(sources))] for first in (0, 1)) and not any(
        map(is_number, targets)
    ):
        return targets, targets
    odd = next(label for label in sources if label not in targets)
    raise SympatryError(
        f"the row '{odd}' has no column", "Give rows and columns the same labels.", place
    )
