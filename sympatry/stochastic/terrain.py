"""The landscape under each run: the same for all, or a fresh one each."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from sympatry.numeric import inputs
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.blueprints import Blueprint
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.stochastic.seeds import Streams
from sympatry.symbolic.errors import SympatryError, suggest

S = TypeVar("S")


@dataclass(frozen=True)
class Terrain(Generic[S]):
    """`prepared` makes a landscape ready for a kernel.

    `fixed` is what it gave for the landscape of every run, or None if each run has its own.
    """

    blueprint: Blueprint
    prepared: Callable[[Landscape], S]
    fixed: S | None

    def runs(self, streams: Streams) -> Iterator[tuple[S, np.random.Generator, Any]]:
        """For each run: its landscape, a generator for its first state, and one for its kernel."""
        for k, words in enumerate(streams.words()):
            chance = streams.generator(k)
            if self.fixed is None:
                yield self.prepared(self.blueprint.built(chance)), chance, words
            else:
                yield self.fixed, chance, words


class Terrains:
    """A terrain for each point of a grid, which may vary the settings of recipes.

    Without `fresh`, the points that have the same settings share a landscape.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        fresh: bool,
        seed: int,
        grid: Mapping[str, Any],
        own: Collection[str],  # the simulator's names, which come first where a recipe has the same
    ) -> None:
        if fresh and not blueprint.is_random:
            remedy = "Give a recipe without a seed, or match layers at random."
            raise SympatryError("a fresh landscape needs something random", remedy)
        known = [*own, *sorted(blueprint.settings)]
        for name in grid:
            if name not in known:
                raise SympatryError(f"nothing is called '{name}'", suggest(name, known))
        self._blueprint = blueprint
        self._fresh = fresh
        self._seed = seed
        self._own = own
        self._built: dict[str, Landscape] = {}
        self.first = self.landscape({name: values[0] for name, values in grid.items()})
        self.first._warn_of_gaps()
        self.attributes = {"landscape": blueprint.description(), "fresh": int(fresh)}

    def own_part(self, point: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in point.items() if name in self._own}

    def landscape(self, point: Mapping[str, Any]) -> Landscape:
        """With `fresh`, it is that of the first run at the first point."""
        settings = self._settings(point)
        key = repr(settings)
        if key not in self._built:
            if self._fresh:
                chance = Streams(self._seed, point=0, first=0, last=1).generator(0)
            else:
                chance = np.random.default_rng(self._seed)
            self._built[key] = self._blueprint.varied(settings).built(chance)
        return self._built[key]

    def at(self, point: Mapping[str, Any], prepared: Callable[[Landscape], S]) -> Terrain[S]:
        recipes = self._blueprint.varied(self._settings(point))
        if self._fresh:
            return Terrain(recipes, prepared, None)
        # The recipes may hold whole graphs, which need not be sent to each worker a second time.
        empty = Blueprint((), recipes.match, None)
        return Terrain(empty, prepared, prepared(self.landscape(point)))

    def _settings(self, point: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in point.items() if name not in self._own}


def shares(given: Any, count: int, what: str) -> Array:
    """A probability for each species, from a list, text such as "1/3,1/3", or one for all."""
    if isinstance(given, str):
        listed = given.split(",")
    elif np.ndim(given):
        listed = list(given)
    else:
        listed = [given]
    if len(listed) not in (1, count):
        cause = f"{what} has {len(listed)} values for {count} species"
        raise SympatryError(cause, "Give one each, or one for all.")
    numbers = np.array([inputs.number(value, what) for value in listed])
    for value in numbers:
        if value < 0 or value > 1:
            cause = f"{what} is {value:g}, but it is a probability"
            raise SympatryError(cause, "Give one from 0 to 1.")
    return np.broadcast_to(numbers, count).copy()


def drawn_states(chance: np.random.Generator, start: Array, count: int, *, is_full: bool) -> Any:
    """Draw `count` states, each of which is k with the chance start[k].

    Any chance that is left over gives the number after the last, unless `is_full` rules that out.
    """
    running = np.cumsum(start)
    if is_full:
        running = running / running[-1]
    drawn = np.searchsorted(running, chance.random(count), "right")
    return drawn.astype(np.min_scalar_type(len(start)))
