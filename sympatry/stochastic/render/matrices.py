"""Covariances as grids of numbers, and matrices of formulas as lists."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.functions import Array
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation.document import Grid, Line, number

_MOST_COLUMNS = 8


def covariance_grid(
    variables: Sequence[sp.Symbol], mean: Any, covariance: Array, title: Line = ("",)
) -> Grid:
    """Of many variables, only the standard deviations are shown."""
    shown = variables if len(variables) <= _MOST_COLUMNS else ()
    header = [
        title,
        ["Mean"],
        ["SD"],
        *(["Covariance with " if k == 0 else "", x] for k, x in enumerate(shown)),
    ]
    rows = [
        [
            [[x]],
            *([[number(value)]] for value in (centre, np.sqrt(max(row[k], 0)), *row[: len(shown)])),
        ]
        for k, (x, centre, row) in enumerate(zip(variables, mean, covariance, strict=True))
    ]
    return Grid(header, rows)


def entries(
    name: str, variables: Sequence[sp.Symbol], matrix: sp.Matrix, is_symmetric: bool
) -> list[Line]:
    """One line for each entry that is not zero."""
    return [
        [f"{name}(", x, ", ", y, ") = ", matrix[i, j]]
        for i, x in enumerate(variables)
        for j, y in enumerate(variables)
        if matrix[i, j] != 0 and not (is_symmetric and j < i)
    ]


def listed(matrix: Any) -> list[list[Any]]:
    return (
        matrix.tolist()
        if isinstance(matrix, np.ndarray)
        else [list(map(write, row)) for row in matrix.tolist()]
    )
