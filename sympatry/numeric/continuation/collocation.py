"""A periodic orbit as a boundary value problem, by orthogonal collocation.

The method is that of AUTO (Doedel, Keller and Kernévez 1991): time is scaled to a period of 1, the
orbit is a polynomial on each interval of a mesh, and it solves the ODE at the Gauss points. An
integral phase condition and the pseudo-arclength condition close the system.

A variable whose rate is a multiple of itself is held as its logarithm, so it may come very near 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from sympatry.numeric.continuation.curves import Curve, LostError
from sympatry.numeric.continuation.steady import TINY
from sympatry.numeric.functions import Array

DEGREE = 4
_INTERVALS = 50

_ITERATIONS = 8
_CONVERGED = 1e-8
# The two dense rows are scaled down, so that they are no pivots and the factors stay sparse.
_WEIGHT_OF_BORDERS = 1e-6
# In the arclength, the logarithm of the period counts for less than the orbit and the parameter.
_WEIGHT_OF_PERIOD = 0.1
# This share of the mesh is spread evenly, so that no interval takes up most of the period.
_EVEN_SHARE = 0.05
# Multipliers are cut off short of overflow.
_LARGEST_ENTRY = 1e150
_LARGEST_EXPONENT = 700

# Gauss's points and weights on (0, 1).
_GAUSS = (legendre.leggauss(DEGREE)[0] + 1) / 2
_WEIGHTS = legendre.leggauss(DEGREE)[1] / 2
# The coefficients of Lagrange's polynomials for evenly spaced nodes, a column for each, and their
# values and slopes at the Gauss points, a row for each point.
_LAGRANGE = np.linalg.inv(polynomial.polyvander(np.linspace(0, 1, DEGREE + 1), DEGREE))
_VALUES = polynomial.polyval(_GAUSS, _LAGRANGE).T
_SLOPES = polynomial.polyval(_GAUSS, polynomial.polyder(_LAGRANGE)).T


@dataclass(frozen=True)
class Solution:
    """`unknowns` are the values at the nodes, the log of the period, and the scaled parameter.

    `tangent` is the direction of the family, in the same terms.
    """

    mesh: Array
    unknowns: Array
    tangent: Array

    @property
    def intervals(self) -> int:
        return len(self.mesh) - 1

    @property
    def period(self) -> float:
        return float(np.exp(self.unknowns[-2]))

    @property
    def parameter(self) -> float:
        return self.unknowns[-1]


class Collocation:
    """The discretised equations of the cycles on the face of `curve`."""

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.steady = curve.steady
        self.face = list(curve.face)
        self.size = len(self.face)
        self.is_logged = self.steady.functions.proportional[self.face]
        self.scale = np.where(self.is_logged, 1, curve.scale[:-1])

    def at_hopf(self, u: Array, period: float, eigenvector: Any) -> Solution:
        """The equilibrium as a cycle of no size, which sets off as the linear oscillation."""
        x = u[self.face]
        mesh = np.linspace(0, 1, _INTERVALS + 1)
        rotation = np.exp(2j * np.pi * _times(mesh))[:, None]
        wave = (rotation * eigenvector / np.where(self.is_logged, x, self.scale)).real
        centre = np.where(self.is_logged, np.log(np.abs(x) + TINY), x / self.scale)
        rest = [np.log(period), u[-1] / self.curve.scale[-1]]
        unknowns = np.append(np.broadcast_to(centre, wave.shape), rest)
        return Solution(mesh, unknowns, np.append(wave, [0, 0]))

    def weighted(self, mesh: Array, vector: Array) -> Array:
        """The vector times the weights of the inner product that measures arclength."""
        weights = np.repeat(np.diff(mesh) / DEGREE, DEGREE * self.size)
        return vector * np.append(weights, [_WEIGHT_OF_PERIOD, 1])

    def overlap(self, solution: Solution, vector: Array) -> float:
        """The inner product of the oscillating parts of the solution and of `vector`."""
        weights = np.repeat(np.diff(solution.mesh) / DEGREE, DEGREE)
        a = self._profile(solution.unknowns)
        b = self._profile(vector)
        products = (a - weights @ a) * (b - weights @ b)
        return float(weights @ products.sum(axis=1))

    def amplitude(self, solution: Solution) -> float:
        """The root mean square of the oscillation, in scaled coordinates."""
        return np.sqrt(self.overlap(solution, solution.unknowns))

    def corrected(self, mesh: Array, guess: Array, normal: Array) -> tuple[Solution, int]:
        """Newton's method in the plane through `guess`, and how many iterations it took."""
        borders = _WEIGHT_OF_BORDERS * np.array([self._phase_condition(guess), normal])
        pattern = _pattern(len(mesh) - 1, self.size)
        unknowns = guess
        for iteration in range(1, _ITERATIONS + 1):
            residual, *slopes = self._linearised(mesh, unknowns)
            entries = np.concatenate([part.ravel() for part in (*slopes, borders)])
            try:
                factors = splu(sparse.csc_array((entries, pattern)), permc_spec="NATURAL")
            except RuntimeError:
                break
            step = factors.solve(np.append(residual, borders @ (unknowns - guess)))
            length = np.abs(step).max()
            if not length < 1 + 0.1 * np.abs(unknowns).max():
                break  # it diverges
            unknowns = unknowns - step
            if length < _CONVERGED:
                tangent = factors.solve(np.append(np.zeros(len(guess) - 1), 1))
                return Solution(mesh, unknowns, tangent), iteration
        raise LostError

    def remeshed(self, solution: Solution) -> Solution:
        """On a mesh that spreads the error evenly (de Boor 1974; Russell and Christiansen 1978)."""
        lengths = np.diff(solution.mesh)
        density = self._error_density(solution)
        density = density + _EVEN_SHARE * density @ lengths + TINY
        total = np.cumsum(np.append(0, density * lengths))
        mesh = np.interp(np.linspace(0, total[-1], len(total)), total, solution.mesh)

        def moved(vector: Array) -> Array:
            return np.append(self._interpolated(solution.mesh, vector, _times(mesh)), vector[-2:])

        return Solution(mesh, moved(solution.unknowns), moved(solution.tangent))

    def points(self, solution: Solution, each: int) -> Array:
        """The orbit as points `u`, at `each` times in every interval."""
        times = _times(solution.mesh, each)
        profile = self._interpolated(solution.mesh, solution.unknowns, times)
        return self._points(profile, solution.parameter)

    def multipliers(self, solution: Solution) -> list[Any]:
        """Floquet's on the cycle's own face, apart from the trivial one."""
        if self.size > 2 or self.steady.totals:
            return self._multipliers_on_face(solution)
        # Liouville's formula is accurate however stiff the cycle is.
        jacobians, durations = self._jacobians(solution)
        traces = jacobians[:, self.face, self.face].sum(axis=1)
        return [np.exp(min(durations @ traces, _LARGEST_EXPONENT))]

    def _jacobians(self, solution: Solution) -> tuple[Array, Array]:
        """At the Gauss points, with the time that each stands for."""
        u = self._at_gauss_points(solution.unknowns)
        durations = solution.period * np.outer(np.diff(solution.mesh), _WEIGHTS).ravel()
        return self.steady.jacobian(u, self.steady.table(u)), durations

    def multiplier(self, solution: Solution, on_face: list[Any]) -> complex:
        """The one of largest modulus, with those of the absent species."""
        steady = self.steady
        found = list(on_face)
        absent = [x for x in range(steady.size) if x not in self.face]
        if absent:
            # Whether the absent species can invade the cycle.
            jacobians, durations = self._jacobians(solution)
            blocks = jacobians[:, absent][:, :, absent] * durations[:, None, None]
            if np.isfinite(blocks).all():
                found += list(_spectrum_of_product(linalg.expm(blocks)))
            else:
                found += list(_multipliers_with_steep_slopes(blocks))
        return complex(max(found, key=abs))

    def _multipliers_on_face(self, solution: Solution) -> list[Any]:
        """From the transfer matrix of each interval, which the collocation equations give."""
        size = self.size
        blocks = self._linearised(solution.mesh, solution.unknowns)[1]
        blocks = blocks.reshape(solution.intervals, DEGREE * size, -1)
        transfers = -np.linalg.solve(blocks[:, :, size:], blocks[:, :, :size])[:, -size:]
        found = _spectrum_of_product(transfers)
        return list(np.delete(found, np.argmin(np.abs(found - 1))))

    def _profile(self, vector: Array) -> Array:
        """A row for each node."""
        return vector[:-2].reshape(-1, self.size)

    def _by_interval(self, vector: Array) -> Array:
        """The values by interval, node and variable. Neighbouring intervals share a node."""
        profile = self._profile(vector)
        return profile[_nodes(len(profile) // DEGREE)]

    def _points(self, profile: Array, parameter: float) -> Array:
        u = np.zeros((self.steady.size + 1, len(profile)))
        u[self.face] = np.where(self.is_logged, np.exp(profile), profile * self.scale).T
        u[-1] = parameter * self.curve.scale[-1]
        return u

    def _at_gauss_points(self, unknowns: Array) -> Array:
        profile = (_VALUES @ self._by_interval(unknowns)).reshape(-1, self.size)
        return self._points(profile, unknowns[-1])

    def _interpolated(self, mesh: Array, vector: Array, times: Array) -> Array:
        interval = np.clip(np.searchsorted(mesh, times, "right") - 1, 0, len(mesh) - 2)
        local_times = (times - mesh[interval]) / np.diff(mesh)[interval]
        weights = polynomial.polyval(local_times, _LAGRANGE)
        return np.einsum("kt,tka->ta", weights, self._by_interval(vector)[interval])

    def _phase_condition(self, guess: Array) -> Array:
        """The row for ∫ (y − guess)·guess′ dt = 0, which keeps the orbit from sliding in time."""
        values = self._by_interval(guess)
        velocity = _WEIGHTS[:, None] * (_SLOPES @ values)
        row = np.zeros_like(self._profile(guess))
        np.add.at(row, _nodes(len(values)), _VALUES.T @ velocity)
        return np.append(row, [0, 0])

    def _linearised(self, mesh: Array, unknowns: Array) -> tuple[Array, Array, Array, Array]:
        """The residuals, and their slopes in the nodes, the period and the parameter."""
        size = self.size
        u = self._at_gauss_points(unknowns)
        rows = self.steady.on_face(self.steady.table(u), self.curve.face).transpose(2, 0, 1)

        # The chain rule, from the state to the logged or scaled coordinates.
        rows = rows / self.scale[:, None]
        stretch = np.where(self.is_logged, u[self.face].T, self.scale)
        slopes = rows[:, :, self.curve.index[:-1] + 1] * stretch[:, None, :]

        # Each interval has its own time, from 0 to 1.
        durations = (np.exp(unknowns[-2]) * np.diff(mesh))[:, None, None]
        flow = durations * rows[:, :, 0].reshape(-1, DEGREE, size)
        by_parameter = durations * rows[:, :, -1].reshape(-1, DEGREE, size) * self.curve.scale[-1]
        slopes = durations[..., None] * slopes.reshape(-1, DEGREE, size, size)

        # The axes are interval j, Gauss point g, equation a, node k and variable b.
        of_derivative = np.einsum("gk,ab->gakb", _SLOPES, np.eye(size))
        of_flow = np.einsum("gk,jgab->jgakb", _VALUES, slopes)
        residual = _SLOPES @ self._by_interval(unknowns) - flow
        return residual, of_derivative - of_flow, -flow, -by_parameter

    def _error_density(self, solution: Solution) -> Array:
        """A root of the first derivative that the polynomials lack, from jumps in their highest."""
        lengths = np.diff(solution.mesh)
        leading = _LAGRANGE[-1] @ self._by_interval(solution.unknowns)
        highest = leading / lengths[:, None] ** DEGREE
        jumps = np.abs(highest - np.roll(highest, 1, axis=0)).max(axis=1)
        next_derivative = jumps / (lengths + np.roll(lengths, 1))
        return (next_derivative + np.roll(next_derivative, -1)) ** (1 / (DEGREE + 1))


@lru_cache(maxsize=8)
def _nodes(intervals: int) -> Any:
    """The numbers of each interval's nodes. The very last is the first again."""
    numbers = DEGREE * np.arange(intervals)[:, None] + np.arange(DEGREE + 1)
    return numbers % (intervals * DEGREE)


@lru_cache(maxsize=8)
def _pattern(intervals: int, size: int) -> tuple[Any, Any]:
    """The rows and columns of Newton's matrix: its blocks, two dense columns and two dense rows."""
    count = intervals * DEGREE * size
    equations = np.arange(count)
    unknowns = np.arange(count + 2)
    last_two = unknowns[-2:]
    of_nodes = size * _nodes(intervals)[:, :, None] + np.arange(size)
    of_equations = equations.reshape(intervals, DEGREE, size, 1, 1)
    block_rows, block_columns = np.broadcast_arrays(of_equations, of_nodes[:, None, None])
    rows = [block_rows.ravel(), np.tile(equations, 2), np.repeat(last_two, count + 2)]
    columns = [block_columns.ravel(), np.repeat(last_two, count), np.tile(unknowns, 2)]
    return np.concatenate(rows), np.concatenate(columns)


def _times(mesh: Array, each: int = DEGREE) -> Array:
    """Evenly spaced times in every interval. By default they are those of the nodes."""
    return (mesh[:-1, None] + np.diff(mesh)[:, None] * np.arange(each) / each).ravel()


def _spectrum_of_product(transfers: Any) -> Any:
    product = np.eye(transfers.shape[1])
    for transfer in transfers:
        product = np.clip(transfer @ product, -_LARGEST_ENTRY, _LARGEST_ENTRY)
    return np.linalg.eigvals(np.nan_to_num(product))


def _multipliers_with_steep_slopes(blocks: Array) -> Array:
    """Each absent species by its own growth, where a slope such as that of y^0.5 is infinite."""
    exponents = np.nan_to_num(np.einsum("tii->i", blocks))
    return np.exp(np.minimum(exponents, _LARGEST_EXPONENT))
