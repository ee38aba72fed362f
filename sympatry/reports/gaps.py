"""What an analysis leaves open, in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from sympatry.reports.results import Analysis, Judged
from sympatry.reports.theorems import label
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Line
from sympatry.symbolic.tables.naming import printed_rows
from sympatry.symbolic.tables.results import Table


def gaps(found: Analysis) -> list[Line]:
    lines = list(found._lacking)
    if found.table is not None:
        lines += _of_the_table(found.table)
    for one in found._judged:
        lines += _of_a_claim(one)
    if found.sensitivity is not None:
        for name in found.sensitivity.quantities:
            own = (one for one in found.sensitivity if one.quantity == name)
            if parameters := [[one.parameter] for one in own if one.sign == "undecided"]:
                listed = doc.joined(parameters, ", ")
                lines.append(
                    ["The sign of the elasticity of ", name, " in ", *listed, " is undecided."]
                )
    return lines


def _of_the_table(table: Table) -> Iterator[Line]:
    for part in table.missing:
        yield [f"The table lacks {part}."]
    for case in table.special:
        if case.rows is None:
            where = doc.condition_line(case.condition)
            yield ["If ", *where, ", there may be other equilibria ", doc.Set(case.support), "."]
    for border in table.borders or ():
        kind = border.kind.replace("hopf", "Hopf")
        row = sp.Symbol(border.row)
        if border.condition is None:
            yield ["It is undecided whether ", row, f" has a {kind} bifurcation."]
        elif border.direction == "undecided":
            yield [f"The direction of the {kind} bifurcation of ", row, " is undecided."]
    rows = printed_rows(table.rows)
    if any(row.attracts is None or row.attracts.condition is None for row in rows) and table.notes:
        yield ["The work on the table was cut short, so more time may decide more."]
    for row in rows:
        if row.attracts is None or row.attracts.condition is None:
            yield [
                "The table does not decide where ",
                label(row),
                " attracts every positive orbit.",
            ]
        elif not row.attracts.exact:
            yield [
                "The condition for ",
                label(row),
                " to attract every positive orbit is sufficient. It is not known to be necessary.",
            ]


def _of_a_claim(one: Judged) -> Iterator[Line]:
    verdict, statement = one.verdict, one.statement
    # Boundedness and persistence are guesses, but the rest was read off the table.
    is_guess = statement is not None and statement.kind in ("bounded", "persists")
    _, _, outcome = verdict.method.rpartition(": ")
    if verdict.verdict == "undecided":
        if statement is None:
            yield [f"The claim “{verdict.claim}” is undecided ({outcome})."]
        elif is_guess:
            yield [f"It is undecided whether this holds ({outcome}): ", *statement.words]
        else:
            lacking = f"This follows from the table, but has no proof in steps ({outcome}): "
            yield [lacking, *statement.words]
    elif verdict.verdict == "refuted" and statement is not None and not is_guess:
        yield ["The table suggests this, but it has a counterexample: ", *statement.words]
