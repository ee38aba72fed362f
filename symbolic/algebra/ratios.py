"""Rational functions, always in lowest terms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from flint import fmpq

from sympatry.symbolic.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    generators,
    power,
    size,
    substituted,
    times,
)


class Ratio:
    """top/bottom, with no common factor and a monic bottom."""

    def __init__(self, top: Poly, bottom: Poly | None = None) -> None:
        if bottom is None:
            bottom = top.context().constant(1)
        elif bottom.is_zero():
            raise ZeroDivisionError
        elif not bottom.is_one():
            shared = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / shared, bottom / shared
        self.top, self.bottom = top, bottom

    def _lift(self, other: Ratio | int) -> Ratio:
        return other if isinstance(other, Ratio) else Ratio(self.top.context().constant(other))

    def __add__(self, other: Ratio | int) -> Ratio:
        other = self._lift(other)
        shared = self.bottom.gcd(other.bottom)
        left, right = other.bottom / shared, self.bottom / shared
        return Ratio(times(self.top, left) + times(other.top, right), times(self.bottom, left))

    def __mul__(self, other: Ratio | int) -> Ratio:
        other = self._lift(other)
        return Ratio(times(self.top, other.top), times(self.bottom, other.bottom))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Ratio | int) -> Ratio:
        return self + -self._lift(other)

    def __truediv__(self, other: Ratio | int) -> Ratio:
        return self * self._lift(other) ** -1

    def __pow__(self, exponent: int) -> Ratio:
        top, bottom = (self.top, self.bottom) if exponent >= 0 else (self.bottom, self.top)
        return Ratio(power(top, abs(exponent)), power(bottom, abs(exponent)))

    def __call__(self, values: Sequence[fmpq]) -> fmpq:
        return self.top(*values) / self.bottom(*values)

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    @property
    def parts(self) -> tuple[Poly, Poly]:
        """Two polynomials whose product has the sign of the ratio."""
        return self.top, self.bottom

    @property
    def generators(self) -> set[int]:
        return {*generators(self.top), *generators(self.bottom)}

    @cached_property
    def size(self) -> int:
        return size(self.top) + (0 if self.bottom.is_one() else size(self.bottom))

    def is_zero(self) -> bool:
        return bool(self.top.is_zero())

    def derivative(self, index: int) -> Ratio:
        top = times(self.top.derivative(index), self.bottom) - times(self.top, self.bottom.derivative(index))
        return Ratio(top, times(self.bottom, self.bottom))

    def substituted(self, index: int, value: Ratio) -> Ratio:
        upper, lower = max(degree(self.top, index), 0), degree(self.bottom, index)
        if not upper and not lower:
            return self
        top, bottom = (substituted(part, index, *value.parts) for part in self.parts)
        scale = power(value.bottom, abs(upper - lower))
        return Ratio(top, times(bottom, scale)) if upper > lower else Ratio(times(top, scale), bottom)

    def at(self, values: Mapping[int, Ratio] | Iterable[tuple[int, Ratio]]) -> Ratio:
        """Substitute one after the other."""
        result = self
        for index, value in values.items() if isinstance(values, Mapping) else values:
            result = result.substituted(index, value)
        return result


def solved(poly: Poly, index: int) -> Ratio:
    """The value of a generator at which `poly`, linear in it, vanishes."""
    constant, slope = coefficients(poly, index)
    return Ratio(-constant, slope)


def evaluated(recipe: Poly, values: Mapping[int, Ratio]) -> Ratio:
    """A polynomial in the generators that `values` replaces, and in no other."""
    total = Ratio(recipe * 0)
    for exponents, coefficient in recipe.terms():
        term = Ratio(recipe.context().constant(coefficient))
        for index, value in values.items():
            term *= value ** int(exponents[index])
        total += term
    return total
