"""The times at which the solution of a delay equation is not smooth.

Its slope jumps at the start, where the constant history ends, and wherever a rate jumps in time.
Each delay passes such a jump on to a later time, and to the next higher derivative.
"""

from __future__ import annotations

import numpy as np

from sympatry.numeric.events import search
from sympatry.numeric.events.schedule import inside, schedule
from sympatry.numeric.functions import Array, Functions
from sympatry.numeric.solving.run import StuckError

_GENERATIONS = 5  # after which a method of order 5 does not feel the jump
_MOST_BREAKS = 20_000  # in a generation after the first; the error control is left to find more
_FEWEST_STEPS = 4  # between two stops: the rates may be the same at both, and differ in between
_FEWEST_BLURS = 20  # between two breaks that are not one


def stretches(functions: Functions, x: Array, p: Array, lags: Array, until: float) -> Array:
    """A row for each stretch without a break.

    It has the end, the first and last times that are surely inside, and the longest step.
    """
    forced = np.array([until])
    if not functions.is_autonomous:
        try:
            with np.errstate(all="ignore"):
                forced = np.fromiter(schedule(functions).stops(0.0, until, p), float)
        except search.UnresolvedError as error:
            cause = f"{search.UNRESOLVED} (near t = {error.args[0]:.8g}); the run ends"
            raise StuckError(cause, 0.0, x, search.UNRESOLVED_REMEDY) from None

    passed_on = []
    latest = np.append(0.0, forced)
    for generation in range(_GENERATIONS):
        if generation and latest.size * lags.size > _MOST_BREAKS:
            break
        latest = np.add.outer(latest, lags).ravel()
        latest = np.unique(latest) if len(lags) > 1 else latest
        latest = latest[latest < until]
        passed_on.append(latest)

    rows = []
    longest = functions.longest_step(until, p)
    start = 0.0
    for end in _merged(forced, np.unique(np.concatenate(passed_on)), until):
        step = longest if functions.is_autonomous else min(longest, (end - start) / _FEWEST_STEPS)
        rows.append((end, *inside(start, end, until), step))
        start = end
    return np.array(rows)


def _merged(forced: Array, passed_on: Array, until: float) -> list[float]:
    """Of times that differ only by rounding one is kept, and a jump in the rates before any other."""
    near = _FEWEST_BLURS * search.BLUR * np.maximum(passed_on, 1e-6 * until)
    fixed = np.append(0.0, forced)
    after = np.searchsorted(fixed, passed_on, "right")
    gaps = np.minimum(passed_on - fixed[after - 1], fixed[after] - passed_on)
    is_new = (gaps > near) & (np.diff(passed_on, prepend=0.0) > near)
    return np.union1d(forced, passed_on[is_new]).tolist()
