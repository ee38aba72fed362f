"""Random graphs without loops or double links. Each function gives the two ends of every link, as rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from sympatry.numeric.kernels.machine import kernel
from sympatry.symbolic.errors import SympatryError

_MOST_ROUNDS = 3000
NEIGHBOURS = {4: ((0, 1), (1, 0)), 6: ((0, 1), (1, 0), (1, 1)), 8: ((0, 1), (1, 0), (1, 1), (1, -1))}


def lattice(side: int, degree: int) -> Any:
    """Periodic: square, triangular, or square with its diagonals."""
    grid = np.arange(side * side).reshape(side, side)
    return np.concatenate(
        [np.column_stack([grid.ravel(), np.roll(grid, step, (0, 1)).ravel()]) for step in NEIGHBOURS[degree]]
    )


def complete(patches: int) -> Any:
    return np.column_stack(np.triu_indices(patches, 1))


def random(patches: int, links: int, chance: Generator) -> Any:
    """Erdős and Rényi's. Where there are links enough, each isolated patch then takes over the end of one."""
    ends = topped_up(np.empty((0, 2), np.int64), patches, links, chance)
    flat = ends.reshape(-1)
    while links >= patches and len(lonely := np.flatnonzero(np.bincount(flat, minlength=patches) == 0)):
        flat[2 * chance.choice(links, len(lonely), replace=False) + chance.integers(2, size=len(lonely))] = lonely
    return ends


def grown(patches: int, links: int, by_degree: bool, chance: Generator) -> Any:
    """From a star, each new patch links to earlier ones: any alike, or by their degrees (Barabási and Albert 1999)."""
    each = np.diff(np.arange(patches + 1) * links // patches)
    return topped_up(_grow(each, by_degree, chance), patches, links, chance)


@kernel
def _grow(each: Any, by_degree: bool, chance: Any) -> Any:
    star, ends, taken = each.max(), np.empty(2 * (each.sum() + each.max()), np.int64), np.full(len(each), -1)
    for leaf in range(star):
        ends[2 * leaf], ends[2 * leaf + 1] = 0, leaf + 1
    count = 2 * star
    for patch in range(star + 1, len(each)):
        before = count
        while count < before + 2 * each[patch]:
            other = ends[int(chance.random() * before)] if by_degree else int(chance.random() * patch)
            if taken[other] != patch:
                taken[other], ends[count], ends[count + 1], count = patch, other, patch, count + 2
    return ends[:count].reshape(-1, 2)


def topped_up(ends: Any, patches: int, links: int, chance: Generator) -> Any:
    """With links between random pairs, to this many in all."""
    keys, pairs = np.sort(_keys(ends, patches)), patches * (patches - 1) // 2
    while (lacking := links - len(keys)) > 0:
        drawn = chance.integers(patches, size=(lacking * pairs // (pairs - len(keys)) + 8, 2))
        new = np.sort(_keys(drawn[drawn[:, 0] != drawn[:, 1]], patches))
        new = new[(np.diff(new, prepend=-1) != 0) & ~_is_among(new, keys)]
        keys = np.sort(np.concatenate([keys, chance.permutation(new)[:lacking]]), kind="stable")
    return np.column_stack(np.divmod(keys, patches))


def configured(degrees: Any, chance: Generator) -> Any:
    """With these degrees: stubs are paired at random, and each loop or double link swaps an end with another link."""
    patches = len(degrees)
    if degrees.sum() % 2:
        degrees[degrees.argmin()] += 1
    if degrees.min() == patches - 1:
        return complete(patches)
    ends = chance.permutation(np.repeat(np.arange(patches), degrees)).reshape(-1, 2)
    for _ in range(_MOST_ROUNDS if degrees.max() < patches else 0):
        keys = _keys(ends, patches)
        order = np.argsort(keys)
        known, is_bad = keys[order], ends[:, 0] == ends[:, 1]
        is_bad[order[1:][np.diff(known) == 0]] = True
        if not is_bad.any():
            return ends
        bad = np.flatnonzero(is_bad)[: len(ends) // 2]
        others = chance.choice(len(ends), len(bad), replace=False)
        ends[others] = chance.permuted(ends[others], axis=1)
        first, second = (
            np.column_stack([ends[bad, 0], ends[others, 0]]),
            np.column_stack([ends[bad, 1], ends[others, 1]]),
        )
        clashes = sum((new[:, 0] == new[:, 1]) | _is_among(_keys(new, patches), known) for new in (first, second))
        swaps = (clashes <= (chance.random(len(bad)) < 0.1)) & ~np.isin(others, bad)  # a step sideways frees a jam
        ends[bad[swaps]], ends[others[swaps]] = first[swaps], second[swaps]
    raise SympatryError("no graph with these degrees was found", "Give more patches, or lower degrees.")


def _keys(ends: Any, patches: int) -> Any:
    return np.minimum(ends[:, 0], ends[:, 1]) * patches + np.maximum(ends[:, 0], ends[:, 1])


def _is_among(keys: Any, known: Any) -> Any:
    return known[np.searchsorted(known, keys) % len(known)] == keys if len(known) else np.zeros(len(keys), bool)
