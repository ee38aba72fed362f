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

LIMIT = 10**8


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
    """Each variable over `run` and `time`, at `points` equally spaced times from 0 to `until`.

    `x-extinction-time` is the time since which x has been zero. `run-stop-time` is that after which no event could
    happen, or at which the condition `stop` came to hold; a run keeps its state from then on. Each is NaN if it never
    came. With `summary` there are only `x-mean`, `x-sd` and `x-surviving`, the share of runs in which x is not zero.

    A count above `limit` is an error; by default that is 10⁸, or ten times the largest at the start. `vary` gives
    lists of values, each of which adds a dimension. The seed is in the attributes, also if none was given.
    """
    model, grid = inputs.valued(model, values), ensembles.grid_of(vary)
    times, names = inputs.times(until, points), [x.name for x in model.variables]
    most = None if limit is None else inputs.positive(limit, "limit", MAX_COUNT)
    first = process(model.with_values({name: values[0] for name, values in grid.items()}) if grid else model)

    def simulator(point: dict[str, Any]) -> _Simulator:
        here = process(model.with_values(point)) if point else first
        engine = engines.engine(here, stop)
        largest = float(np.abs(here.start).max())
        return _Simulator(engine, times, max(most, largest) if most else min(max(LIMIT, 10 * largest), MAX_COUNT))

    attributes = inputs.record(model, "gillespie", **({} if stop is None else {"stop": str(stop)}))
    together = engines.engine(first, stop).together
    plan = Plan(
        simulator,
        grid,
        [*names, *(s.name for s in model.outputs)],
        times,
        attributes,
        together,
        ensembles.extinctions(names),
    )
    return ensembles.ensemble(plan, Batch.of(runs, seed, jobs, executor, checkpoint, progress), summary)


@dataclass(frozen=True)
class _Simulator:
    engine: engines.Engine
    times: Array
    limit: float

    def __call__(self, streams: Streams) -> Arrays:
        here = self.engine.process
        count = len(here.model.variables)
        samples, ends = np.empty((len(streams), count, len(self.times))), np.empty((len(streams), count + 1))
        self.engine.run(streams, self.times, self.limit, samples, ends)
        samples = samples.astype(np.int64) if here.is_whole else samples / here.scales[:count, None]
        if here.model.outputs:
            extended = functions(here.model).with_outputs(
                self.times, samples.swapaxes(0, 1), inputs.parameters(here.model)
            )
            samples = extended.swapaxes(0, 1)
        return {"samples": samples, "ends": ends}
