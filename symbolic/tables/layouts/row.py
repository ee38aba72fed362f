"""The layout and the JSON of one row of a table."""

from __future__ import annotations

from typing import Any

from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Set, texts
from sympatry.symbolic.tables.layouts import table
from sympatry.symbolic.tables.results import KINDS, Row


def document(row: Row) -> Document:
    polynomials = table.polynomial_names([row], {symbol.name for symbol in (*row.point, *row.where)})
    lines: list[tuple[str, Cell]] = [
        ("support", [[Set(row.support)]]),
        ("point", table.coordinates(row, polynomials)),
        *((kind, table.condition_cell(row, kind)) for kind in KINDS),
        ("eigenvalues", [[z] for z in row.eigenvalues or ()]),
    ]
    where = table.needed([lines, [root.polynomial for root in polynomials]], row.where)
    return doc.notes(*lines, ("where", table.where_lines(where, polynomials)))


def data(row: Row) -> dict[str, Any]:
    return {**table.row_data(row), "where": texts(row.where)}
