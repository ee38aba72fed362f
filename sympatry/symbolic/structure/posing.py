"""From a model and values to a `Problem`, with every condition under which the model has a meaning."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.errors import NotRationalError, Place, SympatryError
from sympatry.symbolic.language import definedness
from sympatry.symbolic.language.delays import undelayed
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Total
from sympatry.symbolic.models.ranges import (
    evident_signs,
    positive_by_default,
    ranges_of_weak_totals,
)
from sympatry.symbolic.models.settings import diffusion_parameters
from sympatry.symbolic.models.substitution import needs_of_values
from sympatry.symbolic.models.totals import dependent_variables, eliminated, require_weights
from sympatry.symbolic.named import Named, by_name
from sympatry.symbolic.structure.feasibility import room_for_a_state
from sympatry.symbolic.structure.functions import WITHOUT_END
from sympatry.symbolic.structure.problem import Assumption, Problem, total_at

_NUMERIC = (
    "integrate and sweep take any model; equilibria and scan take any without time or triggers."
)


def pose_rational(
    model: Model, values: Values, also: frozenset[sp.Symbol] = frozenset()
) -> Problem:
    """The same as `pose`, for an analysis that takes only an ODE with rational rates."""
    model._require_ode("this analysis")
    problem = pose(model, values, also)
    for x, rate in zip(problem.variables, problem.rates, strict=True):
        _require_rational(rate, model, model._place(("equation", x), x))
    return problem


def pose(model: Model, values: Values, also: frozenset[sp.Symbol] = frozenset()) -> Problem:
    """The problem of `model` with `values` put in. The parameters in `also` stay, needed or not.

    It has the diffusion only if each parameter of that is in `values` or in `also`.
    """
    for trigger in model.triggers:
        remedy = f"Remove it to analyse the rest. {_NUMERIC}"
        raise NotRationalError(
            "exact analyses cannot follow a trigger", remedy, model._place(trigger)
        )
    positive = positive_by_default(model)
    positive_parameters = positive - set(model.variables)

    divisors, provisos = _needs_of_rates(model, values, positive_parameters)
    require_weights(model, values)
    for need in [
        *needs_of_values(model, values),
        *_needs_of_weights(model, values, positive_parameters),
    ]:
        if isinstance(need, sp.Ne):
            divisors.append(need.lhs - need.rhs)
        else:
            provisos.append(Assumption(need, need, Place(model.name), is_proviso=True))
    rates = [replaced(rate, values) for rate in model._drift.values()]
    delayed = [replaced(rate, values) for rate in model._changes.values()] if model.delays else []
    diffusion = _diffusion(model, values, also)
    constants = [*(replaced(lag, values) for lag in model.delays), *diffusion]
    provisos += _not_negative(constants, model, positive_parameters)
    totals = [total_at(total, values) for total in model.totals]
    divisors += eliminated(totals, model.variables)[1]

    stated = [*_assumptions(model, values), *_inherited_ranges(model, values, positive)]
    provisos += _provisos_of_states(model, totals, stated, positive)
    provisos += _provisos_of_weak_totals(model, values)
    formulas = [*rates, *delayed, *constants, *divisors, *(proviso.full for proviso in provisos)]
    formulas += [total.expression - total.value for total in totals]
    stated += _needs_of_assumptions(model, values, positive_parameters)
    used = _linked(
        {*model.variables, *also}.union(*(formula.free_symbols for formula in formulas)), stated
    )

    names = {name: replaced(model.written_out(name), values) for name in model._written_out}
    parameters = used - set(model.variables)
    names = {
        name: value
        for name, value in names.items()
        if is_defined(value) and value.free_symbols <= parameters
    }
    # A name that has become a number is put in like a value.
    rule = {**values, **{name: value for name, value in names.items() if value.is_number}}
    names = {name: value for name, value in names.items() if name not in rule}
    return Problem(
        variables=model.variables,
        parameters=tuple(p for p in model.parameters if p in used),
        rates=tuple(rates),
        divisors=tuple(dict.fromkeys(divisor for divisor in divisors if not divisor.is_number)),
        totals=tuple(totals),
        dependent=tuple(by_name(dependent_variables(model.totals, model.variables))),
        assumptions=tuple(
            assumption for assumption in stated + provisos if assumption.full.free_symbols <= used
        ),
        positive=frozenset(positive),
        names=Named(names),
        name_needs=Named(
            (name, _needs_of_name(name, model, values, positive_parameters)) for name in names
        ),
        definitions=Named(
            (n, replaced(model.definitions[n], rule)) for n in model._written_out if n not in rule
        ),
        values=Named(values),
        kind=model._kind,
        delayed=tuple(delayed),
        diffusion=tuple(diffusion),
    )


def _diffusion(model: Model, values: Values, also: frozenset[sp.Symbol]) -> list[sp.Expr]:
    if not model.diffusion or not set(diffusion_parameters(model)) <= {*values, *also}:
        return []
    coefficients = (model.diffusion.get(x, sp.S.Zero) for x in model.variables)
    return [replaced(model.written_out(coefficient), values) for coefficient in coefficients]


def _not_negative(
    constants: Sequence[sp.Expr], model: Model, positive: set[sp.Symbol]
) -> Iterator[Assumption]:
    """A delay or a coefficient of diffusion has a meaning only if it has a value, and is not negative."""
    place = Place(model.name)
    for constant in constants:
        needs = (
            [*definedness.needs(constant, {}), constant >= 0]
            if is_defined(constant)
            else [sp.false]
        )
        for need in needs:
            condition = definedness.given_positive(need, positive)
            if condition == sp.false:
                cause = f"a delay or a coefficient of diffusion is {write(constant)}"
                raise SympatryError(cause, "Give it a value that is not negative.", place)
            if condition != sp.true:
                yield Assumption(condition, condition, place, is_proviso=True)


def _linked(used: set[sp.Symbol], assumptions: Sequence[Assumption]) -> set[sp.Symbol]:
    """With each symbol that an assumption ties to one that is used."""
    while True:
        tied = [
            assumption.full.free_symbols
            for assumption in assumptions
            if assumption.full.free_symbols & used
        ]
        wider = used.union(*tied)
        if wider == used:
            return used
        used = wider


def _needs_of_rates(
    model: Model, values: Values, positive: set[sp.Symbol]
) -> tuple[list[sp.Expr], list[Assumption]]:
    """Where the rates have a value: what must not be zero, and the other conditions."""
    divisors: list[sp.Expr] = []
    provisos: dict[sp.Basic, Assumption] = {}
    for part, written in [
        *((event, event.rate) for event in model.events),
        *model.equations.items(),
    ]:
        place = model._place(part, ("equation", part))
        full = model.written_out(written)
        rate = undelayed(replaced(full, values))
        if not is_defined(rate):
            raise checks.undefined(full, values, place)
        _require_finitely_many_pieces(rate, model, place)
        for need in definedness.needs(written, model.definitions):
            condition = _written_out(undelayed(need), model, values)
            if isinstance(condition, sp.Ne):
                divisors.append(condition.lhs - condition.rhs)
                continue
            condition = definedness.given_positive(condition, positive)
            if condition == sp.false:
                raise checks.undefined(full, values, place)
            condition = _among_states(condition, model, positive)
            if condition != sp.true:
                provisos.setdefault(
                    condition, Assumption(condition, condition, place, is_proviso=True)
                )
    return divisors, list(provisos.values())


def _among_states(condition: sp.Basic, model: Model, positive: set[sp.Symbol]) -> sp.Basic:
    """What a power or a logarithm asks of the state, beyond the default ranges.

    A base that varies must not be negative, even where a named exponent happens to be whole.
    """
    if not condition.has(*model.variables):
        return condition
    whole = [part for part in condition.atoms(sp.Eq) if part.has(sp.floor)]
    condition = condition.xreplace(dict.fromkeys(whole, sp.false))
    signed = {x: sp.Dummy(nonnegative=True) for x in positive_by_default(model)}
    signed |= {p: sp.Dummy(positive=True) for p in positive}
    return sp.true if condition.xreplace(signed) == sp.true else condition


def _needs_of_weights(model: Model, values: Values, positive: set[sp.Symbol]) -> Iterator[sp.Basic]:
    """A conserved total such as N + P/e has a meaning only where its weights have a value."""
    weights = sp.Tuple(*(weight for total in model.totals for weight in total.weights.values()))
    for need in definedness.needs(weights, {}):
        condition = definedness.valued(need, values)
        if not isinstance(condition, sp.Ne):
            condition = definedness.given_positive(condition, positive)
        if condition != sp.true:
            yield condition


def _needs_of_name(
    name: sp.Symbol, model: Model, values: Values, positive: set[sp.Symbol]
) -> sp.Basic:
    needs = (
        _written_out(need, model, values) for need in definedness.needs(name, model.definitions)
    )
    return sp.And(*(definedness.given_positive(need, positive) for need in needs))


def _written_out(condition: sp.Basic, model: Model, values: Values) -> sp.Basic:
    if isinstance(condition, sp.Ne):
        # SymPy is slow to learn that it cannot tell whether a formula in symbols is zero.
        divisor = replaced(undelayed(model.written_out(condition.lhs - condition.rhs)), values)
        if is_defined(divisor) and divisor.free_symbols:
            return sp.Ne(divisor, 0, evaluate=False)
    meanings = {name: undelayed(meaning) for name, meaning in model._written_out.items()}
    return definedness.valued(definedness.valued(condition, meanings), values)


def _provisos_of_states(
    model: Model, totals: Sequence[Total], stated: Sequence[Assumption], positive: set[sp.Symbol]
) -> list[Assumption]:
    """Where the totals and the bounds on the variables leave a state."""
    states = set(model.variables)
    bounds = [assumption.full for assumption in stated if _is_linear_bound(assumption.full, states)]
    has_symbols = any((total.expression - total.value).free_symbols - states for total in totals)
    has_symbols |= any(bound.free_symbols - states for bound in bounds)
    if not has_symbols or (not bounds and _each_has_its_own_variable(totals, positive)):
        return []

    def conditions(sign_of_variables: type[sp.Basic]) -> list[sp.Basic]:
        ranges = [sign_of_variables(x, 0, evaluate=False) for x in model.variables if x in positive]
        found = room_for_a_state(model.variables, totals, [*ranges, *bounds], evident_signs(model))
        return [definedness.given_positive(condition, positive - states) for condition in found]

    # A total that is positive by default stands for the total of a positive state.
    free_totals = [total.value for total in totals if not total.fixed]
    is_default = all(value in positive or value.is_positive for value in free_totals)
    found = (
        conditions(sp.Gt)
        if is_default and any(value.is_Symbol for value in free_totals)
        else [sp.false]
    )
    if sp.false in found:
        found = conditions(sp.Ge)
    place = Place(model.name)
    return [Assumption(c, c, place, is_proviso=True) for c in found if c not in (sp.true, sp.false)]


def _provisos_of_weak_totals(model: Model, values: Values) -> Iterator[Assumption]:
    """Like any default range, these do not bind a total that is given as a number."""
    for total, conditions in ranges_of_weak_totals(model).items():
        if values.get(total, total).is_number:
            continue
        for condition in conditions:
            valued = definedness.valued(condition, values)
            if valued != sp.true:
                yield Assumption(valued, valued, Place(model.name), is_proviso=True)


def _is_linear_bound(condition: sp.Basic, states: set[sp.Symbol]) -> bool:
    if not isinstance(condition, sp.Gt | sp.Ge | sp.Lt | sp.Le):
        return False
    gap = condition.gts - condition.lts
    held = gap.free_symbols & states
    return bool(held) and not any(gap.diff(x).free_symbols & states for x in held)


def _each_has_its_own_variable(totals: Sequence[Total], positive: set[sp.Symbol]) -> bool:
    """Then any positive totals have a positive state: take the shared variables small."""
    for total in totals:
        others = {x for other in totals if other is not total for x in other.weights}
        own = [weight for x, weight in total.weights.items() if x not in others]
        if not any(weight.is_positive for weight in own) or not (
            total.value in positive or total.value.is_positive
        ):
            return False
    return True


def _assumptions(model: Model, values: Values) -> Iterator[Assumption]:
    for condition in model.assumptions:
        full = replaced(model.written_out(condition), values)
        place = model._place(condition)
        if full != sp.true:
            _require_rational(full, model, place)
            yield Assumption(replaced(condition, values), full, place)


def _needs_of_assumptions(
    model: Model, values: Values, positive: set[sp.Symbol]
) -> Iterator[Assumption]:
    """A comparison holds only where its sides have a value. One of several alternatives need not have one."""
    for comparison in model.assumptions:
        for need in (
            definedness.needs(comparison, model.definitions) if comparison.is_Relational else ()
        ):
            condition = definedness.given_positive(_written_out(need, model, values), positive)
            if condition not in (sp.true, sp.false):
                yield Assumption(condition, condition, model._place(comparison), is_proviso=True)


def _inherited_ranges(
    model: Model, values: Values, positive: set[sp.Symbol]
) -> Iterator[Assumption]:
    """An expression that replaces a positive parameter is positive."""
    for symbol, value in values.items():
        if (
            symbol in positive
            and not value.is_number
            and value not in positive
            and (value > 0) != sp.true
        ):
            yield Assumption(value > 0, value > 0, Place(model.name))


def _require_finitely_many_pieces(formula: sp.Basic, model: Model, place: Place) -> None:
    if any(symbol.name == TIME.name for symbol in formula.free_symbols):
        raise NotRationalError(
            "this rate depends on time, so the model has no equilibria to find",
            f"Replace the part that holds t by a parameter. {_NUMERIC}",
            place,
        )
    for part in sp.ordered(formula.atoms(*WITHOUT_END)):
        if part.has(*model.variables):
            cause = f"{write(part)} has infinitely many jumps or poles"
            raise NotRationalError(cause, f"Write it with piecewise. {_NUMERIC}", place)


def _require_rational(formula: sp.Basic, model: Model, place: Place) -> None:
    for part in irrational_parts(formula):
        if states := by_name(part.free_symbols & set(model.variables)):
            remedy = (
                "Here only sums, products, quotients and whole powers of the variables will do."
            )
            if part.is_Pow and part.exp.free_symbols and part.exp.free_symbols.isdisjoint(states):
                exponent = by_name(part.exp.free_symbols)[0]
                remedy = f"Give the exponent a whole value, as in --set {exponent}=2."
            raise NotRationalError(f"{write(part)} is not rational in {states[0]}", remedy, place)
