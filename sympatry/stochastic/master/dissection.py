"""Nested dissection of the states (George 1973), and the fronts in which they are eliminated.

A part of the states is cut in two across its widest variable, and those on the cut, the separator,
come after both halves. Each separator is a front, and so is each part too small to cut. The border
of a front is the later states that it touches once its halves are gone.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import inline, kernel, part

# So few states are eliminated faster as one dense front than they are cut further.
_LEAF = 8
# The first guess of the members of all fronts, for each state, and its growth if it is too small.
_ROOM_PER_STATE = 16
_ROOM_GROWTH = 4


class Fronts(NamedTuple):
    """The fronts, each after its two halves. States are known by their rank in the order."""

    order: Any  # the state at each rank
    ranks: Any  # the rank of each state
    owned: Any  # front f eliminates the ranks from owned[f] up to owned[f + 1]
    halves: Any  # 2 for a separator, and otherwise 0
    starts: Any  # of each front in `members`
    members: Any  # its own states, and then its border


def dissected(states: Array, links: Any, most: float) -> Fronts | None:
    """The fronts for a symmetric matrix of links; None if they have more than `most` members."""
    graph = links.indptr.astype(np.int64), links.indices.astype(np.int64)
    order = np.arange(len(states))
    firsts, is_separator = _dissect(np.ascontiguousarray(states.T), *graph, order)
    ranks = np.argsort(order)
    owned = np.append(firsts[::-1], len(order))
    halves = 2 * is_separator[::-1]

    starts = np.zeros(len(owned), np.int64)
    room = _ROOM_PER_STATE * len(order)
    while True:
        fronts = Fronts(order, ranks, owned, halves, starts, np.empty(room, np.uint32))
        if _borders(*graph, fronts):
            return fronts._replace(members=fronts.members[: starts[-1]])
        if room > most:
            return None
        room *= _ROOM_GROWTH


@part
def _middle(counts: Any, members: Any) -> tuple[int, float]:
    """The widest variable, and a count that leaves some states on each side."""
    widest = 0
    width = -1.0
    middle = 0.0
    for v in range(len(counts)):
        low = np.inf
        high = -np.inf
        total = 0.0
        for i in members:
            low = min(low, counts[v, i])
            high = max(high, counts[v, i])
            total += counts[v, i]
        if high - low > width:
            widest = v
            width = high - low
            middle = min(total / len(members), high - 1)
    return widest, middle


@part
def _gather(members: Any, sides: Any, side: int) -> int:
    """Move the states on this side to the start, and count them."""
    count = 0
    for k in range(len(members)):
        if sides[members[k]] == side:
            members[k], members[count] = members[count], members[k]
            count += 1
    return count


@kernel
def _dissect(counts: Any, starts: Any, neighbours: Any, order: Any) -> tuple[Any, Any]:
    """Rearrange `order`. Gives each front's first rank, and whether it is a separator.

    The fronts are given from the last one back.
    """
    firsts = np.zeros(2 * len(order) + 1, np.int64)
    is_separator = np.zeros(2 * len(order) + 1, np.int64)
    sides = np.zeros(len(order), np.int64)
    waiting = [(0, len(order))]
    found = 0
    while waiting:
        first, last = waiting.pop()
        f = found
        found += 1
        if last - first <= _LEAF:
            firsts[f] = first
            continue

        # Each cut has labels of its own, so that those of earlier cuts need not be cleared.
        low = 3 * found
        high = low + 1
        separator = low + 2
        members = order[first:last]
        v, middle = _middle(counts, members)
        for i in members:
            sides[i] = high if counts[v, i] > middle else low
        for i in members:
            if sides[i] == low:
                for j in neighbours[starts[i] : starts[i + 1]]:
                    if sides[j] == high:
                        sides[i] = separator

        lows = _gather(members, sides, low)
        highs = _gather(members[lows:], sides, high)
        firsts[f] = first + lows + highs
        is_separator[f] = 1
        waiting.append((first, first + lows))
        waiting.append((first + lows, first + lows + highs))
    return firsts[:found], is_separator[:found]


@inline
def _joined(fronts: Fronts, f: int, rank: Any, seen: Any, end: int) -> int:
    """Add a later state to the border of front f, once. Gives the new end of the members."""
    if rank < fronts.owned[f + 1] or seen[rank] > f:
        return end
    fronts.members[end] = rank
    seen[rank] = f + 1
    return end + 1


@kernel
def _borders(starts: Any, neighbours: Any, fronts: Fronts) -> bool:
    """Fill in the fronts' `starts` and `members`, and give whether there was room."""
    members = fronts.members
    owned = fronts.owned
    seen = np.zeros(len(fronts.order), np.int64)
    waiting = np.zeros(len(owned), np.int64)  # a stack of the fronts whose parent is still to come
    depth = 0
    end = 0
    for f in range(len(fronts.halves)):
        if end + len(seen) > len(members):
            return False
        for rank in range(owned[f], owned[f + 1]):
            members[end] = rank
            end += 1

        # The border is the later neighbours of its own states, and the borders of its halves.
        for i in fronts.order[owned[f] : owned[f + 1]]:
            for j in neighbours[starts[i] : starts[i + 1]]:
                end = _joined(fronts, f, fronts.ranks[j], seen, end)
        for half in waiting[depth - fronts.halves[f] : depth]:
            for later in members[fronts.starts[half] : fronts.starts[half + 1]]:
                end = _joined(fronts, f, np.int64(later), seen, end)

        depth += 1 - fronts.halves[f]
        waiting[depth - 1] = f
        fronts.starts[f + 1] = end
    return True
