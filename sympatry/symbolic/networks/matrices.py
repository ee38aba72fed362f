"""A square matrix of rates, however it was given: its labels and its entries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import exact

# A float that needs more significant digits was not typed, but rounded from something else.
EXACT_DIGITS = 11

# The labels, and for each entry its row, its column and its value.
_Entries = tuple[list[str], Any, Any, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Links:
    """The entries of a square matrix that are off the diagonal and not zero.

    Entry k is in row `sources[k]` and column `targets[k]`, and they are sorted by row and then by
    column. `given` holds their values: all floats, or else all SymPy expressions.
    """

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
        """Whether some entry holds a symbol."""
        return self.given.dtype == object and not all(value.is_number for value in self.given)

    @cached_property
    def is_measured(self) -> bool:
        """Whether some entry is a float that is no short decimal."""
        return self.given.dtype != object and any(map(_is_rounded, np.unique(self.given)))

    @cached_property
    def floats(self) -> NDArray[np.float64]:
        return self.given.astype(float)

    def ends(self) -> Iterator[tuple[int, int]]:
        """The source and the target of each entry."""
        return zip(self.sources.tolist(), self.targets.tolist(), strict=True)

    def value(self, k: int | np.integer) -> sp.Expr:
        """Entry k, exactly. A float is read as its shortest decimal."""
        entry = self.given[k]
        if self.given.dtype == object:
            return entry
        decimal = Fraction(repr(float(entry)))
        return sp.Rational(decimal.numerator, decimal.denominator)

    def matrix(self) -> sp.ImmutableSparseMatrix:
        size = len(self.labels)
        entries = {position: self.value(k) for k, position in enumerate(self.ends())}
        return sp.ImmutableSparseMatrix(size, size, entries)

    def error(self, k: int | np.integer, cause: str, remedy: str) -> SympatryError:
        """An error about entry k. `cause` goes on from "the entry from a to b"."""
        source = self.labels[self.sources[k]]
        target = self.labels[self.targets[k]]
        cause = f"the entry from {source} to {target} {cause}"
        return SympatryError(cause, remedy, Place(self.name))


def migration(given: Any) -> Links:
    """Rates of migration, with the source as the row."""
    found = links(given, "migration")
    if found.given.dtype == object:
        is_negative = np.array([bool(value.is_negative) for value in found.given], dtype=bool)
    else:
        is_negative = found.given < 0
    negative = np.flatnonzero(is_negative)
    if len(negative):
        remedy = "Give the rate of migration from each row's patch to each column's."
        raise found.error(negative[0], "is negative", remedy)
    return found


def links(given: Any, name: str, *, diagonal: bool = True) -> Links:
    """Read a square matrix. Its diagonal is left out; without `diagonal` it must be zero.

    It may be nested lists, a NumPy, SciPy or SymPy matrix, a networkx graph, or a dict from
    pairs to rates.
    """
    if isinstance(given, Links):
        return given
    labels, rows, columns, values = _entries(given, name)
    if len(labels) == 0:
        raise SympatryError("it is empty", "Give a square matrix.", Place(name))
    if len(set(labels)) < len(labels):
        remedy = "Give each a name of its own."
        raise SympatryError("two of its labels are the same", remedy, Place(name))
    sources = np.asarray(rows, dtype=np.int64)
    targets = np.asarray(columns, dtype=np.int64)
    values = _numbers(values, name)

    is_present = np.asarray(values != 0, dtype=bool)
    on_diagonal = np.flatnonzero(is_present & (sources == targets))
    if len(on_diagonal) and not diagonal:
        everything = Links(labels, sources, targets, values, name)
        remedy = "A species does not compete with itself: put 0 on the diagonal."
        raise everything.error(on_diagonal[0], "is not zero", remedy)

    kept = np.flatnonzero(is_present & (sources != targets))
    kept = kept[np.lexsort((targets[kept], sources[kept]))]
    found = Links(labels, sources[kept], targets[kept], values[kept], name)
    # Once they are sorted, the parallel edges of a multigraph are neighbours.
    repeated = np.flatnonzero((np.diff(found.sources) == 0) & (np.diff(found.targets) == 0))
    if len(repeated):
        raise found.error(repeated[0], "is given twice", "Add the two up, or remove one.")
    return found


def _entries(given: Any, name: str) -> _Entries:
    """The types of other libraries are told by their methods, so that none need be imported."""
    if hasattr(given, "is_directed"):
        return _from_graph(given)
    if isinstance(given, Mapping):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in given):
            remedy = 'Give a dict such as {("a", "b"): 0.5}.'
            raise SympatryError("a key is not a pair", remedy, Place(name))
        return _from_triples([(*pair, rate) for pair, rate in given.items()], ())
    return _from_matrix(given, name)


def _from_graph(graph: Any) -> _Entries:
    triples = [(a, b, data.get("weight", 1)) for a, b, data in graph.edges(data=True)]
    if not graph.is_directed():
        triples += [(b, a, weight) for a, b, weight in triples if a != b]
    return _from_triples(triples, graph)


def _from_triples(triples: Sequence[tuple[Any, Any, Any]], nodes: Iterable[Any]) -> _Entries:
    """From (source, target, value). Those that are not among `nodes` follow as they are met."""
    index = {node: k for k, node in enumerate(nodes)}
    rows = []
    columns = []
    for source, target, _ in triples:
        rows.append(index.setdefault(source, len(index)))
        columns.append(index.setdefault(target, len(index)))
    values = np.empty(len(triples), dtype=object)
    values[:] = [value for _, _, value in triples]
    return list(map(str, index)), rows, columns, values


def _from_matrix(given: Any, name: str) -> _Entries:
    """From a sparse or a dense matrix. The labels are 1, 2, ..."""
    require_no_mask(given, Place(name))
    if hasattr(given, "tocoo"):
        # The way through CSR adds up entries that are stored twice.
        matrix = given.tocsr().tocoo()
        _require_square(matrix.shape, name)
        rows, columns = matrix.row, matrix.col
        values = matrix.data
    else:
        matrix = _dense(given)
        _require_square(matrix.shape, name)
        rows, columns = np.indices(matrix.shape).reshape(2, matrix.size)
        values = matrix.ravel()
    labels = [str(k + 1) for k in range(matrix.shape[0])]
    return labels, rows, columns, values


def require_no_mask(given: Any, place: Place) -> None:
    """A masked entry may be unknown or absent, and the number under the mask is neither."""
    if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
        remedy = "If a masked entry means no link, give matrix.filled(0)."
        raise SympatryError("some of its entries are masked", remedy, place)


def _dense(given: Any) -> NDArray[Any]:
    if isinstance(given, np.ndarray):
        return np.asarray(given)
    if isinstance(given, sp.MatrixBase):
        given = given.tolist()
    try:
        return np.array(given, dtype=object)
    except ValueError:  # rows of different shapes
        return np.array(None)


def _require_square(shape: tuple[int, ...], name: str) -> None:
    if len(shape) == 2 and shape[0] == shape[1]:
        return
    found = f"{shape[0]} by {shape[1]}" if len(shape) == 2 else "not a matrix"
    remedy = "Give a square matrix, with rows of equal length."
    raise SympatryError(f"it is {found}", remedy, Place(name))


def _numbers(values: NDArray[Any], name: str) -> NDArray[Any]:
    """Floats where that loses nothing or some entry is rounded anyway; else exact expressions."""
    if values.dtype.kind == "f":
        if values.dtype != np.float64:
            # By way of text, so that a 0.1 of single precision stays 0.1.
            values = values.astype(str)
        return _finite_floats(values, name)

    entries = values.tolist()
    if all(map(_fits_a_float, entries)):
        return _finite_floats(values, name)
    expressions = _expressions(entries, name)
    has_rounded = any(isinstance(entry, float) and _is_rounded(entry) for entry in entries)
    if has_rounded and all(expression.is_number for expression in expressions):
        return _finite_floats(expressions, name)
    return expressions


def _is_rounded(number: float) -> bool:
    return float(f"{number:.{EXACT_DIGITS}g}") != number


def _fits_a_float(entry: Any) -> bool:
    """A long integer does not, since as a float it would pass for a rounded number."""
    return isinstance(entry, float) or (isinstance(entry, int) and abs(entry) < 10**EXACT_DIGITS)


def _finite_floats(values: NDArray[Any], name: str) -> NDArray[np.float64]:
    floats = values.astype(float)
    if not np.isfinite(floats).all():
        remedy = "Put 0 where there is no link."
        raise SympatryError("an entry is not a finite number", remedy, Place(name))
    return floats


def _expressions(entries: Sequence[Any], name: str) -> NDArray[Any]:
    """The entries made exact. A large matrix has few distinct ones, and each is read once."""
    known: dict[Any, sp.Expr] = {}
    expressions = np.empty(len(entries), dtype=object)
    for k, entry in enumerate(entries):
        # Anything else may not be hashable.
        key = entry if isinstance(entry, str | int | float | Fraction | sp.Basic) else id(entry)
        if key not in known:
            known[key] = exact(entry, f"an entry of {name}")
        expressions[k] = known[key]
    return expressions
