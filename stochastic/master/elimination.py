"""Sparse Gaussian elimination without subtraction (Grassmann, Taksar and Heyman 1985).

The matrix is M = diag(exits + R·1) − R, for rates R between states and rates of leaving them all. A pivot is found as
the sum of the ways out of its state, never as a difference, so every entry of a solution has a small relative error,
however long the times are. SuperLU subtracts, and loses all digits at a time of about 10¹⁶ events.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import is_raised, kernel

_MOST_ENTRIES = 8e7  # of one triangle; they take 20 bytes each
_MOST_OPERATIONS = 3e10
_LEAF = 8  # states that are not cut further


class Factors:
    """M = L U, in the order of nested dissection."""

    def __init__(self, order: Any, starts: Any, columns: Any, lower: Array, upper: Array, pivots: Array) -> None:
        self._order, self._parts = order, (starts, columns, lower, upper, pivots)

    def solve(self, given: Array, from_the_left: bool) -> Array:
        """x with x M = given, or with M x = given."""
        starts, columns, lower, upper, pivots = self._parts
        first, second = (upper, lower) if from_the_left else (lower, upper)
        solution = np.empty_like(given)
        solution[self._order] = _substitute(starts, columns, first, second, pivots, given[self._order])
        return solution


def factored(states: Array, rates: Any, exits: Array) -> Factors | None:
    """None if that would take too much time or memory."""
    links = (rates + rates.T).tocsr()
    order = _dissection(states, *_arrays(links)[:2])
    starts, neighbours, _ = _arrays(links[order][:, order])
    parents, counts = _pattern_sizes(starts, neighbours, _MOST_ENTRIES)
    if counts.sum() > _MOST_ENTRIES or np.square(counts, dtype=float).sum() > _MOST_OPERATIONS:
        return None
    rows = np.append(0, np.cumsum(counts))
    columns = _pattern(starts, neighbours, parents, rows)
    permuted = _arrays(rates[order][:, order])
    numbers = _eliminate(*permuted, exits[order], rows, columns, batches.alarm())
    batches.give_up_if_abandoned()
    return Factors(order, rows, columns, *numbers)


def _arrays(matrix: Any) -> tuple[Any, Any, Any]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@kernel
def _dissection(states: Any, starts: Any, neighbours: Any) -> Any:
    """Cut the states in two across their widest variable, put those on the cut last, and do so again in each half."""
    order, side = np.arange(len(states)), np.zeros(len(states), np.int64)
    waiting, stamp = [(0, len(states))], 0
    while waiting:
        first, last = waiting.pop()
        if last - first <= _LEAF:
            continue
        members = order[first:last].copy()
        widest, width = 0, -1.0
        for v in range(states.shape[1]):
            values = states[:, v][members]
            if values.max() - values.min() > width:
                widest, width = v, values.max() - values.min()
        values, stamp = states[:, widest][members], stamp + 1
        is_high = values > min(np.floor(values.mean()), values.max() - 1)
        side[members[is_high]] = stamp
        is_cut = np.zeros(len(members), np.bool_)
        for k in np.flatnonzero(~is_high):
            for link in range(starts[members[k]], starts[members[k] + 1]):
                is_cut[k] |= side[neighbours[link]] == stamp
        low, high = members[~is_high & ~is_cut], members[is_high]
        order[first:last] = np.concatenate((low, high, members[is_cut]))
        waiting.extend([(first, first + len(low)), (first + len(low), first + len(low) + len(high))])
    return order


@kernel
def _pattern_sizes(starts: Any, neighbours: Any, most: float) -> tuple[Any, Any]:
    """The elimination tree, and the number of entries in each row of U. It stops once there are too many."""
    size, total = len(starts) - 1, 0
    parents, seen, counts = np.full(size, -1), np.full(size, -1), np.zeros(size, np.int64)
    for i in range(size):
        for k in neighbours[starts[i] : starts[i + 1]]:
            while k < i and seen[k] != i:
                parents[k] = i if parents[k] < 0 else parents[k]
                seen[k], counts[k], total = i, counts[k] + 1, total + 1
                k = parents[k]
        if total > most:
            break
    return parents, counts


@kernel
def _pattern(starts: Any, neighbours: Any, parents: Any, rows: Any) -> Any:
    """The columns of the entries of U, row by row and in order. Those of Lᵀ are the same."""
    columns, ends, seen = np.empty(rows[-1], np.uint32), rows.copy(), np.full(len(parents), -1)
    for i in range(len(parents)):
        for k in neighbours[starts[i] : starts[i + 1]]:
            while k < i and seen[k] != i:
                columns[ends[k]], seen[k], ends[k] = i, i, ends[k] + 1
                k = parents[k]
    return columns


@kernel
def _eliminate(starts: Any, targets: Any, rates: Any, exits: Any, rows: Any, columns: Any, alarm: Any) -> Any:
    """Row by row. `upper` has the rates to later states once the earlier ones are gone, and `lower` those from them."""
    size = len(exits)
    lower, upper, pivots, work = np.empty(len(columns)), np.empty(len(columns)), np.empty(size), np.zeros(size)
    # Each finished row waits in a linked list at the next row that needs it.
    cursors, heads, following, earlier = rows.copy(), np.full(size, -1), np.full(size, -1), np.empty(size, np.int64)
    for i in range(size):
        if is_raised(alarm):
            break
        for link in range(starts[i], starts[i + 1]):
            work[targets[link]] = rates[link]
        k, count = heads[i], 0
        while k >= 0:
            earlier[count], count, k = k, count + 1, following[k]
        earlier[:count].sort()
        for k in earlier[:count]:
            share, lower[cursors[k]], work[k] = work[k] / pivots[k], work[k], 0.0
            exits[i] += share * exits[k]
            for entry in range(np.uint64(rows[k]), np.uint64(rows[k + 1] if share else rows[k])):
                work[columns[entry]] += share * upper[entry]
            cursors[k] += 1
        pivots[i], work[i], earlier[count] = exits[i], 0.0, i
        for entry in range(rows[i], rows[i + 1]):
            upper[entry], work[columns[entry]] = work[columns[entry]], 0.0
            pivots[i] += upper[entry]
        for k in earlier[: count + 1]:
            if cursors[k] < rows[k + 1]:
                following[k], heads[columns[cursors[k]]] = heads[columns[cursors[k]]], k
    return lower, upper, pivots


@kernel
def _substitute(rows: Any, columns: Any, first: Any, second: Any, pivots: Any, x: Any) -> Any:
    for k in range(len(x)):
        share = x[k] / pivots[k]
        for entry in range(np.uint64(rows[k]), np.uint64(rows[k + 1])):
            x[columns[entry]] += share * first[entry]
    for k in range(len(x) - 1, -1, -1):
        total = x[k]
        for entry in range(np.uint64(rows[k]), np.uint64(rows[k + 1])):
            total += second[entry] * x[columns[entry]]
        x[k] = total / pivots[k]
    return x
