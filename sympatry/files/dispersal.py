"""The links that distances make: within a radius, or weighted by a dispersal kernel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sympatry.numeric import inputs
from sympatry.numeric.functions import Array
from sympatry.symbolic.errors import Place, SympatryError, suggest

EARTH = 6371.0088  # km, the mean radius
MAX_PAIRS = 5 * 10**7

_FAINTEST = 1e-6  # of a kernel's weights that is kept
_KERNELS = {"exponential": 1, "gaussian": 2}  # exp(−(d/scale)ᵖ/p)
_SAMPLED_POINTS = 500  # whose neighbours are counted, to foresee the number of links
_FARTHEST = 1e150  # coordinate whose square is still a float


@dataclass(frozen=True)
class Dispersal:
    """A link joins patches within `radius`, and `kernel` weights it, as in exponential:500."""

    radius: float | None
    kernel: tuple[int, float] | None

    @classmethod
    def of(cls, radius: Any, kernel: Any) -> Dispersal:
        if kernel is not None:
            name, _, scale = str(kernel).partition(":")
            if name not in _KERNELS or not scale:
                remedy = f"{suggest(name, _KERNELS)} Write it as exponential:500."
                raise SympatryError(f"there is no kernel '{kernel}'", remedy)
            kernel = _KERNELS[name], inputs.positive(scale.rpartition("=")[2], "the kernel's scale")
        return cls(None if radius is None else inputs.positive(radius, "the radius"), kernel)

    def reach(self, place: Place) -> float:
        """The length of the longest link."""
        if self.radius is not None:
            return self.radius
        if self.kernel is None:
            remedy = "Give --radius R to link the patches within R, "
            remedy += "or --kernel exponential:SCALE to weight the links."
            raise SympatryError("distances make no links by themselves", remedy, place)
        power, scale = self.kernel
        return float(scale * (-power * np.log(_FAINTEST)) ** (1 / power))

    def weights(self, distances: Array, place: Place) -> Array:
        is_near = distances <= self.reach(place) * (1 + 1e-12)
        if self.kernel is None:
            return is_near.astype(float)
        power, scale = self.kernel
        scaled = np.where(is_near, distances, np.inf) / scale
        return np.exp(-(scaled**power) / power)


def pairs_on_plane(points: Array, reach: float, place: Place) -> tuple[Any, Array]:
    """The pairs of points within reach, and their distances."""
    from scipy.spatial import KDTree

    if np.abs(points).max() > _FARTHEST:
        raise SympatryError("a coordinate is too large", "Give them in a larger unit.", place)
    tree = KDTree(points)
    reach *= 1 + 1e-9  # so that rounding loses no pair at exactly that distance
    sample = points[:: max(1, len(points) // _SAMPLED_POINTS)]
    neighbours = tree.query_ball_point(sample, reach, return_length=True).mean() - 1
    if neighbours * len(points) / 2 > MAX_PAIRS:
        cause = f"that would make over {MAX_PAIRS:,} links"
        raise SympatryError(cause, "Give a smaller radius.", place)
    ends = tree.query_pairs(reach, output_type="ndarray")
    return ends, np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)


def pairs_on_globe(degrees: Array, reach: float, place: Place) -> tuple[Any, Array]:
    """The same for longitudes and latitudes, in km along a great circle."""
    east, north = np.radians(degrees.T)
    directions = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    # The longer the arc, the longer its chord, so the search can be made in space.
    longest_chord = 2 * EARTH * np.sin(min(reach / EARTH, np.pi) / 2)
    ends, chords = pairs_on_plane(EARTH * np.column_stack(directions), longest_chord, place)
    return ends, 2 * EARTH * np.arcsin(np.minimum(chords / (2 * EARTH), 1))
