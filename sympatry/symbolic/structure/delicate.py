"""Exact values of the parameters at which a step of algebra is most likely to have lost a case.

They lie on the closed edges of the assumptions, on the equalities of a claim, and where a divisor
or a named quantity vanishes or has a pole. They are found in the user's own parameters, apart from
every change of variable.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence

import sympy as sp
from flint import fmpq
from sympy.core.relational import Relational

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import Factor, Poly, degree, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.translation import Translator, rational
from sympatry.symbolic.structure.problem import Problem

Values = dict[sp.Symbol, sp.Expr]

# Halves make odd exponents of even multiples, and values below 1 meet the usual bounds on
# fractions.
_SIMPLE = tuple(
    fmpq(*pair) for pair in ((1, 2), (3, 2), (2, 1), (3, 1), (1, 3), (5, 2), (1, 4), (5, 1), (2, 3))
)
_TRIES = 12  # for each point, to meet the assumptions
_NEGATIVE = 2  # a parameter that may be negative is tried at minus this, since 1 hides too much


def delicate_values(
    problem: Problem,
    equalities: Sequence[sp.Expr] = (),
    thresholds: Sequence[sp.Expr] = (),
    is_of_use: Callable[[Values], bool] = lambda _: True,
    seed: int = 0,
) -> Iterator[Values]:
    """One allowed point that `is_of_use`, on each delicate set that has one.

    The zeros of `equalities` come first, and those of `thresholds` last. `equalities` are met on
    the other sets too, where they can be.
    """
    stated = [a.full.lhs - a.full.rhs for a in problem.assumptions if isinstance(a.full, sp.Eq)]
    expressions = [*equalities, *_of_the_model(problem), *thresholds]
    finder = _Finder(problem, [*stated, *expressions], random.Random(seed))
    required = finder.zeros(stated)
    wanted = finder.zeros(equalities)
    seen = []
    for part in finder.zeros(expressions):
        values = (wanted and finder.on([*required, part, *wanted], is_of_use)) or finder.on(
            [*required, part], is_of_use
        )
        if values is not None and values not in seen:
            seen.append(values)
            yield values


def _of_the_model(problem: Problem) -> Iterator[sp.Expr]:
    for assumption in problem.assumptions:
        yield from (edge.lhs - edge.rhs for edge in sp.ordered(assumption.full.atoms(sp.Ge, sp.Le)))
    for need in problem.name_needs.values():
        yield from (edge.lhs - edge.rhs for edge in sp.ordered(need.atoms(Relational)))
    signed = [p for p in problem.parameters if p not in problem.positive]
    yield from signed
    yield from problem.names.values()
    yield from (p + _NEGATIVE for p in signed)


class _Finder:
    def __init__(
        self, problem: Problem, expressions: Sequence[sp.Expr], draw: random.Random
    ) -> None:
        self.problem = problem
        self.draw = draw
        self.translator = Translator(
            problem.parameters, filter(self._is_in_parameters, expressions), 0, set()
        )
        self.ranges = [sg.POSITIVE if p in problem.positive else sg.ANY for p in problem.parameters]

    def _is_in_parameters(self, expression: sp.Expr) -> bool:
        return expression.free_symbols <= set(self.problem.parameters)

    def zeros(self, expressions: Sequence[sp.Expr]) -> list[Factor]:
        """The rational factors of tops and bottoms, but for those that plainly cannot vanish."""
        polys: list[Poly] = []
        for expression in filter(self._is_in_parameters, expressions):
            try:
                polys += self.translator.ratio(expression).parts
            except ZeroDivisionError:
                continue
        found = [part for part in factors(*polys) if max(part.degrees) < len(self.ranges)]
        return [
            part
            for part in found
            if sg.evident(part, tuple(self.ranges[i] for i in part.degrees)) & sg.ZERO
        ]

    def on(self, parts: Sequence[Factor], is_of_use: Callable[[Values], bool]) -> Values | None:
        """Allowed values at which all of `parts` vanish."""
        for _ in range(_TRIES):
            try:
                numbers = self._attempt(parts)
            except ZeroDivisionError:
                continue
            if numbers is None:
                return None
            values = {
                p: rational(number)
                for p, number in zip(self.problem.parameters, numbers, strict=False)
            }
            if self.problem.allows(values) and is_of_use(values):
                return values
        return None

    def _attempt(self, parts: Sequence[Factor]) -> list[fmpq] | None:
        """Solve each equation for a parameter that it holds linearly, and give the rest simple values."""
        solutions: list[tuple[int, Ratio]] = []
        for part in parts:
            poly = Ratio(part.poly).at(solutions).top
            if poly.is_zero():
                continue
            linear = [index for index in range(len(self.ranges)) if degree(poly, index) == 1]
            if not linear:
                return None
            index = self.draw.choice(linear)
            solutions.append(
                (index, solved(poly, index).because("any point will do, and it is checked"))
            )
        numbers = [self.draw.choice(_SIMPLE) for _ in range(self.translator.ring.nvars())]
        for index, signs in enumerate(self.ranges):
            if signs == sg.ANY and self.draw.random() < 0.5:
                numbers[index] = -numbers[index]
        for index, value in reversed(solutions):
            numbers[index] = value(numbers)
        return numbers
