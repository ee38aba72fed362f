"""Rates between patches or species, from a matrix or a list of links in a file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sympatry.files.cells import Row, is_number, read_rows
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.expressions import read_expression
from sympatry.symbolic.networks import matrices
from sympatry.symbolic.networks.matrices import Links

_BLANK = ("", "-", "na", "nan", "#n/a")
_SOURCES, _TARGETS = ("from", "source", "origin"), ("to", "target", "destination")


def read_rates(path: Path, *, diagonal: bool = True) -> Links:
    """A square matrix, with or without labels, whose row is the source; or rows of source, target and rate."""
    rows, name = read_rows(path), str(path)
    entries = None if _has_link_header(rows[0]) else _matrix(rows, name)
    return matrices.links(_link_list(rows, name) if entries is None else entries, name, diagonal=diagonal)


def _has_link_header(row: Row) -> bool:
    words = {cell.lower() for cell in row.cells}
    return len(row.cells) <= 3 and bool(words & {*_SOURCES}) and bool(words & {*_TARGETS})


def _matrix(rows: Sequence[Row], name: str) -> dict[tuple[str, str], Any] | None:
    """Of the layouts that leave a square: one with matching labels, or an empty diagonal, or numbers alone."""
    layouts = []
    for header, labelled in ((0, 0), (1, 1), (1, 0), (0, 1)):
        body, top = [row.cells[labelled:] for row in rows[header:]], rows[0].cells
        fits = not header or (len(top) - len(body) in {0, labelled} and all(top[-len(body) :]))
        if body and fits and all(len(cells) == len(body) for cells in body):
            hollow = all(_value(cells[k], None) == 0 for k, cells in enumerate(body))
            numeric = all(is_number(cell) or cell.lower() in _BLANK for cells in body for cell in cells)
            named = not header or not labelled or set(top[-len(body) :]) == {row.cells[0] for row in rows[1:]}
            looks_like_links = (
                len(rows[0].cells) == 3
                and (not hollow or header != labelled)
                and all(_is_link(r) for r in rows[header:])
            )
            if (hollow or numeric) and not looks_like_links and (named or len(body) > 2):
                is_labelled = header and labelled and named and not is_number(top[0] if len(top) > len(body) else "")
                layouts.append((0 if is_labelled else 1 if hollow else 2, header, labelled))
    if not layouts:
        return None
    _, header, labelled = min(layouts, key=lambda layout: layout[0])
    size = len(rows) - header
    sources = [row.cells[0] for row in rows[header:]] if labelled else None
    targets = rows[0].cells[-size:] if header else sources or [str(k + 1) for k in range(size)]
    sources = _matched(sources or targets, targets, Place(name, rows[0].line))
    entries: dict[tuple[str, str], Any] = {(label, label): 0 for label in targets}
    for source, row in zip(sources, rows[header:], strict=True):
        for target, cell in zip(targets, row.cells[labelled:], strict=True):
            entries[source, target] = _value(cell, Place(name, row.line), may_be_missing=source == target)
    return entries


def _is_link(row: Row) -> bool:
    return (
        len(row.cells) == 3
        and row.cells[0] != row.cells[1]
        and not any(re.search(r"^-|\d[.,/]\d", c) for c in row.cells[:2])
    )


def _matched(sources: list[str], targets: list[str], place: Place) -> list[str]:
    """The row labels as the columns spell them. R writes X1 or V1 above the column of row 1."""
    if len(set(targets)) < len(targets) or len(set(sources)) < len(sources):
        raise SympatryError("two rows or columns have the same label", "Give each a name of its own.", place)
    if set(sources) == set(targets):
        return sources
    spelt = [re.sub(r"\W", ".", label) for label in sources]
    numbered = sources in ([str(k + first) for k in range(len(sources))] for first in (0, 1))
    if numbered or all(target in (label, f"X{label}") for label, target in zip(spelt, targets, strict=True)):
        return targets
    odd = next(label for label in sources if label not in targets)
    raise SympatryError(f"the row '{odd}' has no column", "Give rows and columns the same labels.", place)


def _link_list(rows: Sequence[Row], name: str) -> dict[tuple[str, str], Any]:
    first, order = [cell.lower() for cell in rows[0].cells], [0, 1, 2]
    if _has_link_header(rows[0]):
        order = [next(k for k, word in enumerate(first) if word in words) for words in (_SOURCES, _TARGETS)]
        order, rows = order + [k for k in range(3) if k not in order], rows[1:]
    elif len(rows) > 1 and not is_number(first[-1]) and all(is_number(row.cells[-1]) for row in rows[1:]):
        rows = rows[1:]
    entries: dict[tuple[str, str], Any] = {}
    for row in rows:
        place = Place(name, row.line, ", ".join(row.cells))
        if len(row.cells) != 3 or not all(row.cells):
            raise SympatryError(
                f"this row has {sum(map(bool, row.cells))} cells, in a table of {len(rows)} rows",
                "Give a square matrix, or three columns: from, to, rate.",
                place,
            )
        source, target, rate = (row.cells[k] for k in order)
        if (source, target) in entries:
            raise SympatryError("this link is given twice", "Add the two up, or remove one.", place)
        entries[source, target] = _value(rate, place)
    return entries


def _value(cell: str, place: Place | None, may_be_missing: bool = False) -> Any:
    """A number or an expression. Without a place, whatever is not a number is None."""
    if cell in ("", "-") or (cell.lower() in _BLANK and (may_be_missing or place is None)):
        return 0
    if is_number(cell):
        text = cell.replace("−", "-").replace(",", ".")
        if "/" not in text and len(text) < 30 and 1e-300 < abs(float(text)) < 1e300:
            return float(text)
        cell = text
    elif place is None:
        return None
    elif cell.lower() in (*_BLANK, "inf"):
        raise SympatryError(f"a rate is {cell}", "Give a number, or 0 where there is no link.", place)
    return read_expression(cell, str(place))
