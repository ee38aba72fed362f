"""The layout and the JSON of a bifurcation diagram."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.diagrams import Bifurcation, Diagram, OrbitDiagram
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import (
    Cell,
    Document,
    Grid,
    Line,
    Note,
    Number,
    Set,
    texts,
)

NOT_COMPLETE = "The equilibria were found from many starts, so there may be more."
_CHAOTIC = 0.01  # a smaller Lyapunov exponent may be a zero, as measured over a finite time


def document(diagram: Diagram) -> Document:
    name = diagram.parameter
    points: list[list[Cell]] = [
        [
            [[b.kind if (b.period or 1) == 1 else f"{b.kind} of {b.period}-cycles"]],
            [[Number(f"{b.parameters[name]:.12g}")]],
            [*_state(b.point), *_turning(b, diagram)],
            [[b.criticality or ""]],
        ]
        for b in diagram.bifurcations
    ]
    for b in (b for family in diagram.cycles for b in family.bifurcations if not b.period):
        period: Cell = [["period ", doc.number(2 * np.pi / (b.frequency or np.nan))]]
        points.append([[[b.kind]], [[doc.number(b.parameters[name], 8)]], period, [[""]]])
    branches: list[list[Cell]] = [
        [
            [[Set(b.support)]],
            _stretches(b.parameters[name], b.stability),
            _ends(b.parameters[name], b.ends),
        ]
        for b in diagram.branches
    ]
    for c in diagram.cycles:
        periods = [
            "periods from ",
            doc.number(c.period.min(), 4),
            " to ",
            doc.number(c.period.max(), 4),
        ]
        if diagram.orbits:
            stretches = _stretches(c.parameters[name], c.stability)
            branches.append([[[f"{c.period[0]:.0f}-cycles"]], stretches, [[c.end]]])
        else:
            stretches = _stretches(c.parameters[name], c.stability, 4)
            branches.append([[["cycles"]], [*stretches, periods], [[c.end]]])
    closing = "No branch of equilibria is missing." if diagram.complete else NOT_COMPLETE
    return [
        Grid([["Bifurcation"], [name], ["State"], ["Criticality"]], points)
        if points
        else Note("", [["There is no bifurcation."]]),
        *([Grid([["Branch"], [name], ["Ends"]], branches)] if branches else []),
        *doc.notes(
            ("with", [doc.values_line(diagram.values)]),
            ("orbits", _chaos(diagram)),
            ("note", [[note] for note in diagram.notes]),
        ),
        Note("", [[closing]]),
    ]


def _turning(point: Bifurcation, diagram: Diagram) -> list[Line]:
    """The angle of a Neimark-Sacker point, or the frequency of a delay equation's Hopf point."""
    if point.kind == "neimark-sacker" or (point.kind == "hopf" and diagram._has_delays):
        title = "frequency " if point.kind == "hopf" else "angle "
        return [[title, Number(f"{point.frequency:.10g}")]]
    return []


def _chaos(diagram: Diagram) -> list[Line]:
    if diagram.orbits is None:
        return []
    exponents = diagram.orbits.lyapunov
    chaotic = diagram.orbits.parameters[diagram.parameter][exponents > _CHAOTIC]
    if not len(chaotic):
        return []
    share = (
        f"The Lyapunov exponent exceeds {_CHAOTIC} at {len(chaotic)} of {len(exponents)} values of "
    )
    ends = doc.number(chaotic[0], 4), " to ", doc.number(chaotic[-1], 4)
    return [[share, diagram.parameter, ", from ", *ends, "."]]


def runs(stability: Iterable[str]) -> Iterator[tuple[str, int, int]]:
    """Each stretch of one stability, from its first point to its last. A lone marginal point joins both neighbours."""
    kinds = [
        a if b == "marginal" or a == b else b if a == "marginal" else "unstable"
        for a, b in pairwise(stability)
    ]
    first = 0
    for kind, group in groupby(kinds):
        last = first + len(list(group))
        yield str(kind), first, last
        first = last


def _stretches(parameter: Any, stability: Any, digits: int = 6) -> list[Line]:
    """Where each stretch starts and ends, and where it turns back on the way."""
    lines: list[Line] = []
    for kind, first, last in runs(stability):
        part = _tidied(parameter)[first : last + 1]
        turns = sorted(
            k
            for k in (int(part.argmin()), int(part.argmax()))
            if np.abs(part[k] - part[[0, -1]]).min() > 1e-2 * np.ptp(parameter)
        )
        lines.append(
            [
                *doc.joined(([Number(f"{part[k]:.{digits}g}")] for k in (0, *turns, -1)), " to "),
                f": {kind}",
            ]
        )
    return lines


def _ends(parameter: Any, ends: tuple[str, str]) -> list[Line]:
    if ends[0] == ends[1]:
        return [[ends[0]]]
    return [
        [end, " at ", doc.number(_tidied(parameter)[k])]
        for k, end in zip((0, -1), ends, strict=True)
    ]


def _tidied(parameter: Any) -> Any:
    """Without what rounding leaves of a zero. A small value that was given, such as 1e-10, is a short decimal."""
    short = np.array([float(f"{value:.3g}") for value in parameter])
    return np.where(
        (np.abs(parameter) < 1e-8 * np.ptp(parameter)) & ~np.isclose(short, parameter, 1e-12, 0),
        0,
        parameter,
    )


def _state(point: Mapping[sp.Symbol, float]) -> list[Line]:
    return [doc.joined(([x, " = ", Number(f"{value:.6g}")] for x, value in point.items()), ", ")]


def _lists(arrays: Mapping[sp.Symbol, Any]) -> dict[str, Any]:
    return {symbol.name: np.asarray(values).tolist() for symbol, values in arrays.items()}


def _bifurcation(point: Bifurcation) -> dict[str, Any]:
    fields = {key: value for key, value in vars(point).items() if key != "period" or value}
    return {**fields, "parameters": _lists(point.parameters), "point": _lists(point.point)}


def _orbits(orbits: OrbitDiagram) -> dict[str, Any]:
    """JSON has null for what is not finite."""

    def listed(values: Any) -> Any:
        return np.ma.masked_invalid(values).tolist()

    return {
        "parameters": _lists(orbits.parameters),
        "states": {x.name: listed(values) for x, values in orbits.states.items()},
        "lyapunov": listed(orbits.lyapunov),
    }


def data(diagram: Diagram) -> dict[str, Any]:
    branches = [
        {
            "support": [x.name for x in branch.support],
            "parameters": _lists(branch.parameters),
            "states": _lists(branch.states),
            "stability": branch.stability.tolist(),
            "ends": list(branch.ends),
        }
        for branch in diagram.branches
    ]
    cycles = [
        {
            "start": _bifurcation(family.start),
            "parameters": _lists(family.parameters),
            "period": family.period.tolist(),
            "min": _lists(family.min),
            "max": _lists(family.max),
            "multiplier": [[z.real, z.imag] for z in family.multiplier.astype(complex).tolist()],
            "stability": family.stability.tolist(),
            "end": family.end,
            "bifurcations": list(map(_bifurcation, family.bifurcations)),
        }
        for family in diagram.cycles
    ]
    return {
        "variables": [x.name for x in diagram.variables],
        "bifurcations": list(map(_bifurcation, diagram.bifurcations)),
        "branches": branches,
        "cycles": cycles,
        "values": texts(diagram.values),
        "complete": diagram.complete,
        "notes": list(diagram.notes),
        **({"orbits": _orbits(diagram.orbits)} if diagram.orbits else {}),
    }


def records(diagram: Diagram) -> Iterator[Iterable[Any]]:
    """The points of the branches of equilibria."""
    yield "branch", diagram.parameter, *diagram.variables, "stability"
    for number, branch in enumerate(diagram.branches):
        columns = (
            column.tolist()
            for column in (*branch.parameters.values(), *branch.states.values(), branch.stability)
        )
        yield from ((number, *row) for row in zip(*columns, strict=True))
