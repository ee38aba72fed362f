"""A model at its values, as a process that jumps between whole numbers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse

from sympatry.numeric import inputs
from sympatry.numeric.events.start import values_after_start
from sympatry.numeric.functions import Array
from sympatry.stochastic import events
from sympatry.stochastic.forms import Tree, tree
from sympatry.symbolic.errors import SympatryError, suggest, warn
from sympatry.symbolic.language.printer import write, write_number
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.named import Named

MAX_COUNT = 2**50
_MOST_LISTED = 8


class Process:
    """The state is a count for each variable, and then each parameter that a trigger changes.

    A variable is its count times its `unit`, which is 1, or 1/N under `size N`. One that no event changes is not
    `counted`, and may have any value.
    """

    def __init__(self, model: Model) -> None:
        events.require_events(model)
        self.model = model
        changed = {symbol for trigger in model.triggers for symbol in trigger.changes}
        self.symbols = [*model.variables, *(p for p in model.parameters if p in changed)]
        self.positions = {symbol: k for k, symbol in enumerate(self.symbols)}
        self.values, self._known = self._needed_values(), checks.numbers(model)
        self.size = model.written_out(model.size or sp.S.One).xreplace(self._known)
        if not self.size.is_positive:
            raise SympatryError(f"the size is {write(self.size)}", "Give a positive one.", model._place("size"))
        changes = [event.change for event in model.events]
        parts: dict[sp.Symbol, int] = {}
        for x, amount in (item for change in changes for item in change.items()):
            parts[x] = sp.ilcm(parts.get(x, 1), amount.q)
        self.counted = np.array([symbol in parts for symbol in self.symbols])
        self.units = [1 / (self.size * parts[s]) if s in parts else sp.S.One for s in self.symbols]
        self.is_whole = model.size is None and all(parts.get(x) == 1 for x in model.variables)
        positive = positive_by_default(model)
        self.non_negative = np.array([symbol in positive and symbol in model.variables for symbol in self.symbols])
        entries = [(e, self.positions[x], int(n * parts[x])) for e, c in enumerate(changes) for x, n in c.items()]
        rows, columns, amounts = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        self.changes = sparse.csr_array((amounts.astype(float), (rows, columns)), (len(changes), len(self.symbols)))
        self._rule = {**self._known, **{s: s * unit for s, unit in zip(self.symbols, self.units, strict=True)}}
        self.rates = [self.tree(self.size * event.rate, event) for event in model.events]

    def tree(self, formula: sp.Basic, source: Any = None) -> Tree:
        """The formula as a function of the state."""
        full = self.model.written_out(formula)
        valued = replaced(full, {s: self._rule[s] for s in full.free_symbols & self._rule.keys()})
        if not is_defined(valued):
            parameters = {s: value for s, value in self._known.items() if s not in self.positions}
            raise checks.undefined(full, parameters, self.model._place(source))
        return tree(valued, self.positions)

    def condition(self, given: Any, what: str) -> Tree:
        """From text or SymPy."""
        model = self.model
        own = {**model._names, TIME.name: TIME}
        condition = checks.assumption(given, own, what)
        for symbol in (s for s in condition.free_symbols if s.name not in own):
            raise SympatryError(f"{what} mentions {symbol}, and nothing is called so", suggest(symbol.name, own))
        condition = condition.xreplace({s: own[s.name] for s in condition.free_symbols})
        settings.numbers(model, model.written_out(condition).free_symbols - {TIME})
        return self.tree(condition)

    @cached_property
    def start(self) -> Array:
        """Densities are rounded to whole individuals, in a way that keeps each total that it can."""
        inputs.require_admissible_start(self.model)
        known = values_after_start(self.model)
        exact = {s: known[s] / unit for s, unit in zip(self.symbols, self.units, strict=True)}
        counts = dict(exact)
        for x, is_counted in zip(self.symbols, self.counted, strict=True):
            value, place = write_number(known[x]), self.model._place(("value", x))
            if is_counted and abs(exact[x]) > MAX_COUNT:
                raise SympatryError(f"{x} starts at too many to count", f"Keep it within {MAX_COUNT:.1e}.", place)
            if is_counted and not exact[x].is_Integer:
                if self.model.size is None:
                    remedy = "Give a whole number. If the variables are densities, add 'size N', with a value for N."
                    raise SympatryError(f"{x} starts at {value}, but noise counts individuals", remedy, place)
                counts[x] = sp.floor(exact[x] + sp.S.Half)
        self._keep_totals(exact, counts)
        for x in (x for x in self.symbols if abs(counts[x] - exact[x]) > abs(exact[x]) / 20):
            message = f"{x} starts at {float(exact[x]):.3g} individuals, which is made {counts[x]}."
            message += " That keeps a total." * bool(abs(counts[x] - exact[x]) > 0.5)
            warn(message)
        return np.array([float(count) for count in counts.values()])

    @cached_property
    def scales(self) -> Array:
        """How many counts make one of each variable. To divide by it is exact where to multiply by a unit is not."""
        return np.array([float(1 / unit) for unit in self.units])

    def where(self, state: Sequence[float], event: int | None = None, time: float | None = None) -> str:
        """Words for a state. Of many variables, only those that bear on the event are given."""
        shown = list(range(len(self.symbols)))
        if len(shown) > _MOST_LISTED and event is not None:
            shown = sorted({*self.rates[event].positions(), *self.changes[[event]].indices})
        listed = ", ".join(f"{self.symbols[k]} = {state[k] / self.scales[k]:.10g}" for k in shown[:_MOST_LISTED])
        return f"where {listed}" if time is None else f"at t = {time:.6g}, where {listed}"

    def failure(self, state: Array, event: int, rate: float, time: float | None = None) -> SympatryError:
        """The event has a rate that is no rate, or else it takes a count below zero."""
        where, culprit = self.where(state.tolist(), event, time), self.model.events[event]
        if not 0 <= rate < np.inf:
            return events.bad_rate(self.model, culprit, rate / float(self.size), where)
        after = state + self.changes[[event]].toarray()[0]
        return events.overdrawn(self.model, culprit, self.symbols[np.argmax((after < 0) & self.non_negative)], where)

    def _needed_values(self) -> Named:
        model = self.model
        formulas = [model.size or sp.S.One, *(event.rate for event in model.events)]
        formulas += [part for trigger in model.triggers for part in (trigger.condition, *trigger.changes.values())]
        used = set().union(*(model.written_out(formula).free_symbols for formula in formulas))
        return settings.numbers(model, dict.fromkeys([*(p for p in model.parameters if p in used), *self.symbols]))

    def _keep_totals(self, exact: dict[sp.Symbol, sp.Expr], counts: dict[sp.Symbol, sp.Expr]) -> None:
        for total in self.model.totals:
            members = [x for x in total.weights if counts[x] != exact[x]]
            if len({total.weights[x] * self.units[self.positions[x]] for x in members}) == 1:
                lacking = int(sp.floor(sum(exact[x] - counts[x] for x in members) + sp.S.Half))
                for x in sorted(members, key=lambda x: lacking * (counts[x] - exact[x]))[: abs(lacking)]:
                    counts[x] += sp.sign(lacking)


def process(model: Model) -> Process:
    settings.require_model(model)
    return _process(model, model.name)


@lru_cache(maxsize=16)
def _process(model: Model, name: str) -> Process:
    return Process(model)
