"""The coefficients of a long characteristic polynomial, written through the entries of the Jacobian."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import mul

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.matrices import characteristic_polynomial
from sympatry.symbolic.algebra.polynomials import Poly, coefficients
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.translation import Translator
from sympatry.symbolic.presentation.grouping import Grouping


def through_entries(entries: Sequence[Sequence[sp.Expr]], grouped: bool = True) -> list[sp.Expr]:
    """a1, a2, … of det(λ·I − J) = λⁿ + a1·λⁿ⁻¹ + …, where each entry of J is a name or a short product."""
    symbols = list(
        sp.ordered({symbol for row in entries for entry in row for symbol in entry.free_symbols})
    )
    translator = Translator(symbols, [entry for row in entries for entry in row], 1, set())
    (unknown,) = translator.spare
    matrix = [[translator.ratio(entry) for entry in row] for row in entries]
    *lower, lead = coefficients(
        characteristic_polynomial(matrix, translator.ring.gen(unknown)), unknown
    )
    assert lead.is_constant(), "an entry with a denominator has a name"
    grouping = Grouping(translator, lambda _: sg.ANY)

    def written(coefficient: Poly) -> sp.Expr:
        # Brackets take long to find, and are of use only in print.
        return (
            grouping.ratio(Ratio(coefficient / lead))
            if grouped
            else translator.expression(coefficient / lead)
        )

    return [written(coefficient) for coefficient in reversed(lower)]


def quotient(
    dividend: Sequence[sp.Expr], divisor: Sequence[sp.Expr], name: Callable[[int, sp.Expr], sp.Expr]
) -> list[sp.Expr]:
    """Of two monic polynomials, by long division. Each coefficient is written through those before it, by `name`."""
    found: list[sp.Expr] = []
    for k in range(len(dividend) - len(divisor)):
        earlier = [*reversed(found), sp.S.One]
        found.append(name(k + 1, dividend[k] - sp.Add(*map(mul, divisor, earlier))))
    return found
