"""Where the roots of a real polynomial lie, by the signs of its coefficients and Hurwitz minors.

Throughout, `a` lists a1, …, ad of the monic polynomial λ^d + a1·λ^(d−1) + … + ad.
"""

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

SignOf = Callable[[Poly, sg.Signs], Formula]  # the condition that a polynomial has such a sign

# The polynomial of the sums of two roots has degree d(d − 1)/2. Past this d, it is too long to use.
_HIGHEST_DEGREE_FOR_PAIR_SUMS = 8


def minor(a: Sequence[Poly], order: int, lead: Poly | None = None) -> Poly:
    """The leading principal minor of this order in the Hurwitz matrix. `lead` replaces the leading 1."""
    ring = a[0].context()
    zero = ring.constant(0)
    by_number = dict(enumerate([ring.constant(1) if lead is None else lead, *a]))
    matrix = []
    for i in range(order):
        matrix.append([by_number.get(2 * j - i + 1, zero) for j in range(order)])
    determinant, _ = eliminate(matrix, upwards=False)
    return determinant


def all_left(a: Sequence[Poly], sign: SignOf) -> Formula:
    """Every root has a negative real part.

    That is so exactly if all coefficients are positive, and so are the minors of orders d − 1,
    d − 3, … (Liénard and Chipart 1914). The minor of order 1 is a1.
    """
    stable = fm.all_of(sign(coefficient, sg.POSITIVE) for coefficient in a)
    for order in range(len(a) - 1, 1, -2):
        if stable == fm.FALSE:
            break
        stable &= sign(minor(a, order), sg.POSITIVE)
    return stable


def some_right(a: Sequence[Poly], sign: SignOf) -> Formula:
    """A root has a positive real part.

    Otherwise the polynomial is a limit of stable ones, so no coefficient and no minor is negative.
    The converse can fail only from degree 4 on, and only where an early minor is zero. There, a
    complex pair on the right shows as a positive sum of two roots.
    """
    degree = len(a)
    unstable = fm.some_of(sign(coefficient, sg.NEGATIVE) for coefficient in a)
    for order in range(2, degree):
        if unstable == fm.TRUE:
            break
        unstable |= sign(minor(a, order), sg.NEGATIVE)
    if degree < 4 or unstable == fm.TRUE:
        return unstable

    if degree == 4:
        # With a1 = 0, the second minor is −a3, so only λ⁴ + a2·λ² + a4 is left. Its roots leave the
        # imaginary axis exactly if λ² is not real.
        singular = sign(a[0], sg.ZERO)
        if singular == fm.FALSE:
            return unstable
        discriminant = a[1] ** 2 - 4 * a[3]
        return unstable | (singular & sign(discriminant, sg.NEGATIVE))

    singular = fm.some_of(sign(minor(a, order), sg.ZERO) for order in range(1, degree - 1))
    if singular == fm.FALSE:
        return unstable
    # A monic polynomial with a positive root has a negative coefficient.
    positive_sum = fm.some_of(sign(coefficient, sg.NEGATIVE) for coefficient in pair_sums(a))
    return unstable | (singular & positive_sum)


def some_right_by_pair_sums(a: Sequence[Poly], sign: SignOf) -> Formula:
    """The same without a minor or a singular case (Routh 1877).

    A root on the right is real, or its sum with its conjugate is, and a monic polynomial with a
    positive root has a negative coefficient. One with no root on the right has none.
    """
    return fm.some_of(sign(coefficient, sg.NEGATIVE) for coefficient in (*a, *pair_sums(a)))


def some_left(a: Sequence[Poly], sign: SignOf) -> Formula:
    """A root has a negative real part."""
    return some_right(mirrored(a), sign)


def mirrored(a: Sequence[Poly]) -> list[Poly]:
    """Putting −λ for λ mirrors the roots, and changes the signs of a1, a3, …."""
    return [-coefficient if k % 2 else coefficient for k, coefficient in enumerate(a, start=1)]


def pair_sums(a: Sequence[Poly]) -> list[Poly]:
    """The coefficients of the monic polynomial whose roots are λi + λj for i < j."""
    return [general.compose(*a, ctx=a[0].context()) for general in _pair_sums(len(a))]


@cache
def _pair_sums(degree: int) -> list[Poly]:
    """`pair_sums` of the general polynomial of this degree."""
    if degree > _HIGHEST_DEGREE_FOR_PAIR_SUMS:
        raise TooLargeError
    ring = pl.ring(degree)
    pair_count = comb(degree, 2)
    a = [*ring.gens(), *[ring.constant(0)] * pair_count]

    # Newton's identities give the power sums Σ λi^k from the coefficients.
    power_sums = [ring.constant(degree)]
    for k in range(1, pair_count + 1):
        earlier = sum(a[i - 1] * power_sums[k - i] for i in range(1, k))
        power_sums.append(-k * a[k - 1] - earlier)

    # The binomial theorem gives Σ (λi + λj)^k over all i and j. Take out i = j, and halve the rest.
    pair_power_sums = []
    for k in range(pair_count + 1):
        all_pairs = sum(comb(k, i) * power_sums[i] * power_sums[k - i] for i in range(k + 1))
        pair_power_sums.append((all_pairs - 2**k * power_sums[k]) / 2)

    # Newton's identities again, from the power sums back to coefficients.
    coefficients = [ring.constant(1)]
    for k in range(1, pair_count + 1):
        total = sum(coefficients[k - i] * pair_power_sums[i] for i in range(1, k + 1))
        coefficients.append(-total / k)
    return coefficients[1:]
