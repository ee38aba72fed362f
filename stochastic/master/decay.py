"""How probability settles in a set of states and leaks out of it: by elimination, or else by iteration."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import kernel
from sympatry.stochastic.master.elimination import factored
from sympatry.symbolic.errors import SympatryError

_FLOOR = 1e-280  # a leak from every state, relative to the fastest rate, so that no pivot underflows
_SETTLED = 1e-11
_MOST_SOLVES = 2000
_MOST_WORK = 3e10  # links that iteration may visit


@dataclass(frozen=True)
class Decay:
    """`settled` is the dominant left eigenvector, or None if it does not stand out.

    `time` is the mean until it leaks out from the start, infinite if a float cannot hold it, and `shares` is how that
    is shared among the states.
    """

    settled: Array | None
    shares: Array
    time: float


def decay(states: Array, rates: Any, exits: Array, start: int) -> Decay:
    leaving = exits + rates.sum(axis=1)
    unit = leaving.max() or 1.0
    rates, exits, source = rates / unit, exits / unit, np.arange(len(exits)) == start
    if (factors := factored(states, rates, exits + _FLOOR)) is None:
        settled, stays = _iterated(rates, exits, source)
    else:
        stays = factors.solve(source * 1.0, from_the_left=True)
        settled = _dominant(factors, exits, source)
    is_endless = stays.sum() * _FLOOR > 1e-12 or (settled is not None and settled @ exits < 1e12 * _FLOOR)
    return Decay(settled, stays / stays.sum(), np.inf if is_endless else float(stays.sum()) / unit)


def _dominant(factors: Any, exits: Array, source: Any) -> Array | None:
    """By inverse iteration, from the start and from everywhere. They differ if neither well is ever left."""
    pair, gap = [source * 1.0, np.full(len(exits), 1 / len(exits))], np.inf
    for solves in range(int(min(_MOST_SOLVES, 100 + 1e8 / len(exits)))):
        batches.give_up_if_abandoned()
        solved = [factors.solve(vector, from_the_left=True) for vector in pair]
        old, pair, before = pair, [vector / vector.sum() for vector in solved], gap
        gap = max(_distance(pair[0], pair[1], exits), _distance(old[0], pair[0], exits))
        if gap < _SETTLED:
            return pair[0]
        if solves > 3 and gap > before * (1 - 1e-6) and min(vector.sum() for vector in solved) * _FLOOR > 1e-12:
            raise SympatryError(
                "there are several stable states, and passing between them takes too long for a float to hold",
                "Make the system smaller, or use lna about each of them.",
            )
    return None


def _distance(a: Array, b: Array, exits: Array) -> float:
    """In total probability, and in the relative rate of leaking, which may come from far out in a tail."""
    return float(max(np.abs(a - b).sum(), np.abs(a - b) @ exits / (a @ exits + 1e12 * _FLOOR)))


def _iterated(rates: Any, exits: Array, source: Any) -> tuple[Array | None, Array]:
    """Both vectors are stationary distributions of the chain in which what leaks out comes back.

    For the times it comes back to the start, and for the eigenvector, in proportion to the vector itself.
    """
    arriving = rates.T.tocsr()
    matrix = arriving.indptr.astype(np.uint64), arriving.indices.astype(np.uint32), arriving.data
    leaving, even = exits + rates.sum(axis=1), np.full(len(exits), 1 / len(exits))
    settled = _fixed_point(matrix, leaving, exits, None, [even, (source + 1e-6 * even) / (1 + 1e-6)])
    if not exits.any():
        return settled, even / _FLOOR if settled is None else settled / _FLOOR
    renewed = _fixed_point(matrix, leaving, exits, source * 1.0, [even, source * 1.0 if settled is None else settled])
    if renewed is None:
        raise too_slow(len(exits))
    return settled, renewed / (renewed @ exits + _FLOOR)


def too_slow(states: int) -> SympatryError:
    return SympatryError(
        f"the {states:,} states are too many to eliminate, and iteration over them does not settle",
        "Make the system smaller, give tighter limits, or use gillespie.",
    )


def _fixed_point(matrix: Any, leaving: Array, exits: Array, entry: Array | None, pair: list[Array]) -> Array | None:
    """Sweep two guesses until they agree. One alone could seem to settle, with the wrong share in each of two wells."""
    pair, gaps, rounds = [vector.copy() for vector in pair], [], int(_MOST_WORK / (80 * len(matrix[2]) + 1e4))
    for done in range(rounds):
        batches.give_up_if_abandoned()
        old = pair[0].copy()
        for vector in pair:
            _sweep(*matrix, leaving, exits, vector if entry is None else entry, vector, 20)
        gaps.append(max(_distance(pair[0], pair[1], exits), _distance(old, pair[0], exits)))
        if gaps[-1] < 100 * _SETTLED:
            return pair[0]
        if done > 100 and np.log(gaps[-1] / gaps[-51]) * (rounds - done) > 5 * np.log(_SETTLED / gaps[-1]):
            break
    return None


@kernel
def _sweep(starts: Any, sources: Any, rates: Any, leaving: Any, exits: Any, entry: Any, x: Any, sweeps: int) -> None:
    """Gauss and Seidel's, up and then down, with a little damping against cycles."""
    for sweep in range(2 * sweeps):
        total, leak = x.sum(), 0.0
        for i in range(len(x)):
            x[i] /= total
            leak += x[i] * exits[i]
        for k in range(len(x)):
            i = len(x) - 1 - k if sweep % 2 else k
            inflow = leak * entry[i]
            for link in range(starts[i], starts[i + 1]):
                inflow += rates[link] * x[sources[link]]
            value = 0.02 * x[i] + 0.98 * inflow / leaving[i]
            x[i] = value if value > 1e-290 else 0.0
    x /= x.sum()
