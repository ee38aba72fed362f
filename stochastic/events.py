"""What a model must be to have noise, and the drift and diffusion of its events."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from sympatry.symbolic import settings
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.model import Model
from sympatry.symbolic.parts import Event
from sympatry.symbolic.ranges import positive_by_default
from sympatry.symbolic.render import Report
from sympatry.symbolic.values import is_defined, replaced


def require_events(model: Model) -> None:
    """Raise unless the model is made of events alone, none of which has a net rate."""
    settings.require_model(model)
    for x in model.equations:
        raise SympatryError(
            f"{x} has an equation, but noise needs events",
            "An equation gives only births less deaths, and the noise depends on each. Write each as an event, such as "
            f"'{x} -> 2 {x}; b*{x}' and '{x} -> ; d*{x}'. If {x} is a density, add 'size N'.",
            model.place(("equation", x)),
        )
    positive = positive_by_default(model)
    for event in model.events:
        if (x := _exhausted(model.written_out(event.rate), event, positive)) is not None:
            raise SympatryError(
                f"the event '{event}' has a net rate: it is negative where {x} = 0",
                "Noise needs each direction as an event of its own, as in 'A <-> B; kf*A, kr*B'.",
                model.place(event),
            )


def _exhausted(rate: sp.Expr, event: Event, positive: set[sp.Symbol]) -> sp.Symbol | None:
    """A variable that the event uses up, and without which it would run backwards."""
    if not rate.has(sp.Add):
        return None
    for x in (x for x, amount in event.change.items() if amount < 0 and x in positive):
        rest = replaced(rate, {x: sp.S.Zero})
        signed = rest.xreplace({s: sp.Dummy(positive=True) for s in rest.free_symbols & positive})
        if is_defined(rest) and signed.is_negative:
            return x
    return None


def require_steady(model: Model, analysis: str) -> None:
    """Raise if the model has triggers, or time in its rates."""
    remedy = "gillespie takes any model with events."
    for trigger in model.triggers:
        raise SympatryError(f"{analysis} cannot take the trigger '{trigger}'", remedy, model.place(trigger))
    for event in (event for event in model.events if mentions_time(model.written_out(event.rate))):
        raise SympatryError(
            f"{analysis} needs rates without time, and '{event}' has it",
            f"{remedy} So does lna with a time to stop at.",
            model.place(event),
        )


def mentions_time(formula: sp.Basic) -> bool:
    return any(symbol.name == TIME.name for symbol in formula.free_symbols)


def bad_rate(model: Model, event: Event, rate: float, where: str) -> SympatryError:
    return SympatryError(
        f"the event '{event}' has the rate {rate:.6g} {where}",
        "A rate cannot be negative. Give each direction an event of its own, or write max(…, 0)."
        if rate < 0
        else "Look for a division by zero, or a root or logarithm of a negative number; piecewise can guard it.",
        model.place(event),
    )


def overdrawn(model: Model, event: Event, x: sp.Symbol, where: str) -> SympatryError:
    taken = -event.change[x]
    hint = f"has the factor {x}" if taken <= 1 else f"has the factors {x}*({x} - 1)…"
    return SympatryError(
        f"the event '{event}' would take {x} below zero {where}",
        f"Its rate must vanish where there is too little {x}, as one does that {hint}. Or add 'real {x}'.",
        model.place(event),
    )


@dataclass(frozen=True, repr=False)
class FokkerPlanck(Report):
    """The coefficients of ∂p/∂t = −Σ ∂ᵢ(Aᵢ p) + ½ Σ ∂ᵢ∂ⱼ(Bᵢⱼ p): `drift` is A and `diffusion` is B.

    `jacobian` is ∂A/∂x, the drift matrix of linear noise.
    """

    variables: tuple[sp.Symbol, ...]
    drift: sp.ImmutableMatrix
    diffusion: sp.ImmutableMatrix
    jacobian: sp.ImmutableMatrix

    _layout = "sympatry.stochastic.render.fokker_planck"


def fokker_planck(model: Model) -> FokkerPlanck:
    """The drift Σ ν·w and the diffusion Σ ν·νᵀ·w / size, over the events with change ν and rate w, in symbols."""
    require_events(model)
    return _coefficients(model)


@lru_cache(maxsize=8)
def _coefficients(model: Model) -> FokkerPlanck:
    count, position = len(model.variables), {x: k for k, x in enumerate(model.variables)}
    diffusion, jacobian = sp.zeros(count), sp.zeros(count)
    for event in model.events:
        for x, a in event.change.items():
            for y, b in event.change.items():
                diffusion[position[x], position[y]] += a * b * model.written_out(event.rate)
    for i, rate in enumerate(model.ode.values()):
        for x in rate.free_symbols & position.keys():
            jacobian[i, position[x]] = rate.diff(x)
    diffusion /= model.written_out(model.size or sp.S.One)
    return FokkerPlanck(model.variables, *map(sp.ImmutableMatrix, (list(model.ode.values()), diffusion, jacobian)))
