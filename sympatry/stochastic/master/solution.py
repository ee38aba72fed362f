"""Solve the master equation on a truncated set of states, and state the error.

The limits of the variables are widened until hardly any probability lies at them. Within them, the
states of survival are told from those of extinction by the graph of the chain.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.sparse import csgraph

from sympatry.numeric import batches, inputs
from sympatry.numeric.functions import Array
from sympatry.stochastic.master.decay import decay, too_slow
from sympatry.stochastic.master.states import MAX_STATES, Chain, reachable
from sympatry.stochastic.process import Process, process
from sympatry.stochastic.results import NO_EXTINCTION, Distribution
from sympatry.symbolic.errors import Place, SympatryError, variables_named, warn
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.worker import Progress, reporter

# The first limits lie this many Poisson standard deviations beyond the start and each attractor,
# where a normal tail is about 1e-12; and this many jumps further, which matters for small counts.
_DEVIATIONS = 7
_JUMPS = 8
# A limit with more probability than this is far too tight, and grows by the larger factor.
_FAR_TOO_TIGHT = 1e-3
_LARGE_GROWTH = 2
_SMALL_GROWTH = 1.3
# Where no larger chain can be solved, a truncation below this is still worth reporting; but only if
# the last widening cut it by this factor, since a tail that thins out slowly may have no mean.
_WORST_TRUNCATION = 1e-4
_LEAST_THINNING = 10
# Errors below these give no warning, whatever the tolerance.
_NOTABLE_TRUNCATION = 1e-6
_NOTABLE_TIME_ERROR = 1e-3
# A limit that is given as a density may fall this far short of a whole count, by rounding alone.
_ROUNDING = 1e-6


def solve(
    model: Model,
    extinct: Any,
    limits: Values | None,
    tolerance: Any,
    attractors: Sequence[Values],
    progress: Progress | None,
) -> Distribution:
    """The stationary or quasi-stationary distribution, with a warning if the limits distort it."""
    here = process(model)
    tolerance = inputs.positive(tolerance, "the tolerance", 0.1)
    named = None
    if extinct is not None:
        named = variables_named(_several(extinct), model.variables, Place(model.name))
    given = _given_limits(here, limits)
    is_free = np.isnan(given)
    bounds = np.where(is_free, _first_limits(here, attractors), given)

    progress = reporter(progress)
    found = batches.interruptibly(_widened, here, named, bounds, is_free, tolerance, progress)
    if found.truncation > max(tolerance, _NOTABLE_TRUNCATION):
        share = f"{found.truncation:.2g}"
        warn(f"{share} of the probability lies at the limits, so the results may be off by more.")
    elif found.time_error > max(tolerance**0.5, _NOTABLE_TIME_ERROR):
        doubt = "it was not shown that they leave the times alone"
        warn(f"The limits are reached on the way to extinction, and {doubt}.")
    return found


def _several(names: Any) -> Any:
    is_of_right_type = isinstance(names, str | sp.Symbol | list | tuple | set)
    if not is_of_right_type or not str(names).strip("{}[]() ,"):
        raise SympatryError(f"extinct is {names!r}", 'Name a variable or several, as in "E, I".')
    return [names] if isinstance(names, sp.Symbol) else names


def _given_limits(here: Process, limits: Values | None) -> Array:
    """The user's limits as counts, with NaN for each variable that has none."""
    if limits is None:
        limits = {}
    if not isinstance(limits, Mapping):
        cause = f"the limits are a {type(limits).__name__}"
        raise SympatryError(cause, 'Give a dict, such as {"X": 500}.')
    given = np.full(len(here.symbols), np.nan)
    for k, value in zip(variables_named(limits, here.symbols), limits.values(), strict=True):
        x = here.symbols[k]
        given[k] = inputs.positive(value, f"the limit of {x}") * here.scales[k] + _ROUNDING
        if given[k] < abs(here.start[k]):
            raise SympatryError(f"{x} starts beyond its limit", "Raise the limit, or start lower.")
    return given


def _first_limits(here: Process, attractors: Sequence[Values]) -> Array:
    """Limits that take in every attractor, since an edge gives no sign of a well past it."""
    points = [here.start]
    for attractor in attractors:
        points.append([float(x) for x in attractor.values()] * here.scales)
    centres = np.abs(points)
    reach = (centres + _DEVIATIONS * np.sqrt(centres)).max(axis=0)
    longest_jumps = np.abs(here.changes.toarray()).max(axis=0)
    return np.ceil(reach) + _JUMPS * longest_jumps


def _widened(
    here: Process,
    named: list[int] | None,  # the variables whose loss is extinction; None for any
    bounds: Array,
    is_free: Any,  # whether each limit may be widened
    tolerance: float,
    progress: Progress,
) -> Distribution:
    """Solve within wider and wider limits, until the truncation is within the tolerance.

    A rare way to extinction may cross an edge that has hardly any probability, so the time to
    extinction must settle too.
    """
    before = None
    best = None
    too_tight = is_free
    solved = 0
    while (chain := reachable(here, bounds)) is not None:
        before = best
        best, at_limits = _solved(here, chain, named, bounds)
        if before and before.extinction_time and best.extinction_time and best.time_error:
            change = abs(before.extinction_time / best.extinction_time - 1)
            best = replace(best, time_error=min(best.time_error, change))

        allowed = 0 if best.time_error > tolerance**0.5 else tolerance / len(at_limits)
        too_tight = is_free & (at_limits > allowed)
        solved += 1
        progress(solved, solved + bool(too_tight.any()))
        if not too_tight.any():
            return best
        growth = np.where(at_limits > _FAR_TOO_TIGHT, _LARGE_GROWTH, _SMALL_GROWTH)
        bounds = np.where(too_tight, np.ceil(bounds * growth), bounds)

    place = Place(here.model.name)
    if best is None:
        cause = f"the process has more than {MAX_STATES:,} states"
        remedy = "Make the system smaller, or give tighter limits."
        raise SympatryError(cause, f"{remedy} lna and gillespie take large ones.", place)
    expected = max(before.truncation / _LEAST_THINNING, tolerance) if before else np.inf
    has_heavy_tail = best.truncation > expected
    if best.truncation < _WORST_TRUNCATION and not has_heavy_tail:
        return best
    names = ", ".join(here.symbols[k].name for k in np.flatnonzero(too_tight))
    cause = f"the distribution of {names} does not settle within {MAX_STATES:,} states"
    remedy = "Bound its rates, or leave out a variable that only counts."
    raise SympatryError(cause, f"A population that can grow for ever has none. {remedy}", place)


def _solved(
    here: Process,
    chain: Chain,
    named: list[int] | None,  # the variables whose loss is extinction; None for any
    bounds: Array,
) -> tuple[Distribution, Array]:
    """The distribution on one chain, and the probability at the limit of each variable."""
    lost = _lost(chain)
    lost_since_start = lost & ~lost[0]
    if named is None:
        is_extinct = lost_since_start.any(axis=1)
    elif lost[0, named].all():
        cause = "what should go extinct is absent from the start, for good"
        raise SympatryError(cause, "Give it an initial value.")
    else:
        is_extinct = lost[:, named].all(axis=1)

    # A stationary distribution lives on the one closed class, and a quasi-stationary one on the
    # transient states of survival.
    labels, closed = _closed_classes(chain.rates)
    is_recurrent = np.isin(labels, closed)
    is_stationary = len(closed) == 1 and not is_extinct.any()
    is_inside = is_recurrent if is_stationary else ~is_extinct & ~is_recurrent
    inside = np.flatnonzero(is_inside)
    rows = chain.rates[inside]
    exits = rows @ (~is_inside * 1.0)

    found = decay(chain.states[inside], rows[:, inside], exits, start=0)
    if is_stationary and found.settled is None:
        raise too_slow(len(inside))
    settled = np.full(len(inside), np.nan) if found.settled is None else found.settled
    arrivals = (found.shares @ rows) * ~is_inside
    arrivals /= arrivals.sum() or 1.0

    # The ends count towards the truncation, since one may be an end only because its way was cut.
    weights = arrivals.copy()
    weights[inside] = np.nan_to_num(settled) if is_stationary else np.fmax(settled, found.shares)
    is_at_limit = chain.cut.any(axis=1)
    limits = []
    for k in np.flatnonzero(chain.cut.any(axis=0)):
        limits.append((here.symbols[k], float(np.floor(bounds[k]) / here.scales[k])))

    order = np.lexsort(chain.states[inside].T[::-1])
    result = Distribution(
        here.model,
        here.model.variables,
        here.values,
        kind="stationary",
        states=chain.states[inside[order]] / here.scales,
        probabilities=settled[order],
        extinction_time=None,
        lifetime=None,
        outcomes={},
        truncation=float(min(weights @ is_at_limit, 1)),
        time_error=0.0,
        limits=Named(limits),
        _units=1 / here.scales,
    )
    if not is_stationary:
        result = replace(result, kind="quasi-stationary", extinction_time=np.inf, lifetime=np.inf)
    if not is_stationary and found.time < np.inf:
        # The mean number of visits to a limit bounds the chance that a limit changes the path.
        visits = found.time * (found.shares * rows.sum(axis=1)) @ is_at_limit[inside]
        result = replace(
            result,
            extinction_time=found.time,
            lifetime=float(1 / (settled @ exits)),
            outcomes=_outcomes(here, lost_since_start, is_extinct, arrivals),
            time_error=float(min(visits, 1)),
        )
    return result, weights @ chain.cut


def _lost(chain: Chain) -> Any:
    """For each state and variable, whether it is zero and always will be."""
    size = len(chain.states)
    lost = np.zeros(chain.states.shape, dtype=bool)
    backwards = chain.rates.T.tocsr()
    for v in np.flatnonzero((chain.states == 0).any(axis=0)):
        # Search backwards from one more node, which leads to each state that has the variable.
        present = np.flatnonzero(chain.states[:, v])
        starts = np.append(backwards.indptr, backwards.nnz + len(present))
        targets = np.concatenate([backwards.indices, present])
        graph = sparse.csr_matrix((np.ones(len(targets)), targets, starts), (size + 1, size + 1))
        can_return = csgraph.breadth_first_order(graph, size, return_predecessors=False)[1:]
        lost[:, v] = True
        lost[can_return, v] = False
    return lost


def _closed_classes(rates: Any) -> tuple[Any, Any]:
    """The communicating class of each state, and the classes that cannot be left."""
    graph = sparse.csr_matrix(rates.tocoo())
    count, labels = csgraph.connected_components(graph, connection="strong")
    sources = np.repeat(labels, np.diff(rates.indptr))
    targets = labels[rates.indices]
    return labels, np.setdiff1d(np.arange(count), sources[sources != targets])


def _outcomes(here: Process, lost: Any, is_extinct: Any, arrivals: Array) -> dict[str, float]:
    """The chance that each set of variables is the one that is lost, the likeliest first."""
    ends = np.flatnonzero(arrivals)
    kinds, positions = np.unique(lost[ends] & is_extinct[ends, None], axis=0, return_inverse=True)
    chances = np.bincount(positions.ravel(), arrivals[ends]).tolist()
    outcomes = []
    for kind, chance in zip(kinds, chances, strict=True):
        names = ", ".join(here.symbols[v].name for v in np.flatnonzero(kind))
        outcomes.append((names or NO_EXTINCTION, chance))
    return dict(sorted(outcomes, key=lambda outcome: -outcome[1]))
