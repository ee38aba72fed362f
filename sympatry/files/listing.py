"""The links that a file holds, with their cells still text."""

from __future__ import annotations

from dataclasses import dataclass, field

from sympatry.symbolic.errors import Place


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
