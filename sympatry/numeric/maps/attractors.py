"""The orbit diagram of a map, with the largest Lyapunov exponent."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sympatry.numeric.continuation.steady import Steady
from sympatry.numeric.diagrams import Branch, OrbitDiagram
from sympatry.numeric.functions import Array, stacked, times_density
from sympatry.numeric.maps.iteration import Orbits, next_values
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named

_VALUES = 600  # of the parameter
_TRANSIENT = 5000  # steps
_KEPT = 128
_TURNING = 100  # steps in which a small change turns to the direction that grows fastest
_MEASURED = 1680  # steps for the exponent, a multiple of the short periods
_MOST_NUMBERS = 4_000_000  # that are held at once
_LOST = 1e-250
# A start is moved by this share, since a round number may lead straight to an unstable fixed point.
_NUDGE = 1e-6


def orbit_diagram(
    steady: Steady, bounds: tuple[float, float], branches: Sequence[Branch]
) -> OrbitDiagram:
    """One orbit for each value, from the model's initial state if it has one."""
    low, high = bounds
    values = low + (high - low) * (np.arange(_VALUES) + 0.5) / _VALUES
    u = _starts(steady, values, branches)
    parameters = np.array(np.broadcast_arrays(*steady.parameters(u)))
    orbits = Orbits(steady.model, u[:-1], parameters)
    orbits.skip(_TRANSIENT)
    exponent = _lyapunov(steady, orbits, u, parameters)
    kept = orbits.advance(orbits.t + _KEPT - 1, keeps=True)
    has_failed = orbits.reached < orbits.t
    kept[has_failed] = np.nan
    # Slopes say nothing where they have underflowed, or of an orbit that only seems to be at zero.
    is_lost = np.isinf(exponent) | ((exponent > 0) & (np.abs(kept).max(axis=(1, 2)) < _LOST))
    exponent[has_failed | (is_lost & u[:-1].any(axis=0))] = np.nan
    states = Named(zip(steady.model.variables, np.moveaxis(kept, 2, 0), strict=True))
    return OrbitDiagram(Named({steady.varied[0]: values}), states, exponent)


def _starts(steady: Steady, values: Array, branches: Sequence[Branch]) -> Array:
    """A variable without an initial value starts somewhat below its usual size at a fixed point."""
    known = checks.numbers(steady.model)
    random = np.random.default_rng(0)
    start = []
    for x in steady.model.variables:
        on_branches = np.concatenate([np.zeros(0), *(branch.states[x] for branch in branches)])
        present = on_branches[on_branches != 0]
        usual = np.median(present) if len(present) else 1.0
        start.append(float(known.get(x, usual * random.uniform(0.6, 0.8))))
    nudged = np.array(start) * (1 - _NUDGE * random.random(len(start)))
    u = np.vstack([np.tile(nudged[:, None], len(values)), values])
    if steady.totals:
        # Each variable moves in proportion to its size, by the least that restores the totals.
        table = steady.table(u)
        weights = np.moveaxis(steady.weights(table), 2, 0)
        weighted = weights * np.abs(u[:-1].T)[:, None]
        excess = table[steady.size :, 0].T[:, :, None]
        shares = np.linalg.pinv(weighted @ weights.swapaxes(1, 2)) @ excess
        u[:-1] -= (weighted * shares).sum(axis=1).T
    return u


def _lyapunov(steady: Steady, orbits: Orbits, u: Array, parameters: Array) -> Array:
    """The mean logarithm of the factor by which a small change grows in a step. It keeps the totals."""
    count, size = orbits.states.shape
    basis = steady.basis(steady.table(u))
    change = basis @ np.random.default_rng(0).normal(size=(basis.shape[-1], 1))
    total = np.zeros(count)
    first, last = orbits.t + _TURNING, orbits.t + _TURNING + _MEASURED
    at_once = max(1, _MOST_NUMBERS // (count * (size + 2) ** 2))
    while orbits.t < last:
        t = orbits.t
        states = orbits.advance(min(t + at_once, last), keeps=True)[:, :-1].T
        for step, jacobian in enumerate(_jacobians(steady.model, states, parameters), start=t):
            grown = jacobian @ change
            if steady.totals:
                grown = basis @ (np.swapaxes(basis, -1, -2) @ grown)
            length = np.linalg.norm(grown, axis=1, keepdims=True)
            change = np.where(length > 0, grown / length, change)
            if step >= first:
                total += np.log(length.ravel())
    return total / _MEASURED


def _jacobians(model: Model, states: Array, parameters: Array) -> Array:
    """In the last two axes. Those of `Steady` lack the 1, and with it the digits of a tiny slope."""
    functions = next_values(model)
    size, *shape = states.shape
    p = np.broadcast_to(parameters[:, None], (len(parameters), *shape))
    rows, columns, slopes_at = functions.growth_slopes
    is_multiplied = functions.proportional[:, None, None]
    slopes = stacked(slopes_at(0.0, states, p), tuple(shape))
    matrices = np.zeros((size, size, *shape))
    matrices[rows, columns] = times_density(slopes, np.where(is_multiplied, states, 1)[rows])
    factors = stacked(functions.growth_at(0.0, states, p), tuple(shape))
    matrices[range(size), range(size)] += np.where(is_multiplied, factors, 0)
    return np.ascontiguousarray(np.moveaxis(matrices, (0, 1), (-2, -1)))
