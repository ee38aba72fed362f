"""A document as plain text, in the model language."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import zip_longest

import sympy as sp

from sympatry.symbolic.language.printer import write, write_number, write_support
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Article, Block, Cell, Grid, Line, Note, Piece
from sympatry.symbolic.presentation.wrapping import INDENT, wrapped

TextCell = list[str]  # the lines of a cell, written out
TextRow = list[TextCell]

_COLUMN_GAP = "   "
_LABEL_GAP = 2  # spaces after the longest label
# A formula that is wrapped more narrowly than this cannot be read.
_NARROWEST = 26
# A cell that is this many times as wide as its column breaks into too many lines.
_MOST_OVERFLOW = 2.2
# With this many columns, paragraphs would be longer to read than a grid that is too wide.
_MANY_COLUMNS = 8
# Once a cell has more lines than this, rows need blank lines between them to be told apart.
_MOST_LINES_UNSPACED = 2


def written(document: Article, width: int) -> str:
    """The document in lines of about `width` characters at most."""
    label_widths = [len(block.label) for block in document if isinstance(block, Note)]
    margin = max(label_widths, default=0) + _LABEL_GAP
    lines: list[str] = []
    previous: Block = doc.GAP
    for block in document:
        # Only notes follow each other closely. A gap sets its neighbours off already.
        are_notes = isinstance(previous, Note) and isinstance(block, Note)
        if not are_notes and doc.GAP not in (previous, block):
            lines.append("")
        if isinstance(block, Grid):
            lines += _grid(block, width)
        elif isinstance(block, Note):
            lines += _labelled(block.label, block.lines, margin if block.label else 0, width)
        else:
            lines += _of_an_article(block, width)
        previous = block
    return "\n".join(line.rstrip() for line in lines)


def _of_an_article(
    block: doc.Title | doc.Heading | doc.Paragraph | doc.Display | doc.Figure, width: int
) -> list[str]:
    if isinstance(block, doc.Title | doc.Heading):
        return [block.text, ("=" if isinstance(block, doc.Title) else "-") * len(block.text)]
    if isinstance(block, doc.Display):
        return _labelled("", block.lines, len(INDENT), width)
    if isinstance(block, doc.Figure):
        return _all_wrapped([f"[Figure: {line_text(block.caption)}]"], width)
    return _all_wrapped([f"{block.lead} {line_text(block.line)}".strip()], width)


def line_text(line: Line) -> str:
    return "".join(map(_piece, line))


def _piece(piece: Piece) -> str:
    if isinstance(piece, doc.Equation):
        right = write_number(piece.right) if piece.decimal else write(piece.right, piece.by)
        return f"{write(piece.left)} = {right}"
    if isinstance(piece, doc.Set):
        return write_support(tuple(piece.members))
    if isinstance(piece, doc.Number):
        return piece.digits
    if isinstance(piece, sp.Basic):
        return write(piece)
    return piece


def _all_wrapped(lines: Iterable[str], width: int) -> list[str]:
    result = []
    for line in lines:
        result += wrapped(line, max(width, _NARROWEST))
    return result


def _labelled(label: str, cell: Cell, margin: int, width: int) -> list[str]:
    """The lines of `cell`, with `label` in the margin of the first."""
    lines = _all_wrapped(map(line_text, cell), width - margin)
    return [left.ljust(margin) + line for left, line in zip_longest([label], lines, fillvalue="")]


def _grid(grid: Grid, width: int) -> list[str]:
    """Columns if they fit. If not, one without a heading goes under its row, and then all do."""
    header = [[line_text(heading)] for heading in grid.header]
    rows = [header]
    for row in grid.rows:
        rows.append([list(map(line_text, cell)) for cell in row])

    beneath: list[TextCell] = [[] for _ in rows]
    sizes = _column_widths(rows)
    if [""] in header and _column_limit(sizes, width) < max(sizes):
        position = header.index([""])
        beneath = [row.pop(position) for row in rows]
        sizes = _column_widths(rows)

    limit = _column_limit(sizes, width)
    widest = max(sizes)
    is_cramped = limit < _NARROWEST < widest or widest > _MOST_OVERFLOW * limit
    if is_cramped and len(sizes) < _MANY_COLUMNS:
        return _paragraphs(grid, width)

    wrapped_rows = []
    for cells in rows:
        wrapped_rows.append([_all_wrapped(cell, limit) for cell in cells])
    return _columns(wrapped_rows, beneath, width)


def _columns(rows: Sequence[TextRow], beneath: Sequence[TextCell], width: int) -> list[str]:
    """The header and the rows in aligned columns, each followed by what goes `beneath` it."""
    sizes = _column_widths(rows)
    tallest = max(max(map(len, row)) for row in rows)
    is_spaced = tallest > _MOST_LINES_UNSPACED or any(map(any, beneath))
    lines = []
    for position, (row, extra) in enumerate(zip(rows, beneath, strict=True)):
        # The first row stays with the header.
        if is_spaced and position > 1:
            lines.append("")
        for parts in zip_longest(*row, fillvalue=""):
            lines.append(_COLUMN_GAP.join(map(str.ljust, parts, sizes)))
        for line in extra:
            if line:
                lines += [INDENT + part for part in wrapped(line, width - len(INDENT))]
    return lines


def _column_widths(rows: Sequence[TextRow]) -> list[int]:
    """The length of the longest line in each column."""
    sizes = []
    for column in zip(*rows, strict=True):
        size = 0
        for cell in column:
            for line in cell:
                size = max(size, len(line))
        sizes.append(size)
    return sizes


def _column_limit(sizes: Sequence[int], width: int) -> int:
    """The greatest width to which the wider columns can be cut so that all fit in `width`."""
    room = width - len(_COLUMN_GAP) * (len(sizes) - 1)
    for limit in range(min(max(sizes), width), 0, -1):
        if sum(min(size, limit) for size in sizes) <= room:
            return limit
    return 1


def _paragraphs(grid: Grid, width: int) -> list[str]:
    """Each row as a paragraph: its first cell as a title, and the others by their headings."""
    labels = [INDENT + line_text(heading).lower() for heading in grid.header[1:]]
    margin = max(map(len, labels), default=0) + _LABEL_GAP
    lines = []
    for position, (title, *cells) in enumerate(grid.rows):
        if position > 0:
            lines.append("")
        lines += map(line_text, title)
        for label, cell in zip(labels, cells, strict=True):
            if cell:
                lines += _labelled(label, cell, margin, width)
    return lines
