"""Figures of landscapes, and of competition on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.plots import style
from sympatry.plots.style import colour, label
from sympatry.symbolic.errors import SympatryError, require_choice

_MOST_DRAWN = 5000  # patches of a network, beyond which its layout is slow and shows nothing
_MOST_SHOWN = len(style.COLOURS)  # species or layers with a key, since the colours then repeat
_MARKERS = {"moments": "s", "classes": "^", "nodes": "o", "links": "D"}
_CLASSES_PER_DOUBLING = 3  # of the degree, so that the few hubs are pooled
_WIDEST_PLAIN = 1e4  # the span of a logarithmic axis that has room for ticks at 1, 2 and 5


def figure(result: Any, kind: str | None) -> Callable[[Any, Any], Any]:
    """The function that draws this kind of figure; by default, the first kind that fits."""
    kinds: dict[str, Callable[[Any, Any], Any]] = {}
    if not isinstance(result, Landscape):
        kinds["occupancy"] = _over_grid if result.mean.ndim > 1 else _occupancy
        kinds["incidence"] = _incidence
    kinds["degrees"] = _degrees
    kinds["network"] = _network
    kind = kind or next(iter(kinds))
    require_choice(kind, kinds, "figure of the kind")
    return kinds[kind]


def _occupancy(found: Any, axes: Any) -> Any:
    """The mean of the runs and their spread, with each prediction to the right."""
    times = found.runs["time"].values
    key = {}
    for s, name in enumerate(found.species):
        mean = found.runs[name].mean("run")
        sd = found.runs[name].std("run")
        low = np.maximum(mean - sd, 0)
        axes.plot(times, mean, color=colour(s), linewidth=1)
        axes.fill_between(times, low, mean + sd, color=colour(s), alpha=0.2, linewidth=0)
        for k, (closure, prediction) in enumerate(found.predictions.items()):
            look = {"marker": _MARKERS[closure], "linestyle": "", "markersize": 5}
            beyond_end = times[-1] * (1.04 + 0.04 * k)
            axes.plot(beyond_end, prediction.occupancy[s], color=colour(s), clip_on=False, **look)
            key[f"by {closure}"] = look
    right = times[-1] * (1.19 if found.predictions else 1)
    axes.set(xlabel="step", ylabel="occupancy", xlim=(0, right), ylim=(0, None))
    return style.keyed(axes, list(found.species[:_MOST_SHOWN]), key)


def _over_grid(found: Any, axes: Any) -> Any:
    first, *others = found.runs["richness"].dims[:-2]
    if others:
        raise SympatryError("the grid has more than one axis", "Vary one setting for a figure.")
    for s in range(len(found.species)):
        sd = np.nan_to_num(found.sd[:, s])
        axes.errorbar(found.runs[first], found.mean[:, s], sd, color=colour(s), marker=".")
    axes.set(xlabel=label(first), ylabel="occupancy", ylim=(0, None))
    return style.keyed(axes, list(found.species[:_MOST_SHOWN]), {})


def _patches(found: Any) -> Any:
    if "patch" not in found.runs.dims or found.mean.ndim > 1:
        remedy = "Give incidence=True (--incidence), and no grid."
        raise SympatryError("this figure needs each patch's record", remedy)
    return found.runs


def _incidence(found: Any, axes: Any) -> Any:
    """Each survivor's incidence against the degree in its own layer, in logarithmic classes."""
    runs = _patches(found)
    survivors = [x for x, share in zip(found.species, found.mean, strict=True) if share > 0]
    names = survivors[:_MOST_SHOWN]
    for s, name in enumerate(names):
        degrees = runs[f"{name}-degree"].values.ravel().astype(float)
        incidences = runs[f"{name}-incidence"].values.ravel().astype(float)
        is_linked = degrees > 0
        levels = np.floor(_CLASSES_PER_DOUBLING * np.log2(degrees[is_linked]))
        _, classes, sizes = np.unique(levels, return_inverse=True, return_counts=True)
        mean_degree = np.bincount(classes, degrees[is_linked]) / sizes
        mean_incidence = np.bincount(classes, incidences[is_linked]) / sizes
        axes.semilogx(mean_degree, mean_incidence, color=colour(s), marker=".")
    axes.set(xlabel="degree in the species' own layer", ylabel="incidence", ylim=(0, 1))
    _plain_ticks(axes)
    return style.keyed(axes, names, {})


def _degrees(found: Any, axes: Any) -> Any:
    """The share of the patches with at least each degree, which needs no bins."""
    layers = getattr(found, "landscape", found).layers
    for k, layer in enumerate(layers):
        degrees, counts = np.unique(layer.degrees, return_counts=True)
        shares = counts[::-1].cumsum()[::-1] / counts.sum()
        name = style.text(f"layer {layer.name}") if k < _MOST_SHOWN else None
        look = {"color": colour(k), "marker": ".", "linewidth": 0.8, "label": name}
        axes.plot(degrees[degrees > 0], shares[degrees > 0], **look)
    if any(layer.links for layer in layers):
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="degree", ylabel="share of patches with at least that degree")
    _plain_ticks(axes)
    style.legend(axes)
    return axes


def _plain_ticks(axes: Any) -> None:
    from matplotlib.ticker import LogLocator

    low, high = axes.get_xlim()
    if axes.get_xscale() == "log" and high < _WIDEST_PLAIN * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelbottom=False)


def _network(found: Any, axes: Any) -> Any:
    """Each layer's links, and each patch in the colour of its last occupant in the first run."""
    landscape = getattr(found, "landscape", found)
    if landscape.patches > _MOST_DRAWN:
        cause = f"{landscape.patches:,} patches are too many to draw"
        raise SympatryError(cause, "Draw the degrees instead.")
    places = _places(landscape)
    layers = list({id(layer.matrix): layer for layer in landscape.layers}.values())
    if len(layers) <= _MOST_SHOWN:
        _draw_links(layers, places, axes)

    if found is landscape:
        faces = ["white"] * landscape.patches
    else:
        occupants = _patches(found)["last-occupant"].values[0]
        faces = [colour(int(occupant) - 1) if occupant else "white" for occupant in occupants]
    # A dot is larger for a hub, and smaller in a crowd.
    degrees = sum(layer.degrees for layer in layers)
    relative = degrees / (np.mean(degrees) or 1)
    sizes = min(30, 5000 / landscape.patches) * (0.3 + relative) ** 0.8
    axes.scatter(*places.T, sizes, faces, edgecolors="0.3", linewidths=0.3, zorder=2)
    axes.set_aspect("equal")
    axes.set_axis_off()

    if found is not landscape:
        empty = {"marker": "o", "markerfacecolor": "white", "linestyle": ""}
        return style.keyed(axes, list(found.species[:_MOST_SHOWN]), {"empty": empty})
    key = {}
    if len(layers) > 1:
        for k, layer in enumerate(layers):
            key[style.text(f"layer {layer.name}")] = {"color": colour(k)}
    return style.keyed(axes, [], key)


def _draw_links(layers: list[Any], places: Any, axes: Any) -> None:
    from matplotlib.collections import LineCollection

    for k, layer in enumerate(layers):
        ends, _ = layer._ends
        shade = colour(k) if len(layers) > 1 else "0.4"
        alpha = min(0.5, 12 / np.sqrt(layer.links + 1))  # fainter where there are many
        axes.add_collection(LineCollection(places[ends], color=shade, alpha=alpha, linewidth=0.5))


def _places(landscape: Landscape) -> Any:
    if landscape._positions is not None:
        return landscape._positions
    import networkx as nx

    links = sum(layer.matrix + layer.matrix.T for layer in landscape.layers)
    graph = nx.from_scipy_sparse_array(links)
    return np.array(list(nx.spring_layout(graph, weight=None, seed=0).values()))
