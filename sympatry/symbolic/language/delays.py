"""A quantity at an earlier time, x(t - tau)."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from sympatry.symbolic.language.words import TIME


class Delayed(sp.Function):
    """`Delayed(x, lag)` is x(t - lag)."""

    nargs = 2

    @classmethod
    def eval(cls, quantity: sp.Expr, lag: sp.Expr) -> sp.Expr | None:
        """SymPy's hook for the cases that need no delay."""
        return quantity if lag == 0 or quantity.is_number else None

    @property
    def quantity(self) -> sp.Expr:
        return self.args[0]

    @property
    def lag(self) -> sp.Expr:
        return self.args[1]


def lag_of(moment: sp.Expr) -> sp.Expr | None:
    """How long before t a `moment` is; None unless it has the form t - lag."""
    times = [symbol for symbol in moment.free_symbols if symbol.name == TIME.name]
    if len(times) != 1:
        return None
    lag = sp.expand_mul(times[0] - moment)
    return None if lag.has(*times) else lag


def from_calls(formula: sp.Basic, symbols: Mapping[str, sp.Symbol]) -> Any:
    """With SymPy's `Function("x")(t - tau)` read as a delay, for each x among the `symbols`."""
    rule = {}
    for call in formula.atoms(AppliedUndef):
        lag = lag_of(call.args[0]) if len(call.args) == 1 else None
        if call.name in symbols and lag is not None:
            rule[call] = Delayed(symbols[call.name], lag)
    return formula.xreplace(rule)


def on_variables(formula: sp.Basic, variables: Collection[sp.Symbol]) -> Any:
    """With each delay moved onto single variables: (S + I)(t - tau) is S(t - tau) + I(t - tau)."""

    def earlier(quantity: sp.Expr, lag: sp.Expr) -> sp.Expr:
        rule = {x: Delayed(x, lag) for x in quantity.free_symbols if x in variables}
        rule |= {t: t - lag for t in quantity.free_symbols if t.name == TIME.name}
        # The delays of a delayed quantity add up.
        rule |= {part: Delayed(part.quantity, part.lag + lag) for part in quantity.atoms(Delayed)}
        return quantity.xreplace(rule)

    return formula.replace(Delayed, earlier)


def undelayed(formula: sp.Basic) -> Any:
    """The formula at a state that does not change, where the past is the present."""
    return formula.xreplace({part: part.quantity for part in formula.atoms(Delayed)})
