"""Three mean fields for ranked species on a landscape, from the coarsest to the finest.

Each sorts the patches into classes, and gives the chance ρ that each species takes an empty patch
of each class from the chances x that it holds one. Both are arrays by class and species.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import kernel
from sympatry.numeric.landscapes.landscape import Landscape

_GOLDEN = 0x9E3779B97F4A7C15  # 2⁶⁴ over the golden ratio: an odd multiplier that mixes bits well


@dataclass(frozen=True)
class Closure:
    """`shares` are the classes' among the patches, and `cost` is the links that one call visits."""

    shares: Array
    colonisation: Callable[[Array], Array]
    cost: int


def by_moments(landscape: Landscape, c: Array) -> Closure:
    """Eq. 10 of Li et al. (2021), as `ranked_species` derives it."""
    moments = landscape.moments
    pairs_of_links = moments.covariance + np.outer(moments.mean, moments.mean) - moments.shared
    clashes = np.outer(c, c) * pairs_of_links
    # A species loses each clash with a higher rank. Within a species, each pair counts once.
    lost = np.triu(clashes) - np.diag(np.diag(clashes)) / 2

    def colonisation(x: Array) -> Array:
        return x * np.maximum(c * moments.mean - x @ lost, 0)

    return Closure(np.ones(1), colonisation, len(c) ** 2)


class Neighbourhoods:
    """The links into each patch, in all layers, ordered by their source and then by rank."""

    def __init__(self, landscape: Landscape, c: Array) -> None:
        self.patches = landscape.patches
        species = len(c)
        width = self.patches * species  # a column for each species in each source
        index = np.int32 if width < 2**31 else np.int64
        matrices = [layer.matrix.tocoo() for layer in landscape.layers]
        by_layer = [m.row.astype(index) * species + s for s, m in enumerate(matrices)]
        columns = np.concatenate(by_layer)
        targets = np.concatenate([m.col for m in matrices])
        chances = np.concatenate([c[s] * m.data for s, m in enumerate(matrices)])
        self.links = sparse.csr_array((chances, (targets, columns)), (self.patches, width))
        self.links.sort_indices()
        self.outward = np.column_stack([layer.matrix.sum(axis=1) for layer in landscape.layers])

    def by_node(self) -> Closure:
        """Each patch is a class of its own: the quenched mean field."""
        links = _Links(self.links, self.outward.shape[1])
        shares = np.full(self.patches, 1 / self.patches)
        return Closure(shares, lambda x: links.colonisation(x, by_source=True), self.links.nnz)

    def by_degree(self) -> tuple[Closure, Closure, Any]:
        """Two closures over the classes of patches whose links in are alike, and each one's class.

        The first is the heterogeneous mean field. The second gives all classes the same x, which
        is Eq. 10 with its powers of 1 − c left whole.
        """
        species = self.outward.shape[1]
        links = _Links(self.links, species)
        marks = _marks(links.starts, links.sources, links.ranks, links.chances.view(np.uint64))
        found = np.unique(marks, return_index=True, return_inverse=True, return_counts=True)
        _, representatives, members, counts = found
        kept = _Links(self.links[representatives], species)
        shares = counts / self.patches
        # In each layer, the share of links that start in each class.
        origins = np.column_stack([np.bincount(members, column) for column in self.outward.T])
        origins = origins / np.maximum(origins.sum(axis=0), 1e-300)

        def by_class(x: Array) -> Array:
            at_a_source = np.einsum("ks,ks->s", origins, x)
            return kept.colonisation(at_a_source[None], by_source=False)

        def overall(x: Array) -> Array:
            return (shares @ kept.colonisation(x, by_source=False))[None]

        cost = len(kept.chances) + origins.size
        return Closure(shares, by_class, cost), Closure(np.ones(1), overall, cost), members


class _Links:
    """The rows of `Neighbourhoods.links`, as the arrays that the kernels take."""

    def __init__(self, matrix: Any, species: int) -> None:
        self.starts = matrix.indptr.astype(np.uint64)
        self.sources = (matrix.indices // species).astype(np.uint32)
        self.ranks = (matrix.indices % species).astype(np.uint16)
        self.chances = matrix.data

    def colonisation(self, x: Array, by_source: bool) -> Array:
        """`x` has a row for each source if `by_source`, and otherwise one for all."""
        x = np.ascontiguousarray(x)
        return _colonisation(self.starts, self.sources, self.ranks, self.chances, x, by_source)


@kernel
def _colonisation(
    starts: Any,
    sources: Any,
    ranks: Any,
    chances: Any,
    x: Any,
    by_source: bool,  # whether x has a row for each source
) -> Any:
    """The chance that each species is the highest in rank to reach each patch.

    Neighbours are taken as independent. But one that is linked in several layers holds one species
    at most, so what it sends along them is exclusive.
    """
    found = np.zeros((len(starts) - 1, x.shape[1]))
    for i in range(len(found)):
        # First, the chance that each species arrives, given that none of a higher rank does.
        last_source = -1
        unsent = 1.0  # the chance that this source has sent none of a higher rank
        for link in range(starts[i], starts[i + 1]):
            s = ranks[link]
            source = sources[link]
            sent = chances[link] * x[source if by_source else np.uint32(0), s]
            if source == last_source:
                conditional = min(sent / unsent, 1.0) if unsent > 0 else 0.0
                unsent -= sent
            else:
                conditional = sent
                unsent = 1.0 - sent
                last_source = source
            found[i, s] += (1.0 - found[i, s]) * conditional
        none_higher = 1.0
        for s in range(x.shape[1]):
            arrives = found[i, s]
            found[i, s] = none_higher * arrives
            none_higher *= 1.0 - arrives
    return found


@kernel
def _marks(starts: Any, sources: Any, ranks: Any, chances: Any) -> Any:
    """A hash of each patch's neighbours, each known only by its layers and weights.

    A neighbour's links are mixed by multiplying and shifting. The neighbours' hashes are added, so
    that their order has no bearing.
    """
    marks = np.zeros(len(starts) - 1, np.uint64)
    odd = np.uint64(_GOLDEN)
    for i in range(len(marks)):
        mark = np.uint64(0)
        for link in range(np.int64(starts[i]), np.int64(starts[i + 1])):
            for word in (np.uint64(ranks[link] + 1), chances[link], odd):
                mark = (mark ^ word) * odd
                mark ^= mark >> np.uint64(31)
            if link + 1 == starts[i + 1] or sources[link + 1] != sources[link]:
                marks[i] += mark
                mark = np.uint64(0)
    return marks
