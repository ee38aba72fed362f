"""The Routh-Hurwitz conditions of a large block, as a paper prints them: by name, and not multiplied out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from sympatry.symbolic.language.printer import ordered_parts
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Equation, Line, Piece, Set
from sympatry.symbolic.tables.results import LargeBlock

_MOST_LISTED = 3  # names of a series; a longer one is given by its ends


def condition_lines(condition: sp.Basic, blocks: Sequence[LargeBlock]) -> list[Line]:
    """One line for each part of an `and` or an `or`, where a whole series is one part."""
    first, *others = _parts(condition, blocks)
    connective = "and " if isinstance(condition, sp.And) else "or "
    return [first, *([connective, *line] for line in others)]


def _parts(condition: sp.Basic, blocks: Sequence[LargeBlock]) -> list[Line]:
    if not isinstance(condition, sp.And | sp.Or):
        return [doc.condition_line(condition)]
    is_all = isinstance(condition, sp.And)
    relation = sp.Gt if is_all else sp.Lt
    rest = ordered_parts(condition)
    of_series: list[Line] = []
    for block in blocks:
        for series in (block.coefficients, block.minors, block.pair_sums):
            signs = [relation(name, 0) for name in series]
            if len(series) > 1 and set(signs) <= set(rest):
                rest = [part for part in rest if part not in signs]
                *leading, _ = _listed(series)
                of_series.append([*([] if is_all else ["one of "]), *leading, signs[-1]])

    lines: list[Line] = []
    for part in rest:
        connective = " and " if isinstance(part, sp.And) else " or "
        line = doc.joined(_parts(part, blocks), connective)
        lines.append(line if part.is_Relational else ["(", *line, ")"])
    return lines + of_series


def _listed(names: Sequence[sp.Symbol]) -> list[Piece]:
    if len(names) > _MOST_LISTED:
        return [names[0], ", ..., ", names[-1]]
    return doc.joined(([name] for name in names), ", ")


def definition_lines(
    blocks: Iterable[LargeBlock], where: Mapping[sp.Symbol, sp.Expr]
) -> list[Line]:
    """The entries of each block, row by row, and in words the names that are made of them."""
    lines: list[Line] = []
    for block in blocks:
        lines.append(["the Jacobian of ", Set(block.variables), " is zero but for"])
        for row in block.entries:
            equations = [[Equation(name, where[name])] for name in row]
            lines.append(["  ", *doc.joined(equations, ", ")])
        monic = "the coefficients of its characteristic polynomial, after the leading 1"
        lines.append([*_listed(block.coefficients), f" are {monic}"])
        lines.append([*_listed(block.minors), " are the Hurwitz determinants of those orders"])
        sums = "coefficients of the like polynomial for the sums of two eigenvalues"
        lines.append([*_listed(block.pair_sums), f" are {sums}"])
    return lines
