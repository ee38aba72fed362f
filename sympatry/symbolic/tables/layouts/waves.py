"""The layout and the JSON of what a row says of delays and of diffusion."""

from __future__ import annotations

from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Equation, Line
from sympatry.symbolic.tables.results import CriticalDelay, Row


def delay_lines(row: Row) -> list[Line]:
    """The characteristic equation, and where stability is lost."""
    if row.every_delay is None or row.characteristic_polynomial is None:
        return []
    label = [f"{row.label}: "] if row.label else []
    function = row.characteristic_polynomial
    unknown = next((s for s in sp.ordered(function.free_symbols) if s.name == "lambda"), None)
    lines: list[Line] = [[*label, Equation(sp.S.Zero, function, by=unknown)]]
    return lines + [["  ", *_loss_of_stability(one)] for one in row.critical_delays]


def _loss_of_stability(critical: CriticalDelay) -> Line:
    line: list[doc.Piece] = ["Hopf at ", Equation(critical.delay, critical.value)]
    line += [" with the frequency ", critical.frequency]
    if critical.equation is not None:
        line += [", the positive root of ", critical.equation]
    if critical.condition != sp.true:
        line += [", if ", *doc.condition_line(critical.condition)]
    return line


def wavenumber_lines(rows: list[Row]) -> list[Line]:
    return [
        [f"{row.label}: the square of the critical wavenumber is ", row.wavenumber**2]
        for row in rows
        if row.wavenumber is not None
    ]


def data(row: Row) -> dict[str, Any]:
    if row.turing is not None:
        return {"wavenumber": None if row.wavenumber is None else write(row.wavenumber)}
    if row.every_delay is not None:
        return {"critical_delays": list(map(_critical_data, row.critical_delays))}
    return {}


def _critical_data(critical: CriticalDelay) -> dict[str, Any]:
    return {
        "delay": write(critical.delay),
        "value": write(critical.value),
        "frequency": write(critical.frequency),
        "condition": write(critical.condition),
        "equation": None if critical.equation is None else write(critical.equation),
    }
