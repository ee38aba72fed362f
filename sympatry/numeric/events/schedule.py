"""Where the rates jump or have a pulse, so that a solver must not step across."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.relational import Relational

from sympatry.numeric.events.enclosures import enclosure, steps_in
from sympatry.numeric.events.poles import Divisors
from sympatry.numeric.events.pulses import forcings, is_linear
from sympatry.numeric.events.search import Step, UnresolvedError, blur, changing, first_in_time
from sympatry.numeric.functions import Array, Functions, T

_FEWEST_STEPS = 4  # between two stops: the rates may be the same at both, and differ in between


class Schedule:
    """Jumps that depend on time alone are found ahead, and others once a step is taken."""

    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        rates = sp.Tuple(*functions.rates)
        steps = steps_in(rates)
        peaks = _peaks(rates, functions)
        self._timed = [step for step in steps if step.has(T) and not step.has(*functions.x)]
        windows = [
            step
            for step in steps
            if step.has(*functions.x) and _may_open_a_window(step, rates, functions)
        ]
        self._jumps = [changing(enclosure(step, functions)) for step in self._timed]
        self._windows = [changing(enclosure(step, functions)) for step in windows]
        self._peaks = [changing(enclosure(peak, functions)) for peak in peaks]
        self._forcings = forcings(functions)
        self.divisors = Divisors(functions)
        looked_at = sp.Tuple(*windows, *peaks).free_symbols
        self.is_watching = bool(windows or peaks)
        self.watched = [k for k, x in enumerate(functions.x) if x in looked_at]
        forced = [forcing.formula for forcing in self._forcings]
        used = sp.Tuple(*self._timed, *forced, *self.divisors.powers).free_symbols
        self.parameters = [k for k, p in enumerate(functions.p) if p in used]

    def stops(self, start: float, until: float, p: Array) -> Iterator[float]:
        """In order, ending with `until`. They hold while `self.parameters` keep their values."""
        step = self._functions.longest_step(until, p) if self._forcings else until
        values = p.tolist()
        while start < until:
            opening = start + blur(start, until)
            jump = first_in_time(self._jumps, opening, until, values, until)
            start = until if jump is None else min(jump, until)
            stretch = opening, start - blur(start, until)
            if stretch[0] < stretch[1]:
                yield from heapq.merge(
                    *(forcing.flanks(stretch, values, step, until) for forcing in self._forcings)
                )
            yield start

    def distinct(self, parameters: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Of columns of parameters: one for each set of stops, and which of those each one is like."""
        relevant = (
            parameters[self.parameters] if self.parameters else np.zeros((1, parameters.shape[1]))
        )
        _, chosen, alike = np.unique(relevant, axis=1, return_index=True, return_inverse=True)
        return chosen, alike.ravel()

    def window_passed(self, step: Step, start: float, end: float, until: float) -> float | None:
        """When a window of the state opened, if this step went both into it and out of it.

        A single jump shows in the rates at the end of the step, and is left to the error control.
        """
        opening = step.first(self._windows, start, end, until)
        if opening is None:
            return None
        inside = opening + blur(opening, until)
        if inside < end and step.first(self._windows, inside, end, until) is not None:
            return inside
        return None

    def peak_passed(self, step: Step, start: float, end: float, until: float) -> float | None:
        """When this step went over the middle of a pulse whose shape depends on the state."""
        return step.first(self._peaks, start, end, until)

    @property
    def always_needs_stops(self) -> bool:
        """A short step is enough for one regular jump, as in floor(t). Two can make a pulse."""
        if self.is_watching or len(self._timed) > 1:
            return True
        return any(
            isinstance(step, Relational) or not is_linear(step.args[0]) for step in self._timed
        )

    def has_pulses(self, parameters: Array, step: float, until: float) -> NDArray[np.bool_]:
        """For each column of parameters, whether such steps could miss a pulse or a pole."""
        # A plain exponential is steep only at an end of the run, where it cannot be passed over.
        suspects = [
            f
            for f in self._forcings
            if not (isinstance(f.formula, sp.exp) and is_linear(f.formula.exp))
        ]
        if not suspects and not self.divisors.powers:
            return np.zeros(parameters.shape[1], dtype=bool)

        def has_one(p: Sequence[float]) -> bool:
            try:
                if self.divisors.first_zero(0.0, p, until) is not None:
                    return True
                return any(
                    next(f.flanks((0.0, until), p, step, until), None) is not None for f in suspects
                )
            except UnresolvedError:
                return True

        chosen, alike = self.distinct(parameters)
        return np.array([has_one(parameters[:, k].tolist()) for k in chosen])[alike]


@lru_cache(maxsize=16)
def schedule(functions: Functions) -> Schedule:
    return Schedule(functions)


def inside(start: float, end: float, until: float) -> tuple[float, float]:
    """The times between two stops that are surely on this side of a jump at either."""
    middle = (start + end) / 2
    return min(start + blur(start, until), middle), max(end - blur(end, until), middle)


def longest_step(functions: Functions, start: float, end: float, until: float, p: Array) -> float:
    """Between two stops."""
    longest = functions.longest_step(until, p)
    return longest if functions.is_autonomous else min(longest, (end - start) / _FEWEST_STEPS)


def _peaks(rates: sp.Tuple, functions: Functions) -> list[Any]:
    """Signs that change in the middle of a pulse whose shape depends on the state.

    For exp(−x·(t − 5)²) it is that of t − 5. A variable with a constant rate counts as time.
    """
    clocks = [T]
    for x, rate in zip(functions.x, functions.rates, strict=True):
        if rate != 0 and not rate.has(*functions.x):
            clocks.append(x)
    centred = set()
    for call in rates.atoms(sp.exp, sp.Max, sp.Min, sp.cosh, sp.tanh):
        if not call.has(*functions.x):
            continue
        centred |= {power.base for power in call.atoms(sp.Pow) if power.exp.is_even}
        centred |= {fold.args[0] for fold in call.atoms(sp.Abs, sp.cosh, sp.tanh)}
    return [sp.sign(u, evaluate=False) for u in sp.ordered(centred) if u.has(*clocks)]


def _may_open_a_window(step: Any, rates: sp.Tuple, functions: Functions) -> bool:
    """False for a plain threshold of the state, such as x > 1, which is crossed and stays so."""
    if step.has(T, sp.floor, sp.ceiling, sp.Mod, sp.Abs, sp.sin, sp.cos):
        return True
    variables = step.free_symbols.intersection(functions.x)
    if any(power.exp.is_even and power.base.has(*variables) for power in step.atoms(sp.Pow)):
        return True
    # Two thresholds of one variable in one rate have a window between them.
    for rate in rates:
        steps = rate.atoms(Relational, sp.sign)
        if step in steps and any(other != step and other.has(*variables) for other in steps):
            return True
    return False
