"""Tolerances for patches in which a divisor, such as x + y, dies out.

Below an absolute tolerance the ratios of populations are noise, and a divisor can change its sign.
So the tolerance falls with the divisor, until that is small enough to count as extinct.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sympatry.numeric.extinction import Mask
from sympatry.numeric.functions import Array

FLOOR = 1e-6  # of the largest initial value; errors are relative above it
EXTINCT = 1e-100  # a product of three larger populations cannot underflow
NEGLIGIBLE = 1e-90  # beside an extinct divisor, a population or a rate below this is as good as 0
_DECLINED = 1e-3  # of a divisor's peak; one that is small but growing needs no care
_LEAST_TOLERANCE = 1e-3 * EXTINCT  # a solver crosses the jump at extinction in a few steps


class Tolerances:
    """States have a row for each variable and a column for each patch."""

    def __init__(self, divisors: Sequence[list[int]], start: Array, rtol: float) -> None:
        self._divisors = divisors
        self._scale = np.abs(start).max() or 1.0
        self._peaks = np.zeros((len(divisors), start.shape[1]))
        self.rtol = rtol
        self.plain = FLOOR * rtol * self._scale

    def absolute(self, y: Array) -> Array | float:
        """For the step from this state. To be asked before each step."""
        if not self._divisors:
            return self.plain
        x = np.abs(y).reshape(-1, self._peaks.shape[1])
        sizes = _sizes(self._divisors, x)
        self._peaks = np.maximum(self._peaks, sizes)
        declined = np.where(sizes < _DECLINED * self._peaks, sizes, np.inf).min(axis=0)
        scales = np.minimum(np.maximum(x, declined), self._scale)
        return np.maximum(FLOOR * self.rtol * scales, _LEAST_TOLERANCE).ravel()

    def relax(self) -> bool:
        """For a solver that has failed, as at a divisor that reaches zero in a finite time.

        The tolerance is plain from now on. False if it already was.
        """
        had_divisors = bool(self._divisors)
        self._divisors = []
        return had_divisors


def extinct(divisors: Sequence[list[int]], x: Array) -> Mask:
    """The negligible entries of the state, in each patch where a divisor is extinct."""
    magnitudes = np.abs(x)
    return (_sizes(divisors, magnitudes) < EXTINCT).any(axis=0) & (magnitudes < NEGLIGIBLE)


def _sizes(divisors: Sequence[list[int]], magnitudes: Array) -> Array:
    return np.array([magnitudes[members].max(axis=0) for members in divisors])
