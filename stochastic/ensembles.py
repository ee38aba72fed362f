"""Replicates over a grid of values, for every simulator.

The work is cut into pieces by the inputs alone, each run has its own stream, and summaries are pooled in order. So the
numbers do not depend on who does which piece.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sympatry.numeric import batches, checkpoints
from sympatry.numeric.checkpoints import Arrays, Folder
from sympatry.numeric.grids import axis
from sympatry.stochastic import seeds
from sympatry.stochastic.seeds import Streams
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.worker import Interrupted, Progress, reporter

if TYPE_CHECKING:
    import xarray as xr

MAX_RUNS = 10**12
MAX_VALUES = 10**9  # in a result
_PIECE_VALUES, _PIECE_COST = 2**21, 1e9
_PIECES = 64  # that a batch is cut into, where the pieces can be that small

# A simulator gives `samples` by run, variable and time, and any other arrays whose first axis is the run.
Simulator: TypeAlias = Callable[[Streams], Arrays]


@dataclass(frozen=True)
class Batch:
    """How many runs there are, and where they are done."""

    runs: int
    seed: int
    jobs: int | None
    executor: Executor | None
    checkpoint: Folder | None
    progress: Progress

    @classmethod
    def of(cls, runs: Any, seed: Any, jobs: Any, executor: Any, checkpoint: Folder | None, progress: Any) -> Batch:
        """Without a seed, it takes the checkpoint's, or else a new one."""
        saved = (checkpoint is not None and checkpoints.stored_inputs(checkpoint)) or {}
        seed = seeds.chosen(saved.get("seed") if seed is None else seed)
        return cls(whole_number(runs, "runs", 1, MAX_RUNS), seed, jobs, executor, checkpoint, reporter(progress))


@dataclass(frozen=True)
class Plan:
    """`simulator` makes the one for a point of `grid`. A piece of work has a multiple of `together` runs.

    `ending` names the other arrays. `extra` is how many numbers a run has in those, and `cost` its operations, roughly.
    """

    simulator: Callable[[dict[str, Any]], Simulator]
    grid: Mapping[str, Sequence[Any]]
    names: Sequence[str]
    times: Any
    attributes: Mapping[str, Any]
    together: int = 1
    ending: Callable[[Arrays], dict[str, tuple[tuple[str, ...], Any]]] | None = None
    coordinates: Mapping[str, Any] = field(default_factory=dict)
    extra: int = 0
    cost: float = 1.0


def grid_of(vary: Mapping[Any, Any] | None) -> dict[str, list[Any]]:
    if vary is not None and not isinstance(vary, Mapping):
        raise SympatryError(f"vary is a {type(vary).__name__}", 'Give a dict such as {"K": [1, 2, 3]}.')
    for name, values in (vary or {}).items():
        axis(values, str(name))
    return {str(name): list(values) for name, values in (vary or {}).items()}


def ensemble(plan: Plan, batch: Batch, summary: bool) -> xr.Dataset:
    """On Ctrl-C, `Interrupted` has the runs that were finished, if there is no grid."""
    runs, seed = batch.runs, batch.seed
    each, points = len(plan.names) * len(plan.times) + plan.extra, math.prod(map(len, plan.grid.values()))
    if (values := points * each * (3 if summary else runs)) > MAX_VALUES:
        raise SympatryError(
            f"the result would hold {values:.2g} numbers", "Ask for a summary, or for fewer runs or points."
        )
    axes = {name + "-start" * (name in plan.names): axis(values, name) for name, values in plan.grid.items()}
    simulators = [plan.simulator(dict(zip(plan.grid, point, strict=True))) for point in product(*plan.grid.values())]
    size = _piece_size(plan, runs, points, each)
    attributes = {**plan.attributes, "seed": seed, "runs": runs}
    described = {"summary": summary, "piece": size, "until": plan.times[-1].item(), "points": len(plan.times)}
    grid = [[name, values.tolist()] for name, values in axes.items()]
    folder = checkpoints.opened(batch.checkpoint, {**attributes, **described, "grid": grid})
    pieces = (
        (simulator, Streams(seed, point, first, min(first + size, runs)), summary)
        for point, simulator in enumerate(simulators)
        for first in range(0, runs, size)
    )
    gathered = _Gathered(points, runs, summary)
    try:
        for piece in batches.mapped(_piece, pieces, batch.jobs, batch.executor, folder):
            gathered.add(piece)
            batch.progress(gathered.done, points * runs)
    except KeyboardInterrupt:
        if axes or not gathered.done:
            raise
        raise Interrupted(_dataset(plan, gathered, axes, {**attributes, "runs": gathered.done})) from None
    return _dataset(plan, gathered, axes, attributes)


def _piece_size(plan: Plan, runs: int, points: int, each: int) -> int:
    wanted = plan.together * math.ceil(min(runs * points / _PIECES, 4096, _PIECE_COST / plan.cost) / plan.together)
    return 1 if runs < plan.together / 4 else max(1, min(wanted, _PIECE_VALUES // each))


def stacked(runs: Iterable[Arrays]) -> Arrays:
    done = list(runs)
    return {name: np.array([run[name] for run in done]) for name in done[0]}


def _piece(simulator: Simulator, streams: Streams, summary: bool) -> Arrays:
    found = simulator(streams)
    batches.give_up_if_abandoned()
    if not summary:
        return found
    samples = found["samples"]
    shifted = np.subtract(samples, samples[0], dtype=float)  # so that a constant has no spread at all
    mean = shifted.mean(axis=0)
    shifted -= mean
    squares = np.einsum("rvt,rvt->vt", shifted, shifted)
    is_together = ((samples != 0) | (samples[:, :, :1] == 0)).all(axis=1)
    alive = np.vstack([np.count_nonzero(samples, axis=0), is_together.sum(axis=0)])
    return {"runs": np.array(len(samples)), "mean": samples[0] + mean, "squares": squares, "alive": alive}


class _Gathered:
    """The pieces so far, with the point of the grid as the first axis."""

    def __init__(self, points: int, runs: int, summary: bool) -> None:
        self.points, self.runs, self.summary = points, runs, summary
        self.done = 0
        self.arrays: Arrays = {}

    def add(self, piece: Arrays) -> None:
        point, before = divmod(self.done, self.runs)
        count = int(piece["runs"]) if self.summary else len(piece["samples"])
        for name, array in piece.items():
            if name not in self.arrays:
                shape = array.shape if self.summary else (self.runs, *array.shape[1:])
                self.arrays[name] = np.zeros((self.points, *shape), array.dtype)
            if not self.summary:
                self.arrays[name][point, before : before + count] = array
        if self.summary:  # by the rule of Chan, Golub and LeVeque (1983)
            gap, share = piece["mean"] - self.arrays["mean"][point], count / (before + count)
            self.arrays["mean"][point] += gap * share
            self.arrays["squares"][point] += piece["squares"] + gap**2 * before * share
            self.arrays["alive"][point] += piece["alive"]
        self.done += count


def _dataset(plan: Plan, gathered: _Gathered, axes: Mapping[str, Any], attributes: dict[str, Any]) -> xr.Dataset:
    import xarray as xr

    runs, shape = attributes["runs"], tuple(map(len, axes.values()))
    found = {name: array.reshape((*shape, *array.shape[1:])) for name, array in gathered.arrays.items()}
    coordinates = {**axes, "time": plan.times}
    if gathered.summary:
        spread = np.sqrt(found["squares"] / (runs - 1)) if runs > 1 else np.full_like(found["mean"], np.nan)
        parts = {"mean": found["mean"], "sd": spread, "surviving": found["alive"] / runs}
        data = {
            f"{name}-{part}": ((*axes, "time"), array[..., k, :])
            for k, name in enumerate(plan.names)
            for part, array in parts.items()
        }
        data["run-coexisting"] = (*axes, "time"), parts["surviving"][..., -1, :]
        return xr.Dataset(data, coordinates, attributes)
    found = found if axes else {name: array[:runs] for name, array in found.items()}
    data = {name: ((*axes, "run", "time"), found["samples"][..., k, :]) for k, name in enumerate(plan.names)}
    more = plan.ending(found) if plan.ending else {}
    data |= {name: ((*axes, "run", *dimensions), array) for name, (dimensions, array) in more.items()}
    return xr.Dataset(data, {"run": np.arange(runs), **coordinates, **plan.coordinates}, attributes)


def extinctions(names: Sequence[str]) -> Callable[[Arrays], dict[str, tuple[tuple[str, ...], Any]]]:
    """The ending of a simulator whose `ends` has the time at which each variable was lost, and then the run stopped."""
    titles = [*(f"{name}-extinction-time" for name in names), "run-stop-time"]
    return lambda found: {title: ((), found["ends"][..., k]) for k, title in enumerate(titles)}
