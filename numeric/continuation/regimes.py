"""Which equilibria are stable, over a plane of two parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.continuation import starts
from sympatry.numeric.continuation.steady import Face, Steady
from sympatry.numeric.diagrams import RegimeMap
from sympatry.numeric.functions import Array, stacked
from sympatry.symbolic.tables.results import Row, Table
from sympatry.symbolic.worker import Progress

Finder = Callable[[Array], Iterator[tuple[Face, Any]]]  # for each stable equilibrium: its support, and at which points

_HALVINGS = 30
_NUDGE = np.array([[1.3e-12], [-0.7e-12]])  # off the equalities on which round numbers fall


def from_table(steady: Steady, table: Table) -> Finder:
    rows = [_reader(steady, row) for row in table.rows if not row.free and row.stable.condition != sp.false]
    return lambda parameters: (found for row in rows for found in row(parameters))


def _reader(steady: Steady, row: Row) -> Finder:
    functions, variables = steady.functions, steady.model.variables

    def compiled(*formulas: sp.Basic) -> Callable[[Array], Array]:
        whole = row.written_out(sp.Tuple(*formulas))
        whole = whole.xreplace({u: u.args[0] for u in whole.atoms(sp.UnevaluatedExpr)})
        function = functions.compile(map(functions.translated, whole))
        return lambda u: stacked(function(0.0, u[: steady.size], steady.parameters(u)), u.shape[1:])

    levels = [
        (variables.index(r.variable), compiled(*sp.Poly(r.polynomial, r.variable).all_coeffs())) for r in row._levels
    ]
    roots = [level.variable for level in row._levels]
    point = compiled(*(x if x in roots else row._brief[x] for x in variables))
    holds = compiled(row.exists.condition, row.stable.condition, *(level.select for level in row._levels))

    def find(parameters: Array) -> Iterator[tuple[Face, Any]]:
        u, owners = (
            np.vstack([np.zeros((steady.size, parameters.shape[1])), parameters]),
            np.arange(parameters.shape[1]),
        )
        for index, coefficients in levels:
            lead, *rest = coefficients(u)
            companion = np.zeros((len(owners), len(rest), len(rest))) + np.eye(len(rest), k=-1)
            companion[:, 0] = np.nan_to_num(-np.array(rest) / lead, posinf=0, neginf=0).T
            values = np.linalg.eigvals(companion)
            column, root = np.nonzero(values.imag == 0)
            u, owners = u[:, column], owners[column]
            u[index] = values.real[column, root]
        u[: steady.size] = point(u)
        yield tuple(map(variables.index, row.support)), owners[holds(u).all(axis=0)]

    return find


def from_starts(steady: Steady, bounds: Array) -> Finder:
    """Equilibria at a coarse grid serve as starts everywhere, with a few at random."""
    coarse = np.array(np.meshgrid(*(np.linspace(low, high, 9)[1::2] for low, high in bounds))).reshape(2, -1)
    guesses = []
    for group in starts.solutions(steady, coarse, 100):
        chosen = np.linspace(0, group.points.shape[1] - 1, min(8, group.points.shape[1])).astype(int)
        guesses.append(group.points[: steady.size, np.argsort(group.points[: steady.size].sum(axis=0))[chosen]])

    def find(parameters: Array) -> Iterator[tuple[Face, Any]]:
        for group in starts.solutions(steady, parameters, 6, np.hstack(guesses)):
            eigenvalues = steady.eigenvalues(group.points, steady.table(group.points))
            yield group.face, group.owners[starts.sides(eigenvalues)[0] == eigenvalues.shape[1]]

    return find


def regime_map(
    steady: Steady, bounds: Array, points: int, finder: Finder, complete: bool, progress: Progress
) -> RegimeMap:
    """Where neighbours on the grid differ, the border between them is found by bisection."""
    known: dict[tuple[Face, ...], int] = {}

    def label(parameters: Array) -> Any:
        stable: list[list[Face]] = [[] for _ in range(parameters.shape[1])]
        middle, width = bounds.mean(axis=1, keepdims=True), np.diff(bounds)
        for face, owners in finder(middle + (parameters - middle) * (1 - 1e-11) + _NUDGE * width):
            for owner in owners.tolist():
                stable[owner].append(face)
        return np.array([known.setdefault(tuple(sorted(faces)), len(known)) for faces in stable], dtype=int)

    first, second = (np.linspace(low, high, points) for low, high in bounds)
    axes = first, second
    grid = np.array(np.meshgrid(*axes, indexing="ij"))
    labels = label(grid.reshape(2, -1)).reshape(points, points)
    regimes = list(known)
    edges = [(i, j, i + di, j + dj) for di, dj in ((1, 0), (0, 1)) for i, j in np.argwhere(np.diff(labels, axis=dj))]
    i, j, k, m = np.array(edges, dtype=int).reshape(-1, 4).T
    near, far = grid[:, i, j], grid[:, k, m]
    for halving in range(_HALVINGS if edges else 0):
        middle = (near + far) / 2
        same = label(middle) == labels[i, j]
        near, far = np.where(same, middle, near), np.where(same, far, middle)
        progress(halving + 1, _HALVINGS)
    cells: dict[tuple[int, int], list[Array]] = {}
    for (a, b, c, d), crossing in zip(edges, (near + far).T / 2, strict=True):
        for cell in ((a, b), (a - (d - b), b - (c - a))):
            cells.setdefault(cell, []).append(crossing)
    pieces = [ends for ends in cells.values() if len(ends) == 2]
    pieces += [[end, np.mean(ends, axis=0)] for ends in cells.values() if len(ends) > 2 for end in ends]
    variables = steady.model.variables
    named = tuple(tuple(tuple(variables[x] for x in face) for face in regime) for regime in regimes)
    return RegimeMap(
        (steady.varied[0], steady.varied[1]),
        axes,
        steady.values,
        named,
        labels,
        np.reshape(pieces, (-1, 2, 2)),
        complete,
    )
