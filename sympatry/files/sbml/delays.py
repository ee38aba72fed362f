"""SBML's `delay`, as constant delays of single variables."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.delays import Delayed, on_variables
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.words import TIME


class Delays:
    """`named` has the assignment rules and the laws, written out. Events change what is `jumping`."""

    def __init__(
        self,
        variables: Collection[sp.Symbol],
        named: Mapping[sp.Symbol, sp.Expr],
        starts: Mapping[sp.Symbol, sp.Expr],
        jumping: Collection[sp.Symbol],
        place: Place,
    ) -> None:
        self._variables = variables
        self._named = named
        self._starts = starts
        self._jumping = set(jumping) - set(variables)
        self._place = place

    def on_variables(self, formula: sp.Basic) -> Any:
        """SBML may delay any formula."""
        for part in sp.ordered(formula.atoms(Delayed)):
            self._check(part.quantity.xreplace(self._named), part.lag.xreplace(self._named))
        full = formula.replace(Delayed, lambda f, lag: Delayed(f.xreplace(self._named), lag))
        return on_variables(full, self._variables)

    def _check(self, quantity: sp.Expr, lag: sp.Expr) -> None:
        if lag.has(TIME, *self._variables, *self._jumping):
            self._refuse(f"the delay {write(lag)}, which is not constant,")
        for symbol in sp.ordered(quantity.free_symbols):
            if symbol in self._jumping:
                self._refuse(f"a delay of {symbol}, which an event changes,")
            if symbol in self._variables and self._start_has_time(symbol, set()):
                self._refuse(f"a history of {symbol} that depends on time")

    def _start_has_time(self, symbol: sp.Symbol, seen: set[sp.Symbol]) -> bool:
        """In SBML an initial assignment holds at all times before the start."""
        seen.add(symbol)
        mentioned = self._starts.get(symbol, sp.S.Zero).xreplace(self._named).free_symbols
        return TIME in mentioned or any(self._start_has_time(s, seen) for s in mentioned - seen)

    def _refuse(self, what: str) -> None:
        raise SympatryError(f"{what} is not supported", "Write the model without it.", self._place)
