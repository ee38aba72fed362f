"""Solve the master equation: choose limits, tell the states of survival from the rest, and state the error."""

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

_WORST = 1e-4  # truncation that is still worth reporting, where no larger chain can be solved


def solve(
    model: Model,
    extinct: Any,
    limits: Values | None,
    tolerance: Any,
    attractors: Sequence[Values],
    progress: Progress | None,
) -> Distribution:
    """The first limits take in the `attractors`, since the edge of a smaller chain gives no sign of a well past it."""
    here, tolerance = process(model), inputs.positive(tolerance, "the tolerance", 0.1)
    named = None if extinct is None else variables_named(_several(extinct), model.variables, Place(model.name))
    given = _given_limits(here, limits)
    centres = np.abs([here.start, *([float(x) for x in point.values()] * here.scales for point in attractors)])
    strides = np.abs(here.changes.toarray()).max(axis=0)
    bounds = np.where(np.isnan(given), np.ceil((centres + 7 * np.sqrt(centres)).max(axis=0)) + 8 * strides, given)
    found = batches.interruptibly(_widened, here, named, bounds, np.isnan(given), tolerance, reporter(progress))
    if found.truncation > max(tolerance, 1e-6):
        message = f"{found.truncation:.2g} of the probability lies at the limits, so the results may be off by more."
        warn(message)
    elif found.time_error > max(tolerance**0.5, 1e-3):
        message = (
            "The limits are reached on the way to extinction, and it was not shown that they leave the times alone."
        )
        warn(message)
    return found


def _several(names: Any) -> Any:
    if not isinstance(names, str | sp.Symbol | list | tuple | set) or not str(names).strip("{}[]() ,"):
        raise SympatryError(f"extinct is {names!r}", 'Name a variable or several, as in "E, I".')
    return [names] if isinstance(names, sp.Symbol) else names


def _given_limits(here: Process, limits: Values | None) -> Array:
    if limits is not None and not isinstance(limits, Mapping):
        raise SympatryError(f"the limits are a {type(limits).__name__}", 'Give a dict, such as {"X": 500}.')
    given = np.full(len(here.symbols), np.nan)
    for k, value in zip(variables_named(limits or {}, here.symbols), (limits or {}).values(), strict=True):
        given[k] = inputs.positive(value, f"the limit of {here.symbols[k]}") * here.scales[k] + 1e-6
        if given[k] < abs(here.start[k]):
            raise SympatryError(f"{here.symbols[k]} starts beyond its limit", "Raise the limit, or start lower.")
    return given


def _widened(
    here: Process, named: list[int] | None, bounds: Array, is_free: Any, tolerance: float, progress: Progress
) -> Distribution:
    """A rare way to extinction may cross an edge that has hardly any probability, so the times must settle too."""
    before, best, crowded, solved = None, None, is_free, 0
    while (chain := reachable(here, bounds)) is not None:
        before, (best, edges) = best, _solved(here, chain, named, bounds)
        if before and before.extinction_time and best.extinction_time and best.time_error:
            best = replace(
                best, time_error=min(best.time_error, abs(before.extinction_time / best.extinction_time - 1))
            )
        crowded = is_free & (edges > (0 if best.time_error > tolerance**0.5 else tolerance / len(edges)))
        progress(solved := solved + 1, solved + bool(crowded.any()))
        if not crowded.any():
            return best
        bounds = np.where(crowded, np.ceil(bounds * np.where(edges > 1e-3, 2, 1.3)), bounds)
    if best and best.truncation < _WORST and not (before and best.truncation > max(before.truncation / 10, tolerance)):
        return best  # but not with a tail that thins out slowly, which may have no mean
    if best is None:
        cause = f"the process has more than {MAX_STATES:,} states"
        remedy = "Make the system smaller, or give tighter limits. lna and gillespie take large ones."
    else:
        names = ", ".join(x.name for x, is_crowded in zip(here.symbols, crowded, strict=True) if is_crowded)
        cause = f"the distribution of {names} does not settle within {MAX_STATES:,} states"
        remedy = (
            "A population that can grow for ever has none. Bound its rates, or leave out a variable that only counts."
        )
    raise SympatryError(cause, remedy, Place(here.model.name))


def _solved(here: Process, chain: Chain, named: list[int] | None, bounds: Array) -> tuple[Distribution, Array]:
    """Also gives the probability at the limit of each variable."""
    lost = _lost(chain, here)
    if named is not None and lost[0, named].all():
        raise SympatryError("what should go extinct is absent from the start, for good", "Give it an initial value.")
    is_dead = lost[:, named].all(axis=1) if named is not None else (lost & ~lost[0]).any(axis=1)
    labels, closed = _closed_classes(chain.rates)
    is_final = np.isin(labels, closed)
    is_stationary = len(closed) == 1 and not is_dead.any()
    inside = np.flatnonzero(is_final if is_stationary else ~is_dead & ~is_final)
    rows, is_outside = chain.rates[inside], np.isin(np.arange(len(labels)), inside, invert=True)
    exits = rows @ (is_outside * 1.0)
    found = decay(chain.states[inside], rows[:, inside], exits, 0)
    if is_stationary and found.settled is None:
        raise too_slow(len(inside))
    settled = np.full(len(inside), np.nan) if found.settled is None else found.settled
    arrivals = (found.shares @ rows) * is_outside
    arrivals /= arrivals.sum() or 1.0
    weights = np.nan_to_num(settled) if is_stationary else np.fmax(settled, found.shares)
    truncated = arrivals.copy()  # an end may only seem so, because the way on was cut
    truncated[inside] = weights
    is_limited = chain.cut.any(axis=0)
    limits = Named((here.symbols[k], float(np.floor(bounds[k]) / here.scales[k])) for k in np.flatnonzero(is_limited))
    order = np.lexsort(chain.states[inside].T[::-1])
    result = Distribution(
        here.model,
        here.model.variables,
        here.values,
        "stationary",
        chain.states[inside[order]] / here.scales,
        settled[order],
        None,
        None,
        {},
        float(min(truncated @ chain.cut.any(axis=1), 1)),
        0.0,
        limits,
        1 / here.scales,
    )
    if not is_stationary:
        result = replace(result, kind="quasi-stationary", extinction_time=np.inf, lifetime=np.inf)
    if found.time < np.inf and not is_stationary:
        visits = found.time * (found.shares * rows.sum(axis=1)) @ chain.cut[inside].any(axis=1)
        result = replace(
            result,
            extinction_time=found.time,
            lifetime=float(1 / (settled @ exits)),
            outcomes=_outcomes(here, lost & ~lost[0], is_dead, arrivals),
            time_error=float(min(visits, 1)),
        )
    return result, truncated @ chain.cut


def _lost(chain: Chain, here: Process) -> Any:
    """For each state and variable, whether it is zero and always will be."""
    size, lost = len(chain.states), np.zeros(chain.states.shape, dtype=bool)
    backwards = chain.rates.T.tocsr()
    for v in np.flatnonzero((chain.states == 0).any(axis=0)):
        present = np.flatnonzero(chain.states[:, v])
        starts = np.append(backwards.indptr, backwards.nnz + len(present))  # one more node, which leads to all of those
        targets = np.concatenate([backwards.indices, present])
        graph = sparse.csr_matrix((np.ones(len(targets)), targets, starts), (size + 1, size + 1))
        lost[:, v] = True
        lost[csgraph.breadth_first_order(graph, size, return_predecessors=False)[1:], v] = False
    return lost


def _closed_classes(rates: Any) -> tuple[Any, Any]:
    """The class of each state, and the classes that cannot be left."""
    count, labels = csgraph.connected_components(sparse.csr_matrix(rates.tocoo()), connection="strong")
    sources = np.repeat(labels, np.diff(rates.indptr))
    return labels, np.setdiff1d(np.arange(count), sources[sources != labels[rates.indices]])


def _outcomes(here: Process, lost: Any, is_dead: Any, arrivals: Array) -> dict[str, float]:
    ends = np.flatnonzero(arrivals)
    kinds, positions = np.unique(lost[ends] & is_dead[ends, None], axis=0, return_inverse=True)
    names = (", ".join(here.symbols[v].name for v in np.flatnonzero(kind)) or NO_EXTINCTION for kind in kinds)
    chances = zip(names, np.bincount(positions.ravel(), arrivals[ends]).tolist(), strict=True)
    return dict(sorted(chances, key=lambda item: -item[1]))
