"""The work of `table` and `equilibria`, as the worker's tasks. Each yields ever better answers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.balls import UnsettledError
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.zeros import NotIsolatedError
from sympatry.symbolic.equilibria.solver import Postponed
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts, begin_task, facts_of
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Sign
from sympatry.symbolic.logic.prover import PATIENT, QUICK
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import NoSlopeError
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.tables.lists import Equilibrium
from sympatry.symbolic.tables.phrasing import Glossary, Phrasing
from sympatry.symbolic.tables.points import certified
from sympatry.symbolic.tables.results import Row, Special
from sympatry.symbolic.tables.rows import USUAL, Detail, RowWriter, separated
from sympatry.symbolic.tables.vocabulary import Vocabulary, names_of

# A special case is a footnote. One that is long or hard is only named.
_MOST_SPECIAL_ROWS = 4
_EFFORT_OF_A_SPECIAL_CASE = 1.5 * PATIENT

TOO_LARGE = "too large"
_UNSETTLED = "two irrational numbers could not be told apart"


@dataclass(frozen=True)
class Outline:
    """The supports to look at, or why there are none.

    `provisos` is what must be assumed for the model to have a meaning.
    """

    supports: list[Support] | None = None
    provisos: list[sp.Basic] | None = None
    obstacle: str = TOO_LARGE


@dataclass(frozen=True)
class Found:
    """What is known so far of the equilibria with one support.

    With `whole`, none is left out. `obstacle` is why it lacks anything, if not for want of time.
    With `hurried`, the time limit stopped the search for short forms.
    """

    rows: tuple[Row, ...] = ()
    special: tuple[Special, ...] = ()
    points: tuple[Equilibrium, ...] = ()
    whole: bool = False
    obstacle: str = TOO_LARGE
    hurried: bool = False


def outline(problem: Problem, seconds: float) -> Iterator[Outline]:
    begin_task(seconds)
    try:
        facts = facts_of(problem)
        yield Outline(facts.supports, facts.provisos)
    except TooLargeError as error:
        yield Outline(obstacle=_obstacle(error))


def table_rows(
    problem: Problem, support: Support, seconds: float, detail: Detail = USUAL
) -> Iterator[Found]:
    """Proofs stop after `seconds`, and what is left is then exact but longer."""
    begin_task(seconds)
    facts = facts_of(problem)
    found = Found()
    try:
        with facts.prover.afresh():
            for found in _table_rows(facts, support, detail):
                yield replace(found, hurried=work.was_hurried())
    except TooLargeError as error:
        yield replace(found, obstacle=_obstacle(error))
        if problem.has_functions:
            return
        with suppress(TooLargeError), facts.prover.afresh():
            for found in _unsolved_row(facts, facts.unsolved(support)):
                yield replace(found, hurried=work.was_hurried())


def _table_rows(facts: Facts, support: Support, detail: Detail) -> Iterator[Found]:
    if not facts.has_short_form(support):
        equilibrium = facts.unique(support) or facts.unsolved(support)
        yield from _unsolved_row(facts, equilibrium, detail)
        return
    solver = facts.solver(support)
    special = tuple(_named_only(facts, support, case) for case in solver.postponed)
    rows: list[Row] = []
    writers: list[RowWriter] = []
    # The rows of a short branch are finished before a long one is begun.
    for branch in solver.branches:
        is_last = branch is solver.branches[-1]
        first = len(rows)
        writers += [RowWriter(facts, one) for one in facts.on_branch(branch, merging=True)]
        steps = [writer.steps(detail) for writer in writers[first:]]
        rows += [next(step) for step in steps]
        yield Found(separated(rows), special, whole=is_last)
        for position, step in enumerate(steps, start=first):
            for fuller in step:
                rows[position] = fuller
                yield Found(separated(rows), special, whole=is_last)
    obstacles = (_obstacle(writer.obstacle) for writer in writers if writer.obstacle)
    yield Found(separated(rows), special, whole=True, obstacle=next(obstacles, TOO_LARGE))


def unsolved_rows(problem: Problem, support: Support, seconds: float) -> Iterator[Found]:
    """The row of equations, for a support whose elimination has outlasted its time."""
    begin_task(seconds)
    if problem.has_functions:
        return
    facts = facts_of(problem)
    with suppress(TooLargeError), facts.prover.afresh():
        for found in _unsolved_row(facts, facts.unsolved(support)):
            yield replace(found, hurried=True)


def _unsolved_row(
    facts: Facts, equilibrium: SymbolicEquilibrium, detail: Detail = USUAL
) -> Iterator[Found]:
    branch = equilibrium.branch
    if equilibrium.family.rooted.excludes(equilibrium.family.exists, QUICK):
        yield Found(whole=True)
    elif branch.remaining and branch.unsolved:
        rows = RowWriter(facts, equilibrium).steps(detail)
        yield from (Found((row,), whole=True) for row in rows)


def special_rows(
    problem: Problem, support: Support, seconds: float, detail: Detail = USUAL
) -> Iterator[Found]:
    """The special cases of one support, with ever more of them worked out."""
    begin_task(seconds)
    facts = facts_of(problem)
    cases = sorted(facts.solver(support).postponed, key=lambda case: case[0].size)
    with facts.prover.afresh():
        entries = [[_named_only(facts, support, case)] for case in cases]
    for position, case in enumerate(cases):
        equilibria = facts.special_equilibria(support, case, _EFFORT_OF_A_SPECIAL_CASE)
        if equilibria is not None and len(equilibria) <= _MOST_SPECIAL_ROWS:
            too_hard = (TooLargeError, work.OverBudgetError)
            with suppress(*too_hard), facts.prover.afresh(_EFFORT_OF_A_SPECIAL_CASE):
                entries[position] = [_worked_out(facts, one, detail) for one in equilibria]
        special = tuple(entry for group in entries for entry in group)
        yield Found(special=special, hurried=work.was_hurried())


def _named_only(facts: Facts, support: Support, case: Postponed) -> Special:
    system = facts.system
    phrasing = Phrasing(Vocabulary(system, names_of(facts), system.region), Glossary())
    condition = phrasing.condition(Sign(case[0], sg.ZERO))
    variables = tuple(system.problem.variables[x] for x in support)
    return Special(condition, variables, None, Named(phrasing.glossary.where))


def _worked_out(facts: Facts, equilibrium: SymbolicEquilibrium, detail: Detail) -> Special:
    writer = RowWriter(facts, equilibrium)
    condition = writer.special_condition()
    *_, row = writer.steps(replace(detail, attraction=False, bifurcations=False))
    return Special(condition, row.support, (row,), row.where)


def numeric_rows(
    problem: Problem, support: Support, seconds: float, digits: int
) -> Iterator[Found]:
    """The isolated equilibria and the continua of a problem without parameters."""
    begin_task(seconds)
    facts = facts_of(problem)
    found = Found()
    is_whole = True
    try:
        with facts.prover.afresh():
            for point in facts.points(support):
                found = replace(found, points=(*found.points, certified(point, digits)))
                yield found
            for continuum in facts.continua(support):
                member = continuum.family.region.find(fm.TRUE)
                is_whole &= member is not None
                if member:
                    *_, row = RowWriter(facts, continuum).steps()
                    found = replace(found, rows=(*found.rows, row))
                    yield found
    except TooLargeError as error:
        yield replace(found, obstacle=_obstacle(error))
    else:
        yield replace(found, whole=is_whole, hurried=work.was_hurried())


def _obstacle(error: TooLargeError) -> str:
    if isinstance(error, NoSlopeError | NotIsolatedError):
        return str(error)
    return _UNSETTLED if isinstance(error, UnsettledError) else TOO_LARGE
