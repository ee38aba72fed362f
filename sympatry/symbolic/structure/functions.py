"""Functions of the state that are not rational, such as exp(-a*y), x^n or min(x, K).

The value of each gets a generator of its own. A kink is first split into cases, in each of which
the rates are smooth.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import sympy as sp

from sympatry.symbolic.algebra.kinks import Kinks
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.language.delays import undelayed

# The sign of each switching function, such as x − K for min(x, K): −1, 0 or 1.
Sides = Mapping[sp.Expr, int]

# Functions with infinitely many jumps or poles.
WITHOUT_END = (sp.floor, sp.ceiling, sp.Mod, sp.factorial, sp.tan)
KINKS = (sp.Max, sp.Min, sp.Abs, sp.sign, sp.Piecewise)


class NoSlopeError(TooLargeError):
    """The rates may have no derivative at an equilibrium. Its text says why."""


class SideNeeded(Exception):
    """The sign of the switching function `args[0]` has not been chosen yet."""


def all_parts(formulas: Iterable[sp.Basic], variables: Collection[sp.Symbol]) -> list[sp.Expr]:
    """The irrational parts, with those inside them and those that their slopes need."""
    found: dict[sp.Expr, None] = {}

    def visit(formula: sp.Basic) -> None:
        for part in irrational_parts(formula):
            if part not in found:
                found[part] = None
                for inner in _needed_by(part, variables):
                    visit(inner)

    for formula in formulas:
        # Apart, since x(t - tau)^n*x^m is one power once the delay is gone.
        for part in irrational_parts(formula):
            visit(undelayed(part))
    return list(found)


def _needed_by(part: sp.Expr, variables: Collection[sp.Symbol]) -> Iterator[sp.Basic]:
    if part.is_number:
        return
    if isinstance(part, sp.Piecewise):
        yield from (member for piece in part.args for member in piece.args)
        return
    yield from part.args
    if part.is_Pow and part.exp.has(*variables):
        yield sp.log(part.base)
    if (
        part.has(*variables)
        and part.is_Function
        and not isinstance(part, (*KINKS, *WITHOUT_END, sp.exp, sp.log))
    ):
        yield part.fdiff()


def sided(
    formula: sp.Expr, variables: Collection[sp.Symbol], sides: Sides, at_rest: bool = True
) -> sp.Expr:
    """The smooth piece of `formula` on these sides of its kinks. It may raise `SideNeeded`.

    `at_rest`, the past is the present. Near a rest it is not, so x(t - tau) − x may have either sign.
    """
    if not any(kink.has(*variables) for kink in formula.atoms(*KINKS)):
        return formula
    # A piece may also be chosen by the parameters alone.
    kinks = Kinks([formula], list(formula.free_symbols))
    signs: dict[sp.Symbol, sp.Expr] = {}
    for symbol, written in zip(kinks.signs, kinks.switches, strict=True):
        switch = written.xreplace(signs)
        signs[symbol] = sp.Integer(_side(undelayed(switch) if at_rest else switch, sides))
    return kinks.rates[0].xreplace(signs)


def _side(switch: sp.Expr, sides: Sides) -> int:
    if switch == 0:
        return 0
    if switch in sides:
        return sides[switch]
    if -switch in sides:
        return -sides[-switch]
    raise SideNeeded(switch)


def with_signs(formula: sp.Expr, positive: Sequence[sp.Symbol]) -> sp.Expr:
    """`formula`, simplified as these symbols are positive: 0^n is 0, and (K^n)^(1/n) is K."""
    stand_ins = {symbol: sp.Dummy(positive=True) for symbol in positive}
    simple = formula.xreplace(stand_ins)
    return simple.xreplace({new: old for old, new in stand_ins.items()})
