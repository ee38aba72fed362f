"""The links that a table or a graph holds, with their cells still text."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from sympatry.files.tables.cells import shortened
from sympatry.files.tables.table import Table, listed
from sympatry.symbolic.errors import SympatryError


@dataclass
class Listing:
    """Entry k is on `lines[k]`.

    A matrix lists each cell that is not plainly zero, and a list without weights has "1".
    """

    table: Table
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
    is_turned: bool = False  # whether a matrix had the source as its column

    def add(self, source: str, target: str, cell: str, line: int) -> None:
        self.sources.append(source)
        self.targets.append(target)
        self.cells.append(cell)
        self.lines.append(line)

    def error(self, k: int, cause: str, remedy: str) -> SympatryError:
        """About entry k."""
        return self.table.error(cause, remedy, self.lines[k])

    def missing(self, entries: Sequence[int], what: str, alternative: str = "") -> SympatryError:
        """The error for these entries, which have no value. `what` is "a weight" or "a rate"."""
        first = entries[0]
        cell = self.cells[first]
        cause = f"{what} is '{cell}'" if cell else f"{what} is missing"
        cause += f", from {shortened(self.sources[first])} to {shortened(self.targets[first])}"
        others = [self.lines[k] for k in entries if self.lines[k] != self.lines[first]]
        if others:
            cause += f"; more are missing on {self.table.lines(others)}"
        remedy = "Give a number, or 0 where there is no link"
        if self.table.is_frame:
            remedy += ", as frame.fillna(0) does"
        elif not self.is_matrix:
            remedy += ", or remove the row"
        return self.error(first, cause, f"{remedy}. {alternative}".strip())


def labels_in_order(sources: Sequence[str], targets: Sequence[str]) -> list[str]:
    """As they come; or by value if all are whole numbers, as the rows of a matrix would be."""
    pairs = zip(sources, targets, strict=True)
    labels = list(dict.fromkeys(label for pair in pairs for label in pair))
    if all(label.isdecimal() and len(label) < 20 for label in labels):
        labels.sort(key=int)
    return labels


def doubt_near_twins(table: Table, labels: Sequence[str]) -> None:
    """Labels that differ only in case, spacing, a stop or leading zeros are kept apart, but may be slips."""
    groups = defaultdict(list)
    for label in labels:
        plain = unicodedata.normalize("NFKC", label).casefold().strip(".*'\"")
        # Between digits a space matters: plot 1 12 is not plot 11 2.
        key = re.sub(r"(?<!\d)[ _]|[ _](?!\d)", "", " ".join(plain.split()))
        key = key.lstrip("0") if key.isdecimal() else key
        groups[key].append(label)
    twins = [
        " and ".join(f"'{shortened(label)}'" for label in group[:3])
        for group in groups.values()
        if len(group) > 1
    ]
    if twins:
        more = f", as are {listed(twins[1:])}" if len(twins) > 1 else ""
        table.doubts.append(f"{twins[0]} are kept apart{more}; spell them alike if they are one")
