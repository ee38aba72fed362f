"""Where the eigenvalues of a matrix lie, by three criteria."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import (
    Fraction,
    Matrix,
    blocks,
    coefficients,
    determinant,
    dot,
    require,
)
from sympatry.symbolic.checker.equilibria import Support, starred
from sympatry.symbolic.checker.hints import Context

_LARGEST_BLOCK = 3  # of which all the conditions of Routh and Hurwitz are assumed


def jacobian(context: Context, support: Support) -> Matrix:
    model = context.model
    point = starred(model, support)
    slopes = ([rate.derivative(j).at(point) for j in model.states] for rate in model.rates)
    return [[slope.at(context.solved) for slope in row] for row in slopes]


def _part(matrix: Matrix, rows: list[int]) -> Matrix:
    return [[matrix[i][j] for j in rows] for i in rows]


def _hurwitz(context: Context, block: Matrix) -> Iterator[Fraction]:
    """All are positive exactly if the block is stable (Liénard and Chipart 1914)."""
    model = context.model
    z = model.generator(model.unknown)
    shifted = [[z * (i == j) - entry for j, entry in enumerate(row)] for i, row in enumerate(block)]
    polynomial = determinant(shifted)
    parts = reversed(coefficients(polynomial.top, model.unknown))
    a = dict(enumerate(Fraction(part, polynomial.bottom) for part in parts))
    yield from a.values()
    for order in range(len(block) - 1, 1, -2):
        rows = range(order)
        yield determinant([[a.get(2 * j - i + 1, model.zero) for j in rows] for i in rows])


def if_stable(context: Context, matrix: Matrix) -> Context:
    """With some of what holds if every eigenvalue is on the left."""
    for rows in blocks(matrix):
        block = _part(matrix, rows)
        positive = [determinant(block) * (-1) ** len(rows)]
        positive += _hurwitz(context, block) if len(rows) <= _LARGEST_BLOCK else ()
        context = context.given(*(sg.has(value, sg.POSITIVE) for value in positive))
    return context


def is_stable(context: Context, matrix: Matrix) -> None:
    """Every eigenvalue is on the left. The entries have no pole in this context."""
    for rows in blocks(matrix):

        def apply(hint: Any, rows: list[int] = rows) -> None:
            block = _part(matrix, rows)
            if hint["criterion"] == "Metzler":
                _metzler(context, block)
            elif hint["criterion"] == "diagonal":
                _diagonal(context, block, hint)
            else:
                for value in _hurwitz(context, block):
                    context.shows(value, sg.POSITIVE, "a Routh-Hurwitz condition holds")

        context.hints.use("block", apply, (rows, _part(matrix, rows)))


def _metzler(context: Context, block: Matrix) -> None:
    """No link is negative, and the leading minors of −J are positive (Berman and Plemmons 1994)."""
    for i, row in enumerate(block):
        for link in (*row[:i], *row[i + 1 :]):
            context.shows(link, sg.NON_NEGATIVE, "no link is negative")
        minor = determinant(_part(block, list(range(i + 1)))) * (-1) ** (i + 1)
        context.shows(minor, sg.POSITIVE, "a leading minor is positive")


def _diagonal(context: Context, block: Matrix, hint: Any) -> None:
    """V = Σ c·ξ²/2 has 2·V′ = Σ a·(form·ξ)², and no solution but zero keeps it so (LaSalle 1960)."""
    model = context.model
    size = len(block)

    def read(texts: Any, count: int | None) -> list[Fraction]:
        values = model.constants(texts, count)
        for value in values:
            context.shows(value, sg.ANY, "a formula has no pole")
        return [value.at(context.solved) for value in values]

    weights = read(hint["weights"], size)
    forms = [read(form, size) for form in hint["forms"]]
    multiples = read(hint["coefficients"], len(forms))
    for weight in weights:
        context.shows(weight, sg.POSITIVE, "a weight is positive")
    for multiple in multiples:
        context.shows(multiple, sg.NON_POSITIVE, "no square has a positive coefficient")
    for i in range(size):
        for j in range(i + 1):
            squares = dot(multiples, [form[i] * form[j] for form in forms])
            rest = weights[i] * block[i][j] + weights[j] * block[j][i] - squares
            context.shows(rest, sg.ZERO, "V' is that sum of squares")

    # A form that stays zero has derivatives that do too, and these have full rank.
    rows = []
    require(len(hint["vanishing"]) == size, "there are too few equations")
    for number, order in hint["vanishing"]:
        require(0 <= order < size, "a derivative is too high")
        context.shows(multiples[number], sg.NEGATIVE, "the form vanishes where V' does")
        form = forms[number]
        for _ in range(order):
            form = [dot(form, column) for column in zip(*block, strict=True)]
        rows.append(form)
    context.shows(determinant(rows), sg.NON_ZERO, "no eigenvalue is on the imaginary axis")
