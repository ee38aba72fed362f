"""On which side of the imaginary axis the eigenvalues are, as far as floating point can tell.

Size alone does not tell: a slow process beside a fast one has a tiny eigenvalue that is not zero,
and a rate that has saturated has a slope that is all rounding. So a real part in doubt is computed
again from randomly perturbed data, and counts as zero unless its first digit stays. This is the
idea of stochastic arithmetic (Vignes 1993).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sympatry.numeric.continuation.steady import Steady
from sympatry.numeric.functions import Array

# A real part below this, relative to the largest eigenvalue, is always in doubt.
NEAR_THE_AXIS = 1e-9

# Relative errors: more than Newton's method leaves in a state, and more than rounding does.
_NEWTON_ERROR = 1e-9
_ROUNDING_ERROR = 1e-14

# Rounding leaves only a few distinct values of a zero, so it takes many samples to see it vary.
_SAMPLES = 12
_MOST_RELATIVE_CHANGE = 0.2


@dataclass(frozen=True)
class Inertia:
    """For each point, how many eigenvalues are surely left of the axis, and surely right of it.

    The others, in `centre`, are on the axis or not determined.
    """

    left: Any
    centre: Any
    right: Any

    def names(self) -> Any:
        cases = [self.right > 0, self.centre > 0]
        return np.select(cases, ["unstable", "marginal"], "stable")


def inertia(steady: Steady, points: Array, eigenvalues: Any) -> Inertia:
    """Count the eigenvalues, a row of them for each column of `points`."""
    real = np.sort(eigenvalues.real, axis=-1)
    return _counted(_signs(steady, points, real, eigenvalues))


def inertia_along(steady: Steady, points: Array, eigenvalues: Any) -> Inertia:
    """The same for the points of a branch in order, with every change of sign put in doubt."""
    real = np.sort(eigenvalues.real, axis=-1)
    signs = _signs(steady, points, real, eigenvalues)
    is_tested = np.zeros(len(real), dtype=bool)
    while True:
        changes = (signs[1:] != signs[:-1]).any(axis=1)
        is_beside_change = np.append(changes, False) | np.append(False, changes)
        doubtful = is_beside_change & ~is_tested
        if not doubtful.any():
            return _counted(signs)
        # A sign that fails makes a new change, so the test spreads over a stretch of noise.
        signs[doubtful] *= _is_robust(steady, points[:, doubtful], real[doubtful], _ROUNDING_ERROR)
        is_tested |= doubtful


def spectral_radius(eigenvalues: Any) -> Any:
    """That of the finite eigenvalues, which are on the last axis."""
    return np.abs(eigenvalues).max(axis=-1, initial=0, where=np.isfinite(eigenvalues))


def _signs(steady: Steady, points: Array, real: Array, eigenvalues: Any) -> Array:
    signs = np.sign(np.where(np.isnan(real), 0, real))
    is_small = np.abs(real) <= NEAR_THE_AXIS * spectral_radius(eigenvalues)[:, None]
    doubtful = (is_small & (real != 0)).any(axis=1)
    if doubtful.any():
        is_robust = _is_robust(steady, points[:, doubtful], real[doubtful], _NEWTON_ERROR)
        signs[doubtful] *= is_robust | ~is_small[doubtful]
    return signs


def _counted(signs: Array) -> Inertia:
    left = (signs < 0).sum(axis=1)
    right = (signs > 0).sum(axis=1)
    return Inertia(left, signs.shape[1] - left - right, right)


def _is_robust(steady: Steady, points: Array, real: Array, state_error: float) -> Any:
    """Whether each of the sorted real parts keeps its sign and its first digit."""
    samples = np.tile(points, _SAMPLES)
    with np.errstate(all="ignore"):
        perturbed = steady.perturbed_eigenvalues(samples, state_error, _ROUNDING_ERROR)
        moved = np.sort(perturbed.real, axis=-1).reshape(_SAMPLES, *real.shape)
        keeps_digit = np.ptp(moved, axis=0) < _MOST_RELATIVE_CHANGE * np.abs(moved[0])
    keeps_sign = np.sign(moved[0]) == np.sign(real)
    return (keeps_digit & keeps_sign) | np.isinf(real)
