"""Exact simulation of any events: many of them, with time in their rates, and with triggers.

After an event, only the rates that depend on what it changed are worked out again (Gibson and Bruck 2000). A rate with
time in it is thinned (Lewis and Shedler 1979) under a bound that holds over a window of time.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.kernels.machine import call_formula, inline, is_raised, kernel, part
from sympatry.stochastic.kernels import sums
from sympatry.stochastic.kernels.chance import exponential, uniform

FINE, BAD_EVENT, EXPLODED, UNBOUNDED, BAD_TRIGGER, ENDLESS, STOPPED = range(7)
_WINDOWS = 256  # in a run, at least; the rates are checked at the start of each
_MOST_FIRINGS = 1000  # at one instant


class Tables(NamedTuple):
    """Formulas are given by their offsets. A `…_starts` array cuts those named after it into rows."""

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
    conditions: Any  # for each trigger: its value, and the bounds on its being true and on its being false
    is_watched: Any  # for each part of the state, whether a condition depends on it
    effect_starts: Any
    effect_positions: Any
    effects: Any
    stop: int  # the condition that ends a run, or −1
    non_negative: Any
    counted: Any
    rounds: bool  # whether a trigger may give a count that is not whole


@inline
def _value(m: Tables, s: Any, offset: int, t: float, end: float) -> float:
    return call_formula(m.address, m.entries, s, offset, t, end)


@inline
def _failed(fault: Any, kind: int, t: float, culprit: int, value: float) -> int:
    fault[0], fault[1], fault[2] = t, culprit, value
    return kind


@inline
def _refresh(m: Tables, s: Any, tree: Any, event: int, t: float, end: float, fault: Any) -> int:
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


@part
def _open_window(m: Tables, s: Any, tree: Any, t: float, width: float, fault: Any) -> tuple[int, float]:
    """Narrow the window until each rate has a bound in it."""
    while True:
        status = FINE
        for event in m.timed:
            status = status or _refresh(m, s, tree, event, t, t + width, fault)
        if t + width == t:
            return status or _failed(fault, UNBOUNDED, t, sums.drawn(tree, 0.5), np.inf), width
        if status != UNBOUNDED:
            return status, width
        width /= 2


@part
def _first_switch(m: Tables, s: Any, held: Any, t: float, end: float) -> float:
    """The first time up to `end` at which a condition changes by time alone, to the last bit; or infinity."""
    width, finest = end - t, 0.0
    while t < end:
        ahead = min(max(t + width, np.nextafter(t, np.inf)), end)
        may_change = has_changed = False
        for k in range(len(held)):
            if m.conditions[k, 1] >= 0 and _value(m, s, m.conditions[k, 1 + held[k]], t, ahead) > 0:
                may_change = True
                has_changed |= (_value(m, s, m.conditions[k, 0], ahead, ahead) > 0) != held[k]
        if not may_change:
            t, width, finest = ahead, 2 * (ahead - t), 0.0
        elif ahead > np.nextafter(t + finest, np.inf):
            width = (ahead - t) / 2
        elif has_changed:
            return ahead
        else:  # the bounds are too loose to tell, however near they look
            t, width, finest = ahead, ahead - t, 2 * (ahead - t)
    return np.inf


@part
def _fire(m: Tables, s: Any, held: Any, pending: Any, gone: Any, t: float, fault: Any) -> tuple[int, bool]:
    """Triggers that turn true together all see the state before. Also gives whether any did."""
    for wave in range(_MOST_FIRINGS):
        pending[:], fired = np.nan, False
        for k in range(len(held)):
            holds = _value(m, s, m.conditions[k, 0], t, t) > 0
            if holds and k == m.stop:
                return STOPPED, False
            for effect in range(m.effect_starts[k], m.effect_starts[k + 1] if holds and not held[k] else 0):
                position, value = m.effect_positions[effect], _value(m, s, m.effects[effect], t, t)
                kept = np.floor(value + 0.5) if m.counted[position] else value
                is_whole = m.rounds or abs(kept - value) <= 1e-9 * abs(kept)
                if not abs(value) < np.inf or not is_whole or (kept < 0 and m.non_negative[position]):
                    return _failed(fault, BAD_TRIGGER, t, effect, value), False
                pending[effect], fired = kept, True
            held[k] = holds
        if not fired:
            return FINE, wave > 0
        for effect in range(len(pending)):
            if not np.isnan(pending[effect]):
                _set(s, gone, m.effect_positions[effect], pending[effect], t)
    return _failed(fault, ENDLESS, t, 0, 0.0), False


@inline
def _set(s: Any, gone: Any, position: int, value: float, t: float) -> None:
    if s[position] != 0:
        gone[position] = t
    s[position] = value


@inline
def _happen(m: Tables, s: Any, gone: Any, event: int, t: float, limit: float, fault: Any) -> tuple[int, bool]:
    """Also gives whether a condition may have changed."""
    first, last, is_watched = m.change_starts[event], m.change_starts[event + 1], False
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


@part
def _one_run(
    m: Tables, s: Any, g: Any, times: Any, limit: float, alarm: Any, work: Any, samples: Any, ends: Any, fault: Any
) -> int:
    tree, held, pending, gone = work
    horizon, widest = np.nextafter(times[-1], np.inf), times[-1] / _WINDOWS
    has_timed_conditions = False
    for k in range(len(held)):
        held[k] = _value(m, s, m.conditions[k, 0], 0.0, 0.0) > 0
        has_timed_conditions |= m.conditions[k, 1] >= 0
    status = STOPPED if m.stop >= 0 and held[m.stop] else FINE
    t, taken, quiet, width, misses, is_stale = 0.0, 0, np.nan, widest, 0, True
    closing = 0.0 if len(m.timed) else horizon
    while status == FINE and taken < len(times) and not is_raised(alarm):
        for event in range(len(m.rates) if is_stale else 0):
            status = status or (FINE if m.bounds[event] >= 0 else _refresh(m, s, tree, event, t, t, fault))
        if status == FINE and len(m.timed) and (is_stale or t >= closing):
            status, width = _open_window(m, s, tree, t, min(2 * width, widest), fault)
            closing, misses = min(t + width, horizon), 0
        if status != FINE:
            break
        quiet, is_stale = np.nan if tree[1] > 0 else t if np.isnan(quiet) else quiet, False
        wait, g = exponential(g)
        then = t + wait / tree[1]
        switch = _first_switch(m, s, held, t, min(then, closing)) if has_timed_conditions else np.inf
        t = min(then, closing, switch)
        while taken < len(times) and times[taken] < t:
            for v in range(len(samples)):
                samples[v, taken] = s[v]
            taken += 1
        if taken == len(times):
            break
        if t == switch:
            status, is_stale = _fire(m, s, held, pending, gone, t, fault)
        if t >= min(switch, closing):
            continue
        share, g = uniform(g)
        event = sums.drawn(tree, share)
        if m.bounds[event] >= 0:
            share, g = uniform(g)
            rate = _value(m, s, m.rates[event], t, t)
            if not 0 <= rate < np.inf:
                return _failed(fault, BAD_EVENT, t, event, rate)
            misses += 1 if share * sums.weight(tree, event) >= rate else -(misses > 0)
            if share * sums.weight(tree, event) >= rate:
                if misses > 8 + len(m.timed):
                    closing, width = t, width / 4
                continue
        status, is_watched = _happen(m, s, gone, event, t, limit, fault)
        if status == FINE and is_watched:
            status, is_stale = _fire(m, s, held, pending, gone, t, fault)
        for k in range(m.change_starts[event], m.change_starts[event + 1]):
            position = m.change_positions[k]
            for j in range(m.reader_starts[position], m.reader_starts[position + 1]):
                status = status or _refresh(m, s, tree, m.readers[j], t, closing, fault)
        if status == UNBOUNDED:
            status, is_stale = FINE, True
    for v in range(len(samples)):
        ends[v] = gone[v] if s[v] == 0 else np.nan
        for k in range(taken, len(times)):
            samples[v, k] = s[v]
    ends[len(samples)] = t if status == STOPPED else quiet
    return FINE if status == STOPPED else status


@kernel
def run(
    m: Tables,
    start: Any,
    words: Any,
    times: Any,
    limit: float,
    alarm: Any,
    tree: Any,
    samples: Any,
    ends: Any,
    fault: Any,
) -> tuple[int, Any]:
    """Fill in `samples` and `ends` for each run. Gives the status, and the state at which it stopped."""
    s, gone = start.copy(), np.zeros(len(m.counted))
    work = tree, np.zeros(len(m.conditions), np.int64), np.zeros(len(m.effects)), gone
    for k in range(len(words)):
        for position in range(len(gone)):
            s[position], gone[position] = start[position], 0.0
        g = words[k, 0], words[k, 1], words[k, 2], words[k, 3]
        status = _one_run(m, s, g, times, limit, alarm, work, samples[k], ends[k], fault)
        if status != FINE:
            return status, s
    return FINE, s
