"""Three mean fields for ranked species on a landscape, from the coarsest to the finest.

Each sorts the patches into classes, and gives the chance ρ that each species takes an empty patch of each class from
the chances x that it holds one. Both are arrays by class and species.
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


@dataclass(frozen=True)
class Closure:
    """`shares` are those of the classes among the patches, and `cost` is the links that one call visits."""

    shares: Array
    colonisation: Callable[[Array], Array]
    cost: int


def by_moments(landscape: Landscape, c: Array) -> Closure:
    """Eq. 10 of Li et al. (2021), as `ranked_species` derives it."""
    moments = landscape.moments
    pairs = np.outer(c, c) * (moments.covariance + np.outer(moments.mean, moments.mean) - moments.shared)
    lost = np.triu(pairs) - np.diag(np.diag(pairs)) / 2
    return Closure(np.ones(1), lambda x: x * np.maximum(c * moments.mean - x @ lost, 0), len(c) ** 2)


class Neighbourhoods:
    """The links into each patch, in all layers, ordered by their source and then by rank."""

    def __init__(self, landscape: Landscape, c: Array) -> None:
        self.patches, species = landscape.patches, len(c)
        matrices = [layer.matrix.tocoo() for layer in landscape.layers]
        index = np.int32 if self.patches * species < 2**31 else np.int64
        places = np.concatenate([m.row.astype(index) * species + s for s, m in enumerate(matrices)])
        targets, chances = np.concatenate([m.col for m in matrices]), [c[s] * m.data for s, m in enumerate(matrices)]
        self.outward = np.column_stack([layer.matrix.sum(axis=1) for layer in landscape.layers])
        self.links = sparse.csr_array(
            (np.concatenate(chances), (targets, places)), (self.patches, self.patches * species)
        )
        self.links.sort_indices()

    def by_node(self) -> Closure:
        links = _Links(self.links, self.outward.shape[1])
        return Closure(np.full(self.patches, 1 / self.patches), lambda x: links.colonisation(x, True), self.links.nnz)

    def by_degree(self) -> tuple[Closure, Closure, Any]:
        """Classes of patches whose links in are alike; Eq. 10 with its powers of 1 − c left whole; and each class."""
        links = _Links(self.links, self.outward.shape[1])
        marks = _marks(links.starts, links.sources, links.ranks, links.chances.view(np.uint64))
        _, first, members, counts = np.unique(marks, return_index=True, return_inverse=True, return_counts=True)
        ends = np.column_stack([np.bincount(members, column) for column in self.outward.T])
        ends = ends / np.maximum(ends.sum(axis=0), 1e-300)
        kept, shares = _Links(self.links[first], self.outward.shape[1]), counts / self.patches
        cost = len(kept.chances) + ends.size
        classes = Closure(shares, lambda x: kept.colonisation(np.einsum("ks,ks->s", ends, x)[None], False), cost)
        return classes, Closure(np.ones(1), lambda x: (shares @ kept.colonisation(x, False))[None], cost), members


class _Links:
    def __init__(self, matrix: Any, species: int) -> None:
        self.starts, self.chances = matrix.indptr.astype(np.uint64), matrix.data
        self.sources, self.ranks = (
            (matrix.indices // species).astype(np.uint32),
            (matrix.indices % species).astype(np.uint16),
        )

    def colonisation(self, x: Array, by_source: bool) -> Array:
        return _colonisation(self.starts, self.sources, self.ranks, self.chances, np.ascontiguousarray(x), by_source)


@kernel
def _colonisation(starts: Any, sources: Any, ranks: Any, chances: Any, x: Any, by_source: bool) -> Any:
    """A neighbour in several layers holds one species at most, so what it sends along them is exclusive."""
    found = np.zeros((len(starts) - 1, x.shape[1]))
    for i in range(len(found)):
        last, unsent = -1, 1.0
        for link in range(starts[i], starts[i + 1]):
            s, source = ranks[link], sources[link]
            sent = chances[link] * x[source if by_source else np.uint32(0), s]
            if source == last:
                sent, unsent = min(sent / unsent, 1.0) if unsent > 0 else 0.0, unsent - sent
            else:
                last, unsent = source, 1.0 - sent
            found[i, s] += (1.0 - found[i, s]) * sent
        missed = 1.0
        for s in range(x.shape[1]):
            found[i, s], missed = missed * found[i, s], missed * (1.0 - found[i, s])
    return found


@kernel
def _marks(starts: Any, sources: Any, ranks: Any, chances: Any) -> Any:
    """A hash of each patch's neighbours, each known only by its layers and weights."""
    marks, odd = np.zeros(len(starts) - 1, np.uint64), np.uint64(0x9E3779B97F4A7C15)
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
