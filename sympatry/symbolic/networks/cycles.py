"""The independent cycles of a migration network, and how far each is from detailed balance.

Detailed balance asks for a distribution z with z_i·k_ij = z_j·k_ji on every link. There is one
exactly if, round every cycle, the product of the rates is the same both ways (Wegscheider 1901;
Kolmogorov's criterion). It is enough to test the fundamental cycles of a spanning forest. Balance
on the links of the forest fixes z, and each further link, a chord, closes one cycle and is one
test. So the work grows only in proportion to the number of links.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from sympatry.symbolic.networks.matrices import Links

# Rounding cannot explain a larger logarithm of a cycle's ratio.
_CLEAR_IMBALANCE = 1e-6
# The exponential of a number above about 709 overflows a float.
_LARGEST_LOGARITHM = 700

_MISSING = -1  # in place of the position of a link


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
    """One cycle for each two-way link outside a spanning forest, worked out when it is asked for.

    A `tolerance` bounds the logarithm of a balanced cycle's ratio; with None, it must be exactly 1.
    Links are known by their positions in `links`:

    - `reverse` has for each link the one that goes back, or −1;
    - `pairs` has one link of each two that go both ways;
    - `chords` has those of `pairs` that are not in the forest.

    `parents` has each patch's parent in the forest, and `order` lists each patch after its parent.
    """

    def __init__(self, links: Links, tolerance: float | None) -> None:
        self.links = links
        self.tolerance = tolerance
        size = len(links.labels)
        # One number for each link. They rise, since links are sorted by source and then by target.
        self._keys = links.sources * size + links.targets
        self.reverse = self._find(links.targets, links.sources)
        self.pairs = np.flatnonzero((self.reverse != _MISSING) & (links.sources < links.targets))

        sources = links.sources[self.pairs]
        targets = links.targets[self.pairs]
        self.order, self.parents = _spanning_forest(size, sources, targets)
        in_forest = (self.parents[sources] == targets) | (self.parents[targets] == sources)
        self.chords = self.pairs[~in_forest]
        # The parent of a root is no patch, so the link from it is missing.
        self._from_parent = self._find(self.parents, np.arange(size))

    def _find(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[np.int64]:
        """The position of the link from each source to its target, or −1 if there is none."""
        wanted = sources * len(self.links.labels) + targets
        positions = np.searchsorted(self._keys, wanted)
        # A key beyond the last one lands one past the end.
        found = np.append(self._keys, _MISSING)[positions]
        return np.where(found == wanted, positions, _MISSING)

    def _along_the_forest(self, start: Any, step: Callable[[Any, int], Any]) -> list[Any]:
        """A value for each patch: `start` at a root, else `step(parent's value, link)`."""
        values = [start] * len(self.parents)
        parents = self.parents.tolist()
        from_parent = self._from_parent.tolist()
        for patch in self.order.tolist():
            link = from_parent[patch]
            if link != _MISSING:
                values[patch] = step(values[parents[patch]], link)
        return values

    @cached_property
    def log_potential(self) -> NDArray[np.float64]:
        """log z, if every link of the forest is to be balanced and z is 1 at the roots."""
        gains = self._gains.tolist()
        return np.array(self._along_the_forest(0.0, lambda parent, link: parent + gains[link]))

    @cached_property
    def potential(self) -> list[sp.Expr]:
        """The same z, exactly."""
        return self._along_the_forest(sp.S.One, lambda parent, link: parent * self._gain(link))

    def _gain(self, link: int) -> sp.Expr:
        """k_ij/k_ji for a link from i to j: the z_j/z_i at which it is balanced."""
        return self.links.value(link) / self.links.value(self.reverse[link])

    @cached_property
    def _gains(self) -> NDArray[np.float64]:
        """The logarithm of that for every link. It means nothing for one with no way back."""
        logarithms = np.log(self.links.floats)
        return logarithms - logarithms[self.reverse]

    @cached_property
    def imbalances(self) -> NDArray[np.float64]:
        """The logarithm of each cycle's ratio."""
        at_source = self.log_potential[self.links.sources[self.chords]]
        at_target = self.log_potential[self.links.targets[self.chords]]
        return at_source + self._gains[self.chords] - at_target

    def failing(self) -> int | None:
        """The position of a cycle that is out of balance, if any: the worst that floats show."""
        if not len(self):
            return None
        worst = int(np.argmax(np.nan_to_num(np.abs(self.imbalances))))
        if self.tolerance is not None or abs(self.imbalances[worst]) > _CLEAR_IMBALANCE:
            return None if self[worst].holds else worst

        # Floats cannot tell exact balance from a near miss, so each chord is tested exactly.
        z = self.potential
        for position, chord in enumerate(self.chords.tolist()):
            source = self.links.sources[chord]
            target = self.links.targets[chord]
            if not is_zero(z[source] * self._gain(chord) - z[target]):
                return position
        return None

    def __len__(self) -> int:
        return len(self.chords)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[k] for k in range(len(self))[position]]
        patches = self._patches(int(self.chords[position]))
        steps = tuple(self.links.labels[patch] for patch in patches)
        forward = self._find(np.array(patches), np.roll(patches, -1))
        backward = self.reverse[forward]
        condition = sp.Eq(self._product(forward), self._product(backward))

        if self.links.is_symbolic:
            holds = None if condition.is_Relational else bool(condition)
            return Cycle(steps, condition, None, holds)
        if self.tolerance is None:
            ratio = sp.Mul(*map(self._gain, forward.tolist()))
            return Cycle(steps, condition, ratio, is_zero(ratio - 1))
        imbalance = float(self._gains[forward].sum())
        ratio = float(np.exp(min(imbalance, _LARGEST_LOGARITHM)))
        return Cycle(steps, condition, ratio, abs(imbalance) <= self.tolerance)

    def _patches(self, chord: int) -> list[int]:
        """The cycle along a chord and back through the forest, from its lowest patch."""
        # Climb from both ends to their common ancestor. The end that the search met later cannot be
        # an ancestor of the other, so it is the one to climb.
        up = [int(self.links.targets[chord])]
        down = [int(self.links.sources[chord])]
        while up[-1] != down[-1]:
            path = up if self._rank[up[-1]] > self._rank[down[-1]] else down
            path.append(int(self.parents[path[-1]]))
        down.pop()  # the ancestor, which `up` has too
        patches = up + down[::-1]
        first = patches.index(min(patches))
        return patches[first:] + patches[:first]

    @cached_property
    def _rank(self) -> NDArray[np.int64]:
        """The position of each patch in `order`."""
        return np.argsort(self.order)

    def _product(self, positions: NDArray[np.int64]) -> sp.Expr:
        """The product of these rates. Numbers are written as k_i_j, so that the condition shows."""
        links = self.links
        if links.is_symbolic:
            return sp.Mul(*map(links.value, positions.tolist()))
        names = [f"k_{links.sources[k] + 1}_{links.targets[k] + 1}" for k in positions]
        return sp.Mul(*map(sp.Symbol, names))


def _spanning_forest(size: int, sources: NDArray[Any], targets: NDArray[Any]) -> tuple[Any, Any]:
    """The nodes of an undirected graph in breadth-first order, and the parent of each.

    SciPy searches from one node only. So an extra node, numbered `size`, is joined to the first
    node of each component, and is the parent of those roots.
    """
    shape = (size + 1, size + 1)
    graph = sparse.coo_array((np.ones(len(sources)), (sources, targets)), shape)
    _, components = csgraph.connected_components(graph, directed=False)
    _, roots = np.unique(components[:size], return_index=True)
    to_roots = sparse.coo_array((np.ones(len(roots)), (np.full(len(roots), size), roots)), shape)
    order, parents = csgraph.breadth_first_order((graph + to_roots).tocsr(), size, directed=False)
    return order[1:], parents[:size].astype(np.int64)


def is_zero(value: sp.Expr) -> bool:
    """Whether SymPy can show that `value` is identically zero."""
    if value == 0:
        return True
    return not value.is_Rational and bool(sp.simplify(value) == 0)
