"""A model as SymPy's solvers take it: equalities in functions of time and their derivatives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.delays import from_calls, lag_of
from sympatry.symbolic.language.words import TIME

_FORM = "Write each as Eq(x(t).diff(t), rate)."


class Equalities:
    """The arguments of `Model` that such equalities come to. Other `dynamics` pass unchanged."""

    def __init__(self, given: Any) -> None:
        self.dynamics = given
        self.discrete = False
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self._symbols: dict[str, sp.Symbol] = {}
        self._time = TIME

        if isinstance(given, sp.Eq):
            given = [given]
        if isinstance(given, str) or not isinstance(given, Iterable):
            return
        self.dynamics = list(given.items() if isinstance(given, Mapping) else given)
        parts = [_as_equality(part) for part in self.dynamics]
        equalities = [part for part in parts if isinstance(part, sp.Eq)]
        if not equalities:
            return
        self._find_time_and_names(equalities)
        self.dynamics = []
        for part in parts:
            if isinstance(part, sp.Eq):
                self._read(part)
            else:
                self.dynamics.append(part)
        if self.discrete and any(equality.has(sp.Derivative) for equality in equalities):
            raise SympatryError("these equations mix discrete and continuous time", _FORM)

    def plain(self, value: Any) -> Any:
        """With each x(t) as a symbol, in a formula or throughout a list or a dict of them."""
        if not self._symbols:
            return value
        if isinstance(value, Mapping):
            return {self._key(key): self.plain(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple | set):
            return [self.plain(entry) for entry in value]
        if not isinstance(value, sp.Basic):
            return value
        return from_calls(value.xreplace({self._time: TIME}), self._symbols)

    def _key(self, key: Any) -> Any:
        """x(0) names an initial value."""
        if isinstance(key, AppliedUndef) and key.args == (0,):
            return self._symbols.get(key.name, key)
        return self.plain(key)

    def _find_time_and_names(self, equalities: list[sp.Eq]) -> None:
        whole = sp.Tuple(*equalities)
        derivatives = whole.atoms(sp.Derivative)
        defined = [one.expr for one in derivatives]
        defined += [one.lhs for one in equalities if isinstance(one.lhs, AppliedUndef)]
        for quantity in defined:
            if isinstance(quantity, AppliedUndef) and len(quantity.args) == 1:
                self._symbols[quantity.name] = sp.Symbol(quantity.name)
            elif isinstance(quantity, sp.Symbol):
                self._symbols[quantity.name] = quantity
            else:
                raise SympatryError(f"{quantity} is not a function of time alone", _FORM)

        times = {time for one in derivatives for time in one.variables}
        times = times or {time for one in defined for time in one.free_symbols}
        if len(times) != 1:
            raise SympatryError("the equations must have one variable for time", _FORM)
        (self._time,) = times
        if self._time.name != TIME.name and TIME.name in map(str, whole.free_symbols):
            raise SympatryError(f"time is {self._time}, but there is a t too", "Rename that t.")

    def _read(self, equality: sp.Eq) -> None:
        left, right = equality.args
        if equality.has(sp.Derivative):
            self.dynamics.append(self._solved(equality))
            return
        is_call = isinstance(left, AppliedUndef)
        if is_call and lag_of(self.plain(left.args[0])) == -1:
            self.discrete = True
            self.dynamics.append((self._symbols[left.name], self.plain(right)))
        elif not isinstance(name := self._key(left), sp.Symbol):
            raise SympatryError(f"{equality} has no derivative, and defines nothing", _FORM)
        elif name in self.values or name in self.definitions:
            raise SympatryError(f"{name} is given twice", "Remove one of the two.")
        elif right.is_number or (is_call and left.args == (0,)):
            self.values[name] = self.plain(right)
        else:
            self.definitions[name] = self.plain(right)

    def _solved(self, equality: sp.Eq) -> tuple[sp.Symbol, sp.Expr]:
        """The variable and its rate, from an equation that is linear in one first derivative."""
        derivative, *others = equality.atoms(sp.Derivative)
        if others or derivative.derivative_count != 1:
            remedy = f"{_FORM} For a second derivative, add a variable for the first."
            what = "more than one first derivative" if others else "a higher derivative"
            raise SympatryError(f"{equality} has {what}", remedy)
        slope = sp.Dummy()
        left, right = (side.xreplace({derivative: slope}) for side in equality.args)
        factor = (left - right).diff(slope)
        if factor.has(slope) or factor == 0:
            raise SympatryError(f"{equality} is not linear in {derivative}", _FORM)
        rate = right if left == slope else (right - left).xreplace({slope: 0}) / factor
        return self.plain(derivative.expr), self.plain(rate)


def _as_equality(part: Any) -> Any:
    """The pairs (x(t).diff(t), rate) and (x(t), rate) are equations too."""
    if not isinstance(part, tuple) or len(part) != 2 or isinstance(part[1], str):
        return part
    left, rate = part
    if isinstance(left, AppliedUndef) and len(left.args) == 1 and left.args[0].is_Symbol:
        left = sp.Derivative(left, left.args[0])
    return sp.Eq(left, rate, evaluate=False) if isinstance(left, sp.Derivative) else part
