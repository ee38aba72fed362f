"""Rational functions, always in lowest terms.

A ratio has no division. Sums, products, derivatives and substitutions bring no new pole, so they
hold wherever their parts have a value. A new pole can come only from `division`, which does not
give its result away until the caller has dealt with the case that the divisor is zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

from flint import fmpq

from sympatry.symbolic.algebra.polynomials import Poly, generators, power, size, substituted, times


class Ratio:
    """top/bottom, with no common factor and a monic bottom."""

    def __init__(self, top: Poly) -> None:
        self.top = top
        self.bottom = top.context().constant(1)

    @staticmethod
    def _quotient(top: Poly, bottom: Poly) -> Ratio:
        """For this module and `division` alone."""
        if bottom.is_zero():
            raise ZeroDivisionError
        result = Ratio(top)
        if not bottom.is_one():
            shared = top.gcd(bottom) * bottom.leading_coefficient()
            result.top = top / shared
            result.bottom = bottom / shared
        return result

    def _lift(self, other: Ratio | int) -> Ratio:
        return other if isinstance(other, Ratio) else Ratio(self.top.context().constant(other))

    def __add__(self, other: Ratio | int) -> Ratio:
        other = self._lift(other)
        # Over the least common denominator, which keeps the products small.
        shared = self.bottom.gcd(other.bottom)
        own_scale = other.bottom / shared
        other_scale = self.bottom / shared
        top = times(self.top, own_scale) + times(other.top, other_scale)
        return Ratio._quotient(top, times(self.bottom, own_scale))

    def __mul__(self, other: Ratio | int) -> Ratio:
        other = self._lift(other)
        return Ratio._quotient(times(self.top, other.top), times(self.bottom, other.bottom))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Ratio:
        result = Ratio(-self.top)
        result.bottom = self.bottom
        return result

    def __sub__(self, other: Ratio | int) -> Ratio:
        return self + -self._lift(other)

    def __pow__(self, exponent: int) -> Ratio:
        assert exponent >= 0, "a negative power is a division"
        return Ratio._quotient(power(self.top, exponent), power(self.bottom, exponent))

    def __call__(self, values: Sequence[fmpq]) -> fmpq:
        return self.top(*values) / self.bottom(*values)

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    @property
    def parts(self) -> tuple[Poly, Poly]:
        """Two polynomials whose product has the sign of the ratio."""
        return self.top, self.bottom

    @cached_property
    def _degrees(self) -> tuple[Sequence[int], Sequence[int]]:
        return self.top.degrees(), self.bottom.degrees()

    @property
    def generators(self) -> set[int]:
        return {*generators(self.top), *generators(self.bottom)}

    @cached_property
    def size(self) -> int:
        return size(self.top) + (0 if self.bottom.is_one() else size(self.bottom))

    def is_zero(self) -> bool:
        return bool(self.top.is_zero())

    def derivative(self, index: int) -> Ratio:
        gain = times(self.top.derivative(index), self.bottom)
        loss = times(self.top, self.bottom.derivative(index))
        return Ratio._quotient(gain - loss, times(self.bottom, self.bottom))

    def rewritten(self, same: Callable[[Poly], Poly]) -> Ratio:
        """With top and bottom each replaced by a polynomial that has the same value."""
        return Ratio._quotient(same(self.top), same(self.bottom))

    def with_top(self, top: Poly) -> Ratio:
        """Another polynomial over the same bottom."""
        return Ratio._quotient(top, self.bottom)

    def substituted(self, index: int, value: Ratio) -> Ratio:
        """With `value` for one generator. It raises ZeroDivisionError if that is a pole."""
        top_degrees, bottom_degrees = self._degrees
        upper = max(int(top_degrees[index]), 0)
        lower = int(bottom_degrees[index])
        if not upper and not lower:
            return self
        top = substituted(self.top, index, *value.parts)
        bottom = substituted(self.bottom, index, *value.parts)
        # Each was multiplied by the value's bottom, to its own degree.
        scale = power(value.bottom, abs(upper - lower))
        if upper > lower:
            return Ratio._quotient(top, times(bottom, scale))
        return Ratio._quotient(times(top, scale), bottom)

    def at(self, values: Mapping[int, Ratio] | Iterable[tuple[int, Ratio]]) -> Ratio:
        """Substitute one after the other."""
        result = self
        for index, value in values.items() if isinstance(values, Mapping) else values:
            result = result.substituted(index, value)
        return result


def evaluated(recipe: Poly, values: Mapping[int, Ratio]) -> Ratio:
    """A polynomial in the generators that `values` replaces, and in no other."""
    total = Ratio(recipe * 0)
    for exponents, coefficient in recipe.terms():
        term = Ratio(recipe.context().constant(coefficient))
        for index, value in values.items():
            term *= value ** int(exponents[index])
        total += term
    return total
