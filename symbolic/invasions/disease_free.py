"""The disease-free equilibrium at which R0 is taken, and what van den Driessche and Watmough (2002) ask of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from sympatry.symbolic.errors import SympatryError, warn
from sympatry.symbolic.invasions.groups import Group, groups
from sympatry.symbolic.invasions.signs import Signs
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.tables.results import Row, Table


def disease_free_row(table: Table, infected: Sequence[sp.Symbol]) -> Row:
    """The equilibrium with the most variables but none of `infected`."""
    if table.missing and not _lacks_only_infected_rows(table, infected):
        raise SympatryError(
            f"the equilibria without {write_support(tuple(infected))} were not all found: {table.missing[0]}",
            "Allow a longer timeout, give some parameters values, or name the equilibrium with at=.",
        )
    rows = [row for row in table.rows if set(row.support).isdisjoint(infected)]
    fullest = _fullest(rows)
    if len(fullest) == 1 and fullest[0].free:
        fullest = _never_infected(table, fullest[0], rows, infected) or fullest
    if len(fullest) != 1:
        raise SympatryError(
            f"there are {len(fullest)} equilibria without {write_support(tuple(infected))} to choose from",
            "Pass a row of the table as at=." if fullest else "Check which variables are named as infected.",
        )
    (row,) = fullest
    if row.exists.condition != sp.true:
        warn(f"R0 is taken at {write_support(row.support)}, which exists only if {row.exists}. Choose with at=.")
    return row


def _lacks_only_infected_rows(table: Table, infected: Sequence[sp.Symbol]) -> bool:
    return table._lacking is not None and all(set(support) & set(infected) for support in table._lacking)


def _fullest(rows: Sequence[Row]) -> list[Row]:
    most = max((len(row.support) for row in rows), default=0)
    return [row for row in rows if len(row.support) == most]


def _never_infected(table: Table, continuum: Row, rows: Sequence[Row], infected: Sequence[sp.Symbol]) -> list[Row]:
    """A closed population is at rest with any number of recovered. R0 is meant where there are none."""
    ode = table.model.ode
    uninfected = set(table.variables) - set(infected)
    # The susceptible are those whom infection needs. The recovered are those to whom it leads in proportion.
    susceptible = {x for x in continuum.support if any(ode[y].has(x) for y in infected)}
    recovered = set()
    for x in continuum.support:
        terms = sp.Add.make_args(sp.expand(ode[x]))
        inflows = (term for term in terms if term.has(*infected) and not term.could_extract_minus_sign())
        if any(term.free_symbols.isdisjoint(uninfected) for term in inflows):
            recovered.add(x)
    if set(continuum.support) <= recovered:
        recovered -= susceptible
    return _fullest([row for row in rows if row.support and set(row.support) <= set(continuum.support) - recovered])


def infected_group(table: Table, row: Row, infected: Sequence[sp.Symbol]) -> Group:
    """The infected as one group, if the rest of the model leaves them equations of their own."""
    names = write_support(tuple(infected))
    if present := tuple(x for x in infected if x in row.support):
        raise SympatryError(
            f"{write_support(present)} is present at {write_support(row.support)}",
            "R0 is taken at an equilibrium without the infected variables.",
        )
    whole = Group(table, row, tuple(infected), table.model.ode)
    for group in groups(table, row):
        if set(group.absent).isdisjoint(infected):
            continue
        if group.residents:
            raise SympatryError(
                f"the rates of {names} depend on {write_support(group.residents)} even while they are zero, "
                "so the next-generation matrix does not apply",
                "Give each compartment that leads to infection a variable, or read its stability from the table.",
            )
        if not set(group.absent) <= set(infected):
            raise SympatryError(f"{write_support(group.absent)} feed each other", "Name them all as infected.")
        if group.variables != list(group.absent):
            whole = replace(whole, rates={**whole.rates, **{x: group.rates[x] for x in group.variables}})
    return whole


def require_stable_without(group: Group, signs: Signs, is_chosen: bool) -> None:
    """Hypothesis (A5). Without it, R0 still says whether the infection grows, but not whether the state is stable."""
    place = write_support(group.row.support)
    implicit = len(group.variables) - len(group.absent)
    if implicit:
        # Each implicit compartment takes the place of a resident.
        if len(group.row.support) > implicit + len(group.dependent):
            warn(f"It was not checked that {place} is stable without {write_support(group.absent)}.")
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
