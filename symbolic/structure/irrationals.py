"""What is known of the generators that stand for irrational numbers and functions of parameters."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from flint import ctx

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra.translation import irrational_parts

_BITS = 64


def facts(meaning: sp.Expr, generator: sp.Symbol, positive: frozenset[sp.Symbol]) -> Iterator[sp.Basic]:
    """Polynomial conditions that hold wherever `generator` equals `meaning`."""
    if meaning.is_number:
        yield from _bounds(meaning, generator)
        return
    signed = meaning.xreplace({s: sp.Dummy(positive=s in positive or None, real=True) for s in meaning.free_symbols})
    # SymPy gives exp(1/a) no sign, since the exponent may have no value.
    if signed.as_base_exp()[0].is_positive:
        yield generator > 0
    elif signed.is_nonnegative:
        yield generator > 0 if signed.is_positive else generator >= 0
    elif signed.is_nonpositive:
        yield generator < 0 if signed.is_negative else generator <= 0
    if any(not part.is_number for argument in meaning.args for part in irrational_parts(argument)):
        return
    # Where `meaning` has no value, nothing is said: it may stand in a branch that is not taken there.
    poles = (
        sp.Eq(power.base, 0)
        for power in meaning.atoms(sp.Pow)
        if power.exp.is_negative and not irrational_parts(power.base)
    )
    (base, exponent), undefined = meaning.as_base_exp(), sp.Or(*poles)
    if isinstance(meaning, sp.log) and not irrational_parts(meaning.args[0]):
        yield undefined | _same_sign(generator, meaning.args[0] - 1)
    elif exponent.is_Rational and exponent.q > 1 and not irrational_parts(base):
        yield generator >= 0
        yield undefined | (base < 0) | sp.Eq(generator**exponent.q, base**exponent.p)
    elif not irrational_parts(exponent) and exponent != 1:
        if base == sp.E:
            yield undefined | _same_sign(generator - 1, exponent)
        elif base in positive or (base.is_Rational and base > 0):
            yield undefined | _same_sign(generator - 1, exponent * (base - 1))


def _same_sign(left: sp.Expr, right: sp.Expr) -> sp.Basic:
    return sp.Or(*(sp.And(relation(left, 0), relation(right, 0)) for relation in (sp.Gt, sp.Eq, sp.Lt)))


def _bounds(number: sp.Expr, generator: sp.Symbol) -> Iterator[sp.Basic]:
    with ctx.workprec(_BITS):
        ball = balls.enclose(number)
        ends = [end.man_exp() for end in (ball.lower(), ball.upper())]
    lower, upper = (int(mantissa) * sp.Integer(2) ** int(exponent) for mantissa, exponent in ends)
    yield from (generator >= lower, generator <= upper)
    if lower > 0 or upper < 0:
        yield generator > 0 if lower > 0 else generator < 0
