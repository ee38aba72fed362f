"""Follow the limit cycles that are born at a Hopf point, by collocation at Gauss points on a mesh that adapts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from sympatry.numeric.continuation.bifurcations import Crossing, critical_pair
from sympatry.numeric.continuation.curves import LostError
from sympatry.numeric.functions import Array

_INTERVALS, _DEGREE = 50, 4
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 2e-3, 0.1, 1e-6
_MOST_STEPS = 500
_LONGEST_PERIOD = 100  # times that at the Hopf point

_GAUSS, _WEIGHTS = ((part + shift) / 2 for part, shift in zip(legendre.leggauss(_DEGREE), (1, 0), strict=True))
_BASIS = np.linalg.inv(polynomial.polyvander(np.linspace(0, 1, _DEGREE + 1), _DEGREE))
_VALUES, _SLOPES = (polynomial.polyval(_GAUSS, basis).T for basis in (_BASIS, polynomial.polyder(_BASIS)))
_NODES = (_DEGREE * np.arange(_INTERVALS)[:, None] + np.arange(_DEGREE + 1)) % (_INTERVALS * _DEGREE)


@dataclass(frozen=True)
class Orbit:
    parameter: float
    period: float
    low: Array
    high: Array
    multiplier: complex  # the largest of Floquet's, but for the trivial one


@dataclass(frozen=True)
class _State:
    """`unknowns` are the values at the nodes, the logarithm of the period, and the scaled parameter."""

    mesh: Array
    unknowns: Array
    tangent: Array


class Family:
    def __init__(self, hopf: Crossing) -> None:
        self.hopf, self.curve, self.steady = hopf, hopf.curve, hopf.curve.steady
        self.face = list(hopf.curve.face)
        functions, self.size = self.steady.functions, len(self.face)
        self.logged = functions.proportional[self.face]
        self.scale = np.where(self.logged, 1, self.curve.scale[:-1])

    def follow(self) -> tuple[list[Orbit], str]:
        """The orbits, from the Hopf point on, and why they end."""
        curve, u = self.curve, self.hopf.node.u
        omega, basis, _, (q, _) = critical_pair(self.steady, u)
        x, q = u[self.face], (basis @ q)[self.face]
        orbits = [Orbit(u[-1], 2 * np.pi / omega, u[:-1], u[:-1], 1.0)]
        if np.linalg.norm(q) < 1 - 1e-6:
            return orbits, "leaves the domain"
        mesh = np.linspace(0, 1, _INTERVALS + 1)
        wave = (np.exp(2j * np.pi * _times(mesh))[:, None] * q / np.where(self.logged, x, self.scale)).real
        centre = np.where(self.logged, np.log(np.abs(x) + 1e-300), x / self.scale) + 0 * wave
        state = _State(
            mesh, np.append(centre, [np.log(orbits[0].period), self.hopf.node.v[-1]]), np.append(wave, [0, 0])
        )
        step, (low, high) = _FIRST_STEP, (bound / curve.scale[-1] for bound in curve.bounds)
        while len(orbits) < _MOST_STEPS:
            tangent = state.tangent / np.sqrt(state.tangent @ self._weighted(state.mesh, state.tangent))
            if len(orbits) > 2 and self._overlap(state, tangent) < 0:  # the cycle shrinks
                size = np.sqrt(self._overlap(state, state.unknowns))
                if size < 2 * _FIRST_STEP:
                    return orbits, "shrinks to a Hopf point"
                step = min(step, 0.6 * size)
            guess, normal = state.unknowns + step * tangent, self._weighted(state.mesh, tangent)
            if is_final := not low <= guess[-1] <= high:
                share = (np.clip(guess[-1], low, high) - state.unknowns[-1]) / (guess[-1] - state.unknowns[-1])
                guess, normal = (
                    state.unknowns + share * step * tangent,
                    np.eye(1, len(guess), len(guess) - 1)[0] * tangent[-1],
                )
            try:
                new, iterations = self._corrected(state.mesh, guess, normal)
                if not is_final and not low <= new.unknowns[-1] <= high:
                    raise LostError
            except LostError:
                if (step := step / 2.5) < _SHORTEST_STEP:
                    return orbits, self._why_stuck(orbits)
                continue
            orbit, inside = self._described(new)
            if not inside:
                return orbits, self._why_outside(orbit)
            changes = len(orbits) > 1 and (abs(orbit.multiplier) < 1) != (abs(orbits[-1].multiplier) < 1)
            if changes and abs(new.unknowns[-1] - state.unknowns[-1]) > 2e-5:  # close in on a change of stability
                step /= 4
                continue
            is_still = np.allclose(
                [orbit.low, orbit.high], [orbits[-1].low, orbits[-1].high], 1e-5, 1e-5 * self.curve.scale[:-1].min()
            )
            orbits.append(orbit)
            if is_final:
                return orbits, "leaves the range"
            frozen = (
                abs(new.unknowns[-1] - state.unknowns[-1]) < 1e-7 * step
                and is_still
                and orbit.period > 2 * orbits[0].period
            )
            if orbit.period > _LONGEST_PERIOD * orbits[0].period or frozen:
                return orbits, self._why_stuck(orbits)
            state = self._remeshed(new)
            longest = _LONGEST_STEP * max(1, np.sqrt(self._overlap(state, state.unknowns)))
            step = min(step * (1.5 if iterations <= 4 else 1), longest, 0.02 / max(abs(tangent[-1]), 1e-300))
        return orbits, "reached the limit on steps"

    def _why_outside(self, orbit: Orbit) -> str:
        """No orbit crosses a boundary on which the flow does not point out, so it only seems to."""
        steady, is_below = self.steady, self.steady.functions.non_negative & (orbit.low < 0)
        corners = np.where(is_below, 0, [orbit.low, orbit.high]).T
        rates = steady.functions.rates_at(0.0, corners, steady.parameters(np.append(orbit.low, orbit.parameter)))
        is_kept_in = is_below.any() and (rates[is_below] >= 0).all()
        return "comes too near zero to be followed" if is_kept_in else "leaves the domain"

    @staticmethod
    def _why_stuck(orbits: list[Orbit]) -> str:
        if orbits[-1].period > 2 * orbits[0].period:
            return "its period grows very long, as near a homoclinic or heteroclinic orbit"
        return "could not be continued"

    def _profile(self, unknowns: Array) -> Array:
        return unknowns[:-2].reshape(-1, self.size)

    def _weighted(self, mesh: Array, vector: Array) -> Array:
        weights = np.repeat(np.diff(mesh) / _DEGREE, _DEGREE * self.size)
        return vector * np.append(weights, [0.1, 1])

    def _overlap(self, state: _State, vector: Array) -> float:
        """The inner product of the oscillating parts of the state and of `vector`."""
        weights = np.repeat(np.diff(state.mesh) / _DEGREE, _DEGREE)
        a, b = (y - weights @ y for y in map(self._profile, (state.unknowns, vector)))
        return float(weights @ (a * b).sum(axis=1))

    def _points(self, y: Array, parameter: float) -> Array:
        u = np.zeros((self.steady.size + 1, len(y)))
        u[self.face], u[-1] = np.where(self.logged, np.exp(y), y * self.scale).T, parameter * self.curve.scale[-1]
        return u

    def _linearised(self, mesh: Array, unknowns: Array) -> tuple[Array, Array, Array, Array]:
        """The residuals, and their slopes in each interval's nodes, in the period and in the parameter."""
        nodes, size = self._profile(unknowns)[_NODES], self.size
        u = self._points((_VALUES @ nodes).reshape(-1, size), unknowns[-1])
        rows = self.steady.on_face(self.steady.table(u), self.curve.face).transpose(2, 0, 1)
        x = u[self.face].T
        outer = np.ones_like(x) / self.scale
        slopes = (
            outer[:, :, None] * rows[:, :, self.curve.index[:-1] + 1] * np.where(self.logged, x, self.scale)[:, None, :]
        )
        lengths = (np.exp(unknowns[-2]) * np.diff(mesh))[:, None, None]
        flow, push = (lengths * (outer * rows[:, :, k]).reshape(-1, _DEGREE, size) for k in (0, -1))
        slopes = lengths[..., None] * slopes.reshape(-1, _DEGREE, size, size)
        blocks = np.einsum("gk,ab->gakb", _SLOPES, np.eye(size)) - np.einsum("gk,jgab->jgakb", _VALUES, slopes)
        return _SLOPES @ nodes - flow, blocks, -flow, -push * self.curve.scale[-1]

    def _corrected(self, mesh: Array, guess: Array, normal: Array) -> tuple[_State, int]:
        size, count = self.size, len(guess) - 2
        velocity = _WEIGHTS[:, None] * (_SLOPES @ self._profile(guess)[_NODES])
        phase = np.zeros((_INTERVALS * _DEGREE, size))
        np.add.at(phase, _NODES, _VALUES.T @ velocity)
        borders = np.array([np.append(phase, [0, 0]), normal])
        rows = np.broadcast_to(
            np.arange(count).reshape(-1, _DEGREE, size, 1, 1), (_INTERVALS, _DEGREE, size, _DEGREE + 1, size)
        )
        columns = np.broadcast_to((size * _NODES[:, :, None] + np.arange(size))[:, None, None], rows.shape)
        everything = np.arange(count + 2)
        rows = np.concatenate([rows.ravel(), np.tile(everything[:-2], 2), np.repeat([count, count + 1], count + 2)])
        columns = np.concatenate([columns.ravel(), np.repeat([count, count + 1], count), np.tile(everything, 2)])
        unknowns = guess
        for iteration in range(1, 9):
            residual, *slopes = self._linearised(mesh, unknowns)
            entries = np.concatenate(
                [*(part.ravel() for part in slopes), 1e-6 * borders.ravel()]
            )  # small, so no pivots
            try:
                factors = splu(sparse.csc_array((entries, (rows, columns))), permc_spec="NATURAL")
            except RuntimeError:
                break
            step = factors.solve(np.append(residual, 1e-6 * borders @ (unknowns - guess)))
            if not np.abs(step).max() < 1 + 0.1 * np.abs(unknowns).max():
                break
            unknowns = unknowns - step
            if np.abs(step).max() < 1e-8:
                return _State(mesh, unknowns, factors.solve(np.eye(1, count + 2, count + 1)[0])), iteration
        raise LostError

    def _remeshed(self, state: _State) -> _State:
        """Spread the error evenly: it goes with the jumps in the highest derivative."""
        lengths = np.diff(state.mesh)
        highest = _BASIS[-1] @ self._profile(state.unknowns)[_NODES] / lengths[:, None] ** _DEGREE
        jumps = np.abs(highest - np.roll(highest, 1, axis=0)).max(axis=1) / (lengths + np.roll(lengths, 1))
        density = (jumps + np.roll(jumps, -1)) ** (1 / (_DEGREE + 1))
        total = np.cumsum(np.append(0, (density + 0.05 * density @ lengths + 1e-300) * lengths))
        mesh = np.interp(np.linspace(0, total[-1], _INTERVALS + 1), total, state.mesh)

        def moved(vector: Array) -> Array:
            return np.append(self._interpolated(state.mesh, vector, _times(mesh)), vector[-2:])

        return replace(state, mesh=mesh, unknowns=moved(state.unknowns), tangent=moved(state.tangent))

    def _interpolated(self, mesh: Array, vector: Array, times: Array) -> Array:
        interval = np.clip(np.searchsorted(mesh, times, "right") - 1, 0, _INTERVALS - 1)
        weights = polynomial.polyval((times - mesh[interval]) / np.diff(mesh)[interval], _BASIS)
        return np.einsum("kt,tka->ta", weights, self._profile(vector)[_NODES[interval]])

    def _described(self, state: _State) -> tuple[Orbit, bool]:
        u = self._points(self._interpolated(state.mesh, state.unknowns, _times(state.mesh, 40)), state.unknowns[-1])
        low, high = u[:-1].min(axis=1), u[:-1].max(axis=1)
        inside = (low[self.steady.functions.non_negative] >= 0).all() and self.steady.margin(u).min() > -1e-7
        return Orbit(u[-1, 0], float(np.exp(state.unknowns[-2])), low, high, self._multiplier(state)), bool(inside)

    def _multiplier(self, state: _State) -> complex:
        steady, size = self.steady, self.size
        u = self._points((_VALUES @ self._profile(state.unknowns)[_NODES]).reshape(-1, size), state.unknowns[-1])
        table, durations = steady.table(u), np.exp(state.unknowns[-2]) * np.outer(np.diff(state.mesh), _WEIGHTS).ravel()
        jacobians = steady.jacobian(u, table)
        found: list[Any]
        if size == 2 and not steady.totals:  # Liouville's formula is accurate however stiff the cycle is
            found = [np.exp(min(durations @ jacobians[:, self.face, self.face].sum(axis=1), 700))]
        else:
            blocks = self._linearised(state.mesh, state.unknowns)[1].reshape(_INTERVALS, _DEGREE * size, -1)
            found = list(_spectrum(-np.linalg.solve(blocks[:, :, size:], blocks[:, :, :size])[:, -size:]))
            found.pop(int(np.argmin(np.abs(np.array(found) - 1))))
        if absent := [x for x in range(steady.size) if x not in self.face]:
            found += list(_spectrum(linalg.expm(jacobians[:, absent][:, :, absent] * durations[:, None, None])))
        return complex(max(found, key=abs))


def _spectrum(transfers: Any) -> Any:
    product = np.eye(transfers.shape[1])
    for transfer in transfers:
        product = np.clip(transfer @ product, -1e150, 1e150)
    return np.linalg.eigvals(np.nan_to_num(product))


def _times(mesh: Array, each: int = _DEGREE) -> Array:
    return (mesh[:-1, None] + np.diff(mesh)[:, None] * np.arange(each) / each).ravel()
