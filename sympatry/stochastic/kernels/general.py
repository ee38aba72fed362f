"""Exact simulation of any events: many of them, with time in their rates, and with triggers.

This is the direct method (Gillespie 1977), with the propensities in a tree of partial sums. After
an event, a dependency graph gives those that must be worked out again (Gibson and Bruck 2000). A
propensity with time in it is thinned (Lewis and Shedler 1979), under a bound that holds over a
window of time.

Throughout, `m` is the tables, `s` the state followed by the formulas' constants, and `g` the
generator of random numbers. `held` has whether each condition was true when it was last read, and
`gone` has the last time at which each part of the state was not zero.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.kernels.compiler.native import Native
from sympatry.numeric.kernels.machine import call_formula, is_raised
from sympatry.stochastic.kernels import sums
from sympatry.stochastic.kernels.chance import exponential, uniform

FINE, BAD_EVENT, EXPLODED, UNBOUNDED, BAD_TRIGGER, ENDLESS, STOPPED = range(7)

# A run has at least this many windows, since the propensities are checked at the start of each.
_WINDOWS = 256
# Triggers that fire in this many waves at one instant are taken to go on for ever.
_MOST_FIRINGS = 1000
# A count that a trigger sets may be this far from whole, relatively, by rounding alone.
_ROUNDING = 1e-9
# A new window costs a bound for each timed event. When thinning has rejected that many more events
# than it accepted, and these few besides, the bounds are too loose and the window is narrowed.
_SPARE_REJECTIONS = 8
# Where bounds cannot tell whether a condition changes, it is read at steps of up to this share of
# the time.
_LONGEST_BLIND_STEP = 1e-6


class Tables(NamedTuple):
    """Formulas are given by offset. A `…_starts` array cuts those named after it into rows."""

    address: int
    entries: Any
    rates: Any
    bounds: Any
    timed: Any  # the events that have a bound
    change_starts: Any
    change_positions: Any
    change_amounts: Any
    reader_starts: Any
    readers: Any  # for each part of the state, the events whose rates depend on it
    # For each trigger: whether it turns true, may turn true, may turn false, and stays true.
    conditions: Any
    is_watched: Any  # for each part of the state, whether a condition depends on it
    effect_starts: Any
    effect_positions: Any
    effects: Any
    stop: int  # the condition that ends a run, or −1
    non_negative: Any
    counted: Any
    rounds: bool  # whether a trigger may give a count that is not whole


def workspace(m: Tables) -> tuple[Any, ...]:
    """Room for the tree of propensities, and for `held`, `pending` and `gone`."""
    held = np.zeros(len(m.conditions), np.int64)
    return sums.empty(len(m.rates)), held, np.zeros(len(m.effects)), np.zeros(len(m.counted))


def _value(m: Tables, s: Any, offset: int, t: float, end: float) -> float:
    return call_formula(m.address, m.entries, s, offset, t, end)


def _holds(m: Tables, s: Any, condition: int, is_held: int, t: float) -> bool:
    return _value(m, s, m.conditions[condition, 3 if is_held else 0], t, t) > 0


def _failed(fault: Any, kind: int, t: float, culprit: int, value: float) -> int:
    fault[0] = t
    fault[1] = culprit
    fault[2] = value
    return kind


def _refresh(m: Tables, s: Any, tree: Any, event: int, t: float, end: float, fault: Any) -> int:
    """Put an event's propensity in the tree; or if it has time in it, its bound until `end`."""
    rate = _value(m, s, m.rates[event], t, t)
    if not 0 <= rate < np.inf:
        return _failed(fault, BAD_EVENT, t, event, rate)
    if m.bounds[event] >= 0:
        bound = _value(m, s, m.bounds[event], t, end)
        if not bound < np.inf:
            return _failed(fault, UNBOUNDED, t, event, bound)
        rate = max(rate, bound)
    sums.put(tree, event, rate)
    return FINE


def _open_window(
    m: Tables,
    s: Any,
    tree: Any,
    t: float,
    width: float,  # the first to try
    fault: Any,
) -> tuple[int, float]:
    """Halve the window until each propensity has a bound in it. Gives the status and the width."""
    while True:
        status = FINE
        for event in m.timed:
            status = status or _refresh(m, s, tree, event, t, t + width, fault)
        if t + width == t:
            return status or _failed(fault, UNBOUNDED, t, sums.drawn(tree, 0.5), np.inf), width
        if status != UNBOUNDED:
            return status, width
        width /= 2


def _first_switch(m: Tables, s: Any, held: Any, t: float, end: float) -> float:
    """The first time up to `end` at which a condition changes by time alone; or infinity.

    It is found to the last bit, by bisecting each interval in which the bounds allow a change.
    """
    width = end - t
    finest = 0.0  # the width that is not bisected further
    while t < end:
        ahead = min(max(t + width, np.nextafter(t, np.inf)), end)
        may_change = False
        has_changed = False
        for k in range(len(held)):
            has_time = m.conditions[k, 1] >= 0
            opposite = m.conditions[k, 1 + held[k]]
            if has_time and _value(m, s, opposite, t, ahead) > 0:
                may_change = True
                has_changed |= _holds(m, s, k, held[k], ahead) != held[k]
        if not may_change:
            width = 2 * (ahead - t)
            finest = 0.0
            t = ahead
        elif ahead > np.nextafter(t if has_changed else t + finest, np.inf):
            width = (ahead - t) / 2
        elif has_changed:
            return ahead
        else:
            # The bounds are too loose to tell, however near they look, so the steps grow again.
            width = min(2 * (ahead - t), _LONGEST_BLIND_STEP * end)
            finest = width
            t = ahead
    return np.inf


def _fire(
    m: Tables,
    s: Any,
    held: Any,
    pending: Any,  # room for a value of each effect
    gone: Any,
    t: float,
    fault: Any,
) -> tuple[int, bool]:
    """Fire the triggers that turned true, in waves. Gives the status, and whether any fired.

    Those of one wave all see the state before it, so their effects wait in `pending`.
    """
    for wave in range(_MOST_FIRINGS):
        for effect in range(len(pending)):
            pending[effect] = np.nan
        fired = False
        for k in range(len(held)):
            holds = _holds(m, s, k, held[k], t)
            if holds and k == m.stop:
                return STOPPED, False
            if holds and not held[k]:
                for effect in range(m.effect_starts[k], m.effect_starts[k + 1]):
                    position = m.effect_positions[effect]
                    value = _value(m, s, m.effects[effect], t, t)
                    kept = np.floor(value + 0.5) if m.counted[position] else value
                    is_whole = m.rounds or abs(kept - value) <= _ROUNDING * abs(kept)
                    is_overdrawn = kept < 0 and m.non_negative[position]
                    if not abs(value) < np.inf or not is_whole or is_overdrawn:
                        return _failed(fault, BAD_TRIGGER, t, effect, value), False
                    pending[effect] = kept
                    fired = True
            held[k] = holds
        if not fired:
            return FINE, wave > 0
        for effect in range(len(pending)):
            if not np.isnan(pending[effect]):
                _set(s, gone, m.effect_positions[effect], pending[effect], t)
    return _failed(fault, ENDLESS, t, 0, 0.0), False


def _set(s: Any, gone: Any, position: int, value: float, t: float) -> None:
    if s[position] != 0:
        gone[position] = t
    s[position] = value


def _happen(
    m: Tables,
    s: Any,
    gone: Any,
    event: int,
    t: float,
    limit: float,  # on any count
    fault: Any,
) -> tuple[int, bool]:
    """Apply an event, if it is allowed. Gives the status, and whether a condition may change."""
    first = m.change_starts[event]
    last = m.change_starts[event + 1]
    is_watched = False
    for k in range(first, last):
        position = m.change_positions[k]
        value = s[position] + m.change_amounts[k]
        if value < 0 and m.non_negative[position]:
            return _failed(fault, BAD_EVENT, t, event, 1.0), False
        if value > limit:
            return _failed(fault, EXPLODED, t, position, value), False
    for k in range(first, last):
        position = m.change_positions[k]
        _set(s, gone, position, s[position] + m.change_amounts[k], t)
        is_watched |= m.is_watched[position]
    return FINE, is_watched


def _one_run(
    m: Tables,
    s: Any,
    g: Any,
    times: Any,
    limit: float,  # on any count
    alarm: Any,
    work: Any,
    samples: Any,
    ends: Any,
    fault: Any,
) -> int:
    tree, held, pending, gone = work
    horizon = np.nextafter(times[-1], np.inf)
    widest = times[-1] / _WINDOWS
    has_timed_conditions = False
    for k in range(len(held)):
        held[k] = _holds(m, s, k, 0, 0.0)
        has_timed_conditions |= m.conditions[k, 1] >= 0
    status = STOPPED if m.stop >= 0 and held[m.stop] else FINE

    t = 0.0
    taken = 0  # samples
    quiet_since = np.nan  # the time since which every propensity has been zero
    is_stale = True  # whether every propensity must be worked out again
    width = widest
    window_end = 0.0 if len(m.timed) else horizon
    rejections = 0  # in this window, less the acceptances
    while status == FINE and taken < len(times) and not is_raised(alarm):
        if is_stale:
            for event in range(len(m.rates)):
                if status == FINE and m.bounds[event] < 0:
                    status = _refresh(m, s, tree, event, t, t, fault)
        if status == FINE and len(m.timed) and (is_stale or t >= window_end):
            status, width = _open_window(m, s, tree, t, min(2 * width, widest), fault)
            window_end = min(t + width, horizon)
            rejections = 0
        if status != FINE:
            break
        is_stale = False
        total = tree[1]
        if total > 0:
            quiet_since = np.nan
        elif np.isnan(quiet_since):
            quiet_since = t

        # Go on to the next event, the end of the window or a switch, whichever comes first.
        wait, g = exponential(g)
        then = min(t + wait / total, window_end)
        switch = _first_switch(m, s, held, t, then) if has_timed_conditions else np.inf
        t = min(then, switch)
        while taken < len(times) and times[taken] < t:
            for v in range(len(samples)):
                samples[v, taken] = s[v]
            taken += 1
        if taken == len(times):
            break
        if t == switch:
            status, is_stale = _fire(m, s, held, pending, gone, t, fault)
        if t >= min(switch, window_end):
            continue  # waiting times have no memory, so the next is drawn afresh

        share, g = uniform(g)
        event = sums.drawn(tree, share)
        if m.bounds[event] >= 0:
            # Thinning: it happens with the chance of its propensity over its bound.
            share, g = uniform(g)
            rate = _value(m, s, m.rates[event], t, t)
            if not 0 <= rate < np.inf:
                return _failed(fault, BAD_EVENT, t, event, rate)
            if share * sums.weight(tree, event) >= rate:
                rejections += 1
                if rejections > _SPARE_REJECTIONS + len(m.timed):
                    window_end = t
                    width /= 4  # which halves it, since each new window starts twice as wide
                continue
            rejections = max(rejections - 1, 0)

        status, is_watched = _happen(m, s, gone, event, t, limit, fault)
        if status == FINE and is_watched:
            status, is_stale = _fire(m, s, held, pending, gone, t, fault)
        for k in range(m.change_starts[event], m.change_starts[event + 1]):
            position = m.change_positions[k]
            for j in range(m.reader_starts[position], m.reader_starts[position + 1]):
                status = status or _refresh(m, s, tree, m.readers[j], t, window_end, fault)
        if status == UNBOUNDED:  # a narrower window may have a bound
            status = FINE
            is_stale = True

    for v in range(len(samples)):
        ends[v] = gone[v] if s[v] == 0 else np.nan
        for k in range(taken, len(times)):
            samples[v, k] = s[v]
    ends[len(samples)] = t if status == STOPPED else quiet_since
    return FINE if status == STOPPED else status


@Native
def run(
    m: Tables,
    start: Any,
    words: Any,
    times: Any,
    limit: float,
    alarm: Any,
    s: Any,
    work: Any,
    samples: Any,
    ends: Any,
    fault: Any,
) -> int:
    """Fill in `samples` and `ends` for each run. Gives the status, and leaves the last state in `s`.

    On a failure, `fault` gets the time, the event or variable or effect at fault, and its value.
    """
    _, _, _, gone = work
    for k in range(len(words)):
        for position in range(len(gone)):
            s[position] = start[position]
            gone[position] = 0.0
        g = words[k, 0], words[k, 1], words[k, 2], words[k, 3]
        status = _one_run(m, s, g, times, limit, alarm, work, samples[k], ends[k], fault)
        if status != FINE:
            return status
    return FINE
