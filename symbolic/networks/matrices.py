"""A square matrix of rates, however it was given: its labels, and its entries off the diagonal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import exact

EXACT_DIGITS = 11  # a decimal with more was rounded from something else


@dataclass(frozen=True, eq=False)
class Links:
    """Entry k is in row `sources[k]` and column `targets[k]`. `given` holds floats, or else SymPy expressions."""

    labels: Sequence[str]
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    given: NDArray[Any]
    name: str = "matrix"
    note: str = ""  # how a file was read

    def __len__(self) -> int:
        return len(self.sources)

    @cached_property
    def is_symbolic(self) -> bool:
        return self.given.dtype == object and not all(value.is_number for value in self.given)

    @cached_property
    def is_measured(self) -> bool:
        """Whether some entry is a float that is no short decimal."""
        return self.given.dtype != object and any(float(f"{x:.{EXACT_DIGITS}g}") != x for x in np.unique(self.given))

    @cached_property
    def floats(self) -> NDArray[np.float64]:
        return self.given.astype(float)

    def value(self, k: int | np.integer) -> sp.Expr:
        entry = self.given[k]
        return entry if self.given.dtype == object else sp.Rational(*Fraction(repr(float(entry))).as_integer_ratio())

    def matrix(self) -> sp.ImmutableSparseMatrix:
        entries = {
            (int(i), int(j)): self.value(k) for k, (i, j) in enumerate(zip(self.sources, self.targets, strict=True))
        }
        return sp.ImmutableSparseMatrix(len(self.labels), len(self.labels), entries)

    def error(self, k: int | np.integer, cause: str, remedy: str) -> SympatryError:
        ends = self.labels[self.sources[k]], self.labels[self.targets[k]]
        return SympatryError(f"the entry from {ends[0]} to {ends[1]} {cause}", remedy, Place(self.name))


def links(given: Any, name: str, *, diagonal: bool = True) -> Links:
    """From nested lists, a NumPy, SciPy, SymPy or pandas matrix, a networkx graph, or a dict from pairs to rates.

    The diagonal is left out; without `diagonal` it must be zero.
    """
    if isinstance(given, Links):
        return given
    labels, sources, targets, values = _entries(given, name)
    if len(labels) == 0:
        raise SympatryError("it is empty", "Give a square matrix.", Place(name))
    if len(set(labels)) < len(labels):
        raise SympatryError("two of its labels are the same", "Give each a name of its own.", Place(name))
    values = _numbers(values, name)
    found = Links(labels, np.asarray(sources, dtype=np.int64), np.asarray(targets, dtype=np.int64), values, name)
    present = np.asarray(values != 0, dtype=bool)
    for k in np.flatnonzero(present & (found.sources == found.targets)) if not diagonal else ():
        raise found.error(k, "is not zero", "A species does not compete with itself: put 0 on the diagonal.")
    kept = np.flatnonzero(present & (found.sources != found.targets))
    kept = kept[np.lexsort((found.targets[kept], found.sources[kept]))]
    found = Links(labels, found.sources[kept], found.targets[kept], values[kept], name)
    for k in np.flatnonzero((np.diff(found.sources) == 0) & (np.diff(found.targets) == 0)):
        raise found.error(k, "is given twice", "Add the two up, or remove one.")
    return found


def _entries(given: Any, name: str) -> tuple[list[str], Any, Any, Any]:
    if hasattr(given, "is_directed"):
        weighted = [(a, b, data.get("weight", 1)) for a, b, data in given.edges(data=True)]
        return _from_triples(
            weighted + [(b, a, w) for a, b, w in weighted if not given.is_directed() and a != b], given
        )
    if isinstance(given, Mapping):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in given):
            raise SympatryError("a key is not a pair", 'Give a dict such as {("a", "b"): 0.5}.', Place(name))
        return _from_triples([(*pair, rate) for pair, rate in given.items()], ())
    labels = None
    entries: tuple[Any, ...]
    if hasattr(given, "columns") and hasattr(given, "loc"):
        labels = list(map(str, given.columns))
        given = (given.loc[given.columns] if set(given.index) == set(given.columns) else given).to_numpy()
    if hasattr(given, "tocoo"):
        matrix = given.tocsr().tocoo()
        shape, entries = matrix.shape, (matrix.row, matrix.col, matrix.data)
    else:
        dense = np.asarray(given) if isinstance(given, np.ndarray) else _dense(given)
        shape, entries = dense.shape, (*np.indices(dense.shape).reshape(dense.ndim, dense.size), dense.ravel())
    if len(shape) != 2 or shape[0] != shape[1]:
        found = f"{shape[0]} by {shape[1]}" if len(shape) == 2 else "not a matrix"
        raise SympatryError(f"it is {found}", "Give a square matrix, with rows of equal length.", Place(name))
    return labels or [str(k + 1) for k in range(shape[0])], entries[0], entries[1], entries[2]


def _dense(given: Any) -> NDArray[Any]:
    try:
        return np.array(given.tolist() if isinstance(given, sp.MatrixBase) else given, dtype=object)
    except ValueError:
        return np.array(None)


def _from_triples(triples: Sequence[tuple[Any, Any, Any]], nodes: Any) -> tuple[list[str], Any, Any, Any]:
    index = {node: k for k, node in enumerate(dict.fromkeys([*nodes, *(end for t in triples for end in t[:2])]))}
    values = np.empty(len(triples), dtype=object)
    values[:] = [t[2] for t in triples]
    return list(map(str, index)), [index[t[0]] for t in triples], [index[t[1]] for t in triples], values


def _numbers(values: NDArray[Any], name: str) -> NDArray[Any]:
    """Floats where that loses nothing or some entry is rounded anyway, and otherwise exact expressions."""
    if values.dtype.kind == "f" and values.dtype != np.float64:
        values = values.astype(str).astype(float)
    entries = values.tolist() if values.dtype.kind not in "f" else []
    rounded = any(isinstance(x, float) and float(f"{x:.{EXACT_DIGITS}g}") != x for x in entries)
    plain = all(isinstance(x, float) or (isinstance(x, int) and abs(x) < 10**EXACT_DIGITS) for x in entries)
    if not plain:
        known: dict[Any, sp.Expr] = {}
        result = np.empty(len(entries), dtype=object)
        for k, x in enumerate(entries):
            key = x if isinstance(x, str | int | float | Fraction | sp.Basic) else id(x)
            result[k] = known[key] = known[key] if key in known else exact(x, f"an entry of {name}")
        if not rounded or not all(x.is_number for x in result):
            return result
        values = result
    floats = values.astype(float)
    if not np.isfinite(floats).all():
        raise SympatryError("an entry is not a finite number", "Put 0 where there is no link.", Place(name))
    return floats


def migration(given: Any) -> Links:
    """Rates of migration, with the source as the row."""
    found = links(given, "migration")
    negative = [value.is_negative for value in found.given] if found.given.dtype == object else found.given < 0
    for k in np.flatnonzero(np.asarray(negative, dtype=bool)):
        raise found.error(k, "is negative", "Give the rate of migration from each row's patch to each column's.")
    return found
