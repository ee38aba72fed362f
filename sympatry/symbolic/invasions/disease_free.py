"""The disease-free equilibrium at which R0 is taken, and what van den Driessche and Watmough (2002) ask of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from sympatry.symbolic.errors import SympatryError, warn
from sympatry.symbolic.invasions.groups import Group, Rates, groups, tidied
from sympatry.symbolic.invasions.signs import Signs
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.models.totals import dependent_variables
from sympatry.symbolic.named import Named
from sympatry.symbolic.tables.results import Row, Table


def disease_free_row(
    table: Table, infected: Sequence[sp.Symbol], naive: Sequence[sp.Symbol] | None
) -> Row:
    """The equilibrium with the support `naive`, or else with the most variables but none of `infected`."""
    if table.missing and not _lacks_only_infected_rows(table, infected):
        raise SympatryError(
            f"the equilibria without {write_support(tuple(infected))} were not all found: {table.missing[0]}",
            "Allow a longer timeout, give some parameters values, or name the equilibrium with at=.",
        )
    rows = [row for row in table.rows if set(row.support).isdisjoint(infected)]
    fullest = [row for row in rows if naive and row.support == naive] or _fullest(rows)
    if len(fullest) != 1:
        raise SympatryError(
            f"there are {len(fullest)} equilibria without {write_support(tuple(infected))} to choose from",
            "Pass a row of the table as at=."
            if fullest
            else "Check which variables are named as infected.",
        )
    (row,) = fullest
    if row.exists.condition != sp.true:
        warn(
            f"R0 is taken at {write_support(row.support)}, which exists only if {row.exists}. Choose with at=."
        )
    return row


def _lacks_only_infected_rows(table: Table, infected: Sequence[sp.Symbol]) -> bool:
    return table._lacking is not None and all(
        set(support) & set(infected) for support in table._lacking
    )


def _fullest(rows: Sequence[Row]) -> list[Row]:
    most = max((len(row.support) for row in rows), default=0)
    return [row for row in rows if len(row.support) == most]


def naive_support(table: Table, infected: Sequence[sp.Symbol]) -> tuple[sp.Symbol, ...] | None:
    """A closed population is at rest with any number of recovered. R0 is meant where there are none.

    This gives the variables that are not zero there, or None if the population is not closed.
    """
    fullest = _fullest([row for row in table.rows if set(row.support).isdisjoint(infected)])
    if len(fullest) != 1 or not fullest[0].free:
        return None
    (continuum,) = fullest
    ode = table.model._drift
    after_infection = _downstream(ode, infected)
    never_infected = set(continuum.support) - after_infection
    needed_to_infect = {x for y in infected for term in _gains(ode[y]) for x in term.free_symbols}

    def is_empty(x: sp.Symbol) -> bool:
        varies = continuum.written_out(continuum.point[x]).has(*continuum.support)
        if not varies or x in never_infected:
            return False
        # Where recovery gives no immunity, the susceptible too come after an infection.
        shares_a_total = any(
            x in total.weights and never_infected & total.weights.keys() for total in table.totals
        )
        return shares_a_total or x not in needed_to_infect

    return tuple(x for x in continuum.support if not is_empty(x))


def _gains(rate: sp.Expr) -> list[sp.Expr]:
    """The numerators of the positive terms."""
    terms = sp.Add.make_args(sp.expand(rate))
    return [sp.numer(term) for term in terms if not term.could_extract_minus_sign()]


def _downstream(ode: Rates, infected: Sequence[sp.Symbol]) -> set[sp.Symbol]:
    """The infected, and the compartments to which they lead, however indirectly."""
    sources = {}
    for x, rate in ode.items():
        sources[x] = {y for term in _gains(rate) if not term.has(x) for y in term.free_symbols}
    reached = set(infected)
    while following := {x for x in ode if x not in reached and sources[x] & reached}:
        reached |= following
    return reached


def values_for_support(table: Table, support: Sequence[sp.Symbol]) -> Values:
    """The table's values, and those that its later totals must have at a state with this support.

    With recovered and dead, S + I + R + D and S + I + D·(g + m)/m are both conserved. A state with
    S alone has them equal, so it is no row of a table in which they are free.
    """
    absent = {x: sp.S.Zero for x in table.variables if x not in support}
    dependent = dependent_variables(table.totals, support)
    positive = positive_by_default(table.model)
    tied = {}
    for own, total in zip(table.model.totals, table.totals, strict=True):
        value = sp.cancel(total.expression.xreplace(dependent).xreplace(absent))
        is_emptied = value == 0 and own.value in positive  # a whole population would be missing
        if not own.fixed and not is_emptied and sp.cancel(value - total.value) != 0:
            tied[own.value] = value
    return Named({**{p: value.xreplace(tied) for p, value in table.values.items()}, **tied})


def at_closed_forms(number: sp.Expr, row: Row) -> sp.Expr:
    """`number` with the row's coordinates put in, and a warning about those that have no formula."""
    roots = {root.variable: root for root in row.roots}
    formulas = {
        x: row.written_out(row.point[x])
        for x in row.support
        if x not in roots and x not in row.free
    }
    # A coordinate may be written through another.
    for _ in formulas:
        if number.has(*formulas):
            number = tidied(number.xreplace(formulas))
    for x in row.support:
        if x in roots and number.has(x):
            equation = f"{write(row.written_out(roots[x].polynomial))} = 0"
            warn(
                f"R0 mentions {x}, its value at {write_support(row.support)}, which is a root of {equation}."
            )
        elif row.equations and row.point[x] == x and number.has(x):
            warn(
                f"R0 mentions {x}, its value at {write_support(row.support)}, which has no short formula."
            )
        elif x in row.free and number.has(x):
            warn(
                f"R0 mentions {x}, which varies along the equilibria {write_support(row.support)}."
            )
    return number


def infected_group(table: Table, row: Row, infected: Sequence[sp.Symbol]) -> Group:
    """The infected as one group, if the rest of the model leaves them equations of their own."""
    names = write_support(tuple(infected))
    if present := tuple(x for x in infected if x in row.support):
        raise SympatryError(
            f"{write_support(present)} is present at {write_support(row.support)}",
            "R0 is taken at an equilibrium without the infected variables.",
        )
    whole = Group(table, row, tuple(infected), table.model._drift)
    for group in groups(table, row):
        if set(group.absent).isdisjoint(infected):
            continue
        if not group.is_smooth:
            raise SympatryError(group.notes[0].rstrip("."), "The table says why.")
        if group.residents:
            raise SympatryError(
                f"the rates of {names} depend on {write_support(group.residents)} even while they are zero, "
                "so the next-generation matrix does not apply",
                "Give each compartment that leads to infection a variable, or read its stability from the table.",
            )
        if not set(group.absent) <= set(infected):
            raise SympatryError(
                f"{write_support(group.absent)} feed each other", "Name them all as infected."
            )
        if group.variables != list(group.absent):
            whole = replace(
                whole, rates={**whole.rates, **{x: group.rates[x] for x in group.variables}}
            )
    return whole


def require_stable_without(group: Group, signs: Signs, is_chosen: bool) -> None:
    """Hypothesis (A5). Without it, R0 still says whether the infection grows, but not whether the state is stable."""
    place = write_support(group.row.support)
    implicit = len(group.variables) - len(group.absent)
    if implicit:
        # Each implicit compartment takes the place of a resident.
        if len(group.row.support) > implicit + len(group.dependent):
            warn(
                f"It was not checked that {place} is stable without {write_support(group.absent)}."
            )
        return
    answer = signs.unstable_without(group.row, group.absent)
    if answer == "always" and not is_chosen:
        raise SympatryError(
            f"{place} is unstable even without {write_support(group.absent)}, so R0 < 1 would not make it stable",
            "For the number of the invasion there all the same, name it with at=.",
        )
    if answer in ("always", "sometimes"):
        verb = "is" if answer == "always" else "may be"
        warn(f"{place} {verb} unstable even without {write_support(group.absent)}, whatever R0 is.")
