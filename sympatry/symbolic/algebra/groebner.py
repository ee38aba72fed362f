"""Finitely many solutions of polynomial equations, as polynomials in the roots of one polynomial.

Modulo equations with finitely many solutions, the polynomials form a vector space of finite
dimension, the quotient ring. Multiplication by a polynomial f is a linear map of it, and the
eigenvalues of that map are the values of f at the solutions (Stickelberger's theorem; see Cox,
Little and O'Shea, Using Algebraic Geometry, chapter 2). If the eigenvalues for a linear form t are
distinct, the powers of t are a basis, and so each unknown is a polynomial in t: the shape lemma.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import count

from flint import fmpq_mat, fmpq_poly, fmpz_mpoly, fmpz_mpoly_ctx

from sympatry.symbolic.algebra import buchberger
from sympatry.symbolic.algebra.buchberger import Monomial
from sympatry.symbolic.algebra.polynomials import Poly, in_powers

# When this many combinations of the unknowns have failed to separate the solutions, the likely
# cause is a repeated solution, which no linear form can separate.
_COMBINATIONS = 3


def shape(
    equations: Sequence[Poly],
    unknowns: Sequence[int],
    nonzero: Sequence[Poly] = (),
    most_bits: int | None = None,
) -> tuple[fmpq_poly, list[fmpq_poly]] | None:
    """P and one polynomial for each unknown, whose values at the roots of P are the solutions.

    Solutions at which one of `nonzero` vanishes may be left out. None if there are infinitely many.
    `most_bits` is the limit of `groebner_basis`.
    """
    size = len(unknowns) + len(nonzero)
    # One generator more serves as a marker in `_multiplication`.
    context = fmpz_mpoly_ctx.get(("u", size + 1), "degrevlex")
    polys = [_over_integers(equation, unknowns, context) for equation in equations]
    # Rabinowitsch's trick: p is not zero exactly if p*y = 1 has a solution y.
    for index, poly in enumerate(nonzero, start=len(unknowns)):
        polys.append(_over_integers(poly, unknowns, context) * context.gen(index) - 1)
    basis = buchberger.groebner_basis(polys, most_bits)

    is_radical = False
    while True:
        monomials = _standard_monomials(basis, size)
        if monomials is None:
            return None
        if not monomials:
            return fmpq_poly([1]), []  # no solution
        matrices = [_multiplication(basis, monomials, i) for i in range(len(unknowns))]
        for tried, form in enumerate(_linear_forms(matrices), start=1):
            polynomial = form.charpoly()
            if polynomial.gcd(polynomial.derivative()).degree() == 0:
                return polynomial, _in_powers_of(form, matrices)
            if not is_radical and tried >= len(unknowns) + _COMBINATIONS:
                break
        # An ideal that holds a square-free polynomial in each unknown is radical (Seidenberg 1974).
        # Adding these keeps the solutions, and makes each of them simple.
        square_free = [_square_free(matrix, context.gen(i)) for i, matrix in enumerate(matrices)]
        basis = buchberger.groebner_basis(basis + square_free)
        is_radical = True


def _over_integers(poly: Poly, unknowns: Sequence[int], context: fmpz_mpoly_ctx) -> fmpz_mpoly:
    """`poly` cleared of denominators, with `unknowns` as the first generators of `context`."""
    denominator = math.lcm(*(int(c.q) for c in poly.coeffs()))
    padding = [0] * (context.nvars() - len(unknowns))
    terms = {}
    for exponents, coefficient in poly.terms():
        monomial = [exponents[i] for i in unknowns] + padding
        terms[tuple(monomial)] = (coefficient * denominator).p
    return context.from_dict(terms)


def _standard_monomials(basis: Sequence[fmpz_mpoly], size: int) -> list[Monomial] | None:
    """The monomials that no leading term divides, 1 first; None if there are infinitely many.

    They are a basis of the quotient ring.
    """
    leads = [buchberger.leading_monomial(poly) for poly in basis]
    # They are finitely many exactly if a power of each unknown is a leading monomial.
    for index in range(size):
        if not any(sum(lead) == lead[index] for lead in leads):
            return None

    found: dict[Monomial, None] = {}  # a set that keeps its order
    one = (0,) * (size + 1)
    waiting = [one]
    while waiting:
        monomial = waiting.pop()
        if monomial in found or any(buchberger.divides(lead, monomial) for lead in leads):
            continue
        found[monomial] = None
        waiting += [_times_generator(monomial, index) for index in range(size)]
    return list(found)


def _times_generator(monomial: Monomial, index: int) -> Monomial:
    return (*monomial[:index], monomial[index] + 1, *monomial[index + 1 :])


def _multiplication(basis: list[fmpz_mpoly], monomials: list[Monomial], index: int) -> fmpq_mat:
    """The matrix of multiplication by one unknown in the basis of standard `monomials`."""
    context = basis[0].context()
    # FLINT gives a remainder only up to a factor. The last generator, which nothing reduces, is
    # added beforehand, and its coefficient afterwards is that factor.
    marker = _times_generator(monomials[0], context.nvars() - 1)
    row_of = {monomial: row for row, monomial in enumerate(monomials)}
    matrix = fmpq_mat(len(monomials), len(monomials))
    for column, monomial in enumerate(monomials):
        marked = context.from_dict({_times_generator(monomial, index): 1, marker: 1})
        remainder = buchberger.reduced(marked, basis).to_dict()
        scale = remainder.pop(marker)
        for exponents, coefficient in remainder.items():
            matrix[row_of[exponents], column] = coefficient
            matrix[row_of[exponents], column] /= scale
    return matrix


def _linear_forms(matrices: Sequence[fmpq_mat]) -> Iterator[fmpq_mat]:
    """The multiplication matrices of each unknown, and then of x0 + k*x1 + k^2*x2 + ... for k > 1.

    All but finitely many of these forms take distinct values at distinct solutions.
    """
    yield from matrices
    for k in count(2):
        form = matrices[0]
        for power, matrix in enumerate(matrices[1:], start=1):
            form = form + matrix * k**power
        yield form


def _in_powers_of(form: fmpq_mat, matrices: Sequence[fmpq_mat]) -> list[fmpq_poly]:
    """Each unknown as a polynomial in the linear form t, by a change to the basis 1, t, t^2, ..."""
    size = form.nrows()
    one = fmpq_mat(size, 1, [1] + [0] * (size - 1))
    powers = [one]
    while len(powers) < size:
        powers.append(form * powers[-1])
    krylov = fmpq_mat([vector.entries() for vector in powers]).transpose()
    unknowns = fmpq_mat([(matrix * one).entries() for matrix in matrices]).transpose()
    solutions = krylov.solve(unknowns)
    return [fmpq_poly(column) for column in solutions.transpose().tolist()]


def _square_free(matrix: fmpq_mat, unknown: fmpz_mpoly) -> fmpz_mpoly:
    """The polynomial in `unknown` with each eigenvalue of `matrix` as a simple root."""
    polynomial = matrix.charpoly()
    repeated = polynomial.gcd(polynomial.derivative())
    simple = polynomial // repeated
    return in_powers(simple.numer().coeffs(), unknown)
