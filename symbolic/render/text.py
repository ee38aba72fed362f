"""A document as plain text, in the model language."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest

import sympy as sp

from sympatry.symbolic.language.printer import write, write_number, write_support
from sympatry.symbolic.render.document import Cell, Document, Equation, Grid, Line, Note, Number, Piece, Set

_GAP = "   "
_NARROWEST = 26
# Where a line may break, the best places first.
_BREAKS = (r" (?=(and|or) )|(?<=[,;:.]) ", r" (?=[<>]=? )", r" (?=[-+] )", r" |(?<=\))(?=[*/])", r"(?=\*)")


def written(document: Document, width: int) -> str:
    margin = max((len(block.label) for block in document if isinstance(block, Note)), default=0) + 2
    lines: list[str] = []
    for before, block in zip((None, *document), document, strict=False):
        if before is not None and (isinstance(before, Grid) or isinstance(block, Grid)):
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
    """Columns if they fit with a little wrapping, and otherwise one paragraph for each row."""
    table = [
        [[line_text(line) for line in cell] for cell in row]
        for row in ([[h] for h in grid.header], *grid.rows)
    ]
    natural = [
        max((len(line) for cell in column for line in cell), default=0) for column in zip(*table, strict=True)
    ]
    room, limit = width - len(_GAP) * (len(natural) - 1), max(natural)
    while limit > _NARROWEST and sum(min(size, limit) for size in natural) > room:
        limit -= 1
    if max(natural) > 1.8 * limit or (sum(min(size, limit) for size in natural) > room and len(natural) < 8):
        return _paragraphs(grid, width)
    table = [[[part for line in cell for part in _wrapped(line, limit)] for cell in row] for row in table]
    sizes = [
        max((len(line) for cell in column for line in cell), default=0) for column in zip(*table, strict=True)
    ]
    airy = any(len(cell) > 2 for row in table for cell in row)
    lines = []
    for position, row in enumerate(table):
        lines += [""] if airy and position > 1 else []
        lines += [_GAP.join(map(str.ljust, parts, sizes)) for parts in zip_longest(*row, fillvalue="")]
    return lines


def _paragraphs(grid: Grid, width: int) -> list[str]:
    labels = [line_text(header).lower() for header in grid.header[1:]]
    margin, lines = max(map(len, labels), default=0) + 4, []
    for first, *cells in grid.rows:
        lines += ["", *map(line_text, first)]
        for label, cell in zip(labels, cells, strict=True):
            lines += _labelled(f"  {label}", cell, margin, width) if cell else []
    return lines[1:]


def _wrapped(text: str, width: int) -> Sequence[str]:
    lines = []
    while len(text) > width:
        places = (
            [m.start() for m in re.finditer(p, text[: width + 6]) if width // 3 < m.start() <= width]
            for p in _BREAKS
        )
        cut = next((found[-1] for found in places if found), None)
        if cut is None:
            later = re.compile(" ").search(text, width)
            if later is None:
                break
            cut = later.start()
        lines.append(text[:cut])
        text = "  " + text[cut:].lstrip()
    return [*lines, text]
