"""A document as a LaTeX fragment with booktabs rules. Columns share the width of the line."""

from __future__ import annotations

import math

from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.render.document import Cell, Document, Grid, Line, Note
from sympatry.symbolic.render.mathematics import latex
from sympatry.symbolic.render.text import line_text

_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},
    **{
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "±": r"$\pm$",
        "…": r"\dots{}",
    },
}
_CHARACTERS = 70  # that fit on a line


def written(document: Document) -> str:
    blocks = (_grid(block) if isinstance(block, Grid) else _note(block) for block in document)
    return "% \\usepackage{amsmath, booktabs}\n" + "\n\n".join(blocks)


def _grid(grid: Grid) -> str:
    """If the columns are too wide, one without a heading goes under its row."""
    rows = [[[header] for header in grid.header], *map(list, grid.rows)]
    under: list[Cell] = [[] for _ in rows]
    if [""] in grid.header and sum(_sizes(rows)) > 1.3 * _CHARACTERS:
        under = [row.pop(grid.header.index([""])) for row in rows]
    # Long formulas can break, so they get less than their share.
    needs = [size + 3 if size < 12 else 3 + math.sqrt(12 * min(size, 90)) for size in _sizes(rows)]
    total = sum(needs) * max(1, 0 if any(under) else _CHARACTERS / sum(size + 3 for size in _sizes(rows)))
    columns = "".join(_column(need / total) for need in needs)
    lines = []
    for row, rest in zip(rows, under, strict=True):
        lines.append(" & ".join(rf"\raggedright {_cell(cell)}" for cell in row) + r" \tabularnewline")
        if any(map(line_text, rest)):
            span = _column(sum(needs[1:]) / total)
            lines[-1] += (
                f"\n & \\multicolumn{{{len(row) - 1}}}{{{span}}}{{\\raggedright {_cell(rest)}}} \\tabularnewline"
            )
    return "\n".join(
        [
            r"\begin{center}\small",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            lines[0],
            r"\midrule",
            "\n\\addlinespace\n".join(lines[1:]),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{center}",
        ]
    )


def _sizes(rows: list[list[Cell]]) -> list[int]:
    return [
        max([2, *(len(line_text(line)) for cell in column for line in cell)])
        for column in zip(*rows, strict=True)
    ]


def _column(share: float) -> str:
    return rf"p{{\dimexpr {share - 0.0005:.3f}\linewidth - 2\tabcolsep\relax}}"


def _note(note: Note) -> str:
    label = rf"\emph{{{note.label}}} " if note.label else ""
    return rf"{{\raggedright\noindent {label}{_cell(note.lines)}\par}}"


def _cell(cell: Cell) -> str:
    return " \\par ".join(map(_line, cell))


def _line(line: Line) -> str:
    return "".join(
        "".join(map(_character, piece)) if isinstance(piece, str) else f"${latex(piece)}$" for piece in line
    )


def _character(character: str) -> str:
    return _ESCAPES.get(character) or (
        character if " " <= character < "\u0100" else f"[{ord(character):04X}]"
    )
