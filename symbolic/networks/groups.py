"""Fitness that depends on who shares a patch, and its well-mixed limit (Bauer and Frey 2018)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, exact, is_defined, replaced, whole_number
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import unused

MAX_TYPES = 1000


def fitnesses(fitness: Any) -> dict[sp.Symbol, sp.Expr]:
    """From a dict of formulas, in which each species' name stands for how many of it the patch holds."""
    if not isinstance(fitness, Mapping) or len(fitness) < 2:
        raise SympatryError(
            "fitness needs a formula for each of two or more species",
            'Give a dict such as {"x": "1 + x/(x + y) - c", "y": "1 + x/(x + y)"}.',
        )
    formulas = {str(name): exact(formula, f"the fitness of {name}") for name, formula in fitness.items()}
    plain = {s: sp.Symbol(s.name) for formula in formulas.values() for s in formula.free_symbols}
    for name in (name for name, formula in formulas.items() if sp.Symbol("t") in formula.xreplace(plain).free_symbols):
        raise SympatryError(f"the fitness of {name} mentions time", "Let it depend on the patch's numbers alone.")
    return {sp.Symbol(name): formula.xreplace(plain) for name, formula in formulas.items()}


def is_instant(adjust: Any) -> bool:
    return adjust in (math.inf, sp.oo, "inf")


def well_mixed(fitness: Any, each: int, *, adjust: Any = "omega", values: Values | None = None) -> Model:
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
    species, each = list(formulas), whole_number(each, "the size of a group", 1, MAX_TYPES)
    if len(species) * math.comb(each + len(species) - 2, each - 1) > MAX_TYPES:
        raise SympatryError(f"groups of {each} make more than {MAX_TYPES} types", "Give smaller groups.")
    groups = list(_compositions(each - 1, len(species)))
    chances = [
        math.factorial(each - 1) * sp.Mul(*(x**n / math.factorial(n) for x, n in zip(species, group, strict=True)))
        for group in groups
    ]
    fit = {x: [_in_group(formulas, x, group) for group in groups] for x in species}
    taken = {symbol.name for formula in formulas.values() for symbol in formula.free_symbols} | set(map(str, species))
    mean = sp.Symbol(unused("phi", taken))
    if is_instant(adjust):
        average = {x: sp.Add(*(q * f for q, f in zip(chances, fit[x], strict=True))) for x in species}
        ode = {x: x * (average[x] - mean) for x in species}
        named = {mean: sp.Add(*(x * average[x] for x in species))}
        start = dict.fromkeys(species, sp.Rational(1, len(species)))
    else:
        omega, even = exact(adjust, "the rate of adjusting"), dict.fromkeys(species, sp.Rational(1, len(species)))
        types = [(sp.Symbol(f"{x}_{i + 1}"), x, fit[x][i], q) for x in species for i, q in enumerate(chances)]
        for name in (name for name, *_ in types if name.name in taken):
            raise SympatryError(f"a type needs the name {name}", "Call your parameter something else.")
        ode = {name: name * (f - mean) + omega * (x * q - name) for name, x, f, q in types}
        named = {x: sp.Add(*(name for name, own, _, _ in types if own == x)) for x in species}
        named[mean] = sp.Add(*(name * f for name, _, f, _ in types))
        start = {name: (x * q).xreplace(even) for name, x, _, q in types}
    model = Model(ode, definitions=named, values=start, assumptions=[sp.Eq(sp.Add(*ode), 1)], name="well mixed")
    return model.with_values(values)


def _compositions(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    if parts == 1:
        yield (total,)
    for first in range(total + 1 if parts > 1 else 0):
        yield from ((first, *rest) for rest in _compositions(total - first, parts - 1))


def _in_group(formulas: Mapping[sp.Symbol, sp.Expr], own: sp.Symbol, others: tuple[int, ...]) -> sp.Expr:
    """Parameters count as positive meanwhile, so that 0^alpha is 0."""
    counts = {x: sp.Integer(n + (x == own)) for x, n in zip(formulas, others, strict=True)}
    positive = {p: sp.Dummy(positive=True) for p in formulas[own].free_symbols - counts.keys()}
    value = replaced(formulas[own], counts)
    value = value.xreplace({p: p.xreplace(positive) for p in value.atoms(sp.Pow) if p.base == 0})
    if not is_defined(value) or value.has(*positive.values()):
        listed = ", ".join(f"{x} = {write(n)}" for x, n in counts.items())
        raise SympatryError(f"the fitness of {own} has no value where {listed}", "Guard it with piecewise.")
    return value
