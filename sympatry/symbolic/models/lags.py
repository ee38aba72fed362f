"""Where a model may mention another time than the present, and what a map makes of that."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp
from sympy.core.function import AppliedUndef

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.delays import Delayed, from_calls
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import as_positive
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models.parts import Event
from sympatry.symbolic.named import Named, unused

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model

# Each step back is one more variable.
MOST_STEPS_BACK = 100


def with_calls_read(model: Model) -> Model:
    """With SymPy's `Function("x")(t - tau)` read as a delay, in rates and named quantities."""
    if not any(formula.has(AppliedUndef) for formula in model._formulas()):
        return model
    timed = {symbol.name: symbol for symbol in (*model.variables, *model.definitions)}
    dynamics: list[Event | tuple[sp.Symbol, sp.Expr]] = []
    for part in model._dynamics:
        if isinstance(part, Event):
            dynamics.append(replace(part, rate=from_calls(part.rate, timed)))
        else:
            dynamics.append((part[0], from_calls(part[1], timed)))
    definitions = {name: from_calls(f, timed) for name, f in model.definitions.items()}
    return model._changed(_dynamics=tuple(dynamics), definitions=Named(definitions))


def check(model: Model) -> None:
    """Raise unless each delay is a constant, and stands in a rate."""
    for key, part in _delays_in_rates(model):
        place = model._place(*key)
        if part.lag.has(*model.variables):
            cause = f"the delay in {write(part)} depends on the state"
            raise SympatryError(cause, "Give a constant delay, as in x(t - tau).", place)
        signed = as_positive(part.lag, part.lag.free_symbols - set(model.real))
        if signed.is_negative:
            remedy = "Write x(t - tau) for a delay, or x(t+1) = … for a map."
            raise SympatryError(f"{write(part)} lies in the future", remedy, place)

    others = [*model.assumptions, *model.values.values(), *model.diffusion.values()]
    others += [] if model.size is None else [model.size]
    others += [model.definitions[name] for name in model.outputs if name in model.definitions]
    for trigger in model.triggers:
        others += [trigger.condition, *trigger.changes.values()]
    for formula in others:
        for part in sp.ordered(model.written_out(formula).atoms(Delayed)):
            cause = f"{write(part)} stands outside a rate"
            remedy = "Use a delay only in equations and in the rates of events."
            raise SympatryError(cause, remedy, model._place(formula, part.quantity))

    for trigger in model.triggers:
        for lag in model.delays:
            if lag.has(*trigger.changes):
                cause = f"a trigger changes the delay {write(lag)}"
                raise SympatryError(cause, "Keep delays constant.", model._place(trigger))


def _delays_in_rates(model: Model) -> Iterator[tuple[tuple[object, ...], Delayed]]:
    for x, rate in model._right_sides.items():
        for part in sp.ordered(rate.atoms(Delayed)):
            yield (("equation", x), x), part


def of_first_order(model: Model) -> Model:
    """A map in which only the present state stands on the right.

    N(t - 1) becomes a variable N_lag1, which starts at N's initial value. A next value that stands
    on the right, as where species are updated in turn, is written out.
    """
    _require_only_equations(model)
    if not any(rate.has(Delayed) for rate in model._right_sides.values()):
        return model

    equations = {}
    for x, written in model.equations.items():
        full = model.written_out(written)
        equations[x] = _without_next_values(model, full, (x,)) if full.has(Delayed) else written

    taken = {symbol.name for symbol in model._symbols()} - {s.name for s in model.values}
    values = dict(model.values)
    rule = {}
    for x in model.variables:
        parts = [p for f in equations.values() for p in f.atoms(Delayed) if p.quantity == x]
        before = x
        for steps in range(1, max((part.lag for part in parts), default=0) + 1):
            past = sp.Symbol(unused(f"{x.name}_lag{steps}", taken))
            equations[past] = before
            if x in values:
                values.setdefault(past, x)
            rule[Delayed(x, steps)] = before = past

    definitions = {}
    for name, formula in model.definitions.items():
        if not model.written_out(formula).has(Delayed):
            definitions[name] = formula
    return model._changed(
        _dynamics=tuple((x, formula.xreplace(rule)) for x, formula in equations.items()),
        definitions=Named(definitions),
        values=Named(values),
    )


def _require_only_equations(model: Model) -> None:
    for part in model._dynamics:
        if isinstance(part, Event):
            remedy = "Write the event as a term of the equations."
            raise SympatryError("a map has no events", remedy, model._place(part))
    for trigger in model.triggers:
        remedy = f"Write the jump into the equation, with piecewise(…, {TIME} = 10, …)."
        raise SympatryError("a map has no triggers", remedy, model._place(trigger))


def _without_next_values(model: Model, formula: sp.Expr, waiting: tuple[sp.Symbol, ...]) -> sp.Expr:
    """`waiting` are the variables whose next values wait for this formula."""
    place: Place = model._place(("equation", waiting[-1]))
    rule = {}
    for part in sp.ordered(formula.atoms(Delayed)):
        x = part.quantity
        if not part.lag.is_Integer or not -1 <= part.lag <= MOST_STEPS_BACK:
            remedy = f"Go back a whole number of steps, at most {MOST_STEPS_BACK}, as in {x}(t-1)."
            raise SympatryError(f"a map has no value at {write(part)}", remedy, place)
        if part.lag == -1 and x in waiting:
            cause = f"{x}(t+1) is defined by itself"
            raise SympatryError(cause, f"Solve the equation for {x}(t+1).", place)
        if part.lag == -1:
            rule[part] = _without_next_values(model, model._right_sides[x], (*waiting, x))
    return formula.xreplace(rule)
