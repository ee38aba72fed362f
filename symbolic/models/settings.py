"""Which parameters an analysis keeps as symbols, and the values of the rest."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.language.lines import plain
from sympatry.symbolic.language.values import Values, merged
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.totals import poles_at, require_weights
from sympatry.symbolic.named import Named

Free: TypeAlias = Iterable[str | sp.Symbol] | str | sp.Symbol


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise SympatryError(f"a Model is needed, not a {type(model).__name__}", "Make one with load, parse or Model.")


def at_its_values(model: Model) -> Model:
    """For work at numbers: a total is scaled anew if one of them, outside its usual range, is a pole of a weight."""
    require_model(model)
    poles = _poles(model)
    return model._changed(real=tuple(dict.fromkeys((*model.real, *poles)))) if poles else model


@lru_cache(maxsize=16)
def _poles(model: Model) -> tuple[sp.Symbol, ...]:
    return tuple(poles_at(model, checks.numbers(model)))


def numbers(model: Model, wanted: Iterable[sp.Symbol]) -> Named:
    """The model's values for `wanted`. A missing one is an error."""
    known = checks.numbers(model)
    if lacking := [symbol for symbol in wanted if symbol not in known]:
        totals = {total.value: total for total in model.totals if not total.fixed}
        first = lacking[0]
        remedy = f"Add a line such as {first} = 1 to the model, or give --set {first}=1 (with_values in Python)."
        if first in totals:
            require_weights(model, known)
            remedy = f"It is a conserved sum: {totals[first]}. Give its variables initial values, or --set {first}=1."
        raise SympatryError(
            f"{', '.join(symbol.name for symbol in lacking)} {'has' if len(lacking) == 1 else 'have'} no value",
            remedy,
            model._place(lacking[0]),
        )
    return Named((symbol, known[symbol]) for symbol in wanted)


def fixed_values(model: Model, values: Values | None, free: Free | None, also: Iterable[sp.Symbol] = ()) -> Named:
    """The parameters that are no longer symbols: those in `values`, and with `free`, all that it leaves out."""
    require_model(model)
    given = dict(model._read(merged(values), expressions=True))
    initial = {x: given.pop(x) for x in model.variables if x in given}
    totals = [
        t.value for t in model.totals if not t.fixed and initial.keys() & t.weights.keys() and t.value not in given
    ]
    if initial and not totals:
        raise SympatryError(
            f"{next(iter(initial))} is a variable, and its initial value has no bearing here",
            f"Give values to parameters: {', '.join(p.name for p in model.parameters)}.",
            Place(model.name),
        )
    for symbol, value in given.items():
        if bad := sorted(s.name for s in value.free_symbols if s not in model.parameters or s in given):
            raise SympatryError(
                f"the value of {symbol} mentions {bad[0]}, which is not a parameter that stays a symbol",
                "Give a number, such as 0.5 or 1/3, or an expression in the other parameters.",
                Place(model.name),
            )
    kept = None if free is None else free_parameters(model, free, given)
    wanted = [p for p in model.parameters if p in {*needed_parameters(model), *also} and p not in given]
    rest = [p for p in wanted if (p in totals if kept is None else p not in kept)]
    constants = {p: v for p, v in model.values.items() if p.name == "pi" and v == sp.pi and p not in given}
    valued = model._changed(
        values=Named({**model.with_values(initial).values, **{p: v for p, v in given.items() if v.is_number}})
    )
    moving = _moving_totals(
        valued, rest, [p for p in model.parameters if p not in (*rest, *given) and (kept is None or p in kept)]
    )
    result = {**constants, **numbers(valued, [p for p in rest if p not in moving])}
    result |= {total: value.xreplace(result) for total, value in moving.items()}
    result |= {p: value.xreplace(result) for p, value in given.items()}
    checks.replacement(model, result)
    return Named((p, result[p]) for p in model.parameters if p in result)


def _moving_totals(model: Model, fixed: list[sp.Symbol], symbolic: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """A total whose initial values mention a parameter that stays a symbol, as in S = N - 1, follows that symbol."""
    still = model._changed(values=Named(item for item in model.values.items() if item[0] not in symbolic))
    known = checks.resolved(model, {s: model.written_out(value) for s, value in still.values.items()})
    sums = {t.value: t.expression.xreplace(known) for t in model.totals if t.value in fixed and t.value not in known}
    return {total: value for total, value in sums.items() if value.free_symbols and value.free_symbols <= {*symbolic}}


def free_parameters(model: Model, free: Free, given: Values) -> list[sp.Symbol]:
    names = free.split(",") if isinstance(free, str) else [free] if isinstance(free, sp.Symbol) else free
    known = {p.name: p for p in model.parameters}
    kept = []
    for name in filter(None, (plain(str(name)).strip() for name in names)):
        if name not in known:
            raise SympatryError(f"'{name}' is not a parameter", suggest(name, known), Place(model.name))
        if known[name] in given:
            raise SympatryError(f"{name} is both free and given a value", "Choose one.", Place(model.name))
        kept.append(known[name])
    return kept


def needed_parameters(model: Model) -> list[sp.Symbol]:
    """The parameters on which the equilibria depend."""
    states = set(model.variables)
    formulas = [*model.ode.values(), *(total.expression - total.value for total in model.totals)]
    formulas += [full for full in map(model.written_out, model.assumptions) if full.free_symbols & states]
    used = set().union(*(formula.free_symbols for formula in formulas))
    return [p for p in model.parameters if p in used]
