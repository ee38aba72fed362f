"""The layout and the JSON of a model's equations, Jacobian and stoichiometry."""

from __future__ import annotations

from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models.jacobians import general_jacobian, independent_variables
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event, Total
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Equation, Grid, Piece, texts

_LABELS = {Kind.FLOW: "ODE", Kind.MAP: "map", Kind.DELAY: "DDE"}


def document(model: Model) -> Document:
    """The summary, and a grid each for the Jacobian and the stoichiometry if there is one."""
    blocks = list(summary(model))
    if independent_variables(model) and not model.delays:
        blocks.append(_jacobian_grid(model))
    if model.events:
        blocks.append(_stoichiometry_grid(model))
    return blocks


def _jacobian_grid(model: Model) -> Grid:
    variables = independent_variables(model)
    jacobian = general_jacobian(model)
    header = [["Jacobian"], *([x] for x in variables)]
    rows = []
    for i, x in enumerate(variables):
        rows.append(_cells(model._kind.left_side(x), *jacobian.row(i)))
    return Grid(header, rows)


def _stoichiometry_grid(model: Model) -> Grid:
    """A row for each event, so it is the transpose of the stoichiometric matrix."""
    header = [["Stoichiometry"], *([x] for x in model.variables), ["Rate"]]
    rows = []
    for j, event in enumerate(model.events):
        rows.append(_cells(_reaction(event), *model.stoichiometry.col(j), event.rate))
    return Grid(header, rows)


def _cells(*pieces: Piece) -> list[Cell]:
    """A cell of one line for each piece."""
    return [[[piece]] for piece in pieces]


def in_a_notebook(model: Model) -> Document:
    """The events and the summary, which unlike the Jacobian cost nothing to work out."""
    events = [[f"{_reaction(event)} at the rate ", event.rate] for event in model.events]
    return [*doc.notes(("events", events)), *summary(model)]


def _reaction(event: Event) -> str:
    """The event without its rate, as in S + I -> 2 I."""
    reaction, _, _ = str(event).rpartition(";")
    return reaction.strip()


def summary(model: Model) -> Document:
    """The equations with their named quantities left in, and all else that the model states."""
    rates = written_rates(model)
    kind = model._kind
    return doc.notes(
        (_LABELS[kind], [[Equation(kind.left_side(x), rate)] for x, rate in rates.items()]),
        ("diffusion", [[x, " at ", value] for x, value in model.diffusion.items()]),
        ("size", [] if model.size is None else [[model.size]]),
        ("triggers", [[str(trigger)] for trigger in model.triggers]),
        ("where", [[Equation(name, value)] for name, value in model.definitions.items()]),
        ("totals", list(map(total_line, model.totals))),
        ("real", [doc.joined(([symbol] for symbol in model.real), ", ")]),
        ("assuming", [doc.assumptions_line(model.assumptions)]),
        ("values", [doc.values_line(model.values)]),
    )


def written_rates(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """Each variable's rate of change, with the named quantities left in."""
    return {x: model.equations.get(x, _net_rate(model, x)) for x in model.variables}


def _net_rate(model: Model, x: sp.Symbol) -> sp.Expr:
    return sp.Add(*(event.change.get(x, 0) * event.rate for event in model.events))


def data(model: Model) -> dict[str, Any]:
    return {
        "variables": [x.name for x in model.variables],
        "parameters": [p.name for p in model.parameters],
        # A program that asks for the key "ode" must not be given anything else.
        _LABELS[model._kind].lower(): texts(model._right_sides),
        **({"diffusion": texts(model.diffusion)} if model.diffusion else {}),
        "where": texts(model.definitions),
        "totals": list(map(str, model.totals)),
        "assuming": list(map(write, model.assumptions)),
        "values": texts(model.values),
        "jacobian": [list(map(write, row)) for row in general_jacobian(model).tolist()],
        "events": list(map(str, model.events)),
        "stoichiometry": [list(map(write, row)) for row in model.stoichiometry.tolist()],
    }


def total_line(total: Total) -> list[Piece]:
    """As in S + I - 2*x = N, with the terms in the order of the weights."""
    line: list[Piece] = []
    for x, weight in total.weights.items():
        if not line:
            line.append(weight * x)
        elif weight.could_extract_minus_sign():
            line += [" - ", -weight * x]
        else:
            line += [" + ", weight * x]
    return [*line, " = ", total.value]
