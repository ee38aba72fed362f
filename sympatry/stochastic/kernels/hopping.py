"""Individuals that hop between patches, adjust their fitness, and replace one another.

The process is that of Bauer and Frey (2018). It is simulated by uniformisation (Jensen 1953): the
kernel draws a Poisson count for an interval of time, and that many picks of an individual and an
action. Births are thinned (Lewis and Shedler 1979) under a bound on fitness. When a fitness passes
the bound, or a species is lost, the time of that pick is drawn, and a new interval begins there.

Throughout, `m` is the setting and `g` the generator of random numbers.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.kernels.machine import call_formula, inline, is_raised, kernel, part
from sympatry.stochastic.kernels.chance import bits, fraction, order_statistic, poisson, split

_U = np.uint64

# An individual's first entry in `Population.members` is the next in its list. These are the
# offsets of the others, and the number of entries.
_PREVIOUS, _PATCH, _SPECIES, _ENTRIES = map(np.uint64, range(1, 5))

# The bound lies this far above the greatest fitness, so that a slight rise does not pass it.
_HEADROOM = 1.02
# The alarm is read between intervals, so this many picks in one is how long Ctrl-C may wait.
_MOST_PICKS = 2.0**24
# Each species' fitness is kept for up to 2¹³ compositions of a patch, so the table stays in cache.
_COMPOSITION_BITS = 13
# An action is chosen by a random whole number below this, since integers compare faster.
_SHARES = 2.0**62


class Setting(NamedTuple):
    """The landscape, the rates and the fitnesses. A patch with no way out has a link to itself."""

    starts: Any  # where each patch's links start
    targets: Any
    weights: Any  # each relative to the greatest; empty if all are alike
    degree: int  # of every patch, or 0 if they differ
    hop: float  # along a link of the greatest weight
    adjust: float  # infinite for no delay
    address: int
    entries: Any
    formulas: Any  # the offset of each species' fitness
    scratch: Any  # a patch's counts, and then the formulas' constants


class Population(NamedTuple):
    """`members` has four entries for each individual, and then four for the head of each patch.

    A head and the individuals on its patch form a circular, doubly linked list. Each is known by
    the position `i` of its first entry, whereas `who` counts individuals.
    """

    members: Any
    fitness: Any
    counts: Any  # by patch and species
    totals: Any  # by species
    known: Any  # fitness by species and composition; negative until it is needed
    radix: int  # a composition is a number in this base, whose digits are the counts


@inline
def _evaluated(m: Setting, population: Population, patch: Any, s: Any) -> float:
    """The formula of species s's fitness, at the counts of this patch."""
    for other in range(len(population.totals)):
        m.scratch[other] = population.counts[patch, other]
    return call_formula(m.address, m.entries, m.scratch, m.formulas[s], 0.0, 0.0)


@inline
def _reference(m: Setting, population: Population, patch: Any, s: Any) -> float:
    """The fitness that the patch prescribes for species s.

    It is infinite if the formula is negative or no number, so that it passes any bound.
    """
    radix = _U(population.radix)
    composition = _U(0)
    largest = _U(0)
    for other in range(len(population.totals)):
        count = _U(population.counts[patch, other])
        composition = composition * radix + count
        largest = max(largest, count)
    is_in_table = largest < radix
    if is_in_table and population.known[s, composition] >= 0:
        return population.known[s, composition]
    fitness = _evaluated(m, population, patch, s)
    if is_in_table:
        population.known[s, composition] = fitness
    return fitness if fitness >= 0 else np.inf


@inline
def _fittest(m: Setting, population: Population, patch: Any) -> float:
    """The greatest reference fitness among the species on a patch."""
    most = 0.0
    for s in range(len(population.totals)):
        if population.counts[patch, s]:
            most = max(most, _reference(m, population, patch, s))
    return most


@inline
def _enter(population: Population, i: Any, patch: Any) -> None:
    """Put an individual first in the list of a patch."""
    members = population.members
    head = (_U(len(population.fitness)) + patch) * _ENTRIES
    first = members[head]
    members[head] = i
    members[i] = first
    members[i + _PREVIOUS] = head
    members[first + _PREVIOUS] = i
    members[i + _PATCH] = patch
    population.counts[patch, members[i + _SPECIES]] += 1


@inline
def _leave(population: Population, i: Any, patch: Any) -> None:
    members = population.members
    after = members[i]
    before = members[i + _PREVIOUS]
    members[before] = after
    members[after + _PREVIOUS] = before
    population.counts[patch, members[i + _SPECIES]] -= 1


@inline
def _hop(m: Setting, population: Population, i: Any, word: Any) -> None:
    """Choose a link at random, and take it with the chance of its weight."""
    patch = population.members[i + _PATCH]
    # Equal degrees spare a load that waits on another, and would hold up the next pick.
    if m.degree:
        way, rest = split(word, m.degree)
        link = patch * _U(m.degree) + way
    else:
        way, rest = split(word, m.starts[patch + _U(1)] - m.starts[patch])
        link = m.starts[patch] + way
    if not len(m.weights) or fraction(rest) < m.weights[link]:
        _leave(population, i, patch)
        _enter(population, i, _U(m.targets[link]))


@inline
def _birth(population: Population, i: Any, word: Any) -> bool:
    """Replace another on the patch by a copy of i (Moran 1958). True if a species was lost."""
    members = population.members
    patch = members[i + _PATCH]
    head = (_U(len(population.fitness)) + patch) * _ENTRIES
    size = 0
    for s in range(len(population.totals)):
        size += population.counts[patch, s]

    # The victim is drawn from all but the last in the list, who stands in for the parent.
    place = split(word, size - 1)[0]
    victim = _U(members[head])
    for _ in range(place):
        victim = _U(members[victim])
    if victim == i:
        victim = _U(members[head + _PREVIOUS])

    old = members[victim + _SPECIES]
    new = members[i + _SPECIES]
    members[victim + _SPECIES] = new
    population.fitness[victim // _ENTRIES] = population.fitness[i // _ENTRIES]
    population.counts[patch, old] -= 1
    population.counts[patch, new] += 1
    population.totals[old] -= 1
    population.totals[new] += 1
    return population.totals[old] == 0


@inline
def _widened(share: Any, scale: float) -> Any:
    """A share that fell among the hops is uniform there. Scaled to a word, it spares a draw."""
    return _U(np.int64(np.int64(share) * scale)) << _U(1)


@inline
def _picks(
    m: Setting,
    population: Population,
    bound: float,
    count: int,
    g: Any,
    is_instant: bool,  # a constant in each caller, so that each case is compiled apart
) -> tuple[int, Any]:
    """Make up to `count` picks. Gives the one that ended the interval early, or 0 if none did."""
    members = population.members
    total = m.hop + bound + (0.0 if is_instant else m.adjust)
    # The shares are in the order of hops, adjustments and births.
    end_of_hops = _U(m.hop / total * _SHARES)
    end_of_adjustments = _U((1.0 - bound / total) * _SHARES)
    # A little short of 2⁶³, so that rounding cannot overflow a signed word.
    scale = 2.0**63 * (1 - 2.0**-51) / max(end_of_hops, _U(1))
    k = 0
    while k < count:
        word, g = bits(g)
        who, rest = split(word, len(population.fitness))
        i = who * _ENTRIES
        share = rest >> _U(2)
        k += 1
        # Most picks are hops, and a tight loop is quicker.
        while share < end_of_hops and k < count and not is_instant:
            _hop(m, population, i, _widened(share, scale))
            word, g = bits(g)
            who, rest = split(word, len(population.fitness))
            i = who * _ENTRIES
            share = rest >> _U(2)
            k += 1

        patch = members[i + _PATCH]
        if share < end_of_hops:
            _hop(m, population, i, _widened(share, scale))
        elif share < end_of_adjustments and not is_instant:
            population.fitness[who] = _reference(m, population, patch, members[i + _SPECIES])
            if population.fitness[who] > bound:
                return k, g
        else:
            word, g = bits(g)
            # Without a delay, the stored fitness may be out of date.
            s = members[i + _SPECIES]
            fitness = _reference(m, population, patch, s) if is_instant else population.fitness[who]
            is_accepted = (1.0 - fraction(rest)) * total <= fitness
            if is_accepted and _birth(population, i, word):
                return k, g

        if is_instant:
            # Everyone's fitness follows at once, on the patch that i was on and the one it is on.
            there = _fittest(m, population, patch)
            here = _fittest(m, population, members[i + _PATCH])
            if max(there, here) > bound:
                return k, g
    return 0, g


@part
def _delayed_picks(
    m: Setting,
    population: Population,
    bound: float,  # on the fitness of each individual
    count: int,
    g: Any,
) -> tuple[int, Any]:
    return _picks(m, population, bound, count, g, False)


@part
def _instant_picks(
    m: Setting,
    population: Population,
    bound: float,  # on the reference fitness of each patch
    count: int,
    g: Any,
) -> tuple[int, Any]:
    return _picks(m, population, bound, count, g, True)


@inline
def _note_losses(totals: Any, size: int, t: float, ends: Any) -> None:
    """Write down the time of each extinction, and of fixation, when it is first seen."""
    for s in range(len(totals)):
        if totals[s] == 0 and np.isnan(ends[s]):
            ends[s] = t
        if totals[s] == size and np.isnan(ends[-1]):
            ends[-1] = t


@kernel
def run(
    m: Setting,
    species: Any,
    words: Any,  # the state of the generator
    times: Any,
    alarm: Any,
    samples: Any,
    ends: Any,
    fault: Any,
) -> int:
    """Do one run, from these species of the individuals, patch by patch.

    `ends` gets when each species was lost, and then when one was left. The result is −1, or else a
    species with a bad fitness, and then `fault` gets the time and that fitness.
    """
    size = len(species)
    patches = len(m.starts) - 1
    kinds = len(samples)
    is_instant = m.adjust == np.inf

    # Each entry points to its own record, so that every list starts empty.
    members = (np.arange(4 * (size + patches)) // 4 * 4).astype(np.uint32)
    counts = np.zeros((patches, kinds), np.int32)
    totals = np.zeros(kinds, np.int64)
    radix = int(2 ** (_COMPOSITION_BITS / kinds))
    known = np.full((kinds, radix**kinds), -1.0)
    population = Population(members, np.zeros(size), counts, totals, known, radix)
    for who in range(size):
        i = _U(who) * _ENTRIES
        members[i + _SPECIES] = species[who]
        _enter(population, i, _U(who // (size // patches)))
        totals[species[who]] += 1

    g = words[0], words[1], words[2], words[3]
    t = 0.0
    taken = 0  # samples
    bound = 0.0
    is_bound_stale = True
    ends[:] = np.nan
    while taken < len(times) and not is_raised(alarm):
        if is_bound_stale:
            for who in range(size):
                i = _U(who) * _ENTRIES
                patch = members[i + _PATCH]
                kind = members[i + _SPECIES]
                if t == 0 or is_instant:
                    population.fitness[who] = _reference(m, population, patch, kind)
                if population.fitness[who] == np.inf:
                    fault[0] = t
                    fault[1] = _evaluated(m, population, patch, kind)
                    return kind
                bound = max(bound, _HEADROOM * population.fitness[who])

        _note_losses(totals, size, t, ends)
        is_fixed = not np.isnan(ends[-1])
        total = size * (m.hop + bound + (0.0 if is_instant else m.adjust))
        if t >= times[taken] or total == 0 or is_fixed:
            for s in range(kinds):
                samples[s, taken] = totals[s] / size
            taken += 1
            is_bound_stale = False
            continue

        end = min(t + _MOST_PICKS / total, times[taken])
        count, g = poisson(total * (end - t), g)
        if is_instant:
            last_pick, g = _instant_picks(m, population, bound, count, g)
        else:
            last_pick, g = _delayed_picks(m, population, bound, count, g)
        is_bound_stale = last_pick > 0
        if last_pick:
            share, g = order_statistic(last_pick, count, g)
            t += share * (end - t)
        else:
            t = end
    return -1
