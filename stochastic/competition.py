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
    """Species in order of rank, one on each of `layers`, or `species` of them on one. A patch holds one at most.

    In a step, a population dies with the chance `e`, and colonises along each link with the chance `c` times its
    weight; either may be a list. The best of those that reach an empty patch takes it, and with `displacement` also
    one that a worse holds. In synchronous order all of that sees the old state; in sequential order the deaths come
    first. Each patch draws its first state from the shares `start`, by default equal ones that fill the landscape.

    The window is the last tenth of the steps by default. `vary` takes c and e for all species, c1, e1, … for one, and
    the settings of recipes; there are then no predictions.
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
