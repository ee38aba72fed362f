"""The layout and the JSON of a model's equations, Jacobian and stoichiometry."""

from __future__ import annotations

from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models.jacobians import general_jacobian, independent_variables
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event, Total
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Document, Equation, Grid, Piece, texts


def document(model: Model) -> Document:
    kept, matrix = independent_variables(model), general_jacobian(model)
    rows = [[[[_prime(x)]], *([[entry]] for entry in matrix.row(i))] for i, x in enumerate(kept)]
    grids = [Grid([["Jacobian"], *([x] for x in kept)], rows)] if kept else []
    if model.events:
        rows = [
            [[[_change(event)]], *([[n]] for n in model.stoichiometry.col(j)), [[event.rate]]]
            for j, event in enumerate(model.events)
        ]
        grids.append(Grid([["Stoichiometry"], *([x] for x in model.variables), ["Rate"]], rows))
    return [*summary(model), *grids]


def in_a_notebook(model: Model) -> Document:
    events = [[f"{_change(event)} at the rate ", event.rate] for event in model.events]
    return [*doc.notes(("events", events)), *summary(model)]


def _change(event: Event) -> str:
    return str(event).rpartition(";")[0].strip()


def summary(model: Model) -> Document:
    rates = {x: model.equations.get(x, _net_rate(model, x)) for x in model.variables}
    return doc.notes(
        ("ODE", [[Equation(_prime(x), rate)] for x, rate in rates.items()]),
        ("size", [] if model.size is None else [[model.size]]),
        ("triggers", [[str(trigger)] for trigger in model.triggers]),
        ("where", [[Equation(name, value)] for name, value in model.definitions.items()]),
        ("totals", list(map(total_line, model.totals))),
        ("assuming", [doc.assumptions_line(model.assumptions)]),
        ("values", [doc.values_line(model.values)]),
    )


def _net_rate(model: Model, x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(event.change.get(x, 0) * event.rate for event in model.events))


def _prime(x: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{x.name}'")


def data(model: Model) -> dict[str, Any]:
    return {
        "variables": [x.name for x in model.variables],
        "parameters": [p.name for p in model.parameters],
        "ode": texts(model.ode),
        "where": texts(model.definitions),
        "totals": list(map(str, model.totals)),
        "assuming": list(map(write, model.assumptions)),
        "values": texts(model.values),
        "jacobian": [list(map(write, row)) for row in general_jacobian(model).tolist()],
        "events": list(map(str, model.events)),
        "stoichiometry": [list(map(write, row)) for row in model.stoichiometry.tolist()],
    }


def total_line(total: Total) -> list[Piece]:
    line: list[Piece] = []
    for x, weight in total.weights.items():
        negative = bool(line) and weight.could_extract_minus_sign()
        line += [" - " if negative else " + ", (-weight if negative else weight) * x]
    return [*line[1:], " = ", total.value]
