"""Telling a threshold that is reached from one that is only approached.

Under x' = 1 − x, x never comes to 1. But rounding puts it there, and the solver's error past it.
So a comparison that creeps up to its threshold gets a *margin*, the size of that error, and has
not arrived until it is past by more.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy as sp

from sympatry.numeric.events.comparisons import LEAVES, Comparison
from sympatry.numeric.events.enclosures import Box
from sympatry.numeric.events.search import Path
from sympatry.numeric.functions import Array, Functions, T

_SUBNORMAL = 1e-315  # a gap below this is zero only by underflow
_TOLERANCES = 10  # by which the error of many steps may exceed that of one
_LINGERING = 10  # margins; a gap that was within them a step ago is not being closed briskly
_SLOWED = 0.01  # of the mean speed of the approach; a gap that closes more slowly is creeping
# Shares of the time so far, over which a formula is seen to stay on its threshold.
_JUST_BEFORE = 1e-4
_WELL_AFTER = 1e-2
_AT_A_ROOT = 1e-6  # a base below this counts as vanishing


class Approach(NamedTuple):
    """How a run came to an instant: its last step, with the solver's tolerances.

    `atol` is zero for a variable that is integrated as its logarithm.
    `resolve` is told the variables of a comparison that changes, and the size of its terms.
    """

    functions: Functions
    rtol: float
    atol: Array
    resolve: Callable[[list[int], float], None]
    path: Path
    length: float


def margin(
    comparison: Comparison, instant: Box, sign: float, farthest: float, approach: Approach | None
) -> float:
    """For a gap that had this sign, and was once `farthest` from zero. Zero if it has arrived."""
    t = sum(instant.t) / 2
    rounding = 4 * LEAVES * comparison.size(instant) + _SUBNORMAL
    if comparison.has_jumps:
        return 0.0

    def gap(time: float, x: Array) -> float:
        ranges = {k: (x.item(k), x.item(k)) for k in comparison.variables}
        return comparison.gap(Box((time, time), ranges, instant.p))[0]

    if comparison.is_timed:
        around = (gap(t * share, np.empty(0)) for share in (1 - _JUST_BEFORE, 1 + _WELL_AFTER))
        return rounding if all(abs(value) <= rounding for value in around) else 0.0
    if approach is None:
        return 0.0
    x = approach.path(t)
    if _meets_a_root(comparison, t, x, instant):
        return 0.0
    if gap(t, np.zeros(len(x))) != 0:
        approach.resolve(comparison.variables, comparison.size(instant))
    just_before = t - _JUST_BEFORE * approach.length
    has_logarithm = not approach.atol[comparison.variables].all()
    if has_logarithm and abs(gap(just_before, approach.path(just_before))) < _SUBNORMAL:
        return rounding

    now = gap(t, x)
    errors = _TOLERANCES * (approach.rtol * np.abs(x) + approach.atol)
    effects = [gap(t, x + errors * (np.arange(len(x)) == k)) - now for k in comparison.variables]
    width = rounding + sum(map(abs, effects))
    earlier = gap(t - approach.length, approach.path(t - approach.length))
    has_slowed = abs(earlier - now) * t < _SLOWED * farthest * approach.length
    if not (abs(earlier) < _LINGERING * width and has_slowed):
        return 0.0
    if _is_driven_through(comparison, x, sign, instant, approach.functions):
        return 0.0
    return width


def _meets_a_root(comparison: Comparison, t: float, x: Array, instant: Box) -> bool:
    """Under x' = −√x, x slows to a halt and yet arrives, in a finite time."""
    box = Box((t, t), {k: (value, value) for k, value in enumerate(x.tolist())}, instant.p)
    vanishing = [exponent for base, exponent in comparison.roots if abs(base(box)[0]) < _AT_A_ROOT]
    return any(0 < exponent(box)[0] < 1 for exponent in vanishing)


def _is_driven_through(
    comparison: Comparison, x: Array, sign: float, instant: Box, functions: Functions
) -> bool:
    """For one variable with a rate of its own, the rate just past the threshold settles it."""
    k = comparison.variables[0]
    own = functions.x[k]
    used = sp.Tuple(comparison.relation, functions.rates[k]).free_symbols
    if used & {T, *functions.x} != {own}:
        return False

    def distance(value: float) -> float:
        """Negative past the threshold."""
        return sign * comparison.gap(Box(instant.t, {k: (value, value)}, instant.p))[0]

    nudge = 4 * LEAVES * abs(x.item(k)) + _SUBNORMAL
    onward = nudge if distance(x.item(k) + nudge) < distance(x.item(k) - nudge) else -nudge
    past = x.copy()
    past[k] += onward
    rate = functions.rates_at(np.float64(0), past, np.array(instant.p))[k]
    return bool(distance(past.item(k)) < 0 and np.sign(rate) == np.sign(onward))
