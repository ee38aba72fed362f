"""Replace parameters of a model for good, by numbers or by formulas in the others."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language import definedness
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.parts import Event, Trigger
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.named import Named

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model

# A whole name, and not the exponent of a number such as 1e5 or 2.e3.
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


def substituted(model: Model, given: Values) -> Model:
    for symbol in given:
        if symbol in model.variables:
            cause = f"{symbol.name} is a variable, so it cannot be replaced"
            remedy = "For an initial value, use with_values."
            raise SympatryError(cause, remedy, Place(model.name))
    checks.replacement(model, given)

    # A total that loses its parameter is fixed by an assumption instead.
    assumptions = list(model.assumptions)
    for total in model.totals:
        if not total.fixed and total.value in given:
            assumptions.append(sp.Eq(total.expression, total.value))

    # A named quantity that becomes a number is replaced too.
    rule = dict(given)
    for name, definition in model._written_out.items():
        value = replaced(definition, given)
        if value.is_number:
            rule[name] = value

    places = dict(model._places)

    def new(part: Any) -> Any:
        """The part with the rule applied. It keeps its place in the text."""
        changed = _replace_in(model, part, rule)
        if part in places:
            places[changed] = places[part]
        return changed

    def remaining(symbols: Iterable[sp.Symbol]) -> tuple[sp.Symbol, ...]:
        return tuple(symbol for symbol in symbols if symbol not in rule)

    def new_entries(entries: Values) -> Named:
        return Named(new((symbol, entries[symbol])) for symbol in remaining(entries))

    result = model._changed(
        _dynamics=tuple(map(new, model._dynamics)),
        diffusion=new_entries(model.diffusion),
        triggers=tuple(map(new, model.triggers)),
        definitions=new_entries(model.definitions),
        values=new_entries(model.values),
        assumptions=tuple(c for c in map(new, assumptions) if c != sp.true),
        real=remaining(model.real),
        _listed=None if model._listed is None else remaining(model._listed),
        size=None if model.size is None else new(model.size),
        outputs=remaining(model.outputs),
        claims=tuple(_replace_in_text(claim, rule) for claim in model.claims),
        _places=places,
    )
    # The rates may not show where a formula has a value: a^2 hides the root in a = sqrt(b - 1).
    needs = [need for need in needs_of_values(result, given) if need not in result.assumptions]
    return result._changed(assumptions=(*result.assumptions, *needs)) if needs else result


def needs_of_values(model: Model, given: Values) -> list[sp.Basic]:
    """The conditions on the parameters under which the formulas in `given` have a value."""
    found = []
    for symbol, value in given.items():
        needs = [] if value.is_number else definedness.needs(model.written_out(value), {})
        needs = [need for need in needs if not need.has(*model.variables, TIME)]
        if needs:
            of_any_sign = set(model.parameters) - positive_by_default(model)
            positive = model.written_out(value).free_symbols - of_any_sign
            needs = [definedness.given_positive(need, positive) for need in needs]
        if sp.false in needs or not is_defined(value):
            cause = f"the value of {symbol.name} is not a real number"
            remedy = "Look for a division by zero, or a root or logarithm of a negative number."
            raise SympatryError(cause, remedy, Place(model.name))
        found += [need for need in needs if need != sp.true]
    return list(dict.fromkeys(found))


def _replace_in(model: Model, part: Any, rule: Values) -> Any:
    """An event, a trigger, a `(symbol, formula)` pair or a formula, with values put in."""
    if isinstance(part, Event):
        rate = _replace_in_formula(model, part.rate, rule, part)
        return Event(part.reactants, part.products, rate, part.layer)
    if isinstance(part, Trigger):
        changes = {}
        for symbol, value in part.changes.items():
            changes[symbol] = _replace_in_formula(model, value, rule, part)
        return type(part)(_replace_in_formula(model, part.condition, rule, part), changes)
    if isinstance(part, tuple):
        symbol, formula = part
        keys = [("equation", symbol), ("value", symbol)]
        return symbol, _replace_in_formula(model, formula, rule, *keys)
    return _replace_in_formula(model, part, rule, part)


def _replace_in_formula(model: Model, formula: sp.Basic, rule: Values, *keys: Any) -> Any:
    """If the values make `formula` meaningless, the error points at the place of `keys`."""
    result = replaced(formula, rule)
    if not is_defined(result):
        raise checks.undefined(model.written_out(formula), rule, model._place(*keys))
    return result


def _replace_in_text(text: str, rule: Values) -> str:
    values = {symbol.name: f"({write(value)})" for symbol, value in rule.items()}
    return _NAME.sub(lambda name: values.get(name[0], name[0]), text)
