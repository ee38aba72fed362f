"""What is known of the generators that stand for irrational numbers and functions of parameters.

The prover knows only polynomials. To it, such a generator is any real number that meets these
conditions, so what it proves holds for the true value too.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import sympy as sp
from flint import arb, ctx

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.structure.problem import Problem

# A number is enclosed to about 19 digits, which is finer than a float that it may be compared with.
_BITS = 64
# The degree of an equation between a root and its argument that is still of use to the prover.
_HIGHEST = 12
_MOST_PAIRS = 200

Knows = Callable[[sp.Basic], bool]


def facts(
    meaning: sp.Expr, generator: sp.Symbol, positive: frozenset[sp.Symbol], knows: Knows
) -> Iterator[sp.Basic]:
    """Polynomial conditions that hold wherever `generator` equals `meaning`.

    `knows` tells whether the ring can express a formula.
    """
    if meaning.is_number:
        yield from _bounds(meaning, generator)
        return
    signs = {symbol: sp.Dummy(positive=True) for symbol in positive}
    yield from _sign(meaning, generator, signs)
    if _has_arguments(meaning, knows):
        yield from _relations(meaning, generator)


def sign_of_function(
    meaning: sp.Expr, generator: sp.Symbol, problem: Problem
) -> Iterator[sp.Basic]:
    """For a function of the state. A variable may be zero."""
    signs = {symbol: sp.Dummy(positive=True) for symbol in problem.positive}
    signs |= {x: sp.Dummy(nonnegative=True) for x in problem.variables if x in problem.positive}
    # A power of the state has no value at a negative base.
    if meaning.is_Pow and problem.is_state(meaning.base):
        yield generator >= 0
    yield from _sign(meaning, generator, signs)


def of_functions(
    meanings: Collection[sp.Expr], constants: Sequence[sp.Expr], knows: Knows
) -> Iterator[sp.Basic]:
    """What ties functions of the state to their arguments, to each other, and to irrational `constants`."""
    for meaning in sp.ordered(meanings):
        if _has_arguments(meaning, knows):
            yield from _relations(meaning, meaning)
    own = list(sp.ordered(meanings))
    yield from between(own, [*own, *constants], knows)


def between(own: Sequence[sp.Expr], others: Sequence[sp.Expr], knows: Knows) -> Iterator[sp.Basic]:
    """What monotonicity says of two parts: the larger argument has the larger logarithm, and so on."""
    pairs = [(a, b) for a in own for b in others if a != b and not (a.is_number and b.is_number)]
    for first, second in pairs[:_MOST_PAIRS]:
        is_repeated = second in own and own.index(second) < own.index(first)
        if not (_has_arguments(first, knows) and _has_arguments(second, knows)):
            continue
        if isinstance(first, sp.log) and second.as_base_exp()[0] == sp.E:
            (u,), v = first.args, second.as_base_exp()[1]
            yield _without_value(first, second) | _same_sign(first - v, u - second)
            yield _without_value(first, second) | _same_sign(first + v, u * second - 1)
        if is_repeated:
            continue
        if isinstance(first, sp.log) and isinstance(second, sp.log):
            (u,), (v,) = first.args, second.args
            yield _without_value(first, second) | _same_sign(first - second, u - v)
            yield _without_value(first, second) | _same_sign(first + second, u * v - 1)
        elif isinstance(first, sp.exp) and isinstance(second, sp.exp):
            (u,), (v,) = first.args, second.args
            yield _without_value(first, second) | _same_sign(first - second, u - v)
        elif first.is_Pow and second.is_Pow and first.exp == second.exp:
            order = first.exp * (first.base - second.base)
            yield _without_value(first, second) | _same_sign(first - second, order)


def _without_value(*parts: sp.Expr) -> sp.Basic:
    """Nothing is said there: a part may stand in a branch that is not taken."""
    cases = []
    for part in parts:
        for argument in part.args:
            divisors = (p.base for p in argument.atoms(sp.Pow) if p.exp.is_negative)
            cases += [sp.Eq(divisor, 0) for divisor in divisors if _is_rational(divisor)]
        if isinstance(part, sp.log) or part.is_Pow:
            cases.append(part.args[0] <= 0)
    return sp.Or(*cases)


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
    meaning: sp.Expr, generator: sp.Symbol, signs: Mapping[sp.Symbol, sp.Dummy]
) -> Iterator[sp.Basic]:
    """The sign, if SymPy can tell it from the `signs` of the symbols. The others are real."""
    with_signs = {symbol: signs.get(symbol, sp.Dummy(real=True)) for symbol in meaning.free_symbols}
    signed = meaning.xreplace(with_signs)
    base, _ = signed.as_base_exp()
    # SymPy gives exp(1/a) no sign, since the exponent may have no value.
    if base.is_positive:
        yield generator > 0
    elif signed.is_nonnegative:
        yield generator > 0 if signed.is_positive else generator >= 0
    elif signed.is_nonpositive:
        yield generator < 0 if signed.is_negative else generator <= 0


def _has_arguments(meaning: sp.Expr, knows: Knows) -> bool:
    """Whether the ring can express its arguments, as it may not the √a in log(1 + √a)."""
    return not isinstance(meaning, sp.Piecewise) and all(map(knows, meaning.args))


def _relations(meaning: sp.Expr, generator: sp.Expr) -> Iterator[sp.Basic]:
    """What ties a logarithm, a root, an exponential or a power to its argument."""
    undefined = _without_value(meaning)
    base, exponent = meaning.as_base_exp()
    if isinstance(meaning, sp.log):
        # log(u) has the sign of u − 1, and lies between 1 − 1/u and u − 1.
        (u,) = meaning.args
        yield undefined | _same_sign(generator, u - 1)
        yield undefined | sp.Eq(u, 1) | ((generator < u - 1) & (generator * u > u - 1))
    elif isinstance(meaning, sp.exp):
        # exp(u) − 1 has the sign of u, and lies between u and u·exp(u).
        u = exponent
        yield undefined | _same_sign(generator - 1, u)
        yield undefined | sp.Eq(u, 0) | ((generator - 1 > u) & (generator - 1 < u * generator))
        # That is tanh(u/2) against u/2.
        yield undefined | _same_sign(2 + u - generator * (2 - u), u)
    elif isinstance(meaning, sp.tanh | sp.atan):
        (u,) = meaning.args
        yield undefined | (_same_sign(generator, u) & _same_sign(u - generator, u))
        yield generator**2 < (1 if isinstance(meaning, sp.tanh) else sp.Rational(5, 2))
    elif isinstance(meaning, sp.sin | sp.cos):
        yield generator**2 <= 1
    elif meaning.is_Pow and exponent.is_Rational and max(exponent.q, abs(exponent.p)) <= _HIGHEST:
        # u^(p/q) is the root g ≥ 0 of g^q = u^p.
        yield generator >= 0
        yield undefined | sp.Eq(generator**exponent.q, base**exponent.p)
        yield sp.Ne(base, 0) | sp.Eq(generator, 0) | (exponent < 0)
    elif meaning.is_Pow:
        # For b > 0, b^u is positive, and b^u − 1 has the sign of u·log(b), and so of u·(b − 1).
        yield undefined | (generator > 0)
        yield undefined | _same_sign(generator - 1, exponent * (base - 1))


def _is_rational(formula: sp.Expr) -> bool:
    """Whether it is a rational function of the symbols."""
    return not irrational_parts(formula)


def _same_sign(left: sp.Expr, right: sp.Expr) -> sp.Basic:
    cases = [sp.And(relation(left, 0), relation(right, 0)) for relation in (sp.Gt, sp.Eq, sp.Lt)]
    return sp.Or(*cases)
