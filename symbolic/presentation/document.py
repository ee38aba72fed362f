"""A result laid out once, for every format. A string is prose, and a SymPy object is mathematics."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from sympatry.symbolic.language.printer import ordered_parts, write


@dataclass(frozen=True)
class Set:
    members: Sequence[sp.Symbol]


@dataclass(frozen=True)
class Equation:
    """left = right. A polynomial in `by` goes by falling powers, and with `decimal` a short decimal stays one."""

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
    header: Sequence[Line]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Note:
    """Lines under a short label, or with none."""

    label: str
    lines: Cell
    bold: bool = False


Document = Sequence[Grid | Note]

GAP = Note("", [])  # a space between blocks


def number(value: float, digits: int = 6) -> Number:
    return Number(f"{value + 0.0:.{digits}g}")


def condition_lines(condition: sp.Basic) -> list[Line]:
    """One line for each part of an `and` or an `or`."""
    if not isinstance(condition, sp.And | sp.Or):
        return [[{sp.true: "always", sp.false: "never"}.get(condition, condition)]]
    word = "and " if isinstance(condition, sp.And) else "or "
    parts = [condition_line(part, bracketed=True) for part in ordered_parts(condition)]
    return [parts[0], *([word, *part] for part in parts[1:])]


def condition_line(condition: sp.Basic, bracketed: bool = False) -> list[Piece]:
    if not isinstance(condition, sp.And | sp.Or):
        return [{sp.true: "always", sp.false: "never"}.get(condition, condition)]
    parts = (condition_line(part, bracketed=True) for part in ordered_parts(condition))
    line = joined(parts, " and " if isinstance(condition, sp.And) else " or ")
    return ["(", *line, ")"] if bracketed else line


def joined(lines: Iterable[Line], separator: str) -> list[Piece]:
    return [piece for line in lines for piece in (separator, *line)][1:]


def values_line(values: Mapping[sp.Symbol, sp.Expr]) -> list[Piece]:
    return joined(([Equation(name, value, decimal=True)] for name, value in values.items()), ", ")


def assumptions_line(conditions: Iterable[sp.Basic]) -> list[Piece]:
    """Symbols with the same bound are listed together, as in a, b > 0."""
    groups: dict[object, list[sp.Basic]] = {}
    for condition in conditions:
        if condition.is_Relational and isinstance(condition.lhs, sp.UnevaluatedExpr):
            condition = condition.func(condition.lhs.args[0], condition.rhs, evaluate=False)
        plain = condition.is_Relational and condition.lhs.is_Symbol and condition.rhs.is_number
        groups.setdefault((condition.func, condition.rhs) if plain else condition, []).append(condition)
    lines = (joined([*([c.lhs] for c in group[:-1]), condition_line(group[-1])], ", ") for group in groups.values())
    return joined(lines, "; ")


def notes(*labelled: tuple[str, Cell]) -> list[Note]:
    """Those of the notes that have something to say."""
    return [Note(label, lines) for label, lines in labelled if any(lines)]


def texts(values: Mapping[sp.Symbol, sp.Basic]) -> dict[str, str]:
    return {name.name: write(value) for name, value in values.items()}
