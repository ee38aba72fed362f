"""Bounds on a formula over a stretch of time, from its SymPy expression."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from sympy.core.relational import Relational

from sympatry.numeric.events import intervals
from sympatry.numeric.events.intervals import UNDEFINED, ZERO, Interval, monotone
from sympatry.numeric.functions import Functions, T, derivative


class Box(NamedTuple):
    """A stretch of time, the range over it of each variable (by position), and the parameters.

    If it `is_instant`, it stands for one time that rounding has blurred. A quantity that may be on
    a threshold is then taken to be on it: mod(t, 0.1) is 0 at t = 0.3, whatever the floats say.
    """

    t: Interval
    x: Mapping[int, Interval]
    p: Sequence[float]
    is_instant: bool = False


Enclosure: TypeAlias = Callable[[Box], Interval]

COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}

_OF_ONE: dict[Any, Callable[[Interval], Interval]] = {
    **{
        getattr(sp, name): monotone(getattr(math, name))
        for name in ("atan", "sinh", "tanh", "asinh")
    },
    **{
        getattr(sp, name): monotone(getattr(math, name), (-1, 1))
        for name in ("asin", "acos", "atanh")
    },
    **{
        getattr(sp, name): getattr(intervals, name)
        for name in ("sin", "cos", "tan", "cosh", "floor", "ceiling", "sign")
    },
    sp.exp: monotone(math.exp),
    sp.log: monotone(math.log, (0, math.inf)),
    sp.acosh: monotone(math.acosh, (1, math.inf)),
    sp.Abs: intervals.absolute,
    sp.Not: intervals.negation,
}
_OF_SEVERAL: dict[Any, Callable[[Interval, Interval], Interval]] = {
    sp.Add: intervals.add,
    sp.Mul: intervals.multiply,
    sp.Pow: intervals.power,
    sp.Mod: intervals.modulo,
    sp.Min: intervals.least,
    sp.Max: intervals.greatest,
    sp.And: intervals.least,
    sp.Or: intervals.greatest,
}


def enclosure(formula: Any, functions: Functions, is_sharp: bool = True) -> Enclosure:
    """A function that bounds `formula` over a box. If `is_sharp`, slopes tighten the bounds."""
    if formula == T:
        return lambda box: box.t
    if formula.is_Symbol:
        return _of_symbol(formula, functions)
    if not formula.free_symbols:
        value = _constant(formula)
        return lambda box: (value, value)
    if isinstance(formula, sp.Piecewise):
        pieces = [
            [enclosure(part, functions, is_sharp) for part in piece] for piece in formula.args
        ]
        return lambda box: _piecewise(pieces, box)
    if isinstance(formula, sp.ITE | sp.Xor | sp.Implies | sp.Equivalent):
        return enclosure(formula.to_nnf(simplify=False), functions, is_sharp)
    parts = [enclosure(part, functions, is_sharp) for part in formula.args]
    if isinstance(formula, Relational):
        return _of_relation(COMPARISONS[formula.rel_op], *parts)
    plain = _of_call(formula, parts)
    # Plain interval arithmetic is exact unless time occurs twice, as in t² − 10·t.
    is_loose = sum(part.has(T) for part in formula.args) > 1 and (formula.is_Add or formula.is_Mul)
    if is_sharp and is_loose and not formula.has(*functions.x):
        return _with_slope(formula, plain, functions)
    return plain


def slope_enclosure(formula: sp.Expr, functions: Functions) -> Enclosure:
    """Bounds on the derivative in time, between the formula's jumps."""
    unwrapped = formula.replace(sp.Mod, lambda a, b: a - b * sp.floor(a / b))
    # SymPy would differentiate |u| as if u might be complex.
    unwrapped = unwrapped.replace(sp.Abs, lambda u: u * sp.sign(u))
    slope = derivative(unwrapped.replace(sp.sign, lambda u: 2 * sp.Heaviside(u) - 1), T)
    slope = slope.replace(sp.Heaviside, lambda u, *_: (1 + sp.sign(u, evaluate=False)) / 2)
    return enclosure(slope, functions, is_sharp=False)


def steps_in(formula: sp.Basic) -> list[Any]:
    """Formulas that are constant between the jumps of this one."""
    steps = formula.atoms(Relational, sp.floor, sp.ceiling, sp.sign, sp.Heaviside)
    steps |= {sp.floor(call.args[0] / call.args[1]) for call in formula.atoms(sp.Mod)}
    return list(sp.ordered(steps))


def _constant(formula: Any) -> float:
    if not isinstance(formula, sp.Expr):
        return float(bool(formula))
    return float(formula) if formula.is_extended_real else math.nan


def _of_symbol(symbol: sp.Symbol, functions: Functions) -> Enclosure:
    if symbol in functions.x:
        variable = functions.x.index(symbol)
        return lambda box: box.x[variable]
    parameter = functions.p.index(symbol)
    return lambda box: (box.p[parameter], box.p[parameter])


def _of_call(formula: Any, parts: list[Enclosure]) -> Enclosure:
    kind = formula.func
    if kind not in _OF_ONE and kind not in _OF_SEVERAL:
        return _from_corners(formula, parts)
    of_one, of_two = _OF_ONE.get(kind), _OF_SEVERAL.get(kind)

    def bounds(box: Box) -> Interval:
        arguments = [part(box) for part in parts]
        found = reduce(of_two, arguments) if of_two else of_one(*arguments)  # type: ignore[misc]
        return _on_threshold(kind, arguments, found) if box.is_instant else found

    return bounds


def _on_threshold(kind: Any, arguments: list[Interval], found: Interval) -> Interval:
    """The value at an instant, if a jump or a zero lies within its blur."""
    low, high = found
    if kind is sp.floor:
        return high, high
    if kind is sp.ceiling:
        return low, low
    if kind is sp.Mod:
        turns = intervals.floor(intervals.divide(*arguments))
        return ZERO if turns[0] < turns[1] else found
    if (
        kind in (sp.Add, sp.sin, sp.cos, sp.sign)
        and low <= 0 <= high
        and intervals.is_bounded(found)
    ):
        return ZERO
    return found


def _from_corners(formula: Any, parts: list[Enclosure]) -> Enclosure:
    """Any other function, such as the factorial, is taken to be monotone in each argument."""
    names = sp.symbols(f"u:{len(parts)}", real=True)
    function = sp.lambdify(names, formula.func(*names), "scipy")

    def bounds(box: Box) -> Interval:
        corners = [
            float(function(*corner)) for corner in itertools.product(*(part(box) for part in parts))
        ]
        return min(corners), max(corners)

    return bounds


def _of_relation(
    compare: Callable[[float, float], bool], left: Enclosure, right: Enclosure
) -> Enclosure:
    def truth(box: Box) -> Interval:
        low, high = intervals.subtract(left(box), right(box))
        gaps = [low, high]
        if low <= 0 <= high:
            gaps = [0.0] if box.is_instant else [low, 0.0, high]
        verdicts = [compare(gap, 0.0) for gap in gaps]
        return float(all(verdicts)), float(any(verdicts))

    return truth


def _piecewise(pieces: list[list[Enclosure]], box: Box) -> Interval:
    found = UNDEFINED
    for value, condition in pieces:
        is_certain, is_possible = condition(box)
        if is_possible:
            found = intervals.hull(found, value(box))
        if is_certain:
            break
    return found


def _with_slope(formula: sp.Expr, plain: Enclosure, functions: Functions) -> Enclosure:
    """The mean value form, whose excess shrinks as the square of the stretch."""
    slope = slope_enclosure(formula, functions)
    point = enclosure(formula, functions, is_sharp=False)
    steps = [enclosure(step, functions, is_sharp=False) for step in steps_in(formula)]

    def bounds(box: Box) -> Interval:
        found, (start, end) = plain(box), box.t
        if box.is_instant or start == end or not intervals.is_bounded(found):
            return found
        # The mean value theorem does not hold across a jump.
        if any(low != high for low, high in (step(box) for step in steps)):
            return found
        slopes = slope(box)
        first = point(box._replace(t=(start, start)))
        last = point(box._replace(t=(end, end)))
        if not all(map(intervals.is_bounded, (slopes, first, last))):
            return found
        low, high = intervals.hull(first, last)
        # To pass both of its end values, it must go out and come back.
        overshoot = max(min(-slopes[0], slopes[1]), 0.0) * (end - start)
        return max(found[0], low - overshoot), min(found[1], high + overshoot)

    return bounds
