"""The layout and the JSON of a landscape's moments."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

from sympatry.numeric.landscapes.landscape import Landscape, gaps_in
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Line, number

_MOST_PAIRS = 10


def document(found: Landscape) -> Document:
    moments, layers = found.moments, found.layers
    rows: list[list[Cell]] = [
        [
            [[layer.name]],
            [[f"{layer.links:,}" + " directed" * layer.directed + " weighted" * layer.weighted]],
            *([[number(value)]] for value in (moments.mean[k], moments.variance[k])),
        ]
        for k, layer in enumerate(layers)
    ]
    pairs: list[Line] = [
        [
            f"{layers[i].name} and {layers[j].name}: covariance ",
            *(
                number(moments.covariance[i, j]),
                ", and ",
                number(moments.shared[i, j]),
                " shared links a patch",
            ),
        ]
        for i, j in combinations(range(len(layers)), 2)
    ]
    return [
        Grid([["Layer"], ["Links"], ["Mean degree"], ["Variance"]], rows),
        *doc.notes(
            ("patches", [[f"{found.patches:,}"]]),
            ("layers", pairs if len(pairs) <= _MOST_PAIRS else []),
            (
                "gaps",
                [[f"layer {layer.name} {gap}"] for layer in layers if (gap := gaps_in(layer))],
            ),
        ),
    ]


def data(found: Landscape) -> dict[str, Any]:
    return {
        "patches": found.patches,
        "layers": [layer.name for layer in found.layers],
        **{
            key: [getattr(layer, key) for layer in found.layers]
            for key in ("links", "directed", "weighted", "isolated", "components")
        },
        "moments": {name: array.tolist() for name, array in vars(found.moments).items()},
    }


def records(found: Landscape) -> Iterator[list[Any]]:
    """The links, as a list that reads back. An isolated patch is linked to itself. `type` is Gephi's column."""
    labels = found.labels or range(1, found.patches + 1)
    mark = ["Directed"] * any(layer.directed for layer in found.layers)
    yield ["from", "to", "weight", "layer", *["type"] * len(mark)]
    for layer in found.layers:
        ends, weights = (replace(layer, directed=True) if mark else layer)._ends
        for (source, target), weight in zip(ends.tolist(), weights.tolist(), strict=True):
            yield [
                labels[source],
                labels[target],
                f"{weight:.17g}" if weight == 1 else weight,
                layer.name,
                *mark,
            ]
        lone = sorted({*range(found.patches)} - {*ends.flat})
        yield from ([labels[k], labels[k], 0, layer.name, *mark] for k in lone)
