"""The layout and the JSON of a bifurcation diagram."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.diagrams import Bifurcation, Diagram
from sympatry.symbolic.render import document as doc
from sympatry.symbolic.render.document import Cell, Document, Grid, Line, Note, Number, Set
from sympatry.symbolic.render.table import texts


def document(diagram: Diagram) -> Document:
    name = diagram.parameter
    points: list[list[Cell]] = [
        [[[b.kind]], [[Number(f"{b.parameters[name]:.12g}")]], _state(b.point), [[b.criticality or ""]]]
        for b in diagram.bifurcations
    ]
    branches: list[list[Cell]] = [
        [[[Set(b.support)]], _stretches(b.parameter, b.stability), [[end] for end in dict.fromkeys(b.ends)]]
        for b in diagram.branches
    ]
    for c in diagram.cycles:
        periods = ["period ", Number(f"{c.period[0]:.4g}"), " to ", Number(f"{c.period[-1]:.4g}")]
        branches.append(
            [[["cycles"]], [*_stretches(c.parameter, np.where(c.stable, "stable", "unstable"), 4), periods], [[c.end]]]
        )
    closing = (
        "The exact layer gave a point on every branch."
        if diagram.exhaustive
        else "Many starts found these branches; there may be more."
    )
    return [
        Grid([["Bifurcation"], [name], ["State"], ["Criticality"]], points)
        if points
        else Note("", [["There is no bifurcation."]]),
        *([Grid([["Branch"], [name], ["Ends"]], branches)] if branches else []),
        *doc.notes(("with", [doc.values_line(diagram.values)]), ("note", [[note] for note in diagram.notes])),
        Note("", [[closing]]),
    ]


def runs(stability: Iterable[str]) -> Iterator[tuple[str, int, int]]:
    """Each stretch of one stability, from its first point to its last. A lone marginal point joins both neighbours."""
    kinds = [a if b == "marginal" or a == b else b if a == "marginal" else "unstable" for a, b in pairwise(stability)]
    first = 0
    for kind, group in groupby(kinds):
        last = first + len(list(group))
        yield str(kind), first, last
        first = last


def _stretches(parameter: Any, stability: Any, digits: int = 6) -> list[Line]:
    """Where each stretch starts and ends, and where it turns back on the way."""
    width = np.ptp(parameter)
    lines: list[Line] = []
    for kind, first, last in runs(stability):
        part = np.where(np.abs(parameter) < 1e-8 * width, 0, parameter)[first : last + 1]
        turns = sorted(
            k for k in (int(part.argmin()), int(part.argmax())) if np.abs(part[k] - part[[0, -1]]).min() > 1e-2 * width
        )
        lines.append([*doc.joined(([Number(f"{part[k]:.{digits}g}")] for k in (0, *turns, -1)), " to "), f": {kind}"])
    return lines


def _state(point: Mapping[sp.Symbol, float]) -> list[Line]:
    return [doc.joined(([x, " = ", Number(f"{value:.6g}")] for x, value in point.items()), ", ")]


def _lists(arrays: Mapping[sp.Symbol, Any]) -> dict[str, Any]:
    return {symbol.name: np.asarray(values).tolist() for symbol, values in arrays.items()}


def _bifurcation(point: Bifurcation) -> dict[str, Any]:
    return {**vars(point), "parameters": _lists(point.parameters), "point": _lists(point.point)}


def data(diagram: Diagram) -> dict[str, Any]:
    name = diagram.parameter.name
    branches = [
        {
            "support": [x.name for x in branch.support],
            "parameters": {name: branch.parameter.tolist()},
            "states": _lists(branch.states),
            "stability": branch.stability.tolist(),
            "ends": list(branch.ends),
        }
        for branch in diagram.branches
    ]
    cycles = [
        {
            "start": _bifurcation(family.start),
            "parameters": {name: family.parameter.tolist()},
            "period": family.period.tolist(),
            "low": _lists(family.low),
            "high": _lists(family.high),
            "multiplier": [[z.real, z.imag] for z in family.multiplier.astype(complex).tolist()],
            "stable": family.stable.tolist(),
            "end": family.end,
        }
        for family in diagram.cycles
    ]
    return {
        "bifurcations": list(map(_bifurcation, diagram.bifurcations)),
        "branches": branches,
        "cycles": cycles,
        "values": texts(diagram.values),
        "exhaustive": diagram.exhaustive,
        "notes": list(diagram.notes),
    }


def records(diagram: Diagram) -> Iterator[Iterable[Any]]:
    """The points of the branches of equilibria."""
    yield "branch", diagram.parameter, *diagram.variables, "stability"
    for number, branch in enumerate(diagram.branches):
        columns = (column.tolist() for column in (branch.parameter, *branch.states.values(), branch.stability))
        yield from ((number, *row) for row in zip(*columns, strict=True))
