"""The links of each species as pairs of patches, with those that several species use marked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Layer

PRIVATE = -1  # the slot of a link that one species alone uses

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, which mixes bits well


class Links(NamedTuple):
    """The pairs of patches that one layer joins, in either direction.

    `ends` and `chances` have a row for each of the two ends, and a column for each pair.
    """

    ends: Any
    chances: Array  # that the other end, if it holds the species, colonises this one in a step
    slots: Any  # the pair's number among those that several layers join; or PRIVATE


class Pairs(NamedTuple):
    """The links of each layer."""

    patches: int
    layers: Sequence[Links]
    shared: int  # the number of slots


def pairs_of(layers: Sequence[Layer], c: Array) -> Pairs:
    """The chance along a link is its weight times the layer's `c`."""
    patches = layers[0].matrix.shape[0]
    both_ways = [_both_ways(layer) for layer in layers]
    keys = [ends[0].astype(np.int64) * patches + ends[1] for ends, _ in both_ways]
    merged = np.sort(np.concatenate(keys), kind="stable")  # which profits from sorted stretches
    repeated = np.unique(merged[1:][merged[1:] == merged[:-1]])

    found = []
    for (ends, weights), own_keys, own_c in zip(both_ways, keys, c, strict=True):
        slots = np.full(len(own_keys), PRIVATE, np.int32)
        is_shared = np.isin(own_keys, repeated)
        slots[is_shared] = np.searchsorted(repeated, own_keys[is_shared])
        chances = np.broadcast_to(own_c * weights, ends.shape)
        found.append(Links(ends, chances, slots))
    return Pairs(patches, found, len(repeated))


def _both_ways(layer: Layer) -> tuple[Any, Array]:
    """The ends of each pair, the lesser first; and the weights into them, in a form that broadcasts."""
    ends, weights = layer._ends
    if not layer.directed:
        return ends.T, weights if layer.weighted else np.ones(1)
    if not len(ends):
        return ends.T, np.ones(1)
    joined = sparse.triu(layer.matrix + layer.matrix.T, format="coo")
    first, second = joined.row, joined.col
    weights = np.array([layer.matrix[second, first], layer.matrix[first, second]])
    return np.column_stack([first, second]).astype(np.uint32).T, weights


def mixed(words: Any) -> Any:
    """A hash of each word of 64 bits. A sum of hashes tells one multiset from another."""
    words = (words + _GOLDEN) * _GOLDEN
    words ^= words >> np.uint64(31)
    words *= _GOLDEN
    words ^= words >> np.uint64(29)
    return words
