"""Names for the Routh-Hurwitz conditions of a block that is too large to be worked out."""

from __future__ import annotations

import sympy as sp

from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, factor
from sympatry.symbolic.algebra.translation import rational
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.tables.coefficients import through_entries
from sympatry.symbolic.tables.phrasing import LONG, Glossary
from sympatry.symbolic.tables.phrasings import RowPhrasings
from sympatry.symbolic.tables.results import LargeBlock
from sympatry.symbolic.tables.slopes import written_block

# Past these, the Jacobian cannot be read, or its coefficients take too long to write down.
_HEAVIEST_ENTRY = 4 * LONG
_HEAVIEST_JACOBIAN = 40 * LONG
_MOST_ENTRIES = 36


def large_block(block: Block, phrasings: RowPhrasings) -> LargeBlock:
    """Enter its names in the row's glossary, so that conditions are written in them."""
    system = block.family.system
    glossary = phrasings.glossary
    slopes = written_block(block, phrasings)
    weights = [weight(entry) for row in slopes for entry in row if entry != 0]
    is_heavy = max(weights) > _HEAVIEST_ENTRY or sum(weights) > _HEAVIEST_JACOBIAN
    if is_heavy or len(weights) > _MOST_ENTRIES:
        raise TooLargeError
    # Two blocks share no name, so that each is numbered throughout as the other is not.
    scope = sp.srepr(slopes)
    matrix = _named_entries(block, slopes, glossary, scope)

    a = block.placeholders
    coefficients = []
    for k, form in enumerate(through_entries(matrix, grouped=False), start=1):
        coefficients.append(glossary.name(f"a{k}", form, by=scope))
    held = [system.placeholders[x] for x in block.variables]
    meanings = dict(zip(held, coefficients, strict=True))

    def named(stem: str, poly: Poly) -> sp.Symbol:
        name = glossary.name(stem, _expression(poly, meanings), by=scope)
        unit, ((part, _), *others) = factor(poly)
        assert not others, "a general Hurwitz determinant, or sum over pairs, is irreducible"
        glossary.factors[part] = name if unit > 0 else -name
        return name

    for placeholder, name in meanings.items():
        glossary.factors[system.generator(placeholder)] = name
    orders = sorted(range(len(a) - 1, 1, -2))
    minors = [named(f"H{order}", hurwitz.minor(a, order)) for order in orders]
    # The first is a multiple of a1, and the last is the largest minor (Orlando 1911).
    _, *middle, _ = hurwitz.pair_sums(a)
    sums = [named(f"s{k}", poly) for k, poly in enumerate(middle, start=2)]
    return LargeBlock(
        variables=tuple(system.problem.variables[x] for x in block.variables),
        entries=tuple(tuple(entry for entry in row if entry != 0) for row in matrix),
        coefficients=tuple(coefficients),
        minors=tuple(minors),
        pair_sums=tuple(sums),
    )


def _named_entries(
    block: Block, slopes: list[list[sp.Expr]], glossary: Glossary, scope: str
) -> list[list[sp.Expr]]:
    """A name such as J12 for each that is not zero. One that repeats an earlier one says so."""
    kept = [x for x in block.family.system.variables if x not in block.dependent]
    separator = "_" if len(kept) > 9 else ""
    earlier: dict[sp.Expr, sp.Expr] = {}
    matrix = []
    for x, row in zip(block.variables, slopes, strict=True):
        names = []
        for y, slope in zip(block.variables, row, strict=True):
            if slope == 0:
                names.append(slope)
                continue
            stem = f"J{kept.index(x) + 1}{separator}{kept.index(y) + 1}"
            name = glossary.name(stem, earlier.get(slope, slope), by=scope)
            names.append(name)
            if weight(slope) > 1:
                earlier.setdefault(slope, name)
                earlier.setdefault(-slope, -name)
        matrix.append(names)
    return matrix


def _expression(poly: Poly, meanings: dict[int, sp.Symbol]) -> sp.Expr:
    terms = []
    for exponents, coefficient in poly.terms():
        powers = [name ** int(exponents[i]) for i, name in meanings.items() if exponents[i]]
        terms.append(sp.Mul(rational(coefficient), *powers))
    return sp.Add(*terms)
