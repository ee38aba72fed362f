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
    """`prepared` makes a landscape ready for a kernel. `fixed` is what it gave, unless each run has its own."""

    blueprint: Blueprint
    prepared: Callable[[Landscape], S]
    fixed: S | None

    def runs(self, streams: Streams) -> Iterator[tuple[S, np.random.Generator, Any]]:
        """For each run: its landscape, a generator for its first state, and its kernel's generator."""
        for k, words in enumerate(streams.words()):
            chance = streams.generator(k)
            yield self.prepared(self.blueprint.built(chance)) if self.fixed is None else self.fixed, chance, words


class Terrains:
    """One for each point of a grid, which may vary recipes. Without `fresh`, points share a landscape."""

    def __init__(
        self, blueprint: Blueprint, fresh: bool, seed: int, grid: Mapping[str, Any], own: Collection[str]
    ) -> None:
        """`own` has the names that are the simulator's, which come first where a recipe has the same."""
        if fresh and not blueprint.is_random:
            raise SympatryError(
                "a fresh landscape needs something random", "Give a recipe without a seed, or match layers at random."
            )
        for name in grid.keys() - {*own, *blueprint.settings}:
            raise SympatryError(f"nothing is called '{name}'", suggest(name, [*own, *sorted(blueprint.settings)]))
        self._blueprint, self._fresh, self._seed, self._own = blueprint, fresh, seed, own
        self._built: dict[str, Landscape] = {}
        self.first = self.landscape({name: values[0] for name, values in grid.items()})
        self.first._warn_of_gaps()
        self.attributes = {"landscape": blueprint.description(), "fresh": int(fresh)}

    def own_part(self, point: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in point.items() if name in self._own}

    def landscape(self, point: Mapping[str, Any]) -> Landscape:
        """With `fresh`, it is that of the first run at the first point."""
        settings = self._settings(point)
        if (key := repr(settings)) not in self._built:
            chance = Streams(self._seed, 0, 0, 1).generator(0) if self._fresh else np.random.default_rng(self._seed)
            self._built[key] = self._blueprint.varied(settings).built(chance)
        return self._built[key]

    def at(self, point: Mapping[str, Any], prepared: Callable[[Landscape], S]) -> Terrain[S]:
        fixed = None if self._fresh else prepared(self.landscape(point))
        recipes = self._blueprint.varied(self._settings(point))
        return Terrain(recipes if self._fresh else Blueprint((), recipes.match, None), prepared, fixed)

    def _settings(self, point: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in point.items() if name not in self._own}


def shares(given: Any, count: int, what: str) -> Array:
    """A number for each species, from 0 to 1, from a list, from text such as "1/3,1/3", or from one for all."""
    listed = given.split(",") if isinstance(given, str) else list(given) if np.ndim(given) else [given]
    if len(listed) not in (1, count):
        raise SympatryError(f"{what} has {len(listed)} values for {count} species", "Give one each, or one for all.")
    numbers = np.array([inputs.number(value, what) for value in listed])
    for value in numbers[(numbers < 0) | (numbers > 1)]:
        raise SympatryError(f"{what} is {value:g}, but it is a probability", "Give one from 0 to 1.")
    return np.broadcast_to(numbers, count).copy()


def drawn_states(chance: np.random.Generator, start: Array, count: int, is_full: bool = False) -> Any:
    """Each of `count` is k with the chance start[k], and else the number after the last, which `is_full` rules out."""
    running = np.cumsum(start)
    drawn = np.searchsorted(running / running[-1] if is_full else running, chance.random(count), "right")
    return drawn.astype(np.min_scalar_type(len(start)))
