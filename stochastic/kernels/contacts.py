"""One individual a node, in continuous time. A site is a link, or a node paired with itself.

While many sites are active, the kernel uniformises: it draws a Poisson count for a stretch of time, picks that many
sites, and accepts or rejects each. While few are, it keeps every site's rate in a tree and rejects nothing. The choice
depends on the past alone, so both are exact.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.kernels.machine import inline, is_raised, kernel, part
from sympatry.stochastic.kernels import sums
from sympatry.stochastic.kernels.chance import bits, exponential, fraction, poisson, share_at, split, uniform

_U = np.uint64
_BLOCK = 256  # picks that are drawn at once


class Setting(NamedTuple):
    """A channel is the sites of one layer, or the nodes. The tables have a row for each channel and pair of states."""

    states: int
    ends: Any
    weights: Any  # each relative to the greatest in its channel; empty if all are alike
    firsts: Any  # each channel's first site, and then their number
    bounds: Any  # on the rate of a site, in each channel
    channels: Any  # the running share of the picks that fall on each
    thresholds: Any  # the running share of the bound that each outcome has
    outcomes: Any  # the two states after each, and last those after none
    rules: Any  # the two states before, and the two after, of each rule
    sparse_below: float  # the share of accepted picks at which the tree costs less


@inline
def _outcome(m: Setting, row: Any, share: float) -> Any:
    k = _U(0)
    for j in range(m.thresholds.shape[1]):
        k += _U(share >= m.thresholds[row, j])
    return k


@inline
def _row(m: Setting, channel: Any, a: Any, b: Any) -> Any:
    return (_U(channel) * _U(m.states) + _U(a)) * _U(m.states) + _U(b)


@part
def _draw(m: Setting, count: int, g: Any, picks: Any) -> Any:
    """For each pick: its two nodes, its channel, and its share of the bound.

    They are drawn apart from being done, since a store whose address comes late holds up every load after it.
    """
    nodes, shares = picks
    for k in range(count):
        channel = _U(0)
        if len(m.bounds) > 1:
            share, g = uniform(g)
            for running in m.channels[:-1]:
                channel += _U(share >= running)
        word, g = bits(g)
        site, rest = split(word, m.firsts[channel + _U(1)] - m.firsts[channel])
        site += m.firsts[channel]
        nodes[k, 0], nodes[k, 1], nodes[k, 2] = m.ends[site, 0], m.ends[site, 1], channel
        shares[k] = fraction(rest) / m.weights[site] if len(m.weights) else fraction(rest)
    return g


@inline
def _after(m: Setting, state: Any, picks: Any, k: int) -> tuple[Any, Any, Any, Any]:
    """The two nodes of a pick, and their next states."""
    nodes, shares = picks
    i, j = nodes[k, 0], nodes[k, 1]
    row = _row(m, nodes[k, 2], state[i], state[j])
    outcome = _U(shares[k] >= m.thresholds[row, 0]) if m.thresholds.shape[1] == 1 else _outcome(m, row, shares[k])
    return i, j, m.outcomes[row, outcome, 0], m.outcomes[row, outcome, 1]


@part
def _picks(m: Setting, state: Any, count: int, g: Any, picks: Any) -> tuple[int, Any]:
    """Gives how many changed something."""
    accepted = 0
    for done in range(0, count, _BLOCK):
        g = _draw(m, min(_BLOCK, count - done), g, picks)
        for k in range(min(_BLOCK, count - done)):
            i, j, a, b = _after(m, state, picks, k)
            accepted += (state[i] != a) | (state[j] != b)
            state[i], state[j] = a, b
    return accepted, g


@inline
def _change(state: Any, counts: Any, marks: Any, node: Any, new: Any, mark: float) -> None:
    """`marks` has when each state last left a node."""
    old = state[node]
    if old != new:
        state[node], marks[old] = new, mark
        counts[old] -= 1
        counts[new] += 1


@part
def _date_losses(m: Setting, state: Any, count: int, g: Any, later: Any, work: Any, t: float, end: float) -> Any:
    """Do a stretch's picks again from its first state, to find which of them took the last of a state, and when."""
    counts, gone, numbers, picks = work
    numbers[:] = 0
    for done in range(0, count, _BLOCK):
        g = _draw(m, min(_BLOCK, count - done), g, picks)
        for k in range(min(_BLOCK, count - done)):
            i, j, a, b = _after(m, state, picks, k)
            _change(state, counts, numbers, i, a, done + k + 1)
            _change(state, counts, numbers, j, b, done + k + 1)
    done = 0
    while True:
        following = count + 1
        for s in range(m.states):
            following = min(following, numbers[s]) if counts[s] == 0 and numbers[s] > done else following
        if following > count:
            return later
        share, later = share_at(following - done, count - done, later)
        t, done = t + share * (end - t), following
        for s in range(m.states):
            gone[s] = t if numbers[s] == done else gone[s]


@part
def _can_change(m: Setting, counts: Any, reached: Any) -> bool:
    """Whether any rule has its states. `reached` gets the states that are there, or may come."""
    for s in range(m.states):
        reached[s] = counts[s] > 0
    can_change, is_growing = False, True
    while is_growing:
        is_growing = False
        for rule in m.rules:
            if reached[rule[0]] and reached[rule[1]]:
                is_growing |= not (reached[rule[2]] and reached[rule[3]])
                reached[rule[2]] = reached[rule[3]] = can_change = True
    return can_change


@inline
def _site(m: Setting, state: Any, site: Any) -> tuple[Any, float]:
    """Its row in the tables, and its rate."""
    channel = 0
    while site >= m.firsts[channel + 1]:
        channel += 1
    row = _row(m, channel, state[m.ends[site, 0]], state[m.ends[site, 1]])
    return row, m.bounds[channel] * m.thresholds[row, -1] * (m.weights[site] if len(m.weights) else 1.0)


@part
def _events(m: Setting, state: Any, work: Any, index: Any, t: float, end: float, g: Any) -> tuple[float, Any]:
    """Without rejection, until `end` or for a while."""
    (counts, gone, _, _), (tree, starts, sites) = work, index
    for _ in range(4096):
        wait, g = exponential(g)
        t += wait / tree[1]
        if t >= end:
            return end, g
        share, g = uniform(g)
        site = _U(sums.drawn(tree, share))
        row, _rate = _site(m, state, site)
        share, g = uniform(g)
        k = _outcome(m, row, share * m.thresholds[row, -1])
        for side in range(2):
            node = m.ends[site, side]
            if state[node] != m.outcomes[row, k, side]:
                _change(state, counts, gone, node, m.outcomes[row, k, side], t)
                for near in sites[starts[node] : starts[node + 1]]:
                    sums.put(tree, near, _site(m, state, near)[1])
    return t, g


@kernel
def _index(m: Setting, nodes: int) -> tuple[Any, Any, Any]:
    """An empty tree, and the sites of each node."""
    starts = np.zeros(nodes + 2, np.int64)
    for node in m.ends.ravel():
        starts[node + 2] += 1
    starts, sites = np.cumsum(starts), np.empty(m.ends.size, np.uint32)
    for k, node in enumerate(m.ends.ravel()):
        sites[starts[node + 1]] = k // 2
        starts[node + 1] += 1
    return np.zeros(4 << int(np.log2(max(len(m.ends) - 1, 1)))), starts, sites


@part
def _count(state: Any, counts: Any) -> None:
    """A few states are counted one at a time, in vector code."""
    counts[:] = 0
    if len(counts) > 8:
        for held in state:
            counts[held] += 1
    for s in range(len(counts) if len(counts) <= 8 else 0):
        total, wanted = np.int32(0), np.uint8(s)
        for k in range(len(state)):
            total = np.int32(total + (state[k] == wanted))
        counts[s] = total


@kernel
def run(m: Setting, state: Any, words: Any, times: Any, alarm: Any, samples: Any, ends: Any) -> None:
    """`ends` gets the time since which each state has been absent, and then that since which no rule has its states."""
    g, counts, gone = (words[0], words[1], words[2], words[3]), np.zeros(m.states, np.int64), np.zeros(m.states)
    picks = np.empty((_BLOCK, 3), np.uint32), np.empty(_BLOCK)
    work, reached, saved = (
        (counts, gone, np.zeros(m.states, np.int64), picks),
        np.zeros(m.states, np.bool_),
        state.copy(),
    )
    index, later_counts = (np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.uint32)), counts.copy()
    total, t, is_sparse = 0.0, 0.0, False
    for channel in range(len(m.bounds)):
        total += m.bounds[channel] * (m.firsts[channel + 1] - m.firsts[channel])
    _count(state, counts)
    for taken in range(len(times)):
        while t < times[taken] and total > 0 and _can_change(m, counts, reached) and not is_raised(alarm):
            if is_sparse:
                t, g = _events(m, state, work, index, t, times[taken], g)
                is_sparse = index[0][1] < 3 * m.sparse_below * total
                continue
            end = min(t + max(4.0 * len(m.ends), 4096.0) / total, times[taken])
            count, g = poisson(total * (end - t), g)
            for node in range(len(state)):
                saved[node] = state[node]
            accepted, later = _picks(m, state, count, g, picks)
            _count(state, later_counts)
            is_lost = False
            for s in range(m.states):
                is_lost |= reached[s] and later_counts[s] == 0
            g = _date_losses(m, saved, count, g, later, work, t, end) if is_lost else later
            for s in range(m.states):
                counts[s] = later_counts[s]
            t, is_sparse = end, accepted + 1 < m.sparse_below * count and total * (times[-1] - end) > 30 * len(m.ends)
            if is_sparse or m.sparse_below > 1:
                index, is_sparse = index if len(index[0]) else _index(m, len(state)), True
                for site in range(len(m.ends)):
                    sums.put(index[0], site, _site(m, state, _U(site))[1])
        for s in range(m.states):
            samples[s, taken] = counts[s] / len(state)
    ends[-1] = np.nan if total > 0 and _can_change(m, counts, reached) else 0.0
    for s in range(m.states):
        ends[s] = np.nan if counts[s] else gone[s]
        ends[-1] = ends[s] if ends[s] > ends[-1] else ends[-1]
