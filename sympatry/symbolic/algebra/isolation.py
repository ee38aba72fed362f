"""The real roots of a polynomial that is too large for all its complex roots to be found.

Descartes' rule of signs bounds the roots in an interval, which is halved until it has one or none
(Collins and Akritas 1976). The polynomial is irreducible and not linear, so no root is rational,
and none falls on the end of an interval.
"""

from __future__ import annotations

from itertools import pairwise

from flint import arb, arb_poly, ctx, fmpq, fmpz_poly

from sympatry.symbolic.algebra import balls

Interval = tuple[fmpq, fmpq]

_SHIFT = fmpz_poly([1, 1])  # x + 1
_GUESS_BITS = 16  # of a secant's value, beyond those that choose a part of the interval


def isolating_intervals(polynomial: fmpz_poly, only_positive: bool) -> list[Interval]:
    """One for each root, in rising order."""
    positive = _positive_roots(polynomial)
    if only_positive:
        return positive
    mirrored = _positive_roots(polynomial(fmpz_poly([0, -1])))
    return [(-high, -low) for low, high in reversed(mirrored)] + positive


def _positive_roots(polynomial: fmpz_poly) -> list[Interval]:
    exponent = _exponent_of_a_bound(polynomial)
    # Each entry has a polynomial whose roots in (0, 1) are the images of those in its interval.
    scaled = fmpz_poly([c << (exponent * k) for k, c in enumerate(polynomial.coeffs())])
    waiting = [(scaled, fmpq(0), fmpq(2) ** exponent)]
    found = []
    while waiting:
        poly, low, high = waiting.pop()
        # With x = 1/(1 + u), the interval (0, 1) becomes u > 0.
        changes = _sign_changes(fmpz_poly(poly.coeffs()[::-1])(_SHIFT))
        if changes == 1:
            found.append((low, high))
        elif changes > 1:
            degree = poly.degree()
            left = fmpz_poly([c << (degree - k) for k, c in enumerate(poly.coeffs())])
            middle = (low + high) / 2
            waiting += [(left(_SHIFT), middle, high), (left, low, middle)]
    return found


def _exponent_of_a_bound(polynomial: fmpz_poly) -> int:
    """Each root is smaller in size than 2 to this power (Fujiwara 1916)."""
    *lower, lead = (abs(c).bit_length() for c in polynomial.coeffs())
    # A ratio of two coefficients is below 2^(bits - lead + 1), and its k-th root is rounded up.
    roots = (-((lead - 1 - bits) // k) for k, bits in enumerate(reversed(lower), start=1))
    return 1 + max(0, *roots)


def _sign_changes(polynomial: fmpz_poly) -> int:
    signs = [c > 0 for c in polynomial.coeffs() if c != 0]
    return sum(left != right for left, right in pairwise(signs))


def narrowed(polynomial: fmpz_poly, interval: Interval, bits: int) -> Interval:
    """An isolating interval with this relative width.

    A secant guesses which of 2^step equal parts has the root. Each success doubles the step, so the
    convergence is quadratic, and a failure halves it (Abbott 2014).
    """
    low, high = interval
    step = 1
    while (high - low) * 2**bits > min(abs(low), abs(high)):
        at_low = _value(polynomial, low, step)
        at_high = _value(polynomial, high, step)
        with ctx.workprec(step + _GUESS_BITS):
            share = at_low / (at_low - at_high)
            part = min(int((share * 2**step).mid().floor().unique_fmpz()), 2**step - 1)
        width = (high - low) / 2**step
        left = low + part * width
        right = left + width
        # The root lies beyond each point at which the sign is still that of the lower end.
        is_above_left = (_value(polynomial, left, 0) > 0) == (at_low > 0)
        is_above_right = (_value(polynomial, right, 0) > 0) == (at_low > 0)
        if is_above_left and not is_above_right:
            low, high = left, right
            step *= 2
        else:
            low, high = (right, high) if is_above_right else (low, left)
            step = max(1, step // 2)
    return low, high


def _value(polynomial: fmpz_poly, point: fmpq, bits: int) -> arb:
    """A ball of one sign, with some more than this many bits right."""

    def attempt() -> arb | None:
        value = arb_poly(polynomial.coeffs())(arb(point))
        return value if value.rel_accuracy_bits() > bits + _GUESS_BITS else None

    return balls.refine(attempt, balls.START_BITS + 2 * (bits + point.q.bit_length()))
