"""Fraction-free linear algebra on matrices of polynomials and ratios."""

from __future__ import annotations

from collections.abc import Sequence

from sympy.utilities.iterables import strongly_connected_components

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Poly, times
from sympatry.symbolic.algebra.ratios import Ratio

Matrix = Sequence[Sequence[Ratio]]


def eliminate(matrix: Sequence[Sequence[Poly]], *, upwards: bool) -> tuple[Poly, list[list[Poly]]]:
    """The determinant of the leading square of `matrix`, and the rows after elimination.

    This is the method of Bareiss (1968). Each entry that it forms is a minor of `matrix`, so the
    division by the previous pivot is exact. Entries that elimination makes zero are not rewritten.

    With `upwards`, the rows above each pivot are cleared too, as in Gauss-Jordan elimination. Each
    further column then ends as the determinant times the solution for that right-hand side.
    """
    rows = [list(row) for row in matrix]
    size = len(rows)
    previous_pivot = rows[0][0].context().constant(1)
    for k in range(size):
        candidates = [i for i in range(k, size) if not rows[i][k].is_zero()]
        if not candidates:
            return previous_pivot * 0, rows
        # The pivot with the fewest terms keeps the products small.
        shortest = min(candidates, key=lambda i: len(rows[i][k]))
        if shortest != k:
            # An exchange of rows would turn the sign of the determinant, so one is negated.
            negated = [-entry for entry in rows[shortest]]
            rows[shortest] = rows[k]
            rows[k] = negated

        pivot_row = rows[k]
        pivot = pivot_row[k]
        first_row = 0 if upwards else k + 1
        for i in range(first_row, size):
            if i == k:
                continue
            row = rows[i]
            for j in range(k + 1, len(row)):
                row[j] = (times(row[j], pivot) - times(row[k], pivot_row[j])) / previous_pivot
        previous_pivot = pivot
    return previous_pivot, rows


def characteristic_polynomial(matrix: Matrix, unknown: Poly) -> Poly:
    """det(unknown·I − matrix), up to a factor that does not hold `unknown`."""
    rows = []
    for i, row in enumerate(matrix):
        # Each row is multiplied by the least common multiple of its denominators.
        multiple = _common_denominator(row)
        cleared = [-times(entry.top, multiple / entry.bottom) for entry in row]
        cleared[i] += unknown * multiple
        rows.append(cleared)
    return eliminate(rows, upwards=False)[0]


def determinant(matrix: Matrix) -> Ratio:
    """With each row's denominators cleared first, so that the elimination is free of fractions."""
    scale = matrix[0][0].top.context().constant(1)
    rows = []
    for row in matrix:
        multiple = _common_denominator(row)
        rows.append([times(entry.top, multiple / entry.bottom) for entry in row])
        scale = times(scale, multiple)
    return divided(eliminate(rows, upwards=False)[0], scale).because(
        "it is a product of the entries' denominators"
    )


def _common_denominator(row: Sequence[Ratio]) -> Poly:
    multiple = row[0].top.context().constant(1)
    for entry in row:
        multiple = times(multiple, entry.bottom / multiple.gcd(entry.bottom))
    return multiple


def submatrix(matrix: Matrix, indexes: Sequence[int]) -> list[list[Ratio]]:
    """The rows and columns with these numbers."""
    return [[matrix[i][j] for j in indexes] for i in indexes]


def blocks(matrix: Matrix) -> list[list[list[Ratio]]]:
    """The diagonal blocks of the block-triangular form. Their eigenvalues are those of `matrix`."""
    return [submatrix(matrix, component) for component in components(matrix)]


def components(matrix: Matrix) -> list[list[int]]:
    """The rows of each block: the strongly connected components of the graph of the non-zero entries."""
    nodes = list(range(len(matrix)))
    edges = [(i, j) for i in nodes for j in nodes if not matrix[i][j].is_zero()]
    return sorted(sorted(part) for part in strongly_connected_components((nodes, edges)))
