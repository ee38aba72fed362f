"""Rates between patches or species, from a matrix, a list of links or a list of contests."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sympatry.files.tables.cells import TRUTHS, is_missing, is_number, words
from sympatry.files.tables.contests import contests_in
from sympatry.files.tables.links import Wanted, find_start, link_list
from sympatry.files.tables.listing import Listing
from sympatry.files.tables.opening import open_table
from sympatry.files.tables.table import Table
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.expressions import read_expression
from sympatry.symbolic.networks import matrices
from sympatry.symbolic.networks.matrices import Links

_LONGEST_FLOAT = 30  # characters; a longer number is read exactly


def read_migration(source: Any, is_note_shown: bool = False) -> Links:
    """From a path or a data frame: a matrix whose row is the source, or rows of source, target and rate."""
    table = open_table(source, "migration")
    found = _matrix_or_list(table)
    return _links(found, _kind(found), is_note_shown, diagonal=True)


def read_tournament(source: Any, is_note_shown: bool = False) -> Links:
    """The same for the rates at which species replace each other, or from a list of contests."""
    table = open_table(source, "tournament")
    if not _gives_rates(table) and (found := contests_in(table)) is not None:
        kind = "contests, with (wins - losses)/contests for each pair"
    else:
        found = _matrix_or_list(table)
        kind = _kind(found)
        if _gives_rates(table):
            _add_opposites(found)
    return _links(found, kind, is_note_shown, diagonal=False)


def _matrix_or_list(table: Table) -> Listing:
    return find_start(table, may_have_sites=False) or link_list(table, Wanted(formulas=True))


def _gives_rates(table: Table) -> bool:
    """Whether the columns are winner, loser and the rate at which the one replaces the other."""
    headers = ([words(cell) for cell in row.filled] for row in table.rows[:20])
    return any({"winner"} in titles and {"rate"} in titles for titles in headers)


def _add_opposites(found: Listing) -> None:
    given = set(zip(found.sources, found.targets, strict=True))
    for k in range(len(found.cells)):
        winner, loser, cell = found.sources[k], found.targets[k], found.cells[k]
        if (loser, winner) not in given and not is_missing(cell):
            rate = found.table.decimal(cell, found.lines[k]) if is_number(cell) else cell
            found.add(loser, winner, f"-({rate})", found.lines[k])


def _kind(found: Listing) -> str:
    if not found.is_matrix:
        return "a list"
    return f"a matrix whose {'column' if found.is_turned else 'row'} is the source"


def _links(found: Listing, kind: str, is_note_shown: bool, *, diagonal: bool) -> Links:
    table = found.table
    if not found.has_weights or found.has_distances or len(set(found.layers)) > 1:
        remedy = "Give three columns: from, to, rate."
        if not diagonal:
            remedy += " For contests, head two columns winner and loser."
        raise table.error("this is not one set of rates", remedy)
    pairs = list(zip(found.sources, found.targets, strict=True))
    absent = {cell for cell in set(found.cells) if is_missing(cell)} - {"-", *table.objects}
    if unknown := [k for k, cell in enumerate(found.cells) if cell in absent]:
        raise found.missing(unknown, "a rate")

    entries: dict[tuple[str, str], Any] = {}
    values: dict[str, Any] = {}
    for k, (pair, cell) in enumerate(zip(pairs, found.cells, strict=True)):
        if pair in entries:
            raise found.error(k, "this link is given twice", "Add the two up, or remove one.")
        if cell not in values:
            values[cell] = _value(table, cell, found.lines[k])
        entries[pair] = values[cell]
    # The diagonal comes first, since it fixes the order of the labels.
    everything = {(label, label): 0 for label in found.labels} | entries
    links = matrices.links(everything, table.name, diagonal=diagonal)

    if any(source == target and rate != 0 for (source, target), rate in entries.items()):
        table.left_out.append("the diagonal")
    table.give_warnings(is_note_shown)
    counts = f"{len(links):,} directed rates among {len(links.labels):,} labels"
    return replace(links, note=table.note(f"read as {kind}; {counts}"))


def _value(table: Table, cell: str, line: int) -> Any:
    """A number or an expression."""
    if cell in table.objects:
        return table.objects[cell]
    if cell == "-" or cell.lower() in TRUTHS:
        return TRUTHS.get(cell.lower(), 0)
    if cell.lower().lstrip("-") == "inf":
        raise table.error(f"a rate is {cell}", "Give a number, or 0 where there is no link.", line)
    if is_number(cell):
        cell = table.decimal(cell, line)
        if "/" not in cell and len(cell) < _LONGEST_FLOAT:
            if cell.lstrip("-").isdecimal():
                return int(cell)
            if 1e-300 < abs(float(cell)) < 1e300:
                return float(cell)
    try:
        return read_expression(cell, table.name)
    except SympatryError as error:
        cause = f"a rate is no number and no formula: {error.cause}"
        raise table.error(cause, error.remedy or "Give a number.", line) from None
