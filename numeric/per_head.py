"""A rate divided by its variable, in a form that keeps its accuracy however small the variable gets."""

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


def per_head(rate: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """None unless the rate is x times something that has a value at x = 0."""
    growth = _divided(rate, x)
    return growth if growth is not None and is_defined(replaced(growth, {x: sp.S.Zero})) else None


def _divided(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    if term == 0 or term == x or (term.is_Pow and term.base == x and term.exp.is_number and term.exp >= 1):
        return term / x
    if not term.has(x):
        return None
    if term.is_Add:
        return _divided_sum(term, x)
    for k, factor in sorted(enumerate(term.args if term.is_Mul else ()), key=lambda item: item[1] != x):
        if (inner := _divided(factor, x)) is not None:
            return sp.Mul(*term.args[:k], inner, *term.args[k + 1 :])
    if term.is_Pow and term.exp.is_Integer and term.exp > 1 and (inner := _divided(term.base, x)) is not None:
        return inner**term.exp * x ** (term.exp - 1)
    function, u = (log1p, term.args[0] - 1) if isinstance(term, sp.log) else (term.func, (*term.args, x)[0])
    if function in _SERIES and (inner := _divided(u, x)) is not None:
        (a, b), is_small = map(sp.Rational, _SERIES[function]), abs(u) < _SMALL
        safe = sp.Piecewise((sp.S.Half, is_small), (u, True))  # NumPy works out both branches
        return inner * sp.Piecewise((1 + a * u + b * u**2, is_small), (function(safe) / safe, True))
    return None


def _divided_sum(total: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Terms that cancel at x = 0, as in 1 − exp(−x) or 1 − 1/(1 + x), are taken together."""
    parts = {term: _divided(term, x) for term in total.args}
    whole, found = [term for term, part in parts.items() if part is None], list(parts.values())
    if whole:
        if not 1 < len(whole) <= _MOST_TERMS or replaced(rest := sp.Add(*whole), {x: sp.S.Zero}) != 0:
            return None
        if sp.count_ops(rest) > 10 * _MOST_TERMS or any(
            abs(p.exp) > _MOST_TERMS for p in rest.atoms(sp.Pow) if p.exp.is_Integer
        ):
            return None
        powers = {call: 1 + expm1(u) for call in rest.atoms(sp.exp, sp.Pow) if (u := _logarithm(call, x)) is not None}
        top, bottom = sp.fraction(sp.together(rest.xreplace(powers)))
        terms = [_divided(term, x) for term in sp.Add.make_args(sp.expand(top, power_exp=False, log=False))]
        if None in terms:
            return None
        found.append(sp.Add(*terms) / bottom)
    return sp.Add(*(part for part in found if part is not None))


def _logarithm(power: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """That of a power which is 1 at x = 0, and is not a whole one."""
    base, exponent = power.as_base_exp()
    if exponent.is_Integer or not power.has(x) or replaced(power, {x: sp.S.Zero}) != 1:
        return None
    return exponent * (log1p(base - 1) if base.has(x) else sp.log(base))
