"""`sweep`: where a model ends up, over a grid of parameters and initial values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sympatry.numeric import batches, checkpoints, inputs
from sympatry.numeric.checkpoints import Folder
from sympatry.numeric.coordinates import drifting
from sympatry.numeric.datasets import labelled
from sympatry.numeric.delays import courses as delays
from sympatry.numeric.events.schedule import schedule
from sympatry.numeric.extinction import Mask
from sympatry.numeric.functions import Array, Functions, functions, stacked
from sympatry.numeric.grids import Grid
from sympatry.numeric.integration import LEAST_RTOL, follow, tolerance
from sympatry.numeric.kernels import dop853
from sympatry.numeric.kernels.compiler import native
from sympatry.numeric.kernels.sweep import SMALLEST, sweep_source
from sympatry.numeric.maps import iteration
from sympatry.numeric.solving.run import PLAIN_FLOOR, Run, StuckError
from sympatry.numeric.solving.solvers import one_at_a_time
from sympatry.numeric.stand_ins import with_same_equilibria
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import Progress, reporter

if TYPE_CHECKING:
    import xarray as xr

_PIECE = 2048  # points in a piece of work: enough to keep the kernel's lanes full
_SLOW_PIECE = 4  # where each point goes to the general solver
_DELAYED_PIECE = 64
_MOST_STEPS = 50_000  # past them, a point counts as stiff
_STEPS_FOR_EACH_FORCED = 10  # more are allowed, where a period bounds the length of a step
_POPULATION_FLOOR = 1e-20  # of the largest initial value; a population's error is relative above it
_DEEP_FLOOR = 1e-250  # for a point at which a population may come back from below that
_NO_FLOOR = SMALLEST / 1e10  # an absolute tolerance below anything that the kernel keeps
_WINDOW_POINTS = 2001  # at which the general solver's course is looked at, for its range


@dataclass(frozen=True)
class _Task:
    model: Model
    until: float
    window: float
    rtol: float


def sweep(
    model: Model,
    vary: Mapping[Any, Any],
    until: Any,
    *,
    window: Any = None,
    threshold: float = 1e-6,
    values: Values | None = None,
    rtol: float = 1e-8,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Find where a model ends up, over a grid of parameters and initial values.

    The points run side by side in a compiled Runge-Kutta method of order 8 (DOP853). Stiff points
    go on to the solver of `integrate`. So do all points of a model with triggers or with switches
    in time, at far greater cost. Maps and delay equations are followed as by `integrate`.

    Parameters
    ----------
    model
        Any model, with values for all that does not vary.
    vary
        A list of values for each parameter or initial value that varies. Every combination is run.
    until
        The time at which to stop. The start is at 0.
    window
        The length of time, at the end, over which ranges are taken; a tenth of `until` by default.
    threshold
        The size that a variable must exceed within the window to count as surviving.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    rtol
        The relative tolerance of each step, from 1e-13 to 1e-2.
    jobs
        How many of this machine's cores to use; all of them by default.
    executor
        A `concurrent.futures.Executor` or a Dask client, to do the work in place of this machine's
        threads.
    checkpoint
        A folder in which each piece of work is saved as it ends. The same call then does only what
        is missing.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    xarray.Dataset
        It has a dimension for each name in `vary`; that of an initial value x is `x-start`. For
        each variable x there is its final value `x`, its range in the window, `x-min` and `x-max`,
        and `x-surviving`. `run-failed` marks the points at which the solution could not be
        followed, and whose values are NaN.

    Examples
    --------
    The predator needs K > 2/3:

    >>> model = sy.load("examples/rosenzweig.model")
    >>> found = sy.sweep(model, {"K": [0.5, 1, 2]}, until=1000)
    >>> found["y-surviving"].values
    array([False,  True,  True])

    References
    ----------
    Hairer, Nørsett and Wanner (1993), for DOP853.
    """
    model = inputs.valued(model, values)
    progress = reporter(progress)
    until = inputs.positive(until, "until")
    threshold = inputs.number(threshold, "threshold")
    window = until / 10 if window is None else inputs.positive(window, "window", until)
    if model.discrete:
        until, window = iteration.steps(until, "until"), math.ceil(window)
    rtol = tolerance(rtol)
    task = _Task(model, until, window, rtol)
    compiled = functions(with_same_equilibria(model))
    grid = Grid(model, compiled, vary)
    if model.delays:
        delays.require_solvable(model.with_values({s: v[0] for s, v in grid.axes.items()}))

    options = {"until": until, "window": window, "threshold": threshold, "rtol": rtol}
    attributes = inputs.record(model, "sweep", **options)
    size = _PIECE if model.discrete or _suits_the_kernel(compiled) else _SLOW_PIECE
    size = _DELAYED_PIECE if model.delays else size
    grid_values = {symbol.name: axis.tolist() for symbol, axis in grid.axes.items()}
    folder = checkpoints.opened(checkpoint, {**attributes, "grid": grid_values, "piece": size})

    firsts = range(0, grid.size, size)
    pieces = ((task, *grid.points(first, min(first + size, grid.size))) for first in firsts)
    results = np.empty((3, len(model.variables), grid.size))
    done = 0
    for piece in batches.mapped(_run, pieces, jobs, executor, folder):
        count = piece["ends"].shape[2]
        results[:, :, done : done + count] = piece["ends"]
        done += count
        progress(done, grid.size)

    # An initial value that varies cannot share its name with the final one.
    axes = {f"{s}-start" if s in model.variables else s.name: v for s, v in grid.axes.items()}
    arrays = _named(compiled, results.reshape(3, -1, *grid.shape), threshold)
    data = {name: (tuple(axes), array) for name, array in arrays.items()}
    return labelled(data, axes, attributes)


def _named(compiled: Functions, results: Array, threshold: float) -> dict[str, Any]:
    final, low, high = results
    names = [x.name for x in compiled.model.variables]
    arrays = dict(zip(names, final, strict=True))
    for k, name in enumerate(names):
        survives = high[k] > threshold
        if not compiled.non_negative[k]:
            survives |= low[k] < -threshold
        arrays |= {f"{name}-min": low[k], f"{name}-max": high[k], f"{name}-surviving": survives}
    arrays["run-failed"] = np.isnan(final[0])
    return arrays


def _suits_the_kernel(compiled: Functions) -> bool:
    """The kernel does not stop for triggers, for jumps in time, or to restore a total."""
    if compiled.model.triggers or schedule(compiled).always_needs_stops:
        return False
    return not drifting(compiled)


def _run(task: _Task, starts: Array, parameters: Array) -> checkpoints.Arrays:
    """The final, least and greatest values, for points that are given as columns."""
    model, until, window = task.model, task.until, task.window
    if model.discrete:
        return {"ends": iteration.ends(model, starts, parameters, int(until), int(window))}
    if model.delays:
        return {"ends": delays.ends(model, starts, parameters, until, window, task.rtol)}
    compiled = functions(model)
    results = np.full((3, *starts.shape), np.nan)
    if _suits_the_kernel(compiled):
        _by_the_kernel(task, compiled, starts, parameters, results)
    for k in np.flatnonzero(~np.isfinite(results).all(axis=(0, 1))):
        batches.give_up_if_abandoned()
        results[:, :, k] = _by_the_solver(task, compiled, starts[:, k], parameters[:, k])
    return {"ends": results}


def _by_the_kernel(task: _Task, compiled: Functions, x: Array, p: Array, results: Array) -> None:
    """Fill in `results`, with NaN for each point that it cannot finish or vouch for."""
    sizes = np.abs(x).max(axis=0)
    shares = np.where(compiled.non_negative, _POPULATION_FLOOR, PLAIN_FLOOR)
    floors = shares[:, None] * np.where(sizes > 0, sizes, 1)
    again = _down_to(floors, task, compiled, x, p, results)
    if not again.any():
        return
    deep = np.where(compiled.non_negative[:, None], np.minimum(floors, _DEEP_FLOOR), floors)
    # The kernel is compiled for arrays that are stored by rows.
    deep, x, p, found = (np.ascontiguousarray(a[..., again]) for a in (deep, x, p, results))
    is_lost = _down_to(deep, task, compiled, x, p, found)
    results[:, :, again] = np.where(is_lost, np.nan, found)


def _down_to(
    floors: Array, task: _Task, compiled: Functions, x: Array, p: Array, results: Array
) -> Mask:
    """One pass of the kernel. It gives the points for which these floors were too high."""
    # A variable whose rate is a multiple of itself has a relative error at any size.
    proportional = compiled.proportional[:, None]
    atol = np.where(proportional, _NO_FLOOR, task.rtol * floors)
    longest = compiled.longest_step(task.until, p)
    most_steps = _MOST_STEPS + int(_STEPS_FOR_EACH_FORCED * task.until / longest)

    kernel = native.module(sweep_source(compiled))
    gave_up = np.ones(x.shape[1], dtype=np.int8)
    fates = np.zeros(x.shape)
    times = task.until - task.window, task.until, longest
    work = native.workspace(kernel.SIZE)
    tableau = dop853.NODES, dop853.WEIGHTS
    kernel.run(work, tableau, x, p, atol, times, task.rtol, most_steps, results, fates, gave_up)

    final, low, _ = results
    is_doubtful = (gave_up != 0) | ((x > 0) & (x <= SMALLEST)).any(axis=0)
    underflowed = proportional & (final == 0) & (x > 0)
    with np.errstate(all="ignore"):
        if underflowed.any():  # it might have come back, unless it is still falling
            growth = stacked(compiled.growth_at(task.until, final, p), gave_up.shape)
            is_doubtful |= (underflowed & ~(growth <= 0)).any(axis=0)
        is_doubtful |= schedule(compiled).has_pulses(p, longest, task.until)
        fates[~compiled.non_negative | compiled.proportional] = 0
        is_too_high = (fates == kernel.RISEN).any(axis=0)
        is_too_high |= _may_multiply(compiled, task.until, final, p, fates == kernel.SUNK, floors)
    results[1] = np.where(proportional, np.maximum(low, 0), low)
    results[:, :, is_doubtful] = np.nan
    return is_too_high & ~is_doubtful


def _may_multiply(
    compiled: Functions, t: float, x: Array, p: Array, sunk: Mask, floors: Array
) -> Mask:
    """The points at which populations that have `sunk` to zero itself would grow, if any were left.

    Noise that is not zero shows this by coming back.
    """
    found = np.zeros(x.shape[1], dtype=bool)
    points = np.flatnonzero((sunk & (x == 0)).any(axis=0))
    if not len(points):
        return found
    sunk, p = sunk[:, points], p[:, points]
    state = np.where(sunk, floors[:, points], x[:, points])
    members = np.flatnonzero(sunk.any(axis=1))
    rates = compiled.rates_at(np.float64(t), state, p)
    # For each point, the block of the Jacobian for what has sunk, by differences.
    blocks = np.zeros((len(points), len(members), len(members)))
    for column, k in enumerate(members):
        doubled = state.copy()
        doubled[k] *= 2
        slopes = (compiled.rates_at(np.float64(t), doubled, p) - rates) / state[k]
        blocks[:, :, column] = np.where(sunk & sunk[k], slopes, 0)[members].T
    found[points] = np.linalg.eigvals(np.nan_to_num(blocks)).real.max(axis=1) * t > 1
    return found


def _by_the_solver(task: _Task, compiled: Functions, x: Array, p: Array) -> Array:
    """One point, as `integrate` would follow it. NaN if it cannot."""
    times = np.linspace(task.until - task.window, task.until, _WINDOW_POINTS)
    states = np.empty((len(x), len(times)))
    # At one tolerance, LSODA is less accurate than the kernel.
    run = Run(compiled, x, p, task.until, max(task.rtol / 10, LEAST_RTOL))
    try:
        with one_at_a_time:
            follow(run, times, states)
    except StuckError:
        return np.full((3, len(x)), np.nan)
    return np.array([states[:, -1], states.min(axis=1), states.max(axis=1)])
