"""Over which states a list of equilibria is complete, and a hint where the model plainly leaves them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.structure.problem import Problem


def searched(problem: Problem, provisos: Sequence[sp.Basic]) -> tuple[sp.Basic, ...]:
    """The conditions on the states among which equilibria were sought."""
    stated = [a.full for a in problem.assumptions if problem.is_state(a.full) and not a.is_proviso]
    ranges = [
        sp.Ge(x, 0)
        for x in problem.variables
        if x in problem.positive and sp.Gt(x, 0) not in stated
    ]
    return tuple(dict.fromkeys([*ranges, *stated, *provisos]))


def hints(model: Model, problem: Problem) -> tuple[str, ...]:
    """Variables are non-negative unless declared real, which is easily forgotten for a voltage or a deviation."""
    if problem.kind is not Kind.FLOW:
        return ()
    initial = checks.numbers(model)
    reasons = {}
    for x, rate in zip(problem.variables, problem.rates, strict=True):
        if x not in problem.positive or any(
            assumption.full.has(x) for assumption in problem.assumptions
        ):
            continue
        if initial.get(x, sp.S.Zero).is_negative:
            reasons[x] = f"{x.name} starts below 0"
        elif _falls_at_zero(x, rate, problem):
            reasons[x] = f"{x.name}' can be negative at {x.name} = 0"
    if not reasons:
        return ()
    names = ", ".join(x.name for x in reasons)
    though = " and ".join(reasons.values())
    return (
        f"Negative states were not searched, though {though}. To admit them, add 'real {names}'.",
    )


def _falls_at_zero(x: sp.Symbol, rate: sp.Expr, problem: Problem) -> bool:
    """Whether the rate is negative at x = 0, with the other variables all 1, or one of them small or large."""
    # Mostly every loss is a multiple of x.
    terms = [term for term in sp.Add.make_args(rate) if x not in sp.Mul.make_args(term)]
    has_loss = any(number < 0 for term in terms for number in _coefficients(term))
    if not has_loss and problem.positive.issuperset(problem.variables):
        return False
    on_edge = replaced(rate, {x: sp.S.Zero})
    if on_edge == 0 or not is_defined(on_edge):
        return False
    # A total or a bound may keep the others from such states.
    others = on_edge.free_symbols
    if any(others & total.weights.keys() for total in problem.totals):
        return False
    if any(others & assumption.full.free_symbols for assumption in problem.assumptions):
        return False
    ones = dict.fromkeys(others, sp.S.One)
    states = [
        ones,
        *({**ones, y: size} for y in others for size in (sp.Rational(1, 1000), sp.Integer(1000))),
    ]
    return any(replaced(on_edge, state).is_negative for state in states)


def _coefficients(formula: sp.Basic) -> Iterator[sp.Rational]:
    """Its fractions, but for exponents."""
    if formula.is_Rational:
        yield formula
    for part in formula.args[:1] if formula.is_Pow else formula.args:
        yield from _coefficients(part)
