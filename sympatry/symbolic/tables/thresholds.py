"""Give thresholds their names and formulas: the user's own name if any, and a sum over routes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Factor, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.facts.thresholds import InvasionNumber, invasion_numbers
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.tables.phrasing import Glossary, Phrasing
from sympatry.symbolic.tables.relations import Names
from sympatry.symbolic.tables.results import Threshold
from sympatry.symbolic.tables.vocabulary import Vocabulary, names_of

Write = Callable[[Ratio], sp.Expr]

# b > d, or a condition as short in the user's names, reads better than R0 > 1.
_LIGHTEST_NAMED = 2.95
_HEAVIEST_WEIGHED = 60  # a factor of this size is worth a name without a search for a short form


@dataclass(frozen=True, eq=False)
class NamedThreshold:
    """`symbol` stands for `value` wherever `needs` holds. It crosses 1 where `factor` changes sign.

    `where` defines it and the names that it uses, unless it is the user's own.
    """

    symbol: sp.Symbol
    value: Ratio
    factor: Factor
    needs: Formula
    where: dict[sp.Symbol, sp.Expr]
    description: Threshold


def thresholds_of(facts: Facts, equilibrium: SymbolicEquilibrium) -> list[NamedThreshold]:
    """Those that bear on an equilibrium: where it branches off a smaller one, or is invaded."""

    def find() -> list[NamedThreshold]:
        return [*_inherited(facts, equilibrium), *_own(facts, equilibrium)]

    return facts.kept(("thresholds", equilibrium), find)


def _own(facts: Facts, equilibrium: SymbolicEquilibrium) -> Iterator[NamedThreshold]:
    for number in invasion_numbers(facts, equilibrium.branch.support):
        if number.resident is not equilibrium or equilibrium.unknowns:
            continue
        if named := _named(facts, number):
            yield named


def _inherited(facts: Facts, equilibrium: SymbolicEquilibrium) -> list[NamedThreshold]:
    def find() -> list[NamedThreshold]:
        support = set(equilibrium.branch.support)
        family = equilibrium.family
        met = set(fm.atoms(family.unique_where or family.exists))
        numerators = [value.top for value in family.branch.point.values()]
        met.update(factors(*numerators))
        for cell in family.cells:
            met |= {*factors(cell.polynomial.subs({cell.index: 0}))}
        found: dict[Factor, NamedThreshold] = {}
        for smaller in facts.supports:
            if not set(smaller) < support:
                continue
            for number in invasion_numbers(facts, smaller):
                if number.value is None or number.resident.unknowns:
                    continue
                if not set(number.invader) <= support:
                    continue
                is_met = not met.isdisjoint(factors((number.value - 1).top))
                if is_met and (named := _named(facts, number)):
                    # The thresholds that its formula uses may shorten this row too.
                    for one in [*_inherited(facts, number.resident), named]:
                        found.setdefault(one.factor, one)
        return list(found.values())

    return facts.kept(("inherited thresholds", equilibrium), find)


def names_for(
    facts: Facts, thresholds: list[NamedThreshold], region: Region, glossary: Glossary
) -> Names:
    """The user's names, with those of `thresholds` that have a value throughout `region`."""
    usable = [one for one in thresholds if region.excludes(~one.needs, QUICK)]
    for one in usable:
        glossary.where.update(one.where)
    return names_of(facts).with_thresholds([(one.symbol, one.value, one.factor) for one in usable])


def _named(facts: Facts, number: InvasionNumber) -> NamedThreshold | None:
    value = number.value
    if value is None:
        return None
    return facts.kept(("named threshold", number), lambda: _find_name(facts, number, value))


def _find_name(facts: Facts, number: InvasionNumber, own: Ratio) -> NamedThreshold | None:
    system = facts.system
    region = number.resident.family.region
    crossing = [part for part in factors((own - 1).top) if sg.may_change(region.signs(part))]
    if len(crossing) != 1:
        return None
    (part,) = crossing
    description = described(number, number.is_spectral_radius)

    for name, value, needs in _users_quantities(facts):
        if part not in factors((value - 1).top):
            continue
        # The same threshold lies on the same side of 1, though its formula may differ.
        scale = divided(value - 1, own - 1).because("the factor at which both are 1 cancels")
        if region.signs_of(scale) == sg.POSITIVE:
            is_radius = description.is_spectral_radius and (value - own).is_zero()
            description = replace(description, is_spectral_radius=is_radius)
            return NamedThreshold(name, value, part, needs, {}, description)

    names = names_of(facts)
    if part.size < _HEAVIEST_WEIGHED:
        short_form = Vocabulary(system, names, system.region).sign(part)[0]
        if names.weight(short_form) < _LIGHTEST_NAMED:
            return None
    glossary = Glossary()
    earlier = [one for one in _inherited(facts, number.resident) if one.factor != part]
    vocabulary = Vocabulary(system, names_for(facts, earlier, region, glossary), region)
    phrasing = Phrasing(vocabulary, glossary)
    meaning, divisors = formula_of(number, own, phrasing)
    # The formula may use earlier thresholds, and so has a value only where they do.
    inherited_needs = [one.needs for one in earlier if meaning.has(one.symbol)]
    needs = fm.all_of([fm.non_zero(divisors), *inherited_needs])
    symbol = glossary.name("R", meaning)
    return NamedThreshold(symbol, own, part, needs, dict(glossary.where), description)


def described(number: InvasionNumber, is_spectral_radius: bool) -> Threshold:
    variables = number.resident.system.problem.variables
    invader = tuple(variables[x] for x in number.invader)
    resident = tuple(variables[x] for x in number.resident.branch.support)
    return Threshold(invader, resident, is_spectral_radius)


def _users_quantities(facts: Facts) -> Iterator[tuple[sp.Symbol, Ratio, Formula]]:
    system = facts.system
    for name, meaning in system.problem.names.items():
        needs = system.problem.name_needs[name]
        is_known = system.knows(meaning) and system.knows(needs)
        if is_known and needs.free_symbols <= {*system.problem.parameters}:
            with suppress(ZeroDivisionError):
                yield name, system.ratio(meaning), system.formula(needs)


def formula_of(
    number: InvasionNumber, own: Ratio, phrasing: Phrasing
) -> tuple[sp.Expr, list[Factor]]:
    """The number as an expression, and the factors at whose zeros that has no value."""
    divisors: list[Factor] = []

    def written(value: Ratio) -> sp.Expr:
        divisors.extend(phrasing.vocabulary.poles_of_short_form(value))
        return phrasing.value(value, naming=False)

    def reciprocal(value: Ratio) -> sp.Expr:
        divisors.extend(factors(value.top))
        return 1 / written(value)

    for start in range(len(number.invader)):
        with suppress(_NoRoutes):
            value, expression = _routes(number, start, [start], written, reciprocal)
            if (value - own).is_zero():
                return _tidied(expression), divisors
        divisors.clear()
    return written(own), divisors


class _NoRoutes(Exception):
    """A cycle avoids the first variable, so the routes back to that are infinitely many."""


def _routes(
    number: InvasionNumber, start: int, path: list[int], written: Write, reciprocal: Write
) -> tuple[Ratio, sp.Expr]:
    """How many of `start` one individual at the end of `path` gives rise to.

    That is its lifetime times its rates.
    """
    here = path[-1]
    total = number.new[0][0] * 0
    terms = []
    for target in range(len(number.invader)):
        transition = 0 if target == here else number.transitions[target][here]
        rate = number.new[target][here] - transition
        if rate.is_zero():
            continue
        if target == start:
            value, expression = rate * 0 + 1, sp.S.One
        elif target in path:
            raise _NoRoutes
        else:
            value, expression = _routes(number, start, [*path, target], written, reciprocal)
        total += rate * value
        terms.append(written(rate) * expression)
    loss = number.transitions[here][here]
    offspring = divided(total, loss).because("`reciprocal` hands its zeros on")
    return offspring, sp.Add(*terms) * reciprocal(loss)


def _tidied(expression: sp.Expr) -> sp.Expr:
    """With what all routes share, such as the number of susceptibles, taken to the front."""
    if not expression.is_Add and not expression.is_Mul:
        return expression
    parts = [_tidied(part) for part in expression.args]
    if expression.is_Mul:
        return sp.Mul(*parts)
    shared = set.intersection(*({*sp.Mul.make_args(part)} for part in parts))
    common = sp.Mul(*(factor for factor in sp.ordered(shared) if not factor.is_number))
    return min(sp.Add(*parts), common * sp.Add(*(part / common for part in parts)), key=weight)
