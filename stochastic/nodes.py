"""`network`: exact simulation of a model with one individual on each node."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sympatry.numeric import batches, inputs
from sympatry.numeric.checkpoints import Arrays, Folder
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.blueprints import blueprint
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.stochastic import ensembles, events
from sympatry.stochastic.ensembles import Batch, Plan
from sympatry.stochastic.kernels import contacts
from sympatry.stochastic.seeds import Streams
from sympatry.stochastic.terrain import Terrain, Terrains, drawn_states
from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks.nodes import Rule, rules
from sympatry.symbolic.worker import Progress

if TYPE_CHECKING:
    import xarray as xr

MAX_STATES = 255
_FEWEST_SAMPLES = 10  # for a fluctuation
_TREE_COST = 25.0  # picks, for each site that an event updates


def network(
    model: Model,
    graph: Any,
    until: Any,
    *,
    points: int = 201,
    window: Any = None,
    match: str = "labels",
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
    """Simulate a model exactly on a network, with one individual on each node.

    The event `A -> B; k*A` happens at each node in state A, at the rate k. The event
    `A + B -> C + D; k*A*B` happens on each link between an A and a B, at the rate k times the
    link's weight. A state on both sides stays where it is, and is the source of a directed link;
    otherwise the first is the source, and becomes C.

    Parameters
    ----------
    model
        A model of such events, whose variables are the states of a node. Its initial values are the
        odds with which each node draws its first state.
    graph
        The network, in any form that `landscape` takes. An event that ends in `on NAME` acts on
        that layer alone.
    until
        The time at which to stop. The start is at 0.
    points
        How many equally spaced times to give, with 0 and `until` among them.
    window
        The length of time, at the end, over which `x-fluctuation` is taken; half of `until` by
        default.
    match
        Which patch of one layer is which of the next, as in `landscape`.
    fresh
        Whether each run draws a landscape of its own, which needs a recipe without a seed or a
        random `match`. Otherwise all runs share one.
    runs
        The number of replicates, at each point of `vary` if there is one.
    seed
        Fixes the random numbers, whatever the number of cores. Without one, a seed is drawn or
        taken from the checkpoint. The attribute `seed` of the dataset records it.
    summary
        Whether to keep only statistics over the runs, which take no more memory for more runs.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    vary
        A list of values for each parameter, initial value or setting of a recipe that varies. Each
        name adds a dimension to the result.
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
        What `gillespie` gives, but in shares of the nodes. Unless it is a summary, it also has
        `x-fluctuation`, a run's standard deviation in the window, which is NaN if that holds fewer
        than ten of the `points`. The attribute `rates` lists each k.

    Examples
    --------
    An infection that is far below its threshold dies out:

    >>> model = sy.load("examples/sis.model").with_values(beta=0.05)
    >>> runs = sy.network(model, "lattice:n=100", until=100, runs=3, seed=1)
    >>> runs["I"].sel(time=100).values
    array([0., 0., 0.])

    References
    ----------
    Gillespie (1977). For picking sites by rejection, see Cota and Ferreira (2017).
    """
    model, grid, plans = inputs.valued(model, values), ensembles.grid_of(vary), blueprint(graph, match)
    found, times = rules(model, [name for name, _ in plans.parts]), inputs.times(until, points)
    names, batch = [x.name for x in model.variables], Batch.of(runs, seed, jobs, executor, checkpoint, progress)
    if len(names) > MAX_STATES:
        raise SympatryError(f"there are {len(names)} states", f"Keep them within {MAX_STATES}.", Place(model.name))
    window = times[-1] / 2 if window is None else inputs.positive(window, "the window", times[-1])
    terrains = Terrains(plans, fresh, batch.seed, grid, [*names, *(p.name for p in model.parameters)])

    def simulator(point: dict[str, Any]) -> _Simulator:
        here = model.with_values(terrains.own_part(point))
        moves = [_Move(rule, *_positions(here, rule), _rate(here, rule)) for rule in found]
        return _Simulator(terrains.at(point, partial(_prepared, moves, len(names))), _start(here), times)

    def ending(arrays: Arrays) -> dict[str, tuple[tuple[str, ...], Any]]:
        late = arrays["samples"][..., times >= times[-1] - window]
        spread = late.std(axis=-1) * (1 if late.shape[-1] >= _FEWEST_SAMPLES else np.nan)
        return ensembles.extinctions(names)(arrays) | {
            f"{x}-fluctuation": ((), spread[..., k]) for k, x in enumerate(names)
        }

    attributes = inputs.record(model, "network", rates=json.dumps(list(map(str, found))), **terrains.attributes)
    sites = terrains.first.patches + sum(layer.links for layer in terrains.first.layers)
    return ensembles.ensemble(
        Plan(simulator, grid, names, times, attributes, ending=ending, cost=sites * times[-1]), batch, summary
    )


@dataclass(frozen=True)
class _Move:
    """A rule in numbers. One for a node has its state twice."""

    rule: Rule
    before: tuple[int, ...]
    after: tuple[int, ...]
    rate: float


def _positions(model: Model, rule: Rule) -> tuple[tuple[int, ...], tuple[int, ...]]:
    before, after = (tuple(map(model.variables.index, side * 2))[:2] for side in (rule.before, rule.after))
    return before, after


def _rate(model: Model, rule: Rule) -> float:
    formula = model.written_out(rule.rate)
    value = replaced(formula, settings.numbers(model, [p for p in model.parameters if formula.has(p)]))
    if not 0 <= (rate := float(value) if is_defined(value) else np.nan) < np.inf:
        raise events.bad_rate(model, rule.event, rate, "at these values")
    return rate


def _start(model: Model) -> Array:
    odds = np.array(list(map(float, settings.numbers(model, model.variables).values())))
    if odds.min() < 0 or not odds.any():
        raise SympatryError(
            "the initial values are no shares", "Let none be negative, nor all zero.", Place(model.name)
        )
    if odds.sum() < 0.999:
        message = f"The initial values add up to {odds.sum():g}. Every node has a state, so they are scaled up to 1."
        warn(message)
    return odds / odds.sum()


def _prepared(moves: Sequence[_Move], states: int, landscape: Landscape) -> tuple[contacts.Setting, int]:
    nodes, live = np.arange(landscape.patches, dtype=np.uint32), [move for move in moves if move.rate > 0]
    channels = [
        (np.column_stack([nodes, nodes]), np.ones(len(nodes)), [m for m in live if len(m.rule.before) == 1], True)
    ]
    channels += [
        (*layer._ends, [move for move in live if move.rule.acts_on(layer.name)], layer.directed)
        for layer in landscape.layers
    ]
    channels = [channel for channel in channels if len(channel[0]) and channel[2]] or channels[:1]
    tables = [_table(own, is_directed) for _, _, own, is_directed in channels]
    width = max((len(outcomes) for table in tables for outcomes in table.values()), default=1)
    rates = np.zeros((len(tables), states, states, width))
    outcomes = np.empty((len(tables), states, states, width + 1, 2), np.uint8)
    outcomes[:] = np.moveaxis(np.indices((states, states)), 0, -1)[:, :, None]
    for channel, table in enumerate(tables):
        for (a, b), found in table.items():
            rates[channel, a, b, : len(found)], outcomes[channel, a, b, : len(found)] = (
                list(found.values()),
                list(found),
            )
    running = rates.cumsum(axis=-1)
    most, heaviest = running.max(axis=(1, 2, 3)), np.array([weights.max() for _, weights, _, _ in channels])
    relative = np.concatenate([channel[1] / top for channel, top in zip(channels, heaviest, strict=True)])
    sizes = np.array([len(channel[0]) for channel in channels])
    picks = np.cumsum(most * heaviest * sizes)
    setting = contacts.Setting(
        states=states,
        ends=np.concatenate([channel[0] for channel in channels]),
        weights=relative if relative.min() < 1 else np.ones(0),
        firsts=np.cumsum([0, *sizes]).astype(np.uint64),
        bounds=most * heaviest,
        channels=picks / (picks[-1] or 1),
        thresholds=(running / np.where(most > 0, most, 1)[:, None, None, None]).reshape(-1, width),
        outcomes=outcomes.reshape(-1, width + 1, 2),
        rules=np.array([(*m.before, *m.after) for channel in channels for m in channel[2]], np.int64).reshape(-1, 4),
        sparse_below=1 / (_TREE_COST * (1 + 2 * sizes.sum() / landscape.patches)),
    )
    return setting, landscape.patches


def _table(moves: Sequence[_Move], is_directed: bool) -> dict[tuple[int, ...], dict[tuple[int, ...], float]]:
    """For the states at the two ends of a site, the rate of each outcome."""
    table: dict[tuple[int, ...], dict[tuple[int, ...], float]] = defaultdict(lambda: defaultdict(float))
    for move in moves:
        for way in (1,) if is_directed else (1, -1):
            is_either_way = not is_directed and move.before[0] == move.before[1]
            table[move.before[::way]][move.after[::way]] += move.rate / (2 if is_either_way else 1)
    return table


@dataclass(frozen=True)
class _Simulator:
    terrain: Terrain[tuple[contacts.Setting, int]]
    start: Array
    times: Array

    def __call__(self, streams: Streams) -> Arrays:
        samples, ends = (
            np.empty((len(streams), len(self.start), len(self.times))),
            np.empty((len(streams), len(self.start) + 1)),
        )
        for k, ((setting, nodes), chance, words) in enumerate(self.terrain.runs(streams)):
            state = drawn_states(chance, self.start, nodes, is_full=True)
            contacts.run(setting, state, words, self.times, batches.alarm(), samples[k], ends[k])
        return {"samples": samples, "ends": ends}
