"""The first state of each node of a network: drawn by odds, counted out, or chosen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.stochastic.terrain import drawn_states
from sympatry.symbolic.errors import Place, SympatryError, suggest, warn
from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model

# Shares that add up to this, as three of 0.333 do, are meant to be whole and give no warning.
_NEARLY_WHOLE = 0.999
_MOST_SUGGESTED = 1000  # labels that are searched for a near miss

# For some states by name, a number of nodes or their labels.
Given: TypeAlias = dict[str, int | list[str]]


@dataclass(frozen=True)
class Start:
    """The nodes that `given` leaves over draw their states by `odds`."""

    given: Given
    names: tuple[str, ...]
    odds: Array

    @classmethod
    def of(cls, model: Model, given: Given) -> Start:
        names = tuple(x.name for x in model.variables)
        drawn = [x for x in model.variables if x.name not in given]
        odds = np.zeros(len(names))
        for x, value in settings.numbers(model, drawn).items():
            odds[names.index(x.name)] = float(value)
        if odds.min() < 0 or not (odds.any() or given):
            remedy = "Let none be negative, nor all zero."
            raise SympatryError("the initial values are no shares", remedy, Place(model.name))
        if odds.sum() < _NEARLY_WHOLE and not given:
            consequence = "Every node has a state, so they are scaled up to 1."
            warn(f"The initial values add up to {odds.sum():g}. {consequence}")
        return cls(given, names, odds / (odds.sum() or 1))

    def on(self, landscape: Landscape) -> Placed:
        """With the labels looked up. Nodes without labels are numbered from 1."""
        nodes = landscape.patches
        counts = np.zeros(len(self.names), np.int64)
        labels = []
        states = []
        for name, entry in self.given.items():
            if isinstance(entry, int):
                counts[self.names.index(name)] = entry
            else:
                labels += entry
                states += [self.names.index(name)] * len(entry)
        chosen = _places(labels, landscape)

        placed = len(chosen) + int(counts.sum())
        if placed > nodes:
            cause = f"the start needs {placed:,} nodes, and there are {nodes:,}"
            raise SympatryError(cause, "Give fewer, or a larger network.")
        if placed < nodes and not self.odds.any():
            cause = f"the start leaves {nodes - placed:,} of the {nodes:,} nodes without a state"
            remedy = (
                "Leave the state that they are to have out of it, with a positive initial value."
            )
            raise SympatryError(cause, remedy)
        return Placed(nodes, chosen, np.array(states, np.int64), counts, self.odds)


@dataclass(frozen=True)
class Placed:
    """The `chosen` nodes have their `states`. Of the others, `counts` at random have each state."""

    nodes: int
    chosen: Any
    states: Any
    counts: Any
    odds: Array

    def drawn(self, chance: np.random.Generator) -> Any:
        odds = self.odds if self.odds.any() else np.ones(len(self.odds))  # then none are kept
        state = drawn_states(chance, odds, self.nodes, is_full=True)
        state[self.chosen] = self.states
        if self.counts.any():
            free = np.delete(np.arange(self.nodes), self.chosen)
            counted = chance.choice(free, self.counts.sum(), replace=False)
            state[counted] = np.repeat(np.arange(len(self.counts)), self.counts)
        return state

    def chances(self) -> Array:
        """Of each state at each node.

        A closure takes the nodes as independent, so counted states are spread over all free ones.
        """
        free = max(self.nodes - len(self.chosen), 1)
        shares = (self.counts + (free - self.counts.sum()) * self.odds) / free
        chances = np.repeat(shares[:, None], self.nodes, axis=1)
        chances[:, self.chosen] = np.eye(len(shares))[:, self.states]
        return chances


def checked(start: Any, names: Sequence[str]) -> Given:
    """The argument `start` of `network`, in one form whatever the order in which it was given."""
    if start is None:
        return {}
    if not isinstance(start, Mapping):
        remedy = (
            'Give a dict: {"I": 1} for one node at random, or {"I": ["a", "b"]} for those nodes.'
        )
        raise SympatryError(f"the start is a {type(start).__name__}", remedy)
    given: Given = {}
    for state, entry in start.items():
        name = str(state)
        if name not in names:
            raise SympatryError(f"the start has '{name}', which is no state", suggest(name, names))
        if isinstance(entry, str):
            cause = f"the start of {name} is the text '{entry}'"
            raise SympatryError(cause, "Give a number of nodes, or a list of their labels.")
        if isinstance(entry, Iterable):
            given[name] = sorted(map(str, entry))
        else:
            given[name] = whole_number(entry, f"the number of nodes that start in {name}", 0, 2**32)
    return {name: given[name] for name in names if name in given}


def _places(labels: list[str], landscape: Landscape) -> Any:
    if not labels:
        return np.zeros(0, np.int64)
    known = landscape.labels or [str(number + 1) for number in range(landscape.patches)]
    places = {label: place for place, label in enumerate(known)}
    for label, times in Counter(labels).items():
        if label not in places:
            if not landscape.labels:
                remedy = f"These nodes have no labels, so they are numbered from 1 to {len(known)}."
            elif len(known) <= _MOST_SUGGESTED:
                remedy = suggest(label, known)
            else:
                remedy = f"Give labels such as '{known[0]}'."
            raise SympatryError(f"the start has the node '{label}', and there is none", remedy)
        if times > 1:
            raise SympatryError(f"the start has the node '{label}' twice", "Give it one state.")
    return np.array([places[label] for label in labels])
