"""Crossing a time at which a rate divides by zero.

A solver cannot come close to it. So the last short gap on either side is crossed with the rates
fitted to b + c/s^a, where s is the time from the pole. That has an integral only if a < 1.
"""

from __future__ import annotations

import math

import numpy as np

from sympatry.numeric.coordinates import Coordinates
from sympatry.numeric.events.schedule import schedule
from sympatry.numeric.events.search import blur
from sympatry.numeric.functions import Array
from sympatry.numeric.solving.run import Run

_GAP = 5e4  # blurs, or 1e-9 of the time, so that the time from the pole still has seven digits
_HIGHEST_ORDER = 0.99  # above it, the fit cannot tell whether there is an integral
_LOWEST_ORDER = 0.01  # below it, a rate is as good as constant in the gap
_NOISE = 100  # tolerances; a smaller effect of a pole may be only the solver's error in the state
_FIRST_STEP = 0.01  # of the time since a pole
# LSODA may keep the short step that the stiffness at a pole once called for. So it is started
# afresh whenever the time since the pole has grown by this factor.
_STRIDE = 100
_CAUSE = "a rate has a pole"


class Poles:
    """Those of one run. `_time` is that of the next, or of the one whose gap the run is in."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._divisors = schedule(run.functions).divisors
        self._time = self._opens = self._closes = math.inf
        self._passed = -math.inf

    def look_ahead(self) -> None:
        """To be called at the start, and when the parameters have changed."""
        run = self._run
        self._find(max(run.t - blur(run.t, run.until), 0.0))

    def next_stop(self) -> float:
        """An end of the gap, the pole itself, or a time after it at which to start afresh."""
        t = self._run.t
        if t >= self._closes:
            self._passed = self._time
            self._find(t)
        stop = next(stop for stop in (self._opens, self._time, self._closes) if stop > t)
        if self._is_leaving:
            return min(stop, self._passed + _STRIDE * (t - self._passed))
        return stop

    @property
    def _is_leaving(self) -> bool:
        return _STRIDE * (self._run.t - self._passed) < self._run.until

    @property
    def is_near(self) -> bool:
        return self._opens <= self._run.t < self._closes

    def first_step(self, end: float) -> float | None:
        """Just past a pole, a solver's own choice would be far too long. Elsewhere None."""
        t = self._run.t
        return min(_FIRST_STEP * (t - self._passed), end - t) if self._is_leaving else None

    def change(self, coordinates: Coordinates, y: Array, end: float) -> Array:
        """That of `y` from the run's time to `end`, which are in the gap, on one side."""
        run = self._run
        everywhere = Coordinates(run.solved, run.p, coordinates.logged, (-math.inf, math.inf))
        first = self._integral(everywhere, y, end)
        allowed = math.sqrt(run.rtol) * np.where(coordinates.logged, 1, np.abs(y) + run.scale)
        if (np.abs(first) <= allowed).all():
            return first
        # The state was held still. Heun's method allows for its change, and tells if that is sound.
        second = self._integral(everywhere, y + first, end)
        if not (np.abs(second - first) <= allowed).all():
            raise run.stuck(_CAUSE)
        return (first + second) / 2

    def _find(self, start: float) -> None:
        run = self._run
        zero = self._divisors.first_zero(start, run.p.tolist(), run.until)
        if zero is None:
            self._time = self._opens = self._closes = math.inf
            return
        gap = _GAP * blur(zero, run.until)
        self._time, self._opens, self._closes = zero, zero - gap, zero + gap

    def _integral(self, coordinates: Coordinates, y: Array, end: float) -> Array:
        run = self._run
        is_arriving = run.t < self._time
        reach = (self._opens if is_arriving else self._closes) - self._time
        gap = abs(reach)
        near, middle, far = (coordinates.rates(self._time + k * reach, y) for k in (1, 2, 4))
        if not np.isfinite([near, middle, far]).all():
            raise run.stuck(_CAUSE if np.isinf(near).any() else "a rate has no value")
        order = np.log2((near - middle) / (middle - far))
        excess = (near - middle) / (1 - 2**-order)  # c/s^a at the end of the gap
        noise = _NOISE * run.rtol * np.where(coordinates.logged, 1, np.abs(y))
        is_singular = (order > _LOWEST_ORDER) & (np.abs(near - middle) * gap > noise / _NOISE**2)
        diverges = is_singular & (order > _HIGHEST_ORDER)
        is_felt = np.abs(excess) * gap > noise
        # Under x' = −x/(1 − t), x just comes to zero. Whether it can leave is judged at the pole.
        if run.t != self._time:
            is_spent = np.abs(run.x) < math.sqrt(run.rtol) * run.scale
            is_felt &= ~(is_spent & (excess * np.where(coordinates.logged, 1, y) < 0))
        if (diverges & is_felt).any():
            raise run.stuck(_CAUSE)
        start, stop = (abs(t - self._time) / gap for t in (run.t, end))
        share = np.abs(stop ** (1 - order) - start ** (1 - order)) / (1 - order)
        fitted = (near - excess) * (end - run.t) + excess * gap * share
        return np.where(is_singular & ~diverges, fitted, near * (end - run.t))
