"""Graphs without loops or double links. Each function gives the two ends of every link, as rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from sympatry.numeric.kernels.machine import kernel
from sympatry.symbolic.errors import SympatryError

# For each degree of a lattice, the steps to half of a patch's neighbours. The other half link back.
_SQUARE = ((0, 1), (1, 0))
NEIGHBOURS = {4: _SQUARE, 6: (*_SQUARE, (1, 1)), 8: (*_SQUARE, (1, 1), (1, -1))}

# Degrees that no graph has are found out by giving up after this many rounds of switches.
_MOST_ROUNDS = 3000
# The chance of a switch that only trades one flaw for another. It frees a jam in a dense graph.
_SIDEWAYS = 0.1
# Pairs that are drawn beyond the expected need, so that the last few links take few rounds.
_SPARE_PAIRS = 8


def lattice(side: int, degree: int) -> Any:
    """Periodic: square, triangular, or square with its diagonals."""
    grid = np.arange(side * side).reshape(side, side)
    links = []
    for step in NEIGHBOURS[degree]:
        neighbours = np.roll(grid, step, axis=(0, 1))
        links.append(np.column_stack([grid.ravel(), neighbours.ravel()]))
    return np.concatenate(links)


def complete(patches: int) -> Any:
    return np.column_stack(np.triu_indices(patches, 1))


def random(patches: int, links: int, chance: Generator) -> Any:
    """The graph G(n, M) of Erdős and Rényi (1959).

    Where there are links enough, each isolated patch then takes over one end of a random link.
    """
    ends = topped_up(np.empty((0, 2), np.int64), patches, links, chance)
    while links >= patches:
        degrees = np.bincount(ends.ravel(), minlength=patches)
        isolated = np.flatnonzero(degrees == 0)
        if not len(isolated):
            break
        taken_links = chance.choice(links, len(isolated), replace=False)
        taken_ends = chance.integers(2, size=len(isolated))
        ends[taken_links, taken_ends] = isolated
    return ends


def grown(patches: int, links: int, by_degree: bool, chance: Generator) -> Any:
    """From a star, each new patch links to earlier ones (Barabási and Albert 1999).

    With `by_degree` that is preferential attachment, which gives a power law. Otherwise the earlier
    patches are all alike, as in that paper's model A, and the degrees are exponential.
    """
    # The links are shared out as evenly as whole numbers allow.
    new_links = np.diff(np.arange(patches + 1) * links // patches)
    return topped_up(_grow(new_links, by_degree, chance), patches, links, chance)


@kernel
def _grow(new_links: Any, by_degree: bool, chance: Any) -> Any:
    """A patch is in the list of ends once for each of its links.

    So a uniform draw from that list is a draw by degree (Batagelj and Brandes 2005).
    """
    patches = len(new_links)
    leaves = new_links.max()
    ends = np.empty(2 * (new_links.sum() + leaves), np.int64)
    for leaf in range(leaves):
        ends[2 * leaf] = 0
        ends[2 * leaf + 1] = leaf + 1
    count = 2 * leaves

    last_linked_from = np.full(patches, -1)
    for patch in range(leaves + 1, patches):
        earlier_ends = count
        while count < earlier_ends + 2 * new_links[patch]:
            draw = chance.random()
            other = ends[int(draw * earlier_ends)] if by_degree else int(draw * patch)
            if last_linked_from[other] != patch:
                last_linked_from[other] = patch
                ends[count] = other
                ends[count + 1] = patch
                count += 2
    return ends[:count].reshape(-1, 2)


def topped_up(ends: Any, patches: int, links: int, chance: Generator) -> Any:
    """With links between random pairs, to this many in all, by rejection sampling in batches."""
    keys = np.sort(_keys(ends, patches))
    pairs = patches * (patches - 1) // 2
    while len(keys) < links:
        lacking = links - len(keys)
        expected_draws = lacking * pairs // (pairs - len(keys))
        drawn = chance.integers(patches, size=(expected_draws + _SPARE_PAIRS, 2))
        candidates = np.sort(_keys(drawn[~_is_loop(drawn)], patches))
        is_first = np.diff(candidates, prepend=-1) != 0
        new = candidates[is_first & ~_is_among(candidates, keys)]
        chosen = chance.permutation(new)[:lacking]
        keys = np.sort(np.concatenate([keys, chosen]), kind="stable")
    return np.column_stack(np.divmod(keys, patches))


def configured(degrees: Any, chance: Generator) -> Any:
    """A graph with these degrees. If their sum is odd, the least is raised by one.

    Half-links are paired at random, as in the configuration model (Bollobás 1980). Loops and double
    links are then switched away, so the graph is close to uniform, but not exactly.
    """
    patches = len(degrees)
    if degrees.sum() % 2:
        degrees[degrees.argmin()] += 1
    if degrees.min() == patches - 1:
        return complete(patches)

    half_links = np.repeat(np.arange(patches), degrees)
    ends = chance.permutation(half_links).reshape(-1, 2)
    if degrees.max() < patches:
        for _ in range(_MOST_ROUNDS):
            keys = _keys(ends, patches)
            order = np.argsort(keys)
            known = keys[order]
            is_flawed = _is_loop(ends)
            is_flawed[order[1:][np.diff(known) == 0]] = True
            if not is_flawed.any():
                return ends
            _switch(ends, np.flatnonzero(is_flawed), known, patches, chance)
    remedy = "Give more patches, or lower degrees."
    raise SympatryError("no graph with these degrees was found", remedy)


def _switch(ends: Any, flawed: Any, known: Any, patches: int, chance: Generator) -> None:
    """Double edge swaps, in place: a flawed link a–b and a random link c–d become a–c and b–d.

    Every degree stays. `known` has the sorted keys of all the links.
    """
    flawed = flawed[: len(ends) // 2]
    partners = chance.choice(len(ends), len(flawed), replace=False)
    ends[partners] = chance.permuted(ends[partners], axis=1)
    first = np.column_stack([ends[flawed, 0], ends[partners, 0]])
    second = np.column_stack([ends[flawed, 1], ends[partners, 1]])

    new_flaws = np.zeros(len(flawed), dtype=int)
    for new in (first, second):
        new_flaws += _is_loop(new) | _is_among(_keys(new, patches), known)
    allowed_flaws = chance.random(len(flawed)) < _SIDEWAYS
    is_made = (new_flaws <= allowed_flaws) & ~np.isin(partners, flawed)
    ends[flawed[is_made]] = first[is_made]
    ends[partners[is_made]] = second[is_made]


def _is_loop(ends: Any) -> Any:
    return ends[:, 0] == ends[:, 1]


def _keys(ends: Any, patches: int) -> Any:
    """A number for each link, which is the same for both its directions."""
    return np.minimum(ends[:, 0], ends[:, 1]) * patches + np.maximum(ends[:, 0], ends[:, 1])


def _is_among(keys: Any, known: Any) -> Any:
    """By binary search in `known`, which is sorted."""
    if not len(known):
        return np.zeros(len(keys), bool)
    return known[np.searchsorted(known, keys) % len(known)] == keys
