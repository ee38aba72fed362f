"""The pair approximation for any model of contacts, with a joint law for the two ends of each link.

What happens on a link is exact. Each end also changes by its other links, at the mean rate that it
has there given its own state. So the closure is exact on two nodes, and for an epidemic with
lasting immunity on a tree (Sharkey, Kiss, Wilkinson and Simon 2015).

A law is an array by the state of end 0, that of end 1, and the link.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import integrate, sparse

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.symbolic.errors import SympatryError

_MOST_UNKNOWNS = 10**7  # of which the solver keeps a dozen copies
_MOST_WORK = 1e11  # unknowns times steps, which take an hour or so
_MOST_IMPLICIT = 500  # unknowns, for which a dense Jacobian is cheap
_TOLERANCES = {"rtol": 1e-6, "atol": 1e-10}

Pair: TypeAlias = tuple[int, ...]
# For a change of an end from one state to another, its rate by the link, at each end of each link.
Hazards: TypeAlias = dict[tuple[int, int], Array]


class Contact(NamedTuple):
    """An event on the links of a layer, with the states of the source and the target."""

    layer: int
    before: Pair
    after: Pair
    rate: float


class Step(NamedTuple):
    """A change of the states of ends 0 and 1. There is one rate for all links, or one for each."""

    before: Pair
    after: Pair
    rates: Array


class Network(NamedTuple):
    nodes: int
    ends: Any  # by end and link, for each pair of nodes that any layer joins
    steps: Sequence[Step]
    alone: Array  # the generator of a node without links, with the old state as its row

    def hazards(self, law: Array) -> Hazards:
        """A node's rate of changing by a link is the mean over the other end, given its own state."""
        flows = self.flows(law)
        marginals = np.array([law.sum(axis=1), law.sum(axis=0)])
        return {move: flow / (marginals[:, move[0]] + 1e-300) for move, flow in flows.items()}

    def flows(self, law: Array) -> Hazards:
        """The chance, in unit time, of each change of each end by its link."""
        flows: Hazards = defaultdict(lambda: np.zeros(self.ends.shape))
        for before, after, rates in self.steps:
            for end in (0, 1):
                if before[end] != after[end]:
                    flows[before[end], after[end]][end] += rates * law[before]
        return flows

    def by_node(self, hazard: Array) -> Any:
        return np.bincount(self.ends.ravel(), hazard.ravel(), self.nodes)

    def from_others(self, hazard: Array) -> Array:
        """At each end of each link, the sum over that node's other links."""
        return np.maximum(self.by_node(hazard)[self.ends] - hazard, 0)


def network_of(landscape: Landscape, contacts: Sequence[Contact], alone: Array) -> Network:
    """`alone` has the rates of the events at nodes, from the state of its row to that of its column."""
    matrices = [layer.matrix for layer in landscape.layers]
    joined = sparse.triu(sum(matrix + matrix.T for matrix in matrices), format="coo")
    ends = np.array([joined.row, joined.col], np.intp)
    steps = list(_steps(landscape, contacts, ends)) if joined.nnz else []
    return Network(landscape.patches, ends, steps, alone - np.diag(alone.sum(axis=1)))


def _steps(landscape: Landscape, contacts: Sequence[Contact], ends: Any) -> Iterator[Step]:
    for number, layer in enumerate(landscape.layers):
        for way in (1, -1):  # with end 0 as the source, and then end 1
            weights = layer.matrix[tuple(ends[::way])]
            if weights.min() == weights.max():
                weights = weights[:1]
            for own_layer, before, after, rate in contacts:
                # A pair of equal states fits both ways round, which share the rate.
                share = 0.5 if before[0] == before[1] and not layer.directed else 1.0
                if own_layer == number and weights.any():
                    yield Step(before[::way], after[::way], share * rate * weights)


def require_affordable(network: Network, until: float) -> None:
    states = len(network.alone)
    unknowns = states * network.nodes + states**2 * network.ends.shape[1]
    if unknowns > _MOST_UNKNOWNS:
        cause = (
            f"the prediction would have {unknowns:,} unknowns, and {_MOST_UNKNOWNS:,} is the most"
        )
        raise SympatryError(
            cause, "Leave it out, or predict on a smaller network of the same kind."
        )
    # An explicit solver takes about one step in the time of the fastest change.
    flows = network.flows(np.ones((states, states, 1))).values()
    fastest = max([np.abs(network.alone).max(), *(network.by_node(flow).max() for flow in flows)])
    if unknowns > _MOST_IMPLICIT and unknowns * fastest * until > _MOST_WORK:
        cause = f"the prediction would take about {fastest * until:.1g} steps"
        cause += f", since a node can change at the rate {fastest:.3g}"
        raise SympatryError(cause, "Leave it out, stop earlier, or slow the fastest event down.")


def course(network: Network, at_nodes: Array, law: Array, times: Array) -> Array:
    """The share of the nodes in each state, by state and time.

    At the start, `at_nodes` has the chance of each state at each node, and `law` is that of the links.
    """
    split = at_nodes.size

    def rates(_: float, unknowns: Array) -> Array:
        batches.give_up_if_abandoned()
        parts = unknowns[:split].reshape(at_nodes.shape), unknowns[split:].reshape(law.shape)
        return np.concatenate([change.ravel() for change in _changes(network, *parts)])

    def shares(unknowns: Array) -> Array:
        return unknowns[:split].reshape(at_nodes.shape).mean(axis=1)

    start = np.concatenate([at_nodes.ravel(), law.ravel()])
    method = integrate.LSODA if len(start) <= _MOST_IMPLICIT else integrate.RK45
    solver = method(rates, 0.0, start, times[-1], **_TOLERANCES)
    found = [shares(start)]
    # The solver is stepped here, since the unknowns at every time would not fit in memory.
    while len(found) < len(times):
        failure = solver.step()
        if solver.status == "failed":
            cause = f"the prediction stopped at t = {solver.t:g}: {failure}"
            raise SympatryError(cause, "Leave it out, or stop earlier.")
        passed = times[len(found) : np.searchsorted(times, solver.t, "right")]
        if len(passed):
            between = solver.dense_output()
            found += [shares(between(time)) for time in passed]
    return np.clip(np.transpose(found), 0, 1)


def _changes(network: Network, at_nodes: Array, law: Array) -> tuple[Array, Array]:
    """The rates of change of the nodes' chances and of the links' law."""
    of_nodes = network.alone.T @ at_nodes
    of_law = np.zeros_like(law)
    for before, after, rates in network.steps:
        flow = rates * law[before]
        of_law[before] -= flow
        of_law[after] += flow

    from_outside: dict[tuple[int, int], Any] = {}
    for old, new in np.argwhere(network.alone > 0).tolist():
        from_outside[old, new] = np.full(2, network.alone[old, new])
    # Rounding may leave a chance just below zero, which must not become a large ratio.
    for (old, new), hazard in network.hazards(np.maximum(law, 0)).items():
        flow = network.by_node(hazard) * at_nodes[old]
        of_nodes[old] -= flow
        of_nodes[new] += flow
        from_outside[old, new] = network.from_others(hazard) + network.alone[old, new]

    for (old, new), rates in from_outside.items():
        for end in (0, 1):
            flow = rates[end] * law.swapaxes(0, end)[old]
            of_law.swapaxes(0, end)[old] -= flow
            of_law.swapaxes(0, end)[new] += flow
    return of_nodes, of_law
