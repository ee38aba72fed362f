"""The layout and the JSON of a map of regimes."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from sympatry.numeric.diagrams import RegimeMap
from sympatry.numeric.render.diagram import NOT_COMPLETE
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Note, Number, Set, texts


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
    return [
        Grid(header, rows),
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
