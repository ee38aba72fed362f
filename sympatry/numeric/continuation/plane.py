"""All the curves of bifurcations in a plane of two parameters, from points found along lines."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from sympy.utilities.iterables import strongly_connected_components

from sympatry.numeric.continuation.codimension_two import located, special_points
from sympatry.numeric.continuation.loci import Locus, Node
from sympatry.numeric.continuation.steady import Face, Steady
from sympatry.numeric.diagrams import Bifurcation, BifurcationCurve
from sympatry.numeric.functions import Array
from sympatry.symbolic.named import Named

# In scaled coordinates.
_ON_A_CURVE = 3e-3
_SAME_POINT = 1e-5
_ABSENT = 1e-7  # a population, relative to the largest, at a point that was only located


class Plane:
    def __init__(self, steady: Steady, bounds: Array) -> None:
        self.steady = steady
        self.bounds = bounds
        self._curves: list[list[Node]] = []
        self._points: list[tuple[str, Node]] = []

    def follow(self, kind: str, u: Array, frequency: float | None) -> None:
        """The curve through a bifurcation in one parameter, unless it is known already."""
        steady = self.steady
        state = u[: steady.size]
        is_absent = steady.functions.non_negative & (state <= _ABSENT * abs(state).max())
        face = steady.closure(tuple(np.flatnonzero(~is_absent).tolist()))
        u = np.append(np.where(np.isin(range(steady.size), face), state, 0), u[steady.size :])
        invader = self._critical_group(u, face) if kind == "branch" else ()
        # Branches may also cross within a face, but only by a symmetry or an accident.
        if (kind == "branch" and not invader) or len(face) < {"fold": 1, "hopf": 2}.get(kind, 0):
            return
        locus = Locus(steady, self.bounds, kind, face, invader)
        start = locus.corrected(u, (frequency or 0) ** 2)
        if start is not None and locus.room(start) >= 0 and not self._is_known(start):
            ahead = self._half(start)
            is_closed = len(ahead) > 3 and self._is_on(start, ahead[-2:])
            behind = [] if is_closed else self._half(replace(start, tangent=-start.tangent))
            self._curves.append([*reversed(behind), start, *ahead])

    def _critical_group(self, u: Array, face: Face) -> Face:
        """The absent variables that feed each other, and whose growth rate is zero."""
        jacobian = self.steady.jacobian(u, self.steady.table(u))
        absent = [x for x in range(self.steady.size) if x not in face]
        if not np.isfinite(jacobian).all():
            return ()
        links = [(x, y) for x in absent for y in absent if jacobian[x, y]]
        groups = [tuple(sorted(group)) for group in strongly_connected_components((absent, links))]
        rates = {g: abs(np.linalg.eigvals(jacobian[np.ix_(g, g)]).real.max()) for g in groups}
        critical = min(rates, key=rates.__getitem__, default=())
        return critical if critical and rates[critical] <= 1e-6 * (abs(jacobian).max() + 1) else ()

    def _is_on(self, node: Node, curve: list[Node]) -> bool:
        chords = pairwise(other.u for other in curve)
        return any(node.locus.distance(node.u, *chord) < _ON_A_CURVE for chord in chords)

    def _is_known(self, node: Node) -> bool:
        def key(locus: Locus) -> tuple[str, Face, Face]:
            return locus.kind, locus.face, locus.invader

        alike = (curve for curve in self._curves if key(curve[0].locus) == key(node.locus))
        return any(self._is_on(node, curve) for curve in alike)

    def _half(self, start: Node) -> list[Node]:
        locus = start.locus
        nodes = []
        for before, length, after in locus.steps(start):
            for kind, point in special_points(before, length, after):
                known = (other.u for name, other in self._points if name == kind)
                if all(locus.distance(point.u, u, u) > _SAME_POINT for u in known):
                    self._points.append((kind, point))
            is_inside = locus.room(after) >= 0
            if last := after if is_inside else located(before, length, locus.room):
                nodes.append(last)
        return nodes

    def curves(self) -> tuple[BifurcationCurve, ...]:
        steady = self.steady
        variables = steady.model.variables
        found = []
        for curve in (curve for curve in self._curves if len(curve) > 1):
            points = np.array([node.u for node in curve]).T
            locus = curve[0].locus
            support = tuple(variables[x] for x in locus.face)
            parameters = Named(zip(steady.varied, points[steady.size :], strict=True))
            states = Named(zip(variables, points, strict=False))
            found.append(BifurcationCurve(locus.kind, support, parameters, states))
        return tuple(found)

    def points(self) -> tuple[Bifurcation, ...]:
        steady = self.steady
        found = []
        for kind, node in sorted(self._points, key=lambda pair: tuple(pair[1].u[-2:])):
            parameters = Named(zip(steady.varied, node.u[steady.size :].tolist(), strict=True))
            point = Named(zip(steady.model.variables, node.u.tolist(), strict=False))
            found.append(Bifurcation(kind, parameters, point))
        return tuple(found)
