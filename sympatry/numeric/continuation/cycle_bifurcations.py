"""Folds and period doublings of limit cycles, at which a Floquet multiplier is 1 or −1."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from sympatry.numeric.continuation.collocation import Collocation, Solution
from sympatry.numeric.continuation.curves import LostError
from sympatry.numeric.functions import Array

Multipliers = Sequence[complex]

_LOCATED = 1e-11  # in the length of a step
# Near a homoclinic orbit or a canard, the test functions turn from noise alone. So the multiplier
# must really be this near its critical value.
_CRITICAL = 1e-2


def cycle_bifurcations(
    equations: Collocation,
    last: Solution,
    tangent: Array,
    step: float,
    new: Solution,
    multipliers: tuple[Multipliers, Multipliers],
) -> Iterator[tuple[str, Solution]]:
    """Those within the step from `last` to `new`, which have these `multipliers`."""
    normal = equations.weighted(last.mesh, tangent)

    def cycle_at(distance: float) -> Solution:
        return equations.corrected(last.mesh, last.unknowns + distance * tangent, normal)[0]

    def turning(distance: float) -> float:
        return cycle_at(distance).tangent[-1]

    def doubling(distance: float) -> float:
        return _doubling(equations.multipliers(cycle_at(distance)))

    before, after = map(_doubling, multipliers)
    for kind, has_turned, test, critical in (
        ("fold-of-cycles", tangent[-1] * new.tangent[-1] < 0, turning, 1),
        ("period-doubling", before * after < 0, doubling, -1),
    ):
        with suppress(LostError, ValueError, RuntimeError):
            if has_turned:
                cycle = cycle_at(brentq(test, 0, step, xtol=_LOCATED))
                if min(abs(m - critical) for m in equations.multipliers(cycle)) < _CRITICAL:
                    yield kind, cycle


def _doubling(multipliers: Multipliers) -> float:
    """It changes sign where a real multiplier passes −1."""
    return float(np.prod([(m + 1) / (abs(m) + 1) for m in multipliers]).real)
