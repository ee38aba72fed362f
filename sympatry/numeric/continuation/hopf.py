"""The normal form at a Hopf point, by the projection method (Kuznetsov 2004, Section 5.4)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from sympatry.numeric.continuation.bifurcations import Crossing
from sympatry.numeric.continuation.steady import Face, Steady

# A Lyapunov coefficient below this, relative to its terms, counts as zero.
_DEGENERATE = 1e-7
# All the terms may vanish together, as in van der Pol's oscillator. So their size is also taken
# this far on, as a share of the range, and counts with this weight.
_FURTHER = 1e-4
_WEIGHT_OF_FURTHER = 1e-2
# Two computations of one frequency agree to this share.
_SAME_FREQUENCY = 1e-6


@dataclass(frozen=True)
class CriticalPair:
    """The eigenvalues ±iω, on a `face` that holds their eigenvectors.

    The columns of `basis` span the changes on that face which keep the totals. In that basis,
    J·q = iω·q and Jᵀ·p = −iω·p, with |q| = 1 and p̄·q = 1.
    """

    omega: float
    face: Face
    basis: Any
    jacobian: Any
    q: Any
    p: Any


def critical_pair(hopf: Crossing) -> CriticalPair:
    """On the face of the branch if the pair is there, since rates need not be smooth across it."""
    pairs = hopf.node.eigenvalues[hopf.node.eigenvalues.imag > 0]
    critical = pairs[np.argmin(np.abs(pairs.real))]
    if len(hopf.curve.face) > 1:
        pair = nearest_pair(hopf.curve.steady, hopf.node.u, hopf.curve.face, critical)
        if pair and abs(pair.omega - critical.imag) < _SAME_FREQUENCY * critical.imag:
            return pair
    pair = nearest_pair(
        hopf.curve.steady, hopf.node.u, tuple(range(hopf.curve.steady.size)), critical
    )
    assert pair
    return pair


def nearest_pair(steady: Steady, u: Any, face: Face, critical: complex) -> CriticalPair | None:
    table = steady.table(u)
    weights = steady.weights(table)[:, face]
    basis = linalg.null_space(weights) if steady.totals else np.eye(len(face))
    if not basis.size:
        return None
    on_face = steady.jacobian(u, table)[np.ix_(face, face)]
    jacobian = basis.T @ np.where(np.isfinite(on_face), on_face, 0) @ basis
    values, left, right = linalg.eig(jacobian, left=True)
    k = np.argmin(np.abs(values - critical))
    q = right[:, k]
    p = left[:, k] / np.vdot(q, left[:, k])
    return CriticalPair(values[k].imag, face, basis, jacobian, q, p)


@dataclass(frozen=True)
class Mode:
    """The critical eigenvector `q`, and the left one `p` that projects on it.

    `forms(u, v)` gives B(v, v) and C(v, v, v), the second and third derivatives along v.
    `response(k, f)` is the state that a forcing f at k times the mode's frequency keeps up.
    """

    q: Any
    p: Any
    forms: Callable[[Any, Any], Any]
    response: Callable[[int, Any], Any]

    def terms(self, u: Any) -> Any:
        """Those of the cubic coefficient of the normal form (Eq. 5.39)."""
        q = self.q

        def forms(v: Any) -> Any:
            return self.forms(u, v)

        def bilinear(v: Any, w: Any) -> Any:
            """The mixed forms follow by polarisation."""
            size = np.linalg.norm(w) or 1.0
            return size * (forms(v + w / size)[0] - forms(v - w / size)[0]) / 4

        # C(q, q, q̄)
        cubic = (forms(q + q.conj())[1] - forms(q - q.conj())[1] - 2 * forms(q.conj())[1]) / 6
        mean_shift = self.response(0, bilinear(q, q.conj()))
        harmonic = self.response(2, bilinear(q, q))
        vectors = (cubic, 2 * bilinear(q, mean_shift), bilinear(q.conj(), harmonic))
        return np.array([np.vdot(self.p, vector) for vector in vectors])


def _mode(steady: Steady, pair: CriticalPair) -> Mode:
    def forms(u: Any, v: Any) -> Any:
        return steady.higher_derivatives(u, pair.basis @ v, pair.face) @ pair.basis

    def response(harmonic: int, forcing: Any) -> Any:
        shift = 1j * harmonic * pair.omega * np.eye(len(forcing))
        return np.linalg.solve(shift - pair.jacobian, forcing)

    return Mode(pair.q, pair.p, forms, response)


def terms_of_lyapunov(steady: Steady, u: Any, pair: CriticalPair) -> Any:
    """The real part of their sum is 2ω times the first Lyapunov coefficient."""
    return _mode(steady, pair).terms(u)


def first_lyapunov(hopf: Crossing) -> tuple[float, float, str]:
    """The frequency, the first Lyapunov coefficient, and what its sign means."""
    pair = critical_pair(hopf)
    total, criticality = cubic_coefficient(hopf, _mode(hopf.curve.steady, pair), pair.omega)
    return pair.omega, total / (2 * pair.omega), criticality


def cubic_coefficient(crossing: Crossing, mode: Mode, rate: float) -> tuple[float, str]:
    """The real part of the sum of the terms, and what its sign means. `rate` is a typical one."""
    u = crossing.node.u
    try:
        terms = mode.terms(u)
    except np.linalg.LinAlgError:
        return 0.0, "degenerate"
    total = float(terms.sum().real)

    further = np.append(u[:-1], u[-1] + _FURTHER * crossing.curve.scale[-1])
    second, third = np.nan_to_num(np.abs(mode.forms(further, mode.q))).max(axis=1)
    size_of_terms = np.abs(terms).sum() + _WEIGHT_OF_FURTHER * (third + second**2 / rate)
    if not abs(total) > _DEGENERATE * size_of_terms:
        return total, "degenerate"
    return total, "supercritical" if total < 0 else "subcritical"
