"""Whether rare states spread on a network, by the pair approximation.

The background is a mixture of states between which nothing happens on links, so its nodes are
independent. A generation starts when a node of it is changed by a neighbour. Each of that node's
other links is then followed for as long as it has a rare state at either end, and what it does to
the background in that time starts the next generation. For an epidemic on a tree of degree k, this
gives (k − 1)·β/(β + γ) with lasting immunity, and (k − 1)·β/γ with none.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy import linalg, optimize

from sympatry.numeric.closures.contacts import Contact, Hazards, Network
from sympatry.numeric.closures.steady import GENERATIONS, by_powers
from sympatry.numeric.functions import Array

# Rare states leak away at this share of the slowest rate, so that lasting ones have a finite time.
_LEAK = 1e-9
_ABSENT = 1e-6  # a share of the background that only the leak can explain
_MOST_ENTRIES = 3 * 10**7  # in the matrices of all links
_MOST_BLOCKS = 200  # of the power iteration
_WIDEST_FACTOR = 1e4  # beyond which a threshold counts as zero, or as infinite
_TOLERANCE = 1e-4  # of the logarithm of a threshold


def background(alone: Array, contacts: Sequence[Contact], start: Array) -> Array | None:
    """The shares at which the states that need no contacts settle; None if there are no such states.

    They are taken in order of their shares at the start, as long as no two of them would interact.
    """
    quiet: set[int] = set()
    for state in np.argsort(-start, kind="stable").tolist():
        reached = [*quiet, state]
        for old in reached:
            reached += [
                new for new in np.flatnonzero(alone[old] > 0).tolist() if new not in reached
            ]
        if not any({*contact.before} <= {*reached} for contact in contacts):
            quiet = {*reached}
    if not quiet or not contacts:
        return None
    is_quiet = np.isin(np.arange(len(start)), list(quiet))
    shares = start * is_quiet
    if not shares.any():
        shares[min(quiet)] = 1
    if alone.any():
        # The mean over a very long time.
        leak = _LEAK * alone[alone > 0].min()
        shares = linalg.lu_solve(linalg.lu_factor(np.eye(len(start)) - alone.T / leak), shares)
    shares = shares * is_quiet * (shares > _ABSENT * shares.sum())
    return shares / shares.sum()


def invasion(network: Network, shares: Array) -> tuple[float, float] | None:
    """The invasion number in this background; and the factor on transmission that would make it 1.

    Transmission is any event on a link that brings a rare state to a node of the background. The
    answer is None if there is too much to hold.
    """
    outbreak = _Outbreak(network, shares)
    if outbreak.width * len(outbreak.pairs) ** 2 > _MOST_ENTRIES:
        return None

    @cache
    def excess(logarithm: float) -> float:
        return math.log(max(outbreak.number(math.exp(logarithm)), 1e-300))

    number = math.exp(excess(0.0)) if excess(0.0) > math.log(1e-300) else 0.0
    stride = math.log(10) * (-1 if number > 1 else 1)
    near = 0.0
    while (excess(near + stride) > 0) == (number > 1):
        near += stride
        if abs(near) > math.log(_WIDEST_FACTOR):
            return number, 0.0 if number > 1 else math.inf
    return number, math.exp(optimize.brentq(excess, near, near + stride, xtol=_TOLERANCE))


class _Outbreak:
    def __init__(self, network: Network, shares: Array) -> None:
        self.network = network
        self.shares = shares
        self.is_rare = shares == 0
        states = range(len(shares))
        # The pairs of states that a link is followed through, each with its number.
        listed = [pair for pair in product(states, states) if self.is_rare[list(pair)].any()]
        self.pairs = {pair: number for number, pair in enumerate(listed)}
        moves = list(network.flows(np.zeros((len(shares), len(shares), 1))))
        self.entries = [move for move in moves if not self.is_rare[move[0]]]
        # If neighbours change rare states too, each link depends on the others even while rare.
        self.is_linear = len(self.entries) == len(moves)
        widths = [len(step.rates) for step in network.steps]
        self.width = max(widths, default=1) if self.is_linear else network.ends.shape[1]
        # The hazards of the background in a generation, each time as the last search left them.
        self.hazards = np.ones((len(self.entries), *network.ends.shape))

    def number(self, factor: float) -> float:
        """The invasion number, with transmission this many times as fast."""
        if not self.entries:
            return 0.0
        steps = []
        for step in self.network.steps:
            transmits = (self.is_rare[list(step.after)] > self.is_rare[list(step.before)]).any()
            steps.append(step._replace(rates=step.rates * factor) if transmits else step)
        network = self.network._replace(steps=steps)
        times = self._times(network, {})
        done = 0

        def generation(hazards: Array) -> Array:
            nonlocal times, done
            law = self._law(times, hazards.reshape(self.hazards.shape))
            done += 1
            if not self.is_linear and done % GENERATIONS == 1:
                times = self._times(network, network.hazards(law))
            flows = network.flows(law)
            following = np.array([flows[move] / self.shares[move[0]] for move in self.entries])
            self.hazards = following
            return following.ravel()

        # A little everywhere, since another factor may favour another part of the network.
        start = self.hazards.ravel() / (self.hazards.sum() or 1) + 1e-3 / self.hazards.size
        return by_powers(generation, start, _MOST_BLOCKS)

    def _times(self, network: Network, hazards: Hazards) -> Array:
        """By link, the mean time that it spends in each pair of states, from each at the start."""
        losses = np.zeros((self.width, len(self.pairs), len(self.pairs)))

        def add(before: tuple[int, ...], after: tuple[int, ...], rates: Array) -> None:
            if before in self.pairs:
                losses[:, self.pairs[before], self.pairs[before]] += rates
                if after in self.pairs:
                    losses[:, self.pairs[after], self.pairs[before]] -= rates

        for step in network.steps:
            add(*step)
        outside = {}
        for old, new in np.argwhere(network.alone > 0).tolist():
            outside[old, new] = np.full((2, 1), network.alone[old, new])
        for move, hazard in hazards.items():
            if self.is_rare[move[0]]:
                outside[move] = network.from_others(hazard) + network.alone[move]
        for ((old, new), rates), other in product(outside.items(), range(len(self.shares))):
            add((old, other), (new, other), rates[0])
            add((other, old), (other, new), rates[1])

        scales = [*network.alone[network.alone > 0], *(step.rates.max() for step in network.steps)]
        # It must also outweigh the rounding of the fastest rate.
        leak = max(_LEAK * min(scales), 1e-13 * np.abs(losses).max())
        return np.maximum(np.linalg.inv(losses + leak * np.eye(len(self.pairs))), 0)

    def _law(self, times: Array, hazards: Array) -> Array:
        """The time that each link spends in each pair of states, after these hazards at its ends."""
        links = self.network.ends.shape[1]
        starts = np.zeros((len(self.pairs), links))
        for (old, new), hazard in zip(self.entries, hazards, strict=True):
            if not self.is_rare[new]:
                continue
            struck = self.shares[old] * self.network.from_others(hazard)
            for other in np.flatnonzero(self.shares).tolist():
                starts[self.pairs[new, other]] += struck[0] * self.shares[other]
                starts[self.pairs[other, new]] += struck[1] * self.shares[other]
        spent = times[0] @ starts if len(times) == 1 else np.einsum("lab,bl->al", times, starts)
        law = np.zeros((len(self.shares), len(self.shares), links))
        law[tuple(np.transpose(list(self.pairs)))] = spent
        return law
