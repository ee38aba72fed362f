"""Exact rational functions, on FLINT's polynomials, with a limit on their size."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from flint import fmpq_mpoly

Poly: TypeAlias = fmpq_mpoly

MOST_PAIRS = 4_000_000  # of terms, in one product
MOST_TERMS = 50_000
HIGHEST_DEGREE = 200


class Rejected(Exception):
    """The certificate does not show what it should. The text says where it fails."""


class Beyond(Rejected):
    """The model, the claim or a formula is of a kind or a size that the checker does not handle."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Rejected(otherwise)


def times(left: Poly, right: Poly) -> Poly:
    degree = left.total_degree() + right.total_degree()
    if len(left) * len(right) > MOST_PAIRS or degree > HIGHEST_DEGREE:
        raise Beyond("a polynomial is too large")
    result = left * right
    if len(result) > MOST_TERMS:
        raise Beyond("a polynomial is too large")
    return result


def held(poly: Poly) -> list[int]:
    """The numbers of the generators that occur in it."""
    return [index for index, degree in enumerate(poly.degrees()) if degree > 0]


def coefficients(poly: Poly, index: int) -> list[Poly]:
    """Those of the powers of one generator, the constant first."""
    found = []
    while not poly.is_zero():
        found.append(poly.subs({index: 0}))
        poly = (poly - found[-1]) / poly.context().gen(index)
    return found


def substituted(poly: Poly, index: int, value: Fraction) -> tuple[Poly, int]:
    """The polynomial at this value, times the value's bottom to a power; and that power."""
    *lower, result = coefficients(poly, index) or [poly]
    scale = value.bottom
    for coefficient in reversed(lower):
        result = times(result, value.top) + times(coefficient, scale)
        scale = times(scale, value.bottom)
    return result, len(lower)


class Fraction:
    """top/bottom in lowest terms. Whoever asks for its sign must also show that it has no pole."""

    def __init__(self, top: Poly, bottom: Poly | None = None) -> None:
        if bottom is None:
            bottom = top**0
        require(not bottom.is_zero(), "a formula divides by zero")
        shared = top.gcd(bottom) * bottom.leading_coefficient()
        self.top = top / shared
        self.bottom = bottom / shared

    def _lifted(self, other: Fraction | int) -> Fraction:
        return other if isinstance(other, Fraction) else Fraction(self.top**0 * other)

    def __add__(self, other: Fraction | int) -> Fraction:
        other = self._lifted(other)
        shared = self.bottom.gcd(other.bottom)
        top = times(self.top, other.bottom / shared) + times(other.top, self.bottom / shared)
        return Fraction(top, times(self.bottom, other.bottom / shared))

    def __mul__(self, other: Fraction | int) -> Fraction:
        other = self._lifted(other)
        return Fraction(times(self.top, other.top), times(self.bottom, other.bottom))

    def __neg__(self) -> Fraction:
        return self * -1

    def __sub__(self, other: Fraction | int) -> Fraction:
        return self + self._lifted(other) * -1

    def __truediv__(self, other: Fraction | int) -> Fraction:
        other = self._lifted(other)
        return self * Fraction(other.bottom, other.top)

    def __pow__(self, exponent: int) -> Fraction:
        if abs(exponent) > HIGHEST_DEGREE:
            raise Beyond("an exponent is too large")
        result = self._lifted(1)
        for _ in range(abs(exponent)):
            result = result * self if exponent > 0 else result / self
        return result

    def is_zero(self) -> bool:
        return bool(self.top.is_zero())

    def holds_any(self, indexes: Iterable[int]) -> bool:
        return not {*held(self.top), *held(self.bottom)}.isdisjoint(indexes)

    def derivative(self, index: int) -> Fraction:
        gain = times(self.top.derivative(index), self.bottom)
        loss = times(self.top, self.bottom.derivative(index))
        return Fraction(gain - loss, times(self.bottom, self.bottom))

    def at(self, values: Mapping[int, Fraction]) -> Fraction:
        """With these values put in for generators, one after the other."""
        result = self
        for index, value in values.items():
            if result.holds_any([index]):
                top, upper = substituted(result.top, index, value)
                bottom, lower = substituted(result.bottom, index, value)
                result = Fraction(top, bottom) * Fraction(value.bottom) ** (lower - upper)
        return result


Matrix = Sequence[Sequence[Fraction]]


def dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
    require(len(left) == len(right) > 0, "two lists differ in length")
    return sum((a * b for a, b in zip(left, right, strict=True)), left[0] * 0)


def determinant(matrix: Matrix) -> Fraction:
    """By Gaussian elimination. The result is a polynomial in the entries, whatever the pivots."""
    rows = [list(row) for row in matrix]
    result = rows[0][0] ** 0
    while rows:
        sizes = {i: len(row[0].top) for i, row in enumerate(rows) if not row[0].is_zero()}
        if not sizes:
            return result * 0
        position = min(sizes, key=sizes.__getitem__)
        pivot, *rest = rows.pop(position)
        result *= pivot * (-1) ** position
        for i, (first, *others) in enumerate(rows):
            multiple = first / pivot
            rows[i] = [
                a if b.is_zero() else a - multiple * b for a, b in zip(others, rest, strict=True)
            ]
    return result


def blocks(matrix: Matrix) -> list[list[int]]:
    """The sets of rows that reach each other. The eigenvalues are those of their diagonal blocks."""
    reached = [[i] for i in range(len(matrix))]
    for found in reached:
        for i in found:
            found += [
                j for j, entry in enumerate(matrix[i]) if not entry.is_zero() and j not in found
            ]
    mutual = {tuple(sorted(j for j in found if found[0] in reached[j])) for found in reached}
    return [list(rows) for rows in sorted(mutual)]
