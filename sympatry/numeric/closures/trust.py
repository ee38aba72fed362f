"""Which closure to trust on a landscape, and why.

A mean field fails where a patch has few neighbours, since their states then follow its own. The
closure on links knows that, but not that a neighbour's neighbours may be the patch's too. No
closure knows that a small population is lost by chance.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sympatry.numeric.closures.loops import loops_of
from sympatry.numeric.landscapes.landscape import Landscape, Layer

if TYPE_CHECKING:
    from sympatry.numeric.predictions import Prediction

EXTINCT = 1e-4  # a closure nears zero without reaching it, so a lesser occupancy counts as extinct

_SAMPLE = 2000  # links of a layer whose loops are counted
# Loops matter from this share of a patch's colonists. The square lattice has 0.03, and a sparse
# random graph of a thousand patches a tenth of that.
_LOOPY = 0.01
_AGREEING = 0.01  # in occupancy
# A population of n patches and invasion number R lasts about exp(n·(1 − 1/R)/2) generations, as a
# logistic one does. It is called frail below this n·(1 − 1/R).
_FRAIL = 25
_MOST_NAMED = 4


def for_species(
    landscape: Landscape, found: Mapping[str, Prediction], species: Sequence[str], is_lumped: bool
) -> tuple[str, str]:
    """The name of the prediction to trust, and sentences that say why, and how far."""
    loopy = _loopy_layers(landscape)
    if "links" not in found:
        trusted = "nodes"
        reasons = [
            "Trust nodes, which knows the whole graph: there are too many links for a law each."
        ]
        reasons.append("It overrates a species whose patches have few neighbours.")
    else:
        trusted = "links"
        reasons = [_against_nodes(landscape, found["links"], found["nodes"])]
        if is_lumped:
            reasons.append(
                "The links are so many that like ones share a law, so it does not know where a patch"
                " lies: where regions differ, only nodes can tell."
            )
        if loopy:
            reasons.append(
                f"{_have(loopy)} many short loops. They are allowed for only in part, so near its"
                " threshold a species there is overrated."
            )

    best = found[trusted]
    margins = landscape.patches * best.occupancy * (1 - 1 / np.maximum(best.invasion, 1e-300))
    # A survivor that cannot invade holds on by being common, and only its numbers count.
    margins = np.where(best.invasion > 1, margins, landscape.patches * best.occupancy)
    frail = np.array(species)[(best.occupancy > EXTINCT) & (margins < _FRAIL)].tolist()
    if frail:
        reasons.append(
            f"Chance may end {_listed(frail, 'species')}, with so few patches or so near the"
            " threshold. No prediction knows that: trust the runs."
        )
    return trusted, " ".join(reasons)


def for_contacts(landscape: Landscape, fewest: float) -> str:
    """How far to trust the closure on links. `fewest` nodes start in the rarest active state."""
    loopy = _loopy_layers(landscape)
    if loopy:
        reasons = [
            f"{_have(loopy)} many short loops, which the closure on links leaves out. It overrates"
            " the spread, and its threshold is too low."
        ]
    else:
        reasons = [
            "The closure on links suits this network, since short loops carry little of the spread."
        ]
    if fewest < _FRAIL:
        reasons.append(
            "A state starts on so few nodes that chance may end it, or delay it. The closure does"
            " not know that, so for the mean trust the runs."
        )
    return " ".join(reasons)


def _against_nodes(landscape: Landscape, links: Prediction, nodes: Prediction) -> str:
    gap = np.abs(links.occupancy - nodes.occupancy).max()
    if gap <= _AGREEING and ((links.occupancy > EXTINCT) == (nodes.occupancy > EXTINCT)).all():
        return (
            "Trust links. Nodes agrees, so the likeness of neighbours hardly changes the outcome."
        )
    fewest = min(_neighbours(layer) for layer in dict.fromkeys(landscape.layers))
    return (
        f"Trust links. A patch has in effect {fewest:.3g} neighbours, so colonists often land where"
        " their species already is, which the mean fields leave out."
    )


def _neighbours(layer: Layer) -> float:
    """The mean number of equal links that would spread a patch's colonists as widely as its own."""
    matrix = layer.matrix
    squares = np.bincount(matrix.indices, matrix.data**2, matrix.shape[0])
    is_reached = squares > 0
    return float((layer.degrees[is_reached] ** 2 / squares[is_reached]).mean()) if matrix.nnz else 0


def _loopy_layers(landscape: Landscape) -> list[str]:
    return [layer.name for layer in landscape.layers if _loop_share(layer) > _LOOPY]


def _loop_share(layer: Layer) -> float:
    """The share of a patch's colonists that short loops tie to one given neighbour, on average."""
    ends, weights = layer._ends
    if not len(ends):
        return 0.0
    chosen = np.random.default_rng(0).choice(len(ends), _SAMPLE, p=weights / weights.sum())
    loops = loops_of(layer, ends[chosen].T)
    # The second end is the target, and so has colonists.
    tied = loops.triangles[1] + loops.squares[1]
    return float(np.mean(tied / layer.degrees[ends[chosen, 1]]))


def _have(layers: Sequence[str]) -> str:
    if len(layers) == 1:
        return f"Layer {layers[0]} has"
    return f"{'Layers ' * (len(layers) <= _MOST_NAMED)}{_listed(layers, 'layers')} have"


def _listed(names: Sequence[str], plural: str) -> str:
    if len(names) > _MOST_NAMED:
        return f"{len(names)} {plural}"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
