"""The weighted sums of variables that a model conserves, and the variables that they determine."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language import definedness
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.conservation import conservation_laws, independent, is_zero
from sympatry.symbolic.models.parts import Total
from sympatry.symbolic.named import Named, by_name

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model


def find_totals(model: Model) -> tuple[Total, ...]:
    """The totals that assumptions fix, and then a basis of the other conserved ones."""
    variables = model.variables
    fixed = _fixed_totals(model)
    stated = []
    for total in fixed:
        stated.append([total.weights.get(x, sp.S.Zero) for x in variables])
    fixed_laws = independent(stated)
    totals = [fixed[stated.index(law)] for law in fixed_laws]

    # A jump in a variable breaks every total that counts it, as an unknown term in its rate does.
    rates = list(model._changes.values())
    for trigger in model.triggers:
        for x in trigger.changes.keys() & set(variables):
            rates[variables.index(x)] += sp.Dummy()

    taken = {symbol.name for symbol in (*variables, *model.definitions)}
    for rate in rates:
        taken.update(symbol.name for symbol in rate.free_symbols)
    # The model may already give a value to the name of a total.
    existing = {symbol.name: symbol for symbol in model._symbols()}
    basis = independent([*fixed_laws, *conservation_laws(rates, model)])
    for law in basis[len(fixed_laws) :]:
        weights = Named((x, w) for x, w in zip(variables, law, strict=True) if w != 0)
        name = _name_of_total(list(weights), taken)
        taken.add(name)
        totals.append(Total(weights, existing.get(name, sp.Symbol(name)), fixed=False))
    return tuple(totals)


def _name_of_total(members: Sequence[sp.Symbol], taken: set[str]) -> str:
    """total_x, for the first member x whose name is free. Failing that, underscores are added."""
    ending = ""
    while True:
        for x in members:
            name = f"total_{x.name}{ending}"
            if name not in taken:
                return name
        ending += "_"


def dependent_variables(
    totals: Sequence[Total], variables: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    """One variable for each total, in terms of the rest. The last in `variables` are chosen."""
    solved, _ = eliminated(totals, variables)
    return solved


def eliminated(
    totals: Sequence[Total], variables: Sequence[sp.Symbol]
) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Expr]]:
    """The dependent variables by Gauss-Jordan elimination, and the pivots that were divided by.

    Where a pivot is zero, they are not right.
    """
    solved: dict[sp.Symbol, sp.Expr] = {}
    pivots = []
    for total in totals:
        equation = sp.expand((total.expression - total.value).xreplace(solved))
        weights = _weights(equation, reversed(variables))
        if not weights:
            continue
        # A number is the best pivot, since it is never zero.
        with_numbers = [x for x, weight in weights.items() if weight.is_number]
        x = (with_numbers or list(weights))[0]
        value = sp.expand(-equation.xreplace({x: 0}) / weights[x])
        solved = {y: sp.expand(old.xreplace({x: value})) for y, old in solved.items()}
        solved[x] = value
        pivots.append(weights[x])
    return solved, pivots


def _weights(formula: sp.Expr, variables: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """The derivatives of `formula` that are not zero."""
    weights = {}
    for x in variables:
        if not formula.has(x):
            continue
        weight = sp.cancel(formula.diff(x))
        if weight != 0:
            weights[x] = weight
    return weights


def poles_at(model: Model, values: Values) -> list[sp.Symbol]:
    """The parameters whose values leave a weight without one, as e = 0 does in N + P/e."""
    parameters = set()
    for total in model.totals:
        for weight in total.weights.values():
            for need in definedness.needs(weight, {}):
                if definedness.valued(need, values) == sp.false:
                    parameters |= need.free_symbols & values.keys()
    return by_name(parameters)


def require_weights(model: Model, values: Values) -> None:
    """Raise if these values are at a pole of a weight."""
    for p in poles_at(model, values):
        cause = f"a conserved total divides by zero at {p} = {write(values[p])}"
        remedy = f"Admit that value with 'real {p}' or an assumption, or write it into the rates."
        raise SympatryError(cause, remedy, model._place(p))


def _fixed_totals(model: Model) -> list[Total]:
    """The totals that assumptions such as S + I + R = 1 fix. It raises if they cannot be kept."""
    totals = []
    conditions = []
    for condition in model.assumptions:
        total = _as_total(model, condition)
        if total is not None:
            totals.append(total)
            conditions.append(condition)

    # A fixed total need be conserved only where all of them hold.
    solved = dependent_variables(totals, model.variables)
    for total, condition in zip(totals, conditions, strict=True):
        excess = (total.expression - total.value).xreplace(solved)
        if not is_zero(excess):
            cause = "this total contradicts those before it"
            raise SympatryError(cause, "Mend or remove one of them.", model._place(condition))
        weighted_rates = [weight * model._changes[x] for x, weight in total.weights.items()]
        drift = model.written_out(sp.Add(*weighted_rates).xreplace(solved))
        if not is_zero(drift):
            rate = write(sp.factor(drift))
            cause = f"the dynamics do not keep this total fixed: it changes at the rate {rate}"
            remedy = "Mend the rates, or write an inequality."
            raise SympatryError(cause, remedy, model._place(condition))
    return totals


def _as_total(model: Model, condition: sp.Basic) -> Total | None:
    """The total that an assumption fixes, or None unless it is an equation in the variables."""
    states = set(model.variables)
    full = model.written_out(condition)
    if not isinstance(full, sp.Eq) or not full.free_symbols & states:
        return None
    # The weights keep the signs that they were written with.
    difference = full.lhs - full.rhs if full.lhs.free_symbols & states else full.rhs - full.lhs
    weights = _weights(difference, model.variables)
    if not weights or any(weight.free_symbols & states for weight in weights.values()):
        cause = "an equality between variables must fix a weighted sum of them"
        raise SympatryError(cause, "Write it as assume S + I + R = 1.", model._place(condition))
    value = -difference.xreplace(dict.fromkeys(states, sp.S.Zero))
    return Total(Named(weights.items()), value, fixed=True)
