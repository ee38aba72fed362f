"""The work of `table` and `equilibria`, one support at a time. Each task yields ever better answers."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.balls import UnsettledError
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.equilibria.families import Family, families
from sympatry.symbolic.equilibria.points import exact_points
from sympatry.symbolic.equilibria.solver import Postponed, Solver, best_solver
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Sign
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.tables.phrasing import Glossary, Phrasing
from sympatry.symbolic.tables.points import certified
from sympatry.symbolic.tables.results import Equilibrium, Row, Special
from sympatry.symbolic.tables.rows import RowWriter, separated
from sympatry.symbolic.tables.vocabulary import Names, Vocabulary

_MOST_SPECIAL_ROWS = 4


@dataclass(frozen=True)
class Found:
    """What is known so far of the equilibria with one support. With `whole`, none is left out."""

    rows: tuple[Row, ...] = ()
    special: tuple[Special, ...] = ()
    points: tuple[Equilibrium, ...] = ()
    whole: bool = False


@lru_cache(maxsize=2)
def _system(problem: Problem) -> tuple[System, Names]:
    system = System(problem)
    return system, Names(system)


def _prepared(problem: Problem, seconds: float) -> tuple[System, Names]:
    system, names = _system(problem)
    system.prover.deadline, system.prover.setbacks = time.monotonic() + seconds, 0
    return system, names


def outline(problem: Problem) -> Iterator[tuple[list[Support], list[sp.Basic]]]:
    """The supports to look at, and the divisors that must be assumed not to be zero."""
    try:
        system, _ = _prepared(problem, 10)
    except TooLargeError:
        return
    plain = [part for part in system.divisors if not system.is_state(part)]
    others = system.without_divisors()
    doubtful = [part for part in plain if others.signs(part) & sg.ZERO]
    states = Region(system.prover, system.constants, others.core & system.stated_domain())
    doubtful += [part for part in system.divisors if system.is_state(part) and states.signs(part) & sg.ZERO]
    yield faces.supports(system), [sp.Ne(system.translator.expression(part.poly), 0) for part in doubtful]


def table_rows(problem: Problem, support: Support, seconds: float) -> Iterator[Found]:
    """Proofs stop after `seconds`, and what is left is then exact but longer."""
    system, names = _prepared(problem, seconds)
    steps: list[Iterator[Row]] = []
    rows: list[Row] = []
    try:
        solver = best_solver(system, support)
        special = tuple(_unexplored(system, names, support, case) for case in solver.postponed)
        for count, branch in enumerate(solver.branches, start=1):
            for family in families(system, branch, merging=True):
                steps.append(RowWriter(family, names).steps())
                rows.append(next(steps[-1]))
            # The rows of a short branch are finished before a long one is begun.
            is_last = count == len(solver.branches)
            yield Found(separated(rows), special, whole=is_last)
            for position, step in enumerate(steps):
                for rows[position] in step:
                    yield Found(separated(rows), special, whole=is_last)
    except TooLargeError:
        return
    yield Found(separated(rows), special, whole=True)


def special_rows(problem: Problem, support: Support, seconds: float) -> Iterator[tuple[Special, ...]]:
    """The special cases of one support, with ever more of them worked out."""
    system, names = _prepared(problem, seconds)
    solver = best_solver(system, support)
    cases = sorted(solver.postponed, key=lambda case: case[0].size)
    entries = [[_unexplored(system, names, support, case)] for case in cases]
    for position, case in enumerate(cases):
        try:
            found = [family for branch in solver.special_branches(case) for family in families(system, branch)]
            if len(found) <= _MOST_SPECIAL_ROWS:
                entries[position] = [_explored(family, names) for family in found]
        except TooLargeError:
            continue
        yield tuple(entry for group in entries for entry in group)


def _unexplored(system: System, names: Names, support: Support, case: Postponed) -> Special:
    phrasing = Phrasing(Vocabulary(system, names, system.region), Glossary())
    condition = phrasing.condition(Sign(case[0], sg.ZERO))
    variables = tuple(system.problem.variables[x] for x in support)
    return Special(condition, variables, None, Named(phrasing.glossary.where))


def _explored(family: Family, names: Names) -> Special:
    writer = RowWriter(family, names)
    condition = writer.special_condition()
    *_, row = writer.steps()
    return Special(condition, row.support, (row,), row.where)


def numeric_rows(problem: Problem, support: Support, seconds: float, digits: int) -> Iterator[Found]:
    """The isolated equilibria and the continua of a problem without parameters."""
    system, names = _prepared(problem, seconds)
    found, whole = Found(), True
    try:
        for branch in Solver(system, support).branches:
            for point in () if branch.free else exact_points(system, branch):
                yield (found := replace(found, points=(*found.points, certified(system, support, point, digits))))
            for family in families(system, branch) if branch.free else ():
                member = family.region.find(fm.TRUE)
                whole &= member is not None
                if member:
                    *_, row = RowWriter(family, names).steps()
                    yield (found := replace(found, rows=(*found.rows, row)))
    except (TooLargeError, UnsettledError):
        return
    yield replace(found, whole=whole)
