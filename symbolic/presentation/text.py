"""A document as plain text, in the model language."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, zip_longest

import sympy as sp

from sympatry.symbolic.language.printer import write, write_number, write_support
from sympatry.symbolic.presentation.document import GAP, Cell, Document, Equation, Grid, Line, Note, Number, Piece, Set

_BETWEEN = "   "
_NARROWEST = 26
# Where a line may break, the best places first.
_BREAKS = (r" (?=(and|or) )|(?<=[,;:.]) ", r" (?=[<>]=? )", r" (?=[-+] )", r" |(?<=\))(?=[*/])", r"(?=\*)")


def written(document: Document, width: int) -> str:
    margin = max((len(block.label) for block in document if isinstance(block, Note)), default=0) + 2
    lines: list[str] = []
    for before, block in zip((None, *document), document, strict=False):
        if before is not None and GAP not in (before, block) and (isinstance(before, Grid) or isinstance(block, Grid)):
            lines.append("")
        if isinstance(block, Grid):
            lines += _grid(block, width)
        else:
            lines += _labelled(block.label, block.lines, margin if block.label else 0, width)
    return "\n".join(line.rstrip() for line in lines)


def line_text(line: Line) -> str:
    return "".join(map(_piece, line))


def _piece(piece: Piece) -> str:
    if isinstance(piece, Equation):
        return f"{write(piece.left)} = {write_number(piece.right) if piece.decimal else write(piece.right, piece.by)}"
    if isinstance(piece, Set):
        return write_support(tuple(piece.members))
    if isinstance(piece, Number):
        return piece.digits
    return write(piece) if isinstance(piece, sp.Basic) else piece


def _labelled(label: str, cell: Cell, margin: int, width: int) -> list[str]:
    lines = [part for line in cell for part in _wrapped(line_text(line), max(width - margin, _NARROWEST))]
    return [left.ljust(margin) + line for left, line in zip_longest([label], lines, fillvalue="")]


def _grid(grid: Grid, width: int) -> list[str]:
    """Columns if they fit. Failing that, one without a heading goes under its row, and then all do."""
    cells = [[[header] for header in grid.header], *grid.rows]
    table = [[[line_text(line) for line in cell] for cell in row] for row in cells]
    under: list[list[str]] = [[] for _ in table]
    if [""] in table[0] and _limit(table, width) < max(_sizes(table)):
        position = table[0].index([""])
        under = [row.pop(position) for row in table]
    limit = _limit(table, width)
    if len(table[0]) < 8 and (limit < _NARROWEST < max(_sizes(table)) or max(_sizes(table)) > 2.2 * limit):
        return _paragraphs(grid, width)
    table = [
        [[part for line in cell for part in _wrapped(line, max(limit, _NARROWEST))] for cell in row] for row in table
    ]
    sizes, lines = _sizes(table), []
    airy = any(len(cell) > 2 for row in table for cell in row) or any(map(any, under))
    for position, (row, rest) in enumerate(zip(table, under, strict=True)):
        lines += [""] if airy and position > 1 else []
        lines += [_BETWEEN.join(map(str.ljust, parts, sizes)) for parts in zip_longest(*row, fillvalue="")]
        lines += [f"  {part}" for line in rest if line for part in _wrapped(line, width - 2)]
    return lines


def _sizes(table: list[list[list[str]]]) -> list[int]:
    return [max((len(line) for cell in column for line in cell), default=0) for column in zip(*table, strict=True)]


def _limit(table: list[list[list[str]]], width: int) -> int:
    """The greatest width of a column at which they all fit."""
    sizes = _sizes(table)
    room = width - len(_BETWEEN) * (len(sizes) - 1)
    return next((n for n in range(min(max(sizes), width), 0, -1) if sum(min(size, n) for size in sizes) <= room), 1)


def _paragraphs(grid: Grid, width: int) -> list[str]:
    labels = [line_text(header).lower() for header in grid.header[1:]]
    margin, lines = max(map(len, labels), default=0) + 4, []
    for first, *cells in grid.rows:
        lines += ["", *map(line_text, first)]
        for label, cell in zip(labels, cells, strict=True):
            lines += _labelled(f"  {label}", cell, margin, width) if cell else []
    return lines[1:]


def _wrapped(text: str, width: int) -> Sequence[str]:
    """Break outside brackets if that can be done, and between the loosest parts."""
    depths = list(accumulate((character in "({") - (character in ")}") for character in text))
    places = {
        m.start(): rank for rank, pattern in reversed(list(enumerate(_BREAKS))) for m in re.finditer(pattern, text)
    }
    order, start = sorted(places), 0
    lines: list[str] = []
    while len(text) - start > (room := width - 2 * bool(lines)):
        after = bisect_right(order, start + room)
        near = order[bisect_right(order, start + room // 4) : after] or order[after : after + 1]
        if not near:
            break
        cut = min(near, key=lambda at: 2 * depths[at - 1] + places[at] - 4 * (at - start) / room)
        lines.append(text[start:cut])
        start = cut
    first, *rest = [*lines, text[start:]]
    return [first, *("  " + line.lstrip() for line in rest)]
