"""`landscape`, from any source, and the mean field of a model on one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse

from sympatry.files.dispersal import Dispersal
from sympatry.files.landscapes import Reading, read_landscape, read_large_matrix
from sympatry.files.tables.opening import is_table
from sympatry.numeric.landscapes.blueprints import blueprint, several
from sympatry.numeric.landscapes.landscape import Landscape, Layer, from_graph
from sympatry.numeric.landscapes.recipes import is_recipe
from sympatry.stochastic import seeds
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import exact
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks.nodes import Degrees, degree_classes


def landscape(
    layers: Any,
    *,
    match: str = "labels",
    seed: int | None = None,
    directed: bool = False,
    weighted: bool = True,
    matrix: str | None = None,
    radius: Any = None,
    kernel: str | None = None,
) -> Landscape:
    """Make layers of links over the same patches, from graphs, matrices, files or recipes.

    Parameters
    ----------
    layers
        A networkx graph, a matrix with the source as its row, a file, a data frame that holds what
        a file would, a recipe such as `"scale-free:n=1000,k=6"`, or a `Landscape`; or a list of
        these, or a dict with their names.
    match
        Which patch of one layer is which of the next: by `"labels"`, under which recipes fall at
        random; at `"random"`; by the rank of their `"degree"`, or its `"opposite"`; or `"shared"`,
        where every layer is the first.
    seed
        Fixes the random numbers of the matching, and of recipes that have no seed of their own.
    directed
        Whether a list of links is directed. A matrix is directed if it is not symmetric.
    weighted
        If false, every link has the weight 1.
    matrix
        Whether a full matrix holds `"distances"` or `"strengths"`.
    radius
        For distances or coordinates: link the patches that lie within this distance.
    kernel
        For distances or coordinates: `"exponential:S"` gives a link of length d the weight
        exp(−d/S), and `"gaussian:S"` gives it exp(−d²/2S²).

    Returns
    -------
    Landscape
        The layers, the labels of the patches, and notes on how each file was read.

    Examples
    --------
    >>> found = sy.landscape({"near": "lattice:n=100", "far": "regular:n=100,k=6"}, seed=1)
    >>> [(layer.name, layer.links) for layer in found.layers]
    [('near', 200), ('far', 300)]
    >>> found.moments.mean
    array([4., 6.])
    """
    opened = layers_in(layers, Reading(directed, matrix, weighted, Dispersal.of(radius, kernel)))
    return blueprint(opened, match).built(np.random.default_rng(seeds.chosen(seed)))


def layers_in(given: Any, reading: Reading | None = None) -> Any:
    """With each file and data frame read. A name that is both a file and a recipe is the file.

    A caller that gives no `reading` shows no notes either, so data that is left out gets a warning.
    """
    is_note_shown = reading is not None
    reading = reading or Reading()
    found = several(given)

    def opened(position: int, source: Any) -> Any:
        name = str(position + 1)
        if (large := read_large_matrix(source, name)) is not None:
            source = large
        if not is_table(source):
            is_changed = reading.wants_distances or not reading.weighted
            return _reweighted(source, name, reading) if is_changed else source
        if isinstance(source, str) and is_recipe(source) and not os.path.exists(source):
            return source
        return read_landscape(source, name, reading, is_note_shown)

    layers = [opened(position, source) for position, (_, source) in enumerate(found)]
    if reading.wants_distances and layers and all(isinstance(layer, str) for layer in layers):
        raise SympatryError(
            "a recipe has no distances", "Leave out the radius and the kernel, or give a file."
        )
    names = [name for name, _ in found]
    return (
        dict(zip(names, layers, strict=True)) if any(name is not None for name in names) else layers
    )


def _reweighted(source: Any, name: str, reading: Reading) -> Landscape:
    """A graph, a matrix or a landscape, taken as it would be from a file."""

    def reweighted(layer: Layer) -> Layer:
        matrix, is_directed = layer.matrix.copy(), layer.directed
        if reading.wants_distances:
            if not layer.weighted:
                raise SympatryError(
                    f"layer {layer.name} has no distances", "Give them as the weights of its links."
                )
            is_half = not (sparse.tril(matrix).nnz and sparse.triu(matrix).nnz)
            if is_half and not reading.directed and not hasattr(source, "is_directed"):
                matrix, is_directed = (matrix + matrix.T).tocsr(), False
            matrix.data = reading.dispersal.weights(matrix.data, Place(f"layer {layer.name}"))
            matrix.eliminate_zeros()
        return Layer(layer.name, matrix if reading.weighted else matrix.sign(), is_directed)

    found = source if isinstance(source, Landscape) else from_graph(source, name)
    return replace(found, layers=tuple(map(reweighted, found.layers)))


def mean_field(model: Model, degrees: Any, *, seed: int | None = None) -> Model:
    """Derive the degree-based (heterogeneous) mean field of a model with one individual a node.

    Nodes of equal degree form a class, and a neighbour is drawn from the classes in proportion to
    their links. Correlations between neighbours, in state or in degree, are left out.

    Parameters
    ----------
    model
        A model of events on nodes and on links, as `network` takes it.
    degrees
        A landscape, or whatever `landscape` takes, whose degrees are measured. Or a dict from each
        degree to its share of the nodes, in numbers or in symbols: `{"k1": "p", "k2": "1 - p"}`.
    seed
        Fixes the graph, if `degrees` is a recipe.

    Returns
    -------
    Model
        Differential equations in which `I_3` is the share of the nodes of degree 3 that are in
        state I, and `Theta_I` is the chance that a neighbour is.

    Examples
    --------
    >>> classes = sy.mean_field(sy.load("examples/sis.model"), {2: "3/4", 10: "1/4"})
    >>> classes.variables
    (S_2, S_10, I_2, I_10)
    >>> classes.definitions["Theta_I"]
    5*I_10/8 + 3*I_2/8

    References
    ----------
    Pastor-Satorras and Vespignani (2001), for epidemics; Masuda and Konno (2006), for more states.
    """
    settings.require_model(model)
    if isinstance(degrees, Mapping) and degrees and not any(map(_is_layer, degrees.values())):
        return degree_classes(model, _stated(degrees))
    return degree_classes(model, _measured(landscape(layers_in(degrees), seed=seed)))


def _is_layer(value: Any) -> bool:
    if isinstance(value, str):
        return is_recipe(value) or os.path.isfile(value)
    return (
        not np.isscalar(value)
        and not isinstance(value, sp.Expr)
        and not hasattr(value, "denominator")
    )


def _stated(shares: Mapping[Any, Any]) -> Degrees:
    degrees, chances = (
        [exact(k, "a degree") for k in shares],
        [exact(p, "the share of a degree") for p in shares.values()],
    )
    if sp.cancel(sp.Add(*chances) - 1) != 0 or any(
        value.is_negative for value in (*degrees, *chances)
    ):
        raise SympatryError(
            "these are no degrees with their shares",
            "Let none be negative, and the shares add up to 1.",
        )
    labels = [str(k) for k in degrees]
    is_plain = all(f"_{label}".isidentifier() for label in labels)
    return Degrees(
        labels if is_plain else [str(k + 1) for k in range(len(labels))],
        chances,
        {"1": (degrees, None)},
    )


def _measured(found: Landscape) -> Degrees:
    columns = [
        c
        for layer in found.layers
        for c in (layer.degrees, *([layer.matrix.sum(axis=1)] * layer.directed))
    ]
    rows, counts = np.unique(np.column_stack(columns).round(12), axis=0, return_counts=True)
    is_whole = (rows == rows.round()).all()
    labels = [
        "_".join(f"{k:.0f}" for k in row) if is_whole else str(number + 1)
        for number, row in enumerate(rows)
    ]
    degrees = iter([exact(k, "a degree") for k in column] for column in rows.T.tolist())
    links = {
        layer.name: (next(degrees), next(degrees) if layer.directed else None)
        for layer in found.layers
    }
    return Degrees(labels, [sp.Rational(int(count), found.patches) for count in counts], links)
