"""Populations that fall below the solver's absolute tolerance, and may grow again.

One that is integrated as a logarithm needs no care. Others, such as the exposed and the infectious
of an epidemic, are mere noise down there. That does no harm while they decline, or follow an
inflow. But if they can multiply, so does the noise. The run is then repeated as a *deep* one, whose
tolerances follow each population down.
"""

from __future__ import annotations

import math

import numpy as np

from sympatry.numeric.coordinates import MOST_DENSE, Coordinates
from sympatry.numeric.extinction import Mask
from sympatry.numeric.functions import Array
from sympatry.numeric.solving.run import LEAST_ATOL, POPULATION_FLOOR, Run

_STEPS_BETWEEN_LOOKS = 10  # a quarter of the fewest that a season takes
_LONGEST_WAIT = 0.01  # of the run, between two looks
_MARGIN = 100  # a population is rare when its error is this many times the relative tolerance
_MOST_DIFFERENCES = 10  # columns of a Jacobian that cost less than the exact one
_REMEDY = "Stop before that time, or give them a small inflow."


class TooShallowError(Exception):
    """The run must be repeated as a deep one."""


class Rarity:
    """Watches the populations of one run.

    Attributes
    ----------
    _levels
        The size below which each is rare.
    _lost
        In a deep run: for each that has sunk into its tolerance all the same, that tolerance.
    _gain
        The logarithm of the most that those can have grown since.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._populations = run.functions.non_negative & ~run.functions.proportional
        self._is_needed = bool(self._populations.any())
        self._levels = self._atol = self._lost = np.zeros(len(run.x))
        self._was_resolved = run.x > 0
        self._gain = 0.0
        self._looked = 0.0
        self._steps = 0

    def begin(self, coordinates: Coordinates, atol: Array) -> None:
        """For each new solver. A finer tolerance does not bring back what is already blurred."""
        run = self._run
        self._atol = np.where(self._populations & ~coordinates.logged, atol, 0)
        blurred = np.where(self.rare(run.x) & ~coordinates.logged, self._levels, 0)
        self._levels = np.maximum(self._atol / (_MARGIN * run.rtol), blurred)

    def rare(self, x: Array) -> Mask:
        return (np.abs(x) < self._levels) & (x != 0)

    def deepen(self) -> None:
        if not self._run.is_deep:
            raise TooShallowError

    def resolve(self, variables: list[int], size: float) -> None:
        """For a threshold of this size, which these variables seem to have met."""
        if size < self._levels[variables].min():
            self.deepen()

    def needs_new_solver(self, coordinates: Coordinates, y: Array, before: Array) -> bool:
        """To be asked after each step, which led from the state `before` to `y`."""
        if not self._is_needed:
            return False
        run = self._run
        self._steps += 1
        waited = run.t - self._looked
        if self._steps >= _STEPS_BETWEEN_LOOKS or waited > _LONGEST_WAIT * run.until:
            self._steps = 0
            self._looked = run.t
            if run.is_deep:
                self._follow_the_lost(coordinates, y, waited)
            elif self.rare(run.x).any():
                rare = np.abs(run.x) < self._levels
                if self._growth_rate(coordinates, y, rare, self._levels) * run.until > 1:
                    self.deepen()
        if not run.is_deep or run.floor != POPULATION_FLOOR:
            return False
        is_sinking = (run.x > 0) & (run.x < before) & (run.rtol * run.x < self._atol)
        return bool((is_sinking & (self._atol > LEAST_ATOL)).any())

    def _follow_the_lost(self, coordinates: Coordinates, y: Array, waited: float) -> None:
        """Floats end somewhere. Give up if what passed that end is halfway back into view."""
        run = self._run
        sizes = np.abs(run.x)
        visible = np.maximum(self._levels, POPULATION_FLOOR * run.scale)
        is_noise = sizes < _MARGIN * self._atol
        self._lost = np.where(is_noise & self._was_resolved, self._atol, self._lost)
        self._lost[(sizes > visible) | coordinates.logged] = 0
        self._was_resolved = ~is_noise
        lost = self._lost > 0
        if not lost.any():
            self._gain = 0.0
            return
        rate = self._growth_rate(coordinates, y, lost, visible)
        self._gain = max(self._gain + rate * waited, 0.0)
        depth = np.log(visible[lost] / self._lost[lost]).min()
        if self._gain > max(depth / 2, 1):
            raise run.stuck("populations that were too small to follow grow again", _REMEDY)

    def _growth_rate(self, coordinates: Coordinates, y: Array, group: Mask, sizes: Array) -> float:
        """The spectral abscissa of the group's block of the Jacobian, at these small sizes."""
        run = self._run
        members = np.flatnonzero(group)
        y = np.where(group, sizes, y)
        if len(members) <= _MOST_DIFFERENCES or run.functions.is_crowded or coordinates.has_divided:
            rates = coordinates.rates(run.t, y)[members]
            block = np.empty((len(members), len(members)))
            for column, k in enumerate(members):
                doubled = y.copy()
                doubled[k] *= 2
                block[:, column] = (coordinates.rates(run.t, doubled)[members] - rates) / y[k]
        else:
            block = coordinates.jacobian(run.t, y)[members][:, members]
        if len(members) > MOST_DENSE:  # Gershgorin's bound, since eigenvalues would take too long
            own = block.diagonal()
            return float((abs(block).sum(axis=0) - np.abs(own) + own).max())
        block = block if isinstance(block, np.ndarray) else block.toarray()
        if not math.isfinite(block.sum()):
            return 0.0
        return float(np.linalg.eigvals(block).real.max())
