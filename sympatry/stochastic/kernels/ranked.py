"""Ranked species that colonise patches, in discrete time.

The synchronous order is that of Li et al. (2021), and the sequential one that of Zhang et al.
(2021). Each death and colonisation is a Bernoulli trial with a small chance. So the kernel skips
from one success to the next by a geometric variate, as Batagelj and Brandes (2005) do for the links
of a random graph.

Throughout, `m` is the setting and `g` the generator of random numbers.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.kernels.machine import inline, is_raised, kernel, part
from sympatry.stochastic.kernels.chance import logarithm, uniform

_BLOCK = 512  # waits that are drawn at once, so that their logarithms are vectorised
_LONGEST_SKIP = 1e15  # past the end of any landscape, and still within a whole number's range
_U = np.uint64

# The rows of `ends`.
EXTINCTION, SUM, SUM_OF_SQUARES = range(3)


class Setting(NamedTuple):
    """A patch holds its species' rank, from 0, or if it is empty the number of species."""

    ends: Any  # the source and the target of each link, layer after layer
    weights: Any  # each relative to the greatest in its layer; empty if all are alike
    both_ways: Any  # for each species, whether a link stands for both directions
    firsts: Any  # each species' first link
    lasts: Any
    c: Any  # the chance of colonising, along a link of the greatest weight
    e: Any  # the chance of dying
    sequential: bool
    displacement: bool


@part
def _refill(waits: Any, g: Any) -> Any:
    """Fill the array with exponential variates."""
    for k in range(len(waits)):
        waits[k], g = uniform(g)
    for k in range(len(waits)):
        waits[k] = -logarithm(waits[k])
    return g


@inline
def _successes(
    first: int, last: int, chance: float, waits: Any, used: int, g: Any, hits: Any
) -> tuple[int, int, int, Any]:
    """Do the trials from `first` up to `last` while the waits last. `hits` gets the successes.

    Gives how many there were, the next trial, and how many of the waits are used.
    """
    if used == len(waits):
        g = _refill(waits, g)
        used = 0
    # An exponential variate times this, rounded down, is the number of failures before a success.
    scale = -1.0 / math.log1p(-chance)
    count = 0
    trial = first
    while used < len(waits):
        trial += int(min(waits[_U(used)] * scale, _LONGEST_SKIP))
        used += 1
        if trial >= last:
            break
        hits[_U(count)] = trial
        count += 1
        trial += 1
    return count, trial, used, g


@inline
def _set(state: Any, counts: Any, patch: Any, new: Any, tally: Any, since: Any, now: int) -> None:
    """Give a patch a new occupant. `now` counts the steps of the window that are over."""
    old = state[patch]
    if now > 0:
        tally[old, patch] += now - since[patch]
        since[patch] = now
    state[patch] = new
    counts[old] -= 1
    counts[new] += 1


@kernel
def run(
    m: Setting,
    state: Any,
    words: Any,  # the state of the generator
    steps: Any,
    window: int,
    alarm: Any,
    samples: Any,
    ends: Any,
    tally: Any,
) -> None:
    """Do one run, from this occupant of each patch.

    `samples` gets the counts after each of `steps`. `ends` gets the step at which each species was
    lost, and the sum and the sum of squares of its counts over the window. `tally`, unless it is
    empty, gets the steps of the window that each species spent on each patch.
    """
    species = len(m.e)
    empty = species
    patches = len(state)
    counts = np.zeros(species + 1, np.int64)
    for held in state:
        counts[held] += 1
    before_window = steps[-1] - window
    since = np.zeros(tally.shape[1], np.int64)  # the step of the window when each patch changed

    # Deaths are drawn at the greatest chance, and thinned for the species that have a lesser one.
    most_e = m.e.max()
    is_uneven = m.e.min() < most_e

    g = words[0], words[1], words[2], words[3]
    waits = np.empty(_BLOCK)
    used = _BLOCK
    hits = np.empty(_BLOCK, np.uint64)
    # The patches that each species reaches in a step, and where its part starts. The array grows.
    claims = np.empty(len(m.ends) // 16 + 2 * _BLOCK, np.uint32)
    claim_starts = np.zeros(species + 1, np.int64)

    taken = 0  # samples
    for step in range(steps[-1] + 1):
        now = step - 1 - before_window if len(since) else 0
        # Step 0 only records the start, and nothing more happens once every patch is empty.
        phases = 2 if step and counts[empty] < patches else 0
        for phase in range(phases):
            # In sequential order the deaths come first. Otherwise the claims see the old state.
            is_for_deaths = (phase == 0) == m.sequential
            if is_for_deaths:
                trial = 0 if most_e > 0 else patches
                while trial < patches:
                    found, trial, used, g = _successes(trial, patches, most_e, waits, used, g, hits)
                    for patch in hits[:found]:
                        if is_uneven and state[patch] != empty:
                            share, g = uniform(g)
                            if share * most_e >= m.e[state[patch]]:
                                continue
                        _set(state, counts, patch, empty, tally, since, now)
                continue

            for s in range(species):
                last = m.lasts[s]
                trial = m.firsts[s] if counts[s] and m.c[s] > 0 else last
                claimed = claim_starts[s]
                weakest_safe = s if m.displacement else species - 1
                both_ways = m.both_ways[s]
                while trial < last:
                    found, trial, used, g = _successes(trial, last, m.c[s], waits, used, g, hits)
                    if claimed + found >= len(claims):
                        claims = np.concatenate((claims, claims))
                    for link in hits[:found]:
                        source = m.ends[link + link]
                        target = m.ends[link + link + _U(1)]
                        here = state[source]
                        there = state[target]
                        # At most one direction can succeed, so one trial serves for both.
                        is_reverse = both_ways & (there == s) & (here > weakest_safe)
                        succeeds = is_reverse | ((here == s) & (there > weakest_safe))
                        if len(m.weights):
                            share, g = uniform(g)
                            succeeds &= share < m.weights[link]
                        # The next claim overwrites a failed one, which spares a branch.
                        claims[_U(claimed)] = source if is_reverse else target
                        claimed += succeeds
                claim_starts[s + 1] = claimed

        # The best of the species that reach a patch takes it.
        for s in range(species):
            for patch in claims[claim_starts[s] : claim_starts[s + 1]]:
                _set(state, counts, patch, min(state[patch], s), tally, since, now)
        claim_starts[:] = 0

        for s in range(species):
            if counts[s] == 0 and np.isnan(ends[EXTINCTION, s]):
                ends[EXTINCTION, s] = step
            if step > before_window:
                ends[SUM, s] += counts[s]
                ends[SUM_OF_SQUARES, s] += float(counts[s]) ** 2
            samples[s, taken] = counts[s]
        if step == steps[taken]:
            taken += 1
        if is_raised(alarm):
            return

    for patch in range(len(since)):
        tally[state[patch], patch] += window - since[patch]
