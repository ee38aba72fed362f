"""A rate divided by its variable, in a form that stays accurate however small that gets."""

from __future__ import annotations

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from sympatry.symbolic.language.values import is_defined, replaced

# f(u)/u = 1 + a·u + b·u² + …
_SERIES = {
    expm1: ("1/2", "1/6"),
    log1p: ("-1/2", "1/3"),
    **dict.fromkeys((sp.tanh, sp.atan), ("0", "-1/3")),
    **dict.fromkeys((sp.tan, sp.atanh), ("0", "1/3")),
    **dict.fromkeys((sp.sin, sp.asinh), ("0", "-1/6")),
    **dict.fromkeys((sp.sinh, sp.asin), ("0", "1/6")),
}
_SMALL = sp.Rational(1, 10**5)  # below which those terms are all that a float holds
_MOST_TERMS = 6  # that are put over one denominator
_MOST_OPERATIONS = 60  # in those terms; multiplying more out could take very long
_HIGHEST_POWER = 6  # likewise


def per_head(rate: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """None unless the rate is x times something that has a value at x = 0."""
    growth = _divided(rate, x)
    return growth if growth is not None and is_defined(replaced(growth, {x: sp.S.Zero})) else None


def _divided(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """term/x with the x cancelled, or None if no factor x is found."""
    is_power_of_x = term.is_Pow and term.base == x and term.exp.is_number and term.exp >= 1
    if term == 0 or term == x or is_power_of_x:
        return term / x
    if not term.has(x):
        return None
    if term.is_Add:
        return _divided_sum(term, x)
    if term.is_Mul:
        return _divided_product(term, x)
    if term.is_Pow and term.exp.is_Integer and term.exp > 1:
        inner = _divided(term.base, x)
        return None if inner is None else inner**term.exp * x ** (term.exp - 1)
    if isinstance(term, sp.log):
        return _divided_call(log1p, term.args[0] - 1, x)
    return _divided_call(term.func, term.args[0], x) if term.func in _SERIES else None


def _divided_product(product: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """One factor is enough, and x itself is the best."""
    factors = product.args
    for k in sorted(range(len(factors)), key=lambda k: factors[k] != x):
        inner = _divided(factors[k], x)
        if inner is not None:
            return sp.Mul(*factors[:k], inner, *factors[k + 1 :])
    return None


def _divided_call(function: sp.FunctionClass, u: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """f(u)/x as (u/x)·(f(u)/u), with the Taylor series of f(u)/u where u is small."""
    inner = _divided(u, x)
    if inner is None:
        return None
    a, b = map(sp.Rational, _SERIES[function])
    is_small = abs(u) < _SMALL
    safe = sp.Piecewise((sp.S.Half, is_small), (u, True))  # NumPy works out both branches
    return inner * sp.Piecewise((1 + a * u + b * u**2, is_small), (function(safe) / safe, True))


def _divided_sum(total: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Terms that cancel at x = 0, as in 1 − exp(−x) or 1 − 1/(1 + x), are taken together."""
    parts = {term: _divided(term, x) for term in total.args}
    quotients = [part for part in parts.values() if part is not None]
    others = [term for term, part in parts.items() if part is None]
    if not others:
        return sp.Add(*quotients)
    rest = sp.Add(*others)
    if not 1 < len(others) <= _MOST_TERMS or replaced(rest, {x: sp.S.Zero}) != 0:
        return None
    exponents = [abs(power.exp) for power in rest.atoms(sp.Pow) if power.exp.is_Integer]
    if sp.count_ops(rest) > _MOST_OPERATIONS or max(exponents, default=0) > _HIGHEST_POWER:
        return None

    # With each power near 1 written as 1 + expm1(u), the ones cancel exactly.
    near_one = {}
    for power in rest.atoms(sp.exp, sp.Pow):
        if (u := _logarithm(power, x)) is not None:
            near_one[power] = 1 + expm1(u)
    top, bottom = sp.fraction(sp.together(rest.xreplace(near_one)))
    top = sp.expand(top, power_exp=False, log=False)
    terms = [_divided(term, x) for term in sp.Add.make_args(top)]
    if None in terms:
        return None
    return sp.Add(*quotients, sp.Add(*terms) / bottom)


def _logarithm(power: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """That of a power which is 1 at x = 0, and is not a whole one."""
    base, exponent = power.as_base_exp()
    if exponent.is_Integer or not power.has(x) or replaced(power, {x: sp.S.Zero}) != 1:
        return None
    return exponent * (log1p(base - 1) if base.has(x) else sp.log(base))
