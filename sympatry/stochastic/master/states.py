"""The states that a process can reach within limits, and the rates between them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import call_formula, inline, kernel
from sympatry.stochastic.kernels.formulas import Formulas
from sympatry.stochastic.process import Process

# These bound the memory of the search: the states, and the states times the variables.
MAX_STATES = 2_500_000
_MOST_COUNTS = 10**8

_FIRST_LINKS = 1024  # that there is room for; the room doubles when it is full
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, for multiplicative hashing


@dataclass(frozen=True)
class Chain:
    """A Markov chain whose first state is the initial one. `rates` has the source as its row.

    An event that would take a variable past its limit is left out, and `cut` marks that state and
    that variable.
    """

    states: Array
    rates: Any
    cut: Any


def reachable(process: Process, limits: Array) -> Chain | None:
    """The chain of the states within the limits, or None if there are too many."""
    count = len(process.symbols)
    changes = process.changes.toarray()
    moving = np.flatnonzero(changes.any(axis=1))
    formulas = Formulas(count)
    offsets = np.array([formulas.value(process.rates[e]) for e in moving], dtype=np.int64)
    address, entries, constants = formulas.compiled()

    within_limits = math.prod(2 * int(limit) + 1 for limit in limits)
    most = min(MAX_STATES, _MOST_COUNTS // count, within_limits)
    state = np.concatenate([process.start, constants])
    states, cut, starts, targets, rates, (bad_event, bad_rate) = _search(
        address, entries, offsets, state, changes[moving], process.non_negative, limits, most
    )
    if bad_event >= 0:
        raise process.failure(state[:count], moving[int(bad_event)], bad_rate, None)
    if len(starts) <= len(states):  # the search stopped early
        return None
    matrix = sparse.csr_array((rates, targets, starts), (len(states), len(states)))
    matrix.sum_duplicates()
    return Chain(states, matrix, cut)


@inline
def _slot(table: Any, states: Any, state: Any) -> Any:
    """Where the state is, or would be, in a hash table of positions with linear probing."""
    key = np.uint64(0)
    for count in state:
        key = (key + np.uint64(np.int64(count))) * _GOLDEN
        key ^= key >> np.uint64(29)
    slot = np.int64(key >> np.uint64(1)) & (len(table) - 1)
    while table[slot] >= 0:
        is_same = True
        for v in range(len(state)):
            is_same &= states[table[slot], v] == state[v]
        if is_same:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def _search(
    address: int,
    entries: Any,
    offsets: Any,
    s: Any,
    changes: Any,
    non_negative: Any,
    limits: Any,
    most: int,  # states
) -> tuple[Any, ...]:
    """Search breadth first from the state s. Gives the states, `cut`, the rates and a fault.

    The rates are the three arrays of a CSR matrix. The search stops early, with no `starts`, at too
    many states; or at a bad event, which the fault has with its rate, while s has the state.
    """
    count = len(limits)
    fault = np.array([-1.0, 0.0])
    states = np.empty((most, count))
    cut = np.zeros((most, count), np.bool_)
    table = np.full(4 << int(np.log2(most)), -1, np.int32)  # a power of 2, never half full
    starts = np.zeros(most + 1, np.int64)
    targets = np.empty(_FIRST_LINKS, np.int64)
    rates = np.empty(_FIRST_LINKS)
    new = np.empty(count)

    states[0] = s[:count]
    table[_slot(table, states, states[0])] = 0
    found = 1
    done = 0
    links = 0
    while done < found:
        s[:count] = states[done]
        needed = links + len(offsets)
        if needed > len(rates):
            targets = np.resize(targets, 2 * needed)
            rates = np.resize(rates, 2 * needed)
        for e in range(len(offsets)):
            rate = call_formula(address, entries, s, offsets[e], 0.0, 0.0)
            if rate == 0:
                continue
            is_bad = not 0 < rate < np.inf
            is_beyond = False
            for v in range(count):
                new[v] = s[v] + changes[e, v]
                is_bad |= new[v] < 0 and non_negative[v]
                if abs(new[v]) > limits[v]:
                    cut[done, v] = True
                    is_beyond = True
            if is_bad:
                fault[0] = e
                fault[1] = rate
                return states[:found], cut[:0], starts[:0], targets, rates, fault
            if is_beyond:
                continue

            slot = _slot(table, states, new)
            if table[slot] < 0:
                if found == most:
                    return states[:found], cut[:0], starts[:0], targets, rates, fault
                states[found] = new
                table[slot] = found
                found += 1
            targets[links] = table[slot]
            rates[links] = rate
            links += 1
        done += 1
        starts[done] = links
    return states[:found], cut[:found], starts[: found + 1], targets[:links], rates[:links], fault
