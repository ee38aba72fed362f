"""Three mean fields for ranked species on a landscape, from the coarsest to the finest.

Each sorts the patches into classes, and its state is the chance that each species holds a patch of
each class. The states of neighbours are taken to be independent.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sympatry.numeric.closures.pairs import PRIVATE, Links, Pairs, mixed
from sympatry.numeric.closures.patches import Rules
from sympatry.numeric.closures.steady import RARE
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import inline, kernel
from sympatry.numeric.kernels.memory import AHEAD, prefetch
from sympatry.numeric.landscapes.landscape import Landscape

_LAYER_COST = 5000  # links, which take as long as the calls for one layer


class MeanField:
    """`shares` are those of the classes among the patches.

    `arrivals` takes the state, by species and class. It gives the chance that each species reaches
    a patch of each class, given that no better one does.
    """

    is_reversible = False

    def __init__(
        self, rules: Rules, shares: Array, arrivals: Callable[[Array], Array], cost: float
    ) -> None:
        self.rules = rules
        self.shares = shares
        self.arrivals = arrivals
        self.cost = cost
        self.shape = len(rules.e), len(shares)
        self.bounds = np.arange(len(rules.e) + 1) * len(shares)

    def balanced(self, state: Array) -> Array:
        arrivals = self.arrivals(state.reshape(self.shape))
        return self.rules.at_rest(arrivals, arrivals).ravel()

    def generation(self, residents: Array, s: int) -> Callable[[Array], Array]:
        state = residents.reshape(self.shape).copy()

        def following(rare: Array) -> Array:
            state[s] = RARE * rare
            return self.balanced(state).reshape(self.shape)[s] / RARE

        return following

    def occupancy(self, state: Array) -> Array:
        return self.rules.occupancy(state.reshape(self.shape) @ self.shares)


def by_moments(landscape: Landscape, rules: Rules) -> MeanField:
    """Eq. 10 of Li et al. (2021), as `ranked_species` derives it."""
    c = rules.c
    moments = landscape.moments
    pairs_of_links = moments.covariance + np.outer(moments.mean, moments.mean) - moments.shared
    clashes = np.outer(c, c) * pairs_of_links
    # A species loses each clash with a higher rank. Within a species, each pair counts once.
    lost = np.triu(clashes) - np.diag(np.diag(clashes)) / 2

    def arrivals(state: Array) -> Array:
        x = state[:, 0]
        takes = x * np.maximum(c * moments.mean - x @ lost, 0)
        # The truncation can make these add up to more than 1, so that `unclaimed` is negative.
        unclaimed = 1 - (np.cumsum(takes) - takes)
        return (takes / np.where(unclaimed, unclaimed, 1))[:, None]

    return MeanField(rules, np.ones(1), arrivals, len(c) ** 2)


class ByNode(MeanField):
    """Each patch is a class of its own: the quenched mean field."""

    def __init__(self, pairs: Pairs, rules: Rules, is_directed: bool) -> None:
        shares = np.full(pairs.patches, 1 / pairs.patches)
        cost = sum(_LAYER_COST + links.ends.size for links in pairs.layers)
        super().__init__(rules, shares, lambda state: _arrivals(pairs, state)[0], cost)
        self.pairs = pairs
        self.is_reversible = not is_directed

    def generation(self, residents: Array, s: int) -> Callable[[Array], Array]:
        """The residents' part is worked out once, so a generation visits one layer alone."""
        state = residents.reshape(self.shape)
        arrivals, _ = _arrivals(self.pairs, state)
        arrivals[s] = RARE
        response = self.rules.at_rest(arrivals, arrivals)[s] / RARE**2
        _, unsent = _arrivals(self.pairs, state[:s])

        def following(rare: Array) -> Array:
            reached = np.zeros(len(rare))
            _send(*self.pairs.layers[s], RARE * rare, unsent.copy(), reached)
            reached *= response
            return reached

        return following


def by_degree(pairs: Pairs, rules: Rules) -> tuple[MeanField, MeanField, Any]:
    """Two closures over the classes of patches whose links in are alike, and each patch's class.

    The first is the heterogeneous mean field. The second gives all classes the same state, which
    is Eq. 10 with its powers of 1 − c left whole.
    """
    found = np.unique(_marks(pairs), return_index=True, return_inverse=True, return_counts=True)
    _, representatives, members, counts = found
    shares = counts / pairs.patches
    stars = _stars(pairs, representatives)

    # In each layer, the share of the links that start in each class.
    origins = np.zeros((len(pairs.layers), len(shares)))
    for s, links in enumerate(pairs.layers):
        for end in (0, 1):
            origins[s] += np.bincount(members[links.ends[end]], links.chances[1 - end], len(shares))
    origins /= np.maximum(origins.sum(axis=1, keepdims=True), 1e-300)

    def from_sources(at_a_source: Array) -> Array:
        state = np.zeros((len(at_a_source), stars.patches))
        state[:, -1] = at_a_source
        return np.ascontiguousarray(_arrivals(stars, state)[0][:, :-1])

    def by_class(state: Array) -> Array:
        return from_sources(np.einsum("sk,sk->s", origins, state))

    def overall(state: Array) -> Array:
        arrives = from_sources(state[:, 0])
        unclaimed = np.ones_like(arrives)
        unclaimed[1:] = np.cumprod(1 - arrives[:-1], axis=0)
        return ((unclaimed * arrives) @ shares / np.maximum(unclaimed @ shares, 1e-300))[:, None]

    cost = sum(_LAYER_COST + links.ends.size for links in stars.layers) + origins.size
    classes = MeanField(rules, shares, by_class, cost)
    return classes, MeanField(rules, np.ones(1), overall, cost), members


def _marks(pairs: Pairs) -> Any:
    """A hash of each patch's neighbours, each known only by its layers and its chances in them."""
    marks = np.zeros(pairs.patches, np.uint64)
    for end in (0, 1):
        in_slot = np.zeros(pairs.shared, np.uint64)
        targets = np.zeros(pairs.shared, np.int64)
        for s, links in enumerate(pairs.layers):
            chances = links.chances[end]
            words = mixed(chances.view(np.uint64) + mixed(np.full(1, s, np.uint64))) * (chances > 0)
            shared = np.flatnonzero(links.slots != PRIVATE)
            in_slot[links.slots[shared]] += words[shared]
            targets[links.slots[shared]] = links.ends[end, shared]
            words[shared] = 0
            np.add.at(marks, links.ends[end], mixed(words) * (words != 0))
        np.add.at(marks, targets, mixed(in_slot) * (in_slot != 0))
    return marks


def _stars(pairs: Pairs, centres: Any) -> Pairs:
    """The links into these patches, all from one further patch that stands for any source."""
    places = np.full(pairs.patches, -1, np.int32)
    places[centres] = np.arange(len(centres))
    layers = []
    for links in pairs.layers:
        end, link = np.nonzero((places >= 0)[links.ends])
        targets = places[links.ends[end, link]]
        ends = np.column_stack([targets, np.full_like(targets, len(centres))]).astype(np.uint32)
        chances = np.array([links.chances[end, link], np.zeros(len(link))])
        # Both ends of a shared link may be centres, and each then needs a slot.
        slots = np.where(links.slots[link] == PRIVATE, PRIVATE, 2 * links.slots[link] + end)
        layers.append(Links(ends.T, chances, slots))
    used = np.unique(np.concatenate([links.slots[links.slots != PRIVATE] for links in layers]))
    for s, links in enumerate(layers):
        slots = np.where(links.slots == PRIVATE, PRIVATE, np.searchsorted(used, links.slots))
        layers[s] = links._replace(slots=slots.astype(np.int32))
    return Pairs(len(centres) + 1, layers, len(used))


def _arrivals(pairs: Pairs, state: Array) -> tuple[Array, Array]:
    """Also gives, for each end of each shared link, the chance that nothing came along it."""
    arrivals = np.zeros(state.shape)
    unsent = np.ones((2, pairs.shared))
    for links, held, reached in zip(pairs.layers, state, arrivals, strict=False):
        _send(*links, held, unsent, reached)
    return arrivals, unsent


def _send(
    ends: Any, chances: Array, slots: Any, held: Array, unsent: Array, reached: Array
) -> None:
    """Fill `reached` with the chances that one species arrives, given that no better one does."""
    if held.any():
        # Chances that are all alike take no memory, and the kernel is compiled for one form alone.
        is_even = not any(chances.strides)
        listed = np.array(chances[:, :1]) if is_even else np.require(chances, requirements=["W"])
        _send_along(ends.T, np.ascontiguousarray(listed), slots, held, unsent, reached)


@inline
def _given_unsent(sent: float, unsent: Any, end: int, slot: Any) -> float:
    """A patch holds one species at most, so what it sends along a shared link is exclusive."""
    before = unsent[end, slot]
    unsent[end, slot] = before - sent
    return min(sent / before, 1.0) if before > 0 else 0.0


@kernel
def _send_along(ends: Any, chances: Any, slots: Any, held: Any, unsent: Any, reached: Any) -> None:
    stride = np.uint64(chances.shape[1] > 1)
    count = np.uint64(len(ends))
    for link in range(count):
        if link + np.uint64(AHEAD) < count:
            # The links are in the order of their first ends, so only the second are scattered.
            coming = ends[link + np.uint64(AHEAD), 1]
            prefetch(held, coming)
            prefetch(reached, coming)
        i = ends[link, 0]
        j = ends[link, 1]
        to_i = chances[0, link * stride] * held[j]
        to_j = chances[1, link * stride] * held[i]
        if slots[link] != PRIVATE:
            to_i = _given_unsent(to_i, unsent, 0, slots[link])
            to_j = _given_unsent(to_j, unsent, 1, slots[link])
        reached[i] += (1 - reached[i]) * to_i
        reached[j] += (1 - reached[j]) * to_j
