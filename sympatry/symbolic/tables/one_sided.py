"""The Jacobian at a point that may be on a kink of the rates, from the sides in the domain."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import islice, product
from typing import Any

import sympy as sp

from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.algebra.kinks import MOST_SIDES, ON_THE_KINK, Kinks, edges, sides
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.models.jacobians import independent_variables
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import evident_signs, positive_by_default
from sympatry.symbolic.models.totals import dependent_variables

AtPoint = Callable[[sp.Expr], sp.Expr]
# The Jacobian at the point, with a piece in the place of each of the given rates.
MatrixOf = Callable[[Mapping[sp.Expr, sp.Expr]], sp.ImmutableMatrix]

_MOST_INEQUALITIES = 500  # elimination may square their number at each step
_SAME_FLOAT = 1e-6  # relatively; a point in floating point may be a little off the kink


def from_inside(model: Model, at_point: AtPoint, matrix_of: MatrixOf) -> sp.ImmutableMatrix:
    """The Jacobian that all sides in the domain share. It is an error if they differ."""
    plain = matrix_of({})
    kinks = Kinks(model._right_sides.values(), model.variables)
    if not kinks.signs:
        return plain
    point = _Point(model, kinks, at_point)
    found = list(islice(sides(len(kinks.signs), point.switch, point.has_direction), MOST_SIDES + 1))
    if not point.is_on_kink:
        return plain
    if not 0 < len(found) <= MOST_SIDES:
        raise _refusal(model, "the sides that meet there are too many, or none is in the domain")

    matrices = []
    for signs, _ in found:
        rule = dict(zip(kinks.signs, signs, strict=True))
        pieces = {}
        for (x, rate), sided in zip(model._right_sides.items(), kinks.rates, strict=True):
            pieces[rate] = replaced(sided, rule)
            change = pieces[rate] - rate
            if is_defined(at_point(change)) and not point.is_zero(change):
                raise _refusal(model, f"the rate of {x} jumps there")
        matrices.append(matrix_of(pieces))
    for matrix in matrices:
        if not is_defined(matrix):
            return matrix

    first = matrices[0]
    variables = independent_variables(model)
    for (i, x), (j, y) in product(enumerate(variables), repeat=2):
        slopes = [matrix[i, j] for matrix in matrices]
        # On the kink itself, `piecewise` may give a flow that is the limit of neither side.
        is_along = all(normal[j] == 0 for normal in point.gradients)
        if is_along and is_defined(plain[i, j]):
            slopes.append(plain[i, j])
        for slope in slopes:
            if not _are_equal(slope, first[i, j]):
                two = f"{first[i, j]} on one side and {slope} on another"
                raise _refusal(model, f"the slope of {x}' in {y} is {two}")
    return first


def _refusal(model: Model, reason: str) -> SympatryError:
    cause = f"the point is on a kink of the rates, and has no Jacobian: {reason}"
    remedy = "Take a point to one side, or keep the state on one side with `assume`."
    return SympatryError(cause, remedy, Place(model.name))


def _are_equal(a: sp.Expr, b: sp.Expr) -> bool:
    difference = a - b
    if difference.is_number and (a.has(sp.Float) or b.has(sp.Float)):
        return bool(abs(difference) <= _SAME_FLOAT * max(abs(a), abs(b)))
    return difference == 0 or sp.simplify(difference) == 0


def _is_not_zero(row: sp.ImmutableMatrix) -> bool:
    return any(not entry.is_zero for entry in row)


class _Point:
    """The kinks and the edges of the domain at one point, in the independent variables."""

    def __init__(self, model: Model, kinks: Kinks, at_point: AtPoint) -> None:
        self._model = model
        self._kinks = kinks
        self._at_point = at_point
        self._sign = evident_signs(model)
        self._kept = independent_variables(model)
        self._dependent = dependent_variables(model.totals, model.variables)
        self.gradients: list[sp.ImmutableMatrix] = []  # of the kinks that the point is on

        positive = positive_by_default(model)
        bounds = [x for x in model.variables if x in positive]
        bounds += edges(map(model.written_out, model.assumptions))
        self._inward = [self._gradient(bound) for bound in bounds if self.is_zero(bound)]

    @property
    def is_on_kink(self) -> bool:
        return bool(self.gradients)

    def is_zero(self, formula: sp.Expr) -> bool:
        """Exactly, or within the errors of coordinates that are floats."""
        value = self._at_point(formula)
        floats = [x for x in self._model.variables if self._at_point(x).has(sp.Float)]
        if not floats or not value.is_number or not is_defined(value):
            return bool(sp.cancel(value).is_zero if value.is_rational_function() else value.is_zero)
        terms = [self._at_point(x * derivative(formula, x)) for x in floats]
        size = sum(abs(term) for term in terms if term.is_number and is_defined(term))
        return bool(abs(value) <= ON_THE_KINK * size)

    def switch(self, signs: list[Any]) -> tuple[Any, Any]:
        """The next switching function, in the form that `sides` asks for."""
        rule = dict(zip(self._kinks.signs, signs, strict=False))
        switch = replaced(self._kinks.switches[len(signs)], rule)
        if not self.is_zero(switch):
            return switch, None
        gradient = self._gradient(switch)
        self.gradients.append(gradient)
        # Along an edge one side is inside, though which may depend on the parameters.
        moving = [j for j, slope in enumerate(gradient) if slope != 0]
        if len(moving) == 1 and is_defined(gradient) and not gradient[moving[0]].is_number:
            unit = sp.ImmutableMatrix(sp.eye(len(gradient))[:, moving[0]])
            slope = gradient[moving[0]]
            if unit in self._inward and not self._sign(slope):
                return slope, None
        return 0, gradient

    def has_direction(self, normals: list[sp.ImmutableMatrix]) -> bool:
        """False if Fourier-Motzkin elimination leads from `row·d > 0`, for all rows, to 0 > 0."""
        rows = [row for row in (*self._inward, *normals) if is_defined(row) and _is_not_zero(row)]
        for j in range(len(self._kept)):
            # To leave out a row whose sign is unknown can only admit more directions.
            above = [row for row in rows if self._sign(row[j]) == 1]
            below = [row for row in rows if self._sign(row[j]) == -1]
            rows = [row for row in rows if row[j] == 0]
            if len(rows) + len(above) * len(below) > _MOST_INEQUALITIES:
                return True
            rows += [(a[j] * b - b[j] * a).expand() for a, b in product(above, below)]
            if not all(map(_is_not_zero, rows)):
                return False
        return True

    def _gradient(self, formula: sp.Expr) -> sp.ImmutableMatrix:
        """With the totals kept."""
        slopes = []
        for x in self._kept:
            slope = derivative(formula, x)
            for y, value in self._dependent.items():
                if value.has(x):
                    slope += derivative(formula, y) * value.diff(x)
            slopes.append(self._at_point(slope))
        return sp.ImmutableMatrix(slopes)
