"""One individual a node, in continuous time. A site is a link, or a node paired with itself.

While many sites are active, the kernel uses uniformisation (Jensen 1953): it draws a Poisson count
for an interval of time, picks that many sites, and accepts or rejects each. While few are, it uses
the direct method (Gillespie 1977), with every site's rate in a tree of partial sums, and rejects
nothing. The choice depends on the past alone, so the simulation stays exact.

Throughout, `m` is the setting and `g` the generator of random numbers.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.kernels.machine import inline, is_raised, kernel, part
from sympatry.stochastic.kernels import chance, sums

_U = np.uint64
_BLOCK = 256  # picks that are drawn at once

# An interval has this many picks for each site, which outweigh copying and counting the nodes.
_PICKS_PER_SITE = 4.0
# And it has this many at least, which outweigh drawing its Poisson count.
_FEWEST_PICKS = 4096.0
# The direct method does this many events before it reads the alarm, and is chosen again or not.
_EVENTS_AT_ONCE = 4096
# It is given up only at this multiple of the activity at which it is taken up, so that the kernel
# does not go to and fro.
_HYSTERESIS = 3
# Filling the tree pays only if the rest of the run would take more picks than this for each site.
_PICKS_TO_FILL_TREE = 30
# Up to this many states, a pass of vector code for each is faster than one plain pass for all.
_MOST_COUNTED_APART = 8


class Setting(NamedTuple):
    """The sites and the rules. A channel is the sites of one layer, or else the nodes.

    The tables `thresholds` and `outcomes` have a row for each channel and pair of states.
    """

    states: int
    ends: Any  # the two nodes of each site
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
    """The outcome at this share of the bound, found without a branch."""
    k = _U(0)
    for j in range(m.thresholds.shape[1]):
        k += _U(share >= m.thresholds[row, j])
    return k


@inline
def _row(m: Setting, channel: Any, a: Any, b: Any) -> Any:
    return (_U(channel) * _U(m.states) + _U(a)) * _U(m.states) + _U(b)


@part
def _draw(m: Setting, count: int, g: Any, picks: Any) -> Any:
    """Draw for each pick its two nodes, its channel, and its share of the bound.

    Picks are drawn apart from being done, since a store whose address comes late holds up every
    load after it.
    """
    nodes, shares = picks
    for k in range(count):
        channel = _U(0)
        if len(m.bounds) > 1:
            share, g = chance.uniform(g)
            for running in m.channels[:-1]:
                channel += _U(share >= running)
        word, g = chance.bits(g)
        site, rest = chance.split(word, m.firsts[channel + _U(1)] - m.firsts[channel])
        site += m.firsts[channel]
        nodes[k, 0], nodes[k, 1] = m.ends[site, 0], m.ends[site, 1]
        nodes[k, 2] = channel
        share = chance.fraction(rest)
        shares[k] = share / m.weights[site] if len(m.weights) else share
    return g


@inline
def _after(m: Setting, state: Any, picks: Any, k: int) -> tuple[Any, Any, Any, Any]:
    """The two nodes of a pick, and their next states."""
    nodes, shares = picks
    i = nodes[k, 0]
    j = nodes[k, 1]
    row = _row(m, nodes[k, 2], state[i], state[j])
    # Most models have one outcome for a pair of states, which needs no loop.
    if m.thresholds.shape[1] == 1:
        is_rejected = shares[k] >= m.thresholds[row, 0]
        outcome = _U(is_rejected)
    else:
        outcome = _outcome(m, row, shares[k])
    return i, j, m.outcomes[row, outcome, 0], m.outcomes[row, outcome, 1]


@part
def _picks(m: Setting, state: Any, count: int, g: Any, picks: Any) -> tuple[int, Any]:
    """Do the picks of an interval. Gives how many changed something."""
    accepted = 0
    for done in range(0, count, _BLOCK):
        block = min(_BLOCK, count - done)
        g = _draw(m, block, g, picks)
        for k in range(block):
            i, j, a, b = _after(m, state, picks, k)
            accepted += (state[i] != a) | (state[j] != b)
            state[i] = a
            state[j] = b
    return accepted, g


@inline
def _change(state: Any, counts: Any, last_left: Any, node: Any, new: Any, now: float) -> None:
    """Give a node a new state. `last_left` has when each state last left a node."""
    old = state[node]
    if old != new:
        state[node] = new
        last_left[old] = now
        counts[old] -= 1
        counts[new] += 1


@part
def _replay(m: Setting, state: Any, count: int, g: Any, work: Any) -> None:
    """Do an interval's picks again from its first state, to find the last that took each state."""
    counts, _, last_picks, picks = work
    last_picks[:] = 0
    for done in range(0, count, _BLOCK):
        block = min(_BLOCK, count - done)
        g = _draw(m, block, g, picks)
        for k in range(block):
            i, j, a, b = _after(m, state, picks, k)
            _change(state, counts, last_picks, i, a, done + k + 1)
            _change(state, counts, last_picks, j, b, done + k + 1)


@part
def _date_losses(count: int, g: Any, work: Any, t: float, end: float) -> Any:
    """Draw the time of each pick that took the last of a state, from the earliest on."""
    counts, gone, last_picks, _ = work
    done = 0
    while True:
        following = count + 1
        for s in range(len(counts)):
            if counts[s] == 0 and last_picks[s] > done:
                following = min(following, last_picks[s])
        if following > count:
            return g
        share, g = chance.order_statistic(following - done, count - done, g)
        t += share * (end - t)
        done = following
        for s in range(len(counts)):
            if last_picks[s] == done:
                gone[s] = t


@part
def _can_change(m: Setting, counts: Any, reached: Any) -> bool:
    """Whether any rule has its states. `reached` gets the states that are there, or may come."""
    for s in range(m.states):
        reached[s] = counts[s] > 0
    can_change = False
    is_growing = True
    while is_growing:
        is_growing = False
        for rule in m.rules:
            if reached[rule[0]] and reached[rule[1]]:
                is_growing |= not (reached[rule[2]] and reached[rule[3]])
                reached[rule[2]] = True
                reached[rule[3]] = True
                can_change = True
    return can_change


@inline
def _site(m: Setting, state: Any, site: Any) -> tuple[Any, float]:
    """A site's row in the tables, and its rate."""
    channel = 0
    while site >= m.firsts[channel + 1]:
        channel += 1
    row = _row(m, channel, state[m.ends[site, 0]], state[m.ends[site, 1]])
    weight = m.weights[site] if len(m.weights) else 1.0
    return row, m.bounds[channel] * m.thresholds[row, -1] * weight


@part
def _direct_method(
    m: Setting,
    state: Any,
    work: Any,
    index: Any,  # the tree, and the sites of each node
    t: float,
    end: float,
    g: Any,
) -> tuple[float, Any]:
    """Do events without rejection, until `end` or for a while. Gives the time that was reached."""
    counts, gone, _, _ = work
    tree, starts, sites = index
    for _ in range(_EVENTS_AT_ONCE):
        wait, g = chance.exponential(g)
        t += wait / tree[1]
        if t >= end:
            return end, g
        share, g = chance.uniform(g)
        site = _U(sums.drawn(tree, share))
        row, _rate = _site(m, state, site)
        share, g = chance.uniform(g)
        outcome = _outcome(m, row, share * m.thresholds[row, -1])
        for side in range(2):
            node = m.ends[site, side]
            new = m.outcomes[row, outcome, side]
            if state[node] != new:
                _change(state, counts, gone, node, new, t)
                for near in sites[starts[node] : starts[node + 1]]:
                    sums.put(tree, near, _site(m, state, near)[1])
    return t, g


@kernel
def _index(m: Setting, nodes: int) -> tuple[Any, Any, Any]:
    """An empty tree; and by a counting sort, where each node's sites start, and those sites."""
    starts = np.zeros(nodes + 2, np.int64)
    for node in m.ends.ravel():
        starts[node + 2] += 1
    starts = np.cumsum(starts)
    sites = np.empty(m.ends.size, np.uint32)
    for k, node in enumerate(m.ends.ravel()):
        sites[starts[node + 1]] = k // 2
        starts[node + 1] += 1
    tree = np.zeros(4 << int(np.log2(max(len(m.ends) - 1, 1))))
    return tree, starts, sites


@part
def _count(state: Any, counts: Any) -> None:
    """Count the nodes in each state."""
    counts[:] = 0
    if len(counts) > _MOST_COUNTED_APART:
        for held in state:
            counts[held] += 1
        return
    for s in range(len(counts)):
        # Narrow types let a vector hold more nodes.
        total = np.int32(0)
        wanted = np.uint8(s)
        for k in range(len(state)):
            total = np.int32(total + (state[k] == wanted))
        counts[s] = total


@kernel
def run(
    m: Setting,
    state: Any,
    words: Any,  # the state of the generator
    times: Any,
    alarm: Any,
    samples: Any,
    ends: Any,
) -> None:
    """Do one run, from this state of each node.

    `ends` gets the time since which each state has been absent, and then that since which no rule
    has had its states.
    """
    sites = len(m.ends)
    counts = np.zeros(m.states, np.int64)
    later_counts = counts.copy()
    gone = np.zeros(m.states)  # when each state last left a node
    last_picks = np.zeros(m.states, np.int64)
    picks = np.empty((_BLOCK, 3), np.uint32), np.empty(_BLOCK)
    work = counts, gone, last_picks, picks
    reached = np.zeros(m.states, np.bool_)
    saved = state.copy()
    index = np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.uint32)  # made when it is needed

    total = 0.0  # the rate of picks
    for channel in range(len(m.bounds)):
        total += m.bounds[channel] * (m.firsts[channel + 1] - m.firsts[channel])
    _count(state, counts)

    g = words[0], words[1], words[2], words[3]
    t = 0.0
    is_sparse = False
    for taken in range(len(times)):
        while t < times[taken] and total > 0 and _can_change(m, counts, reached):
            if is_raised(alarm):
                break
            if is_sparse:
                t, g = _direct_method(m, state, work, index, t, times[taken], g)
                rate_of_events = index[0][1]
                is_sparse = rate_of_events < _HYSTERESIS * m.sparse_below * total
                continue

            end = min(t + max(_PICKS_PER_SITE * sites, _FEWEST_PICKS) / total, times[taken])
            count, g = chance.poisson(total * (end - t), g)
            for node in range(len(state)):
                saved[node] = state[node]
            earlier_g = g
            accepted, g = _picks(m, state, count, g, picks)

            # Losses are rare, so the picks keep no counts, and are done again if there was one.
            _count(state, later_counts)
            is_lost = False
            for s in range(m.states):
                is_lost |= reached[s] and later_counts[s] == 0
            if is_lost:
                _replay(m, saved, count, earlier_g, work)
                g = _date_losses(count, g, work, t, end)
            for s in range(m.states):
                counts[s] = later_counts[s]
            t = end

            is_quiet = accepted + 1 < m.sparse_below * count
            is_far_from_end = total * (times[-1] - end) > _PICKS_TO_FILL_TREE * sites
            is_sparse = (is_quiet and is_far_from_end) or m.sparse_below > 1
            if is_sparse:
                if not len(index[0]):
                    index = _index(m, len(state))
                for site in range(sites):
                    sums.put(index[0], site, _site(m, state, _U(site))[1])
        for s in range(m.states):
            samples[s, taken] = counts[s] / len(state)

    is_running = total > 0 and _can_change(m, counts, reached)
    ends[-1] = np.nan if is_running else 0.0
    for s in range(m.states):
        ends[s] = np.nan if counts[s] else gone[s]
        if ends[s] > ends[-1]:  # never, if either is NaN
            ends[-1] = ends[s]
