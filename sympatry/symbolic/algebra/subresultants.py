"""Two equations in two unknowns, by the last two subresultants (Collins 1967; Brown 1971).

Each subresultant is a combination of the two polynomials, so it vanishes at their common zeros.
Wherever the resultant does, and a leading coefficient does not, they have a common root.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import fmpq_poly

from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree, in_powers
from sympatry.symbolic.algebra.reals import univariate

Dense = list[fmpq_poly]  # a polynomial in y by its coefficients in x, the constant first

_WORK_OF_A_PRODUCT = 0.01  # for each degree of a coefficient


class Elimination(NamedTuple):
    """At a root x of `resultant` that is none of `exceptions`, `linear` = 0 gives the one solution y."""

    resultant: Poly
    linear: Poly
    exceptions: Poly


def eliminated(first: Poly, second: Poly, x: int, y: int) -> Elimination | None:
    """None if the two have a common factor, or no subresultant is linear in y."""
    lower, higher = sorted((first, second), key=lambda poly: degree(poly, y))
    previous = [univariate(part, x) for part in coefficients(higher, y)]
    current = [univariate(part, x) for part in coefficients(lower, y)]
    first_lead = current[-1]

    # Dividing each pseudo-remainder by these leaves a subresultant, and keeps it small.
    lead = fmpq_poly([1])
    scale = fmpq_poly([1])
    while len(current) > 1:
        gap = len(previous) - len(current)
        divisor = lead * scale**gap
        following = [part // divisor for part in _pseudo_remainder(previous, current)]
        previous, current = current, following
        lead = previous[-1]
        scale = lead**gap // scale ** (gap - 1) if gap else scale
    if not current or len(previous) != 2:
        return None

    ring = first.context()

    def in_ring(poly: fmpq_poly) -> Poly:
        return in_powers(poly.coeffs(), ring.gen(x))

    constant, slope = previous
    linear = in_ring(slope) * ring.gen(y) + in_ring(constant)
    return Elimination(in_ring(current[0]), linear, in_ring(first_lead * slope))


def _pseudo_remainder(dividend: Dense, divisor: Dense) -> Dense:
    """That of the dividend times the divisor's leading coefficient, once for each term of the quotient."""
    *lower, lead = divisor
    rest = list(dividend)
    while len(rest) >= len(divisor):
        top = rest.pop()
        work.spend(_WORK_OF_A_PRODUCT * len(rest) * (1 + top.degree()))
        rest = [part * lead for part in rest]
        for position, part in enumerate(lower, start=len(rest) - len(lower)):
            rest[position] -= top * part
    while rest and rest[-1] == 0:
        rest.pop()
    return rest
