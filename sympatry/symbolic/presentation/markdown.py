"""A document as Markdown, with its mathematics between dollar signs."""

from __future__ import annotations

import re
from collections.abc import Iterable

from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Article, Block, Cell, Grid, Line, Note, Piece
from sympatry.symbolic.presentation.mathematics import latex

# Characters that mean something in Markdown or in the HTML that it may hold.
_SPECIAL = re.compile(r"[\\`*_\[\]|$~#<>&]")
# At the start of a paragraph, these would make a list or a rule of it.
_LIST_MARK = re.compile(r"^(\d*)((?<=\d)[.)]|(?<!\d)[-+=])")
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def written(document: Article) -> str:
    return "\n\n".join(_block(block) for block in document if block != doc.GAP)


def _block(block: Block) -> str:
    if isinstance(block, doc.Title | doc.Heading):
        return ("# " if isinstance(block, doc.Title) else "## ") + _piece(block.text)
    if isinstance(block, doc.Paragraph):
        lead = f"**{_piece(block.lead)}** " if block.lead else ""
        return _LIST_MARK.sub(r"\1\\\2", lead + _line(block.line).strip())
    if isinstance(block, doc.Display):
        return "> " + _cell(block.lines)
    if isinstance(block, doc.Figure):
        return f"![]({block.name}.svg)\n\n*Figure.* {_line(block.caption)}"
    return _grid(block) if isinstance(block, Grid) else _note(block)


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
