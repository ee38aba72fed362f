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
    rows = [[[header] for header in grid.header], *grid.rows]
    sizes = [
        max([2, *(len(line_text(line)) for cell in column for line in cell)])
        for column in zip(*rows, strict=True)
    ]
    # Long formulas can break, so they get less than their share.
    needs = [size + 3 if size < 12 else 3 + math.sqrt(12 * min(size, 90)) for size in sizes]
    total = max(sum(needs), _CHARACTERS * sum(needs) / (sum(sizes) + 3 * len(sizes)))
    columns = "".join(
        rf"p{{\dimexpr {need / total - 0.0005:.3f}\linewidth - 2\tabcolsep\relax}}" for need in needs
    )
    header, *body = (
        " & ".join(rf"\raggedright {_cell(cell)}" for cell in row) + r" \tabularnewline" for row in rows
    )
    return "\n".join(
        [
            r"\begin{center}\small",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            header,
            r"\midrule",
            "\n\\addlinespace\n".join(body),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{center}",
        ]
    )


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
