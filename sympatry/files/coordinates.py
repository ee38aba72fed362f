"""Patches by their coordinates, and the links that distances make."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sympatry.files.cells import Row, is_number, numbers_in, words
from sympatry.numeric import inputs
from sympatry.numeric.functions import Array
from sympatry.symbolic.errors import Place, SympatryError, suggest

EARTH = 6371.0088  # km, the mean radius
MAX_PAIRS = 5 * 10**7
_FAINTEST = 1e-6  # of a kernel's weights that is kept
_KERNELS = {"exponential": 1, "gaussian": 2}  # exp(−(d/scale)ᵖ/p)
_AXES = (
    (
        r"(decimal)?(lon|long|lng|longitude)(dd|deg|degrees|e|wgs\d*)?",
        r"(decimal)?(lat|latitude)(dd|deg|degrees|n|wgs\d*)?",
    ),
    tuple(
        rf"(utm|point|coord|coords|centroid|pos)?({a})(cor|coor|coord|coords|coordinate|pos|utm)?(\d|m|km)?"
        for a in ("x|east|easting", "y|north|northing")
    ),
)
_NAMES = {"id", "name", "label", "patch", "site", "node", "reef", "island", "pond", "plot", "code"}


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
                raise SympatryError(
                    f"there is no kernel '{kernel}'",
                    f"{suggest(name, _KERNELS)} Write it as exponential:500.",
                )
            kernel = _KERNELS[name], inputs.positive(scale.rpartition("=")[2], "the kernel's scale")
        return cls(None if radius is None else inputs.positive(radius, "the radius"), kernel)

    def reach(self, place: Place) -> float:
        if self.radius is not None:
            return self.radius
        if self.kernel is None:
            remedy = "Give --radius R to link the patches within R, or --kernel exponential:SCALE to weight the links."
            raise SympatryError("distances make no links by themselves", remedy, place)
        power, scale = self.kernel
        return float(scale * (-power * np.log(_FAINTEST)) ** (1 / power))

    def weights(self, distances: Array, place: Place) -> Array:
        is_near = distances <= self.reach(place) * (1 + 1e-12)
        if self.kernel is None:
            return is_near.astype(float)
        power, scale = self.kernel
        return np.exp(-((np.where(is_near, distances, np.inf) / scale) ** power) / power)


@dataclass(frozen=True)
class Sites:
    """`points` has x and y, or longitude and latitude in degrees."""

    labels: list[str] | None
    points: Array
    on_globe: bool
    left_out: list[str]

    def pairs(self, reach: float, place: Place) -> tuple[Any, Array]:
        """Those within reach, and their distances; on the globe, in km along a great circle."""
        from scipy.spatial import KDTree

        points = self.points
        if self.on_globe:
            east, north = np.radians(points.T)
            points = EARTH * np.column_stack(
                [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
            )
            reach = 2 * EARTH * np.sin(min(reach / EARTH, np.pi) / 2)
        tree, reach = KDTree(points), reach * (1 + 1e-9)
        sample = points[:: max(1, len(points) // 200)]
        if (
            tree.query_ball_point(sample, reach, return_length=True).mean() * len(points) / 2
            > MAX_PAIRS
        ):
            raise SympatryError(
                f"that would make over {MAX_PAIRS:,} links", "Give a smaller radius.", place
            )
        ends = tree.query_pairs(reach, output_type="ndarray")
        chords = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
        return ends, 2 * EARTH * np.arcsin(
            np.minimum(chords / (2 * EARTH), 1)
        ) if self.on_globe else chords


def sites(rows: Sequence[Row], name: str) -> Sites | None:
    """None unless a header names the coordinates."""
    top = rows[0].cells
    titles = [re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell.lower()) for cell in top]
    # A matrix of patches called x and y.
    if len(rows) < 2 or {row.cells[0] for row in rows[1:]} <= set(top):
        return None
    for axes in _AXES:
        found = [
            [k for k, title in enumerate(titles) if re.fullmatch(axis, title)] for axis in axes
        ]
        if all(len(columns) == 1 for columns in found):
            return _read(rows, name, [found[0][0], found[1][0]], axes is _AXES[0])
    return None


def _read(rows: Sequence[Row], name: str, columns: list[int], on_globe: bool) -> Sites:
    top, body = rows[0].cells, rows[1:]
    if all(len(row.cells) == len(top) + 1 for row in body):  # R writes no title above the row names
        top, columns = ["", *top], [k + 1 for k in columns]
    for row in (
        row for row in body if len(row.cells) <= max(columns) or any(row.cells[len(top) :])
    ):
        cause = f"this row has {len(row.cells)} cells, and the header {len(top)}"
        raise SympatryError(
            cause,
            "Quote a name that holds the separator.",
            Place(name, row.line, ", ".join(row.cells)),
        )
    places = [row.line for row in body]
    points = np.column_stack(
        [numbers_in([row.cells[k] for row in body], name, places, "a coordinate") for k in columns]
    )
    for k in np.flatnonzero((np.abs(points) > (360, 90)).any(axis=1)) if on_globe else ():
        raise SympatryError(
            "this is no latitude and longitude",
            "Give degrees, or head the columns x and y.",
            Place(name, places[k]),
        )
    others = [
        k for k in range(len(top)) if k not in columns and all(k < len(row.cells) for row in body)
    ]
    named = [
        k
        for k in others
        if words(top[k]) & _NAMES and len({row.cells[k] for row in body}) == len(body)
    ]
    named += [
        k
        for k in others[:1]
        if k == 0 and (not top[0] or words(top[0]) & _NAMES or not is_number(body[0].cells[0]))
    ]
    labels = [row.cells[named[0]] for row in body] if named else None
    seen: set[str] = set()
    for label, line in zip(labels or (), places, strict=False):
        if label in seen or label.lower() in ("", "total"):
            raise SympatryError(
                f"the label '{label}' names no patch of its own",
                "Give each row a patch, and each patch a name.",
                Place(name, line),
            )
        seen.add(label)
    left_out = [
        f"the column '{title}'"
        for k, title in enumerate(top)
        if k not in (*columns, *named[:1]) and title
    ]
    return Sites(labels, points, on_globe, left_out)
