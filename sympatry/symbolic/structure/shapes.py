"""A term of a rate is a coefficient times a shape: beta·S·I/N has the shape S·I/N."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.linear import added
from sympatry.symbolic.algebra.polynomials import Factor, factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.structure.terms import by_monomials


@dataclass(frozen=True)
class Shape:
    """A product of powers of irreducible factors, each of which holds a variable."""

    powers: tuple[tuple[Factor, int], ...] = ()

    def __mul__(self, other: Shape) -> Shape:
        exponents = dict(self.powers)
        for part, exponent in other.powers:
            exponents[part] = exponents.get(part, 0) + exponent
        kept = [pair for pair in exponents.items() if pair[1]]
        return Shape(tuple(sorted(kept, key=lambda pair: pair[0].key)))

    def __pow__(self, exponent: int) -> Shape:
        return Shape() * Shape(tuple((part, own * exponent) for part, own in self.powers))

    def __truediv__(self, other: Shape) -> Shape:
        return self * other**-1

    @staticmethod
    def of(part: Factor) -> Shape:
        return Shape(((part, 1),))

    def exponent(self, part: Factor) -> int:
        return dict(self.powers).get(part, 0)

    @property
    def variable(self) -> int | None:
        """The number of the variable, if the shape is nothing more."""
        if len(self.powers) != 1:
            return None
        ((part, exponent),) = self.powers
        return part.generator if exponent == 1 else None

    @property
    def is_affine(self) -> bool:
        return not self.powers or self.variable is not None

    def ratio(self, one: Ratio) -> Ratio:
        value = one
        for part, exponent in self.powers:
            power = Ratio(part.poly) ** abs(exponent)
            reason = "the term that it came from divides by it too"
            value = value * power if exponent > 0 else divided(value, power).because(reason)
        return value


Sum = dict[Shape, Ratio]  # the coefficient of each shape


def split(system: System, term: Ratio) -> tuple[Ratio, Shape]:
    shape = Shape()
    for poly, side in ((term.top, 1), (term.bottom, -1)):
        for part, exponent in factor(poly)[1]:
            if system.is_state(part):
                shape *= Shape.of(part) ** (side * exponent)
    one = Ratio(system.ring.constant(1))
    return divided(term, shape.ratio(one)).because("it is a factor of the term"), shape


def by_shapes(system: System, terms: Iterable[Ratio]) -> Sum:
    """The sum of the terms, with every numerator multiplied out."""
    total: Sum = {}
    for whole in terms:
        for term in by_monomials(whole, system.variables):
            coefficient, shape = split(system, term)
            added(total, {shape: coefficient})
    return total
