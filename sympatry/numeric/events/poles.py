"""The times at which a rate divides by zero, as 1/(5 − t) and tan(t) do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from sympatry.numeric.events.enclosures import Box, enclosure
from sympatry.numeric.events.search import blur, first_in_time
from sympatry.numeric.functions import Functions, T


class Divisors:
    """The functions of time and the parameters alone that a rate may be divided by."""

    def __init__(self, functions: Functions) -> None:
        self.powers = list(sp.ordered(set(_powers_of_time(functions))))
        self._bounds = [[enclosure(part, functions) for part in pair] for pair in self.powers]

    def first_zero(self, start: float, p: Sequence[float], until: float) -> float | None:
        """From `start` up to and including `until`. None if there is none."""
        if not self.powers:
            return None
        end = until + blur(until, until)
        zero = first_in_time([self._may_vanish], start, end, p, until)
        if zero is None:
            return None
        return 0.0 if zero <= blur(0.0, until) else min(zero, until)

    def _may_vanish(self, box: Box) -> bool:
        for base, exponent in self._bounds:
            low, high = base(box)
            # One that stays at zero, as floor(t) does, leaves a rate without a value, or is unused.
            if low <= 0 <= high and low < high and exponent(box)[0] < 0:
                return True
        return False


def _powers_of_time(functions: Functions) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each base with its exponent, which may be negative."""
    if functions.is_autonomous:
        return
    for call in sp.Tuple(*functions.rates).atoms(sp.Pow, sp.tan):
        base, exponent = call.args if call.is_Pow else (sp.cos(call.args[0]), sp.S.NegativeOne)
        if not base.has(T) or exponent.is_nonnegative:
            continue
        if exponent.has(*functions.x):
            exponent = sp.S.NegativeOne
        if base.has(*functions.x):  # t + t·x vanishes with t
            base = sp.factor_terms(base).as_independent(*functions.x, as_Add=False)[0]
        if base.has(T):
            yield base, exponent
