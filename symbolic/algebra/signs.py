"""Sets of signs, as bit masks, and what the coefficients of a polynomial show of its sign."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from sympatry.symbolic.algebra.polynomials import Factor, Poly, factor

NEGATIVE, ZERO, POSITIVE = 1, 2, 4
NON_POSITIVE, NON_ZERO, NON_NEGATIVE, ANY = 3, 5, 6, 7
SINGLE = (POSITIVE, NEGATIVE, ZERO)
STRICT = (POSITIVE, NEGATIVE)

Signs = int
Knowledge = Callable[[Factor], Signs]


def of_number(value: Any) -> Signs:
    return POSITIVE if value > 0 else NEGATIVE if value < 0 else ZERO


def may_change(signs: Signs) -> bool:
    """Whether both the positive and the negative sign are among them."""
    return signs & NON_ZERO == NON_ZERO


def strict_part(signs: Signs) -> Signs:
    """Without zero, unless that is all: > for ≥, and = for =."""
    return signs & NON_ZERO or signs


def flipped(signs: Signs) -> Signs:
    return signs & ZERO | (signs & NEGATIVE) << 2 | (signs & POSITIVE) >> 2


def times(left: Signs, right: Signs) -> Signs:
    """The signs that a product can have."""
    if not left or not right:
        return 0
    return (left | right) & ZERO | (right if left & POSITIVE else 0) | (flipped(right) if left & NEGATIVE else 0)


def raised(signs: Signs, exponent: int) -> Signs:
    return signs if exponent % 2 else signs & ZERO | (POSITIVE if signs & NON_ZERO else 0)


def of_product(polys: Iterable[Poly], known: Knowledge) -> Signs:
    result = POSITIVE
    for poly in polys:
        unit, parts = factor(poly)
        result = times(result, of_number(unit))
        for part, exponent in parts:
            result = times(result, raised(known(part), exponent))
    return result


def evident(part: Factor, ranges: tuple[Signs, ...]) -> Signs:
    """The signs that `part` can have by the signs of its terms. `ranges` has those of its generators."""
    if ranges not in part.memo:
        part.memo[ranges] = _evident(part, ranges)
    return part.memo[ranges]


def _evident(part: Factor, ranges: tuple[Signs, ...]) -> Signs:
    if part.generator is not None:
        return ranges[0]
    doubtful = [(index, signs) for index, signs in zip(part.degrees, ranges, strict=True) if signs != POSITIVE]
    if not doubtful:
        return POSITIVE if min(part.poly.coeffs()) > 0 else ANY
    seen, strict = 0, False
    for position in range(len(part.poly)):
        exponents, term = part.poly.monomial(position), of_number(part.poly.coefficient(position))
        for index, signs in doubtful:
            if exponents[index]:
                term = times(term, raised(signs, exponents[index]))
        seen |= term
        strict |= not term & ZERO
        if may_change(seen):
            return ANY
    return seen & NON_ZERO if strict else seen
