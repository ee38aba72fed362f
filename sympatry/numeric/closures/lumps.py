"""A small landscape that stands for a large one, in the pair approximation.

Patches of about the same degrees become one, and so do the links of about the same weights between
two such classes. This keeps the correlations of degree between neighbours, and the mean number of
short loops. It forgets where on the landscape a patch lies.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sympatry.numeric.closures.links import ByLink, Lumps
from sympatry.numeric.closures.loops import Loops, loops_of
from sympatry.numeric.closures.pairs import PRIVATE, Links, Pairs, mixed
from sympatry.numeric.closures.patches import Rules
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Landscape, Layer

# The first of these numbers of bins for each doubling of a degree that gives few enough classes.
_RESOLUTIONS = (4, 3, 2, 1)
_FEW_CLASSES = 200
_SAMPLE = 10_000  # links of a layer whose loops are counted
_FAINTEST = 1e-300  # stands for zero, which has no logarithm


def lumped(landscape: Landscape, pairs: Pairs, rules: Rules, most: int) -> ByLink | None:
    """None if more than `most` kinds of link are left."""
    members = _classes(pairs)
    sizes = np.bincount(members)
    marks, slot_marks = _marks(pairs, members)
    kinds_of_slot = np.unique(slot_marks)

    layers, loops, counts = [], [], []
    for layer, links, own_marks in zip(landscape.layers, pairs.layers, marks, strict=True):
        kinds, examples = _numbered(own_marks)
        most -= len(examples)
        if most < 0:
            return None
        numbers = np.bincount(kinds)
        ends = members[links.ends[:, examples]]
        chances = np.array([np.bincount(kinds, row) for row in links.chances]) / numbers
        is_shared = links.slots[examples] != PRIVATE
        slots = np.where(is_shared, np.searchsorted(kinds_of_slot, own_marks[examples]), PRIVATE)
        layers.append(Links(ends, chances, slots))
        counts.append(numbers / sizes[ends])
        loops.append(_mean_loops(layer, links, kinds, len(examples)))
    small = Pairs(len(sizes), layers, len(kinds_of_slot))
    return ByLink(small, rules, loops, Lumps(sizes / pairs.patches, counts))


def _numbered(marks: Any) -> tuple[Any, Any]:
    """A number for each mark, the same for equal ones; and where each number is found."""
    distinct, numbers = np.unique(marks, return_inverse=True)
    examples = np.empty(len(distinct), np.intp)
    examples[numbers] = np.arange(len(marks))
    return numbers, examples


def _binned(values: Array, resolution: float) -> Any:
    """The number of each value's bin, on a logarithmic scale, as a word to be hashed."""
    return np.rint(resolution * np.log2(values + _FAINTEST)).astype(np.int64).view(np.uint64)


def _classes(pairs: Pairs) -> Any:
    """The class of each patch, by what can reach it and what it can send in each layer."""
    strengths = []
    for links in pairs.layers:
        is_symmetric = not links.chances.strides[0]
        for chances in (links.chances, links.chances[::-1])[: 2 - is_symmetric]:
            strengths.append(np.bincount(links.ends.ravel(), chances.ravel(), pairs.patches))

    def marks(columns: Any, resolution: float) -> Any:
        found = np.zeros(len(columns[0]), np.uint64)
        for column in columns:
            found = mixed(found + _binned(column, resolution))
        return found

    # Each resolution is tried on one patch of each class of a far finer one.
    finest, examples = _numbered(marks(strengths, 16 * _RESOLUTIONS[0]))
    for resolution in _RESOLUTIONS:
        classes, distinct = _numbered(marks([row[examples] for row in strengths], resolution))
        if len(distinct) <= _FEW_CLASSES:
            break
    return classes[finest].astype(np.uint32)


def _marks(pairs: Pairs, members: Any) -> tuple[list[Any], Any]:
    """A hash of each link's classes and chances. That of a shared link covers all of its layers."""
    marks = []
    slot_marks = np.zeros(pairs.shared, np.uint64)
    for s, links in enumerate(pairs.layers):
        found = (members[links.ends[0]].astype(np.uint64) << np.uint64(32)) + members[links.ends[1]]
        found = mixed(found) + np.uint64(s)
        if any(links.chances.strides):
            for row in links.chances:
                found = mixed(found) + _binned(row, 1)
        marks.append(mixed(found))
        is_shared = links.slots != PRIVATE
        slot_marks[links.slots[is_shared]] += marks[-1][is_shared]
    for links, found in zip(pairs.layers, marks, strict=True):
        is_shared = links.slots != PRIVATE
        found[is_shared] = slot_marks[links.slots[is_shared]]
    return marks, slot_marks


def _mean_loops(layer: Layer, links: Links, kinds: Any, count: int) -> Loops:
    """The triangles and the squares of each kind of link, from a sample."""
    chosen = np.random.default_rng(0).choice(len(kinds), min(_SAMPLE, len(kinds)), replace=False)
    loops = loops_of(layer, links.ends[:, chosen])
    sampled = np.maximum(np.bincount(kinds[chosen], minlength=count), 1)

    def mean(sums: Array) -> Array:
        return np.array([np.bincount(kinds[chosen], row, count) for row in sums]) / sampled

    return Loops(mean(loops.triangles), mean(loops.squares))
