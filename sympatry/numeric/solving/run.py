"""Where a run stands, and the coordinates and tolerances that its next solver is given."""

from __future__ import annotations

import numpy as np

from sympatry.numeric.coordinates import Coordinates
from sympatry.numeric.events.intervals import Interval
from sympatry.numeric.extinction import UNDERFLOW, Mask, extinction
from sympatry.numeric.functions import Array, Functions

# Errors are relative down to a floor, which is a share of the largest initial value.
POPULATION_FLOOR = 1e-25  # low, since a rare population may grow again
PLAIN_FLOOR = 1e-3  # for a variable that crosses zero, where no relative error can be met
_DWINDLED = 1e-15  # far enough above the floor that ratios of populations are still accurate

LEAST_ATOL = 1e-306  # a solver divides by its tolerances, and a smaller one would overflow
LARGEST = 1e290  # a larger value is about to overflow


class StuckError(Exception):
    """The solution cannot be followed past `time`."""

    def __init__(self, cause: str, time: float, state: Array, remedy: str = "") -> None:
        super().__init__(cause, time, state, remedy)
        self.cause = cause
        self.time = time
        self.state = state
        self.remedy = remedy or "Stop before that time, or check the rates at that state."


class Run:
    """It stands at the time `t` on its way to `until`, with the state `x` and the parameters `p`.

    Attributes
    ----------
    solved
        The functions that a solver is given: the model's, unless their roots had to be softened.
    floor
        The share of `scale` below which a population's error is absolute.
    is_deep
        Whether the floor is a share of each population's own size, where that is smaller.
    logarithms
        Those of populations that may be too small for `x` to hold; −∞ for the others.
    dwindled
        The size below which the variables of a divisor are integrated as logarithms.
    """

    def __init__(self, functions: Functions, x: Array, p: Array, until: float, rtol: float) -> None:
        self.functions = functions
        self.extinction = extinction(functions)
        self.rtol = rtol
        self.until = float(until)
        self._start = x.copy(), p.copy()
        self._moves = np.array([rate != 0 for rate in functions.rates])
        self.begin(is_deep=False)

    def begin(self, is_deep: bool) -> None:
        """Stand at the start."""
        x, p = self._start
        self.is_deep = is_deep
        self.solved = self.functions
        self.t = 0.0
        self.x = x.copy()
        self.p = p.copy()
        self.floor = POPULATION_FLOOR
        self.logarithms = np.full(len(x), -np.inf)
        self.take_scale()
        self.allow_logarithms()

    def take_scale(self) -> None:
        """Measure floors and blow-ups against the present state."""
        self.scale = float(np.abs(self.x).max()) or 1.0

    def allow_logarithms(self) -> None:
        self.dwindled = _DWINDLED * self.scale

    def stuck(self, cause: str, remedy: str = "") -> StuckError:
        return StuckError(cause, self.t, self.x, remedy)

    def coordinates(self, dwindling: Mask, stretch: Interval) -> tuple[Coordinates, Array]:
        """Those for a stretch of time without a jump, and the present state in them."""
        is_kept = (self.x < UNDERFLOW) & np.isfinite(self.logarithms)
        logarithms = np.where(is_kept, self.logarithms, np.log(self.x))
        if self.t == 0 and self.extinction.is_delicate:  # no tolerance is fine enough for these
            dwindling = dwindling | (self.functions.non_negative & (self.x < UNDERFLOW))
        logged = (self.functions.proportional | dwindling) & np.isfinite(logarithms) & self._moves
        coordinates = Coordinates(self.solved, self.p, logged, stretch)
        return coordinates, np.where(logged, logarithms, self.x)

    def keep_logarithms(self, coordinates: Coordinates, y: Array) -> None:
        self.logarithms = np.where(coordinates.logged, y, -np.inf)

    def absolute_tolerances(self, logged: Mask) -> Array:
        floors = self.scale * np.where(self.functions.non_negative, self.floor, PLAIN_FLOOR)
        present = self.functions.non_negative & (self.x > 0)
        if self.is_deep and self.floor != PLAIN_FLOOR and present.any():
            sizes = np.where(present, self.x, self.x[present].min())
            deep = self.floor * np.minimum(sizes, self.scale)
            floors = np.where(self.functions.non_negative, deep, floors)
        # An absolute error in a logarithm is a relative error in its variable.
        return np.maximum(self.rtol * np.where(logged, 1, floors), LEAST_ATOL)
