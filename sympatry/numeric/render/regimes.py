"""The layout and the JSON of a map of regimes."""

from __future__ import annotations

from collections import Counter
from itertools import product
from typing import Any

import numpy as np

from sympatry.numeric.diagrams import Bifurcation, RegimeMap
from sympatry.numeric.render.diagram import NOT_COMPLETE
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Note, Number, Set, texts

NAMES = {
    "fold": "fold",
    "branch": "branch",
    "hopf": "Hopf",
    "cusp": "cusp",
    "bogdanov-takens": "Bogdanov-Takens",
    "bautin": "Bautin",
    "fold-hopf": "fold-Hopf",
    "double-hopf": "double Hopf",
}


def _place(point: Bifurcation) -> list[doc.Piece]:
    # Rounding leaves about 1e-30 of a parameter that is zero.
    values = ([p, " = ", doc.number(round(value, 14), 10)] for p, value in point.parameters.items())
    return doc.joined(values, ", ")


def document(found: RegimeMap) -> Document:
    rows: list[list[Cell]] = []
    for label, regime in enumerate(found.regimes):
        where = np.nonzero(found.labels == label)
        spans: list[Cell] = [
            [[Number(f"{axis[k.min()]:.4g}"), " to ", Number(f"{axis[k.max()]:.4g}")]]
            for axis, k in zip(found.axes, where, strict=True)
        ]
        stable = doc.joined(([Set(support)] for support in regime), " and ") or ["none"]
        rows.append([[stable], [[f"{len(where[0]) / found.labels.size:.1%}"]], *spans])
    closing = "The regimes are those of the proved table." if found.complete else NOT_COMPLETE
    header: list[doc.Line] = [["Stable"], ["Share"], *([p] for p in found.parameters)]
    tally = Counter(NAMES[curve.kind] for curve in found.curves)
    curves = ", ".join(f"{count} of {name} points" for name, count in tally.items())
    points = [[f"{NAMES[point.kind]} at ", *_place(point)] for point in found.bifurcations]
    return [
        Grid(header, rows),
        *doc.notes(("curves", [[curves]] if curves else []), ("points", points)),
        *doc.notes(("with", [doc.values_line(found.values)])),
        Note("", [[closing]]),
    ]


def data(found: RegimeMap) -> dict[str, Any]:
    return {
        "parameters": {
            p.name: axis.tolist() for p, axis in zip(found.parameters, found.axes, strict=True)
        },
        "regimes": [[[x.name for x in support] for support in regime] for regime in found.regimes],
        "labels": found.labels.tolist(),
        "boundaries": found.boundaries.tolist(),
        "curves": [
            {
                "kind": curve.kind,
                "support": [x.name for x in curve.support],
                "parameters": {p.name: values.tolist() for p, values in curve.parameters.items()},
                "states": {x.name: values.tolist() for x, values in curve.states.items()},
            }
            for curve in found.curves
        ],
        "bifurcations": [
            {
                "kind": point.kind,
                "parameters": {p.name: value for p, value in point.parameters.items()},
                "point": {x.name: value for x, value in point.point.items()},
            }
            for point in found.bifurcations
        ],
        "values": texts(found.values),
        "complete": found.complete,
    }


def records(found: RegimeMap) -> list[list[Any]]:
    names = [" ".join(map(write_support, regime)) for regime in found.regimes]
    points = product(*(axis.tolist() for axis in found.axes))
    return [
        [*found.parameters, "stable"],
        *([*p, names[k]] for p, k in zip(points, found.labels.flat, strict=True)),
    ]
