"""The groups of absent variables that can only grow together, and their linear equations near an equilibrium.

A group has a growth rate of its own only if it is a diagonal block of the Jacobian in triangular
form. That is so when nobody enters it while it is empty, which is hypothesis (A4) of van den
Driessche and Watmough (2002).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import sympy as sp

from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.invasions.signs import Signs
from sympatry.symbolic.language.delays import Delayed, undelayed
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.models.totals import dependent_variables
from sympatry.symbolic.structure.functions import KINKS, with_signs
from sympatry.symbolic.tables.linearisation import with_positive_exponents
from sympatry.symbolic.tables.results import Row, Table

Rates = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Group:
    """`absent` are variables of the model. `rates` may have further compartments, which it leaves implicit.

    `residents` are those present variables on which the group depends in turn. With any, it has no
    rate of its own.
    """

    table: Table
    row: Row
    absent: tuple[sp.Symbol, ...]
    rates: Rates
    residents: tuple[sp.Symbol, ...] = ()
    notes: tuple[str, ...] = ()
    is_smooth: bool = True

    @property
    def has_own_rate(self) -> bool:
        return self.is_smooth and not self.residents

    @property
    def variables(self) -> list[sp.Symbol]:
        return [*self.absent, *(x for x in self.rates if x not in self.table.variables)]

    @cached_property
    def _point(self) -> dict[sp.Symbol, sp.Expr]:
        """Coordinates that are roots stand for themselves."""
        point = {x: sp.S.Zero for x in self.rates if x not in self.row.support}
        if not self.row._levels:
            point |= {x: self.row.written_out(value) for x, value in self.row.point.items()}
        return point

    @cached_property
    def dependent(self) -> dict[sp.Symbol, sp.Expr]:
        """An invader's numbers come out of the residents', if a total is conserved."""
        return dependent_variables(self.table.totals, self.row.support)

    def at_the_row(self, formula: sp.Expr) -> sp.Expr:
        value = replaced(replaced(formula, self.table.values), self._point)
        if any(power.base == 0 for power in value.atoms(sp.Pow)):
            value = with_positive_exponents(self.table.model, value)
        if value.has(sp.Heaviside, *KINKS):
            model = self.table.model
            value = with_signs(
                value, [p for p in model.parameters if p in positive_by_default(model)]
            )
        return tidied(value)

    def slope(self, rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
        through_totals = (
            derivative(rate, y) * value.diff(x)
            for y, value in self.dependent.items()
            if value.has(x)
        )
        return self.at_the_row(derivative(rate, x) + sp.Add(*through_totals))

    def matrix(
        self, rates: Rates | None = None, variables: Sequence[sp.Symbol] | None = None
    ) -> sp.ImmutableMatrix:
        rates = self.rates if rates is None else rates
        variables = variables or self.variables
        return sp.ImmutableMatrix(
            [[self.slope(rates.get(x, sp.S.Zero), y) for y in variables] for x in variables]
        )

    def linearisation(self) -> sp.ImmutableMatrix:
        """For a map, the matrix that takes the invader one step on; otherwise that of its rates."""
        matrix = self.matrix()
        if self.table.model.discrete:
            return (matrix + sp.eye(matrix.rows)).applyfunc(tidied)
        return matrix

    def delayed_slopes(self) -> list[sp.Expr]:
        """Those of its own rates in its own past."""
        model = self.table.model
        pasts = [Delayed(y, lag) for y in self.absent for lag in model.delays]
        slopes = []
        for x, past in product(self.absent, pasts):
            stand_in = sp.Dummy()
            rate = undelayed(model._changes[x].xreplace({past: stand_in}))
            slope = derivative(rate, stand_in).xreplace({stand_in: past.quantity})
            slopes.append(self.at_the_row(slope))
        return [slope for slope in slopes if slope != 0]

    def rate(self, signs: Signs) -> sp.Expr | None:
        """The real part of the leading eigenvalue, where it has a short formula."""
        if not self.has_own_rate or len(self.variables) > 2 or self.delayed_slopes():
            return None
        matrix = self.linearisation()
        if len(self.variables) == 1:
            return matrix[0]
        discriminant = sp.factor(matrix[0, 0] - matrix[1, 1]) ** 2 + 4 * matrix[0, 1] * matrix[1, 0]
        is_real = signs.of(self.row, discriminant, ">=")
        if is_real == "never":
            return matrix.trace() / 2
        if is_real != "always":
            discriminant = sp.Max(discriminant, 0, evaluate=False)
        return (matrix.trace() + sp.sqrt(discriminant)) / 2

    def blocks(self) -> list[list[sp.Symbol]]:
        """The strongly connected parts of the whole Jacobian that hold an absent variable."""
        kept = [x for x in self.rates if x not in self.dependent]
        absent = [x for x in kept if x not in self.row.support]
        if not absent:
            return []
        # Mostly no absent variable depends on a resident, and then the residents need not be looked
        # at.
        is_triangular = all(
            self.slope(self.rates[x], y) == 0 for x in absent for y in kept if y not in absent
        )
        variables = absent if is_triangular else kept
        components = sorted(
            map(sorted, self.matrix(self.rates, variables).strongly_connected_components())
        )
        blocks = [[variables[k] for k in component] for component in components]
        return [block for block in blocks if set(block) & set(absent)]


def groups(table: Table, row: Row) -> Iterator[Group]:
    """Every absent variable is in one of them."""
    whole = Group(table, row, (), table.model._drift)
    if row.stable.condition is None and _has_functions(whole):
        absent = tuple(x for x in table.variables if x not in row.support)
        note = f"At {write_support(row.support)}, the rates were not shown to have a slope."
        yield from [replace(whole, absent=absent, is_smooth=False, notes=(note,))] * bool(absent)
        return
    for block in whole.blocks():
        absent = tuple(x for x in block if x not in row.support)
        residents = tuple(x for x in block if x in row.support)
        group = replace(whole, absent=absent, residents=residents)
        if residents:
            note = (
                f"At {write_support(row.support)}, the rates of {write_support(absent)} depend on "
                f"{write_support(residents)} even while they are zero, so they have no growth rate of their own. "
                "The table says where this equilibrium is stable."
            )
            group = _with_implicit_compartment(group) or replace(group, notes=(note,))
        yield group


def _has_functions(group: Group) -> bool:
    parts = (part for rate in group.rates.values() for part in irrational_parts(rate))
    return any(replaced(part, group.table.values).has(*group.rates) for part in parts)


def _with_implicit_compartment(group: Group) -> Group | None:
    """Authors write 1 − S − I for the recovered. If those relapse, they belong to the infection, and need a row."""
    brackets = {bracket for x in group.absent for bracket in group.rates[x].atoms(sp.Add)}
    for bracket in sp.ordered(brackets):
        slopes = {x: bracket.diff(x) for x in group.table.variables if bracket.has(x)}
        is_linear = all(slope.is_number for slope in slopes.values())
        residents = [x for x in slopes if x in group.residents]
        if (
            not is_linear
            or not residents
            or not slopes.keys() & set(group.absent)
            or group.at_the_row(bracket) != 0
        ):
            continue
        compartment = sp.Dummy("implicit")
        resident = residents[0]
        in_its_terms = {resident: resident + (compartment - bracket) / slopes[resident]}
        change = sp.Add(*(slope * group.rates[x] for x, slope in slopes.items()))
        rates = {x: rate.xreplace({bracket: compartment}) for x, rate in group.rates.items()}
        rates[compartment] = sp.expand(change.xreplace(in_its_terms))
        note = f"At {write_support(group.row.support)}, {write(bracket)} counts as a compartment of the invader too."
        wider = replace(group, rates=rates, residents=(), notes=(note,))
        if wider.variables in wider.blocks() and is_defined(wider.matrix()):
            return wider
    return None


def tidied(value: sp.Expr) -> sp.Expr:
    """Factored unless that is much longer, and with a minus sign taken into a bracket."""
    factored = sp.factor(value)
    if sp.count_ops(factored) <= sp.count_ops(value) + 2:
        value = factored
    if value.is_Mul and value.as_coeff_Mul()[0] < 0:
        for bracket in value.args:
            if bracket.is_Add and any(term.could_extract_minus_sign() for term in bracket.args):
                return (-value / bracket) * -bracket
    return value
