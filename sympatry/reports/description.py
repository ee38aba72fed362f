"""What the model's file itself says: its comments, equations, assumptions and values."""

from __future__ import annotations

from itertools import groupby

import sympy as sp

from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.layout import total_line, written_rates
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Block, Display, Equation, Line, Paragraph
from sympatry.symbolic.tables.results import Table


def opening(model: Model) -> list[Block]:
    """The comments before the first statement. An empty line between them ends a paragraph."""
    first = min((place.line or 0 for place in model._places.values()), default=0)
    comments = dict(model._comments)
    lines = [comments.get(number, "") for number in range(1, first)]
    return [Paragraph([" ".join(part)]) for has_text, part in groupby(lines, bool) if has_text]


def _remark(model: Model, key: object) -> Line:
    """The comment on the line that states this part of the model."""
    comment = dict(model._comments).get(model._place(key).line or 0)
    return [f"  ({comment})"] if comment else []


def as_authors_write(formula: sp.Expr, model: Model) -> sp.Expr:
    """With the parameters first in each product, which is where SymPy prints a dummy."""
    return formula.xreplace({p: sp.Dummy(p.name) for p in model.parameters})


def equations(model: Model) -> list[Block]:
    rates = []
    for x, rate in written_rates(model).items():
        equation = Equation(model._kind.left_side(x), as_authors_write(rate, model))
        rates.append([equation, *_remark(model, ("equation", x))])
    blocks: list[Block] = [Paragraph(["The variables obey"]), Display(rates)]
    if model.definitions:
        names = []
        for name, meaning in model.definitions.items():
            equation = Equation(name, as_authors_write(meaning, model))
            names.append([equation, *_remark(model, ("value", name))])
        blocks += [Paragraph(["The model names these quantities:"]), Display(names)]
    if model.diffusion:
        lines = [[x, " at ", coefficient] for x, coefficient in model.diffusion.items()]
        blocks.append(Paragraph(["These diffuse: ", *doc.joined(lines, ", "), "."]))
    if model.triggers:
        triggers = [[str(trigger)] for trigger in model.triggers]
        blocks += [Paragraph(["It has these jumps:"]), Display(triggers)]
    return blocks


def _is_of_state(condition: sp.Basic, model: Model) -> bool:
    return bool(model.written_out(condition).has(*model.variables))


def domain(model: Model) -> Line:
    positive = positive_by_default(model)
    conditions = [sp.Ge(x, 0, evaluate=False) for x in model.variables if x in positive]
    conditions += [condition for condition in model.assumptions if _is_of_state(condition, model)]
    return doc.assumptions_line(conditions) or ["any real values"]


def assumptions(model: Model, fixed: Values, table: Table | None) -> list[Block]:
    if table is None:
        positive = positive_by_default(model)
        ranges = [sp.Gt(p, 0, evaluate=False) for p in model.parameters if p in positive]
        conditions = [*ranges, *(c for c in model.assumptions if not _is_of_state(c, model))]
    else:
        conditions = list(table.assuming)
    blocks: list[Block] = []
    if conditions:
        blocks.append(Paragraph(["Throughout, ", *doc.assumptions_line(conditions), "."]))
    if fixed:
        blocks.append(Paragraph(["The exact results are for ", *doc.values_line(fixed), "."]))
    if model.totals:
        totals = doc.joined(map(total_line, model.totals), " and ")
        blocks.append(Paragraph(["The dynamics conserve ", *totals, "."]))

    initial = {x: value for x, value in model.values.items() if x in model.variables}
    defaults = {p: value for p, value in model.values.items() if p not in initial}
    for lead, values in (("Numbers are for ", defaults), ("The initial values are ", initial)):
        lines = []
        for symbol, value in values.items():
            lines.append(
                [Equation(symbol, value, decimal=True), *_remark(model, ("value", symbol))]
            )
        blocks += [Paragraph([lead, *doc.joined(lines, ", "), "."])] if lines else []
    return blocks
