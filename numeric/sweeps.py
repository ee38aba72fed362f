"""`sweep`: where a model ends up, over a grid of parameters and initial values."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sympatry.numeric import batches, checkpoints, inputs
from sympatry.numeric.checkpoints import Folder
from sympatry.numeric.coordinates import drifting
from sympatry.numeric.events.schedule import schedule
from sympatry.numeric.functions import Array, Functions, functions, stacked
from sympatry.numeric.grids import Grid
from sympatry.numeric.integration import follow, tolerance
from sympatry.numeric.kernels import cache
from sympatry.numeric.kernels.sweep import SMALLEST, sweep_source
from sympatry.numeric.stepping import Stepper, StuckError
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import Progress, reporter

if TYPE_CHECKING:
    import xarray as xr

_PIECE = 2048  # points
_MOST_STEPS = 50_000  # past them, a point counts as stiff
_WINDOW_POINTS = 2001
_one_at_a_time = threading.Lock()  # LSODA keeps global state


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
    in time, at far greater cost.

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
    import xarray as xr

    model, progress = inputs.valued(model, values), reporter(progress)
    until, threshold = inputs.positive(until, "until"), inputs.number(threshold, "threshold")
    task = _Task(
        model, until, until / 10 if window is None else inputs.positive(window, "window", until), tolerance(rtol)
    )
    compiled = functions(model)
    points = Grid(model, compiled, vary)
    size = _PIECE if _suits_the_kernel(compiled) else 4
    results, done = np.empty((3, len(model.variables), points.size)), 0
    pieces = ((task, *points.points(first, min(first + size, points.size))) for first in range(0, points.size, size))
    attributes = inputs.record(model, "sweep", until=until, window=task.window, threshold=threshold, rtol=task.rtol)
    grid_values = {symbol.name: values.tolist() for symbol, values in points.axes.items()}
    folder = checkpoints.opened(checkpoint, {**attributes, "grid": grid_values, "piece": size})
    for piece in batches.mapped(_run, pieces, jobs, executor, folder):
        found = piece["ends"]
        results[:, :, done : done + found.shape[2]] = found
        done += found.shape[2]
        progress(done, points.size)
    # An initial value that varies cannot share its name with the final one.
    axes = {s.name + "-start" * (s in model.variables): values for s, values in points.axes.items()}
    final, low, high = results.reshape(3, -1, *points.shape)
    data = {x.name: final[k] for k, x in enumerate(model.variables)}
    for k, x in enumerate(model.variables):
        survives = (high[k] > threshold) | ((low[k] < -threshold) & ~compiled.non_negative[k])
        data |= {f"{x.name}-min": low[k], f"{x.name}-max": high[k], f"{x.name}-surviving": survives}
    data["run-failed"] = np.isnan(final[0])
    return xr.Dataset({name: (tuple(axes), array) for name, array in data.items()}, axes, attributes)


def _suits_the_kernel(compiled: Functions) -> bool:
    """The kernel does not stop for triggers, for jumps in time, or to restore a total."""
    return not compiled.model.triggers and not schedule(compiled).always_needs_stops and not drifting(compiled)


def _run(task: _Task, starts: Array, parameters: Array) -> checkpoints.Arrays:
    """The final, least and greatest values. What the kernel cannot finish goes to the general solver."""
    compiled = functions(task.model)
    results, left = np.full((3, *starts.shape), np.nan), np.ones(starts.shape[1], dtype=np.int8)
    if _suits_the_kernel(compiled):
        sizes = np.abs(starts).max(axis=0)
        floors = np.where(compiled.non_negative, 1e-20, 1e-3)[:, None] * np.where(sizes > 0, sizes, 1)
        relative = compiled.proportional[:, None]
        atol = np.where(relative, SMALLEST / 1e10, task.rtol * floors)
        longest = compiled.longest_step(task.until, parameters)
        arguments = (
            task.until - task.window,
            task.until,
            longest,
            task.rtol,
            _MOST_STEPS + int(10 * task.until / longest),
        )
        kernel = cache.compiled(sweep_source(compiled))
        kernel.run(starts, parameters, atol, *arguments, kernel.LANES, results, left)
        lost = relative & (results[0] == 0) & (starts > 0)
        with np.errstate(all="ignore"):
            if lost.any():  # a population that underflowed might have come back
                growth = stacked(compiled.growth_at(task.until, results[0], parameters), left.shape)
                left |= (lost & ~(growth <= 0)).any(axis=0)
            left |= schedule(compiled).has_pulses(parameters, longest, task.until)
        results[1] = np.where(relative, np.maximum(results[1], 0), results[1])
    times = np.linspace(task.until - task.window, task.until, _WINDOW_POINTS)
    for k in np.flatnonzero(left | ~np.isfinite(results).all(axis=(0, 1))):
        batches.give_up_if_abandoned()
        states = np.empty((len(starts), len(times)))
        try:
            with _one_at_a_time:
                follow(Stepper(compiled, starts[:, k], parameters[:, k], max(task.rtol / 10, 1e-13)), times, states)
            results[:, :, k] = states[:, -1], states.min(axis=1), states.max(axis=1)
        except StuckError:
            results[:, :, k] = np.nan
    return {"ends": results}
