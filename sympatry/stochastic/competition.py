"""`compete`: ranked species on their layers, simulated and predicted."""

from __future__ import annotations

import json
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sympatry._version import __version__
from sympatry.numeric import batches, inputs
from sympatry.numeric.checkpoints import Arrays, Folder
from sympatry.numeric.closures import trust
from sympatry.numeric.closures.patches import Rules
from sympatry.numeric.closures.trust import EXTINCT
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.blueprints import blueprint
from sympatry.numeric.predictions import Prediction, is_lumped, predictions
from sympatry.stochastic import ensembles
from sympatry.stochastic.ensembles import Batch, Plan, Variables
from sympatry.stochastic.kernels.packed import RUNS
from sympatry.stochastic.ranked_runs import PackedSimulator, Simulator, prepared
from sympatry.stochastic.results import Competition
from sympatry.stochastic.terrain import Terrains, shares
from sympatry.symbolic.errors import SympatryError, require_choice
from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.worker import Interrupted, Progress

ORDERS = ("synchronous", "sequential")

# Incidences are kept unasked up to this many, which take 40 MB.
_MOST_INCIDENCES = 10**7
# By default no more times than this are kept, which is enough for a plot.
_MOST_POINTS = 1001
# By rounding alone, shares may add up to this much over 1.
_SHARE_ROUNDING = 1e-9

# A prediction gets a note if it misses by this much occupancy, and by this many standard errors.
_NOTABLE = 0.05
_STANDARD_ERRORS = 3
# A note names no more species than this, so that it stays readable.
_MOST_LISTED = 8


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
    packed: bool = False,
    seed: int | None = None,
    vary: Mapping[Any, Any] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: Progress | None = None,
) -> Competition:
    """Simulate ranked species that colonise patches, and predict the outcome by four closures.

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
        Whether to work out the predictions too. There are none with `vary`, or if an `e` is zero.
    runs
        The number of replicates, at each point of `vary` if there is one.
    packed
        Whether to do 64 runs at once, with a bit of each machine word for each. They are as exact
        and as independent, and 64 of them take about as long as ten others. A seed gives other
        runs with it than without. It cannot go with `fresh`.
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
    >>> found.predictions[found.trusted].alone > 1
    array([ True, False])

    References
    ----------
    Li et al. (2021), for synchronous order; Zhang et al. (2021), for sequential order.
    """
    plans = blueprint(layers, match, species)
    grid = ensembles.grid_of(vary)
    count = len(plans.parts)
    names = tuple(f"x{s + 1}" for s in range(count))
    steps = whole_number(steps, "steps", 1, 10**15)
    window = max(steps // 10, 1) if window is None else whole_number(window, "the window", 1, steps)
    require_choice(order, ORDERS, "order")
    first = np.full(count, 1 / count) if start is None else shares(start, count, "the start")
    if first.sum() > 1 + _SHARE_ROUNDING:
        cause = f"the shares at the start add up to {first.sum():g}"
        raise SympatryError(cause, "Keep their sum within 1.")

    # A grid may vary c or e for every species, or c1, e1, c2, … for one.
    own = {f"{letter}{s + 1}": (letter, s) for letter in "ce" for s in range(count)}

    def rules(point: Mapping[str, Any]) -> Rules:
        chances = {}
        chances["c"] = shares(point.get("c", c), count, "c")
        chances["e"] = shares(point.get("e", e), count, "e")
        for name in point.keys() & own.keys():
            letter, s = own[name]
            chances[letter][s] = shares(point[name], 1, name)[0]
        return Rules(chances["c"], chances["e"], first, order == "sequential", bool(displacement))

    if packed and fresh:
        cause = "packed runs share one landscape, so they cannot each have a fresh one"
        raise SympatryError(cause, "Leave one of the two out.")
    batch = Batch.of(runs, seed, jobs, executor, checkpoint, progress)
    terrains = Terrains(plans, fresh, batch.seed, grid, ("c", "e", *own))
    landscape = terrains.first
    base = rules({})
    if incidence and "n" in grid:
        cause = "incidences cannot be kept while n varies"
        raise SympatryError(cause, "Leave one of the two out.")
    if incidence is None:
        incidence = not grid and batch.runs * count * landscape.patches <= _MOST_INCIDENCES
    keeps = bool(incidence)
    if points is None:
        points = min(steps + 1, _MOST_POINTS)
    times = np.unique(np.rint(inputs.times(steps, points)).astype(np.int64))

    def simulator(point: dict[str, Any]) -> Simulator:
        terrain = terrains.at(point, partial(prepared, rules(point), keeps))
        return (PackedSimulator if packed else Simulator)(terrain, first, times, window)

    attributes = {
        "analysis": "compete",
        "values": json.dumps({"c": base.c.tolist(), "e": base.e.tolist(), "start": first.tolist()}),
        "sympatry": __version__,
        "order": order,
        "displacement": int(displacement),
        "window": window,
        "incidence": int(keeps),
        **terrains.attributes,
    }
    if packed:
        attributes["packed"] = 1
    labels = landscape.labels or np.arange(1, landscape.patches + 1)
    trials = landscape.patches + sum(layer.matrix.nnz for layer in landscape.layers)
    plan = Plan(
        simulator,
        grid,
        names,
        times,
        attributes,
        together=RUNS if packed else 1,
        inseparable=bool(packed),
        ending=partial(_ending, names),
        coordinates={"patch": labels} if keeps else {},
        cost=steps * trials / 10,  # since the kernel skips most trials
        extra=2 * count * landscape.patches if keeps else 0,  # incidences and degrees
    )
    try:
        simulated = ensembles.ensemble(plan, batch, summary=False)
    except Interrupted as interrupt:
        finished = Competition(landscape, names, interrupt.result, {}, ("It was interrupted.",))
        raise Interrupted(finished) from None
    result = Competition(landscape, names, simulated, {}, ())
    return result if grid or not predict else _with_predictions(result, base)


def _with_predictions(result: Competition, rules: Rules) -> Competition:
    if not rules.e.all():
        note = "Where e = 0 the start decides, so there is no prediction."
        return replace(result, notes=(note,))
    try:
        predicted, untruncated = batches.interruptibly(predictions, result.landscape, rules)
    except KeyboardInterrupt:
        raise Interrupted(replace(result, notes=("The predictions were interrupted.",))) from None
    notes = _notes(result, predicted, untruncated)
    landscape = result.landscape
    trusted, advice = trust.for_species(landscape, predicted, result.species, is_lumped(landscape))
    return replace(
        result, predictions=predicted, notes=tuple(notes), trusted=trusted, advice=advice
    )


def _ending(names: tuple[str, ...], found: Arrays) -> Variables:
    data: Variables = {"richness": (("time",), np.count_nonzero(found["samples"], axis=-2))}
    for s, name in enumerate(names):
        for k, part in enumerate(("extinction-time", "window", "fluctuation")):
            data[f"{name}-{part}"] = (), found["ends"][..., k, s]
        for part in ("incidence", "degree"):
            if part in found:
                data[f"{name}-{part}"] = ("patch",), found[part][..., s, :]
    if "last" in found:
        data["last-occupant"] = ("patch",), found["last"]
    return data


def _notes(
    result: Competition,
    predicted: Mapping[str, Prediction],
    untruncated: Array,  # the occupancies by moments, without their truncation at c²
) -> list[str]:
    """Remarks on where the predictions and the simulation disagree."""

    def listed(marks: Any) -> str:
        names = np.array(result.species)[marks]
        if len(names) > _MOST_LISTED:
            return f"{len(names)} species"
        return ", ".join(names) or "none"

    notes = []
    survivors = result.surviving > 0.5
    error = _STANDARD_ERRORS * np.nan_to_num(result.sd) / np.sqrt(result.runs.sizes["run"])
    for name, prediction in predicted.items():
        gaps = np.abs(prediction.occupancy - result.mean)
        kept = prediction.occupancy > EXTINCT
        if (kept != survivors).any():
            simulated = f"in most runs they are {listed(survivors)}"
            notes.append(f"By {name}, the survivors are {listed(kept)}; {simulated}.")
        elif (gaps > np.maximum(_NOTABLE, error)).any():
            worst = result.species[gaps.argmax()]
            notes.append(f"By {name}, {worst} is {gaps.max():.2f} away from the simulation.")
        if not prediction.settled:
            notes.append(f"The prediction by {name} had not settled, and is rough.")

    moments = predicted["moments"].occupancy
    gap = np.abs(moments - untruncated).max()
    changes_survivors = ((moments > EXTINCT) != (untruncated > EXTINCT)).any()
    if gap > _NOTABLE / 2 or changes_survivors:
        effect = f"without their truncation at c^2, an occupancy moves by {gap:.2g}"
        notes.append(f"c is too large for the moments: {effect}.")
    return notes
