"""Every branch in one parameter: follow each seed that is on none yet, and switch branches."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from sympatry.numeric.continuation import windows
from sympatry.numeric.continuation.bifurcations import Crossing, Jump, examine
from sympatry.numeric.continuation.curves import LEAVES_DOMAIN, Curve, LostError, Node
from sympatry.numeric.continuation.cycles import Family, Orbit
from sympatry.numeric.continuation.oscillations import oscillation
from sympatry.numeric.continuation.stability import Inertia, inertia_along, spectral_radius
from sympatry.numeric.continuation.steady import Steady, face_of
from sympatry.numeric.diagrams import Bifurcation, Branch, CycleBranch
from sympatry.numeric.functions import Array
from sympatry.symbolic.named import Named
from sympatry.symbolic.worker import Progress

_MOST_BRANCHES = 500
MEETS = "meets another branch"

# Scaled distances below which two things are the same. Each is as loose as the method that finds
# them: a node, a point between nodes, a crossing, and the end of a branch near a singular point.
_SAME_NODE = 1e-9
_SAME_POINT = 1e-7
_SAME_CROSSING = 1e-6
_SAME_END = 1e-3

# The first step onto the other branch at a branch point, in scaled coordinates. The shorter ones
# are for a branch that soon leaves the domain again.
_SWITCHING_STEPS = (1e-3, 1e-5, 1e-7)
# A part of an eigenvector, or a real part at a crossing, is rounding if this small relatively.
_NEGLIGIBLE = 1e-6
# A variable below this is absent, and one below the second is what rounding leaves of a zero.
_ABSENT = 1e-12
_ROUNDING = 1e-15

_Range = tuple[float, float]


@dataclass(frozen=True)
class _Traced:
    """A branch as it was followed, and why it ends on each side."""

    curve: Curve
    nodes: list[Node]
    ends: tuple[str, str]

    def holds(self, u: Array) -> bool:
        """Whether the equilibrium `u` is on this branch."""
        curve = self.curve
        v = curve.scaled(u)
        points = np.array([node.v for node in self.nodes])
        distances = np.linalg.norm(points - v, axis=1)
        if distances.min() < _SAME_NODE:
            return True
        # A step can pass through the point only if going by way of it is hardly a detour.
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        for k in np.flatnonzero(distances[:-1] + distances[1:] < 1.05 * lengths):
            chord = points[k + 1] - points[k]
            along = chord / (chord @ chord)
            with suppress(LostError):
                near = curve.between(self.nodes[k], self.nodes[k + 1], (v - points[k]) @ along)
                abreast = curve.node(near.v + chord * ((v - near.v) @ along), chord)
                if np.linalg.norm(abreast.v - v) < _SAME_POINT * (1 + np.linalg.norm(v)):
                    return True
        return False


class Atlas:
    """The branches through `seeds`, which are equilibria, and all that branch from those.

    No step passes over two of the `critical` values of the parameter, which are in order.
    """

    def __init__(self, steady: Steady, bounds: _Range, seeds: list[Array], critical: Any) -> None:
        self.steady = steady
        self.bounds = bounds
        states = np.reshape(seeds, (-1, steady.size + 1)).T[:-1]
        self.scale = np.array([*map(_typical_size, states), bounds[1] - bounds[0]])
        self.traced: list[_Traced] = []
        self.crossings: list[Crossing] = []
        self.jumps: list[Jump] = []
        self._seeds = deque(seeds)
        self._critical = critical

    def explore(self, progress: Progress) -> None:
        """Fill in `traced`, `crossings` and `jumps`."""
        done = 0
        while self._seeds and len(self.traced) < _MOST_BRANCHES:
            u = self._seeds.popleft()
            face = self.steady.closure(face_of(u[:-1]))
            if not any(known.curve.face == face and known.holds(u) for known in self.traced):
                with suppress(LostError):
                    self._add(Curve(self.steady, face, self.scale, self.bounds), u)
            done += 1
            progress(done, done + len(self._seeds))
        self.traced = [self._joined(traced) for traced in self.traced]
        self.traced.sort(key=lambda traced: (len(traced.curve.face), traced.curve.face))
        self.crossings.sort(key=lambda crossing: crossing.node.u[-1])

    def _add(self, curve: Curve, u: Array) -> None:
        nodes, ends = windows.traced(curve, curve.at(u), self._critical)
        findings = examine(curve, nodes, ends)
        self.traced.append(_Traced(curve, findings.nodes, ends))
        self.jumps += findings.jumps
        # Crossings of one branch are distinct, however close they are.
        for crossing in [found for found in findings.crossings if not self._is_known(found)]:
            self.crossings.append(crossing)
            if crossing.kind == "branch":
                self._seeds += self._on_other_branch(crossing)

    def _is_known(self, crossing: Crossing) -> bool:
        """A branch point of one branch may be a fold of the other, but is no Hopf point."""
        is_hopf = crossing.kind == "hopf"
        alike = [known for known in self.crossings if (known.kind == "hopf") == is_hopf]
        return any(self._distance(known.node, crossing.node) < _SAME_CROSSING for known in alike)

    def _distance(self, a: Node, b: Node) -> float:
        return float(np.abs((a.u - b.u) / self.scale).max())

    def _on_other_branch(self, crossing: Crossing) -> list[Array]:
        """Switch branches: step along the null vector, normal to the known one (Keller 1977)."""
        steady = self.steady
        node = crossing.node
        table = steady.table(node.u)
        basis = steady.basis(table)
        jacobian = steady.jacobians_of_sides(node.u)[0]
        # An infinite slope says only that its variable is no part of the null vector.
        steep = spectral_radius(jacobian.ravel()) / _NEGLIGIBLE**2 or 1.0
        jacobian = np.nan_to_num(jacobian, posinf=steep, neginf=-steep)
        null = basis @ np.linalg.svd(basis.T @ jacobian @ basis)[2][-1] / self.scale[:-1]

        invades = np.abs(null) > _NEGLIGIBLE * np.abs(null).max()
        face = steady.closure(face_of((node.u[:-1] != 0) | invades))
        curve = Curve(steady, face, self.scale, self.bounds)
        known_tangent = np.zeros(steady.size + 1)
        known_tangent[crossing.curve.index] = node.tangent
        across = np.append(null, 0)
        across = (across - (across @ known_tangent) * known_tangent)[curve.index]
        seeds = []
        for length in _SWITCHING_STEPS:
            for step in (length, -length):
                guess = curve.scaled(node.u) + step * across / np.linalg.norm(across)
                with suppress(LostError):
                    found = curve.node(guess, across, tries=20)
                    if curve.margin(found) > 0 and self.bounds[0] < found.u[-1] < self.bounds[1]:
                        seeds.append(found.u)
            if seeds:
                break
        return seeds

    def _joined(self, traced: _Traced) -> _Traced:
        """A branch that leaves the domain at a branch point ends exactly there."""
        nodes = list(traced.nodes)
        ends = list(traced.ends)
        branch_points = [c.node for c in self.crossings if c.kind == "branch"]
        for side in (0, -1):
            distances = {node: self._distance(node, nodes[side]) for node in branch_points}
            near = [node for node in branch_points if distances[node] < _SAME_END]
            near.sort(key=distances.__getitem__)
            if ends[side] == LEAVES_DOMAIN and near:
                nodes[side] = replace(nodes[side], u=near[0].u, eigenvalues=near[0].eigenvalues)
                ends[side] = MEETS
                # Steps shrink towards a corner, and leave nodes that are the branch point again.
                beside = 1 if side == 0 else -2
                while len(nodes) > 2 and self._distance(nodes[beside], near[0]) < _SAME_POINT:
                    del nodes[beside]
            elif ends[side] == LEAVES_DOMAIN and self._meets_at_kink(traced, nodes[side]):
                ends[side] = MEETS
        return _Traced(traced.curve, nodes, (ends[0], ends[1]))

    def _meets_at_kink(self, traced: _Traced, end: Node) -> bool:
        """Where a kink starts to feed an absent population, a branch goes on in a larger face."""
        if not self.steady.fed_by_kinks.any():
            return False
        others = [other for other in self.traced if other.curve.face != traced.curve.face]
        tips = [other.nodes[side] for other in others for side in (0, -1)]
        return any(self._distance(tip, end) < _SAME_CROSSING for tip in tips)

    def branches(self) -> Iterator[Branch]:
        for traced in self.traced:
            u = np.array([node.u for node in traced.nodes]).T
            eigenvalues = np.array([node.eigenvalues for node in traced.nodes])
            stability = self._inertia(traced, u, eigenvalues).names()
            is_present = np.abs(u[:-1]).max(axis=1) > _ABSENT * self.scale[:-1]
            support = tuple(self.steady.model.variables[k] for k in face_of(is_present))
            parameter = self._named_parameter(u[-1])
            states = self._named_state(u[:-1])
            spectrum = self.steady.published(eigenvalues)
            yield Branch(support, parameter, states, stability, spectrum, traced.ends)

    def _inertia(self, traced: _Traced, u: Array, eigenvalues: Any) -> Inertia:
        """At a crossing the critical eigenvalue is on the axis, whatever is left of it."""
        counts = inertia_along(self.steady, u, eigenvalues)
        at_crossings = {id(crossing.node.u) for crossing in self.crossings}
        for k, node in enumerate(traced.nodes):
            if id(node.u) in at_crossings:
                real = node.eigenvalues.real
                others = np.delete(real, np.nanargmin(np.abs(real)))
                clearly_right = (others > _NEGLIGIBLE * spectral_radius(node.eigenvalues)).sum()
                counts.right[k] = min(counts.right[k], clearly_right)
                counts.centre[k] = max(counts.centre[k], 1)
        return counts

    def undecided_at_kinks(self) -> Iterator[tuple[float, float]]:
        """The ranges of the parameter in which a branch runs along a kink whose sides disagree."""

        def is_undecided(node: Node) -> bool:
            has_gap = np.isnan(node.eigenvalues).any() and not (node.eigenvalues.real > 0).any()
            return bool(has_gap) and len(self.steady.jacobians_of_sides(node.u)) > 1

        for traced in self.traced:
            for is_so, nodes in groupby(traced.nodes, is_undecided):
                values = [node.u[-1] for node in nodes]
                if is_so and len(values) > 1:
                    yield min(values), max(values)

    def bifurcation(self, crossing: Crossing) -> Bifurcation:
        u = crossing.node.u
        u = np.where(np.abs(u) < _ROUNDING * self.scale, 0, u)
        parameter = self._named_parameter(float(u[-1]))
        point = self._named_state(u[:-1].tolist())
        period = 1 if self.steady.model.discrete else None
        if crossing.kind != "hopf":
            return Bifurcation(crossing.kind, parameter, point, period=period)
        kind, criticality, frequency, coefficient = oscillation(crossing)
        return Bifurcation(kind, parameter, point, criticality, frequency, coefficient, period)

    def cycles(self, bifurcations: Sequence[Bifurcation]) -> Iterator[CycleBranch]:
        """The family from each Hopf point. One that joins two of them is given once."""
        reached: list[Crossing] = []
        for crossing, point in zip(self.crossings, bifurcations, strict=True):
            if point.criticality in (None, "degenerate") or crossing in reached:
                continue
            family = Family(crossing, self.crossings)
            end = family.follow()
            if family.final_hopf:
                reached.append(family.final_hopf)
            found = tuple(self._of_cycles(kind, orbit) for kind, orbit in family.bifurcations)
            yield replace(self._cycle_branch(point, family.orbits, end), bifurcations=found)

    def _of_cycles(self, kind: str, orbit: Orbit) -> Bifurcation:
        parameter = self._named_parameter(float(orbit.parameter))
        highest = self._named_state(orbit.high.tolist())
        return Bifurcation(kind, parameter, highest, frequency=float(2 * np.pi / orbit.period))

    def _cycle_branch(self, start: Bifurcation, orbits: Sequence[Orbit], end: str) -> CycleBranch:
        parameter = self._named_parameter(np.array([orbit.parameter for orbit in orbits]))
        period = np.array([orbit.period for orbit in orbits])
        low = self._named_state(np.transpose([orbit.low for orbit in orbits]))
        high = self._named_state(np.transpose([orbit.high for orbit in orbits]))
        multiplier = np.array([orbit.multiplier for orbit in orbits])
        is_stable = np.abs(multiplier) < 1
        if len(orbits) > 1:
            # A Hopf point has the multiplier 1, and takes the stability of the cycles beside it.
            for k, neighbour in ((0, 1), (-1, -2)):
                if multiplier[k] == 1:
                    is_stable[k] = is_stable[neighbour]
        stability = np.where(is_stable, "stable", "unstable")
        return CycleBranch(start, parameter, period, low, high, multiplier, stability, end)

    def _named_parameter(self, value: Any) -> Named:
        return Named({self.steady.varied[0]: value})

    def _named_state(self, values: Any) -> Named:
        return Named(zip(self.steady.model.variables, values, strict=True))


def _typical_size(values: Array) -> float:
    """The upper quartile where the variable is present, which an asymptote does not sway."""
    sizes = np.abs(values)
    present = sizes[sizes > _ABSENT]
    return float(np.quantile(present, 0.75)) if len(present) else 1.0
