"""Individuals that hop between patches, adjust their fitness, and replace one another.

The kernel uniformises: it draws a Poisson count for a stretch of time, and that many picks of an individual and an
action. Births are thinned under a bound on fitness. When a fitness passes the bound, or a species is lost, the time of
that pick is drawn, and a new stretch begins there.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.kernels.machine import call_formula, inline, is_raised, kernel, part
from sympatry.stochastic.kernels.chance import bits, fraction, poisson, share_at, split

_U = np.uint64
_HEADROOM = 1.02
_MOST_PICKS = 2.0**24  # in a stretch


class Setting(NamedTuple):
    """A patch without a way out has a link to itself."""

    starts: Any
    targets: Any
    weights: Any  # each relative to the greatest; empty if all are alike
    hop: float  # along a link of the greatest weight
    adjust: float  # infinite for no delay
    address: int
    entries: Any
    formulas: Any
    scratch: Any  # a patch's counts, and then the formulas' constants


class Crowd(NamedTuple):
    """The members of a patch form a ring with one more entry, which stands after the individuals."""

    species: Any
    fitness: Any
    patches: Any
    following: Any
    preceding: Any
    counts: Any  # by patch and species
    totals: Any
    known: Any  # fitness by species and by composition, for counts below `radix`; negative until it is needed
    radix: int


@part
def _evaluated(m: Setting, crowd: Crowd, patch: Any, s: Any) -> float:
    for other in range(len(crowd.totals)):
        m.scratch[other] = crowd.counts[patch, other]
    return call_formula(m.address, m.entries, m.scratch, m.formulas[s], 0.0, 0.0)


@inline
def _reference(m: Setting, crowd: Crowd, patch: Any, s: Any) -> float:
    """The fitness that the patch prescribes; infinite if that is negative or no number, so that it passes any bound."""
    key, largest = _U(0), _U(0)
    for other in range(len(crowd.totals)):
        count = _U(crowd.counts[patch, other])
        key, largest = key * _U(crowd.radix) + count, max(largest, count)
    if largest < _U(crowd.radix) and crowd.known[s, key] >= 0:
        return crowd.known[s, key]
    fitness = _evaluated(m, crowd, patch, s)
    if largest < _U(crowd.radix):
        crowd.known[s, key] = fitness
    return fitness if fitness >= 0 else np.inf


@inline
def _fittest(m: Setting, crowd: Crowd, patch: Any) -> float:
    most = 0.0
    for s in range(len(crowd.totals)):
        if crowd.counts[patch, s]:
            most = max(most, _reference(m, crowd, patch, s))
    return most


@inline
def _enter(crowd: Crowd, i: Any, patch: Any) -> None:
    head = _U(len(crowd.species)) + _U(patch)
    first = crowd.following[head]
    crowd.following[head], crowd.following[i], crowd.preceding[i], crowd.preceding[first] = i, first, head, i
    crowd.patches[i] = patch
    crowd.counts[patch, crowd.species[i]] += 1


@inline
def _hop(m: Setting, crowd: Crowd, i: Any, word: Any) -> None:
    patch = crowd.patches[i]
    link, rest = split(word, m.starts[_U(patch) + _U(1)] - m.starts[patch])
    link += m.starts[patch]
    if not len(m.weights) or fraction(rest) < m.weights[link]:
        after, before = crowd.following[i], crowd.preceding[i]
        crowd.following[before], crowd.preceding[after] = after, before
        crowd.counts[patch, crowd.species[i]] -= 1
        _enter(crowd, i, m.targets[link])


@inline
def _birth(crowd: Crowd, i: Any, word: Any) -> bool:
    """Gives whether a species was lost."""
    patch, size = crowd.patches[i], 0
    for s in range(len(crowd.totals)):
        size += crowd.counts[patch, s]
    victim = _U(i)
    for _ in range(split(word, size - 1)[0] + _U(size > 1)):
        victim = _U(crowd.following[victim])
        victim = _U(crowd.following[victim]) if victim >= len(crowd.species) else victim
    old, new = crowd.species[victim], crowd.species[i]
    crowd.species[victim], crowd.fitness[victim] = new, crowd.fitness[i]
    crowd.counts[patch, old] -= 1
    crowd.counts[patch, new] += 1
    crowd.totals[old] -= 1
    crowd.totals[new] += 1
    return crowd.totals[old] == 0


@part
def _picks(m: Setting, crowd: Crowd, bound: float, count: int, g: Any) -> tuple[int, int, Any]:
    """Gives the pick that ended the stretch early and its patch, or 0 if none did."""
    is_instant = m.adjust == np.inf
    total = m.hop + bound + (0.0 if is_instant else m.adjust)
    hopping, resting = m.hop / total, 1.0 - bound / total
    for k in range(count):
        word, g = bits(g)
        i, rest = split(word, len(crowd.species))
        share, patch = fraction(rest), crowd.patches[i]
        word, g = bits(g)
        if share < hopping:
            _hop(m, crowd, i, word)
        elif share < resting and not is_instant:
            crowd.fitness[i] = _reference(m, crowd, patch, crowd.species[i])
            if crowd.fitness[i] > bound:
                return k + 1, patch, g
        else:
            fitness = _reference(m, crowd, patch, crowd.species[i]) if is_instant else crowd.fitness[i]
            if (1.0 - share) * total <= fitness and _birth(crowd, i, word):
                return k + 1, patch, g
        if is_instant and max(_fittest(m, crowd, patch), _fittest(m, crowd, crowd.patches[i])) > bound:
            return k + 1, patch, g
    return 0, 0, g


@kernel
def run(m: Setting, species: Any, words: Any, times: Any, alarm: Any, samples: Any, ends: Any, fault: Any) -> int:
    """`ends` gets when each species was lost, and then when one was left. Gives a species with a bad fitness, or −1."""
    size, places, kinds = len(species), len(m.starts) - 1, len(samples)
    ring, radix = np.arange(size + places).astype(np.uint32), int(2 ** (13 / kinds))
    counts, totals = np.zeros((places, kinds), np.int32), np.zeros(kinds, np.int64)
    known = np.full((kinds, radix**kinds), -1.0)
    crowd = Crowd(species, np.zeros(size), np.zeros(size, np.uint32), ring, ring.copy(), counts, totals, known, radix)
    for i in range(size):
        _enter(crowd, i, i // (size // places))
        totals[species[i]] += 1
    g, t, bound, taken, is_fresh = (words[0], words[1], words[2], words[3]), 0.0, 0.0, 0, True
    ends[:] = np.nan
    while taken < len(times) and not is_raised(alarm):
        for i in range(size if is_fresh else 0):
            if t == 0 or m.adjust == np.inf:
                crowd.fitness[i] = _reference(m, crowd, crowd.patches[i], species[i])
            if crowd.fitness[i] == np.inf:
                fault[0], fault[1] = t, _evaluated(m, crowd, crowd.patches[i], species[i])
                return species[i]
            bound = max(bound, _HEADROOM * crowd.fitness[i])
        for s in range(kinds):
            ends[s] = t if totals[s] == 0 and np.isnan(ends[s]) else ends[s]
            ends[-1] = t if totals[s] == size and np.isnan(ends[-1]) else ends[-1]
        total = size * (m.hop + bound + (0.0 if m.adjust == np.inf else m.adjust))
        if t >= times[taken] or total == 0 or not np.isnan(ends[-1]):
            for s in range(kinds):
                samples[s, taken] = totals[s] / size
            taken, is_fresh = taken + 1, False
            continue
        end = min(t + _MOST_PICKS / total, times[taken])
        count, g = poisson(total * (end - t), g)
        early, _, g = _picks(m, crowd, bound, count, g)
        share, g = share_at(early, count, g) if early else (1.0, g)
        t, is_fresh = t + share * (end - t) if early else end, early > 0
    return -1
