"""A document as Markdown, with its mathematics between dollar signs."""

from __future__ import annotations

import re
from collections.abc import Iterable

from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Line, Note, Piece
from sympatry.symbolic.presentation.mathematics import latex

# Characters that mean something in Markdown or in the HTML that it may hold.
_SPECIAL = re.compile(r"[\\`*_\[\]|$~#<>&]")
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def written(document: Document) -> str:
    blocks = []
    for block in document:
        if isinstance(block, Grid):
            blocks.append(_grid(block))
        elif block != doc.GAP:
            blocks.append(_note(block))
    return "\n\n".join(blocks)


def _grid(grid: Grid) -> str:
    header = _table_row(map(_line, grid.header))
    rule = _table_row(["---"] * len(grid.header))
    rows = [_table_row(map(_cell, row)) for row in grid.rows]
    return "\n".join([header, rule, *rows])


def _table_row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def _note(note: Note) -> str:
    """One line follows its label, and several are a list under it."""
    if not note.label:
        return _cell(note.lines).strip()
    emphasis = "**" if note.bold else "*"
    label = emphasis + note.label + emphasis
    if len(note.lines) == 1:
        return f"{label} {_cell(note.lines)}".strip()
    items = [f"- {_line(line)}" for line in note.lines]
    return "\n".join([label, "", *items])


def _cell(cell: Cell) -> str:
    return "<br>".join(map(_line, cell))


def _line(line: Line) -> str:
    return "".join(map(_piece, line))


def _piece(piece: Piece) -> str:
    if isinstance(piece, str):
        return _SPECIAL.sub(_escaped, piece)
    # Markdown would take the backslashes of \{ and \, for its own, so neither is written.
    if isinstance(piece, doc.Set):
        return "{" + ", ".join(map(_piece, piece.members)) + "}"
    return "$" + latex(piece).replace(r"\,", " ") + "$"


def _escaped(match: re.Match[str]) -> str:
    character = match[0]
    return _ENTITIES.get(character, "\\" + character)
