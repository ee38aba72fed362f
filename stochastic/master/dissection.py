"""Nested dissection of the states, and the dense fronts in which they are then eliminated.

A part of the states is cut in two across its widest variable, and those on the cut come after both halves. Each cut is
a front, and so is each part too small to cut. Its border is the later states that it touches once its halves are gone.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import inline, kernel, part

_LEAF = 8  # states that are not cut further


class Fronts(NamedTuple):
    """States are known by their rank in the order, and each front comes after its two halves, if it has them."""

    order: Any
    ranks: Any
    owned: Any  # front f eliminates the ranks from owned[f] up to owned[f + 1]
    halves: Any
    starts: Any  # of each front in `members`
    members: Any  # its own states, and then its border


def dissected(states: Array, links: Any, most: float) -> Fronts | None:
    """`links` is symmetric. None if the borders alone would have more than the `most` entries."""
    graph, order = (links.indptr.astype(np.int64), links.indices.astype(np.int64)), np.arange(len(states))
    firsts, is_cut = _cuts(np.ascontiguousarray(states.T), *graph, order)
    owned, halves, ranks = np.append(firsts[::-1], len(order)), 2 * is_cut[::-1], np.argsort(order)
    starts, room = np.zeros(len(owned), np.int64), 16 * len(order)
    while not _borders(*graph, Fronts(order, ranks, owned, halves, starts, members := np.empty(room, np.uint32))):
        if room > most:
            return None
        room *= 4
    return Fronts(order, ranks, owned, halves, starts, members[: starts[-1]])


@part
def _middle(counts: Any, members: Any) -> tuple[int, float]:
    """The widest variable, and a count that leaves some states on each side."""
    widest, width, middle = 0, -1.0, 0.0
    for v in range(len(counts)):
        low, high, total = np.inf, -np.inf, 0.0
        for i in members:
            low, high, total = min(low, counts[v, i]), max(high, counts[v, i]), total + counts[v, i]
        if high - low > width:
            widest, width, middle = v, high - low, min(total / len(members), high - 1)
    return widest, middle


@part
def _gather(members: Any, sides: Any, side: int) -> int:
    """Move those on this side to the front, and count them."""
    count = 0
    for k in range(len(members)):
        if sides[members[k]] == side:
            members[k], members[count], count = members[count], members[k], count + 1
    return count


@kernel
def _cuts(counts: Any, starts: Any, neighbours: Any, order: Any) -> tuple[Any, Any]:
    """Rearranges `order`. Gives the first rank of each front, and whether it is a cut, from the last front back."""
    firsts, is_cut = np.zeros(2 * len(order) + 1, np.int64), np.zeros(2 * len(order) + 1, np.int64)
    sides, waiting, found = np.zeros(len(order), np.int64), [(0, len(order))], 0
    while waiting:
        first, last = waiting.pop()
        firsts[found], found = first, found + 1
        if last - first > _LEAF:
            members, (low, high, cut) = order[first:last], (3 * found, 3 * found + 1, 3 * found + 2)
            v, middle = _middle(counts, members)
            for i in members:
                sides[i] = high if counts[v, i] > middle else low
            for i in members:
                for j in neighbours[starts[i] : starts[i + 1] if sides[i] == low else starts[i]]:
                    sides[i] = cut if sides[j] == high else sides[i]
            lows = _gather(members, sides, low)
            highs = _gather(members[lows:], sides, high)
            firsts[found - 1], is_cut[found - 1] = first + lows + highs, 1
            waiting.append((first, first + lows))
            waiting.append((first + lows, first + lows + highs))
    return firsts[:found], is_cut[:found]


@inline
def _joined(fronts: Fronts, f: int, rank: Any, seen: Any, end: int) -> int:
    """Add a later state to the border, once."""
    if rank < fronts.owned[f + 1] or seen[rank] > f:
        return end
    fronts.members[end], seen[rank] = rank, f + 1
    return end + 1


@kernel
def _borders(starts: Any, neighbours: Any, fronts: Fronts) -> bool:
    """Fills in `starts` and `members`, and gives whether there was room."""
    members, owned, end = fronts.members, fronts.owned, 0
    seen, waiting, depth = np.zeros(len(fronts.order), np.int64), np.zeros(len(owned), np.int64), 0
    for f in range(len(fronts.halves)):
        if end + len(seen) > len(members):
            return False
        for rank in range(owned[f], owned[f + 1]):
            members[end], end = rank, end + 1
        for i in fronts.order[owned[f] : owned[f + 1]]:
            for j in neighbours[starts[i] : starts[i + 1]]:
                end = _joined(fronts, f, fronts.ranks[j], seen, end)
        for half in waiting[depth - fronts.halves[f] : depth]:
            for later in members[fronts.starts[half] : fronts.starts[half + 1]]:
                end = _joined(fronts, f, np.int64(later), seen, end)
        depth += 1 - fronts.halves[f]
        waiting[depth - 1], fronts.starts[f + 1] = f, end
    return True
