"""Rates between patches or species, from a matrix or a list of links in a file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from sympatry.files.cells import decimal, is_blank, is_number, read_rows
from sympatry.files.links import links_in
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.expressions import read_expression
from sympatry.symbolic.networks import matrices
from sympatry.symbolic.networks.matrices import Links


def read_rates(path: Path, *, diagonal: bool = True) -> Links:
    """A square matrix, with or without labels, whose row is the source; or rows of source, target and rate."""
    found = links_in(read_rows(path), str(path))
    if not found.has_weights or found.has_distances or len(set(found.layers)) > 1:
        raise SympatryError(
            "this is not one set of rates", "Give three columns: from, to, rate.", Place(str(path))
        )
    entries: dict[tuple[str, str], Any] = {}
    for k, pair in enumerate(zip(found.sources, found.targets, strict=True)):
        if pair in entries:
            raise SympatryError(
                "this link is given twice", "Add the two up, or remove one.", found.place(k)
            )
        entries[pair] = _value(found.cells[k], found.place(k))
    links = matrices.links(
        {(label, label): 0 for label in found.labels} | entries, str(path), diagonal=diagonal
    )
    kind = "a matrix whose row is the source" if found.is_matrix else "a list"
    left_out = found.left_out + ["the diagonal"] * any(
        a == b and rate != 0 for (a, b), rate in entries.items()
    )
    note = (
        f"{path}: read as {kind}; {len(links):,} directed rates among {len(links.labels):,} labels"
    )
    rest = [f"left out {', '.join(left_out)}"] * bool(left_out)
    return replace(links, note="; ".join([note, *rest, *found.remarks]))


def _value(cell: str, place: Place) -> Any:
    """A number or an expression."""
    if cell == "-":
        return 0
    if is_number(cell):
        cell = decimal(cell)
        if "/" not in cell and len(cell) < 30 and 1e-300 < abs(float(cell)) < 1e300:
            return float(cell)
    elif is_blank(cell) or cell.lower() == "inf":
        raise SympatryError(
            f"a rate is {cell}", "Give a number, or 0 where there is no link.", place
        )
    return read_expression(cell, str(place))
