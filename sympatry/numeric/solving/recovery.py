"""What is tried when a solver fails, before the run is given up.

Each remedy changes the run and returns True, if it applies. A new solver is then started.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import sympy as sp

from sympatry.numeric.coordinates import Coordinates
from sympatry.numeric.events.enclosures import Box, Enclosure, enclosure, steps_in
from sympatry.numeric.extinction import softened
from sympatry.numeric.functions import Array
from sympatry.numeric.solving.run import PLAIN_FLOOR, Run

_BLOWN_UP = 1e6  # times the largest initial value; a failure beyond it is called a blow-up
_HOPELESS = 1e8  # times that value; beyond it, a higher floor cannot help the solver
_LAST_MOMENT = 1e-7  # of the time so far; what would be gone that soon is what stalls the solver
_LEAP = 1e-11  # of the time so far: past a jump that stalls the solver, and below any tolerance
_LEAP_HALVINGS = 20  # after which a leap is too short to move the clock
_JUMP = 0.01  # a rate that changes by this share in one leap is not continuous
_MOST_SHORTENINGS = 200  # 40 halvings find the time at which a rate loses its value


class Recovery:
    """`halfway` is a time at which the next solver is to stop, if it still lies ahead."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._shortenings = 0
        self.halfway = 0.0

    def mend_step(self, coordinates: Coordinates, y: Array, t: float, x: Array, end: float) -> None:
        """Remove what stopped the solver on its way from `y` to `x` at `t`, or say what it is."""
        run = self._run
        if self._die_out(coordinates, y) or self._leap(end) or self._cross_switch(end):
            return
        if self._give_up_logarithms(coordinates) or self._raise_floor() or self._shorten(t, x):
            return
        if np.abs(run.x).max() > _BLOWN_UP * run.scale:
            raise run.stuck("the solution blows up")
        if np.isnan(x).any() or not np.isfinite(self._rates(run.t, x)).all():
            raise run.stuck("a rate has no value")
        raise run.stuck("the solver cannot go on")

    def mend_start(self, coordinates: Coordinates) -> None:
        """For rates that have no value where a solver was to start."""
        if not self._give_up_logarithms(coordinates):
            raise self._run.stuck("a rate has no value")

    def _rates(self, t: float, x: Array) -> Array:
        return self._run.functions.rates_at(np.float64(t), x, self._run.p)

    def _die_out(self, coordinates: Coordinates, y: Array) -> bool:
        """A population that reaches zero in a finite time leaves no step short enough. End it."""
        run = self._run
        if not run.extinction.is_delicate:
            return False
        slopes = coordinates.rates(run.t, y)
        per_head = np.where(coordinates.logged, slopes, slopes / run.x)
        is_alive = coordinates.logged | (run.functions.non_negative & (run.x > 0))
        is_small = run.x < math.sqrt(_LAST_MOMENT) * run.scale
        is_plunging = per_head * run.t * _LAST_MOMENT < -1
        dying = is_alive & is_small & is_plunging
        if not dying.any():
            return False
        if (run.extinction.staying(run.t, run.x, run.p, dying) != dying).any():
            return False
        run.x = np.where(dying, 0.0, run.x)
        run.logarithms[dying] = -np.inf
        return True

    def _leap(self, end: float) -> bool:
        """No step is short enough to cross a jump with a variable at zero. Take one of Euler's."""
        run = self._run
        later = min(run.t * (1 + _LEAP), end)
        before = self._rates(run.t, run.x)
        after = self._rates(later, run.x)
        has_jumped = np.abs(after - before) > _JUMP * np.abs(after)
        if not np.isfinite(after).all() or not has_jumped.any():
            return False
        run.x = run.x + (later - run.t) * after
        run.t = later
        return True

    def _cross_switch(self, end: float) -> bool:
        """A solver cannot start just short of a switch of the state, where a trigger may leave it.

        Take the shortest of Euler's steps that crosses, unless the rates beyond lead straight back.
        """
        run = self._run
        reach = min(_LEAP * (run.t or run.until), end - run.t)
        before = self._rates(run.t, run.x)
        if not self._switches or not np.isfinite(before).all():
            return False
        sides = self._sides(run.t, run.x)
        for halvings in range(_LEAP_HALVINGS, -1, -1):
            length = reach / 2**halvings
            t = run.t + length
            x = run.x + length * before
            beyond = self._sides(t, x)
            if beyond != sides:
                break
        else:
            return False
        after = self._rates(t, x)
        if not np.isfinite(after).all():
            return False
        onward = self._sides(t + reach, x + reach * after)
        if any(old == last != new for old, new, last in zip(sides, beyond, onward, strict=True)):
            return False
        run.t = t
        run.x = x
        return True

    @cached_property
    def _switches(self) -> list[Enclosure]:
        """The parts of the rates that depend on the state, and are constant between jumps."""
        functions = self._run.functions
        steps = steps_in(sp.Tuple(*functions.rates))
        return [enclosure(step, functions) for step in steps if step.has(*functions.x)]

    def _sides(self, t: float, x: Array) -> list[float | None]:
        """The value of each switch, or None where it has none."""
        ranges = {k: (value, value) for k, value in enumerate(x.tolist())}
        point = Box((t, t), ranges, self._run.p.tolist())
        values = [switch(point)[0] for switch in self._switches]
        return [None if math.isnan(value) else value for value in values]

    def _give_up_logarithms(self, coordinates: Coordinates) -> bool:
        """An inflow to what has dwindled is too fast for its logarithm. It holds until a stop."""
        if coordinates.has_divided:
            self._run.dwindled = -np.inf
        return bool(coordinates.has_divided)

    def _raise_floor(self) -> bool:
        """Rounding in the rates can hide a tiny value, so try once with an absolute tolerance."""
        run = self._run
        if run.floor == PLAIN_FLOOR or not np.abs(run.x).max() < _HOPELESS * run.scale:
            return False
        run.floor = PLAIN_FLOOR
        run.solved = softened(run.functions, run.p, run.rtol * run.floor * run.scale)
        return True

    def _shorten(self, t: float, x: Array) -> bool:
        """LSODA takes a step that ends in NaN for a good one. Try again, to halfway."""
        start = self._run.t
        self._shortenings += 1
        if not np.isnan(x).any() or t - start < _LEAP * t or self._shortenings > _MOST_SHORTENINGS:
            return False
        self.halfway = (start + t) / 2
        return True
