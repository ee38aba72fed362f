"""What an exact analysis needs of a model: written out, with values put in, and checked to be rational."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.errors import NotRationalError, Place
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Total
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.models.totals import require_weights
from sympatry.symbolic.named import Named, by_name

_NUMERIC = "integrate and sweep take any model; equilibria and scan take any without time or triggers."


@dataclass(frozen=True)
class Assumption:
    """A condition as the user reads it, and written out."""

    shown: sp.Basic
    full: sp.Basic
    place: Place


@dataclass(frozen=True)
class Problem:
    """`divisors` are what the rates divide by as they are written, even where that cancels."""

    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    rates: tuple[sp.Expr, ...]
    divisors: tuple[sp.Expr, ...]
    totals: tuple[Total, ...]
    assumptions: tuple[Assumption, ...]
    positive: frozenset[sp.Symbol]
    names: Mapping[sp.Symbol, sp.Expr]
    definitions: Mapping[sp.Symbol, sp.Expr]
    values: Mapping[sp.Symbol, sp.Expr]

    def is_state(self, formula: sp.Basic) -> bool:
        return not formula.free_symbols.isdisjoint(self.variables)

    def at(self, values: Values) -> Problem | None:
        """The problem at values for all its parameters; None if the assumptions exclude them."""
        rates, divisors = (tuple(replaced(part, values) for part in parts) for parts in (self.rates, self.divisors))
        assumptions = [Assumption(a.shown, replaced(a.full, values), a.place) for a in self.assumptions]
        allowed = all(values[p] > 0 for p in self.parameters if p in self.positive) and 0 not in divisors
        if not allowed or not all(
            is_defined(f) and f != sp.false for f in (*rates, *divisors, *(a.full for a in assumptions))
        ):
            return None
        return replace(
            self,
            parameters=(),
            rates=rates,
            divisors=divisors,
            totals=tuple(_valued(total, values) for total in self.totals),
            assumptions=tuple(a for a in assumptions if a.full != sp.true),
            names=Named(),
            values=Named({**self.values, **values}),
        )


def _valued(total: Total, values: Values) -> Total:
    weights = Named((x, replaced(weight, values)) for x, weight in total.weights.items())
    return Total(weights, replaced(total.value, values), total.fixed)


def pose(model: Model, values: Values, also: frozenset[sp.Symbol] = frozenset()) -> Problem:
    """The problem of `model` with `values` put in. The parameters in `also` stay, needed or not."""
    for trigger in model.triggers:
        raise NotRationalError(
            "exact analyses cannot follow a trigger",
            f"Remove it to analyse the rest. {_NUMERIC}",
            model._place(trigger),
        )
    divisors: list[sp.Expr] = []
    for part, written in _written_rates(model):
        full = model.written_out(written)
        place = model._place(part, ("equation", part))
        for formula in (full, *_divisors(written, model)):
            if not is_defined(valued := replaced(formula, values)) or (valued == 0 and formula is not full):
                raise checks.undefined(full, values, place)
            _require_rational(valued, model, place)
            divisors += [] if formula is full else [valued]
    rates = [replaced(rate, values) for rate in model.ode.values()]
    require_weights(model, values)
    totals = [_valued(total, values) for total in model.totals]
    divisors += [sp.denom(weight) for total in totals for weight in total.weights.values()]
    positive = positive_by_default(model)
    assumptions = [*_assumptions(model, values), *_inherited_ranges(model, values, positive)]
    used = {*model.variables, *also}.union(*(f.free_symbols for f in (*rates, *divisors)))
    used = used.union(*((t.expression - t.value).free_symbols for t in totals))
    while linked := [a for a in assumptions if a.full.free_symbols & used and a.full.free_symbols - used]:
        used = used.union(*(a.full.free_symbols for a in linked))
    names = {name: replaced(model.written_out(name), values) for name in model._written_out}
    names = {n: v for n, v in names.items() if is_defined(v) and v.free_symbols <= used - set(model.variables)}
    rule = {**values, **{name: value for name, value in names.items() if value.is_number}}
    return Problem(
        variables=model.variables,
        parameters=tuple(p for p in model.parameters if p in used),
        rates=tuple(rates),
        divisors=tuple(dict.fromkeys(d for d in divisors if not d.is_number)),
        totals=tuple(totals),
        assumptions=tuple(a for a in assumptions if a.full.free_symbols <= used),
        positive=frozenset(positive),
        names=Named((name, value) for name, value in names.items() if name not in rule),
        definitions=Named((n, replaced(model.definitions[n], rule)) for n in model._written_out if n not in rule),
        values=Named(values),
    )


def _written_rates(model: Model) -> Iterator[tuple[object, sp.Expr]]:
    yield from ((event, event.rate) for event in model.events)
    yield from model.equations.items()


def _divisors(written: sp.Expr, model: Model) -> list[sp.Expr]:
    found, waiting, seen = [], [written], set()
    while waiting:
        part = waiting.pop()
        if part in seen:
            continue
        seen.add(part)
        if part.is_Pow and part.exp.is_negative:
            found.append(model.written_out(part.base))
        if part in model.definitions:
            waiting.append(model.definitions[part])
        elif not isinstance(part, sp.Piecewise):
            waiting += part.args
    return found


def _assumptions(model: Model, values: Values) -> Iterator[Assumption]:
    for condition in model.assumptions:
        full, place = replaced(model.written_out(condition), values), model._place(condition)
        if full != sp.true:
            _require_rational(full, model, place)
            yield Assumption(replaced(condition, values), full, place)


def _inherited_ranges(model: Model, values: Values, positive: set[sp.Symbol]) -> Iterator[Assumption]:
    """An expression that replaces a positive parameter is positive."""
    for symbol, value in values.items():
        if symbol in positive and not value.is_number and value not in positive and (value > 0) != sp.true:
            yield Assumption(value > 0, value > 0, Place(model.name))


def _require_rational(formula: sp.Basic, model: Model, place: Place) -> None:
    if any(symbol.name == TIME.name for symbol in formula.free_symbols):
        raise NotRationalError(
            "this rate depends on time, so the model has no equilibria to find",
            f"Replace the part that holds t by a parameter. {_NUMERIC}",
            place,
        )
    for part in irrational_parts(formula):
        if states := by_name(part.free_symbols & set(model.variables)):
            remedy = "Exact analyses need sums, products, quotients and whole powers of the variables."
            if part.is_Pow and part.exp.free_symbols and part.exp.free_symbols.isdisjoint(states):
                remedy = f"Give the exponent a whole value, as in --set {by_name(part.exp.free_symbols)[0]}=2."
            raise NotRationalError(f"{write(part)} is not rational in {states[0]}", f"{remedy} {_NUMERIC}", place)
