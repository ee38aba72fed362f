"""A vertex of {z ≥ 0 : A·z = b}, by the simplex method in exact fractions (Dantzig 1963).

The programmes here are small and very degenerate, and what is wanted of them is the set of columns
that a vertex uses. Floating-point solvers tell that only to a tolerance, which varies by machine.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import fmpq

from sympatry.symbolic.algebra import work

Row = dict[int, fmpq]  # its entries that are not zero, by column

RIGHT_SIDE = -1  # the column of b

_WORK_OF_AN_ENTRY = 0.002


def vertex(rows: Sequence[Row], costs: Mapping[int, fmpq]) -> Row | None:
    """The entries that are not zero at a vertex of least cost; None if there is no solution.

    No entry of b, and no cost, may be negative.
    """
    tableau = _Tableau(rows)
    # Each row starts with an artificial variable of its own, and their sum is brought to zero.
    shortfall: Row = {}
    for row in tableau.rows:
        _subtract(shortfall, fmpq(1), row)
    tableau.minimise(shortfall)
    if RIGHT_SIDE in shortfall:
        return None
    tableau.drop_artificial_variables()

    reduced_costs = {column: cost for column, cost in costs.items() if cost}
    for row, column in zip(tableau.rows, tableau.basis, strict=True):
        if column in reduced_costs:
            _subtract(reduced_costs, reduced_costs[column], row)
    tableau.minimise(reduced_costs)
    pairs = zip(tableau.rows, tableau.basis, strict=True)
    return {column: row[RIGHT_SIDE] for row, column in pairs if RIGHT_SIDE in row}


class _Tableau:
    """`basis` has the column that each row is solved for. Below −1, that is an artificial one."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = [dict(row) for row in rows]
        self.basis = [-2 - position for position in range(len(rows))]

    def minimise(self, costs: Row) -> None:
        """The lowest numbers enter and leave, so that no basis comes twice (Bland 1977)."""
        while cheaper := [k for k, cost in costs.items() if cost < 0 and k != RIGHT_SIDE]:
            entering = min(cheaper)
            limits = []
            for position, row in enumerate(self.rows):
                if row.get(entering, 0) > 0:
                    room = row.get(RIGHT_SIDE, 0) / row[entering]
                    limits.append((room, self.basis[position], position))
            *_, leaving = min(limits)
            self._pivot(leaving, entering)
            _subtract(costs, costs[entering], self.rows[leaving])

    def drop_artificial_variables(self) -> None:
        """They are all zero by now. A row that has no other variable is redundant, and is empty."""
        for position, row in enumerate(self.rows):
            if self.basis[position] < RIGHT_SIDE and row:
                self._pivot(position, min(row))

    def _pivot(self, position: int, column: int) -> None:
        row = self.rows[position]
        pivot = row[column]
        for other in row:
            row[other] /= pivot
        for other_row in self.rows:
            if other_row is not row and column in other_row:
                _subtract(other_row, other_row[column], row)
        self.basis[position] = column


def _subtract(row: Row, multiple: fmpq, other: Row) -> None:
    work.spend(_WORK_OF_AN_ENTRY * len(other))
    for column, entry in other.items():
        difference = row.get(column, 0) - multiple * entry
        if difference:
            row[column] = difference
        else:
            del row[column]
