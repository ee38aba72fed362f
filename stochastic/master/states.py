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

MAX_STATES = 2_500_000
_MOST_COUNTS = 10**8  # states times variables


@dataclass(frozen=True)
class Chain:
    """The first state is the initial one. `rates` has the source as its row.

    `cut` marks the variables that an event, which was left out, would have taken from that state past their limits.
    """

    states: Array
    rates: Any
    cut: Any


def reachable(process: Process, limits: Array) -> Chain | None:
    """None if there are too many states."""
    count, formulas = len(process.symbols), Formulas(len(process.symbols))
    changes = process.changes.toarray()
    moving = np.flatnonzero(changes.any(axis=1))
    offsets = np.array([formulas.value(process.rates[e]) for e in moving], dtype=np.int64)
    address, entries, constants = formulas.compiled()
    most = min(MAX_STATES, _MOST_COUNTS // count, math.prod(2 * int(limit) + 1 for limit in limits))
    state = np.concatenate([process.start, constants])
    states, cut, starts, targets, rates, fault = _search(
        address, entries, offsets, state, changes[moving], process.non_negative, limits, most
    )
    if fault[0] >= 0:
        raise process.failure(state[:count], moving[int(fault[0])], fault[1])
    if len(starts) <= len(states):
        return None
    matrix = sparse.csr_array((rates, targets, starts), (len(states), len(states)))
    matrix.sum_duplicates()
    return Chain(states, matrix, cut)


@inline
def _slot(table: Any, states: Any, state: Any) -> Any:
    """Where the state is in a hash table of positions, or would be."""
    key = np.uint64(0)
    for count in state:
        key = (key + np.uint64(np.int64(count))) * np.uint64(0x9E3779B97F4A7C15)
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
    address: int, entries: Any, offsets: Any, s: Any, changes: Any, non_negative: Any, limits: Any, most: int
) -> tuple[Any, ...]:
    """Breadth first. It stops early at too many states, or at the state s with an event and its rate in `fault`."""
    count, fault = len(limits), np.array([-1.0, 0.0])
    states, cut, new = np.empty((most, count)), np.zeros((most, count), np.bool_), np.empty(count)
    table = np.full(4 << int(np.log2(most)), -1, np.int32)
    starts, targets, rates = np.zeros(most + 1, np.int64), np.empty(1024, np.int64), np.empty(1024)
    states[0], found, done, links = s[:count], 1, 0, 0
    table[_slot(table, states, states[0])] = 0
    while done < found:
        s[:count] = states[done]
        if links + len(offsets) > len(rates):
            targets, rates = (
                np.resize(targets, 2 * (links + len(offsets))),
                np.resize(rates, 2 * (links + len(offsets))),
            )
        for e in range(len(offsets)):
            rate = call_formula(address, entries, s, offsets[e], 0.0, 0.0)
            if rate == 0:
                continue
            is_bad, is_beyond = not 0 < rate < np.inf, False
            for v in range(count):
                new[v] = s[v] + changes[e, v]
                is_bad |= new[v] < 0 and non_negative[v]
                if abs(new[v]) > limits[v]:
                    cut[done, v] = is_beyond = True
            if is_bad:
                fault[0], fault[1] = e, rate
            elif is_beyond:
                continue
            slot = _slot(table, states, new)
            if is_bad or (table[slot] < 0 and found == most):
                return states[:found], cut[:0], starts[:0], targets, rates, fault
            if table[slot] < 0:
                states[found], table[slot], found = new, found, found + 1
            targets[links], rates[links], links = table[slot], rate, links + 1
        done += 1
        starts[done] = links
    return states[:found], cut[:found], starts[: found + 1], targets[:links], rates[:links], fault
