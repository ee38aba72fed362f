"""The derivative of a rate, in a form that keeps its value where a population is zero.

SymPy writes the derivative of x^n as n·x^n/x, which is 0/0 at x = 0. That is the very point at
which invasion and extinction are decided, so every analysis differentiates rates here instead.
"""

from __future__ import annotations

import sympy as sp

# SymPy differentiates these as functions of a complex argument, or not at all.
_NOT_ANALYTIC = (sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Mod)


def derivative(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The partial derivative, with every symbol taken as real. Steps count as flat.

    A power b^e gives e·b^(e − 1)·b′ + b^e·log(b)·e′. At b = 0 the first term is zero, finite or
    infinite as e is above, at or below 1, and the second is zero if e is positive.
    """
    if not _needs_care(expression, symbol):
        return _without_steps(expression.diff(symbol))
    terms = _terms_of_derivative(expression, symbol)
    return sp.Add(*map(_with_powers_joined, terms))


def _needs_care(expression: sp.Expr, symbol: sp.Symbol) -> bool:
    for part in expression.atoms(sp.Pow, *_NOT_ANALYTIC):
        is_whole_power = part.is_Pow and part.exp.is_Integer
        if not is_whole_power and part.has(symbol):
            return True
    return False


def _without_steps(slope: sp.Expr) -> sp.Expr:
    steps = slope.atoms(sp.DiracDelta, sp.Derivative, sp.Subs)
    return slope.xreplace(dict.fromkeys(steps, sp.S.Zero))


def _terms_of_derivative(expression: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr]:
    """The chain rule, multiplied out so that the x in x·(1 − x^n) meets the x^(n − 1)."""
    if not expression.has(symbol):
        return []
    if not _needs_care(expression, symbol):
        return [derivative(expression, symbol)]
    if isinstance(expression, sp.Piecewise):
        pieces = [(derivative(piece, symbol), condition) for piece, condition in expression.args]
        return [sp.Piecewise(*pieces)]

    expression = _without_inner_pole(expression, symbol)
    terms = []
    for position, argument in enumerate(expression.args):
        if argument.has(symbol):
            outer = _outer_derivative(expression, position)
            terms += [outer * inner for inner in _terms_of_derivative(argument, symbol)]
    return terms


def _outer_derivative(expression: sp.Expr, position: int) -> sp.Expr:
    """The derivative of a sum, a product, a power or a function in one of its arguments."""
    arguments = expression.args
    if expression.is_Add:
        return sp.S.One
    if expression.is_Mul:
        return sp.Mul(*arguments[:position], *arguments[position + 1 :])
    if expression.is_Pow:
        base, exponent = arguments
        if position == 0:
            return exponent * base ** (exponent - 1)
        # 0^e is zero for every positive e, so it does not change with e.
        stays_zero = sp.Eq(base, 0) & (exponent > 0)
        return expression * sp.Piecewise((0, stays_zero), (sp.log(base), True))
    if isinstance(expression, sp.Mod):
        return sp.S.One if position == 0 else -sp.floor(arguments[0] / arguments[1])

    real = [sp.Dummy(real=True) for _ in arguments]
    slope = _without_steps(expression.func(*real).diff(real[position]))
    return slope.xreplace(dict(zip(real, arguments, strict=True)))


def _without_inner_pole(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """Hill's function 1/(1 + (K/x)^n) as (x/K)^n/((x/K)^n + 1), which has a value at x = 0."""
    if not (
        expression.is_Pow
        and expression.base.is_Add
        and expression.exp.is_Integer
        and expression.exp < 0
    ):
        return expression
    terms = expression.base.args
    for term in terms:
        for factor in sp.Mul.make_args(term):
            reciprocal = _reciprocal_of_pole(factor, symbol)
            if reciprocal is not None:
                cleared = [
                    other / factor if other == term else other * reciprocal for other in terms
                ]
                return reciprocal**-expression.exp * sp.Add(*cleared) ** expression.exp
    return expression


def _reciprocal_of_pole(factor: sp.Expr, symbol: sp.Symbol) -> sp.Expr | None:
    """(x/K)^n for a factor that is written (K/x)^n or (x/K)^(−n), and otherwise None."""
    if not factor.is_Pow or factor.exp.is_Integer:
        return None
    base, exponent = factor.args
    if exponent.could_extract_minus_sign():
        base, exponent = 1 / base, -exponent
    if symbol in sp.Mul.make_args(1 / base):
        return (1 / base) ** exponent
    return None


def _with_powers_joined(term: sp.Expr) -> sp.Expr:
    """x·x^(n − 1) as x^n, and x·(x/K)^(n − 1) as K·(x/K)^n. Apart, they are 0·∞ if n < 1."""
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        exponents[base] = exponents.get(base, sp.S.Zero) + exponent

    for base in [base for base in exponents if base.is_Mul]:
        parts = base.as_powers_dict()
        if not all(power.is_Integer for power in parts.values()):
            continue
        vanishing = [part for part, power in parts.items() if power > 0 and not part.is_number]
        if vanishing and all(
            (exponents.get(part, sp.S.Zero) - parts[part]).is_nonnegative for part in vanishing
        ):
            exponents[base] += 1
            for part, power in parts.items():
                exponents[part] = exponents.get(part, sp.S.Zero) - power
    return sp.Mul(*(base**exponent for base, exponent in exponents.items()))
