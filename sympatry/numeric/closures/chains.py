"""The Markov chain of the two ends of a link and its stationary law, for many links at once."""

from __future__ import annotations

from typing import Any

import numpy as np

from sympatry.numeric.closures.patches import Rules
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import kernel

EMPTY = 0  # the first state of an end; groups of species follow, best first

_LANES = 64  # links that are solved side by side, in vector code


def transitions(reaches: list[tuple[Array, Array]], e: list[Any], rules: Rules) -> Array:
    """The chance of each new state of an end, by its old state and that of the other end.

    For each group, `reaches` has the chances that it arrives if the other end holds it, and if not;
    and `e` has its chance of dying.
    """
    states = len(reaches) + 1
    moves = np.zeros((states, states, states, *reaches[0][0].shape[1:]))
    for old in range(states):
        # The groups that can take this end, and which of their chances holds for it.
        if old == EMPTY:
            takers, target = range(1, states), 0
        else:
            takers, target = range(1, old if rules.displacement else 1), -1
        new = moves[old]  # by the other end's state, and the new one
        unclaimed: Any = 1.0
        for taker in takers:
            beside, apart = reaches[taker - 1]
            new[:, taker] = apart[target]
            new[taker, taker] = beside[target]
            new[:, taker] *= unclaimed
            unclaimed = np.maximum(unclaimed - new[:, taker], 0)
        new[:, old] = unclaimed
        # In sequential order the deaths of the next step strike the newcomers too.
        mortal = [old] * (old != EMPTY) + list(takers) * rules.sequential
        for holder in mortal:
            new[:, EMPTY] += new[:, holder] * e[holder - 1]
            new[:, holder] *= 1 - e[holder - 1]
    return moves


@kernel
def stationary(moves: Any) -> Any:
    """`moves[a, b, new, end, link]` is the chance that this end goes from a to new, if the other is b.

    Gives `law[a, b, link]`, with the state of end 0 first. Every state must lead to state 0.

    The elimination is that of Grassmann, Taksar and Heyman (1985). It never subtracts, so the
    chances of a very rare species keep all their digits.
    """
    states, links = moves.shape[0], moves.shape[-1]
    size = states * states
    law = np.empty((size, links))
    matrix = np.zeros((size, size, _LANES))
    weights = np.empty((size, _LANES))
    scale = np.empty(_LANES)
    column = np.empty(_LANES)
    for first in range(0, links, _LANES):
        block = slice(first, min(first + _LANES, links))
        for old in range(size):
            a, b = divmod(old, states)
            for new in range(size):
                here = moves[a, b, new // states, 0, block]
                there = moves[b, a, new % states, 1, block]
                for k in range(len(here)):
                    matrix[old, new, k] = here[k] * there[k]

        # Take out the last state, and send what entered it on to where it would have gone.
        for last in range(size - 1, 0, -1):
            scale[:] = 1e-100  # in place of zero, where certain events make a closed cycle
            for new in range(last):
                for k in range(_LANES):
                    scale[k] += matrix[last, new, k]
            for k in range(_LANES):
                scale[k] = 1 / scale[k]
            for old in range(last):
                for k in range(_LANES):
                    column[k] = matrix[old, last, k] * scale[k]
                    matrix[old, last, k] = column[k]
                for new in range(last):
                    if new != old:
                        for k in range(_LANES):
                            matrix[old, new, k] += column[k] * matrix[last, new, k]

        weights[:] = 0
        weights[0] = 1
        scale[:] = 1
        for new in range(1, size):
            for old in range(new):
                for k in range(_LANES):
                    weights[new, k] += weights[old, k] * matrix[old, new, k]
            for k in range(_LANES):
                scale[k] += weights[new, k]
        for state in range(size):
            found = law[state, block]
            for k in range(len(found)):
                found[k] = weights[state, k] / scale[k]
    return law.reshape((states, states, links))
