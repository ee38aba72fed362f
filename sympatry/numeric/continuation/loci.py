"""Curves of folds, branch points and Hopf points in two parameters.

Each is the set on which the equations of equilibrium and one more, in the eigenvalues, are zero. It
is followed by pseudo-arclength continuation (Keller 1977).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import linalg

from sympatry.numeric.continuation.steady import TINY, Face, Steady
from sympatry.numeric.functions import Array

# Steps are in scaled coordinates, in which each quantity is about 1.
_FIRST_STEP = 1e-3
_LONGEST_STEP = 0.04
_SHORTEST_STEP = 1e-9
_GROWTH = 1.5
_LEAST_COSINE = 0.995  # of the angle between one tangent and the next
_MOST_STEPS = 4000

_ITERATIONS = 8
_CONVERGED = 1e-11
_DIFFERENCE = 1e-6  # for the slopes of the last equation

# A small quantity is scaled by itself, down to this share of the largest state, or of the range.
_LEAST_STATE = 0.05
_LEAST_PARAMETER = 1e-3
_RUN_OFF = 1e6  # times the first state


@dataclass(frozen=True, eq=False)
class Node:
    """A point `u` of a curve. `pair` is the product of the critical pair at a Hopf point: ω²."""

    locus: Locus
    u: Array
    tangent: Array
    pair: float

    @cached_property
    def basis(self) -> Array:
        """Its columns span the changes on the face that keep the totals."""
        return self.locus.basis(self.locus.steady.table(self.u))

    @cached_property
    def jacobian(self) -> Array:
        return self.locus.reduced_jacobian(self.u, self.locus.steady.table(self.u))

    @cached_property
    def other_eigenvalues(self) -> Any:
        """Those on the face, but for the critical ones."""
        values = np.linalg.eigvals(self.jacobian)
        is_hopf = self.locus.kind == "hopf"
        return np.delete(
            values, _nearest_pair(values, self.pair) if is_hopf else abs(values).argmin()
        )


def _nearest_pair(eigenvalues: Any, product: float) -> Any:
    """The places, along the last axis, of the two that best have the sum zero and this product."""
    pairs = np.array(list(combinations(range(eigenvalues.shape[-1]), 2)))
    first, second = eigenvalues[..., pairs[:, 0]], eigenvalues[..., pairs[:, 1]]
    size = np.sqrt(abs(product)) + 1e-3 * abs(eigenvalues).max() + TINY
    distances = abs(first + second) + abs(first * second - product) / size
    return pairs[distances.argmin(axis=-1)]


class Locus:
    """`kind` is "fold", "hopf", or "branch", at which the absent variables `invader` start to grow."""

    def __init__(
        self, steady: Steady, bounds: Array, kind: str, face: Face, invader: Face = ()
    ) -> None:
        self.steady = steady
        self.bounds = bounds
        self.kind = kind
        self.face = face
        self.invader = invader
        self.unknowns = [*face, steady.size, steady.size + 1]

    def basis(self, table: Array) -> Array:
        if not self.steady.totals:
            return np.eye(len(self.face))
        return linalg.null_space(self.steady.weights(table)[:, self.face])

    def reduced_jacobian(self, u: Array, table: Array) -> Array:
        basis = self.basis(table)
        return basis.T @ self.steady.jacobian(u, table)[np.ix_(self.face, self.face)] @ basis

    def scale(self, u: Array) -> Array:
        state = abs(u[list(self.face)])
        widths = np.diff(self.bounds).ravel()
        parameters = np.clip(4 * abs(u[-2:]), _LEAST_PARAMETER * widths, widths)
        # Through zero, a parameter has no size of its own.
        parameters = np.where(self.bounds[:, 0] < 0, widths, parameters)
        return np.append(np.maximum(state, _LEAST_STATE * state.max(initial=0) + 1e-12), parameters)

    def _tests(self, points: Array, tables: Array, pair: float) -> tuple[Array, float]:
        """The last equation at each column, and the product of the critical pair at the first."""
        if self.kind == "fold":
            rows = self.steady.on_face(tables, self.face)[:, [1 + x for x in self.face]]
            return np.linalg.det(np.moveaxis(rows, -1, 0)), 0.0
        jacobians = self.steady.jacobian(points, tables)
        if self.kind == "branch":
            blocks = jacobians[:, self.invader][:, :, self.invader]
            return np.linalg.eigvals(blocks).real.max(axis=1), 0.0
        jacobians = jacobians[:, self.face][:, :, self.face]
        if self.steady.totals:
            bases = np.array([self.basis(table) for table in np.moveaxis(tables, -1, 0)])
            jacobians = bases.swapaxes(1, 2) @ jacobians @ bases
        values = np.linalg.eigvals(jacobians)
        critical = np.take_along_axis(values, _nearest_pair(values, pair), axis=1)
        return critical.sum(axis=1).real, critical[0].prod().real

    def _linearised(self, u: Array, scale: Array, pair: float) -> tuple[Array, Array, float]:
        """The residuals and their slopes in scaled coordinates, each row of unit length."""
        shifts = np.zeros((len(u), len(scale)))
        shifts[self.unknowns, range(len(scale))] = _DIFFERENCE * scale
        points = u[:, None] + np.hstack([np.zeros((len(u), 1)), shifts, -shifts])
        tables = self.steady.table(points)
        tests, pair = self._tests(points, tables, pair)
        above, below = tests[1:].reshape(2, -1)

        rows = self.steady.on_face(tables[..., 0], self.face)
        slopes = rows[:, [1 + k for k in self.unknowns]] * scale
        slopes = np.vstack([slopes, (above - below) / (2 * _DIFFERENCE)])
        lengths = np.linalg.norm(slopes, axis=1) + TINY
        return np.append(rows[:, 0], tests[0]) / lengths, slopes / lengths[:, None], pair

    def corrected(self, u: Array, pair: float, along: Array | None = None) -> Node | None:
        """By Newton's method, at right angles to `along`, or else to the nearest point."""
        u = u.copy()
        scale = self.scale(u)
        try:
            for _ in range(_ITERATIONS):
                residuals, slopes, pair = self._linearised(u, scale, pair)
                tangent = np.linalg.svd(slopes)[2][-1]
                normal = tangent if along is None else along / scale
                step = np.linalg.solve(np.vstack([slopes, normal]), np.append(-residuals, 0))
                u[self.unknowns] += step * scale
                if abs(step).max() < _CONVERGED:
                    return Node(self, u, tangent * scale * np.sign(tangent @ normal), pair)
        except np.linalg.LinAlgError:
            return None
        return None

    def further(self, node: Node, length: float) -> Node | None:
        u = node.u.copy()
        u[self.unknowns] += length * node.tangent
        return self.corrected(u, node.pair, node.tangent)

    def room(self, node: Node) -> float:
        """It is negative where the curve has left the ranges or the domain, or has lost its pair."""
        u = node.u
        lows, highs = self.bounds.T
        present = [x for x in self.face if self.steady.functions.non_negative[x]]
        rooms = [*(u[-2:] - lows), *(highs - u[-2:]), *u[present], self.steady.margin(u)]
        return float(min([*rooms, node.pair] if self.kind == "hopf" else rooms))

    def steps(self, start: Node) -> Iterator[tuple[Node, float, Node]]:
        """Each step, with its length. The last may end outside, or has come round to the start."""
        node = start
        length = _FIRST_STEP
        has_left = False
        for _ in range(_MOST_STEPS):
            following = self.further(node, length)
            if following is None or self._cosine(node, following) < _LEAST_COSINE:
                length /= 2
                if length < _SHORTEST_STEP:
                    return
                continue
            yield node, length, following
            is_near = self.distance(start.u, node.u, following.u) < length / 4
            is_closed = has_left and is_near and self._cosine(start, following) > 0
            has_left |= not is_near
            has_run_off = abs(following.u[:-2]).max() > _RUN_OFF * (1 + abs(start.u[:-2]).max())
            if is_closed or has_run_off or self.room(following) < 0:
                return
            node = following
            length = min(length * _GROWTH, _LONGEST_STEP)

    def _cosine(self, first: Node, second: Node) -> float:
        scale = self.scale(first.u)
        a, b = first.tangent / scale, second.tangent / scale
        return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b)))

    def distance(self, u: Array, first: Array, second: Array) -> float:
        """From a point to a chord, in scaled coordinates."""
        scale = self.scale(u)
        offset, chord = ((v - first)[self.unknowns] / scale for v in (u, second))
        share = np.clip(offset @ chord / (chord @ chord + TINY), 0, 1)
        return float(np.linalg.norm(offset - share * chord))
