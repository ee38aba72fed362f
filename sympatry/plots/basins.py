"""Which stable equilibrium each point of a plane tends to."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sympatry.numeric.functions import Array

# In widths of the figure. Orbits are followed at unit speed, so slow stretches cost no more.
_STEP = 0.004
_ARRIVED = 0.01
_MOST_STEPS = 2500


def basins(velocity: Callable[[Array], Array], starts: Array, sinks: Array, box: Array) -> Any:
    """For each column of `starts`, the number of the column of `sinks` that it reaches, or −1."""
    widths = np.diff(box)

    def heading(z: Array) -> Array:
        scaled = velocity(z) / widths
        return _STEP * widths * scaled / np.linalg.norm(scaled, axis=0)

    reached = np.full(starts.shape[1], -1)
    moving = np.arange(starts.shape[1])
    z = starts
    for _ in range(_MOST_STEPS):
        distances = np.linalg.norm((z[:, :, None] - sinks[:, None, :]) / widths[:, :, None], axis=0)
        has_arrived = distances.min(axis=1) < _ARRIVED
        reached[moving[has_arrived]] = distances.argmin(axis=1)[has_arrived]
        goes_on = ~has_arrived & np.isfinite(z).all(axis=0)
        moving, z = moving[goes_on], z[:, goes_on]
        if not len(moving):
            break
        z = z + heading(z + heading(z) / 2)  # the midpoint rule
    return reached
