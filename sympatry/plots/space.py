"""Figures of landscapes, and of competition on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.plots import style
from sympatry.plots.style import colour, label
from sympatry.symbolic.errors import SympatryError, require_choice

_MOST_DRAWN = 5000  # patches of a network
_MOST_SHOWN = 8  # species or layers with a key
_MARKERS = {"moments": "s", "classes": "^", "nodes": "o"}


def figure(result: Any, kind: str | None) -> Callable[[Any, Any], Any]:
    kinds: dict[str, Callable[[Any, Any], Any]] = {"degrees": _degrees, "network": _network}
    if not isinstance(result, Landscape):
        kinds = {"occupancy": _over_grid if result.mean.ndim > 1 else _occupancy, "incidence": _incidence, **kinds}
    require_choice(kind := kind or next(iter(kinds)), kinds, "figure of the kind")
    return kinds[kind]


def _occupancy(found: Any, axes: Any) -> Any:
    """The mean of the runs and their spread, with each prediction to the right."""
    times, key = found.runs["time"].values, dict[str, dict[str, Any]]()
    for s, name in enumerate(found.species):
        mean, sd = found.runs[name].mean("run"), found.runs[name].std("run")
        axes.plot(times, mean, color=colour(s), linewidth=1)
        axes.fill_between(times, np.maximum(mean - sd, 0), mean + sd, color=colour(s), alpha=0.2, linewidth=0)
        for k, (closure, prediction) in enumerate(found.predictions.items()):
            look = {"marker": _MARKERS[closure], "linestyle": "", "markersize": 5}
            axes.plot(times[-1] * (1.04 + 0.04 * k), prediction.occupancy[s], color=colour(s), clip_on=False, **look)
            key[f"by {closure}"] = look
    axes.set(xlabel="step", ylabel="occupancy", xlim=(0, times[-1] * (1.15 if key else 1)), ylim=(0, None))
    return style.keyed(axes, list(found.species[:_MOST_SHOWN]), key)


def _over_grid(found: Any, axes: Any) -> Any:
    first, *others = found.runs["richness"].dims[:-2]
    if others:
        raise SympatryError("the grid has more than one axis", "Vary one setting for a figure.")
    for s in range(len(found.species)):
        axes.errorbar(found.runs[first], found.mean[:, s], np.nan_to_num(found.sd[:, s]), color=colour(s), marker=".")
    axes.set(xlabel=label(first), ylabel="occupancy", ylim=(0, None))
    return style.keyed(axes, list(found.species[:_MOST_SHOWN]), {})


def _patches(found: Any) -> Any:
    if "patch" not in found.runs.dims or found.mean.ndim > 1:
        raise SympatryError("this figure needs each patch's record", "Give incidence=True (--incidence), and no grid.")
    return found.runs


def _incidence(found: Any, axes: Any) -> Any:
    """Against the degree in a species' own layer, in classes that double."""
    runs, names = _patches(found), [x for x, share in zip(found.species, found.mean, strict=True) if share > 0]
    for s, name in enumerate(names := names[:_MOST_SHOWN]):
        degrees, incidences = (runs[f"{name}-{part}"].values.ravel().astype(float) for part in ("degree", "incidence"))
        _, classes = np.unique(np.floor(3 * np.log2(degrees[degrees > 0])), return_inverse=True)
        means = (np.bincount(classes, values[degrees > 0]) / np.bincount(classes) for values in (degrees, incidences))
        axes.semilogx(*means, color=colour(s), marker=".")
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
        axes.plot(degrees[degrees > 0], shares[degrees > 0], color=colour(k), marker=".", linewidth=0.8, label=name)
    if any(layer.links for layer in layers):
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="degree", ylabel="share of patches with at least that degree")
    _plain_ticks(axes)
    style.legend(axes)
    return axes


def _plain_ticks(axes: Any) -> None:
    from matplotlib.ticker import LogLocator

    low, high = axes.get_xlim()
    if axes.get_xscale() == "log" and high < 1e4 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelbottom=False)


def _network(found: Any, axes: Any) -> Any:
    """Each layer's links in its species' colour, and each patch in that of its last occupant in the first run."""
    from matplotlib.collections import LineCollection

    landscape = getattr(found, "landscape", found)
    if landscape.patches > _MOST_DRAWN:
        raise SympatryError(f"{landscape.patches:,} patches are too many to draw", "Draw the degrees instead.")
    places, distinct = _places(landscape), {id(layer.matrix): layer for layer in landscape.layers}
    for k, layer in enumerate(distinct.values() if len(distinct) <= _MOST_SHOWN else ()):
        shade, alpha = colour(k) if len(distinct) > 1 else "0.4", min(0.5, 12 / np.sqrt(layer.links + 1))
        axes.add_collection(LineCollection(places[layer._ends[0]], color=shade, alpha=alpha, linewidth=0.5))
    degrees = sum(layer.degrees for layer in distinct.values())
    sizes = min(30, 5000 / landscape.patches) * (0.3 + degrees / (np.mean(degrees) or 1)) ** 0.8
    occupants = np.zeros(landscape.patches, int) if found is landscape else _patches(found)["last-occupant"].values[0]
    faces = [colour(int(occupant) - 1) if occupant else "white" for occupant in occupants]
    axes.scatter(*places.T, sizes, faces, edgecolors="0.3", linewidths=0.3, zorder=2)
    axes.set_aspect("equal")
    axes.set_axis_off()
    if found is landscape:
        return style.keyed(
            axes,
            [],
            {
                style.text(f"layer {x.name}"): {"color": colour(k)}
                for k, x in enumerate(distinct.values())
                if len(distinct) > 1
            },
        )
    empty = {"marker": "o", "markerfacecolor": "white", "linestyle": ""}
    return style.keyed(axes, list(found.species[:_MOST_SHOWN]), {"empty": empty})


def _places(landscape: Landscape) -> Any:
    if landscape._positions is not None:
        return landscape._positions
    import networkx as nx

    graph = nx.from_scipy_sparse_array(sum(layer.matrix + layer.matrix.T for layer in landscape.layers))
    return np.array(list(nx.spring_layout(graph, weight=None, seed=0).values()))
