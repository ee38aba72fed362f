"""A document as a LaTeX fragment with booktabs rules."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

import sympy as sp

from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Article, Block, Cell, Grid, Line, Note, Piece
from sympatry.symbolic.presentation.mathematics import latex
from sympatry.symbolic.presentation.text import line_text

_SIGNS = {
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "−": "-",
    "′": "'",
    "→": r"\to",
    "∞": r"\infty",
    "∂": r"\partial",
}
# Beyond Latin-1, pdfLaTeX knows these in any font.
_PUNCTUATION = "–—‘’“”"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENT_COMMANDS = dict(zip(_ACCENTS, """`'^~=u."rHvc""", strict=True))
_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "…": r"\dots{}",
    **{sign: f"${name}$" for sign, name in _SIGNS.items()},
    **{letter: r"{\fontencoding{T1}\selectfont " + letter + "}" for letter in '"«»ÐðÞþ'},
}

# Widths are in points, for the small font on the line of LaTeX's article class.
_LINE_WIDTH = 345
_COLUMN_GAP = 12
_INDENT = 10  # of what stands under a row
# A column is never cut to less than this, even if the table then runs into the margin.
_NARROWEST = 40
_LETTER_OF_PROSE = 4.9
# What mathematics takes, by the first of these patterns that its plain text matches.
_SET_WIDTHS = {
    rf"(?:{'|'.join(GREEK.values())})(?![a-zA-Z])": 6.0,
    r"sqrt\(": 6.0,
    r"_star|\^\d+|(?<=[a-zA-Z])_?\d": 4.2,  # above or below the line
    r" [<>!]?= | [<>] ": 12.5,
    r" [-+] ": 11.5,
    r"[A-Z]": 7.4,
    r"[a-z\d]": 5.1,
    r"[* _]": 1.6,
    r".": 3.8,
}
_SET_PIECE = re.compile("|".join(f"({pattern})" for pattern in _SET_WIDTHS))
# Lines under the rows of a grid, past which they run on in paragraphs, lest it outgrow the page.
_MOST_STACKED = 14
_MOST_LINES_UNBROKEN = 20  # in a whole file, a taller grid may go on to the next page
_LONGEST_UNBROKEN_SET = 4

_LONGEST_UNBROKEN_PRODUCT = 120  # in characters of LaTeX
_BETWEEN_BRACKETS = re.compile(r"(\)(?:\\,|/)|\\,(?=\(|\\left|\\biggl))")
_LONG_WORD = re.compile(r"(\S{30})(?=\S)")  # such as a web address
_LIGATURE = re.compile(r"(-(?=-)|[!?](?=`))")

_NO_HEADING = [""]


# Letters that TeX's own fonts lack come from the fonts of the encoding T1.
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1, OT1]{fontenc}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath, booktabs, graphicx, longtable}
\setcounter{LTchunksize}{1000}  % so that one run aligns the columns
\setlength{\parindent}{0pt}
\setlength{\parskip}{3pt}
\setlength{\lineskip}{3pt}
\setlength{\lineskiplimit}{2pt}
\setlength{\LTcapwidth}{\linewidth}
\raggedbottom
"""


def written(document: Article) -> str:
    return "% \\usepackage{amsmath, booktabs}\n" + _body(document)


def page(document: Article) -> str:
    """A whole file, which pdfLaTeX compiles."""
    body = _body(document, is_page=True)
    return f"{_PREAMBLE}\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}"


def _body(document: Article, is_page: bool = False) -> str:
    blocks = [block for block in document if block != doc.GAP]
    texts = []
    for block, following in zip_longest(blocks, blocks[1:]):
        # A paragraph stays on the page of what it introduces.
        is_followed = following is not None and not isinstance(
            following, doc.Paragraph | doc.Heading
        )
        introduces = isinstance(block, doc.Paragraph) and is_followed
        texts.append(_block(block, is_page) + r"\nopagebreak" * introduces)
    return "\n\n".join(texts)


def _block(block: Block, is_page: bool) -> str:
    if isinstance(block, doc.Title):
        return r"\begin{center}\LARGE " + _piece(block.text) + r"\end{center}"
    if isinstance(block, doc.Heading):
        return r"\section{" + _piece(block.text) + "}"
    if isinstance(block, doc.Paragraph):
        lead = r"\medbreak\textbf{" + _piece(block.lead) + "} " if block.lead else ""
        return r"{\raggedright " + lead + _line(block.line) + r"\par}"
    if isinstance(block, doc.Display):
        hanging = r"\raggedright\leftskip=4em\parindent=-2em "
        return r"{\smallskip" + hanging + _paragraphs(block.lines) + r"\par\smallskip}"
    if isinstance(block, doc.Figure):
        return _figure(block)
    return _grid(block, is_page) if isinstance(block, Grid) else _note(block)


def _figure(figure: doc.Figure) -> str:
    """It does not float, so it stays in its section. It shrinks if it is wider than the text."""
    return "\n".join(
        [
            r"\medskip\noindent\begin{minipage}{\linewidth}\centering",
            r"\sbox0{\includegraphics{" + figure.name + ".pdf}}",
            r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi",
            r"\expandafter\def\csname @captype\endcsname{figure}",
            r"\small\caption[]{" + _line(figure.caption) + "}",
            r"\end{minipage}\medskip",
        ]
    )


def _grid(grid: Grid, is_page: bool) -> str:
    """In a wide grid, a column without a heading goes under its row, and the widest may break."""
    header: list[Cell] = [[heading] for heading in grid.header]
    body = [list(row) for row in grid.rows]
    rows = [header, *body]

    beneath: list[Cell] = [[] for _ in rows]
    if _NO_HEADING in grid.header and not _fits(_column_widths(rows)):
        position = grid.header.index(_NO_HEADING)
        beneath = [row.pop(position) for row in rows]

    sizes = _column_widths(rows)
    limit = _column_limit(sizes)
    breaks = [size > limit for size in sizes]
    paragraph_column = rf"p{{{100 * limit // _LINE_WIDTH / 100:.2f}\linewidth}}"
    columns = "".join(paragraph_column if may_break else "l" for may_break in breaks)

    height = sum(_height(row, limit) for row in rows) + sum(map(len, beneath))
    may_span_pages = is_page and height > _MOST_LINES_UNBROKEN
    runs_on = sum(map(len, beneath)) > _MOST_STACKED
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
            line += "*" * may_span_pages  # which keeps the next line on the same page
            line += "\n" + _under_a_row(extra, len(row), runs_on) + r" \tabularnewline"
        lines.append(line)

    if may_span_pages:
        return _long_table(grid.caption, columns, lines)
    table = "\n".join(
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
    # The box keeps a table on the page of its caption.
    is_boxed = is_page and grid.caption
    return (
        f"\\begin{{minipage}}{{\\linewidth}}\n{table}\n\\end{{minipage}}\\medskip"
        if is_boxed
        else table
    )


def _height(row: Sequence[Cell], limit: int) -> int:
    """About how many lines it takes."""
    return max(sum(math.ceil(_cell_width([line]) / limit) for line in cell) for cell in row)


def _long_table(caption: str, columns: str, lines: Sequence[str]) -> str:
    """A header that was repeated on each page would be aligned only after a second run of LaTeX."""
    return "\n".join(
        [
            r"{\small\begin{longtable}{@{}" + columns + "@{}}",
            *([r"\caption{" + _piece(caption) + r"} \tabularnewline*"] if caption else []),
            r"\toprule",
            lines[0] + "*",
            r"\midrule\noalign{\nobreak}",
            "\n\\addlinespace\n".join(lines[1:]),
            r"\bottomrule",
            r"\end{longtable}}",
        ]
    )


def _caption(text: str) -> str:
    """A numbered caption without a float, so that the table stays with the notes under it."""
    return (
        r"\expandafter\def\csname @captype\endcsname{table}\caption{"
        + _piece(text)
        + r"}\smallskip"
    )


def _fits(sizes: Sequence[float]) -> bool:
    return sum(sizes) + _COLUMN_GAP * (len(sizes) - 1) <= _LINE_WIDTH


def _column_limit(sizes: Sequence[float]) -> int:
    """The greatest width to which the wider columns can be cut so that all fit on a line."""
    for limit in range(math.ceil(max(sizes)), _NARROWEST, -1):
        if _fits([min(size, limit) for size in sizes]):
            return limit
    return _NARROWEST


def _column_widths(rows: Sequence[Sequence[Cell]]) -> list[float]:
    return [max(map(_cell_width, column)) for column in zip(*rows, strict=True)]


def _cell_width(cell: Cell) -> float:
    return max((sum(map(_width, line)) for line in cell), default=0)


def _width(piece: Piece) -> float:
    """About how wide a piece is when it is set."""
    if isinstance(piece, doc.Equation):
        top, bottom = sp.fraction(piece.right)
        return _width(piece.left) + _set_width(" = ") + max(_width(top), _width(bottom))
    text = line_text([piece])
    if isinstance(piece, str | doc.Number):
        return _LETTER_OF_PROSE * len(text)
    return _set_width(text)


def _set_width(text: str) -> float:
    widths = list(_SET_WIDTHS.values())
    return sum(widths[(found.lastindex or 0) - 1] for found in _SET_PIECE.finditer(text))


def _under_a_row(cell: Cell, columns: int, runs_on: bool) -> str:
    """Across all the columns: one line under the other, or else as a paragraph."""
    span = rf"\multicolumn{{{columns}}}"
    if not runs_on and _cell_width(cell) <= _LINE_WIDTH - _INDENT:
        return span + r"{@{}l@{}}{\quad " + _stacked(cell) + "}"
    text = r",\quad ".join(map(_line, cell))
    return span + r"{@{}p{\linewidth}@{}}{\raggedright\leftskip=1em\lineskip=3pt " + text + "}"


def _note(note: Note) -> str:
    """A paragraph, with its label hanging in the left margin."""
    text = _paragraphs(note.lines)
    if not note.label:
        return r"{\small\raggedright\noindent " + text + r"\par}"
    font = r"\textbf" if note.bold else r"\emph"
    margin = "2em" if note.label[0].isdigit() else "6em"
    label = r"\llap{\makebox[" + margin + "][l]{" + font + "{" + note.label + "}}}"
    return rf"{{\small\raggedright\leftskip={margin}\noindent" + label + text + r"\par}\smallskip"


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
        return _prose(piece)
    formula = latex(piece)
    if len(formula) > _LONGEST_UNBROKEN_PRODUCT:
        formula = _BETWEEN_BRACKETS.sub(r"\1\\allowbreak ", formula)
    if isinstance(piece, doc.Set) and len(piece.members) > _LONGEST_UNBROKEN_SET:
        formula = formula.replace(", ", r",\allowbreak ")
    if r"\frac" in formula:
        return rf"$\displaystyle {formula}$"
    return f"${formula}$"


def _prose(text: str) -> str:
    breaks = {found.end() for found in _LONG_WORD.finditer(text)}
    written = ""
    for position, character in enumerate(text):
        written += r"\allowbreak{}" * (position in breaks) + _character(character)
    # TeX would join these into a dash, or into ¡ and ¿.
    return _LIGATURE.sub(r"\1{}", written)


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if (character.isprintable() and character < "\u0100") or character in _PUNCTUATION:
        return character
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(accents) == 1 and accents[0] in _ACCENT_COMMANDS:
        return f"\\{_ACCENT_COMMANDS[accents[0]]}{{{letter}}}"
    # At any other, pdfLaTeX may stop with an error, so the code point is shown instead.
    return f"[{ord(character):04X}]"
