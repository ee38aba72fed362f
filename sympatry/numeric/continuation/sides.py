"""The slopes at a point that is on a kink of the rates, from each side that is in the domain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import nnls

from sympatry.numeric.functions import Array, Function, Functions, stacked
from sympatry.numeric.per_head import per_head
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.algebra.kinks import MOST_SIDES, ON_THE_KINK, Kinks, edges, sides

# What Newton's method leaves of a zero, in a variable of either sign.
_ABSOLUTE_ERROR = 1e-13
# Unit normals are dependent if a mean of them is this short.
_DEPENDENT = 1e-9


class Sides:
    """`rule` gives the parameters that depend on those among the `unknowns`."""

    def __init__(self, compiled: Functions, unknowns: Sequence[sp.Symbol], rule: Mapping) -> None:
        self._compiled = compiled
        self._unknowns = unknowns
        self._rule = rule
        self._kinks = Kinks([rate.xreplace(rule) for rate in compiled.rates], compiled.x)
        self.count = len(self._kinks.signs)
        signs = set(self._kinks.signs)
        self.has_kink = np.array([bool(signs & rate.free_symbols) for rate in self._kinks.rates])

    def errors(self, x: Array) -> Array:
        """How far each variable may be from a kink that the point counts as being on."""
        absolute = _ABSOLUTE_ERROR * ~self._compiled.non_negative
        return (ON_THE_KINK * np.abs(x).T + absolute).T

    def is_on_kink(self, x: Array, parameters: list[Any]) -> Any:
        """For one state, or for each column."""
        shape = x.shape[1:]
        signs = np.zeros((self.count, *shape))
        is_on_one = np.zeros(shape, dtype=bool)
        for k, switch in enumerate(self._switches):
            row = stacked(switch(0.0, x, parameters, signs), shape)
            signs[k] = row[0]
            is_on_one |= self._is_zero(row, x)
        return is_on_one

    def tables(self, x: Array, parameters: list[Any], basis: Array) -> tuple[list[Array], Any]:
        """The rows of the growth rates on each side, and which variables move along all the kinks.

        The columns of `basis` span the directions that keep the totals. There are no tables if
        the sides are too many, or if the domain has no interior.
        """
        bounds = stacked(self._edges(0.0, x, parameters)).reshape(-1, len(x) + 1)
        inward = list(np.eye(len(x))[self._compiled.non_negative & (x == 0)])
        inward += [_direction(row[1:]) for row in bounds if self._is_zero(row, x)]

        def switch_at(signs: list[Any]) -> tuple[Any, Any]:
            padded = np.pad(np.array(signs, dtype=float), (0, self.count - len(signs)))
            row = stacked(self._switches[len(signs)](0.0, x, parameters, padded))
            return row[0], _direction(row[1:]) if self._is_zero(row, x) else None

        def has_direction(normals: list[Array]) -> bool:
            return _has_direction(np.array([*inward, *normals]) @ basis)

        found = list(islice(sides(self.count, switch_at, has_direction), MOST_SIDES + 1))
        if len(found) > MOST_SIDES:
            found = []
        tables = []
        is_along = np.ones(len(x), dtype=bool)
        for signs, normals in found:
            entries = self._table(0.0, x, parameters, np.array(signs, dtype=float))
            tables.append(stacked(entries).reshape(len(x), -1))
            is_along &= ~np.reshape(normals, (-1, len(x))).any(axis=0)
        return tables, is_along

    def _is_zero(self, row: Array, x: Array) -> Any:
        """Whether a function is zero within the errors, from its value and its gradient."""
        slopes = np.where(np.isfinite(row[1:]), np.abs(row[1:]), 0)
        return np.abs(row[0]) <= (slopes * self.errors(x)).sum(axis=0)

    def _with_gradient(self, formula: sp.Expr) -> list[sp.Expr]:
        return [formula, *(derivative(formula, x) for x in self._compiled.x)]

    @cached_property
    def _switches(self) -> list[Function]:
        rows = map(self._with_gradient, self._kinks.switches)
        return [self._compiled.compile(row, self._kinks.signs) for row in rows]

    @cached_property
    def _edges(self) -> Function:
        compiled = self._compiled
        assumed = [compiled.translated(a).xreplace(self._rule) for a in compiled.model.assumptions]
        on_state = [edge for edge in edges(assumed) if edge.has(*compiled.x)]
        return compiled.compile(part for edge in on_state for part in self._with_gradient(edge))

    @cached_property
    def _table(self) -> Function:
        compiled = self._compiled
        entries = []
        for k, rate in enumerate(self._kinks.rates):
            growth = per_head(rate, compiled.x[k]) if compiled.proportional[k] else rate
            if growth is None:
                growth = rate / compiled.x[k]
            entries += [growth, *(derivative(growth, unknown) for unknown in self._unknowns)]
        return compiled.compile(entries, self._kinks.signs)


def _direction(gradient: Array) -> Array:
    """As a unit vector, or as zero if it is not known."""
    if np.isnan(gradient).any() or not gradient.any():
        return np.zeros_like(gradient)
    if np.isinf(gradient).any():
        gradient = np.sign(gradient) * np.isinf(gradient)
    return gradient / np.linalg.norm(gradient)


def _has_direction(normals: Array) -> bool:
    """Whether a vector has a positive product with each row that is not zero.

    By Gordan's theorem, one has unless zero is a weighted mean of the rows.
    """
    normals = normals[np.linalg.norm(normals, axis=1) > _DEPENDENT]
    if len(normals) < 2:
        return True
    matrix = np.vstack([normals.T, np.ones(len(normals))])
    target = np.append(np.zeros(normals.shape[1]), 1)
    return bool(nnls(matrix, target)[1] > _DEPENDENT)
