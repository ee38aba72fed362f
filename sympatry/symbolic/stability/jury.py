"""Where the roots of a real polynomial lie against the unit circle: the Jury conditions.

The substitution λ = (1 + w)/(1 − w) takes the inside of the circle to the left half-plane, so they
are the Routh-Hurwitz conditions on the polynomial in w. For λ² + a1·λ + a2 its coefficients are
1 − a1 + a2, 2·(1 − a2) and 1 + a1 + a2, which are Jury's three. The first is zero where −1 is a root.

As in `hurwitz`, `a` lists the coefficients after the leading 1.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpz_poly

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.hurwitz import SignOf


def transformed(descending: Sequence[Poly]) -> list[Poly]:
    """The coefficients of (1 − w)^d·p((1 + w)/(1 − w)), from the highest power of w down."""
    degree = len(descending) - 1
    result = [descending[0] * 0] * (degree + 1)
    for k, coefficient in enumerate(descending):
        power = fmpz_poly([1, 1]) ** (degree - k) * fmpz_poly([1, -1]) ** k
        for position, weight in enumerate(reversed(power.coeffs())):
            result[position] = result[position] + coefficient * int(weight)
    return result


def _of_monic(a: Sequence[Poly]) -> list[Poly]:
    return transformed([a[0].context().constant(1), *a])


def all_inside(a: Sequence[Poly], sign: SignOf) -> Formula:
    """Every root has a modulus below 1."""
    lead, *rest = _of_monic(a)
    stable = fm.all_of(sign(coefficient, sg.POSITIVE) for coefficient in (lead, *rest))
    for order in range(len(a) - 1, 1, -2):
        if stable == fm.FALSE:
            break
        stable &= sign(hurwitz.minor(rest, order, lead), sg.POSITIVE)
    return stable


def some_outside(a: Sequence[Poly], sign: SignOf) -> Formula:
    """A root has a modulus above 1. The coefficients in w add up to 2^d, so not all are negative."""
    return _is_no_limit_of_stable(_of_monic(a), sign)


def some_inside(a: Sequence[Poly], sign: SignOf) -> Formula:
    """A root has a modulus below 1. Putting −w for w exchanges the inside and the outside."""
    lead, *rest = _of_monic(a)
    mirrored = [lead, *hurwitz.mirrored(rest)]
    # Nothing is known of the sign of the whole polynomial.
    negated = [-coefficient for coefficient in mirrored]
    return _is_no_limit_of_stable(mirrored, sign) & _is_no_limit_of_stable(negated, sign)


def _is_no_limit_of_stable(c: Sequence[Poly], sign: SignOf) -> Formula:
    """A coefficient is negative, or a root is on the right. The leading coefficient may be zero."""
    lead, *rest = c
    degree = len(rest)
    unstable = fm.some_of(sign(coefficient, sg.NEGATIVE) for coefficient in c)
    for order in range(2, degree):
        if unstable == fm.TRUE:
            break
        unstable |= sign(hurwitz.minor(rest, order, lead), sg.NEGATIVE)
    if degree < 4 or unstable == fm.TRUE:
        return unstable
    # The singular cases are those of `hurwitz.some_right`.
    if degree == 4:
        discriminant = rest[1] ** 2 - 4 * lead * rest[3]
        return unstable | (sign(rest[0], sg.ZERO) & sign(discriminant, sg.NEGATIVE))
    early = [lead, *(hurwitz.minor(rest, order, lead) for order in range(1, degree - 1))]
    if fm.some_of(sign(minor, sg.ZERO) for minor in early) != fm.FALSE:
        raise TooLargeError
    return unstable
