"""Rates and their slopes in the form in which the model has them, with a name for each long sum.

Multiplied out, a rate with several denominators fills pages. As it is written, it fills a line.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache

import sympy as sp

from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.jacobians import dependents
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.tables.phrasing import Glossary
from sympatry.symbolic.tables.phrasings import RowPhrasings

# A sum of no more weight, such as K + x, is as soon read as a name is looked up.
_HEAVIEST_UNNAMED = 3


class WrittenRates:
    """`stars` has a name for each coordinate, if formulas are to mention none."""

    def __init__(
        self,
        problem: Problem,
        support: Support,
        glossary: Glossary,
        stars: Mapping[sp.Expr, sp.Expr],
    ) -> None:
        self.problem = problem
        self.glossary = glossary
        absent = (x for i, x in enumerate(problem.variables) if i not in support)
        # What takes the place of each variable and each sum, once the slopes have been taken.
        self._at_the_point = {**dict.fromkeys(absent, sp.S.Zero), **stars}
        self._sums: dict[sp.Dummy, sp.Expr] = {}
        self._users_names = {meaning: name for name, meaning in problem.definitions.items()}
        self._with_names = cache(self._with_names_for_sums)
        self._slope = cache(self._by_chain_rule)

    def rate(self, x: int) -> sp.Expr:
        return self._rate(x).xreplace(self._at_the_point)

    def slope(self, x: int, y: int) -> sp.Expr:
        """That of the rate of x in y."""
        return self._slope(self._rate(x), self.problem.variables[y]).xreplace(self._at_the_point)

    def _rate(self, x: int) -> sp.Expr:
        return sp.Add(*map(self._with_names, sp.Add.make_args(self.problem.rates[x])))

    def _with_names_for_sums(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_Atom or not self.problem.is_state(expression):
            return expression
        inner = expression.func(*map(self._with_names, expression.args))
        if not inner.is_Add or weight(inner) <= _HEAVIEST_UNNAMED:
            return inner
        stand_in = sp.Dummy()
        self._sums[stand_in] = inner
        self._at_the_point[stand_in] = self._name(expression, inner)
        return stand_in

    def _name(self, whole: sp.Expr, inner: sp.Expr) -> sp.Expr:
        """The user's own, if there is one."""
        meaning = inner.xreplace(self._at_the_point)
        if weight(meaning) <= 1:
            return meaning
        name = self._users_names.get(whole)
        if name is None:
            return self.glossary.name("Q", meaning)
        return name if meaning == whole else self.glossary.name(f"{name.name}_star", meaning)

    def _by_chain_rule(self, expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        """By the chain rule, through the named sums."""
        held = expression.free_symbols
        terms = [expression.diff(variable)] if variable in held else []
        for stand_in, meaning in self._sums.items():
            if stand_in in held and (inner := self._slope(meaning, variable)) != 0:
                terms.append(expression.diff(stand_in) * inner)
        return sp.Add(*terms)


def written_block(block: Block, phrasings: RowPhrasings) -> list[list[sp.Expr]]:
    """The block, in the names that the row's conditions have for the coordinates."""
    slope = _on_the_totals(phrasings, block.dependent, phrasings.starred.stand_ins)
    slopes = []
    for x, row in zip(block.variables, block.matrix, strict=True):
        pairs = zip(block.variables, row, strict=True)
        slopes.append([sp.S.Zero if entry.is_zero() else slope(x, y) for y, entry in pairs])
    return slopes


def written_jacobian(phrasings: RowPhrasings) -> list[list[sp.Expr]]:
    """In the coordinates themselves, and without the variables that follow from conserved totals."""
    dependent = dependents(phrasings.system)
    slope = _on_the_totals(phrasings, dependent, {})
    kept = [x for x in phrasings.system.variables if x not in dependent]
    return [[slope(x, y) for y in kept] for x in kept]


def _on_the_totals(
    phrasings: RowPhrasings, dependent: Mapping[int, Ratio], stars: Mapping[sp.Expr, sp.Expr]
) -> Callable[[int, int], sp.Expr]:
    """The slope of the rate of x in y, where a change in y moves the `dependent` variables too."""
    support = phrasings.family.branch.support
    rates = WrittenRates(phrasings.system.problem, support, phrasings.glossary, stars)

    def slope(x: int, y: int) -> sp.Expr:
        terms = [rates.slope(x, y)]
        for moved, value in dependent.items():
            if y in value.generators:
                share = phrasings.everywhere.value(value.derivative(y), naming=False)
                terms.append(share * rates.slope(x, moved))
        return sp.Add(*terms)

    return slope
