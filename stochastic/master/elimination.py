"""Sparse Gaussian elimination without subtraction (Grassmann, Taksar and Heyman 1985), in dense fronts.

The matrix is M = diag(exits + R·1) − R, for rates R between states and rates of leaving them all. A pivot is found as
the sum of the ways out of its state, never as a difference, so every entry of a solution has a small relative error,
however long the times are. SuperLU subtracts, and loses all digits at a time of about 10¹⁶ events.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import fusing, is_raised, kernel, part
from sympatry.stochastic.master.dissection import Fronts, dissected

_MOST_ENTRIES = 1.2e8  # of one triangle; they take 16 bytes each
_MOST_OPERATIONS = 2e11
_U = np.uint64


class Factors(NamedTuple):
    """M = L U. `upper` has each state's rates to later ones once the earlier are gone, and `lower` those from them."""

    fronts: Fronts
    rows: Any  # where each state's entries start
    columns: Any  # where their ranks start, among the members of the fronts
    lower: Array
    upper: Array
    pivots: Array

    def solve(self, given: Array, from_the_left: bool) -> Array:
        """x with x M = given, or with M x = given."""
        first, second = (self.upper, self.lower) if from_the_left else (self.lower, self.upper)
        return _substitute(self, first, second, given[self.fronts.order])[self.fronts.ranks]


def factored(states: Array, rates: Any, exits: Array) -> Factors | None:
    """None if that would take too much time or memory."""
    arriving = rates.T.tocsr()
    if (fronts := dissected(states, rates + arriving, _MOST_ENTRIES)) is None:
        return None
    own, sizes = np.diff(fronts.owned), np.diff(fronts.starts)
    columns = np.arange(len(exits)) + np.repeat(fronts.starts[:-1] - fronts.owned[:-1], own) + 1
    counts = np.repeat(fronts.starts[1:], own) - columns
    if counts.sum() > _MOST_ENTRIES or np.square(counts, dtype=float).sum() > _MOST_OPERATIONS:
        return None
    rows = np.append(0, np.cumsum(counts))
    factors = Factors(fronts, rows, columns, np.empty(rows[-1]), np.empty(rows[-1]), np.empty(len(exits)))
    room = np.empty(sizes.max() * (sizes.max() + 1))
    _eliminate(_arrays(rates), _arrays(arriving), exits, factors, room, batches.alarm())
    batches.give_up_if_abandoned()
    return factors


def _arrays(matrix: Any) -> tuple[Any, Any, Any]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@kernel
def _eliminate(leaving: Any, arriving: Any, exits: Any, factors: Factors, room: Any, alarm: Any) -> None:
    """A front is a dense matrix of rates, with the exits as one more column. What is left on its border waits."""
    fronts = factors.fronts
    places, waiting = np.zeros(len(exits), np.int64), [(fronts.members[:0], np.empty((0, 0)))]
    for f in range(len(fronts.halves)):
        members, first = fronts.members[fronts.starts[f] : fronts.starts[f + 1]], fronts.owned[f]
        size, own = len(members), fronts.owned[f + 1] - first
        room[: size * (size + 1)] = 0.0
        front = room[: size * (size + 1)].reshape((size, size + 1))
        for k in range(size):
            places[members[k]] = k
        for k in range(own):
            i = fronts.order[first + k]
            front[k, size] = exits[i]
            _add_links(front[k], leaving, i, fronts.ranks, first, places)
            _add_links(front[:, k], arriving, i, fronts.ranks, first + own, places)
        for _ in range(fronts.halves[f]):
            border, left = waiting.pop()
            for k in range(len(border)):
                row = front[places[border[k]]]
                row[size] += left[k, len(border)]
                for other in range(len(border)):
                    row[_U(places[border[other]])] += left[k, other]
        for k in range(size):
            if is_raised(alarm):
                return
            _reduce(front, k, factors.pivots[first : first + min(k, own)])
            if k < own:
                factors.pivots[first + k] = _total(front[k, k + 1 :])
        for k in range(own):
            start = factors.rows[first + k] - k - 1
            for other in range(k + 1, size):
                factors.upper[start + other], factors.lower[start + other] = front[k, other], front[other, k]
        waiting.append((members[own:], front[own:, own:].copy()))


@part
def _add_links(line: Any, matrix: Any, i: int, ranks: Any, least: int, places: Any) -> None:
    starts, others, rates = matrix
    for link in range(starts[i], starts[i + 1]):
        if ranks[others[link]] >= least:
            line[places[ranks[others[link]]]] += rates[link]


@part
def _total(row: Any) -> float:
    total = 0.0
    for rate in row:
        total += rate
    return total


@fusing
def _reduce(front: Any, k: int, pivots: Any) -> None:
    """Send what row k gives to each state that is gone on to where that state leads, four states at a time."""
    row, whole = front[k], len(pivots) // 4 * 4
    for p in range(0, whole, 4):
        a, b, c, d = front[p], front[p + 1], front[p + 2], front[p + 3]
        to_a = row[p] / pivots[p]
        row[p + 1] += to_a * a[p + 1]
        to_b = row[p + 1] / pivots[p + 1]
        row[p + 2] += to_a * a[p + 2] + to_b * b[p + 2]
        to_c = row[p + 2] / pivots[p + 2]
        row[p + 3] += to_a * a[p + 3] + to_b * b[p + 3] + to_c * c[p + 3]
        to_d = row[p + 3] / pivots[p + 3]
        if to_a + to_b + to_c + to_d:
            for j in range(_U(p + 4), _U(len(row))):
                row[j] = row[j] + to_a * a[j] + to_b * b[j] + to_c * c[j] + to_d * d[j]
    for p in range(whole, len(pivots)):
        a, to_a = front[p], row[p] / pivots[p]
        for j in range(_U(p + 1), _U(len(row) if to_a else 0)):
            row[j] += to_a * a[j]


@kernel
def _substitute(factors: Factors, first: Any, second: Any, x: Any) -> Any:
    rows, members = factors.rows, factors.fronts.members
    for k in range(len(x)):
        share, rates, ranks = x[k] / factors.pivots[k], first[rows[k] : rows[k + 1]], members[factors.columns[k] :]
        for entry in range(len(rates)):
            x[ranks[entry]] += share * rates[entry]
    for k in range(len(x) - 1, -1, -1):
        total, rates, ranks = x[k], second[rows[k] : rows[k + 1]], members[factors.columns[k] :]
        for entry in range(len(rates)):
            total += rates[entry] * x[ranks[entry]]
        x[k] = total / factors.pivots[k]
    return x
