"""A landscape from a file: a list of links, a matrix, coordinates, or a graph."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sympatry.files import graphs
from sympatry.files.cells import is_blank, numbers_in, read_rows
from sympatry.files.coordinates import Dispersal, Sites, sites
from sympatry.files.links import links_in
from sympatry.files.listing import Listing
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Landscape, Layer, matrix_of
from sympatry.symbolic.errors import Place, SympatryError, require_choice

MATRICES = ("distances", "strengths")
_NO_RANGE = Dispersal(None, None)


@dataclass(frozen=True)
class Reading:
    """What a file cannot say of itself."""

    directed: bool = False
    matrix: str | None = None
    weighted: bool = True
    dispersal: Dispersal = _NO_RANGE

    def __post_init__(self) -> None:
        if self.matrix is not None:
            require_choice(self.matrix, MATRICES, "matrix of")

    @property
    def wants_distances(self) -> bool:
        return self.matrix == "distances" or (self.matrix is None and self.dispersal != _NO_RANGE)


def read_landscape(path: Path, reading: Reading) -> Landscape:
    if path.suffix.lower() in graphs.SUFFIXES:
        found, is_directed = graphs.read_graph(path)
        return _from_links(found, reading, is_directed, "a graph")
    rows = read_rows(path)
    if points := sites(rows, str(path)):
        return _from_sites(points, reading, path)
    found = links_in(rows, str(path), reading.wants_distances)
    return _from_links(
        found,
        reading,
        None if found.is_matrix else reading.directed or found.is_directed,
        "a matrix" if found.is_matrix else "a list",
    )


def _from_sites(points: Sites, reading: Reading, path: Path) -> Landscape:
    place = Place(str(path))
    ends, distances = points.pairs(reading.dispersal.reach(place), place)
    weights = reading.dispersal.weights(distances, place)
    ends, weights = (
        ends[weights > 0],
        weights[weights > 0] if reading.weighted else np.ones(np.count_nonzero(weights)),
    )
    layers = (
        Layer(
            path.stem,
            matrix_of(ends.ravel(), ends[:, ::-1].ravel(), weights.repeat(2), len(points.points)),
            False,
        ),
    )
    kind = (
        "latitudes and longitudes, with distances in km"
        if points.on_globe
        else "planar coordinates"
    )
    return Landscape(
        layers, points.labels, (_note(str(path), kind, layers, points.left_out),), points.points
    )


def _from_links(found: Listing, reading: Reading, is_directed: bool | None, kind: str) -> Landscape:
    """With `is_directed` None, the links are directed if they differ in the two directions."""
    if not found.labels:
        raise SympatryError(
            "it has no patches", "Give a matrix, or a list of links.", Place(found.name)
        )
    position, count = {label: k for k, label in enumerate(found.labels)}, len(found.labels)
    sources, targets = (
        np.array([position[label] for label in side], np.int64)
        for side in (found.sources, found.targets)
    )
    is_loop, left_out = sources == targets, list(found.left_out)
    are_distances = reading.wants_distances or (reading.matrix is None and found.has_distances)
    if are_distances and not found.has_weights:
        remedy = (
            "Give coordinates under a header x, y or latitude, longitude. "
            "For links, leave out --radius and --kernel."
        )
        raise SympatryError("it has no distances", remedy, Place(found.name))
    is_missing = np.array(
        [are_distances and (is_blank(c) or c.lower() == "inf") for c in found.cells], bool
    )
    cells = [
        "0" if missing else cell for cell, missing in zip(found.cells, is_missing, strict=True)
    ]
    values = numbers_in(
        cells, found.name, found.lines, "a distance" if are_distances else "a weight"
    )
    for k in np.flatnonzero((values < 0) & ~is_loop)[:1]:
        raise SympatryError(
            f"the entry {found.cells[k]} is negative",
            "Put 0 where there is no link.",
            found.place(k),
        )
    is_link = ~is_loop & ~is_missing & ((values > 0) | (are_distances and not found.is_matrix))
    is_half = found.is_matrix and count > 2 and len({*(sources < targets)[is_link].tolist()}) == 1
    is_full = found.is_matrix and is_link.sum() == count * (count - 1) // (2 if is_half else 1)
    if is_full and not are_distances and reading.matrix is None and len(set(values[is_link])) > 1:
        raise SympatryError(
            "this matrix is full, so it may hold distances or strengths",
            "Say which: --matrix strengths, or --matrix distances with --radius R or --kernel exponential:SCALE.",
            Place(found.name),
        )
    if are_distances:
        if found.is_matrix and not is_full:
            left_out.append("the pairs without a distance")
        is_directed = False if is_half and not reading.directed else is_directed
        values, kind = reading.dispersal.weights(values, Place(found.name)), f"{kind} of distances"
    if loops := int(np.count_nonzero(is_loop & (values > 0) & (not are_distances))):
        left_out.append(f"{loops:,} link{'s' * (loops > 1)} from a patch to itself")
    left_out += ["the weights"] * (not reading.weighted and bool((values[is_link] != 1).any()))
    values, layers = values if reading.weighted else (values > 0) * 1.0, []
    names = np.array(found.layers or [Path(found.name).stem] * len(values))
    for name in dict.fromkeys(found.layers or [Path(found.name).stem]):
        entries = np.flatnonzero(is_link & (values > 0) & (names == name))
        layer, repeats = _layer(
            found, name, entries, sources[entries], targets[entries], values[entries], is_directed
        )
        layers.append(layer)
        left_out += [f"{repeats:,} repeated link{'s' * (repeats > 1)}"] * (repeats > 0)
    return Landscape(
        tuple(layers),
        found.labels if found.is_labelled else None,
        ("; ".join([_note(found.name, kind, layers, left_out), *found.remarks]),),
    )


def _layer(
    found: Listing,
    name: str,
    entries: Any,
    sources: Any,
    targets: Any,
    weights: Array,
    is_directed: bool | None,
) -> tuple[Layer, int]:
    """Also gives how many links were listed twice over, in the same direction."""
    count = len(found.labels)
    repeats = len(sources) - len(np.unique(sources * count + targets))
    ends = (
        np.sort([sources, targets], axis=0)
        if is_directed is False
        else np.array([sources, targets])
    )
    _, first, same = np.unique(ends[0] * count + ends[1], return_index=True, return_inverse=True)
    for k in np.flatnonzero(np.abs(weights - weights[first][same]) > 1e-9 * weights)[:1]:
        other = entries[first[same[k]]]
        pair = f"{found.sources[entries[k]]} and {found.targets[entries[k]]}"
        cause = f"the link between {pair} has the weights {found.cells[other]} and {found.cells[entries[k]]}"
        is_reverse = found.sources[other] != found.sources[entries[k]]
        remedy = (
            "If each direction has its own, give --directed."
            if is_reverse
            else "Add the two up, or remove one."
        )
        raise SympatryError(cause, remedy, found.place(entries[k]))
    matrix = matrix_of(ends[0, first], ends[1, first], weights[first], count)
    # What a program wrote for the two directions may differ in its last digits.
    if is_directed is None:
        is_directed = bool((abs(matrix - matrix.T) > 1e-9 * matrix).nnz)
        return Layer(
            name, matrix if is_directed else ((matrix + matrix.T) / 2).tocsr(), is_directed
        ), repeats
    return Layer(name, matrix if is_directed else (matrix + matrix.T).tocsr(), is_directed), repeats


def _note(name: str, kind: str, layers: Any, left_out: list[str]) -> str:
    links = f"{sum(layer.links for layer in layers):,} {'' if layers[0].directed else 'un'}directed"
    links += " weighted" * any(layer.weighted for layer in layers) + " links"
    links += f" in {len(layers)} layers ({', '.join(layer.name for layer in layers[:8])})" * (
        len(layers) > 1
    )
    rest = f"; left out {', '.join(left_out)}" if left_out else ""
    return f"{name}: read as {kind}; {layers[0].matrix.shape[0]:,} patches, {links}{rest}"
