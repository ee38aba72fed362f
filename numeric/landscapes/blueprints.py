"""How to make a landscape: its layers or their recipes, and how their patches are matched."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from sympatry.numeric import inputs
from sympatry.numeric.landscapes.landscape import Landscape, Layer, from_graph
from sympatry.numeric.landscapes.recipes import Recipe, recipe
from sympatry.symbolic.errors import SympatryError, require_choice
from sympatry.symbolic.language.values import whole_number

MATCHES = ("labels", "shared", "random", "degree", "opposite")
MAX_LAYERS = 10_000


@dataclass(frozen=True)
class Blueprint:
    """`fixed` has the layers that were given as they are, matched by label. They are in `parts` too."""

    parts: tuple[tuple[str, Recipe | Layer], ...]
    match: str
    fixed: Landscape | None

    @property
    def is_random(self) -> bool:
        return self.match not in ("labels", "shared") or any(
            isinstance(part, Recipe) and "seed" not in part.settings for _, part in self.parts
        )

    @property
    def settings(self) -> set[str]:
        return {name for _, part in self.parts if isinstance(part, Recipe) for name in part.settings}

    def varied(self, values: Mapping[str, Any]) -> Blueprint:
        settings = {name: inputs.number(value, name) for name, value in values.items()}
        return replace(
            self, parts=tuple((n, p.varied(settings) if isinstance(p, Recipe) else p) for n, p in self.parts)
        )

    def built(self, chance: Generator) -> Landscape:
        layers: list[Layer] = []
        for name, part in self.parts:
            if self.match == "shared" and layers:
                layers.append(replace(layers[0], name=name))
            elif isinstance(part, Recipe):
                layers.append(part.layer(name, chance, shuffled=bool(layers or self.fixed)))
            else:
                layers.append(part if part.name == name else replace(part, name=name))
        if len(sizes := dict.fromkeys(layer.matrix.shape[0] for layer in layers)) > 1:
            listed = " and ".join(f"{size:,}" for size in sizes)
            raise SympatryError(f"the layers have {listed} patches", "Give each layer the same patches.")
        if self.match in ("random", "degree", "opposite"):
            layers[1:] = [layer._moved(self._places(layers[0], layer, chance)) for layer in layers[1:]]
        return replace(self.fixed, layers=tuple(layers)) if self.fixed else Landscape(tuple(layers))

    def description(self) -> str:
        """What tells it from any other, for a result's record and for checkpoints."""
        parts = (f"{name}={p if isinstance(p, Recipe) else p._digest}" for name, p in self.parts)
        return "; ".join([*parts, f"match={self.match}"])

    def _places(self, first: Layer, layer: Layer, chance: Generator) -> Any:
        """Ties between degrees fall at random."""
        places = chance.permutation(len(layer.degrees))
        if self.match != "random":
            ranks = [np.lexsort((chance.random(len(places)), one.degrees)) for one in (layer, first)]
            places[ranks[0]] = ranks[1] if self.match == "degree" else ranks[1][::-1]
        return places


def blueprint(given: Any, match: str = "labels", count: int | None = None) -> Blueprint:
    """From one layer, a list of them, or a dict with their names. A single layer is repeated to make up `count`."""
    require_choice(match, MATCHES, "match of layers")
    sources: list[tuple[str, Recipe | Landscape]] = []
    for name, source in several(given):
        source = recipe(source) if isinstance(source, str) else source
        if isinstance(source, Landscape):
            one = len(source.layers) == 1 and name is not None
            sources += [(name if one else layer.name, replace(source, layers=(layer,))) for layer in source.layers]  # type: ignore[misc]
        else:
            title = name or str(len(sources) + 1)
            sources.append((title, source if isinstance(source, Recipe) else from_graph(source, title)))
    if count is not None and len(sources) != whole_number(count, "the number of species", 1, MAX_LAYERS):
        if len(sources) != 1:
            raise SympatryError(
                f"there are {len(sources)} layers for {count} species", "Give one each, or one for all."
            )
        sources = [(str(k + 1), sources[0][1]) for k in range(count)]
    if not sources:
        raise SympatryError("there is no layer", "Give a graph, a file, or a recipe such as scale-free:n=1000,k=6.")
    names = [name for name, _ in sources]
    names = [f"{name} ({k + 1})" if names.count(name) > 1 else name for k, name in enumerate(names)]
    fixed = _aligned([source for _, source in sources if isinstance(source, Landscape)], match)
    layers = iter(fixed.layers if fixed else ())
    parts = (source if isinstance(source, Recipe) else next(layers) for _, source in sources)
    return Blueprint(tuple(zip(names, parts, strict=True)), match, fixed)


def several(given: Any) -> list[tuple[str | None, Any]]:
    """Each layer, with its name if it has one. A list of lists of numbers is one matrix."""
    if isinstance(given, Mapping) and not hasattr(given, "tocoo"):
        return [(str(name), source) for name, source in given.items()]
    is_list = isinstance(given, list | tuple) and not (given and all(_is_row(item) for item in given))
    return [(None, source) for source in (given if is_list else [given])]


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple) and bool(item) and np.isscalar(item[0])


def _aligned(sources: list[Landscape], match: str) -> Landscape | None:
    """Layers with labels take the order of the first of them; those without keep their own."""
    if not sources:
        return None
    first = next((source for source in sources if source.labels is not None), sources[0])
    places: dict[str, int] = {}
    layers = []
    for source in sources:
        (layer,), labels = source.layers, source.labels
        if match == "labels" and labels is not None and first.labels is not None and labels != first.labels:
            places = places or {label: k for k, label in enumerate(first.labels)}
            if odd := sorted(places.keys() ^ set(labels)):
                names = [first.layers[0].name, layer.name][:: 1 if odd[0] in places else -1]
                raise SympatryError(
                    f"the patch '{odd[0]}' is in layer {names[0]} but not in layer {names[1]}"
                    + f", and {len(odd) - 1:,} more are in one alone" * (len(odd) > 1),
                    "Give each layer the same patches. A list of links can name a patch in a link to itself.",
                )
            layer = layer._moved(np.array([places[label] for label in labels]))
        layers.append(layer)
    notes = tuple(dict.fromkeys(note for source in sources for note in source.notes))
    if match == "labels" and first.labels is not None:
        bare = (source.layers[0].name for source in sources if source.labels is None)
        notes += tuple(
            f"layer {name} has no labels, so its rows are taken as {', '.join(first.labels[:3])}, …" for name in bare
        )
    return replace(first, layers=tuple(layers), notes=notes)
