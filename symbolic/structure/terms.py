"""The terms of each rate, as an author would list them: births, deaths, infections."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import sympy as sp

from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.structure.system import System

_MOST_TERMS = 200  # of one rate


def written_terms(system: System, x: int) -> list[Ratio]:
    """Terms whose sum is the rate of x. Brackets that hold variables are opened, but not in denominators."""
    return [system.ratio(term) for term in _opened(system.problem.rates[x], system)]


def _opened(expression: sp.Expr, system: System) -> list[sp.Expr]:
    if not system.problem.is_state(expression):
        return [expression]
    if expression.is_Add:
        terms = [term for part in expression.args for term in _opened(part, system)]
    elif expression.is_Mul:
        choices = product(*(_opened(part, system) for part in expression.args))
        terms = [sp.Mul(*choice) for _, choice in zip(range(_MOST_TERMS + 1), choices, strict=False)]
    else:
        terms = [expression]
    if len(terms) > _MOST_TERMS:
        raise TooLargeError
    return terms


def by_monomials(value: Ratio, variables: Sequence[int]) -> list[Ratio]:
    """Parts whose sum is `value`, each with a single monomial of `variables` in its numerator."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], object]] = {}
    for exponents, coefficient in value.top.terms():
        groups.setdefault(tuple(exponents[x] for x in variables), {})[exponents] = coefficient
    tops: list[Poly] = [value.top.context().from_dict(terms) for terms in groups.values()]
    return [value.with_top(top) for top in tops]
