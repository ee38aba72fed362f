"""The triangles and squares that pass through each link.

A pair approximation takes the other neighbours k of a patch i to be independent of its neighbour j.
Where a short path from j to k avoids i, they are not: k is often j's kin. The excess chance that k
holds j's species is taken to be the product of such excesses along the path, and that of one link
to be in proportion to its closeness, which is its mean share of the two ends' colonists. Nothing is
fitted: the factor of proportion is read from the closure's own laws.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.closures.pairs import Links
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import inline, kernel
from sympatry.numeric.landscapes.landscape import Layer

# Paths through a patch cost the square of its degree, so those through greater hubs are left out.
_WIDEST = 2000


class Loops(NamedTuple):
    """Sums for each end i of each link, over its other neighbours k.

    A term is the weight from k to i, times the closeness of the paths to k from the other end.
    """

    triangles: Array  # by the path of one link
    squares: Array  # by those of two, where there is none of one


def closeness_of(links: Links, patches: int, counts: Any = 1) -> Array:
    """`counts` says how many links each stands for, at each end."""
    intake = np.bincount(links.ends.ravel(), (counts * links.chances).ravel(), patches)
    return (links.chances / np.maximum(intake, 1e-300)[links.ends]).mean(axis=0)


def loops_of(layer: Layer, ends: Any) -> Loops:
    """Those of the links with these ends."""
    graph = layer.matrix
    inward = outward = graph.data
    if layer.directed:
        # Complex weights put both directions on one pattern of neighbours.
        graph = (graph.T + 1j * graph).tocsr()
        inward, outward = graph.data.real.copy(), graph.data.imag.copy()
    rows = graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False)
    weights = inward, outward, np.maximum(layer.degrees, 1e-300)
    near, far = ends.ravel().astype(np.int64), ends[::-1].ravel().astype(np.int64)
    sums = _sums(*rows, weights, near, far, np.argsort(far, kind="stable"))
    return Loops(*sums.reshape(2, *ends.shape))


@inline
def _closeness(weights: Any, link: int, i: int, k: int) -> float:
    """Of a link in the row of i, whose other end is k."""
    inward, outward, degrees = weights
    return (inward[link] / degrees[i] + outward[link] / degrees[k]) / 2


@kernel
def _sums(starts: Any, neighbours: Any, weights: Any, near: Any, far: Any, order: Any) -> Any:
    """`order` sorts the ends by their far patch j, so that the paths from it are found once."""
    sums = np.zeros((2, len(near)))
    # The closeness of the paths of one link and of two to each patch, and whose paths they are.
    paths = np.zeros((len(starts) - 1, 2))
    origin = np.full(len(starts) - 1, -1)
    j = -1
    for end in order:
        if far[end] != j:
            j = far[end]
            for first in range(starts[j], starts[j + 1]):
                middle = neighbours[first]
                if starts[middle + 1] - starts[middle] > _WIDEST:
                    continue
                to_middle = _closeness(weights, first, j, middle)
                for second in range(starts[middle], starts[middle + 1]):
                    k = neighbours[second]
                    if origin[k] != j:
                        origin[k], paths[k, 0], paths[k, 1] = j, 0.0, 0.0
                    paths[k, 1] += to_middle * _closeness(weights, second, middle, k)
            for first in range(starts[j], starts[j + 1]):
                k = neighbours[first]
                origin[k], paths[k, 0] = j, _closeness(weights, first, j, k)

        i = near[end]
        if starts[i + 1] - starts[i] > _WIDEST:
            continue
        for link in range(starts[i], starts[i + 1]):
            k = neighbours[link]
            if k == j:
                continue
            if paths[k, 0] > 0:
                sums[0, end] += weights[0][link] * paths[k, 0]
            else:
                through_i = paths[i, 0] * _closeness(weights, link, i, k)
                sums[1, end] += weights[0][link] * max(paths[k, 1] - through_i, 0.0)
    return sums
