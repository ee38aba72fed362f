"""The layout, the JSON and the CSV of elasticities."""

from __future__ import annotations

from typing import Any

import sympy as sp

from sympatry.symbolic.invasions.sensitivity import Sensitivity
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Equation, Grid, Line, Note

_DIGITS = 4
_COLUMNS = ("quantity", "parameter", "formula", "sign", "value")


def document(found: Sensitivity) -> Document:
    return [
        *(grid(found, name) for name in found.quantities),
        *doc.notes(
            ("where", [_definition(found, name) for name in found.where]),
            ("with", [doc.values_line(found.values)]),
            ("assuming", [doc.assumptions_line(found.assuming)]),
            ("note", [[note] for note in found.notes]),
        ),
        Note("", [[conclusion(found)]]),
    ]


def grid(found: Sensitivity, name: sp.Symbol) -> Grid | Note:
    """The elasticities of one quantity. Values are shown if the quantity itself has one."""
    entries = [one for one in found if one.quantity == name]
    if not entries:
        return Note("", [[name, " depends on no parameter."]])
    has_values = found.quantities[name] is not None
    header: list[Line] = [["Parameter"], ["Elasticity of ", name], ["Sign"]]
    rows = []
    for one in entries:
        row: list[Cell] = [[[one.parameter]], [[one.formula]], [[one.sign]]]
        value = "none" if one.value is None else doc.number(one.value, _DIGITS)
        rows.append([*row, [[value]]] if has_values else row)
    return Grid([*header, ["Value"]] if has_values else header, rows)


def _definition(found: Sensitivity, name: sp.Symbol) -> Line:
    value = found.quantities.get(name)
    at_values = [] if value is None else [" = ", doc.number(value, _DIGITS)]
    return [Equation(name, found.where[name]), *at_values]


def conclusion(found: Sensitivity) -> str:
    if any(one.sign == "undecided" for one in found):
        return "Each sign that is not undecided is proved, wherever the elasticity has a value."
    return "Every sign is proved, wherever the elasticity has a value."


def records(found: Sensitivity) -> list[list[Any]]:
    rows: list[list[Any]] = [list(_COLUMNS)]
    for one in found:
        rows.append(
            [one.quantity.name, one.parameter.name, write(one.formula), one.sign, one.value]
        )
    return rows


def data(found: Sensitivity) -> dict[str, Any]:
    _, *rows = records(found)
    return {
        "quantities": [{"name": q.name, "value": value} for q, value in found.quantities.items()],
        "elasticities": [dict(zip(_COLUMNS, row, strict=True)) for row in rows],
        "where": doc.texts(found.where),
        "values": doc.texts(found.values),
        "assuming": list(map(write, found.assuming)),
        "complete": found.complete,
        "notes": list(found.notes),
    }
