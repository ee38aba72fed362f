"""A table as a list of links, unless it is a matrix."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

from sympatry.files.cells import Row, is_blank, is_number, words
from sympatry.files.listing import Listing
from sympatry.files.matrices import layout_of, matrix_among_columns, read_matrix
from sympatry.symbolic.errors import Place, SympatryError

_SOURCES = {
    "from",
    "source",
    "src",
    "origin",
    "start",
    "tail",
    "upstream",
    "donor",
    "sender",
    "parent",
}
_TARGETS = set(
    "to target dst dest destination end head sink downstream recipient receiver child".split()
)
_LAYERS = {"layer", "network", "species"}
_WEIGHTS = {
    "weight",
    "rate",
    "strength",
    "flow",
    "probability",
    "prob",
    "value",
    "w",
    "connectivity",
    "migration",
}
_DISTANCES = {"distance", "dist", "length", "km", "metres", "meters"}
_PATCHES = {"node", "patch", "site", "vertex", "id", "reef", "island", "pond", "name", "label"}
_PAIRS = [
    set(pair.split("/"))
    for pair in "u/v i/j v1/v2 x1/x2 var1/var2 row/col ego/alter predator/prey consumer/resource host/parasite".split()
]
# Never weights.
_RECORDS = set("id fid objectid index link edge year date month day type label name".split())


def links_in(rows: Sequence[Row], name: str, wants_distances: bool = False) -> Listing:
    if (found := matrix_among_columns(rows, name)) is not None:
        return found
    layout = None if _is_headed_list(rows) else layout_of(rows, name)
    return (
        _link_list(rows, name, wants_distances)
        if layout is None
        else read_matrix(rows, name, *layout)
    )


def _is_headed_list(rows: Sequence[Row]) -> bool:
    """Source and Sink may be the patches of a matrix too, which then label its rows, or stand above fractions."""
    if (ends := _end_columns(rows[0])) is None:
        return False
    below = (row.cells[k] for row in rows[1:200] for k in ends if k < len(row.cells))
    has_fractions = any(is_number(cell) and re.search(r"[.,/]\d*[1-9]", cell) for cell in below)
    return not has_fractions and not all(
        row.cells[0] and row.cells[0] in rows[0].cells for row in rows[1:200]
    )


def _end_columns(header: Row) -> list[int] | None:
    """Where a header names the source and the target. A pair that is alike, and says least besides, comes first."""
    named = list(map(words, header.cells))

    def doubts(pair: Sequence[int]) -> tuple[bool, bool, bool, int]:
        source, target = named[pair[0]] - _SOURCES, named[pair[1]] - _TARGETS
        return (
            source != target,
            not source | target <= _PATCHES,
            "start" in named[pair[0]],
            len(source | target),
        )

    sides = ([k for k, cell in enumerate(named) if cell & names] for names in (_SOURCES, _TARGETS))
    pairs = [[i, j] for i, j in product(*sides) if i != j] if len(named) <= 20 else []
    return min(pairs, key=doubts, default=None)


def _link_list(rows: Sequence[Row], name: str, wants_distances: bool) -> Listing:
    top, found = rows[0].cells, Listing(name, False)
    has_header = _has_header(rows)
    if has_header and len(rows) > 1 and (len(rows[1].cells) == len(top) + 1 or not top[0]):
        rows = _without_row_numbers(rows, name)
    titles, body = (
        (rows[0].cells, rows[1:])
        if has_header
        else ([""] * max(len(row.cells) for row in rows), rows)
    )
    if not body:
        raise SympatryError(
            "it has a header, and no links", "Give a matrix, or a list of links.", Place(name)
        )
    ends, weight, layer = _columns(titles, body, wants_distances, Place(name, rows[0].line))
    found.has_weights, found.has_distances = (
        weight is not None,
        weight is not None and bool(words(titles[weight]) & _DISTANCES),
    )
    found.left_out = [
        f"the column '{title}'"
        for k, title in enumerate(titles)
        if k not in (*ends, weight, layer) and title
    ]
    if has_header and len(titles) > 2 and not _end_columns(rows[0]):
        found.remarks.append(f"took '{titles[ends[0]]}' and '{titles[ends[1]]}' for the ends")
    if has_header and weight is not None and not words(titles[weight]) & (_WEIGHTS | _DISTANCES):
        found.remarks.append(f"took '{titles[weight]}' for the weights")
    used = [k for k in (*ends, weight, layer) if k is not None]
    for row in body:
        cells = row.cells
        if (
            not max(used) < len(cells)
            or any(cells[len(titles) :])
            or not all(cells[k] for k in used)
        ):
            raise SympatryError(
                f"this row has {sum(map(bool, cells))} cells, in a table of {len(body)} rows and {len(titles)} columns",
                "Give a square matrix, or columns from and to, and perhaps weight and layer.",
                Place(name, row.line, ", ".join(cells)),
            )
        source, target = (
            cells[k][:-2] if cells[k].endswith(".0") and cells[k][:-2].isdecimal() else cells[k]
            for k in ends
        )
        found.add(source, target, "1" if weight is None else cells[weight], row.line)
    found.layers = [] if layer is None else [row.cells[layer] for row in body]
    found.labels = list(
        dict.fromkeys(
            label for pair in zip(found.sources, found.targets, strict=True) for label in pair
        )
    )
    # As the rows of a matrix would be.
    if all(label.isdecimal() and len(label) < 20 for label in found.labels):
        found.labels.sort(key=int)
    if (
        not has_header
        and not any(map(is_number, top))
        and len(body) > 2
        and not _recur(top, body[1:])
    ):
        found.remarks.append(f"took '{top[0]}, {top[1]}' for a link, not a header")
    if kinds := [k for k, title in enumerate(titles) if title.lower() == "type"]:  # Gephi's
        found.is_directed = all(row.cells[kinds[0] : kinds[0] + 1] == ["Directed"] for row in body)
    return found


def _without_row_numbers(rows: Sequence[Row], name: str) -> list[Row]:
    """R and pandas number the rows. Names there, beside nothing but numbers, are those of a matrix."""
    width, body = len(rows[0].cells) - (not rows[0].cells[0]), rows[1:200]
    is_matrix = all(
        not is_number(row.cells[0]) and all(map(is_number, row.cells[1:])) for row in body
    )
    if is_matrix and not _end_columns(rows[0]):
        raise SympatryError(
            f"this matrix has {len(rows) - 1} rows and {width} columns",
            "Give each patch a row and a column. For a list of links, head two columns from and to.",
            Place(name),
        )
    return [Row(row.line, row.cells[-width:]) for row in rows]


def _recur(labels: Sequence[str], rows: Sequence[Row]) -> bool:
    return any(cell in labels[:2] for row in rows for cell in row.cells)


def _is_numbering(top: Sequence[str], body: Sequence[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, …, which is no link if all other patches have words for names."""
    ends = (cell for row in body for cell in row.cells[-len(top) :][:2])
    return top == [str(k) for k in range(len(top))] and not any(map(is_number, ends))


def _has_header(rows: Sequence[Row]) -> bool:
    """It has words for its columns, or text above numbers."""
    top, body = [cell for cell in rows[0].cells if cell], rows[1:200]
    if _end_columns(rows[0]):
        return True
    if top[:2] == ["level_0", "level_1"] or (body and _is_numbering(top, body)):
        return True
    if not body or any(map(is_number, top)):
        return False
    if any(
        all(is_number(row.cells[-k]) for row in body)
        for k in range(1, 1 + min(len(row.cells) for row in body))
    ):
        return True
    if _recur(top, rows[1:]):
        return False
    if all(re.search(r"\d", cell) for row in body for cell in row.cells[:2]) and not re.search(
        r"\d", "".join(top)
    ):
        return True
    is_named = all(words(re.sub(r"\d", "", cell)) & _PATCHES for cell in top[:2])
    stems = {re.sub(r"\d", "", cell) for row in body for cell in row.cells}
    is_pair = {cell.lower() for cell in top[:2]} in _PAIRS
    return ((is_named or is_pair) and re.sub(r"\d", "", top[0]) not in stems) or any(
        words(c) & {"layer"} for c in top[2:]
    )


def _columns(
    titles: list[str], body: Sequence[Row], wants_distances: bool, place: Place
) -> tuple[list[int], int | None, int | None]:
    """Those of the two ends, the weight and the layer."""

    def holds_numbers(k: int) -> bool:
        cells = [row.cells[k] for row in body[:200] if k < len(row.cells)]
        return 2 * sum(is_number(cell) or is_blank(cell) for cell in cells) > len(cells)

    named = list(map(words, titles))
    layer = next((k for k, cell in enumerate(named) if "layer" in cell), None)
    plain = [k for k in range(len(titles)) if k != layer and not named[k] & _WEIGHTS]
    is_numbered = (
        len(plain) > 2
        and named[plain[0]] <= _RECORDS
        and titles[plain[1]][:-1] == titles[plain[2]][:-1]
    )
    ends = _end_columns(Row(0, titles)) or plain[is_numbered : is_numbered + 2]
    if len(ends) < 2 or (not any(titles) and len(titles) > 4):
        raise SympatryError(
            f"this is a table of {len(body)} rows and {len(titles)} columns, which is no square and no list of links",
            "Give a square matrix, or head two columns from and to.",
            place,
        )
    others = [k for k in range(len(titles)) if k not in (*ends, layer)]
    if layer is None:
        layer = next(
            (
                k
                for k in others
                if named[k] & _LAYERS
                or (not titles[k] and len(others) > 1 and not holds_numbers(k))
            ),
            None,
        )
    others = [k for k in others if k != layer]
    weights, distances = (
        [k for k in others if named[k] & names] for names in (_WEIGHTS, _DISTANCES)
    )
    found = (distances or weights) if wants_distances else (weights or distances)
    found = found or [
        k for k in others if _may_weigh(named[k]) and (holds_numbers(k) or len(others) == 1)
    ]
    if len(found) > 1:
        raise SympatryError(
            "it is not clear which column has the weights",
            "Head one weight, and a layer's layer.",
            place,
        )
    return ends, found[0] if found else None, layer


def _may_weigh(title: set[str]) -> bool:
    """Not if it is a mere record, or describes one end. Livestock are counted by the head."""
    is_stamp = bool(title & {"id", "code", "year", "date"}) and "per" not in title
    return not (title <= _RECORDS or is_stamp or title & (_SOURCES | _TARGETS) - {"head"})
