"""Pseudo-arclength continuation of one branch of equilibria, on the face that it lies in."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.optimize import brentq

from sympatry.numeric.continuation.starts import ON_THE_AXIS
from sympatry.numeric.continuation.steady import Face, Steady
from sympatry.numeric.functions import Array

LONGEST_STEP, _SHORTEST_STEP = 0.02, 1e-11
_STRAIGHT = 0.995  # the least cosine between the tangents at the ends of a step
_MOST_STEPS = 5000
_FAR = 1e7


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
    def tolerance(self) -> float:
        return ON_THE_AXIS * max(map(abs, self.eigenvalues.tolist()), default=0)

    @cached_property
    def unstable(self) -> int:
        return sum(z.real > self.tolerance for z in self.eigenvalues.tolist())

    def reversed(self) -> Node:
        return Node(self.u, self.v, -self.tangent, self.eigenvalues)


class Curve:
    """`scale` has a typical size for each variable, and the width of `bounds` for the parameter."""

    def __init__(self, steady: Steady, face: Face, scale: Array, bounds: tuple[float, float]) -> None:
        self.steady, self.face, self.bounds = steady, face, bounds
        self.index = np.array([*face, steady.size])
        self.scale, self._columns = scale[self.index], self.index + 1
        self._signed = [k for k, x in enumerate(face) if steady.functions.non_negative[x]]
        self._axis = np.eye(len(self.index))[-1]

    def node(self, v: Array, normal: Array, iterations: int = 8, precision: float = 1e-26) -> Node:
        """The point of the branch in the plane through `v`, with its tangent on the side of `normal`.

        `precision` bounds the square of the last step. The point is then far better, but its eigenvalues are not.
        """
        steady, u = self.steady, np.zeros(self.steady.size + 1)
        matrix, sides = np.empty((len(v), len(v))), np.zeros((len(v), 2))
        matrix[-1], sides[-1, 1] = normal, 1
        for count in range(iterations):
            u[self.index] = v * self.scale
            rows = steady.on_face(table := steady.table(u), self.face)
            matrix[:-1], sides[:-1, 0] = rows[:, self._columns] * self.scale, rows[:, 0]
            _, _, solved, failed = dgesv(matrix, sides)
            step, tangent = solved.T
            if failed or not (length := step @ step) < 1 + v @ v:
                break
            v = v - step
            if length < (precision if count < 6 else 1e-19) * (
                1 + v @ v
            ):  # near a singular point, rounding sets a floor
                u[self.index] = v * self.scale
                return Node(u, v, tangent / (tangent @ tangent) ** 0.5, steady.eigenvalues(u, table))
        raise LostError

    def at(self, u: Array) -> Node:
        """The point near `u` with the same parameter."""
        return self.node(u[self.index] / self.scale, self._axis, 20)

    def between(self, a: Node, b: Node, share: float) -> Node:
        if share in (0, 1):
            return b if share else a
        chord = b.v - a.v
        length = np.linalg.norm(chord)
        bend = share * (1 - share) * ((1 - share) * (length * a.tangent - chord) - share * (length * b.tangent - chord))
        return self.node(a.v + share * chord + bend, chord / length, 30)

    def locate(self, a: Node, b: Node, test: Callable[[Node], float]) -> Node:
        """Where `test` changes sign. At a singular point it may be only the nearest that can be reached."""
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
        return min([self.steady.margin(node.u) + 1e-11, *node.v[self._signed]])

    def trace(self, seed: Node) -> tuple[list[Node], tuple[str, str]]:
        """The whole branch through `seed`, and why it ends on each side."""
        forward, end = self.follow(seed)
        if end == "closes on itself":
            return forward, (end, end)
        backward, start = self.follow(seed.reversed())
        return [node.reversed() for node in backward[:0:-1]] + forward, (start, end)

    def follow(self, first: Node) -> tuple[list[Node], str]:
        nodes, step, curvature = [first], LONGEST_STEP / 4, 0 * first.v
        low, high = (bound / self.scale[-1] for bound in self.bounds)
        while len(nodes) < _MOST_STEPS:
            last = nodes[-1]
            guess, normal = last.v + step * last.tangent + step**2 / 2 * curvature, last.tangent
            if is_final := not low <= guess[-1] <= high:
                bound = min(max(guess[-1], low), high)
                if abs(bound - last.v[-1]) < 1e-9:
                    return nodes, "leaves the range"
                guess = last.v + (guess - last.v) * (bound - last.v[-1]) / (guess[-1] - last.v[-1])
                normal = self._axis * np.sign(bound - last.v[-1])
            try:
                node = self.node(guess, normal, precision=1e-21)
                moved = node.v - guess
                if (
                    node.tangent @ last.tangent < _STRAIGHT
                    or moved @ moved > (0.1 * step) ** 2
                    or not (is_final or low <= node.v[-1] <= high)
                ):
                    raise LostError
            except LostError:
                if (step := step / 3) < _SHORTEST_STEP:
                    return nodes, "leaves the domain" if self.margin(last) < 1e-7 else "could not be continued"
                continue
            if self.margin(node) < 0:
                return [*nodes, self.locate(last, node, self.margin)], "leaves the domain"
            if len(nodes) > 5 and _passes(last, node, first):
                return [*nodes, first], "closes on itself"
            nodes.append(node)
            if is_final:
                return nodes, "leaves the range"
            if (size := np.abs(node.v[:-1]).max(initial=1)) > _FAR:
                return nodes, "grows without bound"
            length = np.linalg.norm(node.v - last.v)
            curvature = (node.tangent - last.tangent) / length
            longest = LONGEST_STEP * min(4 * size - 3, 1 / max(abs(node.tangent[-1]), 1e-300))
            step = min(
                1.6 * step,
                longest,
                0.07 / max(float(np.linalg.norm(curvature)), 1e-300),
                _to_the_axis(last, node) * length,
            )
        return nodes, "reached the limit on steps"


def _passes(a: Node, b: Node, target: Node) -> bool:
    chord, offset = b.v - a.v, target.v - a.v
    share = offset @ chord / (chord @ chord)
    gap = offset - share * chord
    return bool(0 <= share <= 1 and gap @ gap < 4e-4 * (chord @ chord) and target.tangent @ b.tangent > 0.9)


def _to_the_axis(a: Node, b: Node) -> float:
    """In units of the last step, a little past where a complex pair would cross. So no narrow window is jumped."""
    if b.eigenvalues.dtype != complex or a.eigenvalues.dtype != complex or a.unstable != b.unstable:
        return np.inf
    before, now = (min((abs(z.real) for z in n.eigenvalues.tolist() if z.imag), default=0) for n in (a, b))
    return max(1.2 * now / (before - now), 0.5) if before > now > 100 * b.tolerance else np.inf
