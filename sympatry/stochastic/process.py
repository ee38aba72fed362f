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
from sympatry.stochastic.instants import with_rounding
from sympatry.symbolic.errors import SympatryError, suggest, warn
from sympatry.symbolic.language.printer import write, write_number
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.named import Named

# Counts are held as floats, which are whole up to 2⁵³. This leaves room for sums of them.
MAX_COUNT = 2**50
# A message gives no more variables than this, so that it stays readable.
_MOST_LISTED = 8
# Rounding a start to whole individuals is worth a warning if it changes it by more than this share.
_NOTABLE_ROUNDING = sp.Rational(1, 20)


class Process:
    """The state is a count for each variable, and then each parameter that a trigger changes.

    A variable is its count times its unit, which is 1, or 1/N under `size N`. One that no event
    changes is not `counted`, and may have any value. `changes` has the state-change vector of each
    event as a row, and `rates` has the propensities.
    """

    def __init__(self, model: Model) -> None:
        events.require_events(model)
        self.model = model
        changed = {symbol for trigger in model.triggers for symbol in trigger.changes}
        self.symbols = [*model.variables, *(p for p in model.parameters if p in changed)]
        self.positions = {symbol: k for k, symbol in enumerate(self.symbols)}
        self.values = self._needed_values()
        self._known = checks.numbers(model)
        self.size = model.written_out(model.size or sp.S.One).xreplace(self._known)
        if not self.size.is_positive:
            cause = f"the size is {write(self.size)}"
            raise SympatryError(cause, "Give a positive one.", model._place("size"))

        parts = _parts_of_one(model)
        self.counted = np.array([symbol in parts for symbol in self.symbols])
        self.units = [1 / (self.size * parts[s]) if s in parts else sp.S.One for s in self.symbols]
        self.is_whole = model.size is None and all(parts.get(x) == 1 for x in model.variables)
        non_negative = positive_by_default(model) & set(model.variables)
        self.non_negative = np.array([symbol in non_negative for symbol in self.symbols])
        self.changes = self._changes(parts)

        in_counts = {s: s * unit for s, unit in zip(self.symbols, self.units, strict=True)}
        self._rule = {**self._known, **in_counts}
        self.rates = [self.tree(self.size * event.rate, event) for event in model.events]

    def tree(self, formula: sp.Basic, source: Any = None) -> Tree:
        """The formula as a function of the state. An error points to its `source` in the model."""
        full = self.model.written_out(formula)
        valued = replaced(full, {s: self._rule[s] for s in full.free_symbols & self._rule.keys()})
        if not is_defined(valued):
            parameters = {s: value for s, value in self._known.items() if s not in self.positions}
            raise checks.undefined(full, parameters, self.model._place(source))
        return tree(valued, self.positions)

    def condition(self, given: Any, what: str) -> Tree:
        """A condition on the state and time, from text or SymPy."""
        model = self.model
        own = {**model._names, TIME.name: TIME}
        condition = checks.assumption(given, own, what)
        for symbol in condition.free_symbols:
            if symbol.name not in own:
                cause = f"{what} mentions {symbol}, and nothing is called so"
                raise SympatryError(cause, suggest(symbol.name, own))
        condition = condition.xreplace({s: own[s.name] for s in condition.free_symbols})
        # This raises if one of its symbols has no value.
        settings.numbers(model, model.written_out(condition).free_symbols - {TIME})
        return self.tree(with_rounding(model.written_out(condition)))

    @cached_property
    def start(self) -> Array:
        """The first state. Densities are rounded to individuals, keeping totals where possible."""
        inputs.require_admissible_start(self.model)
        known = values_after_start(self.model)
        exact = {s: known[s] / unit for s, unit in zip(self.symbols, self.units, strict=True)}
        counts = dict(exact)
        for x, is_counted in zip(self.symbols, self.counted, strict=True):
            if is_counted:
                counts[x] = self._rounded(x, known[x], exact[x])
        self._keep_totals(exact, counts)

        for x in self.symbols:
            moved = abs(counts[x] - exact[x])
            if moved > _NOTABLE_ROUNDING * abs(exact[x]):
                message = f"{x} starts at {float(exact[x]):.3g} individuals"
                reason = " That keeps a total." if moved > 0.5 else ""
                warn(f"{message}, which is made {counts[x]}.{reason}")
        return np.array([float(count) for count in counts.values()])

    @cached_property
    def scales(self) -> Array:
        """How many counts make one of each variable.

        To divide by this is exact, where to multiply by the unit is not.
        """
        return np.array([float(1 / unit) for unit in self.units])

    def where(self, state: Sequence[float], event: int | None, time: float | None) -> str:
        """Words for a state. Of many variables, only those that bear on the event are given."""
        shown = list(range(len(self.symbols)))
        if len(shown) > _MOST_LISTED and event is not None:
            shown = sorted({*self.rates[event].positions(), *self.changes[[event]].indices})
        shown = shown[:_MOST_LISTED]
        listed = ", ".join(f"{self.symbols[k]} = {state[k] / self.scales[k]:.10g}" for k in shown)
        return f"where {listed}" if time is None else f"at t = {time:.6g}, where {listed}"

    def failure(self, state: Array, event: int, rate: float, t: float | None) -> SympatryError:
        """The error for an event whose rate is no rate, or else that takes a count below zero."""
        where = self.where(state.tolist(), event, t)
        culprit = self.model.events[event]
        if not 0 <= rate < np.inf:
            return events.bad_rate(self.model, culprit, rate / float(self.size), where)
        after = state + self.changes[[event]].toarray()[0]
        overdrawn = self.symbols[np.argmax((after < 0) & self.non_negative)]
        return events.overdrawn(self.model, culprit, overdrawn, where)

    def _needed_values(self) -> Named:
        """The values of the parameters that are used, and of the state."""
        model = self.model
        formulas = [model.size or sp.S.One, *(event.rate for event in model.events)]
        for trigger in model.triggers:
            formulas += [trigger.condition, *trigger.changes.values()]
        used = set()
        for formula in formulas:
            used |= model.written_out(formula).free_symbols
        parameters = [p for p in model.parameters if p in used]
        return settings.numbers(model, dict.fromkeys([*parameters, *self.symbols]))

    def _changes(self, parts: dict[sp.Symbol, int]) -> Any:
        entries = []
        for e, event in enumerate(self.model.events):
            for x, amount in event.change.items():
                entries.append((e, self.positions[x], int(amount * parts[x])))
        rows, columns, amounts = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        shape = len(self.model.events), len(self.symbols)
        return sparse.csr_array((amounts.astype(float), (rows, columns)), shape)

    def _rounded(self, x: sp.Symbol, value: sp.Expr, count: sp.Expr) -> sp.Expr:
        """The nearest whole count at the start. Only a density may need rounding."""
        place = self.model._place(("value", x))
        if abs(count) > MAX_COUNT:
            remedy = f"Keep it within {MAX_COUNT:.1e}."
            raise SympatryError(f"{x} starts at too many to count", remedy, place)
        if count.is_Integer:
            return count
        if self.model.size is None:
            cause = f"{x} starts at {write_number(value)}, but noise counts individuals"
            remedy = "If the variables are densities, add 'size N', with a value for N."
            raise SympatryError(cause, f"Give a whole number. {remedy}", place)
        return sp.floor(count + sp.S.Half)

    def _keep_totals(self, exact: dict[sp.Symbol, Any], counts: dict[sp.Symbol, Any]) -> None:
        """Restore each conserved total, by the method of largest remainders.

        That is possible if an individual weighs the same in each variable that was rounded.
        """
        for total in self.model.totals:
            members = [x for x in total.weights if counts[x] != exact[x]]
            weights = {total.weights[x] * self.units[self.positions[x]] for x in members}
            if len(weights) != 1:
                continue
            lacking = int(sp.floor(sum(exact[x] - counts[x] for x in members) + sp.S.Half))
            members.sort(key=lambda x: lacking * (counts[x] - exact[x]))
            for x in members[: abs(lacking)]:
                counts[x] += sp.sign(lacking)


def _parts_of_one(model: Model) -> dict[sp.Symbol, int]:
    """For each variable that events change, the common denominator of those changes."""
    parts: dict[sp.Symbol, int] = {}
    for event in model.events:
        for x, amount in event.change.items():
            parts[x] = sp.ilcm(parts.get(x, 1), amount.q)
    return parts


def process(model: Model) -> Process:
    settings.require_model(model)
    return _process(model, model.name)


@lru_cache(maxsize=16)
def _process(model: Model, name: str) -> Process:
    """Equal models may differ in their name, which errors give, so it is part of the key."""
    return Process(model)
