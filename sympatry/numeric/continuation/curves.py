"""Pseudo-arclength continuation of one branch of equilibria (Keller 1977).

A step predicts along a parabola, and corrects by Newton's method in the plane normal to the
tangent. All lengths are in scaled coordinates, in which the range of the parameter has width 1
and each variable is typically 1.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.optimize import brentq

from sympatry.numeric.continuation.stability import NEAR_THE_AXIS
from sympatry.numeric.continuation.steady import TINY, Face, Steady
from sympatry.numeric.functions import Array

# Why a branch of equilibria, or a family of cycles, is followed no further.
LEAVES_RANGE = "leaves the range"
LEAVES_DOMAIN = "leaves the domain"
CLOSES = "closes on itself"
UNBOUNDED = "grows without bound"
TOO_LARGE = "grows too large to be followed"
STUCK = "could not be continued"
OUT_OF_STEPS = "reached the limit on steps"

_LONGEST_STEP = 0.02
_SHORTEST_STEP = 1e-11
_MOST_STEPS = 5000
_GROWTH_OF_STEP = 1.6

# A step that bends or is corrected more than this may have jumped to another branch.
_LEAST_COSINE = 0.995
_MOST_CORRECTION = 0.1  # as a share of the step
_AIMED_ANGLE = 0.07  # in radians, which is well within that cosine

# Bounds on the square of Newton's last step. The point is then far better than that, but its
# eigenvalues are from before the step. Near a singular point, rounding sets a floor.
_PRECISE = 1e-26
_PRECISE_FOR_A_STEP = 1e-21
_FLOOR = 1e-19
_ITERATIONS_TO_FLOOR = 6

# A parameter this near an end of its range is at that end.
AT_THE_BOUND = 1e-9
# A turning point is located to rounding, so it is in the range only if it is this near, relatively.
_TURNS_AT_THE_BOUND = 1e-14
# A branch may be about to turn if the parameter's part of its unit tangent is below this.
_STEEP = 0.1
# A point this near the edge of the domain is on it, and the assumptions get this much slack.
AT_THE_EDGE = 1e-7
_SLACK = 1e-11

# A large state is not enough for an asymptote: the parameter must also have come to rest. Its
# drift is how far it moves while the state grows by a factor of e.
_FAR = 1e7
_AT_REST = 1e-12
_NEARLY_AT_REST = 1e-6  # enough, where rounding lets the branch go no further
_FARTHEST = 1e100  # the square of a length must not overflow


class LostError(ArithmeticError):
    """Newton's method did not find the branch."""


@dataclass(frozen=True, eq=False)
class Node:
    """A point of a branch: whole as `u`, and as `v` in the scaled coordinates of its face."""

    u: Array
    v: Array
    tangent: Array
    eigenvalues: Any

    @cached_property
    def size(self) -> float:
        """The largest scaled variable, or 1."""
        return max([1.0, *map(abs, self.v[:-1].tolist())])

    def is_on_asymptote(self, most_drift: float) -> bool:
        return self.size > _FAR and self.size * abs(self.tangent[-1]) < most_drift

    def reversed(self) -> Node:
        return Node(self.u, self.v, -self.tangent, self.eigenvalues)


class Curve:
    """The equilibria on one face.

    `scale` has a typical size for each variable, and the width of `bounds` for the parameter.
    """

    def __init__(self, steady: Steady, face: Face, scale: Array, bounds: tuple[float, ...]) -> None:
        self.steady = steady
        self.face = face
        self.bounds = bounds
        self.index = np.array([*face, steady.size])  # the parts of `u` that make up `v`
        self.scale = scale[self.index]
        self.low = bounds[0] / self.scale[-1]
        self.high = bounds[1] / self.scale[-1]
        self._columns = self.index + 1
        self._non_negative = [k for k, x in enumerate(face) if steady.functions.non_negative[x]]
        self._may_be_fed = not set(np.flatnonzero(steady.fed_by_kinks)) <= set(face)
        self._parameter_axis = np.eye(len(self.index))[-1]

    def scaled(self, u: Array) -> Array:
        return u[self.index] / self.scale

    def node(self, v: Array, normal: Array, tries: int = 8, precision: float = _PRECISE) -> Node:
        """The point of the branch in the plane through `v`, by Newton's method.

        The Jacobian, bordered by `normal`, gives the step and the tangent from one factorisation.
        The tangent is on the side of `normal`.
        """
        steady = self.steady
        u = np.zeros(steady.size + 1)
        bordered = np.empty((len(v), len(v)))
        bordered[-1] = normal
        right_sides = np.zeros((len(v), 2))
        right_sides[-1, 1] = 1
        for iteration in range(tries):
            u[self.index] = v * self.scale
            table = steady.table(u)
            rows = steady.on_face(table, self.face)
            bordered[:-1] = rows[:, self._columns] * self.scale
            right_sides[:-1, 0] = rows[:, 0]
            _, _, solved, is_singular = dgesv(bordered, right_sides)
            step, tangent = solved.T
            squared_step = step @ step
            if is_singular or not squared_step < 1 + v @ v:
                break
            v = v - step
            tolerance = precision if iteration < _ITERATIONS_TO_FLOOR else _FLOOR
            if squared_step < tolerance * (1 + v @ v):
                u[self.index] = v * self.scale
                unit_tangent = tangent / (tangent @ tangent) ** 0.5
                return Node(u, v, unit_tangent, steady.eigenvalues(u, table))
        raise LostError

    def at(self, u: Array) -> Node:
        """The point near `u` with the same parameter."""
        return self.node(self.scaled(u), self._parameter_axis, tries=20)

    def between(self, a: Node, b: Node, share: float) -> Node:
        """The point at a share of the way, corrected from Hermite's cubic through the two nodes."""
        if share in (0, 1):
            return b if share else a
        chord = b.v - a.v
        length = np.linalg.norm(chord)
        bend_at_a = length * a.tangent - chord
        bend_at_b = length * b.tangent - chord
        bend = share * (1 - share) * ((1 - share) * bend_at_a - share * bend_at_b)
        return self.node(a.v + share * chord + bend, chord / length, tries=30)

    def locate(self, a: Node, b: Node, test: Callable[[Node], float]) -> Node:
        """Where `test` changes sign, by Brent's method.

        At a singular point it may be only the nearest that can be reached.
        """
        seen = [a, b]

        def near(share: float) -> Node:
            for shift in (0, 1e-11, 1e-7):  # the very point may be singular
                with suppress(LostError):
                    return self.between(a, b, share + shift)
            raise LostError

        def value(share: float) -> float:
            seen.append(near(share))
            return test(seen[-1])

        try:
            return near(brentq(value, 0, 1, xtol=1e-15, disp=False))
        except (LostError, ValueError):
            return min(seen, key=lambda node: abs(test(node)))

    def margin(self, node: Node) -> float:
        """How far inside the domain the point is; negative outside."""
        return min(self.margins(node))

    def margins(self, node: Node) -> list[float]:
        """The same for the assumptions, and then for each population."""
        steady = self.steady
        margins = [steady.margin(node.u) + _SLACK, *node.v[self._non_negative]]
        if self._may_be_fed:
            # Beyond a kink that feeds an absent population, the point is no equilibrium.
            margins.append(1 if steady.stays_on_face(node.u, steady.table(node.u)) else -1)
        return margins

    def trace(self, seed: Node) -> tuple[list[Node], tuple[str, str]]:
        """The whole branch through `seed`, and why it ends on each side."""
        forward, end = self.follow(seed)
        if end == CLOSES:
            return forward, (end, end)
        backward, start = self.follow(seed.reversed())
        return [node.reversed() for node in backward[:0:-1]] + forward, (start, end)

    def follow(self, first: Node) -> tuple[list[Node], str]:
        """The branch on the side of the tangent, and why it ends."""
        nodes = [first]
        step = _LONGEST_STEP / 4
        curvature = np.zeros_like(first.v)
        while len(nodes) < _MOST_STEPS:
            last = nodes[-1]
            guess = last.v + step * last.tangent + step**2 / 2 * curvature
            is_final = not self.low <= guess[-1] <= self.high
            # At a fold the parameter cannot be held fixed, so a step near one may pass the bound.
            may_turn = abs(last.tangent[-1]) < _STEEP and last.tangent[-1] * curvature[-1] < 0
            may_turn &= abs(last.tangent[-1]) < 2 * _LONGEST_STEP * abs(curvature[-1])
            node = None
            if may_turn or not is_final:
                node = self._corrected(last, guess, last.tangent, step)
            if node is not None:
                node, is_final = self._within_range(last, node)
                if node is last:
                    return nodes, self._why_stopped(last, LEAVES_RANGE)
            elif is_final:
                # Shorten the step to end on the bound, and correct with the parameter fixed.
                way = min(max(guess[-1], self.low), self.high) - last.v[-1]
                if abs(way) < AT_THE_BOUND:
                    return nodes, self._why_stopped(last, LEAVES_RANGE)
                guess = last.v + (guess - last.v) * way / (guess[-1] - last.v[-1])
                normal = self._parameter_axis * np.sign(way)
                node = self._corrected(last, guess, normal, step)

            if node is None:
                step /= 3
                if step < _SHORTEST_STEP * last.size:
                    is_at_edge = self.margin(last) < AT_THE_EDGE
                    return nodes, self._why_stopped(last, LEAVES_DOMAIN if is_at_edge else STUCK)
                continue

            if self.margin(node) < 0:
                nodes.append(self.locate(last, node, self.margin))
                return nodes, self._why_stopped(last, LEAVES_DOMAIN)
            if len(nodes) > 5 and _passes(last, node, first):
                return [*nodes, first], CLOSES
            nodes.append(node)
            if is_final:
                return nodes, LEAVES_RANGE
            if node.is_on_asymptote(_AT_REST):
                return nodes, UNBOUNDED
            if node.size > _FARTHEST:
                return nodes, TOO_LARGE

            length = np.linalg.norm(node.v - last.v)
            curvature = (node.tangent - last.tangent) / length
            step = min(_GROWTH_OF_STEP * step, _longest_step(node, curvature))
            step = min(step, _steps_to_the_axis(last, node) * length)
        return nodes, self._why_stopped(nodes[-1], OUT_OF_STEPS)

    def _within_range(self, last: Node, node: Node) -> tuple[Node | None, bool]:
        """The end of a step, cut short where it first leaves the range, and whether it does.

        A step may leave the range and come back, by way of a fold that is outside.
        """

        def excess(point: Node) -> float:
            return max(self.low - point.v[-1], point.v[-1] - self.high)

        rounding = _TURNS_AT_THE_BOUND * max(abs(self.low), abs(self.high))
        farthest = node
        turns = last.tangent[-1] * node.tangent[-1] < 0
        if turns and -excess(last) < np.linalg.norm(node.v - last.v):
            turn = self.locate(last, node, lambda point: point.tangent[-1])
            farthest = turn if excess(turn) > rounding else node
        if excess(farthest) <= rounding:
            return node, False
        end = self.locate(last, farthest, excess)
        if abs(excess(end)) > AT_THE_BOUND:
            return None, False
        end.u[-1] = min(self.bounds, key=lambda bound: abs(bound - end.u[-1]))
        return end, True

    def _corrected(self, last: Node, guess: Array, normal: Array, step: float) -> Node | None:
        """The next node, unless it may be on another branch."""
        try:
            node = self.node(guess, normal, precision=_PRECISE_FOR_A_STEP)
        except LostError:
            return None
        correction = node.v - guess
        if correction @ correction > (_MOST_CORRECTION * step) ** 2:
            return None
        if node.tangent @ last.tangent < _LEAST_COSINE or self._has_cut_a_corner(last, node):
            return None
        return node

    def _has_cut_a_corner(self, last: Node, node: Node) -> bool:
        """No branch crosses a boundary where the flow points in, so one that seems to has jumped.

        A trickle of immigrants turns a branch point into such a corner, between two branches.
        """
        if min(node.v[self._non_negative], default=0) >= 0:
            return False
        steady = self.steady
        is_below = steady.functions.non_negative & (node.u[:-1] < 0)
        for u in (last.u, node.u):
            on_boundary = np.where(is_below, 0, u[:-1])
            rates = steady.functions.rates_at(0.0, on_boundary, steady.parameters(u))
            if not (rates[is_below] > 0).any():
                return False
        return True

    def _why_stopped(self, last: Node, reason: str) -> str:
        """Far out along an asymptote, rounding can stop a branch in any of several ways."""
        if not last.is_on_asymptote(_NEARLY_AT_REST):
            return reason
        # A branch that gets to the bound while its parameter still moves is finite there.
        drift = last.size * abs(last.tangent[-1])
        way = min(last.v[-1] - self.low, self.high - last.v[-1])
        return reason if reason == LEAVES_RANGE and drift > 10 * way else UNBOUNDED


def _longest_step(node: Node, curvature: Array) -> float:
    """Steps may grow with the state, but not so that the parameter or the tangent changes much."""
    for_the_state = _LONGEST_STEP * (4 * node.size - 3)
    for_the_parameter = _LONGEST_STEP / max(abs(node.tangent[-1]), TINY)
    for_the_tangent = _AIMED_ANGLE / max(float(np.linalg.norm(curvature)), TINY)
    return min(for_the_state, for_the_parameter, for_the_tangent)


def _passes(a: Node, b: Node, target: Node) -> bool:
    """Whether the step from `a` to `b` goes through `target`, in the same direction."""
    chord = b.v - a.v
    offset = target.v - a.v
    share = offset @ chord / (chord @ chord)
    gap = offset - share * chord
    # An arc that bends as much as a step may stays within a fiftieth of its chord's length.
    is_on_arc = 0 <= share <= 1 and gap @ gap < 0.02**2 * (chord @ chord)
    return bool(is_on_arc and target.tangent @ b.tangent > 0.9)


def _steps_to_the_axis(a: Node, b: Node) -> float:
    """In units of the last step, a little past where a complex pair would cross the axis.

    So a narrow window between two Hopf points is not jumped.
    """
    if a.eigenvalues.dtype != complex or b.eigenvalues.dtype != complex:
        return np.inf
    pairs_before = [z for z in a.eigenvalues.tolist() if z.imag > 0]
    pairs_now = [z for z in b.eigenvalues.tolist() if z.imag > 0]
    if not pairs_before or not pairs_now:
        return np.inf
    before = min(pairs_before, key=lambda z: abs(z.real))
    now = min(pairs_now, key=lambda z: abs(z.real))
    has_crossed = before.real * now.real < 0
    is_centre = abs(now.real) <= 100 * NEAR_THE_AXIS * abs(now)
    approach = abs(before.real) - abs(now.real)
    if has_crossed or is_centre or approach <= 0:
        return np.inf
    return max(1.2 * abs(now.real) / approach, 0.5)
