"""The signs that the hypotheses of a reproduction number ask for, from the facts of the model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import sympy as sp

from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts, begin_task, facts_of
from sympatry.symbolic.language.values import as_positive
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.stability import hurwitz, jury
from sympatry.symbolic.stability.characteristic import factored
from sympatry.symbolic.stability.jacobians import with_identity
from sympatry.symbolic.stability.minors import Minors
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.jacobians import dependents, restricted
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.tables import naming
from sympatry.symbolic.tables.analyses import with_plain_symbols
from sympatry.symbolic.tables.results import Row, Table
from sympatry.symbolic.worker import Budget, OutOfTimeError

Answer = Literal["always", "never", "sometimes", "unknown"]


class Signs:
    """Each answer is about all equilibria that have the support of a row."""

    def __init__(self, table: Table, timeout: float | None) -> None:
        problem = pose(table.model, table.values)
        self.variables = table.variables
        self.positive = set(problem.positive)
        self._problem, restore = with_plain_symbols(problem)
        self._to_plain = {own: plain for plain, own in restore.items()}
        self._budget = Budget(timeout)

    def of(self, row: Row, value: sp.Expr, operator: str) -> Answer:
        """Whether `value` is > or >= zero."""
        plainly = sp.Rel(as_positive(value, self.positive), 0, operator)
        if plainly in (sp.true, sp.false):
            return "always" if plainly else "never"
        return self._ask(compared, row, naming.mapped(value, self._to_plain), operator)

    def unstable_without(self, row: Row, infected: Sequence[sp.Symbol]) -> Answer:
        """Whether the other variables, left to themselves, have an eigenvalue with a positive real part."""
        return self._ask(unstable_without, row, [self.variables.index(x) for x in infected])

    def _ask(self, task: Callable[..., Iterator[Answer]], row: Row, *arguments: Any) -> Answer:
        support = tuple(map(self.variables.index, row.support))
        with suppress(OutOfTimeError):
            (answer,) = self._budget.run(
                task, self._problem, support, self._budget.remaining / 2, *arguments
            )
            return answer
        return "unknown"


def compared(
    problem: Problem, support: Support, seconds: float, value: sp.Expr, operator: str
) -> Iterator[Answer]:
    begin_task(seconds)
    yield _how_often(
        partial(facts_of, problem, [value]), support, lambda one: one.compared(value, operator)
    )


def unstable_without(
    problem: Problem, support: Support, seconds: float, infected: list[int]
) -> Iterator[Answer]:
    def condition(one: SymbolicEquilibrium) -> Formula:
        system = one.system
        if system.problem.kind is Kind.DELAY:
            raise TooLargeError
        is_map = system.problem.kind is Kind.MAP
        grows = jury.some_outside if is_map else hurwitz.some_right
        dependent = dependents(system, support)
        kept = [x for x in system.variables if x not in dependent]
        others = [position for position, x in enumerate(kept) if x not in infected]
        jacobian = restricted(system, one.linearisation.jacobian, dependent)
        block = [[jacobian[i][j].at(one.branch.point) for j in others] for i in others]
        cases = []
        for monic in factored(system, with_identity(block) if is_map else block):
            minors = Minors(dict(zip(system.placeholders, monic, strict=False)), one.family.region)
            criterion = grows(minors.placeholders, minors.sign_is)
            cases.append(fm.composed(criterion, minors.values))
        return fm.some_of(cases)

    begin_task(seconds)
    yield _how_often(partial(facts_of, problem), support, condition)


def _how_often(
    find_facts: Callable[[], Facts],
    support: Support,
    condition: Callable[[SymbolicEquilibrium], Formula],
) -> Answer:
    with suppress(TooLargeError):
        facts = find_facts()
        with facts.prover.afresh():
            cases = [(one.family.region, condition(one)) for one in facts.equilibria(support)]
            fails = [region.find(~formula) for region, formula in cases]
            if all(answer is False for answer in fails):
                return "always"
            holds = [region.find(formula) for region, formula in cases]
            if all(answer is False for answer in holds):
                return "never"
            if any(fails) and any(holds):
                return "sometimes"
    return "unknown"
