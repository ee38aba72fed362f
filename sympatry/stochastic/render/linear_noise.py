"""The layout, the JSON and the CSV of linear noise about equilibria."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from sympatry.stochastic.fokker_planck import fokker_planck
from sympatry.stochastic.render import fokker_planck as coefficients
from sympatry.stochastic.render.matrices import covariance_grid, entries, listed
from sympatry.stochastic.results import Fluctuations, LinearNoise
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import GAP, Document, Grid, Note, Set, texts
from sympatry.symbolic.tables.layouts import table
from sympatry.symbolic.tables.naming import needed
from sympatry.symbolic.tables.results import Table


def document(found: LinearNoise) -> Document:
    if found.table is not None:
        return _formulas(found, found.table)
    grids = (
        covariance_grid(
            found.variables, about.point.values(), about.covariance, [Set(about.support)]
        )
        for about in found.equilibria
    )
    caveat = (
        []
        if found.certified
        else [Note("", [["The list of equilibria is not certified, and may be incomplete."]])]
    )
    return [*grids, *doc.notes(("with", [doc.values_line(found.values)])), *caveat]


def _formulas(found: LinearNoise, whole: Table) -> Document:
    rows = [about.row for about in found.equilibria if about.row is not None]
    polynomials = table.polynomial_names(
        rows, {s.name for s in (*whole.parameters, *whole.variables)}
    )
    blocks: list[Grid | Note] = [*coefficients.document(fokker_planck(found.model))]
    for about, row in zip(found.equilibria, rows, strict=True):
        conditions = [c.condition for c in (row.exists, row.stable)]
        held = (
            [["it exists and is stable"]]
            if None in conditions
            else doc.condition_lines(sp.And(*conditions))
        )
        blocks += [
            GAP,
            *doc.notes(
                ("about", [[Set(about.support)], *table.coordinates(row, polynomials)]),
                ("when", held),
                (
                    "covariance",
                    entries("C", found.variables, about.covariance, is_symmetric=True)
                    or [["none"]],
                ),
                ("where", table.where_lines(about.where, {})),
            ),
        ]
    where = needed(
        [
            [block.lines for block in blocks if isinstance(block, Note)],
            [r.polynomial for r in polynomials],
        ],
        whole.where,
    )
    return [
        *blocks,
        GAP,
        *doc.notes(
            ("where", table.where_lines(where, polynomials)),
            ("with", [doc.values_line(whole.values)]),
            ("assuming", [doc.assumptions_line(whole.assuming)]),
            ("missing", [[text] for text in whole.missing]),
        ),
    ]


def data(found: LinearNoise) -> dict[str, Any]:
    return {
        **coefficients.data(fokker_planck(found.model)),
        "equilibria": list(map(_about, found.equilibria)),
        "where": texts(found.table.where if found.table else {}),
        "values": texts(found.values),
        "certified": found.certified,
    }


def _about(about: Fluctuations) -> dict[str, Any]:
    if about.row is None:
        place: dict[str, Any] = {
            "support": [x.name for x in about.support],
            "point": {x.name: v for x, v in about.point.items()},
        }
    else:
        place = {
            k: v
            for k, v in table.row_data(about.row).items()
            if k in ("support", "point", "root", "exists", "stable")
        }
        place["where"] = texts(about.where)
    return place | {
        name: listed(getattr(about, name)) for name in ("covariance", "jacobian", "diffusion")
    }


def records(found: LinearNoise) -> Iterator[list[Any]]:
    yield ["equilibrium", "variable", "mean", *(f"{x.name}-covariance" for x in found.variables)]
    for k, about in enumerate(map(_about, found.equilibria)):
        for x, row in zip(found.variables, about["covariance"], strict=True):
            yield [k, x.name, about["point"][x.name], *row]
