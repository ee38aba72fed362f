"""The net under a table: read it at a few delicate points, and hold that against the model solved there."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from sympatry.symbolic import worker
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.errors import REPORT_IT, SympatryError
from sympatry.symbolic.facts.facts import Facts, begin_task
from sympatry.symbolic.facts.points import ExactEquilibrium
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.prover import PATIENT
from sympatry.symbolic.structure.delicate import delicate_values
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.tables.evaluation import TableAtValues, is_read_exactly
from sympatry.symbolic.tables.results import Table
from sympatry.symbolic.worker import Budget, OutOfTimeError

_POINTS = 3
_EFFORT = PATIENT / 2  # for each support at each point


def checked(table: Table, problem: Problem, supports: Sequence[Support], budget: Budget) -> Table:
    """`table`, less the rows of each support on which it disagrees with the model."""
    if not worker.has_net() or not table.complete or not problem.parameters:
        return table
    if not is_read_exactly(problem):
        return table
    points = list(islice(delicate_values(problem), _POINTS))
    if not points:
        return table
    try:
        faults = dict(budget.run(disagreements, table, supports, points, budget.remaining))
    except OutOfTimeError:
        note = (
            "The time limit came before the table was tried against the model at delicate values."
        )
        return replace(table, notes=(*table.notes, note))
    for support, values in faults.items():
        variables = tuple(table.variables[x] for x in support)
        place = ", ".join(f"{p.name} = {write(value)}" for p, value in values.items())
        why = f"the rows that were found disagree with the model at {place}. {REPORT_IT}"
        table = replace(
            table,
            rows=tuple(row for row in table.rows if row.support != variables),
            special=tuple(entry for entry in table.special if entry.support != variables),
            missing=(
                *table.missing,
                f"any equilibria with support {write_support(variables)} ({why})",
            ),
            _lacking=(*(table._lacking or ()), variables),
        )
    return table


def disagreements(
    table: Table, supports: Sequence[Support], points: Sequence[Values], seconds: float
) -> Iterator[tuple[Support, Values]]:
    """A task for the worker."""
    begin_task(seconds)
    for values in points:
        with suppress(SympatryError, TooLargeError):
            reading = TableAtValues(table, values)
            facts = reading.facts
            for support in supports:
                with suppress(TooLargeError, work.OverBudgetError), facts.prover.afresh(_EFFORT):
                    if not _agrees(reading, facts, support):
                        yield support, values


def _agrees(reading: TableAtValues, facts: Facts, support: Support) -> bool:
    variables = tuple(reading.table.variables[x] for x in support)
    if any(entry.support == variables for entry in reading.unexplored):
        return True
    rows = [row for row in reading.rows if row.support == variables]
    if any(row.equations for row in rows) and facts.continua(support):
        return True
    of_model = [one.family.region.find(fm.TRUE) for one in facts.continua(support)]
    of_table = [reading.member(row) for row in rows if row.free]
    if None in of_model + of_table:
        return True
    # The points of a continuum may also be rows of their own, so they are not counted.
    if any(of_model + of_table):
        return any(of_model) == any(of_table)

    solved = list(facts.points(support))
    for row in rows:
        for point in () if row.free else reading.points(row):
            same = next((other for other in solved if _is_same(point, other)), None)
            if same is None or reading.kind(row, point) not in (
                None,
                (same.stability, same.has("saddle")),
            ):
                return False
            turing = row.turing.condition if row.turing is not None and row.turing.exact else None
            if turing is not None and reading.holds(turing, point.exact) != same.has("turing"):
                return False
            solved.remove(same)
    return not solved


def _is_same(first: ExactEquilibrium, second: ExactEquilibrium) -> bool:
    return all(
        math.isclose(a, b, rel_tol=1e-13) for a, b in zip(first.floats, second.floats, strict=True)
    )
