"""The terms of each rate, as an author would list them: births, deaths, infections."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import islice, product

import sympy as sp

from sympatry.symbolic.algebra.polynomials import Factor, Poly, TooLargeError, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.structure.system import System

_MOST_TERMS = 200  # of one rate


def written_terms(system: System, x: int, closed: Collection[Factor] = ()) -> list[Ratio]:
    """Terms whose sum is the rate of x.

    Brackets that hold variables are opened, but not in denominators, nor if they are multiples of
    a factor in `closed`.
    """
    return [system.ratio(term) for term, _ in _opened(system.problem.rates[x], system, closed)]


def terms_as_written(system: System, x: int) -> list[sp.Expr]:
    """The same, in the user's own parameters."""
    return [term for term, _ in _opened(system.problem.rates[x], system)]


def terms_and_meetings(system: System, x: int) -> list[tuple[Ratio, bool]]:
    """With each term, whether it is part of a product of two functions of the state, as b*I is of b*I*(1 - I)."""
    return [
        (system.ratio(term), is_meeting)
        for term, is_meeting in _opened(system.problem.rates[x], system)
    ]


def _opened(
    expression: sp.Expr, system: System, closed: Collection[Factor] = ()
) -> list[tuple[sp.Expr, bool]]:
    is_state = system.problem.is_state
    if not is_state(expression) or expression.is_Symbol:
        return [(expression, False)]
    if expression.is_Add and system.functions and _is_one_function(expression, system):
        return [(expression, True)]
    if expression.is_Add:
        value = system.ratio(expression).top if closed else None
        if value and system.order(value) == 1 and any(part in closed for part in factors(value)):
            return [(expression, False)]
        terms = [term for part in expression.args for term in _opened(part, system, closed)]
    elif expression.is_Mul:
        is_meeting = sum(map(is_state, expression.args)) > 1
        terms = []
        for choice in islice(
            product(*(_opened(part, system, closed) for part in expression.args)), _MOST_TERMS + 1
        ):
            parts, meetings = zip(*choice, strict=True)
            terms.append((sp.Mul(*parts), is_meeting or any(meetings)))
    else:
        terms = [(expression, True)]
    if len(terms) > _MOST_TERMS:
        raise TooLargeError
    return terms


def _is_one_function(bracket: sp.Expr, system: System) -> bool:
    """Whether it is a response such as 1 − exp(−b·x), and so no difference of two flows."""
    return not bracket.is_rational_function(*system.problem.variables) and all(
        system.ratio(term).generators.isdisjoint(system.variables) for term in bracket.args
    )


def by_monomials(value: Ratio, variables: Sequence[int]) -> list[Ratio]:
    """Parts whose sum is `value`, each with a single monomial of `variables` in its numerator."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], object]] = {}
    for exponents, coefficient in value.top.terms():
        groups.setdefault(tuple(exponents[x] for x in variables), {})[exponents] = coefficient
    tops: list[Poly] = [value.top.context().from_dict(terms) for terms in groups.values()]
    return [value.with_top(top) for top in tops]
