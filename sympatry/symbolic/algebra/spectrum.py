"""The eigenvalues of an exact matrix, each placed left of, on or right of the imaginary axis.

Balls alone place eigenvalues that are simple and off the axis. For a repeated eigenvalue, or one on
the axis, the characteristic polynomial is first split by exact greatest common divisors.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from flint import acb, arb, arb_mat, ctx

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra.exact import ExactPoint, enclose_ratio
from sympatry.symbolic.algebra.matrices import Matrix, blocks, characteristic_polynomial
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree, factor
from sympatry.symbolic.algebra.reals import Field, gcd, quotient, trimmed

# The working precision, as a multiple of the accuracy asked for. Roots are isolated to half of the
# working precision, and as much again is allowed for cancellation and for small real parts.
_PRECISION_FACTOR = 4


@dataclass(frozen=True)
class Eigenvalue:
    """A part that is exactly zero is an exact ball; any other has the accuracy asked for."""

    real: arb
    imaginary: arb

    @property
    def side(self) -> int:
        """The sign of the real part."""
        return balls.strict_sign(self.real) or 0


def spectrum(matrix: Matrix, point: ExactPoint, unknown: int, bits: int) -> list[Eigenvalue]:
    """Every eigenvalue of `matrix` at `point`, as often as it occurs, accurate to `bits`.

    `unknown` is a generator that the entries do not use.
    """
    eigenvalues = []
    for block in blocks(matrix):
        found = _by_balls(block, point, bits)
        if found is None:
            found = _by_algebra(block, point, unknown, bits)
        eigenvalues += found
    return eigenvalues


def _by_balls(block: Matrix, point: ExactPoint, bits: int) -> list[Eigenvalue] | None:
    """The usual case: the eigenvalues are distinct and clear of the axis. Otherwise None."""
    with ctx.workprec(_PRECISION_FACTOR * bits):
        values = point.balls()
        rows = []
        for row in block:
            rows.append([enclose_ratio(entry, values) for entry in row])
        roots = balls.isolate(arb_mat(rows).charpoly().coeffs())
        return _classified(roots, bits, symmetric=False)


def _by_algebra(block: Matrix, point: ExactPoint, unknown: int, bits: int) -> list[Eigenvalue]:
    """Any case, from the exact characteristic polynomial."""
    numbers = point.numbers
    generator = block[0][0].top.context().gen(unknown)
    rows = []
    for row in block:
        rows.append([entry.at(point.coordinates) for entry in row])
    return placed_roots(characteristic_polynomial(rows, generator), unknown, numbers, bits)


def placed_roots(polynomial: Poly, unknown: int, numbers: Field, bits: int) -> list[Eigenvalue]:
    """The roots of a polynomial with coefficients in `numbers`, each as often as it occurs."""
    eigenvalues = []
    _, parts = factor(trimmed(polynomial, unknown, numbers))
    for part, multiplicity in parts:
        # A factor that is irreducible over the rationals may have repeated roots over `numbers`.
        for square_free in _square_free_parts(part.poly, unknown, numbers):
            eigenvalues += multiplicity * _simple_roots(square_free, unknown, numbers, bits)
    return eigenvalues


def _square_free_parts(poly: Poly, unknown: int, numbers: Field) -> Iterator[Poly]:
    """Polynomials without repeated roots, whose product is `poly` up to a constant."""
    while degree(poly, unknown) > 0:
        repeated = gcd(poly, poly.derivative(unknown), unknown, numbers)
        yield quotient(poly, repeated, unknown, numbers)
        poly = repeated


def _simple_roots(poly: Poly, unknown: int, numbers: Field, bits: int) -> list[Eigenvalue]:
    """The roots of a square-free polynomial p.

    If λ is on the imaginary axis, then −λ is its conjugate, and a root too. So the roots on the
    axis are among those that p(λ) shares with p(−λ), which are symmetric about it.
    """
    arguments = list(poly.context().gens())
    arguments[unknown] = -arguments[unknown]
    reflected = poly.compose(*arguments)
    shared = gcd(poly, reflected, unknown, numbers)

    def roots(part: Poly, symmetric: bool) -> list[Eigenvalue]:
        if degree(part, unknown) < 1:
            return []

        def attempt() -> list[Eigenvalue] | None:
            enclosed = [balls.evaluate(c, numbers.balls()) for c in coefficients(part, unknown)]
            return _classified(balls.isolate(enclosed), bits, symmetric)

        return balls.refine(attempt, _PRECISION_FACTOR * bits)

    symmetric_roots = roots(shared, symmetric=True)
    other_roots = roots(quotient(poly, shared, unknown, numbers), symmetric=False)
    return symmetric_roots + other_roots


def _classified(roots: list[acb] | None, bits: int, symmetric: bool) -> list[Eigenvalue] | None:
    """The roots of a real polynomial, with each part proved zero or given its sign and accuracy.

    Only if the roots are `symmetric` about the imaginary axis can one be shown to lie on it.
    None if the balls are too wide.
    """
    if roots is None:
        return None
    on_real_axis = balls.on_mirror(roots, acb.conjugate)
    on_imaginary_axis: list[bool] | None = [False] * len(roots)
    if symmetric:
        on_imaginary_axis = balls.on_mirror(roots, lambda z: -z.conjugate())
    if on_real_axis is None or on_imaginary_axis is None:
        return None

    eigenvalues = []
    for root, is_real, is_imaginary in zip(roots, on_real_axis, on_imaginary_axis, strict=True):
        real = arb(0) if is_imaginary else _if_accurate(root.real, bits)
        imaginary = arb(0) if is_real else _if_accurate(root.imag, bits)
        if real is None or imaginary is None:
            return None
        eigenvalues.append(Eigenvalue(real, imaginary))
    return eigenvalues


def _if_accurate(ball: arb, bits: int) -> arb | None:
    if balls.strict_sign(ball) and ball.rel_accuracy_bits() >= bits:
        return ball
    return None
