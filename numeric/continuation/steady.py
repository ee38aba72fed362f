"""The equations of equilibrium, as functions of the state and of the parameters that vary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.functions import Array, Function, Functions, functions, stacked
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model

Face = tuple[int, ...]


class Steady:
    """A point `u` is the state followed by the parameters in `varied`. Arrays of points have them on the first axis.

    `values` fixes the other parameters, and may give a total in terms of those that vary.
    """

    def __init__(self, model: Model, varied: Sequence[sp.Symbol]) -> None:
        self.model, self.varied, self.functions = model, tuple(varied), functions(model)
        if model.triggers or not self.functions.is_autonomous:
            obstacle = "has a trigger" if model.triggers else "depends on time"
            raise SympatryError(
                f"the model {obstacle}, so it has no equilibria to follow",
                "integrate and sweep take it.",
                Place(model.name),
            )
        self.values = settings.fixed_values(model, None, varied)
        self.size, self.totals = len(model.variables), len(model.totals)
        self._fixed = np.array(
            [float(v) if (v := self.values.get(p, sp.nan)).is_number else np.nan for p in model.parameters]
        )
        self._diagonal = np.arange(self.size)
        self._positions = [model.parameters.index(p) for p in varied]
        moving = tuple((p, value) for p, value in self.values.items() if not value.is_number)
        self._compiled = _Compiled.of(self.functions, self.varied, moving)

    def parameters(self, u: Array) -> list[Any]:
        parameters = list(self._fixed)
        for position, value in zip(self._positions, u[self.size :], strict=True):
            parameters[position] = value
        return parameters

    def table(self, u: Array) -> Array:
        """A row for each growth rate and each total's excess: its value, and then its slope in each part of `u`."""
        found = stacked(self._compiled.table(0.0, u[: self.size], self.parameters(u)), u.shape[1:])
        return found.reshape(self.size + self.totals, len(u) + 1, *u.shape[1:])

    def margin(self, u: Array) -> Any:
        """How far inside the model's assumptions the point is; negative outside."""
        return stacked(self._compiled.margins(0.0, u[: self.size], self.parameters(u)), u.shape[1:]).min(axis=0)

    def on_face(self, table: Array, face: Face) -> Array:
        """The rows of `face`, drawn towards the totals so that those are no free directions."""
        rows = table[list(face)]
        if not self.totals:
            return rows
        totals = table[self.size :]
        weights = totals[:, [1 + x for x in face]]
        pull = (
            1.37
            * (np.abs(rows[:, [1 + x for x in face]]).max(axis=(0, 1), initial=0) + 1e-300)
            / (weights**2).sum(axis=(0, 1)).clip(1e-300)
        )
        return rows - pull * np.einsum("kf...,kc...->fc...", weights, totals)

    def jacobian(self, u: Array, table: Array) -> Array:
        """That of the ODE, in its last two axes."""
        size, proportional = self.size, self.functions.proportional
        slopes = table[:size, 1 : size + 1].T.swapaxes(-1, -2)
        factors = np.where(proportional, u[:size].T, 1)[..., None]
        matrix = np.where(factors == 0, 0, slopes) * factors  # a rate per head may be infinitely steep at zero
        matrix[..., self._diagonal, self._diagonal] += np.where(proportional, table[:size, 0].T, 0)
        return matrix

    def basis(self, table: Array) -> Array:
        """Orthonormal columns that span the changes of state which keep the totals."""
        weights = np.moveaxis(table[self.size :, 1 : self.size + 1], (0, 1), (-2, -1))
        return np.swapaxes(np.linalg.svd(weights)[2], -1, -2)[..., self.totals :] if self.totals else np.eye(self.size)

    def eigenvalues(self, u: Array, table: Array) -> Any:
        matrix = self.jacobian(u, table)
        if not np.isfinite(matrix).all():
            matrix = np.nan_to_num(matrix, posinf=1e150, neginf=-1e150)
        if self.totals:
            basis = self.basis(table)
            matrix = np.swapaxes(basis, -1, -2) @ matrix @ basis
        return np.linalg.eigvals(matrix)

    def along(self, u: Array, direction: Any) -> Any:
        """The second and the third derivative of the ODE along a direction, which may be complex."""
        return np.array(
            self._compiled.along(0.0, u[: self.size], self.parameters(u), direction), dtype=complex
        ).reshape(2, -1)

    def closure(self, face: Face) -> Face:
        """The least face that holds `face` and that orbits do not leave."""
        present = set(face)
        while True:
            x = np.array([0.37 + 0.113 * (k % 7) if k in present else 0.0 for k in range(self.size)])
            parameters = self.parameters(np.concatenate([x, np.full(len(self.varied), 0.731)]))
            with np.errstate(all="ignore"):
                fed = self.functions.rates_at(0.0, x, parameters)
            new = {
                k
                for k in range(self.size)
                if (fed[k] != 0 and not self.functions.proportional[k]) or not self.functions.non_negative[k]
            } - present
            if not new:
                return tuple(sorted(present))
            present |= new


class _Compiled:
    def __init__(self, compiled: Functions, varied: Sequence[sp.Symbol], moving: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.compiled, self.unknowns = compiled, [*compiled.x, *map(compiled.translated, varied)]
        self.rule = {compiled.translated(p): compiled.translated(value) for p, value in moving.items()}

    @staticmethod
    @lru_cache(maxsize=16)
    def of(
        compiled: Functions, varied: tuple[sp.Symbol, ...], moving: tuple[tuple[sp.Symbol, sp.Expr], ...]
    ) -> _Compiled:
        return _Compiled(compiled, varied, dict(moving))

    @cached_property
    def table(self) -> Function:
        rows = (row.xreplace(self.rule) for row in (*self.compiled.growth, *self.compiled.totals))
        return self.compiled.compile(
            part for row in rows for part in (row, *(derivative(row, s) for s in self.unknowns))
        )

    @cached_property
    def margins(self) -> Function:
        conditions = (self.compiled.translated(c).xreplace(self.rule) for c in self.compiled.model.assumptions)
        stated = [c for c in conditions if c.has(*self.compiled.x) and not isinstance(c, sp.Eq | sp.Ne)]
        margins = (c.gts - c.lts if c.is_Relational else sp.Piecewise((1, c), (-1, True)) for c in stated)
        return self.compiled.compile([sp.S.One, *margins])

    @cached_property
    def along(self) -> Function:
        x, direction = self.compiled.x, sp.symbols(f"v:{len(self.compiled.x)}")
        orders = [[rate.xreplace(self.rule) for rate in self.compiled.rates]]
        for _ in range(3):
            orders.append(
                [
                    sp.Add(*(derivative(f, s) * v for s, v in zip(x, direction, strict=True) if f.has(s)))
                    for f in orders[-1]
                ]
            )
        return self.compiled.compile([*orders[2], *orders[3]], direction)
