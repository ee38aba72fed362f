"""What is known of the generators that stand for irrational numbers and functions of parameters.

The prover knows only polynomials. To it, such a generator is any real number that meets these
conditions, so what it proves holds for the true value too.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from flint import arb, ctx

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra.translation import irrational_parts

# A number is enclosed to about 19 digits, which is finer than a float that it may be compared with.
_BITS = 64


def facts(
    meaning: sp.Expr, generator: sp.Symbol, positive: frozenset[sp.Symbol]
) -> Iterator[sp.Basic]:
    """Polynomial conditions that hold wherever `generator` equals `meaning`."""
    if meaning.is_number:
        yield from _bounds(meaning, generator)
        return
    yield from _sign(meaning, generator, positive)
    if not _is_nested(meaning):
        yield from _relations(meaning, generator, positive)


def _bounds(number: sp.Expr, generator: sp.Symbol) -> Iterator[sp.Basic]:
    """Rational bounds by ball arithmetic, and the sign if they show it."""
    with ctx.workprec(_BITS):
        ball = balls.enclose(number)
        lower = _as_fraction(ball.lower())
        upper = _as_fraction(ball.upper())
    yield generator >= lower
    yield generator <= upper
    if lower > 0:
        yield generator > 0
    elif upper < 0:
        yield generator < 0


def _as_fraction(end: arb) -> sp.Rational:
    mantissa, exponent = end.man_exp()
    return int(mantissa) * sp.Integer(2) ** int(exponent)


def _sign(
    meaning: sp.Expr, generator: sp.Symbol, positive: frozenset[sp.Symbol]
) -> Iterator[sp.Basic]:
    """The sign, if SymPy can tell it from those of the symbols."""
    with_signs = {}
    for symbol in meaning.free_symbols:
        with_signs[symbol] = sp.Dummy(positive=True) if symbol in positive else sp.Dummy(real=True)
    signed = meaning.xreplace(with_signs)
    base, _ = signed.as_base_exp()
    # SymPy gives exp(1/a) no sign, since the exponent may have no value.
    if base.is_positive:
        yield generator > 0
    elif signed.is_nonnegative:
        yield generator > 0 if signed.is_positive else generator >= 0
    elif signed.is_nonpositive:
        yield generator < 0 if signed.is_negative else generator <= 0


def _is_nested(meaning: sp.Expr) -> bool:
    """Whether an argument is itself an irrational function of the symbols, as in log(1 + √a)."""
    inner_parts = []
    for argument in meaning.args:
        inner_parts += irrational_parts(argument)
    return not all(part.is_number for part in inner_parts)


def _relations(
    meaning: sp.Expr, generator: sp.Symbol, positive: frozenset[sp.Symbol]
) -> Iterator[sp.Basic]:
    """What ties a logarithm, a root or an exponential to its argument."""
    # Where `meaning` has no value, nothing is said: it may stand in a branch that is not taken.
    poles = []
    for power in meaning.atoms(sp.Pow):
        if power.exp.is_negative and _is_rational(power.base):
            poles.append(sp.Eq(power.base, 0))
    undefined = sp.Or(*poles)

    base, exponent = meaning.as_base_exp()
    if isinstance(meaning, sp.log) and _is_rational(meaning.args[0]):
        # log(u) has the sign of u − 1.
        yield undefined | _same_sign(generator, meaning.args[0] - 1)
    elif exponent.is_Rational and exponent.q > 1 and _is_rational(base):
        # u^(p/q) is the root g ≥ 0 of g^q = u^p.
        yield generator >= 0
        yield undefined | (base < 0) | sp.Eq(generator**exponent.q, base**exponent.p)
    elif _is_rational(exponent) and exponent != 1:
        # For b > 0, b^u − 1 has the sign of u·log(b), and so of u·(b − 1).
        if base == sp.E:
            yield undefined | _same_sign(generator - 1, exponent)
        elif base in positive or (base.is_Rational and base > 0):
            yield undefined | _same_sign(generator - 1, exponent * (base - 1))


def _is_rational(formula: sp.Expr) -> bool:
    """Whether it is a rational function of the symbols."""
    return not irrational_parts(formula)


def _same_sign(left: sp.Expr, right: sp.Expr) -> sp.Basic:
    cases = [sp.And(relation(left, 0), relation(right, 0)) for relation in (sp.Gt, sp.Eq, sp.Lt)]
    return sp.Or(*cases)
