"""The layout and the JSON of invasion rates."""

from __future__ import annotations

from typing import Any

import sympy as sp

from sympatry.symbolic.invasions.invasion import Invasion
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Note, Set, texts
from sympatry.symbolic.tables.layouts import table
from sympatry.symbolic.tables.naming import needed


def document(found: Invasion) -> Document:
    whole = found._boundary
    polynomials = table.polynomial_names(
        (one.row for one in found), {s.name for s in (*whole.parameters, *whole.variables)}
    )
    rows: list[list[Cell]] = []
    for before, one in zip((None, *found.invaders), found.invaders, strict=False):
        is_new = before is None or before.row is not one.row
        place: list[Cell] = (
            [[[Set(one.row.support)]], table.coordinates(one.row, polynomials)]
            if is_new
            else [[], []]
        )
        rows.append(
            [
                *place,
                [[Set(one.variables)]],
                *([] if v is None else [[v]] for v in (one.rate, one.number)),
            ]
        )
    growth = "Growth factor" if whole.model.discrete else "Growth rate"
    header = [["Equilibrium"], [""], ["Invader"], [growth], ["Reproduction number"]]
    where = needed([rows, [root.polynomial for root in polynomials]], whole.where)
    return [
        Grid(header, rows)
        if rows
        else Note("", [["No equilibrium lacks a species that could invade."]]),
        *doc.notes(
            ("where", table.where_lines(where, polynomials)),
            ("with", [doc.values_line(whole.values)]),
            ("missing", [[text] for text in whole.missing]),
            ("note", [[note] for one in found for note in one.notes]),
        ),
    ]


def data(found: Invasion) -> dict[str, Any]:
    def text(value: sp.Basic | None) -> Any:
        if isinstance(value, sp.MatrixBase):
            return [list(map(write, row)) for row in value.tolist()]
        return None if value is None else write(value)

    invaders = [
        {
            "at": {
                key: value
                for key, value in table.row_data(one.row).items()
                if key in ("support", "point", "root", "free")
            },
            "variables": [x.name for x in one.variables],
            **{
                key: text(getattr(one, key))
                for key in ("matrix", "rate", "new", "transitions", "number")
            },
            "notes": list(one.notes),
        }
        for one in found
    ]
    whole = found._boundary
    return {
        "invaders": invaders,
        "where": texts(whole.where),
        "values": texts(whole.values),
        "complete": whole.complete,
        "missing": list(whole.missing),
    }
