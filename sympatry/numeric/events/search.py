"""The first time at which something may change, by bisection under interval bounds.

A stretch is passed over only if bounds show that nothing changes anywhere in it. So no window is
too narrow to be found, as it would be if only the ends of a solver's steps were looked at.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

from sympatry.numeric.events.enclosures import Box, Enclosure
from sympatry.numeric.events.intervals import Interval
from sympatry.numeric.functions import Array

Test: TypeAlias = Callable[[Box], bool]  # whether something may change in the box
Path: TypeAlias = Callable[[float], Array]  # the state at a time

# Times that differ by less than this share are one instant. It is about 100 units in the last
# place: enough for 0.1 + 0.2 to meet 0.3, and for the rounding in a formula of some length.
BLUR = 2e-14
_EARLIEST = 1e-12  # of the run; earlier times are blurred as much as this one, so that 0 is too
_FINEST = 1 / 40  # of a blur, where bisection ends; it leaves two floats between the ends
_ROUND_DIGITS = 12  # a time that is this short in decimals is rarely so by chance
# One bisection takes about 100 boxes. Many more mean that the bounds are too loose to tell.
_MOST_BOXES_IN_A_STEP = 250
_MOST_NARROW_BOXES = 50_000
_NARROW = 1e-7  # of the run; wider boxes cannot be too many to get through

UNRESOLVED = "a formula of time stays too near its threshold to tell when it crosses"
UNRESOLVED_REMEDY = "Write the condition more simply, or move its threshold."


class UnresolvedError(Exception):
    """Bounds cannot tell where a formula of time meets its threshold, near the time in `args`."""


def blur(t: float, until: float) -> float:
    """Half of the length of the instant at `t`."""
    return BLUR * max(t, _EARLIEST * until)


def changing(step: Enclosure) -> Test:
    """The test for a formula that is constant between its jumps."""

    def may_change(box: Box) -> bool:
        low, high = step(box)
        return low < high

    return may_change


def first_in_time(
    tests: Sequence[Test], start: float, end: float, p: Sequence[float], until: float
) -> float | None:
    """For tests that do not depend on the state. None if nothing changes."""
    waiting = [(a, b, tests) for a, b in _first_cuts(start, end, until)]
    narrow_boxes = 0
    while waiting:
        a, b, suspects = waiting.pop()
        box = Box((a, b), {}, p)
        suspects = [test for test in suspects if test(box)]
        if not suspects:
            continue
        if b - a <= _FINEST * blur(b, until):
            return _rounded(b, start, until)
        narrow_boxes += b - a < _NARROW * until
        if narrow_boxes > _MOST_NARROW_BOXES:
            raise UnresolvedError(a)
        middle = (a + b) / 2
        waiting += [(middle, b, suspects), (a, middle, suspects)]
    return None


class Step:
    """One step of a solver, in which the variables at the positions `watched` are looked at."""

    def __init__(
        self, path: Path, watched: Sequence[int], p: Sequence[float], known: dict[float, Array]
    ) -> None:
        self._path, self._watched, self._p, self._states = path, watched, p, known

    def state(self, t: float) -> Array:
        if t not in self._states:
            self._states[t] = self._path(t)
        return self._states[t]

    def box(self, a: float, b: float) -> Box:
        states = self.state(a), self.state((a + b) / 2), self.state(b)
        ranges = {k: _range(*[state.item(k) for state in states]) for k in self._watched}
        return Box((a, b), ranges, self._p)

    def first(self, tests: Sequence[Test], start: float, end: float, until: float) -> float | None:
        """None if nothing changes."""
        whole = self.box(start, end)
        tests = [test for test in tests if test(whole)]
        if not tests:
            return None
        waiting = [(a, b, tests) for a, b in _first_cuts(start, end, until)]
        boxes = 0
        while waiting:
            a, b, suspects = waiting.pop()
            boxes += 1
            box = self.box(a, b)
            suspects = [test for test in suspects if test(box)]
            if suspects and boxes > _MOST_BOXES_IN_A_STEP:
                # Bounds on x − y never settle while the two move together, so the end decides.
                suspects = [test for test in suspects if test(self.box(b, b))]
            if not suspects:
                continue
            if b - a <= _FINEST * blur(b, until):
                return b
            middle = (a + b) / 2
            waiting += [(middle, b, suspects), (a, middle, suspects)]
        return None


def _range(first: float, middle: float, last: float) -> Interval:
    """That of a variable, which the solver's error control keeps close to a parabola in a step."""
    low, high = (first, last) if first < last else (last, first)
    bulge = middle - (first + last) / 2
    # A parabola turns inside if it bulges by a quarter of its rise. An eighth leaves a margin.
    if abs(bulge) <= (high - low) / 8:
        return low, high
    return min(low, low + 2 * bulge), max(high, high + 2 * bulge)


def _first_cuts(start: float, end: float, until: float) -> list[Interval]:
    """The later first. What is on a threshold leaves it within a few blurs, so those come apart."""
    near = start + 16 * blur(start, until)
    if near < end:
        return [(near, end), (start, near)]
    return [(start, end)] if start < end else []


def _rounded(t: float, start: float, until: float) -> float:
    """A short decimal within the instant, if there is one: `t >= 5` then fires at 5 exactly."""
    short = float(f"{t:.{_ROUND_DIGITS}g}")
    return short if short >= start and abs(short - t) <= blur(t, until) / 2 else t
