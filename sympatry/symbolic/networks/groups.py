"""Fitness that depends on who shares a patch, and its well-mixed limit (Bauer and Frey 2018)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import sympy as sp

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, exact, is_defined, replaced, whole_number
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import unused

# Each type is a variable, whose equation mentions all the others through the mean fitness.
MAX_TYPES = 1000

_Formulas = Mapping[sp.Symbol, sp.Expr]
_Companions = tuple[int, ...]  # how many of each species share an individual's group


class _Type(NamedTuple):
    """The individuals of one species that last adjusted among the same companions."""

    share: sp.Symbol
    species: sp.Symbol
    fitness: sp.Expr
    chance: sp.Expr  # of meeting those companions in a random group


def fitnesses(fitness: Any) -> dict[sp.Symbol, sp.Expr]:
    """Each species' fitness, in which a species' name stands for its number in the patch."""
    if not isinstance(fitness, Mapping) or len(fitness) < 2:
        raise SympatryError(
            "fitness needs a formula for each of two or more species",
            'Give a dict such as {"x": "1 + x/(x + y) - c", "y": "1 + x/(x + y)"}.',
        )
    formulas = {}
    for name, given in fitness.items():
        formula = exact(given, f"the fitness of {name}")
        # Symbols are matched by name, whatever assumptions they were made with.
        plain = {symbol: sp.Symbol(symbol.name) for symbol in formula.free_symbols}
        formulas[sp.Symbol(str(name))] = formula.xreplace(plain)
    for species, formula in formulas.items():
        if TIME in formula.free_symbols:
            remedy = "Let it depend on the patch's numbers alone."
            raise SympatryError(f"the fitness of {species} mentions time", remedy)
    return formulas


def is_instant(adjust: Any) -> bool:
    """Whether the rate of adjusting is infinite."""
    return adjust in (math.inf, sp.oo, "inf")


def well_mixed(
    fitness: Any,
    each: int,
    *,
    adjust: Any = "omega",  # by default a parameter of that name
    values: Values | None = None,
) -> Model:
    """Derive the limit of `individuals` in which hopping is so fast that a patch is a random group.

    An individual keeps the fitness of the group in which it last adjusted. Of two species x and y,
    the types `x_i` and `y_i` last had i − 1 of the first among their companions.

    Parameters
    ----------
    fitness
        A formula for each of two or more species. In it, a species' name stands for how many of
        that species the group holds, with the individual itself.
    each
        The number of individuals in a group.
    adjust
        The rate of adjusting, as a number or a symbol. With `math.inf` there is one variable a
        species; hopping is then still the faster, so this is not the limit of `individuals` without
        delay.
    values
        Default values for the parameters, and initial values.

    Returns
    -------
    Model
        Differential equations for each type's share of all individuals. The species start at equal
        shares.

    Examples
    --------
    >>> model = sy.well_mixed({"x": "1 + x/(x + y) - c", "y": "1 + x/(x + y)"}, each=2)
    >>> model.variables, model.parameters
    ((x_1, x_2, y_1, y_2), (c, omega))

    References
    ----------
    Bauer and Frey (2018).
    """
    formulas = fitnesses(fitness)
    each = whole_number(each, "the size of a group", 1, MAX_TYPES)
    # The ways to choose the each - 1 companions, with repetition, from the species.
    choices = math.comb(each + len(formulas) - 2, each - 1)
    if len(formulas) * choices > MAX_TYPES:
        cause = f"groups of {each} make more than {MAX_TYPES} types"
        raise SympatryError(cause, "Give smaller groups.")
    types = _types(formulas, each)

    taken = {species.name for species in formulas}
    for formula in formulas.values():
        taken.update(symbol.name for symbol in formula.free_symbols)
    mean_fitness = sp.Symbol(unused("phi", taken))
    if is_instant(adjust):
        model = _without_delay(list(formulas), types, mean_fitness)
    else:
        omega = exact(adjust, "the rate of adjusting")
        for kind in types:
            if kind.share.name in taken:
                cause = f"a type needs the name {kind.share}"
                raise SympatryError(cause, "Call your parameter something else.")
        model = _with_delay(list(formulas), types, mean_fitness, omega)
    return model.with_values(values)


def _types(formulas: _Formulas, each: int) -> list[_Type]:
    groups = list(_compositions(each - 1, len(formulas)))
    # The companions are drawn at random from the whole population, so they are multinomial.
    chances = []
    for companions in groups:
        powers = [x**n / math.factorial(n) for x, n in zip(formulas, companions, strict=True)]
        chances.append(math.factorial(each - 1) * sp.Mul(*powers))

    types = []
    for species in formulas:
        for i, companions in enumerate(groups):
            share = sp.Symbol(f"{species}_{i + 1}")
            fitness = _fitness_among(formulas, species, companions)
            types.append(_Type(share, species, fitness, chances[i]))
    return types


def _without_delay(species: list[sp.Symbol], types: list[_Type], mean: sp.Symbol) -> Model:
    """The replicator equation, with each species' fitness averaged over the groups."""
    average = {}
    for x in species:
        average[x] = sp.Add(*(kind.chance * kind.fitness for kind in types if kind.species == x))
    ode = {x: x * (average[x] - mean) for x in species}
    definitions = {mean: sp.Add(*(x * average[x] for x in species))}
    return _on_the_simplex(ode, definitions, _equal_shares(species))


def _with_delay(species: list[sp.Symbol], types: list[_Type], mean: sp.Symbol, omega: Any) -> Model:
    """The replicator equation of the types, which also adjust to a random group at rate omega."""
    equal_shares = _equal_shares(species)
    ode = {}
    start = {}
    for kind in types:
        adjusted = kind.species * kind.chance  # the type's share if all had just adjusted
        selection = kind.share * (kind.fitness - mean)
        ode[kind.share] = selection + omega * (adjusted - kind.share)
        start[kind.share] = adjusted.xreplace(equal_shares)

    definitions = {}
    for x in species:
        definitions[x] = sp.Add(*(kind.share for kind in types if kind.species == x))
    definitions[mean] = sp.Add(*(kind.share * kind.fitness for kind in types))
    return _on_the_simplex(ode, definitions, start)


def _equal_shares(species: list[sp.Symbol]) -> _Formulas:
    return dict.fromkeys(species, sp.Rational(1, len(species)))


def _on_the_simplex(ode: _Formulas, definitions: _Formulas, start: _Formulas) -> Model:
    total = sp.Eq(sp.Add(*ode), 1)
    return Model(ode, definitions=definitions, values=start, assumptions=[total], name="well mixed")


def _compositions(total: int, parts: int) -> Iterator[_Companions]:
    """Each way to write `total` as an ordered sum of whole numbers, the first of them rising."""
    if parts == 1:
        yield (total,)
        return
    for first in range(total + 1):
        for rest in _compositions(total - first, parts - 1):
            yield (first, *rest)


def _fitness_among(formulas: _Formulas, species: sp.Symbol, companions: _Companions) -> sp.Expr:
    counts = {x: sp.Integer(n) for x, n in zip(formulas, companions, strict=True)}
    counts[species] += 1  # the individual itself
    value = replaced(formulas[species], counts)

    # 0^alpha is 0 if the parameter alpha is positive, which SymPy has to be told.
    positive = {p: sp.Dummy(positive=True) for p in formulas[species].free_symbols - counts.keys()}
    powers_of_zero = [power for power in value.atoms(sp.Pow) if power.base == 0]
    value = value.xreplace({power: power.xreplace(positive) for power in powers_of_zero})
    # A stand-in that remains is in an exponent of unknown sign.
    if not is_defined(value) or value.has(*positive.values()):
        listed = ", ".join(f"{x} = {write(n)}" for x, n in counts.items())
        cause = f"the fitness of {species} has no value where {listed}"
        raise SympatryError(cause, "Guard it with piecewise.")
    return value
