"""Whatever a user gives as a number or an expression, made exact."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp

from sympatry.symbolic.algebra.powers import put_in
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.expressions import MAX_EXPONENT, power_is_small, read_expression

Values = Mapping[Any, Any]

_NOT_FINITE = (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds)

_DOUBLE_BITS = 53
# A float whose shortest decimal has more characters than this was computed, and not typed.
_LONGEST_TYPED = 15
# Such a float is taken for a fraction with a denominator up to this, if rounding explains the
# difference. Fractions that simple lie too far apart for that to happen often by chance.
_LARGEST_DENOMINATOR = 10**5
_ROUNDING_ERROR = Fraction(1, 2**51)  # relative: a few roundings of a double


def exact(value: Any, what: str, symbol: Callable[[str], sp.Expr] = sp.Symbol) -> sp.Expr:
    """`value` as a SymPy expression without floats: a float is read as its shortest decimal.

    `what` names the value in messages, and `symbol` turns a name in text into its symbol.
    """
    if isinstance(value, sp.Expr):
        if not is_defined(value):
            raise _not_real(value, what)
        return without_floats(value)
    if isinstance(value, str):
        return read_expression(value, what, symbol)
    # Python counts True as an integer, but here it is surely a mistake.
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        remedy = 'Give an int, a float, a Fraction, text such as "1/3", or a SymPy expression.'
        raise SympatryError(f"{what} is a {type(value).__name__}, not a number", remedy)
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if not math.isfinite(value):
        raise _not_real(value, what)
    return _rational(Fraction(str(value)))


def _not_real(value: Any, what: str) -> SympatryError:
    cause = f"{what} is {value}, which is not a real number"
    return SympatryError(cause, "Give a finite, real value.")


def _rational(fraction: Fraction) -> sp.Rational:
    return sp.Rational(fraction.numerator, fraction.denominator)


def merged(values: Values | None, named: Values | None = None) -> dict[Any, Any]:
    """A mapping and keywords together, of which the keywords prevail.

    The keyword `values` may be another such mapping, or else the name of a parameter.
    """
    result: dict[Any, Any] = {}
    if values is not None:
        if not hasattr(values, "items"):
            cause = f"the values are a {type(values).__name__}"
            raise SympatryError(cause, 'Give a dict, such as {"K": 3}.')
        result.update(values.items())
    keywords = dict(named or {})
    if hasattr(keywords.get("values"), "items"):
        result.update(keywords.pop("values"))
    result.update(keywords)
    return result


def whole_number(value: Any, what: str, fewest: int, most: int) -> int:
    """`value` as an int, if it is a whole number from `fewest` to `most`. Otherwise an error."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or not fewest <= int(value) <= most:
        remedy = f"Give a whole number from {fewest} to {most:,}."
        raise SympatryError(f"{what} is {value!r}", remedy)
    return int(value)


def without_floats(expression: sp.Basic) -> sp.Basic:
    """`expression` with each float replaced by the fraction that was most likely meant."""
    fractions = {number: _rational(_intended(number)) for number in expression.atoms(sp.Float)}
    return expression.xreplace(fractions)


def _intended(number: sp.Float) -> Fraction:
    if number._prec > _DOUBLE_BITS:
        return Fraction(str(number))
    text = repr(float(number))
    decimal = Fraction(text)
    if len(text) <= _LONGEST_TYPED:
        return decimal
    # SymPy has already turned x/3.0 into 0.333…·x.
    simple = decimal.limit_denominator(_LARGEST_DENOMINATOR)
    if abs(simple - decimal) <= _ROUNDING_ERROR * abs(decimal):
        return simple
    return decimal


def is_defined(expression: sp.Basic) -> bool:
    """False after a division by zero, or a root or logarithm of a negative number."""
    if expression.has(*_NOT_FINITE, sp.I):
        return False
    # (-8)^(1/3) and asin(2) are complex too, though they show no imaginary unit.
    parts = expression.atoms(sp.Pow, sp.Function)
    return not any(part.is_number and part.is_real is False for part in parts)


def as_positive(formula: sp.Basic, symbols: Iterable[sp.Symbol] | None = None) -> Any:
    """With these symbols, or all, known to be positive, so that SymPy can be asked for signs."""
    chosen = formula.free_symbols
    if symbols is not None:
        chosen = chosen.intersection(symbols)
    return formula.xreplace({symbol: sp.Dummy(positive=True) for symbol in chosen})


def replaced(formula: sp.Basic, rule: Values) -> Any:
    """`formula` with values put in; `nan` if they make it meaningless."""
    special = formula.atoms(sp.Pow, sp.CRootOf)
    # SymPy works a power out at once, however long that takes, so its size is checked first.
    if not all(_stays_small(power, rule) for power in special if power.is_Pow):
        remedy = f"Keep exponents within {MAX_EXPONENT}."
        raise SympatryError("these values make a power too large", remedy)
    try:
        # An algebraic number is written with a symbol x of its own, which is not the model's.
        rule = {**rule, **{root: root for root in special if not root.is_Pow}}
        return put_in(formula, rule) if special else formula.xreplace(rule)
    except (TypeError, ValueError, ZeroDivisionError):  # such as from comparing 1/0 with a number
        return sp.nan


def _stays_small(power: sp.Pow, rule: Values) -> bool:
    # A numerical exponent was checked when it was read, and a symbolic one is not worked out.
    if power.exp.is_number or not power.exp.free_symbols <= rule.keys():
        return True
    base = replaced(power.base, rule)
    exponent = replaced(power.exp, rule)
    if not is_defined(base) or not is_defined(exponent):
        return True
    return power_is_small(base, exponent)
