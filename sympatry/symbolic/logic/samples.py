"""New sample points from old ones: with more coordinates worked out, or with a root put in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from flint import arb, ctx, fmpq, fmpq_poly

from sympatry.symbolic.algebra.polynomials import Poly, coefficients
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import real_roots
from sympatry.symbolic.logic.points import DIGITS, Point

_BITS_A_DIGIT = 3.33


def extended(samples: Iterable[Point], coordinates: Mapping[int, Ratio]) -> list[Point]:
    """The samples with these coordinates worked out."""
    result = []
    for point in samples:
        versions = [list(values) for values in point.versions]
        try:
            for values in versions:
                for index, value in coordinates.items():
                    values[index] = value(values)
        except ZeroDivisionError:
            continue
        result.append(Point(*versions))
    return result


def at_roots(samples: Iterable[Point], index: int, polynomial: Poly) -> list[Point]:
    """Each sample, once for each real root that the polynomial has there."""
    parts = coefficients(polynomial, index)
    result = []
    for point in samples:
        # A root is irrational, so it is given to both numbers of digits.
        versions = []
        for values, digits in zip((point.versions * 2)[:2], DIGITS[::-1], strict=True):
            with ctx.workprec(int(_BITS_A_DIGIT * digits)):
                roots = real_roots(fmpq_poly([part(*values) for part in parts]))
                versions.append(
                    [[*values[:index], _middle(root), *values[index + 1 :]] for root in roots]
                )
        if len(versions[0]) == len(versions[1]):
            result += [Point(fine, rough) for fine, rough in zip(*versions, strict=True)]
    return result


def _middle(ball: arb) -> fmpq:
    mantissa, exponent = (+ball).mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)
