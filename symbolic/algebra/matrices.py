"""Fraction-free linear algebra on matrices of polynomials and ratios."""

from __future__ import annotations

from collections.abc import Sequence

from sympy.utilities.iterables import strongly_connected_components

from sympatry.symbolic.algebra.polynomials import Poly, times
from sympatry.symbolic.algebra.ratios import Ratio

Matrix = Sequence[Sequence[Ratio]]


def eliminate(matrix: Sequence[Sequence[Poly]], *, upwards: bool) -> tuple[Poly, list[list[Poly]]]:
    """Bareiss's elimination on the leading square of `matrix`: its determinant, and the reduced rows.

    With `upwards`, the further columns end as the determinant times the solution for each of them.
    """
    rows = [list(row) for row in matrix]
    previous = rows[0][0].context().constant(1)
    for k in range(len(rows)):
        candidates = [i for i in range(k, len(rows)) if not rows[i][k].is_zero()]
        if not candidates:
            return previous * 0, rows
        best = min(candidates, key=lambda i: len(rows[i][k]))
        if best != k:
            rows[k], rows[best] = [-entry for entry in rows[best]], rows[k]
        pivot = rows[k]
        for i in range(0 if upwards else k + 1, len(rows)):
            if i != k:
                rows[i][k + 1 :] = [
                    (times(entry, pivot[k]) - times(rows[i][k], above)) / previous
                    for entry, above in zip(rows[i][k + 1 :], pivot[k + 1 :], strict=True)
                ]
        previous = pivot[k]
    return previous, rows


def characteristic_polynomial(matrix: Matrix, unknown: Poly) -> Poly:
    """det(unknown·I − matrix), up to a factor that does not hold `unknown`."""
    rows = []
    for i, row in enumerate(matrix):
        common = unknown.context().constant(1)
        for entry in row:
            common = times(common, entry.bottom / common.gcd(entry.bottom))
        rows.append([-times(entry.top, common / entry.bottom) for entry in row])
        rows[i][i] += unknown * common
    return eliminate(rows, upwards=False)[0]


def blocks(matrix: Matrix) -> list[list[list[Ratio]]]:
    """The diagonal blocks of the block-triangular form. Their eigenvalues are those of `matrix`."""
    nodes = list(range(len(matrix)))
    links = [(i, j) for i in nodes for j in nodes if not matrix[i][j].is_zero()]
    groups = sorted(map(sorted, strongly_connected_components((nodes, links))))
    return [[[matrix[i][j] for j in group] for i in group] for group in groups]
