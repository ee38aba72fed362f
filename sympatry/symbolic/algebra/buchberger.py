"""Gröbner bases over the integers, by Buchberger's algorithm (Buchberger 1965).

Most S-polynomials reduce to zero. The criteria of Gebauer and Möller (1988), which FLINT's own
version lacks, foresee many of those and skip them.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpz_mpoly, fmpz_mpoly_vec

Monomial = tuple[int, ...]  # the exponent of each generator


class _Pair(NamedTuple):
    """Two polynomials, by position, whose S-polynomial is still to be reduced.

    Pairs sort by the degree of the least common multiple of their leading monomials, and the
    lowest is taken first: Buchberger's normal strategy.
    """

    degree: int
    lcm: Monomial
    first: int
    second: int


class SwellingError(ArithmeticError):
    """A polynomial of the basis has outgrown the limit."""


def groebner_basis(polys: Sequence[fmpz_mpoly], most_bits: int | None = None) -> list[fmpz_mpoly]:
    """A Gröbner basis of the ideal of `polys`, in the monomial order of their context.

    It is a single constant if they have no common zero. With `most_bits`, the search is given up at a
    polynomial of about that size.
    """
    # A polynomial that has left the basis may still be named by a pair, so all are kept.
    found: list[fmpz_mpoly] = []
    leads: list[Monomial] = []
    basis: list[int] = []  # positions in `found`
    pairs: list[_Pair] = []
    # The given polynomials go in first, from the lowest degree upwards.
    waiting = sorted(polys, key=lambda poly: -poly.total_degree())
    while waiting or pairs:
        if waiting:
            poly = waiting.pop()
        else:
            pair = heapq.heappop(pairs)
            poly = found[pair.first].spoly(found[pair.second])
        poly = reduced(poly, [found[i] for i in basis])
        if poly.is_zero():
            continue
        if poly.is_constant():
            return [poly]

        if most_bits and len(poly) * poly.leading_coefficient().bit_length() > most_bits:
            raise SwellingError

        lead = leading_monomial(poly)
        pairs = _updated_pairs(pairs, lead, leads, basis)
        basis = [i for i in basis if not divides(lead, leads[i])]
        # Reducing the lower terms of the others keeps their coefficients small.
        for i in basis:
            others = [found[j] for j in basis if j != i]
            found[i] = reduced(found[i], [poly, *others])
        basis.append(len(found))
        found.append(poly)
        leads.append(lead)
    return [found[i] for i in basis]


def _updated_pairs(
    pairs: Sequence[_Pair], lead: Monomial, leads: Sequence[Monomial], basis: Sequence[int]
) -> list[_Pair]:
    """The heap of pairs after a polynomial with leading monomial `lead` follows `leads`."""
    new = len(leads)
    lcm_with = [tuple(map(max, lead, other)) for other in leads]

    # The chain criterion: an old pair follows from the pairs of its members with the new
    # polynomial, if `lead` divides its lcm and both of those have a smaller one.
    kept = []
    for pair in pairs:
        if not divides(lead, pair.lcm) or pair.lcm in (lcm_with[pair.first], lcm_with[pair.second]):
            kept.append(pair)

    # The product criterion: the S-polynomial of coprime leading monomials reduces to zero.
    coprime = {lcm_with[i] for i in basis if sum(lcm_with[i]) == sum(lead) + sum(leads[i])}
    # Of new pairs with the same lcm, one is enough.
    partners = {lcm_with[i]: i for i in basis}
    for lcm, partner in partners.items():
        if lcm in coprime:
            continue
        # The chain criterion again, among the new pairs.
        if any(other != lcm and divides(other, lcm) for other in partners):
            continue
        kept.append(_Pair(sum(lcm), lcm, partner, new))
    heapq.heapify(kept)
    return kept


def reduced(poly: fmpz_mpoly, basis: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    """The remainder of `poly` on division by `basis`, up to a constant factor."""
    if not basis:
        return poly
    return poly.reduction_primitive_part(fmpz_mpoly_vec(list(basis), poly.context()))


def divides(small: Monomial, large: Monomial) -> bool:
    return all(map(int.__le__, small, large))


def leading_monomial(poly: fmpz_mpoly) -> Monomial:
    return tuple(map(int, poly.monomial(0)))
