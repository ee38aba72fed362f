"""The equations of equilibrium, as functions of the state and of the parameters that vary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.continuation import spectra
from sympatry.numeric.continuation.sides import Sides
from sympatry.numeric.functions import (
    Array,
    Function,
    Functions,
    functions,
    functions_with_exponents,
    stacked,
    times_density,
)
from sympatry.numeric.stand_ins import with_same_equilibria
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model

# A face of the orthant, as the positions of the variables that are not zero on it.
Face = tuple[int, ...]
_Rules = tuple[tuple[sp.Symbol, sp.Expr], ...]

# The rate at which a total is restored, relative to the steepest slope. It is no round number,
# so that it does not cancel a rate of the model.
_RESTORING_RATE = 1.37

# A rate jumps at a kink if it changes by this many times what the errors of the state explain.
_JUMP = 100

# A divisor that is kept from being zero.
TINY = 1e-300


class Steady:
    """A point `u` is the state followed by the parameters in `varied`.

    An array of points has a column for each. `values` fixes the other parameters, and may give a
    total in terms of those that vary. This is for an ODE; `kinds.steady_of` takes any model.
    """

    kind = Kind.FLOW
    border = "the imaginary axis"  # which an eigenvalue crosses at a bifurcation

    def __init__(self, model: Model, varied: Sequence[sp.Symbol]) -> None:
        if self.kind is Kind.FLOW:
            model._require_ode("this analysis")
        stand_in = with_same_equilibria(model)
        self._require_rest(model, functions(stand_in))
        self.model = model
        self.varied = tuple(varied)
        self.values = settings.fixed_values(model, None, varied)
        self.functions = functions_with_exponents(stand_in, self.values)
        self.size = len(model.variables)
        self.totals = len(model.totals)

        values = [self.values.get(p, sp.nan) for p in model.parameters]
        self._fixed = np.array([float(v) if v.is_number else np.nan for v in values])
        self._diagonal = np.arange(self.size)
        self._positions = [model.parameters.index(p) for p in varied]
        moving = tuple((p, value) for p, value in self.values.items() if not value.is_number)
        self._compiled = _compiled(self.functions, self.varied, moving)

    @staticmethod
    def _require_rest(model: Model, compiled: Functions) -> None:
        if model.triggers or not compiled.is_autonomous:
            obstacle = "has a trigger" if model.triggers else "depends on time"
            cause = f"the model {obstacle}, so it has no equilibria to follow"
            raise SympatryError(cause, "integrate and sweep take it.", Place(model.name))

    @property
    def has_kinks(self) -> bool:
        return bool(self._compiled.sides.count)

    def parameters(self, u: Array) -> list[Any]:
        """The values of all the model's parameters."""
        parameters = list(self._fixed)
        for position, value in zip(self._positions, u[self.size :], strict=True):
            parameters[position] = value
        return parameters

    def table(self, u: Array) -> Array:
        """A row for each growth rate, and then for each total's excess over its value.

        A row has the value, and then its slope in each part of `u`.
        """
        return self._table(u, self.parameters(u))

    def _table(self, u: Array, parameters: list[Any]) -> Array:
        if u.ndim > 1 and self._compiled.joins_conditions:
            parameters = [np.broadcast_to(p, u.shape[1:]) for p in parameters]
        found = stacked(self._compiled.table(0.0, u[: self.size], parameters), u.shape[1:])
        return found.reshape(self.size + self.totals, len(u) + 1, *u.shape[1:])

    def weights(self, table: Array) -> Array:
        """The weight of each variable in each total."""
        return table[self.size :, 1 : self.size + 1]

    def margin(self, u: Array) -> Any:
        """How far inside the model's assumptions the point is; negative outside."""
        margins = self._compiled.margins(0.0, u[: self.size], self.parameters(u))
        return stacked(margins, u.shape[1:]).min(axis=0)

    def on_face(self, table: Array, face: Face) -> Array:
        """The rows of `face`, with a term that restores each total to its value.

        A conserved total makes the Jacobian singular. The term mends that, and is zero where the
        totals are right (Baumgarte 1972).
        """
        rows = table[list(face)]
        if not self.totals:
            return rows
        columns = [1 + x for x in face]
        totals = table[self.size :]
        weights = totals[:, columns]
        steepest = np.abs(rows[:, columns]).max(axis=(0, 1), initial=0) + TINY
        pull = _RESTORING_RATE * steepest / (weights**2).sum(axis=(0, 1)).clip(TINY)
        return rows - pull * np.einsum("kf...,kc...->fc...", weights, totals)

    def jacobian(self, u: Array, table: Array) -> Array:
        """That of the ODE, in its last two axes. For x′ = x·g, a row is x·∇g + g·∇x."""
        size = self.size
        proportional = self.functions.proportional
        slopes = table[:size, 1 : size + 1].T.swapaxes(-1, -2)
        densities = np.where(proportional, u[:size].T, 1)[..., None]
        matrix = times_density(slopes, densities)
        matrix[..., self._diagonal, self._diagonal] += np.where(proportional, table[:size, 0].T, 0)
        return matrix

    def basis(self, table: Array) -> Array:
        """Orthonormal columns that span the changes of state which keep the totals."""
        if not self.totals:
            return np.eye(self.size)
        weights = np.moveaxis(self.weights(table), (0, 1), (-2, -1))
        right_singular_vectors = np.swapaxes(np.linalg.svd(weights)[2], -1, -2)
        return right_singular_vectors[..., self.totals :]

    def eigenvalues(self, u: Array, table: Array) -> Any:
        """Those of the Jacobian with the totals kept. They may be ±∞, or NaN if not determined."""
        return self._with_kinks(u, table, self.jacobian(u, table), self.parameters(u))

    def published(self, eigenvalues: Any) -> Any:
        """The `eigenvalues` in the form that is usual for this kind of model."""
        return eigenvalues

    def characteristic(self, u: Array, value: complex) -> Any:
        """The matrix that is singular if `value` is one of the published eigenvalues."""
        return self.jacobian(u, self.table(u)) - value * np.eye(self.size)

    def oscillates_on(self, face: Face, u: Array, frequency: float) -> bool:
        """Whether the critical oscillation at `u` counts for a branch on this face."""
        return True

    def zero_at_a_fold(self, u: Array, eigenvalues: Any) -> Any:
        """Numbers of which one vanishes where one of the `eigenvalues` at `u` does."""
        return eigenvalues

    def jacobians_of_sides(self, u: Array, parameters: list[Any] | None = None) -> list[Array]:
        """The distinct Jacobians about one point, from within the domain. A kink may have several.

        A rate that jumps there has a row of NaN.
        """
        parameters = self.parameters(u) if parameters is None else parameters
        table = self._table(u, parameters)
        if self._is_on_kink(u, parameters):
            return self._jacobians_of_sides(u, table, parameters)
        return [self.jacobian(u, table)]

    def _is_on_kink(self, u: Array, parameters: list[Any]) -> Any:
        sides = self._compiled.sides
        return sides.is_on_kink(u[: self.size], parameters) if sides.count else np.False_

    def _jacobians_of_sides(self, u: Array, table: Array, parameters: list[Any]) -> list[Array]:
        sides = self._compiled.sides
        state = u[: self.size]
        tables, is_along = sides.tables(state, parameters, self.basis(table))
        is_along &= ~self.weights(table).any(axis=0)  # a variable of a total does not move alone
        densities = np.where(self.functions.proportional, state, 1)
        on_kink = self.jacobian(u, table)
        found = [self.jacobian(u, side) for side in tables]
        for side, matrix in zip(tables, found, strict=True):
            change = np.abs(side[:, 0] - table[: self.size, 0]) * densities
            slopes = np.nan_to_num(np.abs(matrix) + np.abs(on_kink), posinf=0)
            matrix[change > _JUMP * slopes @ sides.errors(state)] = np.nan
        if not found:
            return [np.full_like(on_kink, np.nan)]
        # On the kink itself, `piecewise` may give a flow that is the limit of neither side.
        found.append(np.where(is_along & np.isfinite(on_kink + found[0]), on_kink, found[0]))

        distinct: list[Array] = []
        for matrix in found:
            if not any(spectra.are_alike(known, matrix) for known in distinct):
                distinct.append(matrix)
        return distinct

    def _with_kinks(self, u: Array, table: Array, jacobian: Array, parameters: list[Any]) -> Any:
        """The spectrum of `jacobian`, but at a point on a kink, that of its sides."""
        eigenvalues = self._spectrum(u, table, jacobian)
        if not self._compiled.sides.count:
            return eigenvalues
        is_on_kink = self._is_on_kink(u, parameters)
        if u.ndim == 1:
            return self._spectrum_on_kink(u, table, parameters) if is_on_kink else eigenvalues
        eigenvalues = eigenvalues.astype(complex)
        for k in np.flatnonzero(is_on_kink):
            own = [p[k] if np.ndim(p) else p for p in parameters]
            eigenvalues[k] = self._spectrum_on_kink(u[:, k], table[..., k], own)
        return eigenvalues

    def _spectrum_on_kink(self, u: Array, table: Array, parameters: list[Any]) -> Any:
        jacobians = self._jacobians_of_sides(u, table, parameters)
        if len(jacobians) == 1:
            return self._spectrum(u, table, jacobians[0])
        if self.totals:
            # Not an orthonormal basis, which would mix the groups of variables.
            rest = (self._compiled.dependence, self.weights(table), u[: self.size])
            jacobians = [spectra.without_totals(matrix, *rest)[0] for matrix in jacobians]
        return spectra.common_spectrum(jacobians)

    def perturbed_eigenvalues(self, points: Array, state_error: float, rounding: float) -> Any:
        """The eigenvalues after random relative errors are put into all that they come from."""
        random = np.random.default_rng(0)

        def noise(shape: tuple[int, ...]) -> Array:
            return random.uniform(-1, 1, shape)

        # A population of zero is exact, but a variable of either sign has an absolute error too.
        states = points[: self.size]
        errors = state_error * np.abs(states) + rounding * ~self.functions.non_negative[:, None]
        u = np.vstack([states + errors * noise(states.shape), points[self.size :]])
        parameters = [p * (1 + rounding * noise(u.shape[1:])) for p in self.parameters(u)]
        table = self._table(u, parameters)
        jacobian = self.jacobian(u, table)
        jacobian *= 1 + rounding * noise(jacobian.shape)
        return self._with_kinks(u, table, jacobian, parameters)

    def _spectrum(self, u: Array, table: Array, jacobian: Array) -> Any:
        if np.isfinite(jacobian).all():
            if self.totals:
                basis = self.basis(table)
                jacobian = np.swapaxes(basis, -1, -2) @ jacobian @ basis
            return np.linalg.eigvals(jacobian)
        if u.ndim > 1:
            each = range(u.shape[1])
            return np.array([self._spectrum(u[:, k], table[..., k], jacobian[k]) for k in each])

        state = u[: self.size]
        depends = self._compiled.dependence.copy()
        depends[self.functions.proportional & (state == 0)] = False  # x·g is then x·g(0) + o(x)
        if self.totals:
            weights = self.weights(table)
            if not np.isfinite(weights).all():
                return np.full(self.size - self.totals, np.nan, dtype=complex)
            jacobian, depends = spectra.without_totals(jacobian, depends, weights, state)
        return spectra.singular_spectrum(jacobian, depends)

    def higher_derivatives(self, u: Array, direction: Any, face: Face) -> Any:
        """The second and third derivatives of the ODE on `face` along a complex direction in it."""
        function = self._compiled.higher_derivatives(face)
        found = function(0.0, u[: self.size], self.parameters(u), direction)
        return np.array(found, dtype=complex).reshape(2, -1)

    @cached_property
    def fed_by_kinks(self) -> Any:
        """The populations whose rate at zero may vanish on only one side of a kink."""
        functions = self.functions
        return self._compiled.sides.has_kink & functions.non_negative & ~functions.proportional

    def stays_on_face(self, u: Array, table: Array) -> Any:
        """Whether each of those populations that is absent has the rate zero."""
        state = u[: self.size]
        rows = table[: self.size][self.fed_by_kinks]
        slopes = np.nan_to_num(np.abs(rows[:, 1 : self.size + 1]), posinf=0)
        errors = (slopes * self._compiled.sides.errors(state)).sum(axis=1)
        return ((state[self.fed_by_kinks] != 0) | (np.abs(rows[:, 0]) <= errors)).all(axis=0)

    def closure(self, face: Face) -> Face:
        """The least face that holds `face` and that orbits do not leave.

        With kinks that may hold in only a part of it, which `stays_on_face` tells.
        """
        # No rate is likely to vanish by accident at these numbers.
        generic_state = 0.37 + 0.113 * (self._diagonal % 7)
        generic_varied = np.full(len(self.varied), 0.731)
        parameters = self.parameters(np.concatenate([generic_state, generic_varied]))

        is_present = np.isin(self._diagonal, face)
        while True:
            with np.errstate(all="ignore"):
                rates = self.functions.rates_at(0.0, generic_state * is_present, parameters)
            is_fed = (rates != 0) & ~self.functions.proportional & ~self.fed_by_kinks
            appears = (is_fed | ~self.functions.non_negative) & ~is_present
            if not appears.any():
                return face_of(is_present)
            is_present |= appears


def face_of(state: Any) -> Face:
    """The positions that are not zero."""
    return tuple(np.flatnonzero(state).tolist())


@lru_cache(maxsize=16)
def _compiled(compiled: Functions, varied: tuple[sp.Symbol, ...], moving: _Rules) -> _Compiled:
    return _Compiled(compiled, varied, dict(moving))


class _Compiled:
    """Generated functions. `moving` gives the parameters that depend on those in `varied`."""

    def __init__(self, compiled: Functions, varied: Sequence[sp.Symbol], moving: Mapping) -> None:
        translated = compiled.translated
        self.compiled = compiled
        self.unknowns = [*compiled.x, *map(translated, varied)]
        self.rule = {translated(p): translated(value) for p, value in moving.items()}
        self._higher_derivatives: dict[Face, Function] = {}

    @cached_property
    def table(self) -> Function:
        return self.compiled.compile(self._entries)

    @cached_property
    def sides(self) -> Sides:
        return Sides(self.compiled, self.unknowns, self.rule)

    @cached_property
    def joins_conditions(self) -> bool:
        """NumPy's code for `and` and `or` needs all its operands in one shape."""
        return any(entry.has(sp.And, sp.Or) for entry in self._entries)

    @cached_property
    def _entries(self) -> list[sp.Expr]:
        entries = []
        for formula in (*self.compiled.growth, *self.compiled.totals):
            row = formula.xreplace(self.rule)
            entries.append(row)
            entries += [derivative(row, unknown) for unknown in self.unknowns]
        return entries

    @cached_property
    def margins(self) -> Function:
        """For each assumption on the state, a number that is positive where it holds."""
        margins = [sp.S.One]
        for assumption in self.compiled.model.assumptions:
            condition = self.compiled.translated(assumption).xreplace(self.rule)
            if not condition.has(*self.compiled.x) or isinstance(condition, sp.Eq | sp.Ne):
                continue
            if condition.is_Relational:
                margins.append(condition.gts - condition.lts)
            else:
                margins.append(sp.Piecewise((1, condition), (-1, True)))
        return self.compiled.compile(margins)

    @cached_property
    def dependence(self) -> Any:
        """Whether the rate of each row mentions the variable of each column."""
        mentioned = [rate.free_symbols for rate in self.compiled.rates]
        return np.array([[x in symbols for x in self.compiled.x] for symbols in mentioned])

    def higher_derivatives(self, face: Face) -> Function:
        """Absent variables are not differentiated for: y^1.5 has no second derivative at y = 0."""
        if face not in self._higher_derivatives:
            variables = [self.compiled.x[k] for k in face]
            direction = sp.symbols(f"v:{len(face)}")

            def along(formula: sp.Expr) -> sp.Expr:
                pairs = zip(variables, direction, strict=True)
                return sp.Add(*(derivative(formula, x) * v for x, v in pairs if formula.has(x)))

            first = [along(self.compiled.rates[k].xreplace(self.rule)) for k in face]
            second = list(map(along, first))
            third = list(map(along, second))
            self._higher_derivatives[face] = self.compiled.compile([*second, *third], direction)
        return self._higher_derivatives[face]
