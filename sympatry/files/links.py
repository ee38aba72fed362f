"""The links that a table holds, as a square matrix or as a list, with their cells still text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from sympatry.files.cells import Row, is_blank, is_number, is_zero, words
from sympatry.symbolic.errors import Place, SympatryError

_SOURCES = {"from", "source", "src", "origin", "start", "tail", "upstream", "donor", "sender", "parent"}
_TARGETS = {
    "to",
    "target",
    "dst",
    "dest",
    "destination",
    "end",
    "head",
    "sink",
    "downstream",
    "recipient",
    "receiver",
    "child",
}
_LAYERS = {"layer", "network", "species"}
_WEIGHTS = {"weight", "rate", "strength", "flow", "probability", "prob", "value", "w", "connectivity", "migration"}
_DISTANCES = {"distance", "dist", "length", "km", "metres", "meters"}
_PATCHES = {"node", "patch", "site", "vertex", "id", "reef", "island", "pond", "name", "label"}
_PAIRS = ({"u", "v"}, {"i", "j"}, {"v1", "v2"}, {"x1", "x2"}, {"var1", "var2"}, {"row", "col"}, {"ego", "alter"})


@dataclass
class Listing:
    """Entry k is on `lines[k]`. A matrix lists each cell that is not plainly zero; a list without weights has "1"."""

    name: str
    is_matrix: bool
    labels: list[str] = field(default_factory=list)
    is_labelled: bool = True
    sources: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    layers: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    has_weights: bool = True
    has_distances: bool = False
    is_directed: bool = False
    remarks: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def add(self, source: str, target: str, cell: str, line: int) -> None:
        self.sources.append(source)
        self.targets.append(target)
        self.cells.append(cell)
        self.lines.append(line)

    def place(self, k: int) -> Place:
        return Place(self.name, self.lines[k] or None)


def listing(rows: Sequence[Row], name: str) -> Listing:
    layout = None if _end_columns(rows[0]) else _layout(rows, name)
    return _link_list(rows, name) if layout is None else _matrix(rows, name, *layout)


def _end_columns(header: Row) -> list[int] | None:
    """Where a header names the source and the target, in two columns."""
    named = list(map(words, header.cells))
    found = [next((k for k, cell in enumerate(named) if cell & names), -1) for names in (_SOURCES, _TARGETS)]
    return found if -1 not in found and found[0] != found[1] and len(named) <= 20 else None


def _layout(rows: Sequence[Row], name: str) -> tuple[int, int] | None:
    """Whether a square has a header, and whether it has labels down its side; None if there is no square."""
    top, ranked = rows[0].cells, []
    for header, labelled in ((0, 0), (1, 1), (1, 0), (0, 1)):
        size = len(rows) - header
        if not size or any(len(row.cells) - labelled != size for row in rows[header:]):
            continue
        body = [row.cells[labelled:] for row in rows[header:]]
        if header and (len(top) - size not in {0, labelled} or not all(top[-size:])):
            continue
        hollow = all(is_zero(cells[k]) or is_blank(cells[k]) for k, cells in enumerate(body))
        numeric = all(is_number(cell) or is_blank(cell) for cell in {cell for cells in body for cell in cells})
        if header and labelled and size <= 3 and not hollow and top[-size:] == _unnamed(size):
            return None
        corner = top[0] if len(top) > size else ""
        named = size > 1 and set(top[-size:]) == {row.cells[0] for row in rows[1:]}
        if header and labelled and not is_number(corner) and (named or (numeric and not corner)):
            return header, labelled
        if hollow or (numeric and size > 2) or (numeric and not header and not labelled):
            ranked.append((not hollow, header, labelled))
    if not ranked:
        return None
    full, header, labelled = min(ranked, key=lambda layout: layout[0])
    if full and all(map(_is_link, rows[header:])):
        if len(rows[-1].cells) == 2 or not all(map(is_number, top)):
            return None
        remedy = "For a matrix, put 0 on its diagonal. For links, head the columns from, to, weight."
        raise SympatryError("this may be a matrix or a list of links", remedy, Place(name))
    return header, labelled


def _unnamed(count: int) -> list[str]:
    """R's titles for columns without names."""
    return [f"V{k + 1}" for k in range(count)]


def _is_link(row: Row) -> bool:
    cells = row.cells
    return len(cells) in (2, 3) and cells[0] != cells[1] and not any(re.search(r"^-|\d[.,/]\d", c) for c in cells[:2])


def _matrix(rows: Sequence[Row], name: str, header: int, labelled: int) -> Listing:
    size = len(rows) - header
    sources = [row.cells[0] for row in rows[header:]] if labelled else None
    targets = rows[0].cells[-size:] if header else sources or [str(k + 1) for k in range(size)]
    sources, targets = _matched(sources or targets, targets, Place(name, rows[0].line))
    is_labelled = bool(header or labelled) and targets != _unnamed(size)
    found = Listing(name, True, targets if is_labelled else [str(k + 1) for k in range(size)], is_labelled)
    for source, row in zip(sources if is_labelled else found.labels, rows[header:], strict=True):
        for target, cell in zip(found.labels, row.cells[labelled:], strict=True):
            if cell not in ("0", "0.0", "", "-") and not (source == target and is_blank(cell)):
                found.add(source, target, cell, row.line)
    return found


def _matched(sources: list[str], targets: list[str], place: Place) -> tuple[list[str], list[str]]:
    """The labels of the rows and of the columns, spelt alike. R writes X1 or V1 above the column of row 1."""
    if len(set(targets)) < len(targets) or len(set(sources)) < len(sources):
        raise SympatryError("two rows or columns have the same label", "Give each a name of its own.", place)
    if set(sources) == set(targets):
        return sources, targets
    by_case = {target.casefold(): target for target in targets}
    if len(by_case) == len(targets) and {source.casefold() for source in sources} == by_case.keys():
        return [by_case[source.casefold()] for source in sources], targets
    spelt = [re.sub(r"\W", ".", label) for label in sources]
    if all(target in (label, f"X{label}") for label, target in zip(spelt, targets, strict=True)):
        return sources, sources
    if targets == _unnamed(len(targets)):
        return sources, sources
    if sources in ([str(k + first) for k in range(len(sources))] for first in (0, 1)) and not any(
        map(is_number, targets)
    ):
        return targets, targets
    odd = next(label for label in sources if label not in targets)
    raise SympatryError(f"the row '{odd}' has no column", "Give rows and columns the same labels.", place)


def _link_list(rows: Sequence[Row], name: str) -> Listing:
    top, found = rows[0].cells, Listing(name, False)
    has_header = _has_header(rows)
    if (
        has_header and len(rows) > 1 and (len(rows[1].cells) == len(top) + 1 or not top[0])
    ):  # R and pandas number the rows
        rows = [Row(row.line, row.cells[-len(top) + (not top[0]) :]) for row in rows]
    titles, body = (rows[0].cells, rows[1:]) if has_header else ([""] * max(len(row.cells) for row in rows), rows)
    if not body:
        raise SympatryError("it has a header, and no links", "Give a matrix, or a list of links.", Place(name))
    ends, weight, layer = _columns(titles, body, Place(name, rows[0].line))
    found.has_weights, found.has_distances = (
        weight is not None,
        weight is not None and bool(words(titles[weight]) & _DISTANCES),
    )
    found.left_out = [
        f"the column '{title}'" for k, title in enumerate(titles) if k not in (*ends, weight, layer) and title
    ]
    used = [k for k in (*ends, weight, layer) if k is not None]
    for row in body:
        cells = row.cells
        if not max(used) < len(cells) or any(cells[len(titles) :]) or not all(cells[k] for k in used):
            raise SympatryError(
                f"this row has {sum(map(bool, cells))} cells, in a table of {len(body)} rows and {len(titles)} columns",
                "Give a square matrix, or columns from and to, and perhaps weight and layer.",
                Place(name, row.line, ", ".join(cells)),
            )
        source, target = (
            cells[k][:-2] if cells[k].endswith(".0") and cells[k][:-2].isdecimal() else cells[k] for k in ends
        )
        found.add(source, target, "1" if weight is None else cells[weight], row.line)
    found.layers = [] if layer is None else [row.cells[layer] for row in body]
    found.labels = list(
        dict.fromkeys(label for pair in zip(found.sources, found.targets, strict=True) for label in pair)
    )
    if all(label.isdecimal() and len(label) < 20 for label in found.labels):  # as the rows of a matrix would be
        found.labels.sort(key=int)
    if not has_header and not any(map(is_number, top)) and len(body) > 2 and not _recur(top, body[1:]):
        found.remarks.append(f"took '{top[0]}, {top[1]}' for a link, not a header")
    if kinds := [k for k, title in enumerate(titles) if title.lower() == "type"]:  # Gephi's
        found.is_directed = all(row.cells[kinds[0] : kinds[0] + 1] == ["Directed"] for row in body)
    return found


def _recur(labels: Sequence[str], rows: Sequence[Row]) -> bool:
    return any(cell in labels[:2] for row in rows for cell in row.cells)


def _has_header(rows: Sequence[Row]) -> bool:
    """It has words for its columns, or text above numbers."""
    top, body = [cell for cell in rows[0].cells if cell], rows[1:200]
    if _end_columns(rows[0]):
        return True
    if not body or any(map(is_number, top)):
        return False
    if any(all(is_number(row.cells[-k]) for row in body) for k in range(1, 1 + min(len(row.cells) for row in body))):
        return True
    if _recur(top, rows[1:]):
        return False
    if all(re.search(r"\d", cell) for row in body for cell in row.cells[:2]) and not re.search(r"\d", "".join(top)):
        return True
    is_named = all(words(re.sub(r"\d", "", cell)) & _PATCHES for cell in top[:2])
    stems = {re.sub(r"\d", "", cell) for row in body for cell in row.cells}
    is_pair = {cell.lower() for cell in top[:2]} in _PAIRS
    return ((is_named or is_pair) and re.sub(r"\d", "", top[0]) not in stems) or any(
        words(c) & {"layer"} for c in top[2:]
    )


def _columns(titles: list[str], body: Sequence[Row], place: Place) -> tuple[list[int], int | None, int | None]:
    """Those of the two ends, the weight and the layer."""

    def holds_numbers(k: int) -> bool:
        cells = [row.cells[k] for row in body[:200] if k < len(row.cells)]
        return 2 * sum(is_number(cell) or is_blank(cell) for cell in cells) > len(cells)

    named = list(map(words, titles))
    layer = next((k for k, cell in enumerate(named) if "layer" in cell), None)
    ends = _end_columns(Row(0, titles)) or [k for k in range(len(titles)) if k != layer and not named[k] & _WEIGHTS][:2]
    if len(ends) < 2 or (not any(titles) and len(titles) > 4):
        raise SympatryError(
            f"this is a table of {len(body)} rows and {len(titles)} columns, which is no square and no list of links",
            "Give a square matrix, or head two columns from and to.",
            place,
        )
    others = [k for k in range(len(titles)) if k not in (*ends, layer)]
    if layer is None:
        layer = next(
            (k for k in others if named[k] & _LAYERS or (not titles[k] and len(others) > 1 and not holds_numbers(k))),
            None,
        )
    others = [k for k in others if k != layer]
    found = [k for k in others if named[k] & _WEIGHTS] or [k for k in others if named[k] & _DISTANCES]
    found = found or [k for k in others if holds_numbers(k) or (len(others) == 1 and named[k] != {"type"})]
    if len(found) > 1:
        raise SympatryError(
            "it is not clear which column has the weights", "Head one weight, and a layer's layer.", place
        )
    return ends, found[0] if found else None, layer
