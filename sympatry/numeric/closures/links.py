"""The pair approximation for ranked species, with a joint law for the two ends of each link.

A patch escapes its other neighbours independently, given its own state. Each link is then a small
Markov chain, driven at both ends by the rest of the landscape. The state of the closure is what
the chains tell each other: for each end of each link of a species' layer, the chance that the
other end holds that species, given that this one is empty. With displacement there is a second
such chance, given that a worse species holds this end.

In a species' chains, the better species count as one and the worse as one. With up to two species
that is the whole joint law. Arrays over links have a row for each end, as in `Links`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric.closures import chains
from sympatry.numeric.closures.loops import Loops, closeness_of
from sympatry.numeric.closures.pairs import PRIVATE, Pairs
from sympatry.numeric.closures.patches import Rules
from sympatry.numeric.closures.steady import RARE, present, stretch
from sympatry.numeric.functions import Array

_SUREST = 1 - 1e-12  # so that a certain arrival has a finite hazard
_TINY = 1e-300
# A population has one parent and, on average, one offspring. Any further kin among its neighbours
# came by way of loops, and to count them again would fill a dense landscape with kin.
_MOST_KIN = 2.0
# In links of the quenched mean field: one chain, and the calls of NumPy for one layer.
_CHAIN_COST = 40.0
_LAYER_COST = 5e4


class Lumps(NamedTuple):
    """For a landscape whose patches stand for classes, and its links for all those between two."""

    shares: Array  # of the classes among the patches
    counts: Sequence[Array]  # by layer: how many such links a patch at each end has, on average


class _Pressure(NamedTuple):
    """One species' colonists, as hazards: −log of the chance of escaping, if no better one comes.

    The first axis is the target's state: empty and, with displacement, held by a worse species.
    """

    on_patch: Array
    along_link: Array


class _Rivalry(NamedTuple):
    """What adds up over the species of a group. The first axis is those that are present."""

    held: Array  # the chance of holding each patch
    deaths: Array  # that, times the chance of dying
    on_patch: Array  # hazards
    in_slot: Array  # hazards along shared links
    chances: Array  # of colonising along those, times that of holding the source


class _Group(NamedTuple):
    """Species that count as one, at each end of some links."""

    hazard: Array  # from the other neighbours, by the target's state
    chance: Array  # that the other end colonises this one, if it holds the group
    e: Any


class ByLink:
    is_reversible = False

    def __init__(
        self, pairs: Pairs, rules: Rules, loops: Sequence[Loops], lumps: Lumps | None = None
    ) -> None:
        self.rules = rules
        self.pairs = pairs
        self.loops = loops
        self.lumps = lumps
        self.ends = [np.ascontiguousarray(links.ends, np.intp) for links in pairs.layers]
        self.shared = [np.flatnonzero(links.slots != PRIVATE) for links in pairs.layers]
        self.counts = lumps.counts if lumps else [np.ones((2, 1))] * len(self.ends)
        self.closeness = []  # of all the links of each patch
        for s, (links, counts) in enumerate(zip(pairs.layers, self.counts, strict=True)):
            each = closeness_of(links, pairs.patches, counts)
            self.closeness.append(self._summed(s, counts * each) + _TINY)
        self.targets = 1 + rules.displacement
        self.bounds = np.cumsum([0, *(self.targets * ends.size for ends in self.ends)])
        self.cost = sum(_LAYER_COST + _CHAIN_COST * ends.shape[1] for ends in self.ends)
        # For each species and patch, a neighbour's excess chance of holding the same species, for
        # each unit of closeness. Each round takes it from the last, so it settles with the state.
        self.kinship = np.zeros((len(self.ends), pairs.patches))

    def balanced(self, state: Array) -> Array:
        pressures = self._pressures(state, present(self, state))
        rivalry = self._rivalry(pressures)
        following = np.zeros_like(state)
        for s in pressures:
            groups, own = self._groups(s, pressures, rivalry)
            seen = self._seen(state, s)
            following[stretch(self, s)] = self._told(s, groups, own, seen).ravel()
        return following

    def generation(self, residents: Array, s: int) -> Callable[[Array], Array]:
        state = residents.copy()
        state[stretch(self, s)] = RARE
        ranks = present(self, state)
        pressures = self._pressures(state, ranks)
        groups, own = self._groups(s, pressures, self._rivalry(pressures))
        _, unsent = self._sent(state, [t for t in ranks if t < s])

        def following(rare: Array) -> Array:
            state[stretch(self, s)] = RARE * rare
            pressure = self._pressure(state, s, unsent.copy())
            groups[own] = self._own_group(s, pressure)
            return self._told(s, groups, own, self._seen(state, s)).ravel() / RARE

        return following

    def occupancy(self, state: Array) -> Array:
        held = self._held(self._pressures(state, present(self, state)))
        return self.rules.occupancy(held @ self.lumps.shares if self.lumps else held.mean(axis=1))

    def _seen(self, state: Array, s: int) -> Array:
        return state[stretch(self, s)].reshape(self.targets, 2, -1)

    def _pressures(self, state: Array, ranks: list[int]) -> dict[int, _Pressure]:
        return self._sent(state, ranks)[0]

    def _sent(self, state: Array, ranks: list[int]) -> tuple[dict[int, _Pressure], Array]:
        """Also gives, for each end of each shared link, the chance that nothing came along it."""
        unsent = np.ones((self.targets, 2, self.pairs.shared))
        return {s: self._pressure(state, s, unsent) for s in ranks}, unsent

    def _pressure(self, state: Array, s: int, unsent: Array) -> _Pressure:
        links, shared = self.pairs.layers[s], self.shared[s]
        sent = links.chances * self._seen(state, s)
        if len(shared):
            # A patch holds one species at most, so what it sends along a link is exclusive.
            slots = links.slots[shared]
            before = unsent[..., slots]
            unsent[..., slots] = before - sent[..., shared]
            sent[..., shared] /= np.maximum(before, 1 - _SUREST)
        along_link = -np.log1p(-np.minimum(sent, _SUREST))
        if self.lumps is None:
            return _Pressure(np.array([self._summed(s, row) for row in along_link]), along_link)

        # Most patches of a class lack a given kind of link, so its own hazard cannot be taken from
        # their mean. It takes its share of that instead.
        counts = self.counts[s]
        on_patch = np.array([self._summed(s, counts * row) for row in along_link])
        intake = self._summed(s, counts * links.chances)[self.ends[s]]
        return _Pressure(on_patch, on_patch[:, self.ends[s]] * (links.chances / (intake + _TINY)))

    def _summed(self, s: int, at_ends: Array) -> Any:
        """By patch."""
        return np.bincount(self.ends[s].ravel(), at_ends.ravel(), self.pairs.patches)

    def _held(self, pressures: dict[int, _Pressure]) -> Array:
        """The chance that each species holds each patch."""
        arrivals = np.zeros((self.targets, len(self.ends), self.pairs.patches))
        for s, pressure in pressures.items():
            arrivals[:, s] = -np.expm1(-pressure.on_patch)
        return self.rules.at_rest(arrivals[0], arrivals[-1])

    def _rivalry(self, pressures: dict[int, _Pressure]) -> _Rivalry:
        held = self._held(pressures)[list(pressures)] + _TINY
        in_slot = np.zeros((len(held), self.targets, 2, self.pairs.shared))
        chances = np.zeros((len(held), 2, self.pairs.shared))
        for k, (t, pressure) in enumerate(pressures.items()):
            links, shared = self.pairs.layers[t], self.shared[t]
            at_source = held[k][self.ends[t][::-1, shared]]
            in_slot[k][..., links.slots[shared]] = pressure.along_link[..., shared]
            chances[k][:, links.slots[shared]] = at_source * links.chances[:, shared]
        on_patch = np.array([pressure.on_patch for pressure in pressures.values()])
        deaths = held * self.rules.e[list(pressures), None]
        return _Rivalry(held, deaths, on_patch, in_slot, chances)

    def _groups(
        self, s: int, pressures: dict[int, _Pressure], rivalry: _Rivalry
    ) -> tuple[list[_Group], int]:
        """The groups on the links of species `s`, best first; and which of them it is itself."""
        place = list(pressures).index(s)
        above = [self._rivals(s, rivalry, slice(place))] if place else []
        below = [self._rivals(s, rivalry, slice(place + 1, None))] if s < max(pressures) else []
        return [*above, self._own_group(s, pressures[s]), *below], len(above)

    def _own_group(self, s: int, pressure: _Pressure) -> _Group:
        hazard = pressure.on_patch.take(self.ends[s], axis=1) - pressure.along_link
        return _Group(np.maximum(hazard, 0), self.pairs.layers[s].chances, self.rules.e[s])

    def _rivals(self, s: int, rivalry: _Rivalry, among: slice) -> _Group:
        """Their chances of dying and colonising are means, by how often each holds the patch."""
        ends, shared = self.ends[s], self.shared[s]
        slots = self.pairs.layers[s].slots[shared]
        held, deaths, on_patch, in_slot, chances = (part[among].sum(axis=0) for part in rivalry)
        hazard = on_patch.take(ends, axis=1)
        hazard[..., shared] -= in_slot[..., slots]
        chance = np.zeros(ends.shape)
        chance[:, shared] = chances[:, slots] / held[ends[::-1, shared]]
        return _Group(np.maximum(hazard, 0), chance, (deaths / held).take(ends))

    def _told(self, s: int, groups: list[_Group], own: int, seen: Array) -> Array:
        """What the chains on the links of species `s` make of `seen`, its part of the state."""
        with_kin, without_kin = self._split_by_kin(s, groups[own].hazard, seen)
        # The chance that each group reaches an end: if the other end holds it, and if not.
        reaches = []
        for k, group in enumerate(groups):
            apart = -np.expm1(-(without_kin if k == own else group.hazard))
            beside = -np.expm1(-with_kin) if k == own else apart
            reaches.append((beside + (1 - beside) * np.minimum(group.chance, _SUREST), apart))
        law = chains.stationary(
            chains.transitions(reaches, [group.e for group in groups], self.rules)
        )

        # By the state of this end, that of the other, the end and the link.
        joint = np.stack([law, law.transpose(1, 0, 2)], axis=2)
        mine = own + 1
        self._learn_kinship(s, joint, mine)
        told = np.zeros_like(seen)
        for row, target in zip(told, [chains.EMPTY, mine + 1], strict=False):
            if target < len(joint):
                row[:] = joint[target, mine] / (joint[target].sum(axis=0) + _TINY)
        return told

    def _split_by_kin(self, s: int, hazard: Array, seen: Array) -> tuple[Array, Array]:
        """The hazard from other neighbours, if the other end holds the species and if it does not.

        Short loops raise the first, and lower the second so that the mean stays as it is.
        """
        loops = self.loops[s]
        kinship = self.kinship[s][self.ends[s][::-1]]
        gap = self.rules.c[s] * kinship * (loops.triangles + kinship * loops.squares)
        # On a shared link they bind the rivals just as much, so to correct one would be a bias.
        gap[:, self.shared[s]] = 0
        gap = np.minimum(gap, hazard / (seen + _TINY))
        return hazard + gap * (1 - seen), np.maximum(hazard - gap * seen, 0)

    def _learn_kinship(self, s: int, joint: Array, mine: int) -> None:
        both = joint[mine, mine]
        here = joint[mine].sum(axis=0)
        only_there = here[::-1] - both
        excess = both / (here + _TINY) - only_there / np.maximum(1 - here, 1 - _SUREST)
        total = self._summed(s, self.counts[s] * excess)
        self.kinship[s] = np.clip(total / self.closeness[s], 0, _MOST_KIN)
