"""`table` and `equilibria`: every equilibrium of a model, in symbols or at numbers."""

from __future__ import annotations

import sympy as sp

from sympatry.symbolic.algebra.exact import approximate
from sympatry.symbolic.language.values import Values, whole_number
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.settings import needed_parameters
from sympatry.symbolic.structure.problem import Problem, pose
from sympatry.symbolic.tables import naming, tasks
from sympatry.symbolic.tables.results import Equilibria, Table
from sympatry.symbolic.tables.survey import Survey
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Interrupted, Progress

MAX_DIGITS = 10_000


def table(
    model: Model,
    *,
    values: Values | None = None,
    free: settings.Free | None = None,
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
        A model whose rates are rational in its variables.
    values
        Numbers, or formulas in the other parameters, for parameters that are not to stay symbols.
    free
        Keep only these parameters as symbols, and take the rest at their defaults.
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
        If a rate is not rational in the variables.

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
    problem = pose(model, settings.fixed_values(model, values, free))
    plain, restore = with_plain_symbols(problem)
    survey = Survey(plain, timeout, progress)
    survey.run(tasks.table_rows, special=True)
    found = (survey.found or {}).values()
    assumed = assuming(plain, survey.divisors)
    rows, special, where = naming.finished(
        (row for part in found for row in part.rows),
        dict.fromkeys(entry for part in found for entry in part.special),
        assumed,
        plain.definitions,
        set(model._names),
    )
    assumed, where, rows, special = naming.mapped((assumed, where, rows, special), restore)
    result = Table(
        model,
        model.variables,
        problem.parameters,
        problem.values,
        problem.totals,
        assumed,
        where,
        rows,
        special,
        survey.missing(),
    )
    if survey.interrupted:
        raise Interrupted(result)
    return result


def equilibria(
    model: Model, *, digits: int = 15, timeout: float | None = DEFAULT_TIMEOUT, progress: Progress | None = None
) -> Equilibria:
    """Every equilibrium at the model's values, with exact coordinates and eigenvalues to `digits` digits.

    Stability is decided exactly, so an eigenvalue on the imaginary axis has a real part of exactly zero.
    """
    model = settings.at_its_values(model)
    digits = whole_number(digits, "digits", 1, MAX_DIGITS)
    known = {p: value for p, value in checks.numbers(model).items() if p in model.parameters}
    problem = pose(model, known)
    used = settings.numbers(model, needed_parameters(model))
    plain, restore = with_plain_symbols(problem)
    survey = Survey(plain, timeout, progress)
    survey.run(tasks.numeric_rows, max(digits, 15))
    found = (survey.found or {}).values()
    points = [
        p for part in found for p in sorted(part.points, key=lambda p: [approximate(x, 15) for x in p.point.values()])
    ]
    continua, _, _ = naming.finished((row for part in found for row in part.rows), (), (), {}, set(model._names))
    isolated, continua = naming.mapped((tuple(points), continua), restore)
    result = Equilibria(model.variables, used, isolated, continua, True, survey.missing(), digits, model)
    if survey.interrupted:
        raise Interrupted(result)
    return result


def with_plain_symbols(problem: Problem) -> tuple[Problem, dict[sp.Symbol, sp.Symbol]]:
    """The problem in plain symbols, and the way back to the user's own."""
    rule = naming.plain_symbols([*problem.variables, *problem.parameters, *problem.definitions])
    return naming.mapped(problem, rule), {new: old for old, new in rule.items()}


def assuming(problem: Problem, divisors: list[sp.Basic]) -> tuple[sp.Basic, ...]:
    """What a result rests on: the default ranges, the model's assumptions, and that the rates have a value."""
    readable = {*problem.variables, *problem.parameters, *problem.names}
    stated = [a.shown if a.shown.free_symbols <= readable else a.full for a in problem.assumptions]
    above = {c.gts for c in stated if isinstance(c, sp.Gt | sp.Ge | sp.Lt | sp.Le) and c.lts.is_number and c.lts > 0}
    ranges = [sp.Gt(p, 0) for p in problem.parameters if p in problem.positive and p not in above]
    return tuple(dict.fromkeys([*ranges, *stated, *divisors]))
