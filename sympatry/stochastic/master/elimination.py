"""Sparse Gaussian elimination without subtraction (Grassmann, Taksar and Heyman 1985).

The matrix is M = diag(exits + R·1) − R, for rates R between states and rates of leaving them all. A
pivot is found as the sum of the ways out of its state, never as a difference, so every entry of a
solution has a small relative error, however long the times are. SuperLU subtracts, and loses all
digits at a time of about 10¹⁶ events.

The work is done in dense fronts, by the multifrontal method (Duff and Reid 1983).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import fusing, is_raised, kernel, part
from sympatry.stochastic.master.dissection import Fronts, dissected

# The entries of one triangle take 16 bytes each in the two factors, so these fill about 2 GB.
_MOST_ENTRIES = 1.2e8
# Beyond this many multiplications elimination takes too long, and iteration is tried instead.
_MOST_OPERATIONS = 2e11
_U = np.uint64


class Factors(NamedTuple):
    """The factors of M = L U.

    `upper` has each state's rates to later ones once the earlier are gone, and `lower` has the
    rates from those later ones.
    """

    fronts: Fronts
    rows: Any  # where each state's entries start
    columns: Any  # where their ranks start, among the members of the fronts
    lower: Array
    upper: Array
    pivots: Array

    def solve(self, given: Array, from_the_left: bool) -> Array:
        """The x with x M = given, or else with M x = given."""
        ordered = given[self.fronts.order]
        if from_the_left:
            solved = _substitute(self, self.upper, self.lower, ordered)
        else:
            solved = _substitute(self, self.lower, self.upper, ordered)
        return solved[self.fronts.ranks]


def factored(states: Array, rates: Any, exits: Array) -> Factors | None:
    """The factors of M, or None if they would take too much time or memory."""
    arriving = rates.T.tocsr()
    fronts = dissected(states, rates + arriving, _MOST_ENTRIES)
    if fronts is None:
        return None

    # A state has an entry for each member that follows it in its front.
    own = np.diff(fronts.owned)
    rank_to_member = np.repeat(fronts.starts[:-1] - fronts.owned[:-1], own)
    columns = np.arange(len(exits)) + rank_to_member + 1
    lengths = np.repeat(fronts.starts[1:], own) - columns
    entries = lengths.sum()
    operations = np.square(lengths, dtype=float).sum()
    if entries > _MOST_ENTRIES or operations > _MOST_OPERATIONS:
        return None

    rows = np.append(0, np.cumsum(lengths))
    lower = np.empty(entries)
    upper = np.empty(entries)
    factors = Factors(fronts, rows, columns, lower, upper, pivots=np.empty(len(exits)))
    largest = np.diff(fronts.starts).max()
    room = np.empty(largest * (largest + 1))
    _eliminate(_arrays(rates), _arrays(arriving), exits, factors, room, batches.alarm())
    batches.give_up_if_abandoned()
    return factors


def _arrays(matrix: Any) -> tuple[Any, Any, Any]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@kernel
def _eliminate(
    leaving: Any,
    arriving: Any,
    exits: Any,
    factors: Factors,
    room: Any,  # for the largest front
    alarm: Any,
) -> None:
    """Fill in the factors. A front is a dense matrix of rates, with the exits as one more column.

    What is left on its border, the Schur complement, waits on a stack for the front of its parent.
    """
    fronts = factors.fronts
    places = np.zeros(len(exits), np.int64)  # of each rank in the present front
    waiting = [(fronts.members[:0], np.empty((0, 0)))]  # an empty entry tells numba the type
    for f in range(len(fronts.halves)):
        members = fronts.members[fronts.starts[f] : fronts.starts[f + 1]]
        size = len(members)
        first = fronts.owned[f]
        own = fronts.owned[f + 1] - first
        room[: size * (size + 1)] = 0.0
        front = room[: size * (size + 1)].reshape((size, size + 1))
        for k in range(size):
            places[members[k]] = k

        # Assemble the rates of its own states, and what its halves left.
        for k in range(own):
            i = fronts.order[first + k]
            front[k, size] = exits[i]
            _add_links(front[k], leaving, i, fronts.ranks, first, places)
            _add_links(front[:, k], arriving, i, fronts.ranks, first + own, places)
        for _ in range(fronts.halves[f]):
            border, complement = waiting.pop()
            for k in range(len(border)):
                row = front[places[border[k]]]
                row[size] += complement[k, len(border)]
                for other in range(len(border)):
                    row[_U(places[border[other]])] += complement[k, other]

        # Eliminate its own states, row by row.
        for k in range(size):
            if is_raised(alarm):
                return
            _reduce(front, k, factors.pivots[first : first + min(k, own)])
            if k < own:
                factors.pivots[first + k] = _total(front[k, k + 1 :])

        for k in range(own):
            start = factors.rows[first + k] - k - 1
            for other in range(k + 1, size):
                factors.upper[start + other] = front[k, other]
                factors.lower[start + other] = front[other, k]
        waiting.append((members[own:], front[own:, own:].copy()))


@part
def _add_links(line: Any, matrix: Any, i: int, ranks: Any, least: int, places: Any) -> None:
    """Add to a row or column of a front the rates between state i and the ranks from `least` on."""
    starts, others, rates = matrix
    for link in range(starts[i], starts[i + 1]):
        rank = ranks[others[link]]
        if rank >= least:
            line[places[rank]] += rates[link]


@part
def _total(row: Any) -> float:
    total = 0.0
    for rate in row:
        total += rate
    return total


@fusing
def _reduce(front: Any, k: int, pivots: Any) -> None:
    """Send what row k gives to each eliminated state on to where that state leads.

    Four states are taken at a time, so that the row is read and written a quarter as often.
    """
    row = front[k]
    whole = len(pivots) // 4 * 4
    for p in range(0, whole, 4):
        a = front[p]
        b = front[p + 1]
        c = front[p + 2]
        d = front[p + 3]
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
        a = front[p]
        to_a = row[p] / pivots[p]
        if to_a:
            for j in range(_U(p + 1), _U(len(row))):
                row[j] += to_a * a[j]


@kernel
def _substitute(factors: Factors, first: Any, second: Any, x: Any) -> Any:
    """Forward substitution with the first factor, and back substitution with the second."""
    rows = factors.rows
    members = factors.fronts.members
    for k in range(len(x)):
        rates = first[rows[k] : rows[k + 1]]
        ranks = members[factors.columns[k] :]
        share = x[k] / factors.pivots[k]
        for entry in range(len(rates)):
            x[ranks[entry]] += share * rates[entry]
    for k in range(len(x) - 1, -1, -1):
        rates = second[rows[k] : rows[k + 1]]
        ranks = members[factors.columns[k] :]
        total = x[k]
        for entry in range(len(rates)):
            total += rates[entry] * x[ranks[entry]]
        x[k] = total / factors.pivots[k]
    return x
