"""Growth when rare: invasion rates at the boundary equilibria, and R0 by the next-generation matrix."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, suggest, variables_named, warn
from sympatry.symbolic.invasions.disease_free import (
    at_closed_forms,
    disease_free_row,
    infected_group,
    naive_support,
    require_stable_without,
    values_for_support,
)
from sympatry.symbolic.invasions.groups import groups
from sympatry.symbolic.invasions.next_generation import next_generation
from sympatry.symbolic.invasions.signs import Signs
from sympatry.symbolic.language.values import Values, exact
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation.report import Layout, Report
from sympatry.symbolic.tables.analyses import derived_table
from sympatry.symbolic.tables.naming import printed_rows
from sympatry.symbolic.tables.results import Row, Table
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Interrupted, Progress

_SECONDS_AFTER_AN_INTERRUPT = 2.0


@dataclass(frozen=True)
class Invader:
    """Absent variables that can only grow together, at one row of a table.

    The formulas may mention the row's coordinates, where those are roots or free.

    Attributes
    ----------
    row
        The equilibrium that is invaded.
    variables
        The variables that invade, such as the stages of an infection.
    matrix
        Near the row, they follow x′ = matrix·x, with every delay taken as zero. For a map, matrix·x
        is their next value.
    rate
        The real part of its leading eigenvalue, which is the growth rate when rare; None for more
        than two variables, or with a delay. For a map it is the factor by which they grow in a step.
    new
        The matrix F of new infections, where matrix = F − V, or for a map 1 + F − V; None if the terms do not split so.
    transitions
        The matrix V of transitions, or None likewise.
    number
        The spectral radius of the next-generation matrix F·V⁻¹. The invader grows exactly if it
        exceeds 1. It is None without a split, or without a formula.
    notes
        Why there is no rate, what the number assumes, or which compartment that the model leaves
        implicit has a last row in the matrices.
    """

    row: Row
    variables: tuple[sp.Symbol, ...]
    matrix: sp.ImmutableMatrix
    rate: sp.Expr | None
    new: sp.ImmutableMatrix | None
    transitions: sp.ImmutableMatrix | None
    number: sp.Expr | None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Invasion(Report):
    """Who can invade each boundary equilibrium. Iterating over it gives the invaders.

    Attributes
    ----------
    invaders
        An entry for each invader at each row.
    """

    _boundary: Table  # the rows in which some variable is absent
    invaders: tuple[Invader, ...]
    _timeout: float | None = DEFAULT_TIMEOUT

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A stored result may hold the whole table alone."""
        self.__dict__.update({"_boundary": state.get("table"), **state})

    @cached_property
    def table(self) -> Table:
        """The whole table of equilibria. Nothing invades where all are present, so that row is found only now."""
        return derived_table(self._boundary.model, self._boundary.values, self._timeout, None)

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.invasions import layout

        return layout

    def __iter__(self) -> Iterator[Invader]:
        return iter(self.invaders)


def invasion(
    model: Model,
    *,
    values: Values | None = None,
    free: settings.Free | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Invasion:
    """Derive each invader's growth rate and reproduction number, at each boundary equilibrium.

    Variables that can only grow together, such as the stages of an infection, are one invader.

    Parameters
    ----------
    model
        An ODE, a map or a delay equation. Its rates may not depend on time.
    values
        Numbers, or formulas in the other parameters, for parameters that are not to stay symbols.
    free
        Keep only these parameters as symbols, and take the rest at their defaults.
    timeout
        The seconds that the table of equilibria may take, or None for no limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Invasion
        The table, and an entry for each invader at each of its rows.

    Examples
    --------
    >>> for invader in sy.invasion(sy.load("examples/sir.model")):
    ...     print(invader.variables, invader.row.support, invader.rate, invader.number)
    (I,) (S,) beta - gamma - mu beta/(gamma + mu)

    References
    ----------
    van den Driessche and Watmough (2002), Theorem 2.
    """
    try:
        fixed = settings.fixed_values(model, values, free)
        return _invasion(
            derived_table(model, fixed, timeout, progress, boundary_only=True), timeout
        )
    except Interrupted as interrupt:
        raise Interrupted(_invasion(interrupt.result, _SECONDS_AFTER_AN_INTERRUPT)) from None


def _invasion(found: Table, timeout: float | None) -> Invasion:
    signs = Signs(found, timeout)
    invaders = []
    for row in _at_distinct_points(printed_rows(found.rows)):
        for group in groups(found, row):
            split = next_generation(group, signs)
            invaders.append(
                Invader(
                    row=row,
                    variables=group.absent,
                    matrix=group.linearisation(),
                    rate=group.rate(signs),
                    new=split and split.new,
                    transitions=split and split.transitions,
                    number=split and split.number,
                    notes=group.notes + (split.notes if split else ()),
                )
            )
    return Invasion(found, tuple(invaders), timeout)


def _at_distinct_points(rows: list[Row]) -> list[Row]:
    """A kink may split one equilibrium into several rows, which have the same invaders."""
    distinct: dict[object, Row] = {}
    for row in rows:
        is_explicit = not (row.roots or row.free or row.equations)
        distinct.setdefault(row.point if is_explicit else row, row)
    return list(distinct.values())


def r0(
    model: Model,
    infected: Iterable[str | sp.Symbol] | str | None = None,
    *,
    at: Row | Iterable[str | sp.Symbol] | str | None = None,
    new: Mapping[Any, Any] | None = None,
    values: Values | None = None,
    free: settings.Free | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> sp.Expr:
    """Derive the basic reproduction number, as the spectral radius of the next-generation matrix.

    The split into new infections and transitions is a convention, which changes R0 but not whether
    it exceeds 1. By default a positive term counts as new infections if it holds an uninfected
    variable or is not linear.

    Parameters
    ----------
    model
        An ODE, a map or a delay equation. Its rates may not depend on time.
    infected
        The variables that are zero at the disease-free equilibrium. They may be left out if the
        model has only one group that can invade.
    at
        The disease-free equilibrium, as a support or a row of a table. By default it is the one
        that has the most variables but none of `infected`. If that is a continuum, as in a closed
        population, it is the end of it at which nobody has recovered or died.
    new
        Each infected variable's rate of new infections, as in `{"E": "beta*S*I"}`, where the
        default split is not the one wanted.
    values
        Numbers, or formulas in the other parameters, for parameters that are not to stay symbols.
    free
        Keep only these parameters as symbols, and take the rest at their defaults.
    timeout
        The seconds that the table of equilibria may take, or None for no limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    sympy.Expr
        The formula of R0. If a coordinate of the equilibrium is free, or a root without a closed
        form, it stays in the formula, with a warning.

    Raises
    ------
    SympatryError
        If a hypothesis of the theorem fails. One that holds for some parameters only gives a warning.

    Examples
    --------
    >>> sy.r0(sy.load("examples/sir.model"), infected=["I"])
    beta/(gamma + mu)

    References
    ----------
    Diekmann, Heesterbeek and Metz (1990); van den Driessche and Watmough (2002), Theorem 2.
    """
    if isinstance(at, Mapping):
        raise SympatryError(
            "at is a point", 'Give the variables that are not zero there, as in at="S", or a row.'
        )
    fixed = settings.fixed_values(model, values, free)
    found = derived_table(model, fixed, timeout, progress, boundary_only=True)
    variables = (
        _infected(_invasion(found, timeout)) if infected is None else _variables(model, infected)
    )
    variables = sorted(set(variables), key=model.variables.index)
    if isinstance(at, Row):
        row = at
    else:
        support = naive_support(found, variables) if at is None else _support(model, at)
        if support and all(row.support != support for row in found.rows):
            found = _with_totals_for(found, support, timeout, progress)
        row = disease_free_row(found, variables, support) if at is None else found.row(support)

    signs = Signs(found, timeout)
    group = infected_group(found, row, variables)
    rates = new and dict(
        zip(_variables(model, new), (_read(model, rate) for rate in new.values()), strict=True)
    )
    split = next_generation(group, signs, rates or None)
    if split is None or split.number is None:
        raise SympatryError(
            "the rates do not split into new infections and transitions, or the radius has no formula",
            "New infections must not be negative, and without them the infection must die out. "
            'Give them, as in new={"E": "beta*S*I"}. invasion gives the matrices.',
        )
    require_stable_without(group, signs, is_chosen=at is not None)
    for note in split.notes:
        warn(note)
    return at_closed_forms(split.number, row)


def _support(model: Model, names: Iterable[Any] | str | sp.Symbol) -> tuple[sp.Symbol, ...]:
    named = _variables(model, [names] if isinstance(names, sp.Symbol) else names)
    return tuple(x for x in model.variables if x in named)


def _with_totals_for(
    found: Table, support: tuple[sp.Symbol, ...], timeout: float | None, progress: Progress | None
) -> Table:
    """The table at the totals of a state with this support, if that is then a row. Else `found`."""
    values = values_for_support(found, support)
    if values == found.values:
        return found
    tied = derived_table(found.model, values, timeout, progress, boundary_only=True)
    return tied if any(row.support == support for row in tied.rows) else found


def _infected(found: Invasion) -> Iterable[sp.Symbol]:
    """The one group that has a reproduction number: at the origin, only if there is none elsewhere."""
    invaders = [one for one in found if one.new is not None]
    groups = {one.variables for one in invaders if one.row.support} or {
        one.variables for one in invaders
    }
    if len(groups) != 1:
        raise SympatryError(
            "it is not clear which variables are the infected ones",
            'Name them: infected=["E", "I"].',
        )
    return groups.pop()


def _read(model: Model, rate: Any) -> sp.Expr:
    known = model._names
    value = exact(rate, "a rate of new infections", lambda name: known.get(name, sp.Symbol(name)))
    for name in (s.name for s in value.free_symbols if s.name not in known):
        raise SympatryError(f"nothing is called '{name}'", suggest(name, known), Place(model.name))
    return model.written_out(value)


def _variables(model: Model, names: Iterable[Any] | str) -> list[sp.Symbol]:
    return [model.variables[k] for k in variables_named(names, model.variables, Place(model.name))]
