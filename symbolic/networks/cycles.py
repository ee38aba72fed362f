"""The independent cycles of a migration network, and how far each is from balance, in time linear in the links."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from sympatry.symbolic.networks.matrices import Links

_PLAIN = 1e-6  # an imbalance that rounding cannot explain


@dataclass(frozen=True)
class Cycle:
    """One cycle of a network, and its condition for detailed balance.

    Attributes
    ----------
    steps
        The way round it.
    condition
        Wegscheider's condition: the rates one way round have the same product as those the other
        way.
    ratio
        The first product over the second, or None without values.
    holds
        Whether the condition holds, or None if that depends on symbols.
    """

    steps: tuple[str, ...]
    condition: sp.Basic
    ratio: sp.Expr | float | None
    holds: bool | None


class Cycles(Sequence[Cycle]):
    """One cycle for each two-way link outside a spanning forest. Each is worked out only when it is asked for."""

    def __init__(self, links: Links, tolerance: float | None) -> None:
        self.links, self.tolerance = links, tolerance
        size, sources, targets = len(links.labels), links.sources, links.targets
        self._keys = sources * size + targets
        self.reverse = self._find(targets, sources)
        self.pairs = np.flatnonzero((self.reverse >= 0) & (sources < targets))
        graph = sparse.coo_array(
            (np.ones(len(self.pairs)), (sources[self.pairs], targets[self.pairs])), (size + 1,) * 2
        )
        roots = np.unique(csgraph.connected_components(graph, directed=False)[1][:size], return_index=True)[1]
        above = sparse.coo_array((np.ones(len(roots)), (np.full(len(roots), size), roots)), graph.shape)
        order, parents = csgraph.breadth_first_order((graph + above).tocsr(), size, directed=False)
        self.order, self.parents = order[1:], parents[:size].astype(np.int64)
        self._from_parent = self._find(np.minimum(self.parents, size - 1), np.arange(size))
        self._from_parent[roots] = -1
        ends = sources[self.pairs], targets[self.pairs]
        self.chords = self.pairs[(self.parents[ends[0]] != ends[1]) & (self.parents[ends[1]] != ends[0])]

    def _find(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[np.int64]:
        """The position of each link, or −1."""
        wanted = sources * len(self.links.labels) + targets
        at = np.searchsorted(self._keys, wanted)
        return np.where(np.append(self._keys, -1)[at] == wanted, at, -1)

    def _along_the_forest(self, start: Any, step: Any) -> list[Any]:
        values = [start] * len(self.parents)
        parents, links = self.parents.tolist(), self._from_parent.tolist()
        for node in self.order.tolist():
            if links[node] >= 0:
                values[node] = step(values[parents[node]], links[node])
        return values

    @cached_property
    def log_potential(self) -> NDArray[np.float64]:
        """log z, if every link of the forest is to be balanced."""
        gains = self._gains.tolist()
        return np.array(self._along_the_forest(0.0, lambda above, k: above + gains[k]))

    @cached_property
    def potential(self) -> list[sp.Expr]:
        """The same z, exactly."""
        return self._along_the_forest(sp.S.One, lambda above, k: above * self._gain(k))

    @cached_property
    def _gains(self) -> NDArray[np.float64]:
        logs = np.log(self.links.floats)
        return logs - logs[self.reverse]

    def _gain(self, k: int) -> sp.Expr:
        return self.links.value(k) / self.links.value(self.reverse[k])

    @cached_property
    def imbalances(self) -> NDArray[np.float64]:
        """The logarithm of each cycle's ratio."""
        ends = self.links.sources[self.chords], self.links.targets[self.chords]
        return self.log_potential[ends[0]] + self._gains[self.chords] - self.log_potential[ends[1]]

    def failing(self) -> int | None:
        """The cycle that is furthest from balance, if any is out of it."""
        if not len(self):
            return None
        worst = int(np.argmax(np.nan_to_num(np.abs(self.imbalances))))
        if self.tolerance is not None or abs(self.imbalances[worst]) > _PLAIN:
            return None if self[worst].holds else worst
        z, links = self.potential, self.links
        gaps = (z[links.sources[k]] * self._gain(k) - z[links.targets[k]] for k in self.chords.tolist())
        return next((position for position, gap in enumerate(gaps) if not is_zero(gap)), None)

    def __len__(self) -> int:
        return len(self.chords)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[k] for k in range(len(self))[position]]
        links, nodes = self.links, self._nodes(int(self.chords[position]))
        forward = self._find(np.array(nodes), np.roll(nodes, -1))
        sides = [self._product(side) for side in (forward, self.reverse[forward])]
        steps, condition = tuple(links.labels[node] for node in nodes), sp.Eq(*sides)
        if links.is_symbolic:
            return Cycle(steps, condition, None, None if condition.is_Relational else bool(condition))
        if self.tolerance is None:
            ratio = sp.Mul(*map(self._gain, forward.tolist()))
            return Cycle(steps, condition, ratio, is_zero(ratio - 1))
        imbalance = float(self._gains[forward].sum())
        return Cycle(steps, condition, float(np.exp(min(imbalance, 700))), abs(imbalance) <= self.tolerance)

    def _nodes(self, chord: int) -> list[int]:
        """Along the chord, and back through the forest."""
        paths = [[int(self.links.targets[chord])], [int(self.links.sources[chord])]]
        while paths[0][-1] != paths[1][-1]:
            later = max(paths, key=lambda path: self._rank[path[-1]])
            later.append(int(self.parents[later[-1]]))
        nodes = paths[0] + paths[1][-2::-1]
        first = nodes.index(min(nodes))
        return nodes[first:] + nodes[:first]

    @cached_property
    def _rank(self) -> NDArray[np.int64]:
        return np.argsort(self.order)

    def _product(self, positions: NDArray[np.int64]) -> sp.Expr:
        links = self.links
        if links.is_symbolic:
            return sp.Mul(*map(links.value, positions.tolist()))
        return sp.Mul(*(sp.Symbol(f"k_{links.sources[k] + 1}_{links.targets[k] + 1}") for k in positions))


def is_zero(value: sp.Expr) -> bool:
    return bool(value == 0 or (not value.is_Rational and sp.simplify(value) == 0))
