"""The solver between two stops.

It is LSODA (Petzold 1983), which switches by itself between Adams methods and backward
differentiation formulas. A large model goes to SciPy's BDF (Shampine and Reichelt 1997), which
takes a sparse Jacobian.
"""

from __future__ import annotations

import math
import threading
import warnings
from typing import Any

import numpy as np
import scipy  # its solvers load on first use, and a sweep may need none

from sympatry.numeric.coordinates import MOST_DENSE, Coordinates
from sympatry.numeric.events.schedule import longest_step
from sympatry.numeric.functions import Array
from sympatry.numeric.solving.run import Run

_SHORTEST_STEP = 1e-140  # LSODA squares its inverse
_MOST_STEPS = 10**8  # hours of work; a solver that would need more is given up
_STEPS_BETWEEN_CHECKS = 20_000  # of its pace; a sharp turn takes far fewer
_EQUAL_STEPS = 1000  # in a row, after which LSODA is taken to have missed a stiffness
_FEW_STEPS = 20_000  # which are not worth another method

one_at_a_time = threading.Lock()  # for LSODA, which keeps global state


def tolerances(run: Run, coordinates: Coordinates, slopes: Array) -> Array:
    """The absolute ones, for a solver that starts where the state has these `slopes`."""
    # LSODA's first step is atol/(√rtol·slope), and must be long enough to move the clock.
    shortest = max(10 * math.ulp(run.t), _SHORTEST_STEP)
    least_atol = shortest * math.sqrt(run.rtol) * np.abs(slopes)
    return np.maximum(run.absolute_tolerances(coordinates.logged), least_atol)


def _options(run: Run, atol: Array, end: float) -> dict[str, Any]:
    longest = longest_step(run.functions, run.t, end, run.until, run.p)
    return {"rtol": run.rtol, "atol": atol, "max_step": longest}


def new_solver(
    run: Run, coordinates: Coordinates, y: Array, atol: Array, end: float, first: float | None
) -> Any:
    """From the run's time, where the state is `y`, up to `end`. `first` is its first step."""
    options = {**_options(run, atol, end), "first_step": first}
    # Differences cost far less than a full Jacobian would, and do not underflow as it does.
    if run.functions.is_crowded or coordinates.has_divided:
        return scipy.integrate.LSODA(coordinates.rates, run.t, y, end, **options)
    # LSODA starts with an Adams method, which cannot take a first step along a softened root.
    needs_bdf = len(y) > MOST_DENSE or run.solved is not run.functions
    method = scipy.integrate.BDF if needs_bdf else scipy.integrate.LSODA
    return method(coordinates.rates, run.t, y, end, jac=coordinates.jacobian, **options)


def advance(solver: Any) -> bool:
    """Take one step. False if the solver could not."""
    before = solver.t
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            solver.step()
        except (RuntimeError, ValueError):  # a Jacobian that is singular, or has no value
            return False
    return bool(solver.status != "failed" and solver.t != before)


class Pace:
    """Counts the steps of a solver, to tell whether the end is within its reach."""

    def __init__(self, start: float, end: float) -> None:
        self._checked = start
        self._end = end
        self._steps = 0

    def is_too_slow(self, t: float) -> bool:
        """To be asked after each step."""
        self._steps += 1
        if self._steps % _STEPS_BETWEEN_CHECKS:
            return False
        mean_step = (t - self._checked) / _STEPS_BETWEEN_CHECKS
        self._checked = t
        return mean_step * _MOST_STEPS < self._end - t


class Stiffness:
    """LSODA learns of stiffness from its errors, and sees none in a variable below its tolerance.

    It then keeps to an Adams method, with one tiny step again and again.
    """

    def __init__(self, atol: Array, end: float) -> None:
        self._atol = atol
        self._end = end
        self._step = 0.0
        self._repeats = 0

    def is_missed_by(self, solver: Any) -> bool:
        """To be asked after each step."""
        step = solver.step_size
        self._repeats = self._repeats + 1 if math.isclose(step, self._step, rel_tol=1e-4) else 0
        self._step = step
        if self._repeats != _EQUAL_STEPS or not isinstance(solver, scipy.integrate.LSODA):
            return False
        is_unseen = (solver.y != 0) & (np.abs(solver.y) < self._atol)
        return bool(is_unseen.any() and step * _FEW_STEPS < self._end - solver.t)


def stiff_solver(run: Run, coordinates: Coordinates, y: Array, atol: Array, end: float) -> Any:
    """To go on where LSODA has missed a stiffness."""
    return scipy.integrate.BDF(coordinates.rates, run.t, y, end, **_options(run, atol, end))
