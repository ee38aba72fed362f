"""`network`: exact simulation of a model with one individual on each node."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from sympatry.numeric import batches, inputs
from sympatry.numeric.checkpoints import Arrays, Folder
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.blueprints import blueprint
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.stochastic import ensembles, events, starts
from sympatry.stochastic.ensembles import Batch, Plan, Variables
from sympatry.stochastic.kernels import contacts
from sympatry.stochastic.node_predictions import Predictor
from sympatry.stochastic.seeds import Streams
from sympatry.stochastic.starts import Placed, Start
from sympatry.stochastic.terrain import Terrain, Terrains
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks.nodes import Rule, rules
from sympatry.symbolic.worker import Progress

if TYPE_CHECKING:
    import xarray as xr

MAX_STATES = 255  # since a node's state is one byte
# A standard deviation over fewer samples says too little to be given as a fluctuation.
_FEWEST_SAMPLES = 10
# Updating one site in the tree of the direct method costs as much as this many picks.
_TREE_COST = 25.0

# The states at the two ends of a site; and for each such pair, the rate of each pair that follows.
_Pair: TypeAlias = tuple[int, ...]
_Transitions: TypeAlias = dict[_Pair, dict[_Pair, float]]
_Prepared: TypeAlias = tuple[contacts.Setting, Placed]


def network(
    model: Model,
    graph: Any,
    until: Any,
    *,
    start: Mapping[Any, Any] | None = None,
    predict: bool = False,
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
    start
        For some states, exactly how many nodes start in them, at random (`{"I": 1}`); or a list of
        those nodes' labels (`{"I": ["a", "b"]}`). Nodes without labels are numbered from 1. The
        other nodes draw among the other states.
    predict
        Whether to add what the pair approximation predicts, with a joint law for the two ends of
        each link. It cannot go with `vary`; with `fresh`, it is for the landscape of the first run.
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

        With `predict`, `x-links` is the predicted share over time, and the attribute `advice` says
        how far to trust it. States that are absent from the `background` spread in it if their
        `invasion` number is above 1. That takes `threshold` times the present rates of transmission.

    Examples
    --------
    An infection that is far below its threshold dies out:

    >>> model = sy.load("examples/sis.model").with_values(beta=0.05)
    >>> runs = sy.network(model, "lattice:n=100", until=100, runs=3, seed=1)
    >>> runs["I"].sel(time=100).values
    array([0., 0., 0.])

    With three neighbours besides its source, a case needs beta above a third of gamma:

    >>> runs = sy.network(model, "regular:n=100,k=4", 10, start={"I": 1}, predict=True, seed=1)
    >>> round(0.05 * runs.attrs["threshold"], 3)
    0.333

    References
    ----------
    Gillespie (1977). For picking sites by rejection, see Cota and Ferreira (2017).
    """
    model = inputs.valued(model, values)
    grid = ensembles.grid_of(vary)
    plans = blueprint(graph, match)
    found = rules(model, [name for name, _ in plans.parts])
    times = inputs.times(until, points)
    batch = Batch.of(runs, seed, jobs, executor, checkpoint, progress)
    names = [x.name for x in model.variables]
    if len(names) > MAX_STATES:
        cause = f"there are {len(names)} states"
        raise SympatryError(cause, f"Keep them within {MAX_STATES}.", Place(model.name))
    window = times[-1] / 2 if window is None else inputs.positive(window, "the window", times[-1])
    own_names = [*names, *(p.name for p in model.parameters)]
    terrains = Terrains(plans, fresh, batch.seed, grid, own_names)

    given = starts.checked(start, names)
    for name in grid.keys() & given.keys():
        cause = f"{name} is in the start, so its initial value has no effect"
        raise SympatryError(cause, "Leave it out of the start, or do not vary it.")
    if predict and grid:
        cause = "a prediction is for one set of values"
        raise SympatryError(cause, "Leave out the prediction, or the values that vary.")

    def simulator(point: dict[str, Any]) -> _Simulator:
        here = model.with_values(terrains.own_part(point))
        moves = [_move(here, rule) for rule in found]
        terrain = terrains.at(point, partial(_prepared, moves, Start.of(here, given)))
        return _Simulator(terrain, len(names), times)

    def ending(arrays: Arrays) -> Variables:
        late = arrays["samples"][..., times >= times[-1] - window]
        spread = late.std(axis=-1)
        if late.shape[-1] < _FEWEST_SAMPLES:
            spread[...] = np.nan
        fluctuations = {f"{x}-fluctuation": ((), spread[..., k]) for k, x in enumerate(names)}
        return ensembles.extinctions(names)(arrays) | fluctuations

    rates = json.dumps([str(rule) for rule in found])
    attributes = inputs.record(model, "network", rates=rates, **terrains.attributes)
    if given:
        attributes["start"] = json.dumps(given)
    sites = terrains.first.patches + sum(layer.links for layer in terrains.first.layers)
    plan = Plan(simulator, grid, names, times, attributes, ending=ending, cost=sites * times[-1])
    if not predict:
        return ensembles.ensemble(plan, batch, summary)
    moves = [_move(model, rule) for rule in found]
    predictor = Predictor(terrains.first, moves, Start.of(model, given), times)
    return predictor.added_to(ensembles.ensemble(plan, batch, summary))


@dataclass(frozen=True)
class Move:
    """A rule in numbers. One for a node has its state twice."""

    rule: Rule
    before: _Pair
    after: _Pair
    rate: float


class _Channel(NamedTuple):
    """The links of one layer, or else each node paired with itself; and what can happen there."""

    ends: Any
    weights: Array
    moves: list[Move]
    is_directed: bool


def _move(model: Model, rule: Rule) -> Move:
    def pair(side: Sequence[Any]) -> _Pair:
        return model.variables.index(side[0]), model.variables.index(side[-1])

    formula = model.written_out(rule.rate)
    parameters = [p for p in model.parameters if formula.has(p)]
    value = replaced(formula, settings.numbers(model, parameters))
    rate = float(value) if is_defined(value) else np.nan
    if not 0 <= rate < np.inf:
        raise events.bad_rate(model, rule.event, rate, "at these values")
    return Move(rule, pair(rule.before), pair(rule.after), rate)


def _prepared(moves: list[Move], start: Start, landscape: Landscape) -> _Prepared:
    states = len(start.names)
    channels = _channels(moves, landscape)
    rates, outcomes = _outcome_tables(channels, states)
    width = rates.shape[-1]

    # A site's rate is at most that of its channel's fastest pair of states and heaviest link.
    running = rates.cumsum(axis=-1)
    fastest = running.max(axis=(1, 2, 3))
    heaviest = np.array([channel.weights.max() for channel in channels])
    bounds = fastest * heaviest
    thresholds = running / np.where(fastest > 0, fastest, 1)[:, None, None, None]
    weights = np.concatenate([channel.weights / channel.weights.max() for channel in channels])

    sizes = np.array([len(channel.ends) for channel in channels])
    picks = np.cumsum(bounds * sizes)
    sites_per_event = 1 + 2 * sizes.sum() / landscape.patches  # that the tree must update
    pairs = [(*move.before, *move.after) for channel in channels for move in channel.moves]
    setting = contacts.Setting(
        states=states,
        ends=np.concatenate([channel.ends for channel in channels]),
        weights=weights if weights.min() < 1 else np.ones(0),
        firsts=np.cumsum([0, *sizes]).astype(np.uint64),
        bounds=bounds,
        channels=picks / (picks[-1] or 1),
        thresholds=thresholds.reshape(-1, width),
        outcomes=outcomes.reshape(-1, width + 1, 2),
        rules=np.array(pairs, np.int64).reshape(-1, 4),
        sparse_below=1 / (_TREE_COST * sites_per_event),
    )
    return setting, start.on(landscape)


def _channels(moves: Sequence[Move], landscape: Landscape) -> list[_Channel]:
    """The channels in which something can happen; or if there is none, that of the nodes."""
    live = [move for move in moves if move.rate > 0]
    nodes = np.arange(landscape.patches, dtype=np.uint32)
    at_nodes = [move for move in live if len(move.rule.before) == 1]
    channels = [_Channel(np.column_stack([nodes, nodes]), np.ones(len(nodes)), at_nodes, True)]
    for layer in landscape.layers:
        ends, weights = layer._ends
        on_links = [move for move in live if move.rule.acts_on(layer.name)]
        channels.append(_Channel(ends, weights, on_links, layer.directed))
    active = [channel for channel in channels if len(channel.ends) and channel.moves]
    return active or channels[:1]


def _outcome_tables(channels: Sequence[_Channel], states: int) -> tuple[Array, Any]:
    """By channel and pair of states, the rate of each outcome, and the pair that follows it."""
    tables = [_transitions(channel) for channel in channels]
    width = max((len(found) for table in tables for found in table.values()), default=1)
    rates = np.zeros((len(tables), states, states, width))
    # Any outcome that is not filled in, and so always the last, leaves the pair as it is.
    unchanged = np.moveaxis(np.indices((states, states)), 0, -1)
    outcomes = np.empty((len(tables), states, states, width + 1, 2), np.uint8)
    outcomes[:] = unchanged[:, :, None]
    for channel, table in enumerate(tables):
        for (a, b), found in table.items():
            rates[channel, a, b, : len(found)] = list(found.values())
            outcomes[channel, a, b, : len(found)] = list(found)
    return rates, outcomes


def _transitions(channel: _Channel) -> _Transitions:
    table: _Transitions = defaultdict(lambda: defaultdict(float))
    for move in channel.moves:
        if channel.is_directed:
            table[move.before][move.after] += move.rate
            continue
        # A pair of equal states fits both ways round, which share the rate.
        rate = move.rate / 2 if move.before[0] == move.before[1] else move.rate
        table[move.before][move.after] += rate
        table[move.before[::-1]][move.after[::-1]] += rate
    return table


@dataclass(frozen=True)
class _Simulator:
    terrain: Terrain[_Prepared]
    states: int
    times: Array

    def __call__(self, streams: Streams) -> Arrays:
        samples = np.empty((len(streams), self.states, len(self.times)))
        ends = np.empty((len(streams), self.states + 1))
        for k, ((setting, start), chance, words) in enumerate(self.terrain.runs(streams)):
            state = start.drawn(chance)
            contacts.run(setting, state, words, self.times, batches.alarm(), samples[k], ends[k])
        return {"samples": samples, "ends": ends}
