"""Every branch in one parameter: follow each seed that is on none yet, and switch at each branch point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sympatry.numeric.continuation import starts
from sympatry.numeric.continuation.bifurcations import Crossing, first_lyapunov, with_crossings
from sympatry.numeric.continuation.curves import Curve, LostError, Node
from sympatry.numeric.continuation.cycles import Family, Orbit
from sympatry.numeric.continuation.steady import Steady
from sympatry.numeric.diagrams import Bifurcation, Branch, CycleBranch
from sympatry.numeric.functions import Array
from sympatry.symbolic.named import Named
from sympatry.symbolic.worker import Progress

_MOST_BRANCHES = 500


@dataclass(frozen=True)
class _Traced:
    curve: Curve
    nodes: list[Node]
    ends: tuple[str, str]

    def holds(self, u: Array) -> bool:
        curve, v = self.curve, u[self.curve.index] / self.curve.scale
        points = np.array([node.v for node in self.nodes])
        near = np.linalg.norm(points - v, axis=1)
        if near.min() < 1e-9:
            return True
        for k in np.flatnonzero(near[:-1] + near[1:] < 1.05 * np.linalg.norm(np.diff(points, axis=0), axis=1)):
            chord = points[k + 1] - points[k]
            with suppress(LostError):
                found = curve.between(self.nodes[k], self.nodes[k + 1], (v - points[k]) @ chord / (chord @ chord))
                if np.linalg.norm(
                    curve.node(found.v + chord * ((v - found.v) @ chord) / (chord @ chord), chord).v - v
                ) < 1e-7 * (1 + np.linalg.norm(v)):
                    return True
        return False


class Atlas:
    def __init__(self, steady: Steady, bounds: tuple[float, float], seeds: Sequence[Array]) -> None:
        self.steady, self.bounds, self._waiting = steady, bounds, list(seeds)
        sizes = np.abs(np.reshape(seeds, (-1, steady.size + 1))).T[:-1]
        typical = [np.quantile(row[row > 1e-12], 0.75) if (row > 1e-12).any() else 1.0 for row in sizes]
        self.scale = np.array([*typical, bounds[1] - bounds[0]])
        self.traced: list[_Traced] = []
        self.crossings: list[Crossing] = []

    def explore(self, progress: Progress) -> None:
        done = 0
        while self._waiting and len(self.traced) < _MOST_BRANCHES:
            u, done = self._waiting.pop(0), done + 1
            face = self.steady.closure(tuple(np.flatnonzero(u[:-1]).tolist()))
            if not any(known.curve.face == face and known.holds(u) for known in self.traced):
                with suppress(LostError):
                    self._add(Curve(self.steady, face, self.scale, self.bounds), u)
            progress(done, done + len(self._waiting))
        self.traced = sorted(map(self._joined, self.traced), key=lambda t: (len(t.curve.face), t.curve.face))
        self.crossings.sort(key=lambda crossing: crossing.node.u[-1])

    def _add(self, curve: Curve, u: Array) -> None:
        nodes, ends = curve.trace(curve.at(u))
        nodes, crossings = with_crossings(curve, nodes, ends)
        self.traced.append(_Traced(curve, nodes, ends))
        for crossing in crossings:
            twins = [c for c in self.crossings if self._distance(c.node.u, crossing.node.u) < 1e-6]
            if not any((c.kind == "hopf") == (crossing.kind == "hopf") for c in twins):
                self.crossings.append(crossing)
                self._waiting += self._beyond(crossing.node) if crossing.kind == "branch" else ()

    def _along(self, parameter: Any) -> Named:
        return Named({self.steady.varied[0]: parameter})

    def _distance(self, u: Array, other: Array) -> float:
        return float(np.abs((u - other) / self.scale).max())

    def _beyond(self, node: Node) -> Iterator[Array]:
        """Points of the other branch: it sets off along the eigenvector of the zero eigenvalue."""
        steady, table = self.steady, self.steady.table(node.u)
        basis = steady.basis(table)
        null = (
            basis
            @ np.linalg.svd(basis.T @ np.nan_to_num(steady.jacobian(node.u, table)) @ basis)[2][-1]
            / self.scale[:-1]
        )
        face = steady.closure(
            tuple(np.flatnonzero((node.u[:-1] != 0) | (np.abs(null) > 1e-6 * np.abs(null).max())).tolist())
        )
        curve = Curve(steady, face, self.scale, self.bounds)
        own = np.zeros(steady.size + 1)
        own[next(t.curve.index for t in reversed(self.traced))] = node.tangent
        across = np.append(null, 0)
        across = (across - (across @ own) * own)[curve.index]
        for side in (1e-3, -1e-3):
            with suppress(LostError):
                found = curve.node(
                    node.u[curve.index] / curve.scale + side * across / np.linalg.norm(across), across, 20
                )
                if curve.margin(found) > 0 and self.bounds[0] < found.u[-1] < self.bounds[1]:
                    yield found.u

    def _joined(self, traced: _Traced) -> _Traced:
        """A branch that leaves the domain at a branch point ends exactly there."""
        nodes, ends = list(traced.nodes), list(traced.ends)
        for side in (0, -1):
            near = (
                c.node for c in self.crossings if c.kind == "branch" and self._distance(c.node.u, nodes[side].u) < 1e-3
            )
            if ends[side] == "leaves the domain" and (meeting := next(near, None)):
                nodes[side], ends[side] = (
                    replace(nodes[side], u=meeting.u, eigenvalues=meeting.eigenvalues),
                    "meets another branch",
                )
        return _Traced(traced.curve, nodes, (ends[0], ends[1]))

    def branches(self) -> Iterator[Branch]:
        variables, special = self.steady.model.variables, {id(c.node.u) for c in self.crossings}
        for traced in self.traced:
            u, eigenvalues = np.array([n.u for n in traced.nodes]).T, np.array([n.eigenvalues for n in traced.nodes])
            left, right = starts.sides(eigenvalues)
            for k in (k for k, node in enumerate(traced.nodes) if id(node.u) in special):
                real = np.delete(eigenvalues[k].real, np.argmin(np.abs(eigenvalues[k].real)))
                left[k], right[k] = 0, min(right[k], (real > 1e-6 * np.abs(eigenvalues[k]).max()).sum())
            stability = np.where(right > 0, "unstable", np.where(left == eigenvalues.shape[1], "stable", "marginal"))
            support = tuple(
                x for x, row, size in zip(variables, u, self.scale, strict=False) if np.abs(row).max() > 1e-12 * size
            )
            yield Branch(
                support, self._along(u[-1]), Named(zip(variables, u, strict=False)), stability, eigenvalues, traced.ends
            )

    def bifurcation(self, crossing: Crossing) -> Bifurcation:
        steady, u = self.steady, np.where(np.abs(crossing.node.u) < 1e-15 * self.scale, 0, crossing.node.u)
        found = Bifurcation(
            crossing.kind, self._along(float(u[-1])), Named(zip(steady.model.variables, u.tolist(), strict=False))
        )
        if crossing.kind != "hopf":
            return found
        frequency, coefficient, criticality = first_lyapunov(steady, u, self.scale[-1])
        return replace(found, criticality=criticality, frequency=float(frequency), coefficient=float(coefficient))

    def cycles(self, bifurcations: Sequence[Bifurcation]) -> Iterator[CycleBranch]:
        hopfs = {
            c: b for c, b in zip(self.crossings, bifurcations, strict=True) if b.criticality not in (None, "degenerate")
        }
        waiting = list(hopfs)
        while waiting:
            orbits, end = Family(hopf := waiting.pop(0)).follow()
            last = np.append((orbits[-1].low + orbits[-1].high) / 2, orbits[-1].parameter)
            for other in [c for c in waiting if "Hopf" in end and self._distance(c.node.u, last) < 1e-2][:1]:
                waiting.remove(other)
                u = other.node.u
                orbits.append(Orbit(u[-1], 2 * np.pi / (hopfs[other].frequency or 1), u[:-1], u[:-1], 1.0))
            low, high = (
                Named(zip(self.steady.model.variables, np.transpose(rows), strict=True))
                for rows in ([o.low for o in orbits], [o.high for o in orbits])
            )
            parameter, period, multiplier = (
                np.array([getattr(o, key) for o in orbits]) for key in ("parameter", "period", "multiplier")
            )
            stable = np.abs(multiplier) < 1
            for k, neighbour in ((0, 1), (-1, -2)) if len(orbits) > 1 else ():
                stable[k] = stable[neighbour] if multiplier[k] == 1 else stable[k]
            stability = np.where(stable, "stable", "unstable")
            yield CycleBranch(hopfs[hopf], self._along(parameter), period, low, high, multiplier, stability, end)
