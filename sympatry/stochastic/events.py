"""What a model must be to have noise, and the errors for events that go wrong."""

from __future__ import annotations

import sympy as sp

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.values import as_positive, is_defined, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event
from sympatry.symbolic.models.ranges import positive_by_default


def require_events(model: Model) -> None:
    """Raise unless the model is made of events alone, none of which has a net rate."""
    settings.require_model(model)
    model._require_ode(
        "noise", "an event's chance must depend on the present alone, in continuous time"
    )
    for x in model.equations:
        raise SympatryError(
            f"{x} has an equation, but noise needs events",
            "An equation gives only births less deaths, and the noise depends on each. Write each as an event, such as "
            f"'{x} -> 2 {x}; b*{x}' and '{x} -> ; d*{x}'. If {x} is a density, add 'size N'.",
            model._place(("equation", x)),
        )
    positive = positive_by_default(model)
    for event in model.events:
        if (x := _exhausted(model.written_out(event.rate), event, positive)) is not None:
            raise SympatryError(
                f"the event '{event}' has a net rate: it is negative where {x} = 0",
                "Noise needs each direction as an event of its own, as in 'A <-> B; kf*A, kr*B'.",
                model._place(event),
            )


def _exhausted(rate: sp.Expr, event: Event, positive: set[sp.Symbol]) -> sp.Symbol | None:
    """A variable that the event uses up, and without which it would run backwards."""
    if not rate.has(sp.Add):
        return None
    for x in (x for x, amount in event.change.items() if amount < 0 and x in positive):
        rest = replaced(rate, {x: sp.S.Zero})
        if is_defined(rest) and as_positive(rest, positive).is_negative:
            return x
    return None


def require_steady(model: Model, analysis: str) -> None:
    """Raise if the model has triggers, or time in its rates."""
    remedy = "gillespie takes any model with events."
    for trigger in model.triggers:
        raise SympatryError(
            f"{analysis} cannot take the trigger '{trigger}'", remedy, model._place(trigger)
        )
    for event in (event for event in model.events if mentions_time(model.written_out(event.rate))):
        raise SympatryError(
            f"{analysis} needs rates without time, and '{event}' has it",
            f"{remedy} So does lna with a time to stop at.",
            model._place(event),
        )


def mentions_time(formula: sp.Basic) -> bool:
    return any(symbol.name == TIME.name for symbol in formula.free_symbols)


def bad_rate(model: Model, event: Event, rate: float, where: str) -> SympatryError:
    return SympatryError(
        f"the event '{event}' has the rate {rate:.6g} {where}",
        "A rate cannot be negative. Give each direction an event of its own, or write max(…, 0)."
        if rate < 0
        else "Look for a division by zero, or a root or logarithm of a negative number; piecewise can guard it.",
        model._place(event),
    )


def overdrawn(model: Model, event: Event, x: sp.Symbol, where: str) -> SympatryError:
    taken = -event.change[x]
    hint = f"has the factor {x}" if taken <= 1 else f"has the factors {x}*({x} - 1)…"
    return SympatryError(
        f"the event '{event}' would take {x} below zero {where}",
        f"Its rate must vanish where there is too little {x}, as one does that {hint}. Or add 'real {x}'.",
        model._place(event),
    )
