"""A model of frequencies, as short polynomials in its variables and its named quantities.

Written out, a rate such as x·y⁵, with x and y sums of many variables, has thousands of terms. With
an unknown and an equation for each such name, it has one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra.krawczyk import HIGHEST_DEGREE, MOST_TERMS, Terms
from sympatry.symbolic.language.values import replaced
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.structure.problem import Problem

Exact = dict[tuple[int, ...], sp.Expr]  # like `Terms`, with SymPy's numbers

_LARGE = 100  # complex solutions
_COST_OF_IRRATIONALS = 10  # each conjugate of the coefficients brings solutions of its own


@dataclass(frozen=True)
class Frequencies:
    """The unknowns are the variables, and then the names, each after those that it uses.

    Each has an equation: its rate, or its definition less itself. The last is that of the total.
    """

    unknowns: tuple[sp.Symbol, ...]
    equations: tuple[Exact, ...]
    most: tuple[sp.Expr, ...]  # of each variable: the value at which it makes up the whole total

    def in_balls(self) -> list[Terms]:
        """At the working precision."""
        return [{m: balls.enclose(c) for m, c in terms.items()} for terms in self.equations]

    @property
    def is_large(self) -> bool:
        """Whether elimination is unlikely to end soon."""
        is_rational = all(c.is_Rational for terms in self.equations for c in terms.values())
        return self._bezout_number() * (1 if is_rational else _COST_OF_IRRATIONALS) >= _LARGE

    def _bezout_number(self) -> int:
        """The product of the degrees of the rates that are not multiples of their own variables."""
        degrees = [1] * len(self.most)

        def degree(terms: Exact) -> int:
            return max((sum(map(int.__mul__, degrees, monomial)) for monomial in terms), default=0)

        for definition in self.equations[len(self.most) : -1]:
            degrees.append(degree(definition))
        rates = enumerate(self.equations[: len(self.most)])
        return math.prod(degree(rate) for k, rate in rates if not all(m[k] for m in rate))


def frequencies(model: Model, problem: Problem) -> Frequencies | None:
    """None unless the rates are polynomials, and the states are just those of a simplex."""
    variables = problem.variables
    if problem.parameters or problem.divisors or len(problem.totals) != 1:
        return None
    (total,) = problem.totals
    most = tuple(total.value / total.weights.get(x, sp.nan) for x in variables)
    if not all(size.is_positive for size in most) or not problem.positive.issuperset(variables):
        return None
    gap = total.expression - total.value
    for condition in (assumption.full for assumption in problem.assumptions):
        is_total = isinstance(condition, sp.Eq) and sp.expand(condition.lhs - condition.rhs) == gap
        if not is_total and condition != sp.true:
            return None

    numbers = {**problem.values}
    for name, formula in model._written_out.items():
        if name not in problem.definitions:
            numbers[name] = replaced(formula, problem.values)
    rates = []
    for x in variables:
        from_events = sp.Add(*(event.change.get(x, 0) * event.rate for event in model.events))
        rates.append(replaced(model.equations.get(x, from_events), numbers))
    names = _needed(rates, problem.definitions)
    formulas = [*rates, *(problem.definitions[name] - name for name in names), gap]

    unknowns = (*variables, *names)
    if sum(_most_terms(formula, set(unknowns)) for formula in formulas) > MOST_TERMS:
        return None
    equations = tuple(_terms(formula, unknowns) for formula in formulas)
    if any(sum(monomial) > HIGHEST_DEGREE for terms in equations for monomial in terms):
        return None
    return Frequencies(unknowns, equations, most)


def _needed(rates: list[sp.Expr], definitions: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Symbol]:
    """The names that the rates use, directly or not. A definition comes after those that it uses."""
    used = set().union(*(rate.free_symbols for rate in rates))
    for name in reversed(list(definitions)):
        if name in used:
            used |= definitions[name].free_symbols
    return [name for name in definitions if name in used]


def _most_terms(formula: sp.Expr, unknowns: set[sp.Symbol]) -> float:
    """When it is multiplied out. That is infinite for what is no polynomial in the unknowns."""
    if formula.is_number or formula in unknowns:
        return 1
    if formula.is_Add or formula.is_Mul:
        counts = [_most_terms(part, unknowns) for part in formula.args]
        return sum(counts) if formula.is_Add else math.prod(counts)
    if formula.is_Pow and formula.exp.is_Integer and 0 < formula.exp <= HIGHEST_DEGREE:
        count = _most_terms(formula.base, unknowns)
        if count <= MOST_TERMS:
            return math.comb(int(count) + int(formula.exp) - 1, int(formula.exp))
    return math.inf


def _terms(formula: sp.Expr, unknowns: tuple[sp.Symbol, ...]) -> Exact:
    terms: Exact = {}
    for term in sp.Add.make_args(sp.expand(formula)):
        coefficient, monomial = term.as_independent(*unknowns, as_Add=False)
        powers = monomial.as_powers_dict()
        exponents = tuple(int(powers.get(x, 0)) for x in unknowns)
        terms[exponents] = terms.get(exponents, 0) + coefficient
    return {exponents: number for exponents, number in terms.items() if number != 0}
