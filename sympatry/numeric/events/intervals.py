"""Interval arithmetic on pairs of floats.

The interval of a condition runs from whether it is certain to whether it is possible. An argument
is cut to the domain of its function, and if nothing is left of it, the result is `UNDEFINED`.
Rounding is not directed, so a caller must allow for a few units in the last place.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

Interval: TypeAlias = tuple[float, float]

ANYTHING = (-math.inf, math.inf)
UNDEFINED = (math.nan, math.nan)
ZERO = (0.0, 0.0)


def between(a: float, b: float) -> Interval:
    return (a, b) if a <= b else (b, a) if b < a else UNDEFINED


def hull(a: Interval, b: Interval) -> Interval:
    if math.isnan(a[0]):
        return b
    return min(a[0], b[0]), max(a[1], b[1])


def is_bounded(a: Interval) -> bool:
    return math.isfinite(a[1] - a[0])


def add(a: Interval, b: Interval) -> Interval:
    return a[0] + b[0], a[1] + b[1]


def subtract(a: Interval, b: Interval) -> Interval:
    return a[0] - b[1], a[1] - b[0]


def multiply(a: Interval, b: Interval) -> Interval:
    corners = [a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]]
    if math.isnan(sum(corners)):
        if math.isnan(a[0]) or math.isnan(b[0]):
            return UNDEFINED
        # An infinite end is never reached, so zero times it is zero.
        corners = [0.0 if math.isnan(corner) else corner for corner in corners]
    return min(corners), max(corners)


def divide(a: Interval, b: Interval) -> Interval:
    return multiply(a, power(b, (-1.0, -1.0)))


def absolute(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def least(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), min(a[1], b[1])


def greatest(a: Interval, b: Interval) -> Interval:
    return max(a[0], b[0]), max(a[1], b[1])


def negation(a: Interval) -> Interval:
    return 1 - a[1], 1 - a[0]


def power(base: Interval, exponent: Interval) -> Interval:
    first, last = exponent
    if first == last and first % 1 == 0:
        low, high = absolute(base) if first % 2 == 0 else base
        if first < 0 and low < 0 <= high:
            return ANYTHING
        return between(_power(low, first), _power(high, first))
    if not base[1] >= 0:
        return UNDEFINED
    corners = [_power(end, n) for end in (max(base[0], 0.0), base[1]) for n in exponent]
    return min(corners), max(corners)


def _power(base: float, exponent: float) -> float:
    try:
        return base**exponent
    except (OverflowError, ZeroDivisionError):
        return -math.inf if base < 0 and exponent % 2 else math.inf


def monotone(
    function: Callable[[float], float], domain: Interval = ANYTHING
) -> Callable[[Interval], Interval]:
    """The range of a function that only rises or only falls."""

    def value(u: float) -> float:
        try:
            return function(u)
        except (OverflowError, ValueError):
            # It is infinite here: at a large argument, or at the end of its domain, as log is at 0.
            return math.inf if u > 0 else -math.inf

    def over(a: Interval) -> Interval:
        low, high = max(a[0], domain[0]), min(a[1], domain[1])
        return between(value(low), value(high)) if low <= high else UNDEFINED

    return over


floor = monotone(lambda u: float(math.floor(u)))
ceiling = monotone(lambda u: float(math.ceil(u)))
sign = monotone(lambda u: float(u > 0) - float(u < 0))
_rising_cosh = monotone(math.cosh)


def cosh(a: Interval) -> Interval:
    return _rising_cosh(absolute(a))


def modulo(a: Interval, b: Interval) -> Interval:
    turns = floor(divide(a, b))
    if turns[0] < turns[1]:
        return hull(ZERO, b)
    return subtract(a, multiply(b, turns))


def sin(a: Interval) -> Interval:
    return _wave(a, math.sin, math.pi / 2)


def cos(a: Interval) -> Interval:
    return _wave(a, math.cos, 0.0)


def tan(a: Interval) -> Interval:
    if _passes(a, math.pi / 2, math.pi):
        return ANYTHING
    low, high = math.tan(a[0]), math.tan(a[1])
    # Rounding can put the pole just outside of an interval that holds it.
    return ANYTHING if low > high else (low, high)


def _wave(a: Interval, function: Callable[[float], float], crest: float) -> Interval:
    if not is_bounded(a):
        return UNDEFINED if math.isnan(a[0]) else (-1.0, 1.0)
    low, high = between(function(a[0]), function(a[1]))
    has_trough = _passes(a, crest + math.pi, math.tau)
    has_crest = _passes(a, crest, math.tau)
    return -1.0 if has_trough else low, 1.0 if has_crest else high


def _passes(a: Interval, point: float, period: float) -> bool:
    """Whether the interval holds `point`, give or take a whole number of periods."""
    return (point - a[0]) % period <= a[1] - a[0] or a[1] - a[0] >= period
