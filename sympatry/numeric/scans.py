"""`scan`: branches and bifurcations in one parameter, and regimes in two."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric import inputs
from sympatry.numeric.continuation import doublings, regimes, starts
from sympatry.numeric.continuation.atlas import Atlas
from sympatry.numeric.continuation.bifurcations import Jump
from sympatry.numeric.continuation.kinds import Lagged, steady_of
from sympatry.numeric.continuation.plane import Plane
from sympatry.numeric.continuation.steady import Steady
from sympatry.numeric.diagrams import Bifurcation, CycleBranch, Diagram, RegimeMap
from sympatry.numeric.functions import Array
from sympatry.numeric.maps.attractors import orbit_diagram
from sympatry.numeric.stand_ins import with_same_equilibria
from sympatry.numeric.waits import waiting
from sympatry.symbolic.errors import NotRationalError, Place, SympatryError
from sympatry.symbolic.facts.critical import representatives
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, replaced, whole_number
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.settings import needed_parameters
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.posing import pose_rational
from sympatry.symbolic.tables.analyses import table, with_plain_symbols
from sympatry.symbolic.worker import Budget, OutOfTimeError, Progress, reporter

EXACT_SECONDS = 15.0

# A range must be this wide, relatively, for floating point to tell its points apart.
_NARROWEST = 1e-9
# The ends of a range are not checked, since they may lie on the edge of what the model assumes.
_CHECKED_SHARES = (1e-9, 0.25, 0.5, 0.75, 1 - 1e-9)

# The points on each side of a map. Reading the table costs far less than Newton's method.
_POINTS_FROM_TABLE = 201
_POINTS_FROM_STARTS = 61
_MOST_POINTS = 2001

# The lines across a map, as shares of a range. They avoid round numbers, as special points do not.
_LINES = (0.00093, 0.263, 0.517, 0.769, 0.99917)

# Where the exact layer gives no seeds, Newton's method looks at this many values of the parameter.
_SEEDED_VALUES = 33
_TRIES = 40
_WIDE_RANGE = 20  # the ratio of its ends


def scan(
    model: Model,
    vary: Mapping[Any, Any],
    *,
    values: Values | None = None,
    cycles: bool = True,
    points: int | None = None,
    timeout: float | None = EXACT_SECONDS,
    progress: Progress | None = None,
) -> Diagram | RegimeMap:
    """Follow the equilibria through the range of one parameter, or map the regimes of two.

    In one parameter, branches are followed by pseudo-arclength continuation, and their folds,
    branch points and Hopf points are located in floating point. No starting guess is needed.
    A map has flips and Neimark-Sacker points in place of Hopf points, and an orbit diagram.

    Parameters
    ----------
    model
        A model with values for the parameters that do not vary.
    vary
        The two ends of the range, for one parameter or for two: `{"K": (0.5, 5)}`.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    cycles
        In one parameter, whether to follow the limit cycles from each Hopf point that is not
        degenerate, or a map's cycles up to the period 8 from each flip. Those of a delay equation
        are not followed.
    points
        In two parameters, the number of points on each side of the grid. By default it is 201 if
        the regimes come from the proved table, and otherwise 61.
    timeout
        The seconds that exact analysis may take to find every equilibrium, or None for no limit.
        After that, or if the rates are not rational, Newton's method looks from many starts, and
        the result is not `complete`.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Diagram or RegimeMap
        For one parameter, the branches in the domain, their bifurcations and the limit cycles. For
        two, the stable equilibria at each point of the grid, the borders between regimes, and
        for an ODE the curves of bifurcations with their points of codimension two.

    Examples
    --------
    >>> model = sy.load("examples/rosenzweig.model")
    >>> diagram = sy.scan(model, {"K": (0.5, 5)}, cycles=False)
    >>> for found in diagram.bifurcations:
    ...     print(found.kind, round(found.parameters["K"], 6), found.criticality)
    branch 0.666667 None
    hopf 2.333333 supercritical

    References
    ----------
    Keller (1977), for continuation; Kuznetsov (2004), for the first Lyapunov coefficient.
    """
    model = inputs.valued(model, values)
    progress = reporter(progress)
    ranges = _ranges(model, vary)
    steady = steady_of(model, list(ranges))
    _check_assumptions(steady, ranges)
    budget = Budget(timeout)
    with np.errstate(all="ignore"):
        if len(ranges) == 1:
            ((low, high),) = ranges.values()
            return _diagram(steady, (float(low), float(high)), cycles, budget, progress)

        bounds = np.array(list(ranges.values()))
        proved = _from_table(steady, bounds, timeout)
        if points is None:
            points = _POINTS_FROM_TABLE if proved else _POINTS_FROM_STARTS
        points = whole_number(points, "points", 2, _MOST_POINTS)
        finder = proved or regimes.from_starts(steady, bounds)
        found = regimes.regime_map(steady, bounds, points, finder, bool(proved), progress)
        plane = _curves(steady, bounds, Budget(timeout))
        return replace(found, curves=plane.curves(), bifurcations=plane.points())


def _curves(steady: Steady, bounds: Array, budget: Budget) -> Plane:
    """Scans in one parameter, along the edges and across the middle, give a point of each curve."""
    plane = Plane(steady, bounds)
    if steady.has_kinks or steady.kind is not Kind.FLOW:
        return plane
    for (moving, held), share in product(((0, 1), (1, 0)), _LINES):
        low, high = bounds[held]
        value = float(f"{low + share * (high - low):.6g}")
        line = Steady(
            steady.model.with_values({steady.varied[held]: value}), [steady.varied[moving]]
        )
        for found in _diagram(
            line, tuple(bounds[moving]), False, budget, reporter(None)
        ).bifurcations:
            parameters = np.full(2, value)
            (parameters[moving],) = found.parameters.values()
            plane.follow(
                found.kind, np.append(list(found.point.values()), parameters), found.frequency
            )
    return plane


def _ranges(model: Model, vary: Any) -> dict[sp.Symbol, tuple[float, float]]:
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
        remedy = 'Give {"K": (0.5, 5)}, or --vary K=0.5:5.'
        raise SympatryError("a scan varies one parameter or two", remedy)
    symbols = settings.free_parameters(model, list(vary), {})
    ranges = {p: _range(p, ends) for p, ends in zip(symbols, vary.values(), strict=True)}

    needed = set(needed_parameters(model))
    for value in model.values.values():
        needed |= value.free_symbols
    for symbol in ranges:
        if symbol not in needed:
            cause = f"the equilibria do not depend on {symbol}"
            raise SympatryError(cause, "Vary another parameter.", Place(model.name))
    return ranges


def _range(symbol: sp.Symbol, ends: Any) -> tuple[float, float]:
    name = f"the range of {symbol}"
    if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
        raise SympatryError(f"{name} is {ends!r}", "Give its two ends, as in (0.5, 5).")
    low, high = sorted(inputs.number(end, f"an end of {name}") for end in ends)
    if high - low <= _NARROWEST * abs(high):
        raise SympatryError(f"{name} has no width", "Give two different ends.")
    return low, high


def _check_assumptions(steady: Steady, ranges: Mapping[sp.Symbol, tuple[float, float]]) -> None:
    """Try the assumptions on the parameters alone, at a few points of the ranges."""
    model = steady.model
    axes = []
    for low, high in ranges.values():
        axes.append([sp.Float(low + share * (high - low)) for share in _CHECKED_SHARES])
    if isinstance(steady, Lagged):
        points = np.array(list(product(*axes)), dtype=float).T
        u = np.vstack([np.zeros((steady.size, points.shape[1])), points])
        steady.equations.require_lags(steady.equations.lags(steady.parameters(u), u.shape[1:]))
    for condition in model.assumptions:
        full = replaced(model.written_out(condition), steady.values)
        if not full.free_symbols <= ranges.keys():
            continue
        for point in product(*axes):
            at = dict(zip(ranges, point, strict=True))
            if replaced(full, at) == sp.false:
                listed = ", ".join(f"{p} = {float(value):.6g}" for p, value in at.items())
                cause = f"the assumption {write(condition)} fails at {listed}"
                raise SympatryError(cause, "Narrow the range.", model._place(condition))


def _for_the_exact_layer(steady: Steady, bounds: Array) -> tuple[Model, Values]:
    """A range that reaches below zero lifts the default sign, and irrational values are rounded."""
    negative = [p for p, (low, _) in zip(steady.varied, bounds, strict=True) if low < 0]
    model = steady.model._changed(real=(*steady.model.real, *negative))
    return with_same_equilibria(model), {
        p: sp.Rational(str(v.n(20))) if v.is_number and not v.is_Rational else v
        for p, v in steady.values.items()
    }


def _from_table(steady: Steady, bounds: Array, timeout: float | None) -> regimes.Finder | None:
    if steady.kind is not Kind.FLOW:
        return None
    with suppress(NotRationalError), waiting("Deriving the table of equilibria"):
        model, values = _for_the_exact_layer(steady, bounds)
        pose_rational(model, values)  # the regimes are read from algebraic conditions alone
        found = table(model, values=values, timeout=timeout)
        if found.complete and not any(row.equations for row in found.rows):
            return regimes.from_table(steady, found)
    return None


def _diagram(
    steady: Steady, bounds: tuple[float, float], cycles: bool, budget: Budget, progress: Progress
) -> Diagram:
    seeds = None
    critical: list[float] = []
    notes = []
    with suppress(NotRationalError, OutOfTimeError), waiting("Solving for the equilibria exactly"):
        posed = pose_rational(*_for_the_exact_layer(steady, np.array([bounds])))
        problem, _ = with_plain_symbols(posed)
        name = sp.Symbol(steady.varied[0].name)
        kept = tuple(
            a for a in problem.assumptions if a.full.free_symbols <= {name, *problem.variables}
        )
        problem = replace(problem, parameters=(name,), names=Named(), assumptions=kept)
        for exact in budget.run(representatives, problem, *bounds):
            seeds, critical, has_continua = exact
            if has_continua:
                notes = ["There may also be a continuum of equilibria, which is not shown."]
    complete = seeds is not None
    if seeds is None:
        seeds = _seeds_from_starts(steady, *bounds)

    atlas = Atlas(steady, bounds, [np.array(seed) for seed in seeds], critical)
    atlas.explore(progress)
    bifurcations = tuple(map(atlas.bifurcation, atlas.crossings))
    (parameter,) = steady.varied
    notes += dict.fromkeys(_note_on(jump, steady) for jump in atlas.jumps)
    for low, high in atlas.undecided_at_kinks():
        where = f"From {parameter} = {low:.6g} to {high:.6g} a branch is on a kink of the rates"
        notes.append(f"{where}, and the slopes on its sides do not decide the stability.")
    families = _cycles(atlas, bifurcations, notes) if cycles else ()
    branches = tuple(atlas.branches())
    orbits = None
    if steady.kind is Kind.MAP:
        on_cycles = [point for family in families for point in family.bifurcations]
        points = sorted((*bifurcations, *on_cycles), key=lambda point: point.parameters[parameter])
        bifurcations = tuple(points)
        orbits = orbit_diagram(steady, bounds, branches)
    found = (
        branches,
        bifurcations,
        families,
        complete,
        tuple(notes),
        orbits,
        steady.kind is Kind.DELAY,
    )
    return Diagram(parameter, bounds, steady.model.variables, steady.values, *found)


def _cycles(
    atlas: Atlas, bifurcations: tuple[Bifurcation, ...], notes: list[str]
) -> tuple[CycleBranch, ...]:
    """`notes` is told of those that are left out."""
    degenerate = {point.kind for point in bifurcations if point.criticality == "degenerate"}
    if atlas.steady.kind is Kind.DELAY:
        if any(point.kind == "hopf" for point in bifurcations):
            notes.append(
                "The cycles of a delay equation are not followed; sweep gives their range."
            )
        return ()
    if atlas.steady.kind is Kind.MAP:
        families = tuple(doublings.families(atlas, bifurcations))
        if "flip" in degenerate:
            notes.append("Cycles are not followed from a degenerate flip.")
        if families:
            notes.append(
                f"Cycles are followed from flips, up to the period {doublings.LONGEST_PERIOD}."
            )
        return families
    if degenerate:
        notes.append("Cycles are not followed from a degenerate Hopf point.")
    return tuple(atlas.cycles(bifurcations))


def _seeds_from_starts(steady: Steady, low: float, high: float) -> list[Any]:
    """Equilibria at evenly spaced values, and over a wide range at evenly spaced logarithms too."""
    # Bifurcations often fall on round numbers, so the values avoid those.
    shares = (np.arange(_SEEDED_VALUES) + 0.47) / _SEEDED_VALUES
    values = low + shares * (high - low)
    if 0 < _WIDE_RANGE * low < high:
        values = np.append(values, low * (high / low) ** shares)
    groups = starts.solutions(steady, values[None], _TRIES)
    return [u for group in groups for u in group.points.T]


def _note_on(jump: Jump, steady: Steady) -> str:
    where = f"Between {steady.varied[0]} = {jump.low:.6g} and {jump.high:.6g}"
    return f"{where} an eigenvalue changes sides, but was not found to cross {steady.border}."
