"""Which shapes are at most a constant times which others, once some variables are bounded."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.logic.proofs import require
from sympatry.symbolic.structure.flow import Flow, Monomial
from sympatry.symbolic.structure.shapes import Shape


class Orders:
    """All variables are non-negative, and those in `bounded` are below some constant."""

    def __init__(self, flow: Flow, bounded: Iterable[int]) -> None:
        self.flow = flow
        self.is_bounded = [x in bounded for x in flow.variables]

    def at_most(self, small: Shape, large: Shape) -> bool:
        """Whether small/large is bounded: each monomial above the bar is within one below it."""
        top, bottom = (small / large).ratio(self.flow.zero + 1).parts
        below = self._sure_monomials(bottom)
        above = self.flow.terms(top)
        return all(any(self._is_within(upper, lower) for lower in below) for upper in above)

    def ceilings(self, shape: Shape) -> Iterator[Shape]:
        """Monomials in the unbounded variables, a multiple of each of which exceeds the shape.

        Those of S·I/(S + I) are S and I.
        """
        top, bottom = shape.ratio(self.flow.zero + 1).parts
        (upper,) = self.flow.terms(top)
        for lower in self._sure_monomials(bottom):
            excess = [a - b for a, b in zip(upper, lower, strict=True)]
            if min(excess) >= 0:
                ceiling = Shape()
                for x, power, is_bounded in zip(
                    self.flow.variables, excess, self.is_bounded, strict=True
                ):
                    if not is_bounded:
                        ceiling *= Shape.of(self.flow.system.generator(x)) ** power
                yield ceiling

    def require_no_sign_change(self, shape: Shape) -> None:
        for part, _ in shape.powers:
            for coefficient in self.flow.terms(part.poly).values():
                may_be_negative = self.flow.region.signs_of(coefficient) & sg.NEGATIVE
                require(not may_be_negative, "a denominator has terms of both signs")

    def _sure_monomials(self, poly: Poly) -> list[Monomial]:
        """Those whose coefficients are never zero."""
        terms = self.flow.terms(poly).items()
        region = self.flow.region
        return [monomial for monomial, value in terms if region.signs_of(value) == sg.POSITIVE]

    def _is_within(self, upper: Monomial, lower: Monomial) -> bool:
        """Whether the first is the second times bounded variables."""
        triples = zip(upper, lower, self.is_bounded, strict=True)
        return all(a == b or (a > b and is_bounded) for a, b, is_bounded in triples)
