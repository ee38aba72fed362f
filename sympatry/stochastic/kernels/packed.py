"""Ranked species in 64 runs at once, with a bit of each machine word for each run.

This is multispin coding (Jacobs and Rebbi 1981). Each species has a word for each patch, which says
in which runs it holds that patch. Each trial is a word of independent bits, so the runs are
independent. The trials never depend on the state, so no run has any bearing on another.

Throughout, `m` is the setting of `ranked`, whose rules these are.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sympatry.numeric.kernels.machine import inline, is_raised, kernel, part
from sympatry.numeric.kernels.memory import AHEAD, prefetch
from sympatry.stochastic.kernels.chance import bits
from sympatry.stochastic.kernels.ranked import EXTINCTION, SUM, SUM_OF_SQUARES, Setting

RUNS = 64

_U = np.uint64
_ALL = ~_U(0)
_LANES = 64  # words of trials that are drawn at once, each from a generator of its own
_BLOCK = 8 * _LANES  # words of trials that are drawn before any is used
# A source of trials has these rows of lanes, end to end: a generator's four words, the digits of
# the chance that are still to be compared, the bits that are undecided, and the successes.
_A, _B, _C, _D, _DIGITS, _OPEN, _HITS, SOURCE_WORDS = range(0, 8 * _LANES, _LANES)
_DIGITS_AT_ONCE = 7  # that are compared while a lane stays in registers; twice is mostly enough
_CACHED = 2**15  # patches, whose words stay in the processor's cache without being asked for
_LOW_BITS = _U(0x0101010101010101)


@inline
def _digits(chance: float) -> Any:
    """The first 63 binary digits of a chance; or all ones for certainty."""
    return _U(np.int64(chance * 2.0**63)) << _U(1) if chance < 1 else _ALL


@part
def _compare(source: Any) -> None:
    """Each bit succeeds if a uniform number is below its lane's chance.

    The two are compared digit by digit until they differ, which takes two random bits on average
    (Knuth and Yao 1976). The unluckiest of all the lanes' bits takes about 13.
    """
    for k in range(_LANES):
        source[_OPEN + k] = _ALL
        source[_HITS + k] = 0
    for _ in range(63 // _DIGITS_AT_ONCE):
        is_open = _U(0)
        for k in range(_LANES):
            g = source[_A + k], source[_B + k], source[_C + k], source[_D + k]
            digits, undecided, hits = source[_DIGITS + k], source[_OPEN + k], source[_HITS + k]
            for _ in range(_DIGITS_AT_ONCE):
                word, g = bits(g)
                digit = _U(np.int64(digits) >> 63)  # in every bit
                digits <<= _U(1)
                hits |= undecided & digit & ~word
                undecided &= ~(word ^ digit)
            source[_A + k], source[_B + k], source[_C + k], source[_D + k] = g
            source[_DIGITS + k], source[_OPEN + k], source[_HITS + k] = digits, undecided, hits
            is_open |= undecided
        if not is_open:
            return


@part
def _draw(trials: Any, source: Any, chance: float, weights: Any) -> None:
    """Fill `trials` with words whose bits are set with this chance, times each one's weight if any."""
    for first in range(0, len(trials), _LANES):
        words = trials[first : first + _LANES]
        digits = _digits(chance)
        for k in range(_LANES):
            source[_DIGITS + k] = digits
        own = weights[first : first + _LANES]
        for k in range(len(own)):
            source[_DIGITS + k] = _digits(chance * own[k])
        _compare(source)
        for k in range(len(words)):
            words[k] = source[_HITS + k]


@part
def _send(m: Setting, s: int, held: Any, reached: Any, source: Any, room: Any) -> None:
    """Mark the patches that species `s` reaches in a step."""
    # At most one direction of a link can matter, so one trial serves for both.
    backwards = _ALL if m.both_ways[s] else _U(0)
    last = m.lasts[s]
    for first in range(m.firsts[s], last, _BLOCK):
        trials = room[: min(_BLOCK, last - first)]
        _draw(trials, source, m.c[s], m.weights[first : first + len(trials)])
        ends = m.ends[2 * first : 2 * last]
        looks_ahead = len(held) > _CACHED and first + _BLOCK + AHEAD < last
        for link in range(_U(len(trials))):
            if looks_ahead:
                # The links are in the order of their sources, so only the targets are scattered.
                coming = ends[link + link + _U(2 * AHEAD + 1)]
                prefetch(held, coming)
                prefetch(reached, coming)
            i = ends[link + link]
            j = ends[link + link + _U(1)]
            reached[j] |= held[i] & trials[link]
            reached[i] |= held[j] & trials[link] & backwards


@part
def _kill(m: Setting, held: Any, first: int, source: Any, room: Any) -> None:
    """The deaths in the block of patches from `first` on."""
    trials = room[: min(_BLOCK, held.shape[1] - first)]
    for s in range(len(held)):
        # A patch has one occupant, so species that die at one chance can share their trials.
        if s == 0 or m.e[s] != m.e[s - 1]:
            _draw(trials, source, m.e[s], m.weights[:0])
        own = held[s, first : first + _BLOCK]
        for k in range(len(own)):
            own[k] &= ~trials[k]


@part
def _bar(m: Setting, held: Any, reached: Any, first: int, barred: Any) -> None:
    """Strike out the claims on patches that cannot be taken, or that a better species claims."""
    block = slice(first, first + _BLOCK)
    barred[:] = 0
    if not m.displacement:
        for s in range(len(held)):
            own = held[s, block]
            for k in range(len(own)):
                barred[k] |= own[k]
    for s in range(len(held)):
        own = held[s, block]
        claims = reached[s, block]
        for k in range(len(own)):
            claims[k] &= ~(barred[k] | own[k])
            barred[k] |= own[k] | claims[k]


@part
def _settle(held: Any, reached: Any, first: int, taken: Any, alive: Any) -> None:
    """Grant the claims, and clear them. `alive` gains the runs in which each species is there."""
    block = slice(first, first + _BLOCK)
    taken[:] = 0
    for s in range(len(held)):
        own = held[s, block]
        claims = reached[s, block]
        anywhere = _U(0)
        for k in range(len(own)):
            own[k] = (own[k] & ~taken[k]) | claims[k]
            taken[k] |= claims[k]
            claims[k] = 0
            anywhere |= own[k]
        alive[s] |= anywhere


@part
def _count(words: Any, counts: Any) -> None:
    """In how many of the words each bit is set. Eight bits are counted at once, each in a byte."""
    counts[:] = 0
    for first in range(0, len(words), 224):  # whole vectors, and too few to overflow a byte
        few = words[first : first + 224]
        for shift in range(8):
            sums = _U(0)
            for k in range(len(few)):
                sums += (few[k] >> _U(shift)) & _LOW_BITS
            for byte in range(8):
                counts[8 * byte + shift] += np.int64((sums >> _U(8 * byte)) & _U(255))


@part
def _tally(words: Any, tally: Any) -> None:
    for patch in range(len(tally)):
        for bit in range(tally.shape[1]):
            tally[patch, bit] += np.int64((words[patch] >> _U(bit)) & _U(1))


@kernel
def put(state: Any, bit: int, held: Any) -> None:
    """Add a run to the words, from the occupant of each patch."""
    for s in range(len(held)):
        for patch in range(len(state)):
            held[s, patch] |= _U(state[patch] == s) << _U(bit)


@kernel
def run(
    m: Setting,
    held: Any,
    sources: Any,  # of trials: one for each species' colonists, and then one for the deaths
    steps: Any,
    window: int,
    alarm: Any,
    samples: Any,
    ends: Any,
    tally: Any,
) -> None:
    """Do the runs, from these words by species and patch.

    The results are those of `ranked.run`, with a last axis for the runs, which may be below 64.
    """
    species, patches = held.shape
    runs = samples.shape[-1]
    reached = np.zeros_like(held)
    room = np.empty(_BLOCK, np.uint64)
    counts = np.empty(RUNS, np.int64)
    alive = np.full(species, _ALL)  # the runs that each species is left in
    before_window = steps[-1] - window

    taken = 0  # samples
    for step in range(steps[-1] + 1):
        was_alive = alive.copy()
        # Step 0 only records the start, and nothing more happens once every patch is empty.
        if was_alive.any():
            if step and m.sequential:
                for first in range(0, patches, _BLOCK):
                    _kill(m, held, first, sources[-1], room)
            for s in range(species):
                if step and was_alive[s]:
                    _send(m, s, held[s], reached[s], sources[s], room)
            alive[:] = 0
            for first in range(0, patches, _BLOCK):
                # In synchronous order the claims see the old state, with those that are to die.
                _bar(m, held, reached, first, room)
                if step and not m.sequential:
                    _kill(m, held, first, sources[-1], room)
                _settle(held, reached, first, room, alive)

        is_sampled = step == steps[taken]
        for s in range(species):
            if alive[s] != was_alive[s]:
                for bit in range(runs):
                    if ((alive[s] ^ was_alive[s]) >> _U(bit)) & _U(1):
                        ends[EXTINCTION, s, bit] = step
            if alive[s] and (is_sampled or step > before_window):
                _count(held[s], counts)
                for bit in range(runs):
                    if is_sampled:
                        samples[s, taken, bit] = counts[bit]
                    if step > before_window:
                        ends[SUM, s, bit] += counts[bit]
                        ends[SUM_OF_SQUARES, s, bit] += float(counts[bit]) ** 2
                if step > before_window:
                    _tally(held[s], tally[s])
        taken += is_sampled
        if is_raised(alarm):
            return
