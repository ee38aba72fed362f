"""Bounds on a formula over a window of time, by interval arithmetic (Moore 1966).

An interval is a pair of floats. That of a condition runs from whether it is certain to whether it
is possible. Each function has the name of the SymPy class that it bounds.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

Interval: TypeAlias = tuple[float, float]

_ANYTHING = (-math.inf, math.inf)
_LEAST_FACTORIAL = 0.4616321449683623  # where x! is least


def Add(a: Interval, b: Interval) -> Interval:
    return a[0] + b[0], a[1] + b[1]


def Mul(a: Interval, b: Interval) -> Interval:
    if (a[0] == 0 and a[1] == 0) or (b[0] == 0 and b[1] == 0):
        return 0.0, 0.0
    p = a[0] * b[0]
    q = a[0] * b[1]
    r = a[1] * b[0]
    s = a[1] * b[1]
    if math.isnan(abs(p) + abs(q) + abs(r) + abs(s)):  # as from zero times infinity
        return _ANYTHING
    return min(p, q, r, s), max(p, q, r, s)


def Pow(a: Interval, b: Interval) -> Interval:
    is_whole_power = b[0] == b[1] and b[0] == np.floor(b[0])
    if is_whole_power:
        if b[0] < 0 and a[0] <= 0 <= a[1]:
            return _ANYTHING
        low, high = Abs(a) if b[0] % 2 == 0 else a
        return between(low ** b[0], high ** b[0])
    # Any other power is real only for a base that is not negative.
    low = max(a[0], 0.0)
    high = max(a[1], 0.0)
    return _hull(between(low ** b[0], low ** b[1]), between(high ** b[0], high ** b[1]))


def Min(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), min(a[1], b[1])


def Max(a: Interval, b: Interval) -> Interval:
    return max(a[0], b[0]), max(a[1], b[1])


def Abs(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def Mod(a: Interval, b: Interval) -> Interval:
    if b[0] == b[1] and a[0] // b[0] == a[1] // b[0]:
        return a[0] % b[0], a[1] % b[0]
    return _hull((0.0, 0.0), b)


def sin(a: Interval) -> Interval:
    return _wave(a, between(math.sin(a[0]), math.sin(a[1])), math.pi / 2)


def cos(a: Interval) -> Interval:
    return _wave(a, between(math.cos(a[0]), math.cos(a[1])), 0.0)


def tan(a: Interval) -> Interval:
    if _passes(a, math.pi / 2, math.pi):  # a pole
        return _ANYTHING
    return math.tan(a[0]), math.tan(a[1])


def cosh(a: Interval) -> Interval:
    low, high = Abs(a)
    return math.cosh(low), math.cosh(high)


def factorial(a: Interval) -> Interval:
    if a[0] <= -1:  # among the poles
        return _ANYTHING
    low, high = between(math.gamma(a[0] + 1), math.gamma(a[1] + 1))
    if a[0] < _LEAST_FACTORIAL < a[1]:
        low = math.gamma(_LEAST_FACTORIAL + 1)
    return low, high


def Piecewise(value: Interval, condition: Interval, otherwise: Interval) -> Interval:
    certain, possible = condition
    if certain > 0:
        return value
    return _hull(value, otherwise) if possible > 0 else otherwise


def Not(a: Interval) -> Interval:
    return 1 - a[1], 1 - a[0]


def StrictLessThan(a: Interval, b: Interval) -> Interval:
    is_certain = a[1] < b[0]
    is_impossible = a[0] >= b[1]
    return 1.0 * is_certain, 1.0 - is_impossible


def LessThan(a: Interval, b: Interval) -> Interval:
    return Not(StrictLessThan(b, a))


def Equality(a: Interval, b: Interval) -> Interval:
    return Min(LessThan(a, b), LessThan(b, a))


def between(a: float, b: float) -> Interval:
    """The range of a function that only rises or only falls, from its values at the ends."""
    if a <= b:
        return a, b
    if b < a:
        return b, a
    return _ANYTHING  # one of them is NaN


def centred(plain: Interval, first: float, slope: Interval, width: float) -> Interval:
    """The bounds `plain`, narrowed by the mean value theorem from the window's `first` value.

    Their excess then falls with the square of the width, so a touch is found in few steps.
    """
    if not abs(first) + abs(slope[0]) + abs(slope[1]) < math.inf:
        return plain
    low = first + min(slope[0], 0.0) * width
    high = first + max(slope[1], 0.0) * width
    return max(low, min(plain[0], first)), min(high, max(plain[1], first))


def unless_jumping(slope: Interval, step: Interval) -> Interval:
    """A slope is unbounded in a window in which a step function changes."""
    return slope if step[0] == step[1] else _ANYTHING


def turns(a: Interval, b: Interval) -> Interval:
    """The quotient that goes with `Mod`, which floor(a/b) may miss by rounding."""
    return _hull(between(a[0] // b[0], a[0] // b[1]), between(a[1] // b[0], a[1] // b[1]))


def _hull(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), max(a[1], b[1])


def _wave(a: Interval, ends: Interval, crest: float) -> Interval:
    """The range of a sine wave, from the range of its values at the ends of `a`."""
    low = -1.0 if _passes(a, crest + math.pi, 2 * math.pi) else ends[0]
    high = 1.0 if _passes(a, crest, 2 * math.pi) else ends[1]
    return low, high


def _passes(a: Interval, point: float, period: float) -> bool:
    """Whether `a` may hold the point plus a whole number of periods. With a NaN, it may."""
    return not np.ceil((a[0] - point) / period) > (a[1] - point) / period
