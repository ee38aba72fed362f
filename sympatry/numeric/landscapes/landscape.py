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
from sympatry.symbolic.networks.matrices import require_no_mask
from sympatry.symbolic.presentation.report import Layout, Report

_MOST_NAMED = 3  # layers in one warning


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
        matrix = self.matrix
        return np.bincount(matrix.indices, matrix.data, matrix.shape[0]).astype(float)

    @cached_property
    def isolated(self) -> int:
        """The number of patches with no link in or out."""
        links_out = np.diff(self.matrix.indptr)
        return int(np.count_nonzero((self.degrees == 0) & (links_out == 0)))

    @cached_property
    def components(self) -> int:
        """The number of strongly connected components. An isolated patch is one."""
        count, _ = csgraph.connected_components(self.matrix, connection="strong")
        return int(count)

    @cached_property
    def _ends(self) -> tuple[Any, Array]:
        """The source and the target of each link, as rows, and the weights.

        A link that goes both ways has one row.
        """
        matrix = self.matrix
        sources = np.repeat(np.arange(matrix.shape[0], dtype=np.uint32), np.diff(matrix.indptr))
        kept = slice(None) if self.directed else np.flatnonzero(sources < matrix.indices)
        targets = matrix.indices[kept].astype(np.uint32)
        return np.column_stack([sources[kept], targets]), matrix.data[kept]

    @cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256(f"{self.matrix.shape[0]} {self.directed}".encode())
        for array in self._ends:
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]

    def _moved(self, places: Any) -> Layer:
        """With patch k at `places[k]`."""
        old = self.matrix.tocoo()
        matrix = matrix_of(places[old.row], places[old.col], old.data, len(places))
        return Layer(self.name, matrix, self.directed)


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
        covariance = np.atleast_2d(np.cov(degrees, ddof=0))
        shared = np.zeros_like(covariance)
        for i, j in zip(*np.triu_indices(len(degrees)), strict=True):
            in_both = self.layers[i].matrix.multiply(self.layers[j].matrix)
            shared[i, j] = shared[j, i] = in_both.sum() / self.patches
        return Moments(degrees.mean(axis=1), np.diag(covariance), covariance, shared)

    def _warn_of_gaps(self) -> None:
        distinct = dict.fromkeys(self.layers)
        gaps = [f"{layer.name} {gaps_in(layer)}" for layer in distinct if gaps_in(layer)]
        if not gaps:
            return
        message = "Layer " + "; layer ".join(gaps[:_MOST_NAMED])
        if len(gaps) > _MOST_NAMED:
            message += f"; and {len(gaps) - _MOST_NAMED} more layers have gaps"
        warn(f"{message}.")


def gaps_in(layer: Layer) -> str:
    """How the layer fails to be connected, as the end of a sentence; or nothing."""
    words = []
    if layer.isolated:
        noun = "patch" if layer.isolated == 1 else "patches"
        words.append(f"has {layer.isolated:,} isolated {noun}")
    parts = layer.components - layer.isolated
    if parts > 1:
        verb = "cannot all reach" if layer.directed else "do not touch"
        words.append(f"falls into {parts:,} parts that {verb} each other")
    return " and ".join(words)


def matrix_of(sources: Any, targets: Any, weights: Any, patches: int) -> Any:
    """The sparse matrix of these links. The weights of a repeated link add up."""
    ends = np.asarray(sources, dtype=np.int32), np.asarray(targets, dtype=np.int32)
    return sparse.csr_array((np.asarray(weights, dtype=float), ends), (patches, patches))


def from_graph(given: Any, name: str) -> Landscape:
    """From a networkx graph, or a sparse or dense matrix.

    A link from a patch to itself is left out.
    """
    place = Place(f"layer {name}")
    require_no_mask(given, place)
    is_networkx = hasattr(given, "is_directed")
    try:
        entries, labels = _from_networkx(given) if is_networkx else (_from_matrix(given), None)
    except (TypeError, ValueError):
        forms = "a networkx graph, a matrix of numbers, a file, or a recipe"
        remedy = f"Give {forms} such as scale-free:n=1000,k=6."
        raise SympatryError("this is not a graph with numbers for weights", remedy, place) from None

    rows, columns = entries.shape
    if rows != columns or not rows:
        raise SympatryError(f"it is {rows} by {columns}", "Give a square matrix.", place)
    if labels and len(set(labels)) < len(labels):
        remedy = "Give each patch a name of its own."
        raise SympatryError("two of its labels read the same", remedy, place)
    is_link = (entries.row != entries.col) & (entries.data != 0)
    weights = entries.data[is_link]
    if not ((weights > 0) & (weights < np.inf)).all():
        remedy = "Put 0 where there is no link."
        raise SympatryError("a weight is negative, or not a number", remedy, place)

    matrix = matrix_of(entries.row[is_link], entries.col[is_link], weights, rows)
    directed = (is_networkx and given.is_directed()) or (matrix != matrix.T).nnz > 0
    return Landscape((Layer(name, matrix, directed),), labels)


def _from_networkx(graph: Any) -> tuple[Any, list[str] | None]:
    """The entries of the matrix, and the labels."""
    import networkx as nx

    labels = list(map(str, graph))
    matrix = nx.to_scipy_sparse_array(graph, dtype=float) if labels else np.zeros((0, 0))
    return sparse.coo_array(matrix, dtype=float), labels


def _from_matrix(matrix: Any) -> Any:
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix, dtype=float)
        if matrix.ndim != 2:
            raise TypeError
    return sparse.coo_array(matrix, dtype=float)
