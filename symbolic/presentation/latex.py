"""A document as a LaTeX fragment with booktabs rules."""

from __future__ import annotations

import re

import sympy as sp

from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.presentation.document import GAP, Cell, Document, Equation, Grid, Line, Note, Number, Piece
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
_CHARACTERS = 80  # that fit on a line
_NARROWEST = 16


def written(document: Document) -> str:
    blocks = (_grid(block) if isinstance(block, Grid) else _note(block) for block in document if block != GAP)
    return "% \\usepackage{amsmath, booktabs}\n" + "\n\n".join(blocks)


def _grid(grid: Grid) -> str:
    """If the columns are too wide, one without a heading goes under its row, and the widest may break."""
    rows: list[list[Cell]] = [[[header] for header in grid.header], *map(list, grid.rows)]
    under: list[Cell] = [[] for _ in rows]
    if [""] in grid.header and sum(size + 3 for size in _sizes(rows[1:])) > _CHARACTERS:
        under = [row.pop(grid.header.index([""])) for row in rows]
    sizes = _sizes(rows)
    fitting = (n for n in range(max(sizes), _NARROWEST, -1) if sum(min(size, n) + 3 for size in sizes) <= _CHARACTERS)
    limit = next(fitting, _NARROWEST)
    lines: list[str] = []
    for row, rest in zip(rows, under, strict=True):
        cells = [
            _stack(c) if size <= limit else rf"\raggedright {_cell(c)}" for c, size in zip(row, sizes, strict=True)
        ]
        if not lines and row[1:2] == [[[""]]]:
            cells[:2] = [rf"\multicolumn{{2}}{{@{{}}l}}{{{cells[0]}}}"]
        lines.append(" & ".join(cells) + r" \tabularnewline")
        if any(map(line_text, rest)):
            lines[-1] += "\n" + rf"\multicolumn{{{len(row)}}}{{@{{}}l@{{}}}}{{\quad {_stack(rest)}}} \tabularnewline"
    columns = "".join("l" if size <= limit else rf"p{{{limit / _CHARACTERS:.2f}\linewidth}}" for size in sizes)
    return "\n".join(
        [
            r"\begin{center}\small",
            rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
            r"\toprule",
            lines[0],
            r"\midrule",
            "\n\\addlinespace\n".join(lines[1:]),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{center}",
        ]
    )


def _stack(cell: Cell) -> str:
    lines = [_line(line) for line in cell]
    if len(lines) < 2:
        return "".join(lines)
    gap = r" \\ \addlinespace[3pt] " if any(r"\frac" in line for line in lines) else r" \\\relax "
    return rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{gap.join(lines)}\end{{tabular}}"


def _sizes(rows: list[list[Cell]]) -> list[int]:
    return [
        max([2, *(sum(map(_width, line)) for cell in column for line in cell)]) for column in zip(*rows, strict=True)
    ]


def _width(piece: Piece) -> int:
    """About how many characters wide a piece is when it is set."""
    if isinstance(piece, Equation):
        return _width(piece.left) + 3 + max(map(_width, sp.fraction(piece.right)))
    text = line_text([piece])
    return len(text if isinstance(piece, str | Number) else re.sub(r"[*^_]|sqrt|(?<=\w)[a-z]{2,}", "", text))


def _note(note: Note) -> str:
    if not note.label:
        return rf"{{\small\raggedright\noindent {_cell(note.lines)}\par}}"
    font = r"\textbf" if note.bold else r"\emph"
    label = rf"\llap{{\makebox[6em][l]{{{font}{{{note.label}}}}}}}"
    return rf"{{\small\raggedright\leftskip=6em\noindent{label}{_cell(note.lines)}\par}}\smallskip"


def _cell(cell: Cell) -> str:
    return r" \par\smallskip ".join(map(_line, cell))


def _line(line: Line) -> str:
    return "".join("".join(map(_character, piece)) if isinstance(piece, str) else _formula(piece) for piece in line)


def _formula(piece: Piece) -> str:
    text = latex(piece)
    return rf"$\displaystyle {text}$" if r"\frac" in text else f"${text}$"


def _character(character: str) -> str:
    return _ESCAPES.get(character) or (character if " " <= character < "\u0100" else f"[{ord(character):04X}]")
