"""The eigenvalues of an exact matrix, each placed exactly: left of the imaginary axis, on it, or right of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from flint import acb, arb, arb_mat, ctx

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra.exact import ExactPoint
from sympatry.symbolic.algebra.matrices import Matrix, blocks, characteristic_polynomial
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree, factor
from sympatry.symbolic.algebra.reals import Field, gcd, quotient, trimmed


@dataclass(frozen=True)
class Eigenvalue:
    """A part that is exactly zero is an exact ball; any other has the accuracy asked for."""

    real: arb
    imaginary: arb


def spectrum(matrix: Matrix, point: ExactPoint, unknown: int, bits: int) -> list[Eigenvalue]:
    """Every eigenvalue, as often as it occurs. `unknown` is a generator that the entries do not use."""
    found, numbers = [], point.numbers
    for block in blocks(matrix):
        plain = _by_balls(block, point, bits)
        if plain is not None:
            found += plain
            continue
        generator = block[0][0].top.context().gen(unknown)
        rows = [[entry.at(point.coordinates) for entry in row] for row in block]
        whole = trimmed(characteristic_polynomial(rows, generator), unknown, numbers)
        for part, times in factor(whole)[1]:
            for simple in _square_free_layers(part.poly, unknown, numbers):
                found += times * _exactly(simple, unknown, numbers, bits)
    return found


def _by_balls(block: Matrix, point: ExactPoint, bits: int) -> list[Eigenvalue] | None:
    """The usual case: the eigenvalues are distinct and clear of the axis."""
    with ctx.workprec(4 * bits):
        values = point.balls()
        rows = [[balls.evaluate(e.top, values) / balls.evaluate(e.bottom, values) for e in row] for row in block]
        return _placed(balls.isolate(arb_mat(rows).charpoly().coeffs()), bits, symmetric=False)


def _square_free_layers(poly: Poly, unknown: int, numbers: Field) -> Iterator[Poly]:
    """Polynomials without repeated roots, whose product is `poly`."""
    while degree(poly, unknown) > 0:
        repeated = gcd(poly, poly.derivative(unknown), unknown, numbers)
        yield quotient(poly, repeated, unknown, numbers)
        poly = repeated


def _exactly(poly: Poly, unknown: int, numbers: Field, bits: int) -> list[Eigenvalue]:
    """The roots on the axis are among those that p(λ) shares with p(−λ), which are symmetric about it."""
    arguments = list(poly.context().gens())
    arguments[unknown] = -arguments[unknown]
    shared = gcd(poly, poly.compose(*arguments), unknown, numbers)

    def roots(part: Poly, symmetric: bool) -> list[Eigenvalue]:
        def attempt() -> list[Eigenvalue] | None:
            values = [balls.evaluate(c, numbers.balls()) for c in coefficients(part, unknown)]
            return _placed(balls.isolate(values), bits, symmetric)

        return balls.refine(attempt, 4 * bits) if degree(part, unknown) > 0 else []

    return roots(shared, True) + roots(quotient(poly, shared, unknown, numbers), False)


def _placed(roots: list[acb] | None, bits: int, symmetric: bool) -> list[Eigenvalue] | None:
    if roots is None:
        return None
    real = balls.on_mirror(roots, acb.conjugate)
    imaginary = balls.on_mirror(roots, lambda z: -z.conjugate()) if symmetric else [False] * len(roots)
    if real is None or imaginary is None:
        return None
    result = []
    for root, is_real, is_imaginary in zip(roots, real, imaginary, strict=True):
        parts = [(root.real, is_imaginary), (root.imag, is_real)]
        if not all(zero or (balls.strict_sign(part) and part.rel_accuracy_bits() >= bits) for part, zero in parts):
            return None
        result.append(Eigenvalue(*(arb(0) if zero else part for part, zero in parts)))
    return result
