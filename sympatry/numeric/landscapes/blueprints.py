"""How to make a landscape: its layers or their recipes, and how their patches are matched."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from sympatry.numeric import inputs
from sympatry.numeric.landscapes.landscape import Landscape, Layer, from_graph
from sympatry.numeric.landscapes.recipes import Recipe, recipe
from sympatry.symbolic.errors import SympatryError, require_choice
from sympatry.symbolic.language.values import whole_number

_REORDERING = ("random", "degree", "opposite")  # the matches that move patches, partly by chance
MATCHES = ("labels", "shared", *_REORDERING)
MAX_LAYERS = 10_000

_SAME_PATCHES = "Give each layer the same patches."

# A layer's name, and its recipe or a landscape of that layer alone.
_Source = tuple[str, Recipe | Landscape]


@dataclass(frozen=True)
class Blueprint:
    """The layers by name, each given or a recipe, and one of the `MATCHES`.

    `fixed` has the layers that were given as they are, matched by label. They are in `parts` too.
    """

    parts: tuple[tuple[str, Recipe | Layer], ...]
    match: str
    fixed: Landscape | None

    @property
    def is_random(self) -> bool:
        """Whether two landscapes that are built from it can differ."""
        has_no_seed = any("seed" not in part.settings for part in self._recipes)
        return has_no_seed or self.match in _REORDERING

    @property
    def settings(self) -> set[str]:
        """The names of the recipes' settings."""
        return {name for part in self._recipes for name in part.settings}

    @property
    def _recipes(self) -> list[Recipe]:
        return [part for _, part in self.parts if isinstance(part, Recipe)]

    def varied(self, values: Mapping[str, Any]) -> Blueprint:
        """With these values in each recipe that has such settings."""
        settings = {name: inputs.number(value, name) for name, value in values.items()}
        parts = []
        for name, part in self.parts:
            parts.append((name, part.varied(settings) if isinstance(part, Recipe) else part))
        return replace(self, parts=tuple(parts))

    def built(self, chance: Generator) -> Landscape:
        """Draw each recipe, and match the patches of each layer to those of the first."""
        layers: list[Layer] = []
        for name, part in self.parts:
            if self.match == "shared" and layers:
                layers.append(replace(layers[0], name=name))
            elif isinstance(part, Recipe):
                layers.append(part.layer(name, chance, shuffled=bool(layers or self.fixed)))
            else:
                layers.append(part if part.name == name else replace(part, name=name))

        sizes = dict.fromkeys(layer.matrix.shape[0] for layer in layers)
        if len(sizes) > 1:
            listed = " and ".join(f"{size:,}" for size in sizes)
            raise SympatryError(f"the layers have {listed} patches", _SAME_PATCHES)
        if self.match in _REORDERING:
            for k, layer in enumerate(layers[1:], start=1):
                layers[k] = layer._moved(self._places(layers[0], layer, chance))
        return replace(self.fixed, layers=tuple(layers)) if self.fixed else Landscape(tuple(layers))

    def description(self) -> str:
        """What tells it from any other, for a result's record and for checkpoints."""
        words = []
        for name, part in self.parts:
            words.append(f"{name}={part if isinstance(part, Recipe) else part._digest}")
        return "; ".join([*words, f"match={self.match}"])

    def _places(self, first: Layer, layer: Layer, chance: Generator) -> Any:
        """For each patch of `layer`, the patch of `first` that it is matched with."""
        places = chance.permutation(len(layer.degrees))
        if self.match != "random":
            own = _by_degree(layer, chance)
            targets = _by_degree(first, chance)
            places[own] = targets if self.match == "degree" else targets[::-1]
        return places


def _by_degree(layer: Layer, chance: Generator) -> Any:
    """The patches from the lowest degree to the highest. Ties fall at random."""
    return np.lexsort((chance.random(len(layer.degrees)), layer.degrees))


def blueprint(given: Any, match: str = "labels", count: int | None = None) -> Blueprint:
    """From one layer, a list of them, or a dict with their names.

    A single layer is repeated to make up `count`.
    """
    require_choice(match, MATCHES, "match of layers")
    sources = _sources(given)
    if count is not None:
        sources = _one_for_each(sources, count)
    if not sources:
        remedy = "Give a graph, a file, or a recipe such as scale-free:n=1000,k=6."
        raise SympatryError("there is no layer", remedy)

    fixed = _aligned([source for _, source in sources if isinstance(source, Landscape)], match)
    aligned_layers = iter(fixed.layers if fixed else ())
    uses = Counter(name for name, _ in sources)
    parts = []
    for number, (name, source) in enumerate(sources, start=1):
        distinct_name = f"{name} ({number})" if uses[name] > 1 else name
        part = source if isinstance(source, Recipe) else next(aligned_layers)
        parts.append((distinct_name, part))
    return Blueprint(tuple(parts), match, fixed)


def _sources(given: Any) -> list[_Source]:
    sources: list[_Source] = []
    for name, source in several(given):
        if isinstance(source, Landscape):
            for layer in source.layers:
                title = name if name is not None and len(source.layers) == 1 else layer.name
                sources.append((title, replace(source, layers=(layer,))))
            continue
        title = name or str(len(sources) + 1)
        if isinstance(source, str):
            source = recipe(source)
        elif not isinstance(source, Recipe):
            source = from_graph(source, title)
        sources.append((title, source))
    return sources


def _one_for_each(sources: list[_Source], species: int) -> list[_Source]:
    if len(sources) == whole_number(species, "the number of species", 1, MAX_LAYERS):
        return sources
    if len(sources) != 1:
        cause = f"there are {len(sources)} layers for {species} species"
        raise SympatryError(cause, "Give one each, or one for all.")
    return [(str(k + 1), sources[0][1]) for k in range(species)]


def several(given: Any) -> list[tuple[str | None, Any]]:
    """Each layer, with its name if it has one. A list of lists of numbers is one matrix."""
    is_sparse = hasattr(given, "tocoo")  # SciPy's dictionary of keys is a mapping too
    if isinstance(given, Mapping) and not is_sparse:
        return [(str(name), source) for name, source in given.items()]
    if isinstance(given, list | tuple):
        is_matrix = bool(given) and all(map(_is_row, given))
        if not is_matrix:
            return [(None, source) for source in given]
    return [(None, given)]


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple) and bool(item) and np.isscalar(item[0])


def _aligned(sources: list[Landscape], match: str) -> Landscape | None:
    """Layers with labels take the order of the first of them; those without keep their own."""
    if not sources:
        return None
    first = next((source for source in sources if source.labels is not None), sources[0])
    layers = [source.layers[0] for source in sources]
    notes = list(dict.fromkeys(note for source in sources for note in source.notes))
    if match == "labels" and first.labels is not None:
        places: dict[str, int] = {}
        for k, source in enumerate(sources):
            if source.labels is None:
                taken = f"its rows are taken as {', '.join(first.labels[:3])}, …"
                notes.append(f"layer {layers[k].name} has no labels, so {taken}")
            elif source.labels != first.labels:
                places = places or {label: place for place, label in enumerate(first.labels)}
                _require_same_patches(places, source.labels, first.layers[0].name, layers[k].name)
                layers[k] = layers[k]._moved(np.array([places[label] for label in source.labels]))
    return replace(first, layers=tuple(layers), notes=tuple(notes))


def _require_same_patches(ours: Collection[str], theirs: Collection[str], *names: str) -> None:
    """`names` are those of the two layers."""
    unshared = sorted(set(ours) ^ set(theirs))
    if not unshared:
        return
    having, lacking = names if unshared[0] in ours else names[::-1]
    cause = f"the patch '{unshared[0]}' is in layer {having} but not in layer {lacking}"
    if len(unshared) > 1:
        cause += f", and {len(unshared) - 1:,} more are in one alone"
    remedy = f"{_SAME_PATCHES} A list of links can name a patch in a link to itself."
    raise SympatryError(cause, remedy)
