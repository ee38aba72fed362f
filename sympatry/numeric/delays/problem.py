"""One run of a delay equation, as its solvers are given it."""

from __future__ import annotations

import numpy as np

from sympatry.numeric.delays import breaks
from sympatry.numeric.delays.equations import Equations
from sympatry.numeric.functions import Array
from sympatry.numeric.solving.run import PLAIN_FLOOR


class Problem:
    """A variable whose rate is a multiple of itself is `logged`: a solver has its logarithm.

    Attributes
    ----------
    start
        The state at the start and before it, in those coordinates.
    lags
        The delay of each past value.
    noise
        An error that is too small to matter, unless a population is rare.
    """

    def __init__(self, equations: Equations, x: Array, p: Array, until: float, rtol: float) -> None:
        self.equations = equations
        self.p = np.ascontiguousarray(p)
        self.until = float(until)
        self.rtol = rtol
        self.scale = float(np.abs(x).max()) or 1.0
        self.noise = rtol * PLAIN_FLOOR * self.scale
        self.logged = equations.proportional
        with np.errstate(all="ignore"):
            self.start = np.where(self.logged, np.log(x), x)
        lags = equations.lags(p)
        equations.require_lags(lags)
        self.lags = lags[equations.lag_of]
        self.stretches = breaks.stretches(equations.functions, x, p, lags, self.until)

    def state(self, y: Array) -> Array:
        """For one `y`, or for columns of them."""
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.exp(y).T, y.T).T
