"""A document as Markdown, with its mathematics between dollar signs."""

from __future__ import annotations

import re

from sympatry.symbolic.presentation.document import GAP, Cell, Document, Grid, Line, Note, Piece, Set
from sympatry.symbolic.presentation.mathematics import latex

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def written(document: Document) -> str:
    return "\n\n".join(_grid(block) if isinstance(block, Grid) else _note(block) for block in document if block != GAP)


def _grid(grid: Grid) -> str:
    rows = [list(map(_line, grid.header)), ["---"] * len(grid.header), *(list(map(_cell, row)) for row in grid.rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _note(note: Note) -> str:
    label = "{0}{1}{0}".format("**" if note.bold else "*", note.label) if note.label else ""
    if len(note.lines) == 1 or not label:
        return f"{label} {_cell(note.lines)}".strip()
    return "\n".join([label, "", *(f"- {_line(line)}" for line in note.lines)])


def _cell(cell: Cell) -> str:
    return "<br>".join(map(_line, cell))


def _line(line: Line) -> str:
    return "".join(map(_piece, line))


def _piece(piece: Piece) -> str:
    if isinstance(piece, str):
        return re.sub(r"[\\`*_\[\]|$~#<>&]", lambda match: _ENTITIES.get(match[0], f"\\{match[0]}"), piece)
    if isinstance(piece, Set):  # Markdown would take the backslash of \{ for its own
        return "{" + ", ".join(map(_piece, piece.members)) + "}"
    return "$" + latex(piece).replace(r"\,", " ") + "$"
