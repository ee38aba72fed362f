"""Powers with an exponent such as 2.5865, which is a fraction with a large denominator.

To take a root of 12, SymPy raises 2 and 3 to powers as high as that denominator, multiplies them,
and factors the product again. Prime by prime, it has nothing to do.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

_LARGEST_HARMLESS_DENOMINATOR = 12
_LARGEST_PRIME = 2**15  # as far as SymPy itself looks


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent."""
    coefficient, rest = base.as_coeff_Mul()
    if not _is_dear(coefficient, exponent):
        return base**exponent
    primes = sp.factorrat(coefficient, limit=_LARGEST_PRIME)
    return sp.Mul(*(sp.Integer(p) ** (k * exponent) for p, k in primes.items()), rest**exponent)


def _is_dear(coefficient: sp.Expr, exponent: sp.Expr) -> bool:
    is_high_root = exponent.is_Rational and exponent.q > _LARGEST_HARMLESS_DENOMINATOR
    return bool(is_high_root and coefficient.is_Rational and coefficient > 0 and coefficient != 1)


def put_in(formula: sp.Basic, rule: Mapping[Any, Any]) -> Any:
    """`formula.xreplace(rule)`, with each power worked out by `power`."""
    roots = [part for part in formula.atoms(sp.Pow) if not part.exp.is_Integer]
    wider = dict(rule)
    # The inner powers go first.
    for root in sorted(roots, key=lambda root: len(root.atoms(sp.Pow))):
        base, exponent = (sp.sympify(argument.xreplace(wider)) for argument in root.args)
        if root not in wider and _is_dear(base.as_coeff_Mul()[0], exponent):
            wider[root] = power(base, exponent)
    return formula.xreplace(wider)
