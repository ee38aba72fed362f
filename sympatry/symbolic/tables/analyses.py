"""`table` and `equilibria`: every equilibrium of a model, in symbols or at numbers."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from sympatry.symbolic.algebra.exact import approximate
from sympatry.symbolic.language.definedness import given_positive
from sympatry.symbolic.language.values import Values, whole_number
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.settings import needed_parameters
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.tables import naming, net, opaque, scope, tasks
from sympatry.symbolic.tables.lists import Equilibria, Equilibrium
from sympatry.symbolic.tables.results import Border, Condition, Row, Table
from sympatry.symbolic.tables.rows import USUAL, Detail
from sympatry.symbolic.tables.schedule import Schedule
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Interrupted, Progress

MAX_DIGITS = 10_000


def table(
    model: Model,
    *,
    values: Values | None = None,
    free: settings.Free | None = None,
    attraction: bool = False,
    bifurcations: bool = False,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Table:
    """Derive each equilibrium, with the conditions for it to exist, be stable and be a saddle.

    Every parameter is a symbol, whatever its default, unless `values` or `free` says otherwise. The
    conditions are proved by exact arithmetic, equality cases included. Stability is linear
    stability.

    Parameters
    ----------
    model
        An ODE, a map or a delay equation. Its rates may not depend on time.
    values
        Numbers, or formulas in the other parameters, for parameters that are not to stay symbols.
    free
        Keep only these parameters as symbols, and take the rest at their defaults.
    attraction
        Also find where each equilibrium attracts every orbit that starts positive.
    bifurcations
        Also find the `borders`: the transcritical, fold and Hopf bifurcations, with their directions.
    timeout
        The seconds that the work may take, or None for no limit. After that, the table has the rows
        found so far, and says what it lacks.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Table
        A row for each equilibrium, and what the rows assume.

    Raises
    ------
    NotRationalError
        If the model has triggers, or a rate depends on time or has infinitely many jumps.

    Examples
    --------
    >>> found = sy.table(sy.load("examples/sir.model"))
    >>> print(found.row("S").stable)
    R0 < 1
    >>> found.row("S", "I").point["S"]
    N/R0

    References
    ----------
    Liénard and Chipart (1914), for the form of the Routh-Hurwitz criterion that decides stability.
    """
    fixed = _fixed_values(model, values, free, bifurcations)
    return derived_table(
        model, fixed, timeout, progress, detail=Detail(attraction, bifurcations=bifurcations)
    )


def printed_table(
    model: Model,
    *,
    values: Values | None = None,
    free: settings.Free | None = None,
    attraction: bool = False,
    bifurcations: bool = False,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Table:
    """As much of `table` as its text, Markdown and LaTeX show, which takes a third less time."""
    fixed = _fixed_values(model, values, free, bifurcations)
    return derived_table(
        model,
        fixed,
        timeout,
        progress,
        detail=Detail(attraction, spectra=False, bifurcations=bifurcations),
    )


def _fixed_values(
    model: Model, values: Values | None, free: settings.Free | None, bifurcations: bool
) -> Values:
    settings.require_model(model)
    if bifurcations:
        model._require_ode("the list of borders", "scan finds its bifurcations")
    return settings.fixed_values(model, values, free, settings.diffusion_parameters(model))


def derived_table(
    model: Model,
    values: Values,
    timeout: float | None,
    progress: Progress | None,
    boundary_only: bool = False,
    detail: Detail = USUAL,
) -> Table:
    """The table, or with `boundary_only` those of its rows in which some variable is absent."""
    if names := opaque.opaque_names(model, values):
        simpler = opaque.with_parameters_for(model, names)
        try:
            found_table = derived_table(simpler, values, timeout, progress, boundary_only, detail)
        except Interrupted as interruption:
            raise Interrupted(opaque.of_the_model(interruption.result, model, names)) from None
        return opaque.of_the_model(found_table, model, names)

    diffusing = set(settings.diffusion_parameters(model)) - values.keys()
    problem = pose(model, values, frozenset(diffusing))
    plain, restore = with_plain_symbols(problem)
    schedule = Schedule(plain, timeout, progress)
    schedule.run(tasks.table_rows, detail, boundary_only=boundary_only)

    found = schedule.found.values()
    provisos = schedule.outline.provisos
    assumed = assuming(plain, all_provisos(plain) if provisos is None else provisos)
    written = [row for part in found for row in part.rows]
    if detail.bifurcations:
        written = [_with_borders(row) for row in written]
    rows, special, where = naming.finished(
        map(_with_attraction, written) if detail.attraction else written,
        dict.fromkeys(entry for part in found for entry in part.special),
        assumed,
        plain.definitions,
        set(model._names),
    )
    assumed, where, rows, special = naming.mapped((assumed, where, rows, special), restore)
    result = Table(
        model=model,
        variables=model.variables,
        parameters=problem.parameters,
        values=problem.values,
        totals=problem.totals,
        assuming=assumed,
        where=where,
        rows=naming.labelled(rows),
        thresholds=naming.thresholds(rows, where),
        special=special,
        missing=schedule.missing(),
        notes=schedule.notes(),
        _lacking=naming.mapped(schedule.lacking(), restore),
    )
    if schedule.interrupted:
        raise Interrupted(result)
    try:
        return net.checked(result, problem, list(schedule.found), schedule.budget)
    except KeyboardInterrupt:
        raise Interrupted(result) from None


def _with_borders(row: Row) -> Row:
    """Any kind is undecided where the worker has said nothing."""
    unknown = tuple(Border(kind, None, "undecided") for kind in ("transcritical", "fold", "hopf"))
    return replace(row, _borders=unknown) if row._borders is None else row


def _with_attraction(row: Row) -> Row:
    """It is undecided where the worker has said nothing of it."""
    printed = row._printed and _with_attraction(row._printed)
    return row if row._global else replace(row, attracts=Condition(), _printed=printed)


def equilibria(
    model: Model,
    *,
    digits: int = 15,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Equilibria:
    """Every equilibrium at the model's values, with exact coordinates and eigenvalues to `digits` digits.

    Stability is decided exactly, so an eigenvalue on the imaginary axis has a real part of exactly
    zero.
    """
    model = settings.at_its_values(model)
    digits = whole_number(digits, "digits", 1, MAX_DIGITS)
    known = {p: value for p, value in checks.numbers(model).items() if p in model.parameters}
    problem = pose(model, known)
    used = settings.numbers(model, needed_parameters(model))
    plain, restore = with_plain_symbols(problem)
    schedule = Schedule(plain, timeout, progress)
    schedule.run(tasks.numeric_rows, max(digits, 15))

    found = schedule.found.values()
    points = tuple(point for part in found for point in sorted(part.points, key=_position))
    continua, _, _ = naming.finished(
        (row for part in found for row in part.rows), (), (), {}, set(model._names)
    )
    isolated, continua = naming.mapped((points, continua), restore)
    result = Equilibria(
        variables=model.variables,
        values=used,
        equilibria=isolated,
        continua=continua,
        certified=True,
        missing=schedule.missing(),
        digits=digits,
        model=model,
        notes=schedule.notes() + scope.hints(model, problem),
        _searched=naming.mapped(scope.searched(plain, schedule.outline.provisos or []), restore),
    )
    if schedule.interrupted:
        raise Interrupted(result)
    return result


def _position(point: Equilibrium) -> list[object]:
    return [approximate(coordinate, 15) for coordinate in point.point.values()]


def with_plain_symbols(problem: Problem) -> tuple[Problem, dict[sp.Symbol, sp.Symbol]]:
    """The problem in plain symbols, and the way back to the user's own."""
    rule = naming.plain_symbols([*problem.variables, *problem.parameters, *problem.definitions])
    return naming.mapped(problem, rule), {new: old for old, new in rule.items()}


def all_provisos(problem: Problem) -> list[sp.Basic]:
    """Where the model has a meaning, for want of a proof of which conditions are needless."""
    positive = problem.positive - set(problem.variables)
    non_zero = (given_positive(sp.Ne(divisor, 0), positive) for divisor in problem.divisors)
    others = (assumption.shown for assumption in problem.assumptions if assumption.is_proviso)
    return [condition for condition in (*non_zero, *others) if condition != sp.true]


def assuming(problem: Problem, provisos: list[sp.Basic]) -> tuple[sp.Basic, ...]:
    """What a result rests on: the default ranges, the model's assumptions, and the provisos."""
    readable = {*problem.variables, *problem.parameters, *problem.names}
    stated = [
        a.shown if a.shown.free_symbols <= readable else a.full
        for a in problem.assumptions
        if not a.is_proviso
    ]
    # A parameter that is assumed to exceed a positive number need not be called positive too.
    bounds = [
        condition for condition in stated if isinstance(condition, sp.Gt | sp.Ge | sp.Lt | sp.Le)
    ]
    bounded = {bound.gts for bound in bounds if bound.lts.is_number and bound.lts > 0}
    ranges = [sp.Gt(p, 0) for p in problem.parameters if p in problem.positive and p not in bounded]
    return tuple(dict.fromkeys([*ranges, *stated, *provisos]))
