"""Smooth pulses in the rates, such as a Gaussian of time, that are shorter than a solver's step.

Every function of time in a rate is looked at by itself. Where it passes the middle of its range
steeply, the solver is made to stop. It then sees the pulse, and its error control does the rest.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence

import sympy as sp

from sympatry.numeric.events.enclosures import Box, enclosure, slope_enclosure
from sympatry.numeric.events.intervals import Interval, absolute
from sympatry.numeric.events.search import blur, first_in_time
from sympatry.numeric.functions import Functions, T

# A function is steep if it could cover this share of its range in one step. A sine covers 0.08.
_STEEP = 0.25
_CLOSE_ENOUGH = 0.1  # of the range, in the search for its ends; only its middle is needed
_MOST_SPLITS = 400  # in that search; 50 reach the narrowest peak that floats can hold
_ROUNDING = 1e-12  # a range that is a smaller share of the values is only noise


class Forcing:
    """A function of time and the parameters alone."""

    def __init__(self, formula: sp.Expr, functions: Functions) -> None:
        self.formula = formula
        self._value = enclosure(formula, functions)
        self._slope = slope_enclosure(formula, functions)

    def flanks(
        self, stretch: Interval, p: Sequence[float], step: float, until: float
    ) -> Iterator[float]:
        """The times at which it is steep for a solver that takes steps of this length."""
        low = -self._greatest(-1, stretch, p)
        high = self._greatest(1, stretch, p)
        if not high - low > _ROUNDING * abs(high):
            return
        middle, least_slope = (low + high) / 2, _STEEP * (high - low) / step

        def may_be_a_flank(box: Box) -> bool:
            least, most = self._value(box)
            return least < middle <= most and absolute(self._slope(box))[1] > least_slope

        start, end = stretch
        while (found := first_in_time([may_be_a_flank], start, end, p, until)) is not None:
            yield found
            start = found + blur(found, until)

    def _greatest(self, sign: int, stretch: Interval, p: Sequence[float]) -> float:
        """Nearly the greatest finite value of sign × the function, by branch and bound."""

        def bound(a: float, b: float) -> float:
            low, high = self._value(Box((a, b), {}, p))
            most = high if sign > 0 else -low
            return -math.inf if math.isnan(most) else most

        def values(*times: float) -> list[float]:
            return [value for t in times if math.isfinite(value := bound(t, t))]

        start, end = stretch
        seen = values(start, end)
        best, worst = max(seen, default=-math.inf), min(seen, default=math.inf)
        # Of equal bounds the narrower comes first, so that one peak of many is climbed to its top.
        waiting = [(-bound(start, end), end - start, start, end)]
        for _ in range(_MOST_SPLITS):
            hope, _width, a, b = heapq.heappop(waiting)
            if -hope - best <= _CLOSE_ENOUGH * (best - worst):
                break
            middle = (a + b) / 2
            for value in values(middle):
                best, worst = max(best, value), min(worst, value)
            for part in ((a, middle), (middle, b)):
                heapq.heappush(waiting, (-bound(*part), part[1] - part[0], *part))
        return best


def forcings(functions: Functions) -> list[Forcing]:
    """The functions of time in the rates that could be steep."""
    found = []
    for call in sp.ordered(_calls_in_values(sp.Tuple(*functions.rates))):
        is_a_jump = isinstance(call, sp.floor | sp.ceiling | sp.sign | sp.Mod | sp.Heaviside)
        # The longest step is already a small part of the period of a plain wave.
        is_a_plain_wave = isinstance(call, sp.sin | sp.cos) and is_linear(call.args[0])
        if not is_a_jump and not is_a_plain_wave and not call.has(*functions.x):
            found.append(Forcing(call, functions))
    return found


def is_linear(formula: sp.Expr) -> bool:
    """In time."""
    return not any(call.has(T) for call in formula.atoms(sp.Function)) and not formula.diff(T).has(
        T
    )


def _calls_in_values(formula: sp.Basic) -> set[sp.Expr]:
    """Powers and functions of time, but not those in conditions, whose jumps are found exactly."""
    if not formula.has(T):
        return set()
    if isinstance(formula, sp.Piecewise):
        return set().union(*(_calls_in_values(value) for value, _ in formula.args))
    own = {formula} if isinstance(formula, sp.Pow | sp.Function | sp.Min | sp.Max) else set()
    return own.union(*map(_calls_in_values, formula.args))
