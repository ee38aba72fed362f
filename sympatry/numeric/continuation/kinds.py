"""The equilibria of maps and of delay equations, and their spectra.

Continuation watches the real parts of `Steady.eigenvalues`. So each kind gives its spectrum in a
form in which an equilibrium is stable if all of those are negative.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.continuation.spectra import solved_totals
from sympatry.numeric.continuation.steady import Face, Steady
from sympatry.numeric.delays.equations import equations
from sympatry.numeric.delays.roots import deciding_roots
from sympatry.numeric.functions import Array
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.totals import find_totals

_SAME_MULTIPLIER = 1e-4
_MOST_ROOTS = 200  # of a delay equation, beyond one for each variable


def steady_of(model: Model, varied: Sequence[sp.Symbol]) -> Steady:
    """The equations of equilibrium of a model of any kind."""
    kinds = {Kind.FLOW: Steady, Kind.MAP: FixedPoints, Kind.DELAY: Lagged}
    return kinds[model._kind](model, varied)


class FixedPoints(Steady):
    """A multiplier μ is given as |μ| − 1 + i·arg μ, so the unit circle is the imaginary axis."""

    kind = Kind.MAP
    border = "the unit circle"

    def published(self, eigenvalues: Any) -> Any:
        """The multipliers."""
        is_real = np.isin(np.abs(eigenvalues.imag), (0, np.pi))
        with np.errstate(invalid="ignore"):
            turn = np.exp(1j * eigenvalues.imag)
            return np.where(
                is_real, (1 + eigenvalues.real) * turn.real, (1 + eigenvalues.real) * turn
            )

    def characteristic(self, u: Array, value: complex) -> Any:
        return super().characteristic(u, value - 1)

    def oscillates_on(self, face: Face, u: Array, frequency: float) -> bool:
        """One in absent populations would take them below zero."""
        on_face = self.characteristic(u, np.exp(1j * frequency))[np.ix_(face, face)]
        if len(face) == self.size or not np.isfinite(on_face).all():
            return True
        return bool((np.abs(np.linalg.eigvals(on_face)) < _SAME_MULTIPLIER).any())

    def _with_kinks(self, u: Array, table: Array, jacobian: Array, parameters: list[Any]) -> Any:
        return _unrolled(super()._with_kinks(u, table, jacobian, parameters))

    def _spectrum_on_kink(self, u: Array, table: Array, parameters: list[Any]) -> Any:
        """Where the sides differ, it is stable if each of them contracts. Otherwise nothing is said."""
        jacobians = self._jacobians_of_sides(u, table, parameters)
        spectra = [self._spectrum(u, table, jacobian) for jacobian in jacobians]
        basis = self.basis(table)
        steps = basis + np.array(jacobians) @ basis
        if len(spectra) == 1 or (np.isfinite(steps).all() and _norms(steps).max() < 1):
            return max(spectra, key=lambda values: np.abs(1 + values).max())
        return np.full(len(spectra[0]), np.nan, dtype=complex)


def _norms(matrices: Array) -> Array:
    return np.linalg.norm(matrices, 2, axis=(1, 2))


def _unrolled(changes: Any) -> Any:
    """From the eigenvalues μ − 1 of the change in a step, without the loss of digits near μ = 1."""
    with np.errstate(all="ignore"):
        size = np.abs(1 + changes)
        excess = (2 * changes.real + np.abs(changes) ** 2) / (size + 1)
        unrolled = np.where(size < 2, excess, size - 1).astype(complex)
        unrolled.imag = np.arctan2(changes.imag + 0.0, 1 + changes.real)
    return unrolled


class Iterate(FixedPoints):
    """The fixed points of several steps of a map, among which are its cycles of that `period`."""

    def __init__(self, single: FixedPoints, period: int) -> None:
        self.__dict__.update(single.__dict__)
        self.period = period

    def orbit(self, u: Array) -> Array:
        """The points of the cycle through `u`, as columns."""
        points = [u]
        for _ in range(self.period - 1):
            x = points[-1][: self.size]
            change = self.functions.rates_at(0.0, x, self.parameters(u))
            points.append(np.concatenate([x + change, u[self.size :]]))
        return np.transpose(points)

    def _table(self, u: Array, parameters: list[Any]) -> Array:
        """By the chain rule. Each row has a value and then its slopes, as in the table."""
        size = self.size
        start = np.zeros((size, len(u) + 1, *u.shape[1:]))
        start[:, 0] = u[:size]
        start[self._diagonal, 1 + self._diagonal] = 1
        one = np.zeros_like(start)
        one[:, 0] = 1
        is_multiplied = self.functions.proportional.reshape(-1, *[1] * u.ndim)

        state, factor = start, one
        tables = []
        for _ in range(self.period):
            tables.append(super()._table(np.concatenate([state[:, 0], u[size:]]), parameters))
            growth = tables[-1][:size].copy()
            through_state = np.einsum("ij...,jk...->ik...", growth[:, 1 : size + 1], state[:, 1:])
            growth[:, 1 : size + 1] = 0
            growth[:, 1:] += through_state
            factor = _product(factor, one + growth)
            state = np.where(is_multiplied, _product(start, factor), state + growth)
        rows = np.where(is_multiplied, factor - one, state - start)
        return np.concatenate([rows, tables[0][size:]])

    def _with_kinks(self, u: Array, table: Array, jacobian: Array, parameters: list[Any]) -> Any:
        """A cycle has a point on a kink only in passing."""
        is_finite: Any = np.isfinite(jacobian).all(axis=(-2, -1))
        changes = self._spectrum(u, table, np.where(is_finite[..., None, None], jacobian, 0))
        return _unrolled(np.where(is_finite[..., None], changes, np.nan))


def _product(a: Array, b: Array) -> Array:
    """Of rows that have a value and then its slopes."""
    product = a * b[:, :1]
    product[:, 1:] += a[:, :1] * b[:, 1:]
    return product


class Lagged(Steady):
    """The spectrum is the rightmost roots of det(λ − A − Σ B·e^(−λτ)), filled up with −∞.

    `extended` has each past value as a variable of its own, and so gives A and the B's.
    """

    kind = Kind.DELAY

    def __init__(self, model: Model, varied: Sequence[sp.Symbol]) -> None:
        self.equations = equations(model)
        # Time may cancel where the past is the present.
        self._require_rest(model, self.equations.functions)
        super().__init__(model, varied)
        stand_in = self.equations.functions.model._changed(values=model.values)
        self.extended = Steady(stand_in, varied)
        if len(totals := find_totals(self.functions.model)) > self.totals:
            names = ", ".join(x.name for x in totals[-1].weights)
            cause = f"the equilibria are not isolated, since the history decides the final {names}"
            remedy = "Leave out a variable that only sums up a past flow, or give it a loss."
            raise SympatryError(cause, remedy, Place(model.name))

    def published(self, eigenvalues: Any) -> Any:
        """A row that is shorter than another is filled up with NaN."""
        is_root = eigenvalues.real != -np.inf
        longest = is_root.sum(axis=-1).max()
        return np.where(is_root, eigenvalues, np.nan)[..., :longest]

    def characteristic(self, u: Array, value: complex) -> Any:
        slopes = self.extended.jacobians_of_sides(self.with_pasts(u))[0][: self.size]
        identity = np.eye(self.size)
        decay = np.exp(-value * self.lags(self.parameters(u)))
        past = decay[:, None] * identity[self.equations.sources]
        return slopes @ np.vstack([identity, past]) - value * identity

    def zero_at_a_fold(self, u: Array, eigenvalues: Any) -> Any:
        """The root zero does not feel the delays."""
        table = self.table(u)
        return self._spectrum(u, table, self.jacobian(u, table))

    def with_pasts(self, u: Array) -> Array:
        """The point of `extended`."""
        return np.concatenate([u[: self.size], u[self.equations.sources], u[self.size :]])

    def lags(self, parameters: list[Any]) -> Array:
        """That of each past value. A step of continuation may put one just below zero."""
        return np.maximum(self.equations.lags(parameters), 0)[self.equations.lag_of]

    def _with_kinks(self, u: Array, table: Array, jacobian: Array, parameters: list[Any]) -> Any:
        if u.ndim == 1:
            return self._roots(u, table, parameters)
        rows = np.empty((u.shape[1], self.size + _MOST_ROOTS), dtype=complex)
        for k in range(len(rows)):
            own = [p[k] if np.ndim(p) else p for p in parameters]
            rows[k] = self._roots(u[:, k], table[..., k], own)
        return rows

    def _roots(self, u: Array, table: Array, parameters: list[Any]) -> Any:
        row = np.full(self.size + _MOST_ROOTS, -np.inf, dtype=complex)
        point = self.with_pasts(u)
        slopes, *other_sides = self.extended.jacobians_of_sides(point, parameters)
        slopes = slopes[: self.size]
        lags = self.lags(parameters)
        if other_sides or not np.isfinite(slopes).all() or not np.isfinite(lags).all():
            row[-1] = np.nan
            return row

        # Not an orthonormal basis, which would mix the groups of variables.
        state = u[: self.size]
        kept, basis = self._diagonal, np.eye(self.size)
        if self.totals:
            solved, kept, dependence = solved_totals(self.weights(table), state)
            basis = basis[:, kept]
            basis[solved] = dependence
        delayed: dict[float, Any] = {}
        for k, (lag, source) in enumerate(zip(lags, self.equations.sources, strict=True)):
            delayed[lag] = delayed.get(lag, 0) + np.outer(
                slopes[kept, self.size + k], basis[source]
            )
        is_absent = self.functions.non_negative & (state == 0)
        roots = deciding_roots(slopes[kept, : self.size] @ basis, delayed, is_absent[kept])
        row[: len(roots)] = roots[: len(row)]
        return row
