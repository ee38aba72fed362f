"""The exact state at t = 0, once the triggers that fire there have done so."""

from __future__ import annotations

from typing import TypeAlias

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import StartingTrigger, Trigger

Known: TypeAlias = dict[sp.Symbol, sp.Expr]

MOST_FIRINGS = 1000  # at one instant; more are taken to be a loop without end


def values_after_start(model: Model) -> Known:
    """Triggers that fire together all see the state before, and may then set others off."""
    known = checks.numbers(model) | {TIME: sp.S.Zero}
    if not any(isinstance(trigger, StartingTrigger) for trigger in model.triggers):
        return known
    held = [t for t in _holding(model, known) if not isinstance(t, StartingTrigger)]
    for _ in range(MOST_FIRINGS):
        holding = _holding(model, known)
        due = [trigger for trigger in holding if trigger not in held]
        if not due:
            return known
        changes: Known = {}
        for trigger in due:
            changes |= _new_values(model, trigger, known)
        known |= changes
        held = holding
    cause = "triggers set each other off without end at t = 0"
    raise SympatryError(cause, "Make one of their conditions stricter.", Place(model.name))


def _holding(model: Model, known: Known) -> list[Trigger]:
    return [t for t in model.triggers if replaced(model.written_out(t.condition), known) == sp.true]


def _new_values(model: Model, trigger: Trigger, known: Known) -> Known:
    values = {}
    for target, formula in trigger.changes.items():
        full = model.written_out(formula)
        values[target] = replaced(full, known)
        if not is_defined(values[target]):
            raise checks.undefined(full, known, model._place(trigger))
    return values
