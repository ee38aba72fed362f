"""`compete`: ranked species on their layers, simulated and predicted."""

from __future__ import annotations

import json
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sympatry._version import __version__
from sympatry.numeric import batches, inputs
from sympatry.numeric.checkpoints import Arrays, Folder
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.blueprints import blueprint
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.numeric.predictions import Prediction, Rules, predictions
from sympatry.stochastic import ensembles
from sympatry.stochastic.ensembles import Batch, Plan
from sympatry.stochastic.kernels import ranked
from sympatry.stochastic.results import Competition
from sympatry.stochastic.seeds import Streams
from sympatry.stochastic.terrain import Terrain, Terrains, drawn_states, shares
from sympatry.symbolic.errors import SympatryError, require_choice
from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.worker import Interrupted, Progress

if TYPE_CHECKING:
    pass

ORDERS = ("synchronous", "sequential")
_MOST_INCIDENCES = 10**7  # that are kept unasked
_NOTABLE = 0.05  # a difference of occupancy


def compete(
    layers: Any,
    c: Any,
    e: Any,
    steps: int,
    *,
    window: int | None = None,
    start: Any = None,
    order: str = "synchronous",
    displacement: bool = False,
    species: int | None = None,
    match: str = "labels",
    fresh: bool = False,
    points: int | None = None,
    incidence: bool | None = None,
    predict: bool = True,
    runs: int = 10,
    seed: int | None = None,
    vary: Mapping[Any, Any] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: Progress | None = None,
) -> Competition:
    """Simulate ranked species that colonise patches, and predict the outcome by mean fields.

    Time is discrete, and a patch holds one species at most. In a step, a population dies with the
    chance `e`, and colonises along each link of its own layer with the chance `c` times the link's
    weight. The best of the species that reach an empty patch takes it.

    Parameters
    ----------
    layers
        A layer for each species, best first, in any form that `landscape` takes; or one layer for
        all of `species`.
    c
        The chance of colonising along a link in a step: one for all species, or a list.
    e
        The chance that a population dies in a step: one for all species, or a list.
    steps
        The number of steps in a run.
    window
        The number of steps, at the end, over which occupancy is averaged; a tenth by default.
    start
        The chance that a patch starts with each species. By default they are equal, and leave no
        patch empty.
    order
        In `"synchronous"` order every change sees the old state. In `"sequential"` order the deaths
        come first.
    displacement
        Whether a species can also take a patch that a worse one holds.
    species
        The number of species, if they share one layer. A recipe is drawn anew for each, unless
        `match` is `"shared"`.
    match
        Which patch of one layer is which of the next, as in `landscape`.
    fresh
        Whether each run draws a landscape of its own, which needs a recipe without a seed or a
        random `match`. Otherwise all runs share one.
    points
        At how many steps to record the occupancy. By default it is all of them, up to 1001.
    incidence
        Whether to keep each patch's share of the window for each species. By default it is kept if
        nothing varies and it takes at most 10⁷ numbers.
    predict
        Whether to work out the mean fields too. There are none with `vary`, or if an `e` is zero.
    runs
        The number of replicates, at each point of `vary` if there is one.
    seed
        Fixes the random numbers, whatever the number of cores. Without one, a seed is drawn or
        taken from the checkpoint. The attribute `seed` of the dataset records it.
    vary
        A list of values for `c` or `e`, for one species' own (`c1`, `e2`, …), or for a setting of a
        recipe. Each name adds a dimension to the result.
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
    Competition
        The runs, the mean occupancy of each species, and the predictions.

    Examples
    --------
    The second species spreads too slowly to make up for its losses:

    >>> found = sy.compete("lattice:n=400", c=[0.2, 0.01], e=0.1, steps=500, species=2, seed=1)
    >>> found.surviving
    array([1., 0.])
    >>> found.predictions["nodes"].alone > 1
    array([ True, False])

    References
    ----------
    Li et al. (2021), for synchronous order; Zhang et al. (2021), for sequential order.
    """
    plans, grid = blueprint(layers, match, species), ensembles.grid_of(vary)
    count, steps = len(plans.parts), whole_number(steps, "steps", 1, 10**15)
    window = max(steps // 10, 1) if window is None else whole_number(window, "the window", 1, steps)
    require_choice(order, ORDERS, "order")
    first = np.full(count, 1 / count) if start is None else shares(start, count, "the start")
    if first.sum() > 1 + 1e-9:
        raise SympatryError(f"the shares at the start add up to {first.sum():g}", "Keep their sum within 1.")

    own = {f"{name}{s + 1}": s for name in "ce" for s in range(count)}

    def rules(point: Mapping[str, Any]) -> Rules:
        chances = {name: shares(point.get(name, given), count, name) for name, given in (("c", c), ("e", e))}
        for name in point.keys() & own.keys():
            chances[name[0]][own[name]] = shares(point[name], 1, name)[0]
        return Rules(chances["c"], chances["e"], first, order == "sequential", bool(displacement))

    batch = Batch.of(runs, seed, jobs, executor, checkpoint, progress)
    terrains, base = Terrains(plans, fresh, batch.seed, grid, ("c", "e", *own)), rules({})
    landscape, names = terrains.first, tuple(f"x{s + 1}" for s in range(count))
    if incidence and "n" in grid:
        raise SympatryError("incidences cannot be kept while n varies", "Leave one of the two out.")
    size = batch.runs * count * landscape.patches
    keeps = not grid and size <= _MOST_INCIDENCES if incidence is None else bool(incidence)
    times = np.unique(np.rint(inputs.times(steps, min(steps + 1, 1001) if points is None else points)).astype(np.int64))

    def simulator(point: dict[str, Any]) -> _Simulator:
        terrain = terrains.at(point, partial(_prepared, rules(point), keeps))
        return _Simulator(terrain, first, times, window)

    settings = {"c": base.c.tolist(), "e": base.e.tolist(), "start": first.tolist()}
    attributes = {"analysis": "compete", "values": json.dumps(settings), "sympatry": __version__}
    attributes |= {"order": order, "displacement": int(displacement), "window": window, "incidence": int(keeps)}  # type: ignore[dict-item]
    plan = Plan(
        simulator,
        grid,
        names,
        times,
        attributes | terrains.attributes,
        ending=partial(_ending, names),
        coordinates={"patch": landscape.labels or np.arange(1, landscape.patches + 1)} if keeps else {},
        cost=steps * (landscape.patches + sum(layer.matrix.nnz for layer in landscape.layers)) / 10,
        extra=2 * keeps * count * landscape.patches,
    )
    try:
        result = Competition(landscape, names, ensembles.ensemble(plan, batch, summary=False), {}, ())
    except Interrupted as interrupt:
        raise Interrupted(Competition(landscape, names, interrupt.result, {}, ("It was interrupted.",))) from None
    return result if grid or not predict else _with_predictions(result, base)


def _with_predictions(result: Competition, rules: Rules) -> Competition:
    if not rules.e.all():
        return replace(result, notes=("Where e = 0 the start decides, so there is no prediction.",))
    try:
        predicted, untruncated = batches.interruptibly(predictions, result.landscape, rules)
    except KeyboardInterrupt:
        raise Interrupted(replace(result, notes=("The predictions were interrupted.",))) from None
    return replace(result, predictions=predicted, notes=tuple(_notes(result, predicted, untruncated)))


def _prepared(rules: Rules, keeps: bool, landscape: Landscape) -> tuple[ranked.Setting, int, Any]:
    """The kernel's setting, the number of patches, and their degrees if incidences are kept."""
    distinct = {id(layer.matrix): layer for layer in landscape.layers}
    ends, weights = zip(*(layer._ends for layer in distinct.values()), strict=True)
    bounds, greatest = np.cumsum([0, *map(len, ends)]), np.array([w.max(initial=0) for w in weights])
    own = np.array([list(distinct).index(id(layer.matrix)) for layer in landscape.layers])
    for s in np.flatnonzero(rules.c * greatest[own] > 1 + 1e-12):
        raise SympatryError(
            f"c = {rules.c[s]:g} times the weight {greatest[own[s]]:g} in layer {landscape.layers[s].name} is above 1",
            f"A weight scales the chance of colonising. Keep c within {1 / greatest[own[s]]:.3g}, or use --unweighted.",
        )
    is_uneven = any(w.min(initial=np.inf) < most for w, most in zip(weights, greatest, strict=True))
    relative = (
        np.concatenate([w / most for w, most in zip(weights, greatest, strict=True)]) if is_uneven else np.ones(0)
    )
    chances = np.minimum(rules.c * greatest[own], 1)
    setting = ranked.Setting(
        np.concatenate(ends).ravel(),
        relative,
        np.array([not layer.directed for layer in landscape.layers]),
        bounds[own],
        bounds[own + 1],
        chances,
        rules.e,
        rules.sequential,
        rules.displacement,
    )
    return (
        setting,
        landscape.patches,
        np.array([layer.degrees for layer in landscape.layers], np.float32) if keeps else None,
    )


@dataclass(frozen=True)
class _Simulator:
    terrain: Terrain[tuple[ranked.Setting, int, Any]]
    start: Array
    times: Any
    window: int

    def __call__(self, streams: Streams) -> Arrays:
        return ensembles.stacked(self._run(*run) for run in self.terrain.runs(streams))

    def _run(self, prepared: tuple[ranked.Setting, int, Any], chance: np.random.Generator, words: Any) -> Arrays:
        (setting, patches, degrees), count = prepared, len(self.start)
        state, samples = drawn_states(chance, self.start, patches), np.empty((count, len(self.times)))
        ends, tally = np.zeros((3, count)), np.zeros((count + 1, 0 if degrees is None else patches), np.int64)
        ends[0] = np.nan
        ranked.run(setting, state, words, self.times, self.window, batches.alarm(), samples, ends, tally)
        mean, square = ends[1] / self.window, ends[2] / self.window
        ends[1:] = mean / patches, np.sqrt(np.maximum(square - mean**2, 0)) / patches
        found = {"samples": samples / patches, "ends": ends}
        if degrees is not None:
            occupants = np.where(state < count, state + 1, 0).astype(state.dtype)
            found |= {
                "incidence": (tally[:count] / self.window).astype(np.float32),
                "degree": degrees,
                "last": occupants,
            }
        return found


def _ending(names: tuple[str, ...], found: Arrays) -> dict[str, tuple[tuple[str, ...], Any]]:
    data: dict[str, tuple[tuple[str, ...], Any]] = {
        "richness": (("time",), np.count_nonzero(found["samples"], axis=-2))
    }
    for s, name in enumerate(names):
        for k, part in enumerate(("extinction-time", "window", "fluctuation")):
            data[f"{name}-{part}"] = (), found["ends"][..., k, s]
        data |= {
            f"{name}-{part}": (("patch",), found[part][..., s, :]) for part in ("incidence", "degree") if part in found
        }
    return data | ({"last-occupant": (("patch",), found["last"])} if "last" in found else {})


def _notes(result: Competition, predicted: Mapping[str, Prediction], untruncated: Array) -> list[str]:
    def listed(marks: Any) -> str:
        names = np.array(result.species)[marks]
        return (", ".join(names) or "none") if len(names) <= 8 else f"{len(names)} species"

    notes, survivors = [], result.surviving > 0.5
    error = 3 * np.nan_to_num(result.sd) / np.sqrt(result.runs.sizes["run"])
    for name, prediction in predicted.items():
        gaps, kept = np.abs(prediction.occupancy - result.mean), prediction.occupancy > 1e-4
        if (kept != survivors).any():
            notes.append(f"By {name}, the survivors are {listed(kept)}; in most runs they are {listed(survivors)}.")
        elif (gaps > np.maximum(_NOTABLE, error)).any():
            notes.append(f"By {name}, {result.species[gaps.argmax()]} is {gaps.max():.2f} away from the simulation.")
        notes += [f"The prediction by {name} had not settled, and is rough."] * (not prediction.settled)
    moments = predicted["moments"].occupancy
    if (gap := np.abs(moments - untruncated).max()) > _NOTABLE / 2 or ((moments > 1e-4) != (untruncated > 1e-4)).any():
        notes.append(
            f"c is too large for the moments: without their truncation at c^2, an occupancy moves by {gap:.2g}."
        )
    return notes
