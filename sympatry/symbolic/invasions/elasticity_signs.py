"""The sign of an elasticity, for all allowed parameters at which it has a value."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.facts.facts import begin_task, facts_of
from sympatry.symbolic.invasions.elasticities import Where, derivative, written_out
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import by_name, unused
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.problem import Problem

SignName = Literal[
    "positive", "negative", "zero", "non-negative", "non-positive", "changes", "undecided"
]

_SIGN_NAMES: dict[sg.Signs, SignName] = {
    sg.POSITIVE: "positive",
    sg.NEGATIVE: "negative",
    sg.ZERO: "zero",
    sg.NON_NEGATIVE: "non-negative",
    sg.NON_POSITIVE: "non-positive",
}
_SAMPLES = 40
_SAMPLE_DECADES = 2  # on either side of 1


def proved_sign(
    problem: Problem,
    name: sp.Symbol,
    parameter: sp.Symbol,
    formula: sp.Expr,
    where: Where,
    seconds: float,
) -> Iterator[SignName]:
    """A task for the worker. `formula` is the elasticity of `name` in `parameter`."""
    begin_task(seconds)
    full = written_out(formula, where)
    if irrational_parts(full):
        sign = _by_the_chain_rule(problem, name, parameter, where)
        if sign != sg.ANY:
            yield _SIGN_NAMES[sign]
            return
    possible, seen = _search(problem, full, _sampled_signs(problem, full))
    yield "changes" if sg.may_change(seen) else _SIGN_NAMES.get(possible, "undecided")


def _search(problem: Problem, formula: sp.Expr, seen: sg.Signs = 0) -> tuple[sg.Signs, sg.Signs]:
    """The signs that were not proved impossible, and those that are known to occur."""
    possible = sg.ANY
    with suppress(TooLargeError, ZeroDivisionError):
        facts = facts_of(problem, [formula])
        value = facts.system.ratio(formula)
        for sign in sg.SINGLE:
            if sign & seen or sg.may_change(seen):
                continue
            with facts.prover.afresh():
                point = facts.system.region.find(fm.sign_is(value, sign))
            if point is False:
                possible &= ~sign
            # The prover knows only some facts of a logarithm, so its point may not be a true one.
            elif point is not None and not facts.system.translator.irrational:
                seen |= sign
    return possible, seen


def _by_the_chain_rule(
    problem: Problem, name: sp.Symbol, parameter: sp.Symbol, where: Where
) -> sg.Signs:
    """A strict sign if each symbol in the name's formula pulls it the same way, and else any sign.

    A spectral radius grows with each entry of its matrix. That is far easier to prove with the
    entries as positive symbols than with their formulas put in.
    """
    meaning = where[name]
    symbols = by_name(meaning.free_symbols)
    if meaning.has(sp.Function) or not where.keys() & symbols:
        return sg.ANY
    variable = sp.Symbol(unused("x", {symbol.name for symbol in symbols}))
    of_symbols = pose(Model({variable: -variable}, parameters=symbols), {}, frozenset(symbols))

    def sign(among: Problem, formula: sp.Expr) -> sg.Signs:
        return _search(among, formula)[0]

    # With these positive, the formula is positive and smooth wherever its symbols are positive.
    bases = {power.base for power in meaning.atoms(sp.Pow) if not _is_whole(power.exp)}
    if any(sign(of_symbols, base) != sg.POSITIVE for base in sp.ordered({meaning, *bases})):
        return sg.ANY
    pulls = set()
    for symbol in symbols:
        full = written_out(symbol, where)
        if irrational_parts(full) or sign(problem, full) != sg.POSITIVE:
            return sg.ANY
        if full.has(parameter):
            outer = sign(of_symbols, derivative(meaning, symbol))
            pulls.add(sg.times(outer, sign(problem, parameter * derivative(full, parameter))))
    return pulls.pop() if pulls in ({sg.POSITIVE}, {sg.NEGATIVE}) else sg.ANY


def _is_whole(exponent: sp.Expr) -> bool:
    return bool(exponent.is_Integer and exponent > 0)


def _sampled_signs(problem: Problem, formula: sp.Expr) -> sg.Signs:
    """The strict signs that the formula is found to have, at fractions that the model allows."""
    chance = random.Random(0)
    seen = 0
    # A power with a parameter above would be too long a fraction at large values.
    has_exponents = any(power.exp.free_symbols for power in formula.atoms(sp.Pow))
    decades = 0 if has_exponents else _SAMPLE_DECADES
    for _ in range(_SAMPLES):
        point = {}
        for parameter in problem.parameters:
            scale = sp.Integer(10) ** chance.randint(-decades, decades)
            side = 1 if parameter in problem.positive else chance.choice((1, -1))
            point[parameter] = side * scale * sp.Rational(chance.randint(1, 9), 3)
        if problem.allows(point):
            seen |= _sign_at(formula, point)
        if sg.may_change(seen):
            break
    return seen


def _sign_at(formula: sp.Expr, point: Where) -> sg.Signs:
    """No sign unless the value is real and its digits are certain."""
    with suppress(ArithmeticError, ValueError, TypeError):
        value = formula.xreplace(point).evalf(strict=True)
        if value.is_Float:
            return sg.POSITIVE if value > 0 else sg.NEGATIVE if value < 0 else 0
    return 0
