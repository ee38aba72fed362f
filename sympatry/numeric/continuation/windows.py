"""Put a node in each window that a step has passed over.

In a window an eigenvalue is across the axis, or the branch is outside the domain, and at both ends
of the step it is not. Signs at the nodes show nothing of that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from sympatry.numeric.continuation.curves import CLOSES, LEAVES_DOMAIN, Curve, LostError, Node
from sympatry.numeric.continuation.stability import NEAR_THE_AXIS, spectral_radius
from sympatry.numeric.functions import Array

# A minimum is sought if a parabola puts it below this share of the values at the nodes about it.
_DEEP = 0.5
_PRECISION_OF_MINIMUM = 1e-7  # as a share of the step
# In scaled coordinates, a narrower window or a lesser depth outside the domain may be rounding.
_ROUNDING = 1e-13

_Ends = tuple[str, str]
_Added = Iterator[tuple[int, Node]]  # each node with the number of the step that it is in


def traced(curve: Curve, seed: Node, critical: Sequence[float]) -> tuple[list[Node], _Ends]:
    """The branch through `seed`, and why it ends on each side.

    `critical` are the values of the parameter, in order, at which something is known to change.
    """
    stepped, ends = curve.trace(seed)
    nodes = _with(stepped, _between_critical_values(curve, stepped, critical))
    nodes = with_dips(curve, nodes)
    outside = {node for node in {*nodes} - {*stepped} if curve.margin(node) < -_ROUNDING}
    if not outside:
        return nodes, ends

    place = nodes.index(seed)
    forward = nodes[place:]
    backward = nodes[::-1] if ends[0] == CLOSES else nodes[place::-1]
    sides = []
    for side, end in zip((backward, forward), ends, strict=True):
        k = next((k for k, node in enumerate(side) if node in outside), None)
        if k is None:
            sides.append((side, end))
            continue
        step = (side[k - 1], side[k]) if side is forward else (side[k], side[k - 1])
        sides.append(([*side[:k], curve.locate(*step, curve.margin)], LEAVES_DOMAIN))
    (backward, start), (forward, end) = sides
    return backward[:0:-1] + forward, (start, end)


def with_dips(curve: Curve, nodes: list[Node]) -> list[Node]:
    return _with(nodes, _in_dips(curve, nodes))


def _with(nodes: list[Node], more: _Added) -> list[Node]:
    """The nodes, and each of `more` in the step that it is numbered with."""
    in_step: dict[int, list[Node]] = {}
    for step, node in more:
        in_step.setdefault(step, []).append(node)
    merged = []
    for step, first in enumerate(nodes):
        merged.append(first)
        distances = {node: np.linalg.norm(node.v - first.v) for node in in_step.get(step, [])}
        # Two searches may end at one point, and a step of no length has no direction.
        by_distance = {float(distance): node for node, distance in distances.items()}
        merged += [by_distance[distance] for distance in sorted(by_distance)]
    return merged


def _between_critical_values(curve: Curve, nodes: list[Node], critical: Sequence[float]) -> _Added:
    """A node between each two critical values that are in one step."""
    values = np.array(critical) / curve.scale[-1]
    for step, (a, b) in enumerate(pairwise(nodes)):
        low, high = sorted((a.v[-1], b.v[-1]))
        # A step that ends on the edge of the domain ends at a critical value.
        passed = values[(values > low - _ROUNDING) & (values < high + _ROUNDING)]
        for left, right in pairwise(passed):
            if right - left > 4 * _ROUNDING:
                node = curve.locate(a, b, partial(_beyond, value=(left + right) / 2))
                if node not in (a, b):
                    yield step, node


def _beyond(node: Node, value: float) -> float:
    return node.v[-1] - value


def _in_dips(curve: Curve, nodes: list[Node]) -> _Added:
    """The extrema of real parts, and of the distance from each edge, that are beyond zero."""
    if len(nodes) < 3:
        return
    points = np.array([node.v for node in nodes])
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    eigenvalues = np.array([node.eigenvalues for node in nodes])
    real = np.sort(eigenvalues.real, axis=1)
    noise = NEAR_THE_AXIS * spectral_radius(eigenvalues)

    for step, rank in _dips(real, lengths, noise):
        a, b = nodes[step : step + 2]
        # Eigenvalues change ranks as they pass each other, which their sum does not feel.
        is_left = real[step] < 0
        ranks = slice(rank, is_left.sum()) if is_left[rank] else slice(is_left.sum(), rank + 1)
        side = -1 if is_left[rank] else 1
        node = _least(curve, a, b, partial(_sum_of_real_parts, ranks=ranks, side=side))
        if (node.eigenvalues.real < 0).sum() not in (is_left.sum(), (real[step + 1] < 0).sum()):
            yield step, node

    margins = np.array([curve.margins(node) for node in nodes])
    for step, edge in _dips(margins, lengths, np.full(len(nodes), _ROUNDING)):
        a, b = nodes[step : step + 2]
        node = _least(curve, a, b, partial(_margin, curve=curve, edge=edge))
        if node not in nodes and curve.margin(node) < -_ROUNDING:
            yield step, node


def _sum_of_real_parts(node: Node, ranks: slice, side: int) -> float:
    return side * np.sort(node.eigenvalues.real)[ranks].sum()


def _margin(node: Node, curve: Curve, edge: int) -> float:
    return curve.margins(node)[edge]


def _dips(values: Array, lengths: Array, noise: Array) -> list[Any]:
    """The steps in which a column of `values` may reach zero and come back, with that column."""
    before, middle, after = np.sign(values[1:-1]) * [values[:-2], values[1:-1], values[2:]]
    first = lengths[:-1, None]
    second = lengths[1:, None]
    # The parabola through each three nodes, about the one in the middle.
    bend = ((after - middle) / second - (middle - before) / first) / (first + second)
    slope = (after - middle) / second - bend * second
    vertex = -slope / (2 * bend)
    highest = np.maximum(before, after)
    is_deep = (bend > 0) & (middle + slope * vertex / 2 < _DEEP * highest)
    is_deep &= highest > noise[1:-1, None]

    # Beside the lowest node the minimum may be in either step. An end has only one neighbour.
    is_lowest = is_deep & (middle <= before) & (middle <= after)
    suspect = np.zeros((len(lengths), values.shape[1]), dtype=bool)
    suspect[:-1] |= is_lowest
    suspect[1:] |= is_lowest
    suspect[0] |= is_deep[0] & (-first[0] < vertex[0]) & (vertex[0] < 0)
    suspect[-1] |= is_deep[-1] & (vertex[-1] > 0) & (vertex[-1] < second[-1])
    keeps_sign = values[:-1] * values[1:] > 0
    return np.argwhere(suspect & keeps_sign).tolist()


def _least(curve: Curve, a: Node, b: Node, test: Callable[[Node], float]) -> Node:
    """The point of a step at which `test` is least, by Brent's method."""
    seen = [a, b]

    def value(share: float) -> float:
        seen.append(curve.between(a, b, share))
        return test(seen[-1])

    with suppress(LostError):
        options = {"xatol": _PRECISION_OF_MINIMUM}
        minimize_scalar(value, bounds=(0, 1), method="bounded", options=options)
    return min(seen, key=test)
