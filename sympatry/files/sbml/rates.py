"""SBML's `rateOf`, written out by the chain rule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import sympy as sp

from sympatry.files.sbml.mathematics import RATE_OF
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.delays import Delayed
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models.parts import Event


class RatesOfChange:
    """Both `dynamics` and `definitions`, which are written out, may themselves hold `rateOf`."""

    def __init__(self, dynamics: Iterable[Any], definitions: dict[Any, Any], place: Place) -> None:
        self._definitions = definitions
        self._place = place
        self._terms: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)
        for part in dynamics:
            if isinstance(part, Event):
                for x, amount in part.change.items():
                    self._terms[x].append(amount * part.rate)
            else:
                self._terms[part[0]].append(part[1])
        self._known: dict[sp.Symbol, sp.Expr] = {TIME: sp.S.One}
        self._begun: set[sp.Symbol] = set()

    def written_out(self, formula: sp.Basic) -> Any:
        return formula.replace(RATE_OF, self._of_formula) if formula.has(RATE_OF) else formula

    def _of_formula(self, quantity: sp.Expr) -> sp.Expr:
        full = self.written_out(quantity.xreplace(self._definitions))
        if full.has(Delayed):
            cause = "the rate of change of a delayed quantity is not supported"
            raise SympatryError(cause, "Write that rate out.", self._place)
        moving = [x for x in full.free_symbols if x == TIME or x in self._terms]
        return sp.Add(*(derivative(full, x) * self._of_variable(x) for x in moving))

    def _of_variable(self, x: sp.Symbol) -> sp.Expr:
        if x in self._known:
            return self._known[x]
        if x in self._begun:
            cause = f"the rate of {x} depends on itself, through rateOf"
            raise SympatryError(cause, "Solve for that rate, and write it out.", self._place)
        self._begun.add(x)
        rate = sp.Add(*self._terms[x])
        hiding = {s: full for s, full in self._definitions.items() if full.has(RATE_OF)}
        self._known[x] = self.written_out(rate.xreplace(hiding))
        return self._known[x]
