"""`gillespie`: exact simulation of a model's events."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sympatry.numeric import inputs
from sympatry.numeric.checkpoints import Arrays, Folder
from sympatry.numeric.functions import Array, functions
from sympatry.stochastic import engines, ensembles
from sympatry.stochastic.ensembles import Batch, Plan
from sympatry.stochastic.process import MAX_COUNT, process
from sympatry.stochastic.seeds import Streams
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import Progress

if TYPE_CHECKING:
    import xarray as xr

# A population that explodes would never reach the end, so by default a run stops with an error at
# this count, or at this multiple of the largest at the start.
LIMIT = 10**8
_LIMIT_OVER_START = 10


def gillespie(
    model: Model,
    until: Any,
    *,
    points: int = 201,
    runs: int = 1,
    seed: int | None = None,
    summary: bool = False,
    stop: Any = None,
    limit: Any = None,
    values: Values | None = None,
    vary: Mapping[Any, Any] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Simulate a model's events exactly, by the stochastic simulation algorithm.

    Parameters
    ----------
    model
        A model made of events alone, whose rates are the propensities. They may depend on time, and
        there may be triggers. Variables are counts, or densities if the model has a `size`.
    until
        The time at which to stop. The start is at 0.
    points
        How many equally spaced times to give, with 0 and `until` among them.
    runs
        The number of replicates, at each point of `vary` if there is one.
    seed
        Fixes the random numbers, whatever the number of cores. Without one, a seed is drawn or
        taken from the checkpoint. The attribute `seed` of the dataset records it.
    summary
        Whether to keep only statistics over the runs, which take no more memory for more runs.
    stop
        A condition such as `"I = 0"`. A run stops when it comes to hold, and keeps its state from
        then on.
    limit
        A count above this is an error. By default it is 10⁸, or ten times the largest count at the
        start if that is more.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    vary
        A list of values for each parameter or initial value that varies. Each name adds a dimension
        to the result; that of an initial value x is `x-start`.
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
        Each variable x over `run` and `time`. `x-extinction-time` is the time since which x has
        been zero, and `run-stop-time` that after which no event could happen or `stop` held; each
        is NaN if it never came. A summary has instead, over `time`: `x-mean`; `x-sd`;
        `x-surviving`, the share of runs in which x is not zero; and `run-coexisting`, the share
        that still have all the variables that they began with.

    Raises
    ------
    SympatryError
        If a rate turns negative or has no value, or a count would fall below zero or pass `limit`.

    Examples
    --------
    The last of three individuals dies after 1/3 + 1/2 + 1 = 11/6 on average:

    >>> deaths = sy.parse("X -> ; X\\nX = 3")
    >>> runs = sy.gillespie(deaths, until=100, points=2, runs=10_000, seed=1)
    >>> abs(runs["X-extinction-time"].mean().item() - 11 / 6) < 0.05
    True

    References
    ----------
    Gillespie (1977), for the direct method; Gibson and Bruck (2000), for the dependency graph;
    Lewis and Shedler (1979), for rates that depend on time.
    """
    model = inputs.valued(model, values)
    grid = ensembles.grid_of(vary)
    times = inputs.times(until, points)
    most = None if limit is None else inputs.positive(limit, "limit", MAX_COUNT)
    first_point = {name: values[0] for name, values in grid.items()}
    first = process(model.with_values(first_point) if grid else model)

    def simulator(point: dict[str, Any]) -> _Simulator:
        here = process(model.with_values(point)) if point else first
        engine = engines.engine(here, stop)
        largest = float(np.abs(here.start).max())
        if most:
            return _Simulator(engine, times, max(most, largest))
        return _Simulator(engine, times, min(max(LIMIT, _LIMIT_OVER_START * largest), MAX_COUNT))

    names = [x.name for x in model.variables]
    stopping = {} if stop is None else {"stop": str(stop)}
    plan = Plan(
        simulator,
        grid,
        [*names, *(s.name for s in model.outputs)],
        times,
        inputs.record(model, "gillespie", **stopping),
        together=engines.engine(first, stop).together,
        ending=ensembles.extinctions(names),
    )
    batch = Batch.of(runs, seed, jobs, executor, checkpoint, progress)
    return ensembles.ensemble(plan, batch, summary)


@dataclass(frozen=True)
class _Simulator:
    engine: engines.Engine
    times: Array
    limit: float

    def __call__(self, streams: Streams) -> Arrays:
        here = self.engine.process
        count = len(here.model.variables)
        samples = np.empty((len(streams), count, len(self.times)))
        ends = np.empty((len(streams), count + 1))
        self.engine.run(streams, self.times, self.limit, engines.Output(samples, ends))
        samples = samples.astype(np.int64) if here.is_whole else samples / here.scales[:count, None]
        if here.model.outputs:
            by_variable = samples.swapaxes(0, 1)
            parameters = inputs.parameters(here.model)
            extended = functions(here.model).with_outputs(self.times, by_variable, parameters)
            samples = extended.swapaxes(0, 1)
        return {"samples": samples, "ends": ends}
