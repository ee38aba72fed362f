"""Ranked species in discrete time. Each chance is small, so the kernel skips from one success to the next."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.kernels.machine import inline, is_raised, kernel, part
from sympatry.stochastic.kernels.chance import logarithm, uniform

_BLOCK = 512  # waits that are drawn at once, so that their logarithms are vectorised
_U = np.uint64


class Setting(NamedTuple):
    """A patch holds its species' rank, from 0, or if it is empty the number of species."""

    ends: Any  # the source and the target of each link, layer after layer
    weights: Any  # each relative to the greatest in its layer; empty if all are alike
    both_ways: Any  # for each species, whether a row stands for both directions; at most one of them can succeed
    firsts: Any  # each species' first link
    lasts: Any
    c: Any  # for the greatest weight
    e: Any
    sequential: bool
    displacement: bool


@part
def _refill(waits: Any, g: Any) -> Any:
    for k in range(len(waits)):
        waits[k], g = uniform(g)
    for k in range(len(waits)):
        waits[k] = -logarithm(waits[k])
    return g


@inline
def _successes(
    first: int, last: int, chance: float, waits: Any, used: int, g: Any, hits: Any
) -> tuple[int, int, int, Any]:
    """Do the trials from `first` up to `last` while the waits last. Gives how many succeeded, and the next trial."""
    if used == len(waits):
        g, used = _refill(waits, g), 0
    scale, count = -1.0 / math.log1p(-chance), 0
    while used < len(waits):
        first, used = first + int(min(waits[_U(used)] * scale, 1e15)), used + 1
        if first >= last:
            break
        hits[_U(count)], count, first = first, count + 1, first + 1
    return count, first, used, g


@inline
def _set(state: Any, counts: Any, patch: Any, new: Any, tally: Any, since: Any, now: int) -> None:
    """`now` counts the steps of the window that are over."""
    old = state[patch]
    if now > 0:
        tally[old, patch] += now - since[patch]
        since[patch] = now
    state[patch] = new
    counts[old] -= 1
    counts[new] += 1


@kernel
def run(
    m: Setting, state: Any, words: Any, steps: Any, window: int, alarm: Any, samples: Any, ends: Any, tally: Any
) -> None:
    """`samples` gets the counts after each of `steps`, and `ends` the step at which each species was lost, and the sum
    and the sum of squares of its counts over the window. `tally`, unless it is empty, gets each patch's steps in it.
    """
    empty, g, most = len(m.e), (words[0], words[1], words[2], words[3]), m.e.max()
    counts, since = np.zeros(empty + 1, np.int64), np.zeros(tally.shape[1], np.int64)
    for held in state:
        counts[held] += 1
    waits, hits, used = np.empty(_BLOCK), np.empty(_BLOCK, np.uint64), _BLOCK
    claims, marks, taken = np.empty(len(m.ends) // 16 + 2 * _BLOCK, np.uint32), np.zeros(empty + 1, np.int64), 0
    is_uneven, opening = m.e.min() < most, steps[-1] - window
    for step in range(steps[-1] + 1):
        now = step - 1 - opening if len(since) else 0
        for phase in range(2 if step and counts[empty] < len(state) else 0):
            if (phase == 0) == m.sequential:
                first = 0 if most > 0 else len(state)
                while first < len(state):
                    found, first, used, g = _successes(first, len(state), most, waits, used, g, hits)
                    for patch in hits[:found]:
                        if is_uneven and state[patch] != empty:
                            share, g = uniform(g)
                            if share * most >= m.e[state[patch]]:
                                continue
                        _set(state, counts, patch, empty, tally, since, now)
                continue
            for s in range(empty):
                first, count = m.firsts[s] if counts[s] and m.c[s] > 0 else m.lasts[s], marks[s]
                weakest = s if m.displacement else empty - 1  # that is safe from it
                both_ways = m.both_ways[s]
                while first < m.lasts[s]:
                    found, first, used, g = _successes(first, m.lasts[s], m.c[s], waits, used, g, hits)
                    if count + found >= len(claims):
                        claims = np.concatenate((claims, claims))
                    for link in hits[:found]:
                        source, target = m.ends[link + link], m.ends[link + link + _U(1)]
                        here, there = state[source], state[target]
                        is_reverse = both_ways & (there == s) & (here > weakest)
                        succeeds = is_reverse | ((here == s) & (there > weakest))
                        if len(m.weights):
                            share, g = uniform(g)
                            succeeds &= share < m.weights[link]
                        claims[_U(count)] = source if is_reverse else target
                        count += succeeds
                marks[s + 1] = count
        for s in range(empty):
            for patch in claims[marks[s] : marks[s + 1]]:
                _set(state, counts, patch, min(state[patch], s), tally, since, now)
        marks[:] = 0
        for s in range(empty):
            if counts[s] == 0 and np.isnan(ends[0, s]):
                ends[0, s] = step
            if step > opening:
                ends[1, s] += counts[s]
                ends[2, s] += float(counts[s]) ** 2
            samples[s, taken] = counts[s]
        taken += step == steps[taken]
        if is_raised(alarm):
            return
    for patch in range(len(since)):
        tally[state[patch], patch] += window - since[patch]
