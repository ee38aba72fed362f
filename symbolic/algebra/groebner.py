"""Finitely many solutions of polynomial equations, as polynomials in the roots of one polynomial."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count

from flint import fmpq_mat, fmpq_poly, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_mpoly_vec

from sympatry.symbolic.algebra.polynomials import Poly, in_powers

Monomial = tuple[int, ...]


def shape(
    equations: Sequence[Poly], unknowns: Sequence[int], nonzero: Sequence[Poly] = ()
) -> tuple[fmpq_poly, list[fmpq_poly]] | None:
    """P and one polynomial for each unknown, whose values at the roots of P are the solutions.

    Solutions at which one of `nonzero` vanishes may be left out. None if there are infinitely many.
    """
    size = len(unknowns) + len(nonzero)
    # The last generator is a tag, by which a remainder that is known up to a factor can be scaled.
    context = fmpz_mpoly_ctx.get(("u", size + 1), "degrevlex")
    polys = [_moved(equation, unknowns, context) for equation in equations]
    polys += [_moved(p, unknowns, context) * context.gen(len(unknowns) + i) - 1 for i, p in enumerate(nonzero)]
    basis = _groebner(polys)
    radical = False
    while True:
        monomials = _standard_monomials(basis, size)
        if monomials is None:
            return None
        if not monomials:
            return fmpq_poly([1]), []
        products = [_multiplication(basis, monomials, i) for i in range(len(unknowns))]
        for attempt, form in enumerate(_linear_forms(products)):
            polynomial = form.charpoly()
            if polynomial.gcd(polynomial.derivative()).degree() == 0:
                return polynomial, _by_powers_of(form, products)
            if attempt > len(products) + 1 and not radical:
                break
        # Repeated solutions: Seidenberg's lemma makes them simple.
        basis = _groebner(basis + [_square_free(m, context.gen(i)) for i, m in enumerate(products)])
        radical = True


def _moved(poly: Poly, unknowns: Sequence[int], context: fmpz_mpoly_ctx) -> fmpz_mpoly:
    scale = math.lcm(*(int(c.q) for c in poly.coeffs()))
    padding = (0,) * (context.nvars() - len(unknowns))
    return context.from_dict({(*(e[i] for i in unknowns), *padding): (c * scale).p for e, c in poly.terms()})


def _reduced(poly: fmpz_mpoly, basis: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    return poly.reduction_primitive_part(fmpz_mpoly_vec(list(basis), poly.context())) if basis else poly


def _divides(small: Monomial, large: Monomial) -> bool:
    return all(map(int.__le__, small, large))


def _lead(poly: fmpz_mpoly) -> Monomial:
    return tuple(map(int, poly.monomial(0)))


def _groebner(polys: Sequence[fmpz_mpoly]) -> list[fmpz_mpoly]:
    """Buchberger's algorithm with the criteria of Gebauer and Möller, which FLINT's own version lacks."""
    found: list[fmpz_mpoly] = []
    leads: list[Monomial] = []
    active: list[int] = []
    pairs: list[tuple[int, Monomial, int, int]] = []
    waiting = sorted(polys, key=lambda poly: -poly.total_degree())
    while waiting or pairs:
        if waiting:
            poly = waiting.pop()
        else:
            _, _, i, j = heapq.heappop(pairs)
            poly = found[i].spoly(found[j])
        poly = _reduced(poly, [found[i] for i in active])
        if poly.is_zero():
            continue
        if poly.is_constant():
            return [poly]
        lead, new = _lead(poly), len(found)
        joint = [tuple(map(max, lead, other)) for other in leads]
        pairs = [p for p in pairs if not _divides(lead, p[1]) or p[1] in (joint[p[2]], joint[p[3]])]
        coprime = {joint[i] for i in active if sum(joint[i]) == sum(lead) + sum(leads[i])}
        distinct = {joint[i]: i for i in active}
        for both, i in distinct.items():
            if both not in coprime and not any(other != both and _divides(other, both) for other in distinct):
                pairs.append((sum(both), both, i, new))
        heapq.heapify(pairs)
        active = [i for i in active if not _divides(lead, leads[i])]
        for i in active:  # short tails keep the coefficients small
            found[i] = _reduced(found[i], [poly, *(found[j] for j in active if j != i)])
        active.append(new)
        found.append(poly)
        leads.append(lead)
    return [found[i] for i in active]


def _standard_monomials(basis: Sequence[fmpz_mpoly], size: int) -> list[Monomial] | None:
    """The monomials that no leading term divides, 1 first; None if there are infinitely many."""
    leads = [_lead(poly) for poly in basis]
    if not all(any(sum(lead) == lead[i] for lead in leads) for i in range(size)):
        return None
    found: dict[Monomial, None] = {}
    waiting = [(0,) * (size + 1)]
    while waiting:
        monomial = waiting.pop()
        if monomial not in found and not any(_divides(lead, monomial) for lead in leads):
            found[monomial] = None
            waiting += [_raised(monomial, i) for i in range(size)]
    return list(found)


def _raised(monomial: Monomial, index: int) -> Monomial:
    return (*monomial[:index], monomial[index] + 1, *monomial[index + 1 :])


def _multiplication(basis: Sequence[fmpz_mpoly], monomials: Sequence[Monomial], index: int) -> fmpq_mat:
    """The matrix of multiplication by one unknown, modulo the ideal."""
    context = basis[0].context()
    tag = _raised(monomials[0], context.nvars() - 1)
    position = {monomial: row for row, monomial in enumerate(monomials)}
    matrix = fmpq_mat(len(monomials), len(monomials))
    for column, monomial in enumerate(monomials):
        terms = _reduced(context.from_dict({_raised(monomial, index): 1, tag: 1}), basis).to_dict()
        scale = terms.pop(tag)
        for exponents, coefficient in terms.items():
            matrix[position[exponents], column] = coefficient
            matrix[position[exponents], column] /= scale
    return matrix


def _linear_forms(products: Sequence[fmpq_mat]) -> Iterator[fmpq_mat]:
    """Each unknown, and then combinations; all but finitely many take distinct values at distinct solutions."""
    yield from products
    for base in count(2):
        yield sum((m * base**i for i, m in enumerate(products[1:], start=1)), products[0])


def _by_powers_of(form: fmpq_mat, products: Sequence[fmpq_mat]) -> list[fmpq_poly]:
    size = form.nrows()
    powers = [fmpq_mat(size, 1, [1] + [0] * (size - 1))]
    while len(powers) < size:
        powers.append(form * powers[-1])
    krylov = fmpq_mat([vector.entries() for vector in powers]).transpose()
    targets = fmpq_mat([(matrix * powers[0]).entries() for matrix in products]).transpose()
    return [fmpq_poly(column) for column in krylov.solve(targets).transpose().tolist()]


def _square_free(matrix: fmpq_mat, unknown: fmpz_mpoly) -> fmpz_mpoly:
    polynomial = matrix.charpoly()
    simple = (polynomial // polynomial.gcd(polynomial.derivative())).numer()
    return in_powers(simple.coeffs(), unknown)
