"""Sparse linear equations over the rational functions.

Solutions hold for general values of the generators, and may have poles. So they serve as proposals,
such as weights, which the caller then checks in its own region.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.ratios import Ratio

Key = TypeVar("Key", bound=Hashable)


def added(total: dict[Key, Ratio], vector: Mapping[Key, Ratio], times: Ratio | int = 1) -> None:
    """Add a multiple of `vector` to `total`, which keeps no zero entry."""
    for key, entry in vector.items():
        value = entry * times + total[key] if key in total else entry * times
        if value.is_zero():
            total.pop(key, None)
        else:
            total[key] = value


def solved_rows(
    rows: Iterable[Mapping[Key, Ratio]], last: Sequence[Key] = ()
) -> dict[Key, dict[Key, Ratio]]:
    """The reduced echelon form: each row by its pivot, where it has 1 and the others have 0.

    A column of `last` is a pivot only if its row has no other.
    """
    solved: dict[Key, dict[Key, Ratio]] = {}
    for given in sorted(rows, key=len):
        row = {key: entry for key, entry in given.items() if not entry.is_zero()}
        for pivot, other in solved.items():
            if pivot in row:
                added(row, other, -row[pivot])
        if not row:
            continue
        # A short pivot keeps the other entries short.
        pivot = min(row, key=lambda key: (key in last, row[key].size))
        reason = "the caller checks the poles of what it uses"
        row = {key: divided(entry, row[pivot]).because(reason) for key, entry in row.items()}
        for other in solved.values():
            if pivot in other:
                added(other, row, -other[pivot])
        solved[pivot] = row
    return solved


def null_space(
    rows: Iterable[Mapping[Key, Ratio]],
    columns: Sequence[Key],
    one: Ratio,
    last: Sequence[Key] = (),
) -> list[dict[Key, Ratio]]:
    """A basis of the solutions: one with the entry 1 in each column that is no pivot."""
    solved = solved_rows(rows, last)
    basis = []
    for free in columns:
        if free not in solved:
            vector = {pivot: -row[free] for pivot, row in solved.items() if free in row}
            basis.append({free: one, **vector})
    return basis


def transposed(columns: Iterable[Mapping[Key, Ratio]]) -> list[dict[int, Ratio]]:
    """The rows of the matrix with these columns, which are numbered from zero."""
    rows: dict[Key, dict[int, Ratio]] = {}
    for number, column in enumerate(columns):
        for key, entry in column.items():
            rows.setdefault(key, {})[number] = entry
    return list(rows.values())
