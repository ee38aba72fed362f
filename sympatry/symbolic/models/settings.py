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
from sympatry.symbolic.models.parts import Total
from sympatry.symbolic.models.totals import poles_at, require_weights
from sympatry.symbolic.named import Named, by_name

Free: TypeAlias = Iterable[str | sp.Symbol] | str | sp.Symbol

# A numerical analysis asks about the same few models again and again.
_CACHED_MODELS = 16


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        cause = f"a Model is needed, not a {type(model).__name__}"
        raise SympatryError(cause, "Make one with load, parse or Model.")


def at_its_values(model: Model) -> Model:
    """The model for work at numbers.

    The weights of a total may divide by a parameter that is positive by default. If a value outside
    that range is a pole of a weight, the parameter is declared real, and the total is scaled anew.
    """
    require_model(model)
    poles = _poles(model)
    if not poles:
        return model
    return model._changed(real=tuple(dict.fromkeys((*model.real, *poles))))


@lru_cache(maxsize=_CACHED_MODELS)
def _poles(model: Model) -> tuple[sp.Symbol, ...]:
    return tuple(poles_at(model, checks.numbers(model)))


def numbers(model: Model, wanted: Iterable[sp.Symbol]) -> Named:
    """The model's values for `wanted`. A missing one is an error."""
    known = checks.numbers(model)
    lacking = [symbol for symbol in wanted if symbol not in known]
    if not lacking:
        return Named((symbol, known[symbol]) for symbol in wanted)

    first = lacking[0]
    totals = _unfixed_totals(model)
    if first in totals:
        # The true cause may be a weight without a value.
        require_weights(model, known)
        remedy = f"It is a conserved sum: {totals[first]}. "
        remedy += f"Give its variables initial values, or --set {first}=1."
    else:
        remedy = f"Add a line such as {first} = 1 to the model, "
        remedy += f"or give --set {first}=1 (with_values in Python)."
    names = ", ".join(symbol.name for symbol in lacking)
    verb = "has" if len(lacking) == 1 else "have"
    raise SympatryError(f"{names} {verb} no value", remedy, model._place(first))


def _unfixed_totals(model: Model) -> dict[sp.Symbol, Total]:
    """The conserved totals that are parameters of their own, by that parameter."""
    return {total.value: total for total in model.totals if not total.fixed}


def fixed_values(
    model: Model,
    values: Values | None,
    free: Free | None,
    also: Iterable[sp.Symbol] = (),  # such as the parameters of a claim
) -> Named:
    """The parameters that are no longer symbols, with what they become.

    They are those in `values`, and the totals that an initial value in `values` enters. With
    `free`, they are also all others that the equilibria depend on, or that are in `also`.
    """
    require_model(model)
    given = dict(model._read(merged(values), expressions=True))
    initial = {x: given.pop(x) for x in model.variables if x in given}
    totals = _totals_set_by(model, initial, given)
    _require_symbolic_parameters(model, given)

    # Each parameter that is not given takes its default, stays a symbol, or has no bearing.
    remaining = [p for p in model.parameters if p not in given]
    kept = None if free is None else free_parameters(model, free, given)
    relevant = {*needed_parameters(model), *also}
    if kept is None:
        at_default = [p for p in remaining if p in relevant and p in totals]
        symbolic = [p for p in remaining if p not in at_default]
    else:
        at_default = [p for p in remaining if p in relevant and p not in kept]
        symbolic = [p for p in remaining if p in kept]

    # The default of a total follows from the initial values and the parameters as now given.
    given_numbers = {p: value for p, value in given.items() if value.is_number}
    valued = model._changed(values=Named({**model.with_values(initial).values, **given_numbers}))
    symbolic_totals = _symbolic_totals(valued, at_default, symbolic)

    result = {}
    for p, value in model.values.items():
        if p.name == "pi" and value == sp.pi and p not in given:
            result[p] = value
    result.update(numbers(valued, [p for p in at_default if p not in symbolic_totals]))
    # A formula may mention parameters that have just become numbers.
    result |= {total: value.xreplace(result) for total, value in symbolic_totals.items()}
    result |= {p: value.xreplace(result) for p, value in given.items()}
    checks.replacement(model, result)
    return Named((p, result[p]) for p in model.parameters if p in result)


def defaults_and_fixed(
    model: Model, values: Values | None, free: Free | None
) -> tuple[Model, Named]:
    """For work that is both in symbols and at numbers: the model, and its `fixed_values`.

    A number in `values` becomes a default, so its parameter stays a symbol unless `free` omits it.
    """
    require_model(model)
    given = model._read(merged(values), expressions=True)
    formulas = {p: v for p, v in given.items() if not v.is_number and p not in model.variables}
    model = model.with_values({s: value for s, value in given.items() if s not in formulas})
    return model, fixed_values(model, formulas, free)


def _totals_set_by(model: Model, initial: Values, given: Values) -> list[sp.Symbol]:
    """The totals and derived parameters through which initial values bear on the equilibria."""
    totals = []
    for name, total in _unfixed_totals(model).items():
        if name not in given and initial.keys() & total.weights.keys():
            totals.append(name)
    for p in model._derived:
        if p not in given and model.written_out(model.values[p]).has(*initial):
            totals.append(p)
    if initial and not totals:
        raise SympatryError(
            f"{next(iter(initial))} is a variable, and its initial value has no bearing here",
            f"Give values to parameters: {', '.join(p.name for p in model.parameters)}.",
            Place(model.name),
        )
    return totals


def _require_symbolic_parameters(model: Model, given: Values) -> None:
    """Raise if a given formula mentions anything but parameters that are not themselves given."""
    for symbol, value in given.items():
        for other in by_name(value.free_symbols):
            if other not in model.parameters or other in given:
                cause = f"the value of {symbol} mentions {other.name}, "
                cause += "which is not a parameter that stays a symbol"
                raise SympatryError(
                    cause,
                    "Give a number, such as 0.5 or 1/3, or an expression in the other parameters.",
                    Place(model.name),
                )


def _symbolic_totals(model: Model, fixed: list[sp.Symbol], symbolic: list[sp.Symbol]) -> Values:
    """The totals and derived parameters among `fixed` that are formulas in the `symbolic` ones.

    That happens if an initial value mentions one, as S = N - 1 and B = 2*N at start do.
    """
    values = {}
    for symbol, value in model.values.items():
        if symbol not in symbolic:
            values[symbol] = model.written_out(value)
    known = checks.resolved(model, values)

    candidates = {p: known[p] for p in model._derived if p in fixed}
    for total in model.totals:
        if total.value in fixed and total.value not in known:
            candidates[total.value] = total.expression.xreplace(known)
    formulas = {}
    for symbol, formula in candidates.items():
        if formula.free_symbols and formula.free_symbols <= set(symbolic):
            formulas[symbol] = formula
    return formulas


def free_parameters(model: Model, free: Free, given: Values) -> list[sp.Symbol]:
    """The parameters that `free` names: one of them, a list, or text such as "a, b"."""
    if isinstance(free, str):
        free = free.split(",")
    elif isinstance(free, sp.Symbol):
        free = [free]
    known = {p.name: p for p in model.parameters}
    place = Place(model.name)
    kept = []
    for item in free:
        name = plain(str(item)).strip()
        if not name:
            continue
        if name not in known:
            raise SympatryError(f"'{name}' is not a parameter", suggest(name, known), place)
        if known[name] in given:
            raise SympatryError(f"{name} is both free and given a value", "Choose one.", place)
        kept.append(known[name])
    return kept


def needed_parameters(model: Model) -> list[sp.Symbol]:
    """The parameters on which the equilibria depend."""
    used: set[sp.Symbol] = set()
    for rate in model._right_sides.values():
        used |= rate.free_symbols
    for total in model.totals:
        used |= (total.expression - total.value).free_symbols
    # An assumption on the state can rule an equilibrium out.
    for assumption in model.assumptions:
        symbols = model.written_out(assumption).free_symbols
        if not symbols.isdisjoint(model.variables):
            used |= symbols
    return [p for p in model.parameters if p in used]


def diffusion_parameters(model: Model) -> list[sp.Symbol]:
    """The parameters on which the coefficients of diffusion depend."""
    coefficients = [model.written_out(value) for value in model.diffusion.values()]
    return [p for p in model.parameters if any(value.has(p) for value in coefficients)]
