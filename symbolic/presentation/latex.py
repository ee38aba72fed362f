"""A document as a LaTeX fragment with booktabs rules."""

from __future__ import annotations

import re
from collections.abc import Sequence

import sympy as sp

from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Line, Note, Piece
from sympatry.symbolic.presentation.mathematics import latex
from sympatry.symbolic.presentation.text import line_text

_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "…": r"\dots{}",
}

# Widths are estimated in characters of the small font, of which about this many fit on a line.
_LINE_WIDTH = 80
_COLUMN_GAP = 3
# A column is never cut to less than this, even if the table then runs into the margin.
_NARROWEST = 16
_EMPTY_COLUMN_WIDTH = 2
# What takes room in plain text but none when set: operators, and all but the first letter of a
# name, which is likely to be one Greek letter.
_UNSET = re.compile(r"[*^_]|sqrt|(?<=\w)[a-z]{2,}")

_NO_HEADING = [""]


def written(document: Document) -> str:
    blocks = []
    for block in document:
        if isinstance(block, Grid):
            blocks.append(_grid(block))
        elif block != doc.GAP:
            blocks.append(_note(block))
    return "% \\usepackage{amsmath, booktabs}\n" + "\n\n".join(blocks)


def _grid(grid: Grid) -> str:
    """In a wide grid, a column without a heading goes under its row, and the widest may break."""
    header: list[Cell] = [[heading] for heading in grid.header]
    body = [list(row) for row in grid.rows]
    rows = [header, *body]

    beneath: list[Cell] = [[] for _ in rows]
    if _NO_HEADING in grid.header and not _fits(_column_widths(body)):
        position = grid.header.index(_NO_HEADING)
        beneath = [row.pop(position) for row in rows]

    sizes = _column_widths(rows)
    limit = _column_limit(sizes)
    breaks = [size > limit for size in sizes]
    paragraph_column = rf"p{{{limit / _LINE_WIDTH:.2f}\linewidth}}"
    columns = "".join(paragraph_column if may_break else "l" for may_break in breaks)

    lines = []
    for row, extra in zip(rows, beneath, strict=True):
        cells = []
        for cell, may_break in zip(row, breaks, strict=True):
            cells.append(rf"\raggedright {_paragraphs(cell)}" if may_break else _stacked(cell))
        # The first heading also spans a second column that has none.
        if row is header and header[1:2] == [[_NO_HEADING]]:
            cells[:2] = [r"\multicolumn{2}{@{}l}{" + cells[0] + "}"]
        line = " & ".join(cells) + r" \tabularnewline"
        if any(map(line_text, extra)):
            span = rf"\multicolumn{{{len(row)}}}" + "{@{}l@{}}"
            line += "\n" + span + r"{\quad " + _stacked(extra) + r"} \tabularnewline"
        lines.append(line)

    return "\n".join(
        [
            r"\begin{center}\small",
            *([_caption(grid.caption)] if grid.caption else []),
            r"\begin{tabular}{@{}" + columns + "@{}}",
            r"\toprule",
            lines[0],
            r"\midrule",
            "\n\\addlinespace\n".join(lines[1:]),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{center}",
        ]
    )


def _caption(text: str) -> str:
    """A numbered caption without a float, so that the table stays with the notes under it."""
    return (
        r"\expandafter\def\csname @captype\endcsname{table}\caption{"
        + _piece(text)
        + r"}\smallskip"
    )


def _fits(sizes: Sequence[int]) -> bool:
    return sum(size + _COLUMN_GAP for size in sizes) <= _LINE_WIDTH


def _column_limit(sizes: Sequence[int]) -> int:
    """The greatest width to which the wider columns can be cut so that all fit on a line."""
    for limit in range(max(sizes), _NARROWEST, -1):
        if _fits([min(size, limit) for size in sizes]):
            return limit
    return _NARROWEST


def _column_widths(rows: Sequence[Sequence[Cell]]) -> list[int]:
    sizes = []
    for column in zip(*rows, strict=True):
        size = _EMPTY_COLUMN_WIDTH
        for cell in column:
            for line in cell:
                size = max(size, sum(map(_width, line)))
        sizes.append(size)
    return sizes


def _width(piece: Piece) -> int:
    """About how many characters wide a piece is when it is set."""
    if isinstance(piece, doc.Equation):
        top, bottom = sp.fraction(piece.right)
        return _width(piece.left) + len(" = ") + max(_width(top), _width(bottom))
    text = line_text([piece])
    if isinstance(piece, str | doc.Number):
        return len(text)
    return len(_UNSET.sub("", text))


def _note(note: Note) -> str:
    """A paragraph, with its label hanging in the left margin."""
    text = _paragraphs(note.lines)
    if not note.label:
        return r"{\small\raggedright\noindent " + text + r"\par}"
    font = r"\textbf" if note.bold else r"\emph"
    label = r"\llap{\makebox[6em][l]{" + font + "{" + note.label + "}}}"
    return r"{\small\raggedright\leftskip=6em\noindent" + label + text + r"\par}\smallskip"


def _stacked(cell: Cell) -> str:
    """The lines of a cell in a column that does not break: a small table of their own."""
    lines = [_line(line) for line in cell]
    if len(lines) < 2:
        return "".join(lines)
    # Fractions would touch without more space. Either command also keeps a line that starts with
    # a square bracket from being read as the argument of \\.
    has_fraction = any(r"\frac" in line for line in lines)
    separator = r" \\ \addlinespace[3pt] " if has_fraction else r" \\\relax "
    return r"\begin{tabular}[t]{@{}l@{}}" + separator.join(lines) + r"\end{tabular}"


def _paragraphs(cell: Cell) -> str:
    """The lines of a cell where TeX may break them."""
    return r" \par\smallskip ".join(map(_line, cell))


def _line(line: Line) -> str:
    return "".join(map(_piece, line))


def _piece(piece: Piece) -> str:
    if isinstance(piece, str):
        return "".join(map(_character, piece))
    formula = latex(piece)
    if r"\frac" in formula:
        return rf"$\displaystyle {formula}$"
    return f"${formula}$"


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    # Beyond Latin-1, pdfLaTeX may stop with an error, so the code point is shown instead.
    if " " <= character < "\u0100":
        return character
    return f"[{ord(character):04X}]"
