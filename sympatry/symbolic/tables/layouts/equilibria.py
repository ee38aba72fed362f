"""The layout and the JSON of a list of equilibria."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import mpmath
import sympy as sp

from sympatry.symbolic.algebra.exact import approximate
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import (
    Cell,
    Document,
    Equation,
    Grid,
    Line,
    Note,
    Number,
    Set,
    texts,
)
from sympatry.symbolic.tables.layouts import table
from sympatry.symbolic.tables.lists import Equilibria, Equilibrium

_SHOWN_DIGITS = 10
_LONGEST_EXACT = 32
_SPECTRA = {Kind.FLOW: "Eigenvalues", Kind.MAP: "Multipliers", Kind.DELAY: "Rightmost roots"}


def document(found: Equilibria) -> Document:
    return [
        *listing(found),
        *doc.notes(
            ("with", [doc.values_line(found.values)]), ("note", [[note] for note in found.notes])
        ),
        Note("", [_closing(found)]),
    ]


def _closing(found: Equilibria) -> Line:
    if not found.certified:
        return ["The list is not certified, and may be incomplete."]
    if not found.complete:
        return ["The list may be incomplete."]
    if found._searched is None:
        return ["The list is complete and certified."]
    states = (
        ["the states with ", *doc.assumptions_line(found._searched)]
        if found._searched
        else ["all real states"]
    )
    return ["The list is complete and certified. It covers ", *states, "."]


def listing(found: Equilibria) -> Document:
    digits = _SHOWN_DIGITS if found.digits == 15 else found.digits
    polynomials = table.polynomial_names(found.continua, {x.name for x in found.variables})
    continua = [
        [
            Set(row.support),
            " with ",
            *doc.joined(table.coordinates(row, polynomials), ", "),
            *(
                []
                if row.exists.condition == sp.true
                else [" where ", *doc.condition_line(row.exists.condition)]
            ),
            *table.verdict_line(row),
        ]
        for row in found.continua
    ]
    where = {name: value for row in found.continua for name, value in row.where.items()}
    return [
        grid(found.equilibria, digits)
        if found.equilibria
        else Note("", [["No isolated equilibrium was found."]]),
        *doc.notes(
            ("continua", continua),
            ("where", table.definitions(found.continua, continua, where, polynomials)),
            ("missing", [[text] for text in found.missing]),
        ),
    ]


def grid(points: Sequence[Equilibrium], digits: int = _SHOWN_DIGITS) -> Grid:
    rows: list[list[Cell]] = [
        [
            [[Set(point.support)]],
            [_coordinate(x, point.point[x], digits) for x in point.support],
            [[f"{point.stability} ({point.kind})"], *_next_terms(point)],
            _eigenvalues(point, digits),
        ]
        for point in points
    ]
    return Grid([["Equilibrium"], [""], ["Stability"], [_SPECTRA[points[0]._dynamics]]], rows)


def _coordinate(variable: sp.Symbol, value: sp.Expr, digits: int) -> Line:
    decimal = Number(_digits(approximate(value, digits), digits))
    if value.has(sp.CRootOf, sp.Float) or len(write(value)) > _LONGEST_EXACT:
        return [variable, " = ", decimal]
    return [Equation(variable, value)] + ([] if value.is_Integer else [" = ", decimal])


def _eigenvalues(point: Equilibrium, digits: int) -> Cell:
    def written(z: mpmath.mpc) -> str:
        real, imaginary = _digits(z.real, digits), f"± {_digits(z.imag, digits)}i"
        return real if not z.imag else f"{real} {imaginary}" if z.real else imaginary

    lines: list[Line] = []
    for position, z in enumerate(point.eigenvalues):
        if z.imag >= 0:
            vector = [] if point.eigenvectors is None else _along(point.eigenvectors[position])
            lines.append([Number(written(z)), *vector])
    return lines


def _along(vector: Sequence[complex]) -> Line:
    """Of a conjugate pair, that of the eigenvalue with the plus sign."""
    texts = (f"{z.real + 0:.6g}{z.imag:+.6g}i" if z.imag else f"{z.real + 0:.6g}" for z in vector)
    return [" along (", *doc.joined(([Number(text)] for text in texts), ", "), ")"]


def _next_terms(point: Equilibrium) -> list[Line]:
    if point.turing:
        return [["unstable with diffusion"]]
    if point.nonlinear is None:
        return []
    return [
        ["a true centre" if point.nonlinear == "centre" else f"{point.nonlinear} by higher terms"]
    ]


def _digits(number: mpmath.mpf, digits: int) -> str:
    return mpmath.nstr(number, digits, max_fixed=digits).replace(".0e", "e").removesuffix(".0")


def _float(number: Any) -> float:
    """JSON has no infinity, so a number past the range of a float becomes the largest float."""
    value = float(number)
    return value if math.isfinite(value) else math.copysign(1.7976931348623157e308, value)


def data(found: Equilibria) -> dict[str, Any]:
    return {
        "variables": [x.name for x in found.variables],
        "values": texts(found.values),
        "complete": found.complete,
        "certified": found.certified,
        "equilibria": [point_data(point, found.digits) for point in found.equilibria],
        "continua": [row.to_dict() for row in found.continua],
        "missing": list(found.missing),
        "states": None if found._searched is None else list(map(write, found._searched)),
        "notes": list(found.notes),
    }


def point_data(point: Equilibrium, digits: int = 15) -> dict[str, Any]:
    result: dict[str, Any] = {
        "support": [x.name for x in point.support],
        "point": {x.name: _float(approximate(value, 17)) for x, value in point.point.items()},
        "exact": texts(point.point),
        "eigenvalues": [[_float(z.real), _float(z.imag)] for z in point.eigenvalues],
        "stability": point.stability,
        "saddle": point.saddle,
        "kind": point.kind,
        "nonlinear": point.nonlinear,
    }
    if point.turing is not None:
        result["turing"] = point.turing
    if point.eigenvectors is not None:
        result["eigenvectors"] = [[[z.real, z.imag] for z in v] for v in point.eigenvectors]
    if digits > 15:
        result["digits"] = {
            "point": {
                x.name: _digits(approximate(value, digits), digits)
                for x, value in point.point.items()
            },
            "eigenvalues": [
                [_digits(z.real, digits), _digits(z.imag, digits)] for z in point.eigenvalues
            ],
        }
    return result


def records(found: Equilibria) -> list[list[Any]]:
    rows = ([*point_data(point)["point"].values(), point.stability] for point in found)
    return [[*found.variables, "stability"], *rows]
