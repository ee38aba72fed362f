"""Replicates over a grid of values, for every simulator.

The work is cut into pieces by the inputs alone, each run has its own stream of random numbers, and
summaries are pooled in order. So the numbers do not depend on who does which piece.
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
from sympatry.numeric.datasets import labelled
from sympatry.numeric.grids import axis
from sympatry.stochastic import seeds
from sympatry.stochastic.seeds import Streams
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.worker import Interrupted, Progress, reporter

if TYPE_CHECKING:
    import xarray as xr

MAX_RUNS = 10**12
MAX_VALUES = 10**9  # in a result, which then takes 8 GB

# A batch is cut into this many pieces, so that workers share it evenly. But a piece has at most
# these runs and operations, so that progress is shown and saved often; and these numbers, so that
# it takes little memory. A checkpoint records the size of a piece, and resumes only with the same.
_PIECES = 64
_PIECE_RUNS = 4096
_PIECE_COST = 1e9
_PIECE_VALUES = 2**21

# A simulator gives `samples` by run, variable and time, and any other arrays by run.
Simulator: TypeAlias = Callable[[Streams], Arrays]
# Variables of a dataset by name, each with its dimensions beyond the grid and the run.
Variables: TypeAlias = dict[str, tuple[tuple[str, ...], Any]]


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
    def of(
        cls,
        runs: Any,
        seed: Any,  # a whole number, or None
        jobs: Any,
        executor: Any,
        checkpoint: Folder | None,
        progress: Any,
    ) -> Batch:
        """Without a seed, it takes the checkpoint's, or else a new one."""
        if checkpoint is not None:
            saved = checkpoints.stored_inputs(checkpoint) or {}
            seed = saved.get("seed") if seed is None else seed
        seed = seeds.chosen(seed)
        runs = whole_number(runs, "runs", 1, MAX_RUNS)
        return cls(runs, seed, jobs, executor, checkpoint, reporter(progress))


@dataclass(frozen=True)
class Plan:
    """What is to be simulated, and how the result is labelled."""

    simulator: Callable[[dict[str, Any]], Simulator]  # makes the one for a point of the grid
    grid: Mapping[str, Sequence[Any]]
    names: Sequence[str]
    times: Any
    attributes: Mapping[str, Any]
    together: int = 1  # a piece of work has a multiple of this many runs
    ending: Callable[[Arrays], Variables] | None = None  # names the arrays other than `samples`
    coordinates: Mapping[str, Any] = field(default_factory=dict)
    extra: int = 0  # how many numbers a run has in those other arrays
    cost: float = 1.0  # the operations of a run, roughly
    inseparable: bool = False  # whether `together` holds even for a few runs, or for large ones


def grid_of(vary: Mapping[Any, Any] | None) -> dict[str, list[Any]]:
    """The values of each name that varies, checked."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping):
        cause = f"vary is a {type(vary).__name__}"
        raise SympatryError(cause, 'Give a dict such as {"K": [1, 2, 3]}.')
    for name, values in vary.items():
        axis(values, str(name))
    return {str(name): list(values) for name, values in vary.items()}


def ensemble(plan: Plan, batch: Batch, summary: bool) -> xr.Dataset:
    """Do every run. On Ctrl-C, `Interrupted` has those that were finished, if there is no grid."""
    runs = batch.runs
    points = math.prod(map(len, plan.grid.values()))
    values_per_run = len(plan.names) * len(plan.times) + plan.extra
    kept = 3 if summary else runs  # a summary has the mean, the sd and the share that survives
    total = points * values_per_run * kept
    if total > MAX_VALUES:
        cause = f"the result would hold {total:.2g} numbers"
        raise SympatryError(cause, "Ask for a summary, or for fewer runs or points.")

    axes = {}
    for name, values in plan.grid.items():
        # A variable's own name is taken by its samples.
        axes[f"{name}-start" if name in plan.names else name] = axis(values, name)
    simulators = []
    for point in product(*plan.grid.values()):
        simulators.append(plan.simulator(dict(zip(plan.grid, point, strict=True))))

    size = _piece_size(plan, runs, points, values_per_run)
    attributes = {**plan.attributes, "seed": batch.seed, "runs": runs}
    described = {
        **attributes,
        "summary": summary,
        "piece": size,
        "until": plan.times[-1].item(),
        "points": len(plan.times),
        "grid": [[name, values.tolist()] for name, values in axes.items()],
    }
    folder = checkpoints.opened(batch.checkpoint, described)
    pieces = (
        (simulator, Streams(batch.seed, point, first, min(first + size, runs)), summary)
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
        finished = _dataset(plan, gathered, axes, {**attributes, "runs": gathered.done})
        raise Interrupted(finished) from None
    return _dataset(plan, gathered, axes, attributes)


def _piece_size(plan: Plan, runs: int, points: int, values_per_run: int) -> int:
    """The runs in a piece of work."""
    if runs < plan.together / 4 and not plan.inseparable:  # too few to be worth doing side by side
        return 1
    wanted = min(runs * points / _PIECES, _PIECE_RUNS, _PIECE_COST / plan.cost)
    rounded = plan.together * math.ceil(wanted / plan.together)
    size = max(1, min(rounded, _PIECE_VALUES // values_per_run))
    return max(size - size % plan.together, plan.together) if plan.inseparable else size


def stacked(runs: Iterable[Arrays]) -> Arrays:
    done = list(runs)
    return {name: np.array([run[name] for run in done]) for name in done[0]}


def _piece(simulator: Simulator, streams: Streams, summary: bool) -> Arrays:
    """The arrays of some runs; or their mean, sum of squared deviations and survivors."""
    found = simulator(streams)
    batches.give_up_if_abandoned()
    if not summary:
        return found
    samples = found["samples"]
    # Measured from the first run, a constant has no spread at all.
    deviations = np.subtract(samples, samples[0], dtype=float)
    shift = deviations.mean(axis=0)
    deviations -= shift
    squares = np.einsum("rvt,rvt->vt", deviations, deviations)
    # A run coexists while it has every variable that it started with.
    coexists = ((samples != 0) | (samples[:, :, :1] == 0)).all(axis=1)
    alive = np.vstack([np.count_nonzero(samples, axis=0), coexists.sum(axis=0)])
    runs = np.array(len(samples))
    return {"runs": runs, "mean": samples[0] + shift, "squares": squares, "alive": alive}


class _Gathered:
    """The pieces so far, with the point of the grid as the first axis."""

    def __init__(self, points: int, runs: int, summary: bool) -> None:
        self.points = points
        self.runs = runs
        self.summary = summary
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
        if self.summary:
            # Means and squares are pooled by the rule of Chan, Golub and LeVeque (1983).
            gap = piece["mean"] - self.arrays["mean"][point]
            share = count / (before + count)
            self.arrays["mean"][point] += gap * share
            self.arrays["squares"][point] += piece["squares"] + gap**2 * before * share
            self.arrays["alive"][point] += piece["alive"]
        self.done += count


def _dataset(
    plan: Plan,
    gathered: _Gathered,
    axes: Mapping[str, Any],  # the values along each dimension of the grid
    attributes: dict[str, Any],
) -> xr.Dataset:
    runs = attributes["runs"]
    shape = tuple(map(len, axes.values()))
    found = {}
    for name, array in gathered.arrays.items():
        found[name] = array.reshape((*shape, *array.shape[1:]))

    coordinates = {**axes, "time": plan.times}
    if gathered.summary:
        variables = _summaries(plan, found, runs)
        leading = tuple(axes)
    else:
        if not axes:  # an interrupted batch has fewer runs than there is room for
            found = {name: array[:runs] for name, array in found.items()}
        variables = _courses(plan, found)
        leading = (*axes, "run")
        coordinates = {"run": np.arange(runs), **coordinates, **plan.coordinates}
    data = {name: ((*leading, *own), array) for name, (own, array) in variables.items()}
    return labelled(data, coordinates, attributes)


def _summaries(plan: Plan, found: Arrays, runs: int) -> Variables:
    mean = found["mean"]
    sd = np.sqrt(found["squares"] / (runs - 1)) if runs > 1 else np.full_like(mean, np.nan)
    surviving = found["alive"] / runs
    variables: Variables = {}
    for k, name in enumerate(plan.names):
        variables[f"{name}-mean"] = ("time",), mean[..., k, :]
        variables[f"{name}-sd"] = ("time",), sd[..., k, :]
        variables[f"{name}-surviving"] = ("time",), surviving[..., k, :]
    variables["run-coexisting"] = ("time",), surviving[..., -1, :]
    return variables


def _courses(plan: Plan, found: Arrays) -> Variables:
    variables: Variables = {}
    for k, name in enumerate(plan.names):
        variables[name] = ("time",), found["samples"][..., k, :]
    if plan.ending:
        variables |= plan.ending(found)
    return variables


def extinctions(names: Sequence[str]) -> Callable[[Arrays], Variables]:
    """The ending of a simulator whose `ends` has each extinction time, and then the run's end."""
    titles = [*(f"{name}-extinction-time" for name in names), "run-stop-time"]
    return lambda found: {title: ((), found["ends"][..., k]) for k, title in enumerate(titles)}
