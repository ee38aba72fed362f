"""Whatever a user gives as a number or an expression, made exact."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.expressions import power_is_small, read_expression

Values = Mapping[Any, Any]

_NOT_FINITE = (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds)


def exact(value: Any, what: str, symbol: Callable[[str], sp.Expr] = sp.Symbol) -> sp.Expr:
    """`value` as a SymPy expression without floats: a float is read as its shortest decimal."""
    if isinstance(value, sp.Expr):
        if not is_defined(value):
            raise SympatryError(f"{what} is {value}, which is not a real number", "Give a finite, real value.")
        return without_floats(value)
    if isinstance(value, str):
        return read_expression(value, what, symbol)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        if not math.isfinite(value):
            raise SympatryError(f"{what} is {value}, which is not a real number", "Give a finite, real value.")
        return sp.Rational(*Fraction(str(value)).as_integer_ratio())
    raise SympatryError(
        f"{what} is a {type(value).__name__}, not a number",
        'Give an int, a float, a Fraction, text such as "1/3", or a SymPy expression.',
    )


def merged(values: Values | None, named: Values | None = None) -> dict[Any, Any]:
    """A mapping and keywords together. The keyword `values` may be such a mapping, or else a parameter's name."""
    if values is not None and not hasattr(values, "items"):
        raise SympatryError(f"the values are a {type(values).__name__}", 'Give a dict, such as {"K": 3}.')
    found = dict(named or {})
    more = found.pop("values") if hasattr(found.get("values"), "items") else {}
    return {**dict(() if values is None else values.items()), **more, **found}


def whole_number(value: Any, what: str, fewest: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not fewest <= int(value) <= most:
        raise SympatryError(f"{what} is {value!r}", f"Give a whole number from {fewest} to {most:,}.")
    return int(value)


def without_floats(expression: sp.Basic) -> sp.Basic:
    def decimal(number: sp.Float) -> sp.Rational:
        text = repr(float(number)) if number._prec <= 53 else str(number)
        # SymPy has already turned x/3.0 into 0.333…·x.
        value, near = Fraction(text), Fraction(text).limit_denominator(10**5)
        rounded = len(text) > 15 and number._prec <= 53 and abs(near - value) <= abs(value) / 2**51
        return sp.Rational(*(near if rounded else value).as_integer_ratio())

    return expression.xreplace({number: decimal(number) for number in expression.atoms(sp.Float)})


def is_defined(expression: sp.Basic) -> bool:
    """False after a division by zero, or a root or logarithm of a negative number."""
    if expression.has(*_NOT_FINITE, sp.I):
        return False
    return not any(power.is_number and power.is_real is False for power in expression.atoms(sp.Pow, sp.Function))


def as_positive(formula: sp.Basic, symbols: Iterable[sp.Symbol] | None = None) -> Any:
    """With these symbols, or all, known to be positive, so that SymPy can be asked for signs."""
    chosen = formula.free_symbols if symbols is None else formula.free_symbols.intersection(symbols)
    return formula.xreplace({symbol: sp.Dummy(positive=True) for symbol in chosen})


def replaced(formula: sp.Basic, rule: Values) -> Any:
    """`formula` with values put in; `nan` if they make it meaningless."""
    if not all(_stays_small(power, rule) for power in formula.atoms(sp.Pow)):
        raise SympatryError("these values make a power too large", "Keep exponents within 1000.")
    try:
        return formula.xreplace(dict(rule))
    except (TypeError, ValueError, ZeroDivisionError):  # SymPy's answer to comparing 1/0 with a number
        return sp.nan


def _stays_small(power: sp.Pow, rule: Values) -> bool:
    if power.exp.is_number or not power.exp.free_symbols <= rule.keys():
        return True
    base, exponent = replaced(power.base, rule), replaced(power.exp, rule)
    return not (is_defined(base) and is_defined(exponent)) or power_is_small(base, exponent)
