"""A result laid out once, for every format.

A document is a list of grids and notes. Their cells are lists of lines, and a line is a list of
pieces: a string is prose, and a SymPy object is mathematics. An article has headings, paragraphs
and figures too. The modules `text`, `markdown`, `latex` and `html` each write either in one format.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from sympatry.symbolic.language.printer import ordered_parts, write


@dataclass(frozen=True)
class Set:
    """Variables between braces, such as the support of an equilibrium."""

    members: Sequence[sp.Symbol]


@dataclass(frozen=True)
class Equation:
    """left = right.

    A polynomial in `by` is written by falling powers. With `decimal`, a number that has a short
    decimal form is written in it, and not as a fraction.
    """

    left: sp.Basic
    right: sp.Basic
    by: sp.Symbol | None = None
    decimal: bool = False


@dataclass(frozen=True)
class Number:
    """Digits as they are to be shown, such as "-1.5e-09 ± 2i"."""

    digits: str


Piece: TypeAlias = str | sp.Basic | Set | Equation | Number
Line = Sequence[Piece]
Cell = Sequence[Line]


@dataclass(frozen=True)
class Grid:
    """Rows of cells. A column whose heading is `[""]` may be moved under its row to save width."""

    header: Sequence[Line]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""  # for LaTeX alone


@dataclass(frozen=True)
class Note:
    """Lines under a short label, or with none."""

    label: str
    lines: Cell
    bold: bool = False


@dataclass(frozen=True)
class Title:
    """The first block of an article."""

    text: str


@dataclass(frozen=True)
class Heading:
    """It begins a numbered section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """Running text, perhaps after a few bold words such as "Theorem 1."."""

    line: Line
    lead: str = ""


@dataclass(frozen=True)
class Display:
    """Equations that are set off from the text, one under the other."""

    lines: Cell


@dataclass(frozen=True, repr=False)
class Figure:
    """A drawing in two forms. LaTeX and Markdown refer to it as the file `name`.pdf or `name`.svg."""

    name: str
    caption: Line
    svg: str
    pdf: bytes


Document = Sequence[Grid | Note]
Block: TypeAlias = Grid | Note | Title | Heading | Paragraph | Display | Figure
Article = Sequence[Block]

GAP = Note("", [])  # a space between blocks

_TRUTH_WORDS = {sp.true: "always", sp.false: "never"}


def number(value: float, digits: int = 6) -> Number:
    """`value` to this many significant digits."""
    # Adding zero turns -0.0 into 0.0.
    return Number(f"{value + 0.0:.{digits}g}")


def condition_lines(condition: sp.Basic) -> list[Line]:
    """One line for each part of an `and` or an `or`."""
    if not isinstance(condition, sp.And | sp.Or):
        return [condition_line(condition)]
    connective = "and " if isinstance(condition, sp.And) else "or "
    first, *others = ordered_parts(condition)
    lines: list[Line] = [condition_line(first, bracketed=True)]
    for part in others:
        lines.append([connective, *condition_line(part, bracketed=True)])
    return lines


def condition_line(condition: sp.Basic, bracketed: bool = False) -> list[Piece]:
    """A condition on one line. With `bracketed`, an `and` or an `or` is put in brackets."""
    if not isinstance(condition, sp.And | sp.Or):
        return [_TRUTH_WORDS.get(condition, condition)]
    connective = " and " if isinstance(condition, sp.And) else " or "
    parts = [condition_line(part, bracketed=True) for part in ordered_parts(condition)]
    line = joined(parts, connective)
    return ["(", *line, ")"] if bracketed else line


def joined(lines: Iterable[Line], separator: str) -> list[Piece]:
    """Several lines as one."""
    pieces: list[Piece] = []
    for position, line in enumerate(lines):
        if position > 0:
            pieces.append(separator)
        pieces.extend(line)
    return pieces


def values_line(values: Mapping[sp.Symbol, sp.Expr]) -> list[Piece]:
    """As in a = 0.5, b = 1/3."""
    equations = [[Equation(name, value, decimal=True)] for name, value in values.items()]
    return joined(equations, ", ")


def assumptions_line(conditions: Iterable[sp.Basic]) -> list[Piece]:
    """Symbols with the same bound are listed together, as in a, b > 0."""
    groups: dict[object, list[sp.Basic]] = {}
    for condition in conditions:
        # The wrapper that kept SymPy from deciding a relation would hide a bare symbol.
        if condition.is_Relational and isinstance(condition.lhs, sp.UnevaluatedExpr):
            condition = condition.func(condition.lhs.args[0], condition.rhs, evaluate=False)
        is_bound = condition.is_Relational and condition.lhs.is_Symbol and condition.rhs.is_number
        key = (condition.func, condition.rhs) if is_bound else condition
        groups.setdefault(key, []).append(condition)

    lines = []
    for *earlier, last in groups.values():
        symbols = [[condition.lhs] for condition in earlier]
        lines.append(joined([*symbols, condition_line(last)], ", "))
    return joined(lines, "; ")


def notes(*labelled: tuple[str, Cell]) -> list[Note]:
    """Those of the notes that have something to say."""
    return [Note(label, lines) for label, lines in labelled if any(lines)]


def texts(values: Mapping[sp.Symbol, sp.Basic]) -> dict[str, str]:
    """Names and values in the model language, as JSON holds them."""
    return {name.name: write(value) for name, value in values.items()}
