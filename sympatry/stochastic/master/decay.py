"""How probability settles in a set of states, and leaks out of it.

Where it settles is the quasi-stationary distribution (Darroch and Seneta 1967), or the stationary
one if nothing leaks. It is found by inverse iteration on the factors of the matrix, or if those are
too large, by Gauss-Seidel iteration (Stewart 1994).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import kernel
from sympatry.stochastic.master.elimination import Factors, factored
from sympatry.symbolic.errors import SympatryError

# Every state is given this leak, relative to the fastest rate, so that no pivot underflows.
_FLOOR = 1e-280
# A time or a rate is trusted if that leak makes up no more than this share of it.
_MOST_SHARE_OF_FLOOR = 1e-12
_LEAST_LEAK = 1e12 * _FLOOR

# Inverse iteration ends when its vectors are this close, which is a little above their rounding.
_SETTLED = 1e-11
# It may take this many solves on a small chain; on a large one, the fewest and a budget of states.
_MOST_SOLVES = 2000
_FEWEST_SOLVES = 100
_MOST_STATES_SOLVED = 1e8
# After the first few solves, a gap that shrinks by less than this share has stalled.
_FIRST_SOLVES = 3
_LEAST_PROGRESS = 1e-6

# Gauss-Seidel iteration is slower, so it is asked for two digits less.
_SETTLED_BY_SWEEPS = 100 * _SETTLED
# Its budget in links visited, and what the checks of a round cost in the same unit.
_MOST_WORK = 3e10
_ROUND_COST = 1e4
# A round is this many sweeps up and down for each guess, which outweigh those checks.
_SWEEPS = 20
# After the first rounds, the rate of convergence is measured over the latest ones.
_FIRST_ROUNDS = 100
_MEASURED_ROUNDS = 50
# Iteration is given up if that rate would need more than this multiple of the rounds that are left.
_HOPELESS = 10
# The guess at the start has this much weight spread everywhere, so that no state is without any.
_SPREAD = 1e-6
# A sweep keeps this share of the old value, so that it does not cycle on a periodic chain.
_DAMPING = 0.02
# A smaller probability is made zero, since subnormal floats are very slow.
_LEAST_PROBABILITY = 1e-290


@dataclass(frozen=True)
class Decay:
    """`settled` is the dominant left eigenvector, or None if it does not stand out.

    `time` is the mean time from the start until the probability leaks out, and is infinite if a
    float cannot hold it. `shares` is how that time is shared among the states.
    """

    settled: Array | None
    shares: Array
    time: float


def decay(states: Array, rates: Any, exits: Array, start: int) -> Decay:
    """The decay from the state `start`, given the rates between states and those of leaving all."""
    fastest = (exits + rates.sum(axis=1)).max() or 1.0
    rates = rates / fastest
    exits = exits / fastest
    source = np.zeros(len(exits))
    source[start] = 1.0

    factors = factored(states, rates, exits + _FLOOR)
    if factors is None:
        settled, sojourns = _iterated(rates, exits, source)
    else:
        sojourns = factors.solve(source, from_the_left=True)
        settled = _inverse_iteration(factors, exits, source)

    total = sojourns.sum()
    hardly_leaks = settled is not None and settled @ exits < _LEAST_LEAK
    time = np.inf if _is_endless(total) or hardly_leaks else float(total) / fastest
    return Decay(settled, sojourns / total, time)


def _is_endless(time: float) -> bool:
    """Whether the time is so long that the leak added to every state has a say in it."""
    return time * _FLOOR > _MOST_SHARE_OF_FLOOR


def _inverse_iteration(factors: Factors, exits: Array, source: Array) -> Array | None:
    """The dominant left eigenvector, sought both from the start and from everywhere.

    The two differ if there are two wells, of which neither is ever left.
    """
    pair = [source, np.full(len(exits), 1 / len(exits))]
    gap = np.inf
    most_solves = int(min(_MOST_SOLVES, _FEWEST_SOLVES + _MOST_STATES_SOLVED / len(exits)))
    for solves in range(most_solves):
        batches.give_up_if_abandoned()
        old = pair[0]
        old_gap = gap
        solved = [factors.solve(vector, from_the_left=True) for vector in pair]
        pair = [vector / vector.sum() for vector in solved]
        gap = _gap(pair, old, exits)
        if gap < _SETTLED:
            return pair[0]
        has_stalled = solves > _FIRST_SOLVES and gap > old_gap * (1 - _LEAST_PROGRESS)
        if has_stalled and _is_endless(min(vector.sum() for vector in solved)):
            passage = "passing between them takes too long for a float to hold"
            raise SympatryError(
                f"there are several stable states, and {passage}",
                "Make the system smaller, or use lna about each of them.",
            )
    return None


def _gap(pair: list[Array], old: Array, exits: Array) -> float:
    """How far the first guess is from the second, or from its own last value."""
    return max(_distance(pair[0], pair[1], exits), _distance(old, pair[0], exits))


def _distance(a: Array, b: Array, exits: Array) -> float:
    """The difference in total probability, or else in the relative rate of leaking.

    The leak may come from so far out in a tail that the total does not show it.
    """
    difference = np.abs(a - b)
    in_leak = difference @ exits / (a @ exits + _LEAST_LEAK)
    return float(max(difference.sum(), in_leak))


def _iterated(rates: Any, exits: Array, source: Array) -> tuple[Array | None, Array]:
    """The dominant left eigenvector, and the mean time that is spent in each state.

    Both are stationary distributions of a chain in which what leaks out comes back. For the times
    it comes back to the start, and for the eigenvector, in proportion to the vector itself.
    """
    arriving = rates.T.tocsr()
    matrix = arriving.indptr.astype(np.uint64), arriving.indices.astype(np.uint32), arriving.data
    leaving = exits + rates.sum(axis=1)
    even = np.full(len(exits), 1 / len(exits))

    near_source = (source + _SPREAD * even) / (1 + _SPREAD)
    settled = _fixed_point(matrix, leaving, exits, None, [even, near_source])
    if not exits.any():
        return settled, (even if settled is None else settled) / _FLOOR

    guess = source if settled is None else settled
    renewed = _fixed_point(matrix, leaving, exits, source, [even, guess])
    if renewed is None:
        raise too_slow(len(exits))
    return settled, renewed / (renewed @ exits + _FLOOR)


def too_slow(states: int) -> SympatryError:
    return SympatryError(
        f"the {states:,} states are too many to eliminate, and iteration over them does not settle",
        "Make the system smaller, give tighter limits, or use gillespie.",
    )


def _fixed_point(
    matrix: Any,
    leaving: Array,
    exits: Array,
    entry: Array | None,  # where the leak comes back; None for in proportion to the vector
    guesses: list[Array],
) -> Array | None:
    """Sweep two guesses until they agree; or give None if they do not.

    One alone could seem to settle, with the wrong share in each of two wells.
    """
    pair = [vector.copy() for vector in guesses]
    links_visited = 2 * _SWEEPS * len(pair) * len(matrix[2])
    rounds = int(_MOST_WORK / (links_visited + _ROUND_COST))
    gaps = []
    for done in range(rounds):
        batches.give_up_if_abandoned()
        old = pair[0].copy()
        for vector in pair:
            _gauss_seidel(matrix, leaving, exits, vector if entry is None else entry, vector)
        gaps.append(_gap(pair, old, exits))
        if gaps[-1] < _SETTLED_BY_SWEEPS:
            return pair[0]
        if done > _FIRST_ROUNDS and _is_hopeless(gaps, rounds - done):
            break
    return None


def _is_hopeless(gaps: list[float], rounds_left: int) -> bool:
    gain_per_round = np.log(gaps[-1 - _MEASURED_ROUNDS] / gaps[-1]) / _MEASURED_ROUNDS
    gain_needed = np.log(gaps[-1] / _SETTLED)
    return gain_needed > _HOPELESS * rounds_left * gain_per_round


@kernel
def _gauss_seidel(matrix: Any, leaving: Any, exits: Any, entry: Any, x: Any) -> None:
    """Damped, symmetric Gauss-Seidel sweeps: each state's outflow is made to match its inflow."""
    starts, sources, rates = matrix
    for sweep in range(2 * _SWEEPS):
        total = x.sum()
        leak = 0.0
        for i in range(len(x)):
            x[i] /= total
            leak += x[i] * exits[i]
        for k in range(len(x)):
            i = len(x) - 1 - k if sweep % 2 else k
            inflow = leak * entry[i]
            for link in range(starts[i], starts[i + 1]):
                inflow += rates[link] * x[sources[link]]
            value = _DAMPING * x[i] + (1 - _DAMPING) * inflow / leaving[i]
            x[i] = value if value > _LEAST_PROBABILITY else 0.0
    x /= x.sum()
