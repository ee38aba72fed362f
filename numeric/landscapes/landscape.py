"""A landscape: layers of links over the same patches, and their moments."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sympatry.numeric.functions import Array
from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.presentation.report import Layout, Report


@dataclass(frozen=True, eq=False)
class Layer:
    """One network over the patches of a landscape.

    Attributes
    ----------
    name
        The name that it was given, or else its number.
    matrix
        The weights of the links, as a SciPy sparse array with the source as its row.
    directed
        Whether a link goes one way. If not, `matrix` is symmetric.
    """

    name: str
    matrix: Any
    directed: bool

    @property
    def links(self) -> int:
        """The number of links. An undirected one counts once."""
        return self.matrix.nnz if self.directed else self.matrix.nnz // 2

    @cached_property
    def weighted(self) -> bool:
        """Whether any link has a weight other than 1."""
        return bool((self.matrix.data != 1).any())

    @cached_property
    def degrees(self) -> Array:
        """The sum of the weights of the links that reach each patch."""
        return np.bincount(self.matrix.indices, self.matrix.data, self.matrix.shape[0]).astype(float)

    @cached_property
    def isolated(self) -> int:
        """The number of patches with no link in or out."""
        return int(np.count_nonzero((self.degrees == 0) & (np.diff(self.matrix.indptr) == 0)))

    @cached_property
    def components(self) -> int:
        """The number of strongly connected components. An isolated patch is one."""
        return int(csgraph.connected_components(self.matrix, connection="strong", return_labels=False))

    @cached_property
    def _ends(self) -> tuple[Any, Array]:
        """The source and the target of each link, as rows, and the weights. A link that goes both ways has one row."""
        matrix = self.matrix
        sources = np.repeat(np.arange(matrix.shape[0], dtype=np.uint32), np.diff(matrix.indptr))
        kept = slice(None) if self.directed else np.flatnonzero(sources < matrix.indices)
        return np.column_stack([sources[kept], matrix.indices[kept].astype(np.uint32)]), matrix.data[kept]

    @cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256(f"{self.matrix.shape[0]} {self.directed}".encode())
        for array in self._ends:
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]

    def _moved(self, places: Any) -> Layer:
        """With patch k at `places[k]`."""
        old = self.matrix.tocoo()
        return Layer(self.name, matrix_of(places[old.row], places[old.col], old.data, len(places)), self.directed)


@dataclass(frozen=True)
class Moments:
    """The moments of the layers' degrees, over the patches.

    Attributes
    ----------
    mean
        The mean degree of each layer.
    variance
        The variance of the degree in each layer.
    covariance
        The covariance of a patch's degrees, for each pair of layers.
    shared
        The mean number of a patch's links that both layers have, for each pair. A link counts by
        the product of its two weights.
    """

    mean: Array
    variance: Array
    covariance: Array
    shared: Array


@dataclass(frozen=True, repr=False, eq=False)
class Landscape(Report):
    """Layers of links over the same patches, as `landscape` gives them.

    Attributes
    ----------
    layers
        The layers, whose matrices all have the patches in one order.
    labels
        The names of the patches, or None if they have none.
    notes
        How each file was read, and what was left out.
    """

    layers: tuple[Layer, ...]
    labels: Sequence[str] | None = None
    notes: tuple[str, ...] = ()
    _positions: Array | None = field(default=None)

    @staticmethod
    def _layout() -> Layout:
        from sympatry.numeric.render import landscape

        return landscape

    @property
    def patches(self) -> int:
        """The number of patches."""
        return int(self.layers[0].matrix.shape[0])

    @cached_property
    def moments(self) -> Moments:
        """The means, variances and covariances of the degrees, and the shared links."""
        degrees = np.array([layer.degrees for layer in self.layers])
        covariance, shared = np.atleast_2d(np.cov(degrees, ddof=0)), np.zeros((len(degrees), len(degrees)))
        for i, j in zip(*np.triu_indices(len(degrees)), strict=True):
            shared[i, j] = shared[j, i] = self.layers[i].matrix.multiply(self.layers[j].matrix).sum() / self.patches
        return Moments(degrees.mean(axis=1), np.diag(covariance), covariance, shared)

    def _warn_of_gaps(self) -> None:
        gaps = [f"{layer.name} {gap}" for layer in dict.fromkeys(self.layers) if (gap := gaps_in(layer))]
        if gaps:
            more = f"; and {len(gaps) - 3} more layers have gaps" * (len(gaps) > 3)
            warn(f"Layer {'; layer '.join(gaps[:3])}{more}.")


def gaps_in(layer: Layer) -> str:
    parts = layer.components - layer.isolated
    words = [f"has {layer.isolated:,} isolated patch{'es' * (layer.isolated > 1)}"] * (layer.isolated > 0)
    words += [
        f"falls into {parts:,} parts that {'cannot all reach' if layer.directed else 'do not touch'} each other"
    ] * (parts > 1)
    return " and ".join(words)


def matrix_of(sources: Any, targets: Any, weights: Any, patches: int) -> Any:
    ends = np.asarray(sources, dtype=np.int32), np.asarray(targets, dtype=np.int32)
    return sparse.csr_array((np.asarray(weights, dtype=float), ends), (patches, patches))


def from_graph(given: Any, name: str) -> Landscape:
    """From a networkx graph, a sparse or dense matrix, or a data frame. A link from a patch to itself is left out."""
    labels, place, directed = None, Place(f"layer {name}"), False
    try:
        if hasattr(given, "is_directed"):
            import networkx as nx

            labels, directed = list(map(str, given)), given.is_directed()
            given = nx.to_scipy_sparse_array(given, dtype=float) if labels else np.zeros((0, 0))
        elif hasattr(given, "columns") and hasattr(given, "loc"):
            labels = list(map(str, given.columns))
            if set(given.index) != set(given.columns) and (
                np.diagonal(given.to_numpy()).any() or given.shape[0] != given.shape[1]
            ):
                remedy = (
                    "For a list of links, give networkx.from_pandas_edgelist(frame); or save it, and give the file."
                )
                raise SympatryError("this data frame is no matrix with the same labels both ways", remedy, place)
            given = (given.loc[given.columns] if set(given.index) == set(given.columns) else given).to_numpy()
        if not sparse.issparse(given) and np.ndim(given := np.asarray(given, dtype=float)) != 2:
            raise TypeError
        entries = sparse.coo_array(given, dtype=float)
    except (TypeError, ValueError):
        remedy = "Give a networkx graph, a matrix of numbers, a file, or a recipe such as scale-free:n=1000,k=6."
        raise SympatryError("this is not a graph with numbers for weights", remedy, place) from None
    if entries.shape[0] != entries.shape[1] or not entries.shape[0]:
        raise SympatryError(f"it is {entries.shape[0]} by {entries.shape[1]}", "Give a square matrix.", place)
    if labels and len(set(labels)) < len(labels):
        raise SympatryError("two of its labels read the same", "Give each patch a name of its own.", place)
    kept = (entries.row != entries.col) & (entries.data != 0)
    if not ((entries.data[kept] > 0) & (entries.data[kept] < np.inf)).all():
        raise SympatryError("a weight is negative, or not a number", "Put 0 where there is no link.", place)
    matrix = matrix_of(entries.row[kept], entries.col[kept], entries.data[kept], entries.shape[0])
    return Landscape((Layer(name, matrix, directed or (matrix != matrix.T).nnz > 0),), labels)
