"""The kind, the frequency and the direction of a bifurcation at which oscillations set in.

The normal forms of a Hopf point, a flip and a Neimark-Sacker point (Kuznetsov 2004, Section 5.4)
have one cubic coefficient. So has a delay equation's, with the characteristic matrix in the place
of iω − J, and with a mode's past values beside its present ones.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from sympatry.numeric.continuation import hopf
from sympatry.numeric.continuation.bifurcations import Crossing
from sympatry.numeric.continuation.kinds import FixedPoints, Iterate, Lagged
from sympatry.numeric.continuation.steady import Face
from sympatry.numeric.functions import Array

# A multiplier is a cube or a fourth root of 1 if this near it. The normal form then has more terms.
_RESONANT = 1e-6
# The characteristic matrix on a face has lost rank if a singular value is this small, relatively.
_SINGULAR = 1e-7


class Oscillation(NamedTuple):
    kind: str
    criticality: str | None
    frequency: float
    coefficient: float | None


def oscillation(crossing: Crossing) -> Oscillation:
    steady = crossing.curve.steady
    if isinstance(steady, FixedPoints):
        return _of_map(crossing, steady)
    if isinstance(steady, Lagged):
        return _of_delay(crossing, steady)
    omega, coefficient, criticality = hopf.first_lyapunov(crossing)
    return Oscillation("hopf", criticality, float(omega), float(coefficient))


def _faces(crossing: Crossing) -> list[Face]:
    """That of the branch is tried first, since rates need not be smooth across it."""
    return [crossing.curve.face, tuple(range(crossing.curve.steady.size))]


def _of_map(crossing: Crossing, steady: FixedPoints) -> Oscillation:
    angle = crossing.frequency
    kind = "flip" if angle == np.pi else "neimark-sacker"
    if isinstance(steady, Iterate):
        return Oscillation(kind, None, angle, None)
    u = crossing.node.u
    multiplier = np.exp(1j * angle)
    if min(abs(multiplier**3 - 1), abs(multiplier**2 + 1)) < _RESONANT:
        return Oscillation(kind, "degenerate", angle, None)

    pairs = [
        hopf.nearest_pair(steady, u, face, multiplier - 1) for face in _faces(crossing) if face
    ]
    found = [pair for pair in pairs if pair]
    pair = next((p for p in found if _has_eigenvalue(p, multiplier - 1)), found[-1])

    def forms(point: Array, v: Any) -> Any:
        return steady.higher_derivatives(point, pair.basis @ v, pair.face) @ pair.basis

    def response(harmonic: int, forcing: Any) -> Any:
        shift = (multiplier**harmonic - 1) * np.eye(len(forcing))
        return np.linalg.solve(shift - pair.jacobian, forcing)

    # With this left vector the terms are those of the growth of the amplitude.
    mode = hopf.Mode(pair.q, multiplier * pair.p, forms, response)
    total, criticality = hopf.cubic_coefficient(crossing, mode, 1.0)
    return Oscillation(kind, criticality, angle, total / (6 if kind == "flip" else 2))


def _has_eigenvalue(pair: hopf.CriticalPair, value: complex) -> bool:
    return bool(np.abs(pair.jacobian @ pair.q - value * pair.q).max() < _SINGULAR)


def _of_delay(crossing: Crossing, steady: Lagged) -> Oscillation:
    omega = crossing.frequency
    on_faces = [_Characteristic(steady, crossing.node.u, face) for face in _faces(crossing) if face]
    matrix = next((m for m in on_faces if m.is_singular(1j * omega)), on_faces[-1])
    lefts, _, rights = np.linalg.svd(matrix.at(1j * omega))
    q = rights[-1].conj()
    p = lefts[:, -1] / np.vdot(matrix.slope(1j * omega) @ q, lefts[:, -1])

    def response(harmonic: int, forcing: Any) -> Any:
        exponent = 1j * omega * harmonic
        return matrix.lift(exponent) @ np.linalg.solve(matrix.at(exponent), forcing)

    mode = hopf.Mode(matrix.lift(1j * omega) @ q, p, matrix.forms, response)
    total, criticality = hopf.cubic_coefficient(crossing, mode, omega)
    return Oscillation("hopf", criticality, omega, total / (2 * omega))


class _Characteristic:
    """λ − A − Σ B·e^(−λτ) on a face, in a basis of the changes that keep the totals."""

    def __init__(self, steady: Lagged, u: Array, face: Face) -> None:
        self._steady = steady
        sources = steady.equations.sources
        pasts = np.flatnonzero(np.isin(sources, face))
        self._face = (*face, *(steady.size + pasts).tolist())
        weights = steady.weights(steady.table(u))[:, face]
        self._basis = linalg.null_space(weights) if steady.totals else np.eye(len(face))
        self._spread = self._basis[[*range(len(face)), *map(face.index, sources[pasts])]]
        self._lags = np.append(np.zeros(len(face)), steady.lags(steady.parameters(u))[pasts])
        slopes = steady.extended.jacobians_of_sides(steady.with_pasts(u))[0]
        self._slopes = self._basis.T @ slopes[np.ix_(face, self._face)]
        self._identity = np.eye(self._basis.shape[1])

    def lift(self, exponent: complex) -> Any:
        """From the present state of a mode e^(λt) to that and its past values."""
        return np.exp(-exponent * self._lags)[:, None] * self._spread

    def at(self, exponent: complex) -> Any:
        return exponent * self._identity - self._slopes @ self.lift(exponent)

    def slope(self, exponent: complex) -> Any:
        return self._identity + self._slopes * self._lags @ self.lift(exponent)

    def is_singular(self, exponent: complex) -> bool:
        sizes = linalg.svdvals(self.at(exponent))
        return bool(len(sizes) and sizes[-1] < _SINGULAR * max(sizes[0], abs(exponent)))

    def forms(self, u: Array, v: Any) -> Any:
        steady = self._steady
        derivatives = steady.extended.higher_derivatives(steady.with_pasts(u), v, self._face)
        return derivatives[:, : len(self._basis)] @ self._basis
