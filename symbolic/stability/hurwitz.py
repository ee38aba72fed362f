"""Where the roots of a real polynomial lie, from the signs of its coefficients and Hurwitz minors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from math import comb

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.matrices import eliminate
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula

SignOf = Callable[[Poly, sg.Signs], Formula]

_MOST_PAIR_SUMS = 6


def minor(a: Sequence[Poly], order: int) -> Poly:
    """The Hurwitz minor of λ^d + a[0]·λ^(d−1) + … + a[d−1]."""
    padded = dict(enumerate([a[0] ** 0, *a]))
    matrix = [[padded.get(2 * j - i + 1, a[0] * 0) for j in range(order)] for i in range(order)]
    return eliminate(matrix, upwards=False)[0]


def all_left(a: Sequence[Poly], sign: SignOf) -> Formula:
    """Every root has a negative real part (Liénard and Chipart 1914)."""
    positive = fm.all_of(sign(coefficient, sg.POSITIVE) for coefficient in a)
    for order in range(len(a) - 1, 1, -2):
        positive &= fm.TRUE if positive == fm.FALSE else sign(minor(a, order), sg.POSITIVE)
    return positive


def some_right(a: Sequence[Poly], sign: SignOf) -> Formula:
    """A root has a positive real part.

    Otherwise the polynomial is a limit of stable ones, so no coefficient and no minor is negative. The converse
    can fail only where an early minor is zero. There, a complex pair on the right shows as a positive sum of two roots.
    """
    found = fm.some_of(sign(coefficient, sg.NEGATIVE) for coefficient in a)
    for order in range(2, len(a)):
        found |= fm.FALSE if found == fm.TRUE else sign(minor(a, order), sg.NEGATIVE)
    if len(a) < 4 or found == fm.TRUE:
        return found
    if len(a) == 4:
        flat = sign(a[0], sg.ZERO)
        return found if flat == fm.FALSE else found | (flat & sign(a[1] ** 2 - 4 * a[3], sg.NEGATIVE))
    flat = fm.some_of(sign(minor(a, order), sg.ZERO) for order in range(1, len(a) - 1))
    if flat == fm.FALSE:
        return found
    return found | (flat & fm.some_of(sign(_at(c, a), sg.NEGATIVE) for c in _pair_sums(len(a))))


def some_left(a: Sequence[Poly], sign: SignOf) -> Formula:
    """A root has a negative real part."""
    return some_right([-c if k % 2 == 0 else c for k, c in enumerate(a)], sign)


def _at(recipe: Poly, a: Sequence[Poly]) -> Poly:
    return recipe.compose(*a, ctx=a[0].context())


@cache
def _pair_sums(order: int) -> list[Poly]:
    """The coefficients of the polynomial whose roots are the sums of two roots, by Newton's identities."""
    if order > _MOST_PAIR_SUMS:
        raise TooLargeError
    ring, count = pl.ring(order), comb(order, 2)
    a = [*ring.gens(), *[ring.constant(0)] * count]
    sums = [ring.constant(order)]
    for k in range(1, count + 1):
        sums.append(-k * a[k - 1] - sum(a[i - 1] * sums[k - i] for i in range(1, k)))
    pairs = [
        (sum(comb(k, i) * sums[i] * sums[k - i] for i in range(k + 1)) - 2**k * sums[k]) / 2 for k in range(count + 1)
    ]
    result = [ring.constant(1)]
    for k in range(1, count + 1):
        result.append(-sum(result[k - i] * pairs[i] for i in range(1, k + 1)) / k)
    return result[1:]
