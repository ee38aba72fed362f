"""Who persists, by each closure for ranked species: its steady state, and its invasion numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sympatry.numeric.closures import fields
from sympatry.numeric.closures.links import ByLink
from sympatry.numeric.closures.loops import loops_of
from sympatry.numeric.closures.lumps import lumped
from sympatry.numeric.closures.pairs import pairs_of
from sympatry.numeric.closures.patches import Rules
from sympatry.numeric.closures.steady import Closure, growth, is_large, present, steady, stretch
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Landscape

_MOST_LINKS = 200_000  # in all layers, that each get a law of their own
# A state that serves as a start gets this much of the true one, which brings back lost species.
_RESEEDED = 0.01


@dataclass(frozen=True)
class Prediction:
    """What one closure predicts for ranked species. Each array has an entry for each.

    A species spreads from rarity where its invasion number is above 1.

    Attributes
    ----------
    occupancy
        The share of the patches that it holds, in the steady state that is reached from the start.
    invasion
        Its invasion number among all the others.
    alone
        Its invasion number on empty patches.
    settled
        Whether the iteration for the steady state converged. If not, the numbers are rough.
    """

    occupancy: Array
    invasion: Array
    alone: Array
    settled: bool


def predictions(landscape: Landscape, rules: Rules) -> tuple[dict[str, Prediction], Array]:
    """Also gives the occupancy that Eq. 10 would have without its truncation."""
    pairs = pairs_of(landscape.layers, rules.c)
    found = {}
    found["moments"], _ = _predicted(fields.by_moments(landscape, rules), rules)
    classes, whole_powers, members = fields.by_degree(pairs, rules)
    found["classes"], by_class = _predicted(classes, rules)
    untruncated, _ = steady(whole_powers, rules.start)

    nodes = fields.ByNode(pairs, rules, any(layer.directed for layer in landscape.layers))
    # On a large landscape it starts from the classes, which are near.
    near = by_class.reshape(classes.shape)[:, members].ravel() if is_large(nodes) else None
    found["nodes"], _ = _predicted(nodes, rules, near)

    if is_lumped(landscape):
        links = lumped(landscape, pairs, rules, _MOST_LINKS)
    else:
        ends = (layer.ends for layer in pairs.layers)
        links = ByLink(pairs, rules, list(map(loops_of, landscape.layers, ends)))
    if links is not None:
        found["links"], _ = _predicted(links, rules)
    return found, whole_powers.occupancy(untruncated)


def is_lumped(landscape: Landscape) -> bool:
    """Whether like links share a law, in the closure on links."""
    return sum(layer.links for layer in landscape.layers) > _MOST_LINKS


def _predicted(
    closure: Closure, rules: Rules, near: Array | None = None
) -> tuple[Prediction, Array]:
    """Also gives the steady state. `near` is a state to start from, in place of the true start."""
    start = np.repeat(rules.start, np.diff(closure.bounds))

    def reseeded(state: Array) -> Array:
        return (1 - _RESEEDED) * state + _RESEEDED * start

    state, settled = steady(closure, start if near is None else reseeded(near))
    survivors = present(closure, state)
    species = range(len(rules.start))
    alone = np.array([growth(closure, np.zeros_like(state), s) for s in species])

    invasion = alone.copy()
    for s in species:
        if survivors in ([], [s]):
            continue
        residents = state
        if s in survivors:
            others = reseeded(state)
            for t in {*species} - {*survivors} | {s}:
                others[stretch(closure, t)] = 0
            residents, _ = steady(closure, others)
        invasion[s] = growth(closure, residents, s)
    return Prediction(closure.occupancy(state), invasion, alone, settled), state
