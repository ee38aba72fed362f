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
_NEXT, _LAST, _PATCH, _SPECIES, _ENTRIES = map(np.uint64, range(5))
_HEADROOM = 1.02
_MOST_PICKS = 2.0**24  # in a stretch


class Setting(NamedTuple):
    """A patch without a way out has a link to itself."""

    starts: Any
    targets: Any
    weights: Any  # each relative to the greatest; empty if all are alike
    degree: int  # of every patch, or 0 if they differ
    hop: float  # along a link of the greatest weight
    adjust: float  # infinite for no delay
    address: int
    entries: Any
    formulas: Any
    scratch: Any  # a patch's counts, and then the formulas' constants


class Crowd(NamedTuple):
    """`people` has four entries for each individual, and then four for each patch, whose members form a ring with it.

    An individual is known by the position of its first entry.
    """

    people: Any
    fitness: Any
    counts: Any  # by patch and species
    totals: Any
    known: Any  # fitness by species and by composition, for counts below `radix`; negative until it is needed
    radix: int


@inline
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
    people, head = crowd.people, (_U(len(crowd.fitness)) + patch) * _ENTRIES
    first = people[head]
    people[head], people[i], people[i + _LAST], people[first + _LAST], people[i + _PATCH] = i, first, head, i, patch
    crowd.counts[patch, people[i + _SPECIES]] += 1


@inline
def _hop(m: Setting, crowd: Crowd, i: Any, word: Any) -> None:
    """A load that waits on another holds up the next pick, so equal degrees, which spare one, are a case apart."""
    people, patch = crowd.people, crowd.people[i + _PATCH]
    if m.degree:
        way, rest = split(word, m.degree)
        link = patch * _U(m.degree) + way
    else:
        way, rest = split(word, m.starts[patch + _U(1)] - m.starts[patch])
        link = m.starts[patch] + way
    if not len(m.weights) or fraction(rest) < m.weights[link]:
        after, before = people[i], people[i + _LAST]
        people[before], people[after + _LAST] = after, before
        crowd.counts[patch, people[i + _SPECIES]] -= 1
        _enter(crowd, i, _U(m.targets[link]))


@inline
def _birth(crowd: Crowd, i: Any, word: Any) -> bool:
    """Gives whether a species was lost."""
    people, patch, size, heads = crowd.people, crowd.people[i + _PATCH], 0, _U(len(crowd.fitness)) * _ENTRIES
    for s in range(len(crowd.totals)):
        size += crowd.counts[patch, s]
    victim = _U(people[heads + patch * _ENTRIES])
    for _ in range(split(word, size - 1)[0]):
        victim = _U(people[victim])
    victim = (
        _U(people[heads + patch * _ENTRIES + _LAST]) if victim == i else victim
    )  # the last stands in for the parent
    old, new = people[victim + _SPECIES], people[i + _SPECIES]
    people[victim + _SPECIES], crowd.fitness[victim // _ENTRIES] = new, crowd.fitness[i // _ENTRIES]
    crowd.counts[patch, old] -= 1
    crowd.counts[patch, new] += 1
    crowd.totals[old] -= 1
    crowd.totals[new] += 1
    return crowd.totals[old] == 0


@inline
def _widened(share: Any, scale: float) -> Any:
    """A share that fell among the hops is uniform there. Scaled to fill a word, it spares a draw for the link."""
    return _U(np.int64(np.int64(share) * scale)) << _U(1)


@inline
def _picks(m: Setting, crowd: Crowd, bound: float, count: int, g: Any, is_instant: bool) -> tuple[int, Any]:
    """Gives the pick that ended the stretch early, or 0 if none did."""
    total = m.hop + bound + (0.0 if is_instant else m.adjust)
    hopping, resting = _U(m.hop / total * 2.0**62), _U((1.0 - bound / total) * 2.0**62)
    k, scale = 0, 2.0**63 * (1 - 2.0**-51) / max(hopping, _U(1))
    while k < count:
        word, g = bits(g)
        who, rest = split(word, len(crowd.fitness))
        i, share, k = who * _ENTRIES, rest >> _U(2), k + 1
        while share < hopping and k < count and not is_instant:  # most picks are hops, and a tight loop is quicker
            _hop(m, crowd, i, _widened(share, scale))
            word, g = bits(g)
            who, rest = split(word, len(crowd.fitness))
            i, share, k = who * _ENTRIES, rest >> _U(2), k + 1
        patch = crowd.people[i + _PATCH]
        if share < hopping:
            _hop(m, crowd, i, _widened(share, scale))
        elif share < resting and not is_instant:
            crowd.fitness[who] = _reference(m, crowd, patch, crowd.people[i + _SPECIES])
            if crowd.fitness[who] > bound:
                return k, g
        else:
            word, g = bits(g)
            fitness = _reference(m, crowd, patch, crowd.people[i + _SPECIES]) if is_instant else crowd.fitness[who]
            if (1.0 - fraction(rest)) * total <= fitness and _birth(crowd, i, word):
                return k, g
        if is_instant and max(_fittest(m, crowd, patch), _fittest(m, crowd, crowd.people[i + _PATCH])) > bound:
            return k, g
    return 0, g


@part
def _delayed_picks(m: Setting, crowd: Crowd, bound: float, count: int, g: Any) -> tuple[int, Any]:
    return _picks(m, crowd, bound, count, g, False)


@part
def _instant_picks(m: Setting, crowd: Crowd, bound: float, count: int, g: Any) -> tuple[int, Any]:
    return _picks(m, crowd, bound, count, g, True)


@kernel
def run(m: Setting, species: Any, words: Any, times: Any, alarm: Any, samples: Any, ends: Any, fault: Any) -> int:
    """`ends` gets when each species was lost, and then when one was left. Gives a species with a bad fitness, or −1."""
    size, places, kinds = len(species), len(m.starts) - 1, len(samples)
    people, radix = (np.arange(4 * (size + places)) // 4 * 4).astype(np.uint32), int(2 ** (13 / kinds))
    counts, totals = np.zeros((places, kinds), np.int32), np.zeros(kinds, np.int64)
    crowd = Crowd(people, np.zeros(size), counts, totals, np.full((kinds, radix**kinds), -1.0), radix)
    for who in range(size):
        people[_U(who) * _ENTRIES + _SPECIES] = species[who]
        _enter(crowd, _U(who) * _ENTRIES, _U(who // (size // places)))
        totals[species[who]] += 1
    g, t, bound, taken, is_fresh = (words[0], words[1], words[2], words[3]), 0.0, 0.0, 0, True
    ends[:] = np.nan
    while taken < len(times) and not is_raised(alarm):
        for who in range(size if is_fresh else 0):
            patch, kind = people[_U(who) * _ENTRIES + _PATCH], people[_U(who) * _ENTRIES + _SPECIES]
            if t == 0 or m.adjust == np.inf:
                crowd.fitness[who] = _reference(m, crowd, patch, kind)
            if crowd.fitness[who] == np.inf:
                fault[0], fault[1] = t, _evaluated(m, crowd, patch, kind)
                return kind
            bound = max(bound, _HEADROOM * crowd.fitness[who])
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
        if m.adjust == np.inf:
            early, g = _instant_picks(m, crowd, bound, count, g)
        else:
            early, g = _delayed_picks(m, crowd, bound, count, g)
        share, g = share_at(early, count, g) if early else (1.0, g)
        t, is_fresh = t + share * (end - t) if early else end, early > 0
    return -1
