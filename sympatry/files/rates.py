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

_BLANK = ("", "-", "na", "nan", "n/a", "#n/a", "null", "none")
_ENDS = ({"from", "source", "src", "origin"}, {"to", "target", "dst", "dest", "destination"})


def read_rates(path: Path, *, diagonal: bool = True) -> Links:
    """A square matrix, with or without labels, whose row is the source; or rows of source, target and rate."""
    rows, name = read_rows(path), str(path)
    entries = None if _end_columns(rows[0]) else _matrix(rows, name)
    return matrices.links(_link_list(rows, name) if entries is None else entries, name, diagonal=diagonal)


def _end_columns(header: Row) -> list[int] | None:
    """Where a header names the source and the target, in two columns."""
    words = [set(re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())) for cell in header.cells]
    found = [next((k for k, cell in enumerate(words) if cell & names), -1) for names in _ENDS]
    return found if -1 not in found and found[0] != found[1] and len(words) <= 12 else None


def _layout(rows: Sequence[Row], name: str) -> tuple[int, int] | None:
    """Whether a square has a header, and whether it has labels down its side; None if there is no square."""
    top, ranked = rows[0].cells, []
    for header, labelled in ((0, 0), (1, 1), (1, 0), (0, 1)):
        body = [row.cells[labelled:] for row in rows[header:]]
        if not body or any(len(cells) != len(body) for cells in body):
            continue
        if header and (len(top) - len(body) not in {0, labelled} or not all(top[-len(body) :])):
            continue
        hollow = all(_value(cells[k], None) == 0 for k, cells in enumerate(body))
        numeric = all(is_number(cell) or cell.lower() in _BLANK for cells in body for cell in cells)
        corner = top[0] if len(top) > len(body) else ""
        named = set(top[-len(body) :]) == {row.cells[0] for row in rows[1:]}
        if header and labelled and not is_number(corner) and (named or (numeric and not corner)):
            return header, labelled
        if hollow or (numeric and len(body) > 2) or (numeric and not header and not labelled):
            ranked.append((not hollow, header, labelled))
    if not ranked:
        return None
    full, header, labelled = min(ranked, key=lambda layout: layout[0])
    if full and all(map(_is_link, rows[header:])):
        remedy = "For a matrix, put 0 on its diagonal. For links, head the columns from, to, rate."
        raise SympatryError("this may be a matrix or a list of links", remedy, Place(name))
    return header, labelled


def _matrix(rows: Sequence[Row], name: str) -> dict[tuple[str, str], Any] | None:
    if (layout := _layout(rows, name)) is None:
        return None
    header, labelled = layout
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
    by_case = {target.casefold(): target for target in targets}
    if len(by_case) == len(targets) and {source.casefold() for source in sources} == by_case.keys():
        return [by_case[source.casefold()] for source in sources]
    spelt = [re.sub(r"\W", ".", label) for label in sources]
    numbered = sources in ([str(k + first) for k in range(len(sources))] for first in (0, 1))
    if (numbered and not any(map(is_number, targets))) or all(
        target in (label, f"X{label}") for label, target in zip(spelt, targets, strict=True)
    ):
        return targets
    odd = next(label for label in sources if label not in targets)
    raise SympatryError(f"the row '{odd}' has no column", "Give rows and columns the same labels.", place)


def _rate_column(rows: Sequence[Row], ends: list[int], name: str) -> int:
    others = {k: cell.lower() for k, cell in enumerate(rows[0].cells) if k not in ends}
    found = list(others) if len(others) == 1 else [k for k, cell in others.items() if cell in ("rate", "weight")]
    if len(found) != 1:
        raise SympatryError("it is not clear which column has the rates", "Head it rate.", Place(name, rows[0].line))
    return found[0]


def _link_list(rows: Sequence[Row], name: str) -> dict[tuple[str, str], Any]:
    first, order, width = rows[0].cells, [0, 1, 2], 3
    if _end_columns(rows[0]) and len(rows) > 1 and (len(rows[1].cells) == len(first) + 1 or not first[0]):
        rows = [
            Row(row.line, row.cells[-len(first) + (not first[0]) :]) for row in rows
        ]  # R and pandas number the rows
    if ends := _end_columns(rows[0]):
        order, width, rows = [*ends, _rate_column(rows, ends, name)], len(rows[0].cells), rows[1:]
    elif all(first) and not is_number(first[-1]) and all(is_number(row.cells[-1]) for row in rows[1:]):
        rows = rows[1:]
    entries: dict[tuple[str, str], Any] = {}
    for row in rows:
        place = Place(name, row.line, ", ".join(row.cells))
        if not max(order) < len(row.cells) <= width or not all(row.cells[k] for k in order):
            raise SympatryError(
                f"this row has {sum(map(bool, row.cells))} cells, in a table of {len(rows)} rows",
                "Give a square matrix, or three columns: from, to, rate.",
                place,
            )
        source, target, rate = (row.cells[k] for k in order)
        source, target = (re.sub(r"^(\d+)\.0$", r"\1", label) for label in (source, target))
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
