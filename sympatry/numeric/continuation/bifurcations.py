"""Find and name the points of a branch at which an eigenvalue crosses the imaginary axis.

Real parts are watched, so a neutral saddle is never mistaken for a Hopf point. A point is reported
only if an eigenvalue is surely on one side before it, surely on the other after it, and on the
axis there. One that only tends to zero, or jumps across at a pole or a kink, is no bifurcation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import optimize

from sympatry.numeric.continuation.curves import AT_THE_BOUND, LEAVES_DOMAIN, Curve, Node
from sympatry.numeric.continuation.stability import Inertia, inertia_along
from sympatry.numeric.continuation.steady import TINY
from sympatry.numeric.functions import Array

Kind = Literal["fold", "branch", "hopf"]  # the last stands for a map's flips and tori too

# A test function vanishes at a point if it is this much smaller there than a step away.
_VANISHES = 1e-3
# At a fold, the parameter's part of the unit tangent is below this.
_VERTICAL = 1e-6
# Scaled distances: between two findings of one crossing, and from a crossing to an edge it is on.
_SAME_POINT = 1e-7
_AT_THE_EXIT = 1e-5

# Moore's system is tried where the Jacobian has nearly lost rank, and must not lead far away.
_NEARLY_SINGULAR = 1e-4
_MOST_POLISH = 1e-4
_SOLVED = 1e-12


@dataclass(frozen=True, eq=False)
class Crossing:
    kind: Kind
    node: Node
    curve: Curve

    @property
    def frequency(self) -> float:
        """That of an oscillation. For a map it is the angle of the multiplier."""
        pairs = self.node.eigenvalues[self.node.eigenvalues.imag > 0]
        return float(pairs[np.argmin(np.abs(pairs.real))].imag)


@dataclass(frozen=True)
class Jump:
    """Between these two values of the parameter, an eigenvalue changes sides without crossing."""

    low: float
    high: float


@dataclass(frozen=True)
class Findings:
    """What is on a branch. `nodes` are its own, with those of the crossings put in."""

    nodes: list[Node]
    crossings: list[Crossing]
    jumps: list[Jump]


def examine(curve: Curve, nodes: list[Node], ends: tuple[str, str]) -> Findings:
    """Look for bifurcations along a branch, whose `ends` say why it stops on each side."""
    points = np.array([node.u for node in nodes]).T
    counts = inertia_along(curve.steady, points, np.array([node.eigenvalues for node in nodes]))
    exits = [nodes[side] for side in (0, -1) if ends[side] == LEAVES_DOMAIN]
    findings = Findings([], [], [])

    in_step: dict[int, list[Crossing]] = {}
    for first, last, ranks in _changes_of_side(counts):
        idle = min(counts.centre[first], counts.centre[last])
        located = _crossings(curve, nodes[first : last + 1], ranks, idle)
        for crossing, step in located.items():
            if not _is_at_an_end(crossing, exits) and _keeps_signs(crossing):
                in_step.setdefault(first + step, []).append(crossing)
        is_inside = first > 0 and last < len(nodes) - 1
        if is_inside and not located:
            findings.jumps.append(Jump(*sorted(points[-1, [first, last]])))

    for step, (a, b) in enumerate(pairwise(nodes)):
        crossings = in_step.get(step, [])
        crossings.sort(key=lambda crossing: float(np.linalg.norm(crossing.node.v - a.v)))
        findings.crossings.extend(crossings)
        findings.nodes.append(a)
        findings.nodes.extend(c.node for c in crossings if c.node not in (a, b))
    findings.nodes.append(nodes[-1])
    return findings


def _changes_of_side(counts: Inertia) -> Iterator[tuple[int, int, range]]:
    """Two nodes between which eigenvalues change sides, and the ranks of those by real part.

    One side must gain what the other loses. Nodes at which an eigenvalue is on the axis are passed
    over, until it is seen on which side it comes out.
    """
    left = counts.left.tolist()
    centre = counts.centre.tolist()
    right = counts.right.tolist()
    first = 0
    for last in range(1, len(left)):
        gain = right[last] - right[first]
        loss = left[first] - left[last]
        if gain * loss > 0:
            lowest = min(right[first], right[last])
            yield first, last, range(lowest, lowest + abs(gain))
        if gain * loss > 0 or centre[last] <= centre[first]:
            first = last


def _crossings(curve: Curve, stretch: list[Node], ranks: range, idle: int) -> dict[Crossing, int]:
    """The crossings in a stretch, each with the number of the step that it is in.

    `idle` eigenvalues stay on the axis, or undetermined, throughout.
    """
    before = stretch[0]
    after = stretch[-1]
    idle = max(idle - int(np.isnan(before.eigenvalues).sum()), 0)
    found: dict[Crossing, int] = {}
    for rank in ranks:
        real_part = partial(_real_part, rank=rank, idle=idle)
        signs = np.sign([real_part(node) for node in stretch])
        if not signs[0] * signs[-1] < 0:
            continue
        step = int(np.argmax(signs != signs[0])) - 1
        node = curve.locate(stretch[step], stretch[step + 1], real_part)
        if any(np.abs(node.v - other.node.v).max() < _SAME_POINT for other in found):
            continue  # the second of a complex pair, or of a double eigenvalue

        swing = max(abs(real_part(before)), abs(real_part(after)))
        if _determinant_vanishes(curve, (before, node, after), idle):
            turns = before.tangent[-1] * after.tangent[-1] <= 0
            if turns and abs(node.tangent[-1]) < _VERTICAL:
                found[Crossing("fold", node, curve)] = step
            else:
                found[Crossing("branch", _polished(curve, node, before), curve)] = step
        elif abs(real_part(node)) < _VANISHES * swing < np.inf and _has_pair_on_axis(node, swing):
            found[Crossing("hopf", node, curve)] = step
    return found


def _real_part(node: Node, rank: int, idle: int) -> float:
    """That of the eigenvalue which crosses, where `rank` others are to the right of the axis.

    It is ahead of the idle ones on one side of the crossing, and behind them on the other.
    """
    ordered = -np.sort(-node.eigenvalues.real)  # NaN comes last
    return ordered[rank] + ordered[min(rank + idle, len(ordered) - 1)]


def _determinant_vanishes(curve: Curve, nodes: tuple[Node, Node, Node], idle: int) -> bool:
    """Whether an eigenvalue is zero at the middle node, apart from those that are zero all along."""
    spectra = [curve.steady.zero_at_a_fold(node.u, node.eigenvalues) for node in nodes]
    finite = [values[np.isfinite(values)] for values in spectra]
    if len({len(values) for values in finite}) > 1:
        return False  # an eigenvalue jumps to infinity
    on_axis = finite[0][np.argsort(np.abs(finite[0].real))[:idle]]
    zeros = np.count_nonzero(_VANISHES * np.abs(on_axis.imag) <= np.abs(on_axis.real))
    logarithms = [np.log(np.sort(np.abs(values))[zeros:] + TINY).sum() for values in finite]
    return bool(logarithms[1] < np.log(_VANISHES) + max(logarithms[0], logarithms[2]))


def _has_pair_on_axis(node: Node, swing: float) -> bool:
    real = np.abs(node.eigenvalues.real)
    is_imaginary = real < _VANISHES * node.eigenvalues.imag
    return bool((is_imaginary & (real < _VANISHES * swing)).any())


def _keeps_signs(crossing: Crossing) -> bool:
    if crossing.kind != "hopf":
        return True
    curve = crossing.curve
    return curve.steady.oscillates_on(curve.face, crossing.node.u, crossing.frequency)


def _is_at_an_end(crossing: Crossing, exits: Sequence[Node]) -> bool:
    """Where a branch leaves the domain an eigenvalue may vanish. The other branch reports it."""
    curve = crossing.curve
    v = crossing.node.v
    is_at_bound = min(abs(v[-1] - curve.low), abs(v[-1] - curve.high)) <= AT_THE_BOUND
    if is_at_bound and crossing.kind != "fold":  # both sides of a fold are in the range
        return True
    is_at_exit = any(np.abs(v - node.v).max() <= _AT_THE_EXIT for node in exits)
    return is_at_exit and crossing.kind != "hopf"


def _polished(curve: Curve, node: Node, near: Node) -> Node:
    """A branch point to full precision.

    Where two branches of one face cross, Newton's method is singular. Moore's (1980) system is
    not: f + μ·ψ = 0, ψ·Df = 0 and |ψ| = 1, for the point, a left null vector ψ and a slack μ.
    """
    steady = curve.steady
    size = len(curve.face)
    if not size:
        return node

    def whole(v: Array) -> Array:
        u = node.u.copy()
        u[curve.index] = v * curve.scale
        return u

    def linearised(v: Array) -> tuple[Array, Array]:
        rows = steady.on_face(steady.table(whole(v)), curve.face)
        return rows[:, 0], rows[:, curve.index + 1] * curve.scale

    unit = np.abs(linearised(near.v)[1]).max()
    left_vectors, singular_values, _ = np.linalg.svd(linearised(node.v)[1])
    if singular_values[-1] > _NEARLY_SINGULAR * unit:
        return node  # the other branch leaves the face

    def residual(unknowns: Array) -> Array:
        value, slopes = linearised(unknowns[: size + 1])
        left = unknowns[size + 1 : -1]
        slack = unknowns[-1]
        parts = [value / unit + slack * left, slopes.T @ left / unit, [left @ left - 1]]
        return np.concatenate(parts)

    found = optimize.root(residual, [*node.v, *left_vectors[:, -1], 0], tol=1e-14)
    v = found.x[: size + 1]
    if np.abs(found.fun).max() > _SOLVED or np.abs(v - node.v).max() > _MOST_POLISH:
        return node
    u = whole(v)
    return Node(u, v, near.tangent, steady.eigenvalues(u, steady.table(u)))
