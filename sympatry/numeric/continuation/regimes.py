"""Which equilibria are stable, over a plane of two parameters.

Each point of a grid is labelled with its regime. Where neighbours differ, the border between them
is found by bisection, and those points are joined within each cell, as in marching squares.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.continuation import starts
from sympatry.numeric.continuation.stability import inertia
from sympatry.numeric.continuation.steady import Face, Steady
from sympatry.numeric.diagrams import RegimeMap
from sympatry.numeric.functions import Array, stacked
from sympatry.symbolic.tables.results import Row, Table
from sympatry.symbolic.worker import Progress

# From columns of parameters, each stable equilibrium: its support, and the columns at which it is.
Finder = Callable[[Array], Iterator[tuple[Face, Any]]]

_HALVINGS = 30

# Points are moved off the equalities on which round numbers fall, and kept inside the ranges.
_NUDGE = np.array([[1.3e-12], [-0.7e-12]])
_SHRINK = 1 - 1e-11

# Many starts on a coarse grid give guesses on each face. A few more are tried at every point.
_COARSE_SIDE = 4
_COARSE_TRIES = 100
_GUESSES = 8
_FINE_TRIES = 6


def from_table(steady: Steady, table: Table) -> Finder:
    """Evaluate the proved conditions of each row."""
    rows = [row for row in table.rows if not row.free and row.stable.condition != sp.false]
    finders = [_from_row(steady, row) for row in rows]

    def find(parameters: Array) -> Iterator[tuple[Face, Any]]:
        for finder in finders:
            yield from finder(parameters)

    return find


def _from_row(steady: Steady, row: Row) -> Finder:
    """A row gives some variables as roots of polynomials, each in terms of those before it."""
    functions = steady.functions
    variables = steady.model.variables

    def compiled(*formulas: sp.Basic) -> Callable[[Array], Array]:
        whole = row.written_out(sp.Tuple(*formulas))
        whole = whole.xreplace({held: held.args[0] for held in whole.atoms(sp.UnevaluatedExpr)})
        function = functions.compile(map(functions.translated, whole))
        return lambda u: stacked(function(0.0, u[: steady.size], steady.parameters(u)), u.shape[1:])

    polynomials = {}
    for level in row._levels:
        coefficients = sp.Poly(level.polynomial, level.variable).all_coeffs()
        polynomials[level.variable] = compiled(*coefficients)
    point = compiled(*(x if x in polynomials else row._brief[x] for x in variables))
    choices_of_root = [level.select for level in row._levels]
    holds = compiled(row.exists.condition, row.stable.condition, *choices_of_root)
    support = tuple(map(variables.index, row.support))

    def find(parameters: Array) -> Iterator[tuple[Face, Any]]:
        owners = np.arange(parameters.shape[1])
        u = np.vstack([np.zeros((steady.size, len(owners))), parameters])
        for variable, coefficients_at in polynomials.items():
            columns, roots = _real_roots(coefficients_at(u))
            owners = owners[columns]
            u = u[:, columns]
            u[variables.index(variable)] = roots
        u[: steady.size] = point(u)
        yield support, owners[holds(u).all(axis=0)]

    return find


def _real_roots(coefficients: Array) -> tuple[Any, Any]:
    """For a polynomial in each column: the column of each real root, and the root.

    The roots are the eigenvalues of the companion matrix.
    """
    degree = len(coefficients) - 1
    companions = np.tile(np.eye(degree, k=-1), (coefficients.shape[1], 1, 1))
    companions[:, 0] = np.nan_to_num(-coefficients[1:] / coefficients[0], posinf=0, neginf=0).T
    roots = np.linalg.eigvals(companions)
    columns, which = np.nonzero(roots.imag == 0)
    return columns, roots.real[columns, which]


def from_starts(steady: Steady, bounds: Array) -> Finder:
    """Equilibria at a coarse grid serve as starts everywhere, with a few at random."""
    middles = [np.linspace(low, high, 2 * _COARSE_SIDE + 1)[1::2] for low, high in bounds]
    coarse = np.array(np.meshgrid(*middles)).reshape(2, -1)
    guesses = []
    for group in starts.solutions(steady, coarse, _COARSE_TRIES):
        states = group.points[: steady.size]
        by_size = np.argsort(states.sum(axis=0))
        spread = np.linspace(0, len(by_size) - 1, min(_GUESSES, len(by_size))).astype(int)
        guesses.append(states[:, by_size[spread]])

    def find(parameters: Array) -> Iterator[tuple[Face, Any]]:
        for group in starts.solutions(steady, parameters, _FINE_TRIES, np.hstack(guesses)):
            eigenvalues = steady.eigenvalues(group.points, steady.table(group.points))
            is_stable = inertia(steady, group.points, eigenvalues).names() == "stable"
            yield group.face, group.owners[is_stable]

    return find


def regime_map(
    steady: Steady, bounds: Array, points: int, finder: Finder, complete: bool, progress: Progress
) -> RegimeMap:
    """The regimes on a grid with `points` on each side. `bounds` has a row for each parameter."""
    labeller = _Labeller(finder, bounds)
    first, second = (np.linspace(low, high, points) for low, high in bounds)
    axes = (first, second)
    grid = np.array(np.meshgrid(*axes, indexing="ij"))
    labels = labeller.labels(grid.reshape(2, -1)).reshape(points, points)

    regimes = []
    for faces in labeller.regimes:
        supports = [tuple(steady.model.variables[x] for x in face) for face in faces]
        regimes.append(tuple(supports))
    borders = _borders(labeller, grid, labels, progress)
    varied = (steady.varied[0], steady.varied[1])
    return RegimeMap(varied, axes, steady.values, tuple(regimes), labels, borders, complete)


class _Labeller:
    """Numbers the regimes in the order in which they are met."""

    def __init__(self, finder: Finder, bounds: Array) -> None:
        self.regimes: dict[tuple[Face, ...], int] = {}
        self._finder = finder
        self._middle = bounds.mean(axis=1, keepdims=True)
        self._nudge = _NUDGE * np.diff(bounds)

    def labels(self, parameters: Array) -> Any:
        """The number of the regime at each column."""
        generic = self._middle + (parameters - self._middle) * _SHRINK + self._nudge
        stable: list[list[Face]] = [[] for _ in range(parameters.shape[1])]
        for face, owners in self._finder(generic):
            for owner in owners.tolist():
                stable[owner].append(face)
        known = self.regimes
        return np.array([known.setdefault(tuple(sorted(faces)), len(known)) for faces in stable])


def _borders(labeller: _Labeller, grid: Array, labels: Any, progress: Progress) -> Array:
    """The two ends of each piece of border."""
    # The edges of the grid whose ends differ, from the point (i, j) to (i + di, j + dj).
    edges = [(i, j, 1, 0) for i, j in np.argwhere(np.diff(labels, axis=0))]
    edges += [(i, j, 0, 1) for i, j in np.argwhere(np.diff(labels, axis=1))]
    if not edges:
        return np.empty((0, 2, 2))

    i, j, di, dj = np.transpose(edges)
    near = grid[:, i, j]
    far = grid[:, i + di, j + dj]
    near_labels = labels[i, j]
    for halving in range(_HALVINGS):
        middle = (near + far) / 2
        is_like_near = labeller.labels(middle) == near_labels
        near = np.where(is_like_near, middle, near)
        far = np.where(is_like_near, far, middle)
        progress(halving + 1, _HALVINGS)

    # An edge is a side of two cells, each named by its lowest corner.
    cells: dict[tuple[int, int], list[Array]] = {}
    for (i, j, di, dj), crossing in zip(edges, (near + far).T / 2, strict=True):
        for cell in ((i, j), (i - dj, j - di)):
            cells.setdefault(cell, []).append(crossing)
    pieces = [ends for ends in cells.values() if len(ends) == 2]
    for ends in cells.values():
        if len(ends) > 2:  # several borders meet in the cell
            pieces += [[end, np.mean(ends, axis=0)] for end in ends]
    return np.reshape(pieces, (-1, 2, 2))
