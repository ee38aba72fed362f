"""`individuals`: exact simulation of individuals that hop between patches, with a delay in their fitness."""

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

MAX_INDIVIDUALS = 10**8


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
    formulas, grid, plans = fitnesses(fitness), ensembles.grid_of(vary), blueprint(graph)
    holder = Model(formulas, name="fitness")  # checks the names, and reads the values
    holder, times = holder.with_values(values), inputs.times(until, points)
    names, batch = [x.name for x in formulas], Batch.of(runs, seed, jobs, executor, checkpoint, progress)
    parameters = [p for p in holder.parameters if any(formula.has(p) for formula in formulas.values())]
    for name in {*names} & {*grid, *map(str, values or ())} | {"hop", "adjust"} & {*names, *map(str, parameters)}:
        raise SympatryError(
            f"{name} cannot be used so", "Give the shares as start, and keep hop and adjust for the rates."
        )
    if len(plans.parts) > 1:
        raise SympatryError(f"the landscape has {len(plans.parts)} layers", "Individuals hop on one.")
    odds = np.ones(len(names)) if start is None else shares(start, len(names), "the start")
    if start is not None and abs(odds.sum() - 1) > 1e-9:
        raise SympatryError(f"the shares at the start add up to {odds.sum():g}", "Make their sum 1.")
    terrains = Terrains(plans, fresh, batch.seed, grid, ["hop", "adjust", *map(str, parameters)])
    each = whole_number(each, "the number on each patch", 1, MAX_INDIVIDUALS // terrains.first.patches)

    def simulator(point: dict[str, Any]) -> _Simulator:
        own = terrains.own_part(point)
        rates = _rate(own.pop("hop", hop), "hop"), _rate(own.pop("adjust", adjust), "adjust")
        compiled, offsets = _compiled(formulas, settings.numbers(holder.with_values(own), parameters))
        terrain = terrains.at(point, partial(_prepared, *rates, offsets))
        return _Simulator(terrain, compiled, names, odds / odds.sum(), each, times)

    given = {"hop": str(hop), "adjust": str(adjust), **{str(p): write(v) for p, v in holder.values.items()}}
    attributes: dict[str, Any] = {"analysis": "individuals", "values": json.dumps(given), "sympatry": __version__}
    attributes |= {"fitness": json.dumps({x.name: write(f) for x, f in formulas.items()}), "each": each}
    attributes |= {"start": json.dumps(odds.tolist()), **terrains.attributes}
    cost = 50 * each * terrains.first.patches * times[-1]
    plan = Plan(simulator, grid, names, times, attributes, ending=ensembles.extinctions(names), cost=cost)
    return ensembles.ensemble(plan, batch, summary)


def _rate(given: Any, name: str) -> float:
    if (rate := np.inf if name == "adjust" and is_instant(given) else inputs.number(given, name)) < 0:
        raise SympatryError(f"{name} is {given}", "A rate cannot be negative.")
    return rate


def _compiled(formulas: Mapping[sp.Symbol, sp.Expr], values: Values) -> tuple[Formulas, Any]:
    compiled, positions, offsets = Formulas(len(formulas)), {x: k for k, x in enumerate(formulas)}, []
    for x, formula in formulas.items():
        if not is_defined(valued := replaced(formula, values)):
            raise SympatryError(f"the fitness of {x} is not a real number", "Look for a division by zero.")
        offsets.append(compiled.value(tree(valued, positions)))
    return compiled, np.array(offsets)


def _prepared(hop: float, adjust: float, offsets: Any, landscape: Landscape) -> hopping.Setting:
    matrix = landscape.layers[0].matrix
    heaviest = matrix.data.max(initial=0) or 1.0
    matrix = (matrix + sparse.diags_array(heaviest * (np.diff(matrix.indptr) == 0))).tocsr()
    weights = matrix.data / heaviest if matrix.data.min() < heaviest else np.ones(0)
    starts, targets = matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32)
    degrees = np.diff(matrix.indptr)
    return hopping.Setting(
        starts,
        targets,
        weights,
        int(degrees[0]) * int(np.ptp(degrees) == 0),
        hop * heaviest,
        adjust,
        0,
        None,
        offsets,
        None,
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
        count, (address, entries, constants) = len(self.names), self.formulas.compiled()
        samples, ends = np.empty((len(streams), count, len(self.times))), np.empty((len(streams), count + 1))
        scratch, fault = np.concatenate([np.zeros(count), constants]), np.zeros(2)
        for k, (setting, chance, words) in enumerate(self.terrain.runs(streams)):
            species = drawn_states(chance, self.start, self.each * (len(setting.starts) - 1), is_full=True)
            ready = setting._replace(address=address, entries=entries, scratch=scratch)
            if (s := hopping.run(ready, species, words, self.times, batches.alarm(), samples[k], ends[k], fault)) >= 0:
                listed = ", ".join(f"{name} = {n:g}" for name, n in zip(self.names, scratch, strict=False))
                raise SympatryError(
                    f"the fitness of {self.names[s]} is {fault[1]:.6g} at t = {fault[0]:.6g}, on a patch with {listed}",
                    "It is a rate of birth, so it cannot be negative."
                    if fault[1] < 0
                    else "Look for a division by zero.",
                )
        return {"samples": samples, "ends": ends}
