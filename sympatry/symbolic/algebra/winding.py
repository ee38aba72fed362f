"""How many roots of P(λ) + Σ Q(λ)·exp(−λτ) have a positive real part, by the argument principle.

P is monic of degree n, and each Q has a lower degree. As λ = iω runs up the imaginary axis from
zero, the function turns by (n − 2·N)·π/2, if N roots are on the right (Mikhailov's criterion).
Balls make that a proof. It fails only if a root is on the axis, or too near it.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import acb, acb_poly, arb

from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.balls import UnsettledError

# Each lag with the coefficients of its polynomial, constant first. The first is P, with the lag 0.
Terms = Sequence[tuple[arb, Sequence[arb]]]

_MOST_INTERVALS = 50_000
_MOST_HALVINGS = 100
_WORK_OF_AN_INTERVAL = 0.01


def value(terms: Terms, z: acb) -> acb:
    return sum((acb_poly(list(c))(z) * (-lag * z).exp() for lag, c in terms), acb(0))


def derivative(terms: Terms) -> Terms:
    result = []
    for lag, c in terms:
        slopes = [k * coefficient for k, coefficient in enumerate(c)][1:]
        result.append((lag, [a - lag * b for a, b in zip([*slopes, arb(0)], c, strict=True)]))
    return result


def roots_on_the_right(terms: Terms, has_zero_root: bool = False) -> int:
    """With `has_zero_root`, the function is divided by λ first."""
    slopes = derivative(terms)

    def along(low: arb, high: arb) -> acb:
        """A ball around the values between iω = i·low and i·high."""
        z = acb(0, low.union(high))
        if has_zero_root and low == 0:
            return value(slopes, z)  # by the mean value theorem
        middle = acb(0, (low + high) / 2)
        direct = value(terms, z)
        centred = value(terms, middle) + value(slopes, z) * (z - middle)
        ball = centred if centred.rad() < direct.rad() else direct
        return ball / z if has_zero_root else ball

    end = _past_all_roots(terms)
    turn = arb(0)
    waiting = [(arb(0), end, 0)]
    for _ in range(_MOST_INTERVALS):
        if not waiting:
            break
        work.spend(_WORK_OF_AN_INTERVAL)
        low, high, depth = waiting.pop()
        ball = along(low, high)
        if ball.real > 0 or ball.real < 0 or ball.imag > 0 or ball.imag < 0:
            # It stays in a half-plane, and so turns by less than π.
            turn += (along(high, high) / along(low, low)).arg()
        elif depth < _MOST_HALVINGS:
            middle = ((low + high) / 2).mid()
            waiting += [(middle, high, depth + 1), (low, middle, depth + 1)]
        else:
            raise UnsettledError

    # From there on it stays near λ^n, to which it tends.
    degree = len(terms[0][1]) - 1 - has_zero_root
    turn -= (along(end, end) / acb(0, end) ** degree).arg()
    count = (arb(degree) / 2 - turn / arb.pi()).unique_fmpz()
    if waiting or count is None:
        raise UnsettledError
    return int(count)


def _past_all_roots(terms: Terms) -> arb:
    """A frequency from which the lower terms together are less than half of λ^n."""
    degree = len(terms[0][1]) - 1
    end = arb(2) ** -40
    for _ in range(4 * _MOST_HALVINGS):
        sizes = (abs(c) * end ** (k - degree) for _, cs in terms for k, c in enumerate(cs[:degree]))
        if sum(sizes, arb(0)) < 0.5:
            return end
        end *= 2
    raise UnsettledError
