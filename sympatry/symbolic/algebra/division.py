"""Division, and solving a linear equation: the steps that lose the case in which a divisor is zero.

Their result is `Guarded`. It is no `Ratio`, so nothing can be done with it until that case is dealt
with, in one of three ways: show that it cannot occur, take it along, or say why it does no harm.
"""

from __future__ import annotations

from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, coefficients, factors, times
from sympatry.symbolic.algebra.ratios import Ratio


@dataclass(frozen=True)
class Guarded:
    """A ratio that is right only where `divisor` is not zero, even if that has cancelled in it."""

    _unchecked: Ratio
    divisor: Poly

    def throughout(self, known: sg.Knowledge) -> Ratio | None:
        """The ratio, if `known` shows that the divisor is never zero."""
        if sg.of_product([self.divisor], known) & sg.ZERO:
            return None
        return self._unchecked

    def split(self) -> tuple[Ratio, list[Factor]]:
        """The ratio, and the factors whose zeros it leaves out. The caller must hand those cases on."""
        return self._unchecked, factors(self.divisor)

    def because(self, reason: str) -> Ratio:
        """The ratio, where the caller can say why a zero of the divisor does no harm."""
        assert reason
        return self._unchecked


def divided(dividend: Poly | Ratio, divisor: Poly | Ratio) -> Guarded:
    """The quotient. It raises ZeroDivisionError if the divisor is zero everywhere."""
    dividend = dividend if isinstance(dividend, Ratio) else Ratio(dividend)
    divisor = divisor if isinstance(divisor, Ratio) else Ratio(divisor)
    top = dividend.top if divisor.bottom.is_one() else times(dividend.top, divisor.bottom)
    bottom = divisor.top if dividend.bottom.is_one() else times(dividend.bottom, divisor.top)
    return Guarded(Ratio._quotient(top, bottom), divisor.top)


def solved(poly: Poly, index: int) -> Guarded:
    """The value of a generator at which `poly`, linear in it, vanishes."""
    constant, slope = coefficients(poly, index)
    return divided(-constant, slope)
