"""Weights in a binary tree of partial sums (Wong and Easton 1980).

To change a weight, or to draw one, costs the logarithm of their number. The tree is an array whose
second half holds the weights, and whose entry 1 is their total. The children of entry n are 2n and
2n + 1. Each sum is worked out afresh from its two children, so rounding does not build up.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sympatry.numeric.kernels.machine import inline

_ONE = np.uint64(1)


def empty(weights: int) -> Any:
    """A tree of zeros, with room for this many weights."""
    return np.zeros(2 << max(weights - 1, 1).bit_length())


@inline
def weight(tree: Any, k: int) -> float:
    return tree[np.uint64(len(tree) // 2 + k)]


@inline
def put(tree: Any, k: int, value: float) -> None:
    node = np.uint64(len(tree) // 2 + k)
    if tree[node] != value:
        tree[node] = value
        while node > _ONE:
            value += tree[node ^ _ONE]  # its sibling
            node >>= _ONE
            tree[node] = value


@inline
def drawn(tree: Any, share: float) -> int:
    """The position of the weight that lies at this share of the total. That is never zero."""
    node = _ONE
    rest = share * tree[1]
    half = np.uint64(len(tree) // 2)
    while node < half:
        node += node
        left = tree[node]
        # Rounding could otherwise lead to the right, where there is nothing.
        is_right = (rest >= left) & (tree[node + _ONE] > 0)
        rest -= left * is_right
        node += np.uint64(is_right)
    return int(node - half)
