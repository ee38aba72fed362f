"""`individuals`: exact simulation of individuals that hop between patches, with delayed fitness."""

from __future__ import annotations

import json
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy import sparse

from sympatry._version import __version__
from sympatry.numeric import batches, inputs
from sympatry.numeric.checkpoints import Arrays, Folder
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.blueprints import blueprint
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.stochastic import ensembles
from sympatry.stochastic.ensembles import Batch, Plan
from sympatry.stochastic.forms import tree
from sympatry.stochastic.kernels import hopping
from sympatry.stochastic.kernels.formulas import Formulas
from sympatry.stochastic.seeds import Streams
from sympatry.stochastic.terrain import Terrain, Terrains, drawn_states, shares
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, is_defined, replaced, whole_number
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks.groups import fitnesses, is_instant
from sympatry.symbolic.worker import Progress

if TYPE_CHECKING:
    import xarray as xr

MAX_INDIVIDUALS = 10**8  # which take a few GB
# Shares may miss a sum of 1 by this much, through rounding alone.
_ROUNDING = 1e-9
# A rough count of the operations for an individual in unit time, to size the pieces of a batch.
_COST = 50


def individuals(
    fitness: Mapping[Any, Any],
    graph: Any,
    until: Any,
    *,
    each: int,
    hop: Any,
    adjust: Any,
    start: Any = None,
    points: int = 201,
    fresh: bool = False,
    runs: int = 1,
    seed: int | None = None,
    summary: bool = False,
    values: Values | None = None,
    vary: Mapping[Any, Any] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: Folder | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Simulate individuals that hop between patches, and adjust their fitness with a delay.

    At the rate of its own fitness, an individual replaces another on its patch by a copy of itself,
    as in a Moran process. The simulation is exact, and a run stops when one species is left.

    Parameters
    ----------
    fitness
        A formula for each of two or more species. In it, a species' name stands for how many of
        that species the patch holds, with the individual itself.
    graph
        One layer of links between the patches, in any form that `landscape` takes.
    until
        The time at which to stop. The start is at 0.
    each
        The number of individuals that each patch starts with. They start adjusted.
    hop
        The rate at which an individual tries to hop, along one of its patch's links chosen at
        random. The link's weight scales the rate. The individual keeps its fitness.
    adjust
        The rate at which an individual takes the fitness that its patch prescribes, or `math.inf`
        for no delay.
    start
        The chance that an individual is of each species at the start; equal by default.
    points
        How many equally spaced times to give, with 0 and `until` among them.
    fresh
        Whether each run draws a landscape of its own, which needs a recipe without a seed.
    runs
        The number of replicates, at each point of `vary` if there is one.
    seed
        Fixes the random numbers, whatever the number of cores. Without one, a seed is drawn or
        taken from the checkpoint. The attribute `seed` of the dataset records it.
    summary
        Whether to keep only statistics over the runs, which take no more memory for more runs.
    values
        The values of the parameters in `fitness`.
    vary
        A list of values for `hop`, for `adjust`, for a parameter, or for a setting of a recipe.
        Each name adds a dimension to the result.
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
        What `gillespie` gives, but as each species' share of all individuals.

    Examples
    --------
    A species that is twice as fit takes over:

    >>> fitness = {"x": "2", "y": "1"}
    >>> runs = sy.individuals(fitness, "lattice:n=25", 200, each=6, hop=5, adjust=1, seed=1)
    >>> runs["x"].sel(time=200).item()
    1.0

    References
    ----------
    Bauer and Frey (2018).
    """
    formulas = fitnesses(fitness)
    grid = ensembles.grid_of(vary)
    plans = blueprint(graph)
    # A model checks the names in the formulas, and reads the values.
    holder = Model(formulas, name="fitness").with_values(values)
    times = inputs.times(until, points)
    batch = Batch.of(runs, seed, jobs, executor, checkpoint, progress)
    names = [x.name for x in formulas]
    parameters = [p for p in holder.parameters if any(f.has(p) for f in formulas.values())]

    species_with_values = {*names} & {*grid, *map(str, values or ())}
    reserved = {"hop", "adjust"} & {*names, *map(str, parameters)}
    if misused := species_with_values | reserved:
        remedy = "Give the shares as start, and keep hop and adjust for the rates."
        raise SympatryError(f"{min(misused)} cannot be used so", remedy)
    if len(plans.parts) > 1:
        cause = f"the landscape has {len(plans.parts)} layers"
        raise SympatryError(cause, "Individuals hop on one.")
    odds = np.ones(len(names)) if start is None else shares(start, len(names), "the start")
    if start is not None and abs(odds.sum() - 1) > _ROUNDING:
        cause = f"the shares at the start add up to {odds.sum():g}"
        raise SympatryError(cause, "Make their sum 1.")
    terrains = Terrains(plans, fresh, batch.seed, grid, ["hop", "adjust", *map(str, parameters)])
    patches = terrains.first.patches
    each = whole_number(each, "the number on each patch", 1, MAX_INDIVIDUALS // patches)

    def simulator(point: dict[str, Any]) -> _Simulator:
        own = terrains.own_part(point)
        hop_rate = _rate(own.pop("hop", hop), "hop")
        adjust_rate = _rate(own.pop("adjust", adjust), "adjust")
        numbers = settings.numbers(holder.with_values(own), parameters)
        compiled, offsets = _compiled(formulas, numbers)
        terrain = terrains.at(point, partial(_prepared, hop_rate, adjust_rate, offsets))
        return _Simulator(terrain, compiled, names, odds / odds.sum(), each, times)

    given = {str(p): write(value) for p, value in holder.values.items()}
    attributes = {
        "analysis": "individuals",
        "values": json.dumps({"hop": str(hop), "adjust": str(adjust), **given}),
        "sympatry": __version__,
        "fitness": json.dumps({x.name: write(formula) for x, formula in formulas.items()}),
        "each": each,
        "start": json.dumps(odds.tolist()),
        **terrains.attributes,
    }
    cost = _COST * each * patches * times[-1]
    ending = ensembles.extinctions(names)
    plan = Plan(simulator, grid, names, times, attributes, ending=ending, cost=cost)
    return ensembles.ensemble(plan, batch, summary)


def _rate(given: Any, name: str) -> float:
    if name == "adjust" and is_instant(given):
        return np.inf
    rate = inputs.number(given, name)
    if rate < 0:
        raise SympatryError(f"{name} is {given}", "A rate cannot be negative.")
    return rate


def _compiled(formulas: Mapping[sp.Symbol, sp.Expr], values: Values) -> tuple[Formulas, Any]:
    """The fitnesses as functions of a patch's counts, and the offset of each."""
    compiled = Formulas(len(formulas))
    positions = {x: k for k, x in enumerate(formulas)}
    offsets = []
    for x, formula in formulas.items():
        valued = replaced(formula, values)
        if not is_defined(valued):
            cause = f"the fitness of {x} is not a real number"
            raise SympatryError(cause, "Look for a division by zero.")
        offsets.append(compiled.value(tree(valued, positions)))
    return compiled, np.array(offsets)


def _prepared(hop: float, adjust: float, offsets: Any, landscape: Landscape) -> hopping.Setting:
    """The kernel's setting, without what is known only where the formulas are compiled."""
    matrix = landscape.layers[0].matrix
    heaviest = matrix.data.max(initial=0) or 1.0
    has_no_way_out = np.diff(matrix.indptr) == 0
    matrix = (matrix + sparse.diags_array(heaviest * has_no_way_out)).tocsr()
    degrees = np.diff(matrix.indptr)
    return hopping.Setting(
        starts=matrix.indptr.astype(np.uint64),
        targets=matrix.indices.astype(np.uint32),
        weights=matrix.data / heaviest if matrix.data.min() < heaviest else np.ones(0),
        degree=int(degrees[0]) if np.ptp(degrees) == 0 else 0,
        hop=hop * heaviest,
        adjust=adjust,
        address=0,
        entries=None,
        formulas=offsets,
        scratch=None,
    )


@dataclass(frozen=True)
class _Simulator:
    terrain: Terrain[hopping.Setting]
    formulas: Formulas
    names: list[str]
    start: Array
    each: int
    times: Array

    def __call__(self, streams: Streams) -> Arrays:
        count = len(self.names)
        address, entries, constants = self.formulas.compiled()
        scratch = np.concatenate([np.zeros(count), constants])
        samples = np.empty((len(streams), count, len(self.times)))
        ends = np.empty((len(streams), count + 1))
        fault = np.zeros(2)
        alarm = batches.alarm()
        for k, (setting, chance, words) in enumerate(self.terrain.runs(streams)):
            patches = len(setting.starts) - 1
            species = drawn_states(chance, self.start, self.each * patches, is_full=True)
            ready = setting._replace(address=address, entries=entries, scratch=scratch)
            bad = hopping.run(ready, species, words, self.times, alarm, samples[k], ends[k], fault)
            if bad >= 0:
                raise self._bad_fitness(self.names[bad], scratch[:count], *fault)
        return {"samples": samples, "ends": ends}

    def _bad_fitness(self, name: str, counts: Array, time: float, value: float) -> SympatryError:
        listed = ", ".join(f"{x} = {n:g}" for x, n in zip(self.names, counts, strict=True))
        cause = f"the fitness of {name} is {value:.6g} at t = {time:.6g}, on a patch with {listed}"
        if value < 0:
            return SympatryError(cause, "It is a rate of birth, so it cannot be negative.")
        return SympatryError(cause, "Look for a division by zero.")
