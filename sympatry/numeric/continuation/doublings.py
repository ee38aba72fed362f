"""The cycles of a map that are born at flips, as branches of fixed points of its iterates."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sympatry.numeric.continuation import windows
from sympatry.numeric.continuation.atlas import MEETS, Atlas
from sympatry.numeric.continuation.bifurcations import Crossing, examine
from sympatry.numeric.continuation.curves import AT_THE_EDGE, LEAVES_DOMAIN, Curve, LostError, Node
from sympatry.numeric.continuation.kinds import FixedPoints, Iterate
from sympatry.numeric.continuation.stability import inertia_along
from sympatry.numeric.diagrams import Bifurcation, CycleBranch
from sympatry.numeric.functions import Array
from sympatry.symbolic.named import Named

LONGEST_PERIOD = 8
_MOST_FAMILIES = 24
# The first step from a flip, in scaled coordinates. The shorter ones are for a very small bubble.
_FIRST_STEPS = (1e-3, 1e-4, 1e-5)
_AT_A_FLIP = 3e-3  # the distance from it, at most, of the last cycle of a family that ends there
_LEAST_SHARE_OF_GAP = 0.3  # that is left after a step


class _Cycles(Curve):
    """At a flip the branch crosses that of half the period, and then repeats itself.

    So it slows down towards one, and stops when its cycle is `narrowest`.
    """

    steady: Iterate
    narrowest = 0.0

    def gap(self, node: Node) -> Array:
        """From a point of the cycle to the opposite one. It vanishes where the period halves."""
        return self.scaled(self.steady.orbit(node.u)[:, self.steady.period // 2]) - node.v

    def has_closed(self, node: Node) -> bool:
        return bool(np.linalg.norm(self.gap(node)) < self.narrowest)

    def _corrected(self, last: Node, guess: Array, normal: Array, step: float) -> Node | None:
        node = None if self.has_closed(last) else super()._corrected(last, guess, normal, step)
        if node is None:
            return None
        before = self.gap(last)
        return node if self.gap(node) @ before > _LEAST_SHARE_OF_GAP * (before @ before) else None


def families(atlas: Atlas, bifurcations: tuple[Bifurcation, ...]) -> Iterator[CycleBranch]:
    """From each flip, and from theirs in turn. One that joins two flips is given once."""
    single = atlas.steady
    assert isinstance(single, FixedPoints)
    waiting = deque(zip(atlas.crossings, bifurcations, strict=True))
    given = 0
    while waiting and given < _MOST_FAMILIES:
        flip, start = waiting.popleft()
        period = 2 * (start.period or 1)
        if start.kind != "flip" or start.criticality == "degenerate" or period > LONGEST_PERIOD:
            continue
        steady = Iterate(single, period)
        curve = _Cycles(steady, flip.curve.face, atlas.scale, atlas.bounds)
        if (seed := _first_cycle(curve, flip)) is None:
            continue
        curve.narrowest = float(np.linalg.norm(curve.gap(seed))) / 2
        nodes, end = curve.follow(seed)
        nodes, end = _within_domain(curve, nodes, MEETS if curve.has_closed(nodes[-1]) else end)
        findings = examine(curve, windows.with_dips(curve, nodes), (MEETS, end))
        nodes = [_at_flip(steady, flip, seed), *findings.nodes]
        if end == MEETS:
            others = [pair for pair in waiting if pair[1].kind == "flip"]
            for other in [pair for pair in others if _ends_at(curve, nodes[-1], pair[0])][:1]:
                waiting.remove(other)
                nodes.append(_at_flip(steady, other[0], seed))

        points = [_on_cycle(atlas, steady, crossing) for crossing in findings.crossings]
        waiting += zip(findings.crossings, points, strict=True)
        given += 1
        yield replace(
            _family(steady, start, nodes, findings.crossings, end), bifurcations=tuple(points)
        )


def _first_cycle(curve: _Cycles, flip: Crossing) -> Node | None:
    """Step along the eigenvector of the multiplier −1, with the parameter free."""
    half = flip.curve.steady
    u = flip.node.u
    jacobian = half.jacobian(u, half.table(u))[np.ix_(curve.face, curve.face)]
    if not curve.face or not np.isfinite(jacobian).all():
        return None
    null = np.linalg.svd(jacobian + 2 * np.eye(len(jacobian)))[2][-1]
    across = np.append(null, 0) / curve.scale
    across /= np.linalg.norm(across)
    for step in _FIRST_STEPS:
        with suppress(LostError):
            node = curve.node(curve.scaled(u) + step * across, across, tries=20)
            is_cycle = np.linalg.norm(curve.gap(node)) > step
            if is_cycle and curve.low < node.v[-1] < curve.high and curve.margin(node) > 0:
                return node
    return None


def _within_domain(curve: _Cycles, nodes: list[Node], end: str) -> tuple[list[Node], str]:
    """Continuation watches only one point of each cycle."""
    steady = curve.steady
    is_population = steady.functions.non_negative[list(curve.face)]
    for k in range(1, len(nodes)):
        orbit = steady.orbit(nodes[k].u)
        scaled = (orbit[curve.index] / curve.scale[:, None])[:-1]
        if min(scaled[is_population].min(initial=0), steady.margin(orbit).min()) < -AT_THE_EDGE:
            return nodes[:k], LEAVES_DOMAIN
    return nodes, end


def _ends_at(curve: _Cycles, last: Node, flip: Crossing) -> bool:
    steady = curve.steady
    if 2 * getattr(flip.curve.steady, "period", 1) != steady.period:
        return False
    points = steady.orbit(flip.node.u)[curve.index].T / curve.scale
    return bool(np.linalg.norm(points - last.v, axis=1).min() < _AT_A_FLIP)


def _at_flip(steady: Iterate, flip: Crossing, beside: Node) -> Node:
    u = flip.node.u
    return replace(beside, u=u, eigenvalues=steady.eigenvalues(u, steady.table(u)))


def _on_cycle(atlas: Atlas, steady: Iterate, crossing: Crossing) -> Bifurcation:
    """Its point is that of the cycle at which the first variable is greatest."""
    orbit = steady.orbit(crossing.node.u)
    highest = orbit[:-1, np.argmax(orbit[crossing.curve.face[0]])]
    point = Named(zip(steady.model.variables, highest.tolist(), strict=True))
    return replace(atlas.bifurcation(crossing), point=point, period=steady.period)


def _family(
    steady: Iterate, start: Bifurcation, nodes: list[Node], crossings: list[Crossing], end: str
) -> CycleBranch:
    u = np.transpose([node.u for node in nodes])
    eigenvalues = np.array([node.eigenvalues for node in nodes])
    is_stable = inertia_along(steady, u, eigenvalues).names() == "stable"
    # A multiplier is on the circle at a bifurcation, which ends the stable stretch beside it.
    marked = {crossing.node for crossing in crossings}
    is_marked = np.array([node in marked for node in nodes])
    is_marked[[0, -1 if end == MEETS else 0]] = True
    inner = np.pad(is_stable & ~is_marked, 1)
    is_stable = np.where(is_marked, inner[:-2] | inner[2:], is_stable)

    largest = eigenvalues[np.arange(len(nodes)), np.argmax(eigenvalues.real, axis=1)]
    orbits = np.array([steady.orbit(node.u)[:-1] for node in nodes])
    variables = steady.model.variables
    return CycleBranch(
        start,
        Named({steady.varied[0]: u[-1]}),
        np.full(len(nodes), float(steady.period)),
        Named(zip(variables, orbits.min(axis=2).T, strict=True)),
        Named(zip(variables, orbits.max(axis=2).T, strict=True)),
        steady.published(largest),
        np.where(is_stable, "stable", "unstable"),
        end,
    )
