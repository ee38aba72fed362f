"""A landscape from a file or a data frame: a list of links, a matrix, coordinates, or a graph."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from sympatry.files import dispersal, graphs
from sympatry.files.dispersal import Dispersal
from sympatry.files.tables.cells import is_missing, shortened
from sympatry.files.tables.directions import column_is_source
from sympatry.files.tables.frames import is_frame, large_matrix
from sympatry.files.tables.links import Wanted, find_start, link_list
from sympatry.files.tables.listing import Listing, doubt_near_twins
from sympatry.files.tables.opening import open_table
from sympatry.files.tables.sites import Sites, sites_in
from sympatry.files.tables.table import Table, counted
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.blueprints import MAX_LAYERS
from sympatry.numeric.landscapes.landscape import Landscape, Layer, matrix_of
from sympatry.symbolic.errors import Place, require_choice

MATRICES = ("distances", "strengths")

_NO_RANGE = Dispersal(None, None)
_ROUNDING = 1e-9  # what a program wrote for the two directions may differ in its last digits
_MOST_NAMED = 8  # layers in the note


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


def read_landscape(source: Any, name: str, reading: Reading, is_note_shown: bool) -> Landscape:
    """From a path, whose layer is called after the file, or a data frame, whose layer is `name`."""
    if not is_frame(source):
        source = Path(os.path.expanduser(source))
        name = source.stem
    if isinstance(source, Path) and source.suffix.lower() in graphs.SUFFIXES:
        links = graphs.read_graph(source)
        table = links.table
        found = _from_links(links, name, reading, links.is_directed, "a graph")
    else:
        table = open_table(source, f"layer {name}")
        found = _from_table(table, name, reading)
    table.give_warnings(is_note_shown)
    return found


def read_large_matrix(source: Any, name: str) -> Landscape | None:
    """A data frame that is a large and tidy matrix, with its entries as weights. Otherwise None."""
    table = Table(f"layer {name}")
    found = large_matrix(source, table) if is_frame(source) else None
    if found is None:
        return None
    labels, weights, corner = found
    kind = "a matrix"
    if column_is_source(table, corner):
        weights = weights.T
        kind = "a matrix whose column is the source"
    if loops := np.count_nonzero(weights.diagonal()):
        table.left_out.append(f"{counted(int(loops), 'link')} from a patch to itself")
    np.fill_diagonal(weights, 0)
    is_directed = not np.allclose(weights, weights.T, rtol=_ROUNDING, atol=0)
    matrix = sparse.csr_array(weights if is_directed else weights / 2 + weights.T / 2)
    doubt_near_twins(table, labels)
    table.give_warnings(is_note_shown=False)
    note = table.note(f"read as {kind}; {len(labels):,} patches")
    return Landscape((Layer(name, matrix, is_directed),), labels, (note,))


def _from_table(table: Table, name: str, reading: Reading) -> Landscape:
    if (matrix := find_start(table, may_have_sites=True)) is not None:
        kind = "a matrix whose column is the source" if matrix.is_turned else "a matrix"
        return _from_links(matrix, name, reading, None, kind)
    if (sites := sites_in(table, reading.wants_distances)) is not None:
        return _from_sites(sites, table, name, reading)
    links = link_list(table, Wanted(distances=reading.wants_distances))
    return _from_links(links, name, reading, reading.directed or links.is_directed, "a list")


def _from_sites(sites: Sites, table: Table, name: str, reading: Reading) -> Landscape:
    place = Place(table.name)
    pairs = dispersal.pairs_on_globe if sites.on_globe else dispersal.pairs_on_plane
    ends, distances = pairs(sites.points, reading.dispersal.reach(place), place)
    weights = reading.dispersal.weights(distances, place)
    ends = ends[weights > 0]
    weights = weights[weights > 0] if reading.weighted else np.ones(len(ends))
    both_ways = matrix_of(ends.ravel(), ends[:, ::-1].ravel(), weights.repeat(2), len(sites.points))
    layers = [Layer(name, both_ways, directed=False)]
    kind = (
        "latitudes and longitudes, with distances in km" if sites.on_globe else "planar coordinates"
    )
    return Landscape(tuple(layers), sites.labels, (_note(table, kind, layers),), sites.points)


def _from_links(
    found: Listing, name: str, reading: Reading, is_directed: bool | None, kind: str
) -> Landscape:
    """With `is_directed` None, the links are directed if they differ in the two directions."""
    table = found.table
    if not found.labels:
        raise table.error("it has no patches", "Give a matrix, or a list of links.")
    position = {label: k for k, label in enumerate(found.labels)}
    sources = np.array([position[label] for label in found.sources], np.int64)
    targets = np.array([position[label] for label in found.targets], np.int64)
    is_loop = sources == targets

    # Without a radius or a kernel, the rows of an unweighted list are its links, however long.
    holds_distances = found.has_distances and reading.matrix is None
    if reading.wants_distances or (holds_distances and reading.weighted):
        distances = _distances(found, is_loop, reading)
        is_known = np.isfinite(distances)
        is_full, is_half = _fullness(found, sources[is_known], targets[is_known])
        if found.is_matrix and not is_full:
            table.left_out.append("the pairs without a distance")
        if is_half and not reading.directed:
            is_directed = False
        weights = reading.dispersal.weights(distances, Place(table.name))
        kind = f"{kind} of distances"
    else:
        weights = np.ones(len(is_loop)) if holds_distances else _weights(found, is_loop, reading)
        if loops := int(np.count_nonzero(weights[is_loop] > 0)):
            table.left_out.append(f"{counted(loops, 'link')} from a patch to itself")
        weights[is_loop] = 0
        _require_known_meaning(found, sources, targets, weights, reading)
    if not reading.weighted:
        if holds_distances and not reading.wants_distances:
            table.left_out.append("the distances")
        elif (weights[weights > 0] != 1).any():
            table.left_out.append("the weights")
        weights = (weights > 0).astype(float)

    layers = []
    for title, entries in _entries_by_layer(found, name).items():
        kept = entries[weights[entries] > 0]
        links = sources[kept], targets[kept], weights[kept]
        layers.append(_layer(found, title, kept, links, is_directed))
    labels = found.labels if found.is_labelled else None
    return Landscape(tuple(layers), labels, (_note(table, kind, layers),))


def _numbers(found: Listing, absent: list[int], is_loop: Any, what: str) -> Array:
    """The value of each entry, with 0 for those that are absent."""
    cells = list(found.cells)
    for k in absent:
        cells[k] = "0"
    remedy = "Give a number, or 0 where there is no link."
    values = found.table.numbers(cells, found.lines, what, remedy)
    for k in np.flatnonzero((values < 0) & ~is_loop).tolist():
        cause = f"the entry {shortened(found.cells[k])} is negative"
        raise found.error(k, cause, "Put 0 where there is no link.")
    return values


def _entries_like(found: Listing, test: Any) -> list[int]:
    """Those whose cell passes the test, which each distinct cell takes once."""
    cells = set(filter(test, set(found.cells)))
    return [k for k, cell in enumerate(found.cells) if cell in cells] if cells else []


def _distances(found: Listing, is_loop: Any, reading: Reading) -> Array:
    """Infinite where a pair has none."""
    table = found.table
    if not found.has_weights:
        remedy = "Give coordinates under a header x, y or latitude, longitude. "
        remedy += "For links, leave out --radius and --kernel."
        raise table.error("it has no distances", remedy)
    if reading.dispersal == _NO_RANGE and not found.is_matrix:
        remedy = (
            "Give --radius R to link the patches within R, --kernel exponential:SCALE to weight "
        )
        remedy += "the links, or --unweighted to make a link of each row."
        raise table.error("distances make no links by themselves", remedy)
    absent = _entries_like(found, lambda cell: is_missing(cell) or cell.lower() == "inf")
    distances = _numbers(found, absent, is_loop, "a distance")
    if found.is_matrix:
        distances[distances == 0] = np.inf
    elif lines := [found.lines[k] for k in absent if is_missing(found.cells[k]) and found.lines[k]]:
        phrase = f"the pairs without a distance on {table.lines(lines)}"
        table.left_out.append(phrase)
        table.losses.append(phrase)
    distances[absent] = np.inf
    distances[is_loop] = np.inf
    return distances


def _weights(found: Listing, is_loop: Any, reading: Reading) -> Array:
    """A dash is no link. Any other missing weight could be a link or none, so it is not guessed."""
    absent = _entries_like(found, is_missing)
    unknown = [k for k in absent if found.cells[k] != "-" and not is_loop[k]]
    if unknown and (found.is_matrix or reading.weighted):
        alternative = "" if found.is_matrix else "With --unweighted, each such row is a link."
        raise found.missing(unknown, "a weight", alternative)
    weights = _numbers(found, absent, is_loop, "a weight")
    if unknown:
        weights[unknown] = 1
        lines = found.table.lines([found.lines[k] for k in unknown])
        found.table.remarks.append(f"kept the links without a weight on {lines}")
    return weights


def _fullness(found: Listing, sources: Any, targets: Any) -> tuple[bool, bool]:
    """Whether a matrix with these entries has one for each pair, and whether it is only one triangle."""
    if not found.is_matrix:
        return False, False
    count = len(found.labels)
    is_half = count > 2 and len(np.unique(sources < targets)) == 1
    pairs = count * (count - 1) // 2
    # A triangle whose rows and columns were put in another order still has each pair once.
    if len(sources) == pairs and count > 2:
        keys = np.minimum(sources, targets) * count + np.maximum(sources, targets)
        is_half = is_half or (found.is_labelled and _is_triangle(sources, keys, count))
    return len(sources) == (pairs if is_half else 2 * pairs), is_half


def _is_triangle(sources: Any, pairs: Any, count: int) -> bool:
    lengths = np.sort(np.bincount(sources, minlength=count))
    return len(np.unique(pairs)) == len(pairs) and np.array_equal(lengths, np.arange(count))


def _require_known_meaning(
    found: Listing, sources: Any, targets: Any, weights: Array, reading: Reading
) -> None:
    """A matrix in memory holds strengths unless it is said not to, whether it is an array or a data frame."""
    if not found.is_matrix or reading.matrix is not None or found.table.is_frame:
        return
    is_link = weights > 0
    count = len(found.labels)
    is_half = count > 2 and len(np.unique((sources < targets)[is_link])) == 1
    is_full = is_link.sum() == count * (count - 1) // (2 if is_half else 1)
    if is_full and len(np.unique(weights[is_link])) > 1:
        remedy = "Say which: --matrix strengths, "
        remedy += "or --matrix distances with --radius R or --kernel exponential:SCALE."
        raise found.table.error(
            "this matrix is full, so it may hold distances or strengths", remedy
        )


def _entries_by_layer(found: Listing, name: str) -> dict[str, Any]:
    """In the order in which the layers come. Without a column of layers there is one, called `name`."""
    if not found.layers:
        return {name: np.arange(len(found.cells))}
    entries: dict[str, list[int]] = {}
    for k, layer in enumerate(found.layers):
        entries.setdefault(layer, []).append(k)
    if len(entries) > MAX_LAYERS:
        cause = f"it has over {MAX_LAYERS:,} layers"
        raise found.table.error(cause, "Remove the column of layers, or head it comment.")
    return {layer: np.array(own) for layer, own in entries.items()}


def _layer(
    found: Listing, name: str, entries: Any, links: tuple[Any, Any, Array], is_directed: bool | None
) -> Layer:
    """From the sources, targets and weights of these entries. A link that is listed twice counts once."""
    sources, targets, weights = links
    count = len(found.labels)
    if repeats := len(sources) - len(np.unique(sources * count + targets)):
        found.table.left_out.append(counted(repeats, "repeated link"))
    if is_directed is False:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    _, first, same = np.unique(sources * count + targets, return_index=True, return_inverse=True)
    for k in np.flatnonzero(np.abs(weights - weights[first][same]) > _ROUNDING * weights):
        raise _unequal(found, entries[first[same[k]]], entries[k])

    matrix = matrix_of(sources[first], targets[first], weights[first], count)
    if is_directed is None:
        is_directed = bool((abs(matrix - matrix.T) > _ROUNDING * matrix).nnz)
        matrix = matrix if is_directed else matrix / 2
    return Layer(name, matrix if is_directed else (matrix + matrix.T).tocsr(), is_directed)


def _unequal(found: Listing, earlier: int, later: int) -> Exception:
    pair = f"{shortened(found.sources[later])} and {shortened(found.targets[later])}"
    cause = (
        f"the link between {pair} has the weights {found.cells[earlier]} and {found.cells[later]}"
    )
    if found.sources[earlier] != found.sources[later]:
        return found.error(later, cause, "If each direction has its own, give --directed.")
    return found.error(later, cause, "Add the two up, or remove one.")


def _note(table: Table, kind: str, layers: list[Layer]) -> str:
    links = f"{sum(layer.links for layer in layers):,}"
    links += " directed" if layers[0].directed else " undirected"
    links += " weighted links" if any(layer.weighted for layer in layers) else " links"
    if len(layers) > 1:
        names = ", ".join(shortened(layer.name) for layer in layers[:_MOST_NAMED])
        links += f" in {len(layers)} layers ({names})"
    return table.note(f"read as {kind}; {layers[0].matrix.shape[0]:,} patches, {links}")
