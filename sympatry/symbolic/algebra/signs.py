"""Sets of signs, as bit masks, and what the coefficients of a polynomial show of its sign."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from sympatry.symbolic.algebra.polynomials import Factor, Poly, factor

# Each sign is one bit, so `|` is union and `&` is intersection. The empty set is 0.
NEGATIVE = 1
ZERO = 2
POSITIVE = 4

NON_POSITIVE = NEGATIVE | ZERO
NON_ZERO = NEGATIVE | POSITIVE
NON_NEGATIVE = ZERO | POSITIVE
ANY = NEGATIVE | ZERO | POSITIVE

SINGLE = (POSITIVE, NEGATIVE, ZERO)
STRICT = (POSITIVE, NEGATIVE)

Signs = int
Knowledge = Callable[[Factor], Signs]  # gives the signs that a factor can have


def of_number(value: Any) -> Signs:
    if value > 0:
        return POSITIVE
    if value < 0:
        return NEGATIVE
    return ZERO


def may_change(signs: Signs) -> bool:
    """Whether both the positive and the negative sign are among them."""
    return signs & NON_ZERO == NON_ZERO


def strict_part(signs: Signs) -> Signs:
    """Without zero, unless that is all: > for ≥, and = for =."""
    return signs & NON_ZERO or signs


def flipped(signs: Signs) -> Signs:
    """The signs of −x, where x has these."""
    result = signs & ZERO
    if signs & NEGATIVE:
        result |= POSITIVE
    if signs & POSITIVE:
        result |= NEGATIVE
    return result


def times(left: Signs, right: Signs) -> Signs:
    """The signs that a product can have."""
    if not left or not right:
        return 0
    result = (left | right) & ZERO
    if left & POSITIVE:
        result |= right
    if left & NEGATIVE:
        result |= flipped(right)
    return result


def raised(signs: Signs, exponent: int) -> Signs:
    """The signs of a power with a positive, whole exponent."""
    if exponent % 2:
        return signs
    result = signs & ZERO
    if signs & NON_ZERO:
        result |= POSITIVE
    return result


def of_product(polys: Iterable[Poly], known: Knowledge) -> Signs:
    """The signs that the product of `polys` can have, by those of its irreducible factors."""
    result = POSITIVE
    for poly in polys:
        unit, parts = factor(poly)
        result = times(result, of_number(unit))
        for part, exponent in parts:
            result = times(result, raised(known(part), exponent))
    return result


def evident(part: Factor, ranges: tuple[Signs, ...]) -> Signs:
    """The signs that `part` can have by the signs of its terms.

    `ranges` has the signs of its generators, in the order of `part.degrees`.
    """
    if ranges not in part.memo:
        part.memo[ranges] = _evident(part, ranges)
    return part.memo[ranges]


def _evident(part: Factor, ranges: tuple[Signs, ...]) -> Signs:
    if part.generator is not None:
        return ranges[0]
    # A positive generator does not change the sign of a term.
    by_generator = zip(part.degrees, ranges, strict=True)
    doubtful = [(index, signs) for index, signs in by_generator if signs != POSITIVE]
    if not doubtful:
        # The leading coefficient of a factor is positive, so they cannot all be negative.
        return POSITIVE if min(part.poly.coeffs()) > 0 else ANY

    seen = 0
    has_strict_term = False
    for position in range(len(part.poly)):
        exponents = part.poly.monomial(position)
        term = of_number(part.poly.coefficient(position))
        for index, signs in doubtful:
            if exponents[index]:
                term = times(term, raised(signs, exponents[index]))
        seen |= term
        has_strict_term |= not term & ZERO
        if may_change(seen):
            return ANY
    # No two terms have opposite signs, so the sum is zero only if each term is.
    return seen & NON_ZERO if has_strict_term else seen
