"""Bifurcation diagrams and maps of regimes."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from sympatry.numeric.diagrams import Diagram, RegimeMap
from sympatry.numeric.render.diagram import runs
from sympatry.plots import style
from sympatry.plots.courses import categories
from sympatry.plots.style import colour, label

_LINES = {"stable": ("-", 1.8), "unstable": ("--", 1.1), "marginal": (":", 1.5)}
_MARKERS = {"fold": ("o", "fold"), "branch": ("s", "branch"), "hopf": ("D", "Hopf")}


def diagram(found: Diagram, axes: Any, names: list[str]) -> Any:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    kinds: dict[str, None] = {}
    at_zero: list[tuple[str, float, float]] = []  # dashes drawn over each other would look solid
    for k, name in enumerate(names):
        for branch in found.branches:
            for kind, first, last in runs(branch.stability):
                along, state = (a[first : last + 1] for a in (branch.parameters[found.parameter], branch.states[name]))
                kinds[kind] = None
                if not state.any():
                    low, high = along.min(), along.max()
                    if any(kind == other and left <= low and high <= right for other, left, right in at_zero):
                        continue
                    at_zero.append((kind, low, high))
                axes.plot(along, state, _LINES[kind][0], lw=_LINES[kind][1], color=colour(k))
        for family in found.cycles:
            for kind, first, last in runs(family.stability):
                parameter, low, high = (
                    a[first : last + 1]
                    for a in (family.parameters[found.parameter], family.min[name], family.max[name])
                )
                axes.fill_between(parameter, low, high, color=colour(k), alpha=0.13 if kind == "stable" else 0.05, lw=0)
                axes.plot(parameter, np.transpose([low, high]), _LINES[kind][0], lw=0.8, color=colour(k))
    axes.set(xlim=found.bounds, xlabel=label(found.parameter), ylabel=", ".join(map(label, names)))
    axes.set_xscale("log" if 0 < 1000 * found.bounds[0] < found.bounds[1] else "linear")
    axes.margins(y=0.08)
    _leave_out_asymptotes(found, axes, names)
    _mark_bifurcations(found, axes, names)
    handles: list[Any] = [Line2D([], [], color=colour(k), label=label(name)) for k, name in enumerate(names)] * (
        len(names) > 1
    )
    handles += [
        Line2D([], [], ls=_LINES[kind][0], lw=_LINES[kind][1], color="0.3", label=kind)
        for kind in _LINES
        if kind in kinds
    ]
    style.legend(axes, handles + [Patch(color="0.85", label="range of cycles")] * bool(found.cycles))
    return axes


def _mark_bifurcations(found: Diagram, axes: Any, names: list[str]) -> None:
    """A label takes the side that fewer curves cross. One that would lie on an earlier one goes higher, with a line."""
    size, placed = axes.get_position().size * axes.figure.get_size_inches() * 72, list[tuple[float, float]]()
    axes.set_ylim(axes.get_ylim())
    scaled = (axes.transData - axes.transAxes).transform
    curves = np.concatenate([np.empty((0, 2)), *(scaled(line.get_xydata()) * size for line in axes.lines)])
    for point in found.bifurcations:
        (marker, text), at = _MARKERS[point.kind], point.parameters[found.parameter]
        heights = [point.point[name] for name in names]
        axes.plot([at] * len(names), heights, marker, color="black", markersize=4.5, zorder=3)
        (x, y), half = scaled((at, max(heights))) * size, 2.75 * len(text)
        sides = [shift for shift in (-5 - 2 * half, 2) if 0 < x + shift < size[0] - 2 * half] or [2]
        crossings = [(np.abs(curves - (x + shift + half, y + 11)) < (half + 2, 6)).all(axis=1).sum() for shift in sides]
        shift, lift = sides[np.argmin(crossings)], 8
        while any(abs(x + shift - left) < 42 and abs(y + lift - bottom) < 12 for left, bottom in placed):
            lift += 6
        placed.append((x + shift, y + lift))
        line = {"arrowstyle": "-", "linewidth": 0.5, "relpos": (shift < 0, 0), "shrinkA": 0} if lift > 8 else None
        axes.annotate(
            text, (at, max(heights)), (shift, lift), textcoords="offset points", size="small", arrowprops=line
        )


def _leave_out_asymptotes(found: Diagram, axes: Any, names: list[str]) -> None:
    if any("without bound" in end for branch in found.branches for end in branch.ends):
        values = np.concatenate([b.states[name][:-1] for b in found.branches for name in names])
        weights = np.concatenate(
            [np.abs(np.diff(b.parameters[found.parameter])) for b in found.branches for _ in names]
        )
        order = np.argsort(values)
        low, high = np.interp([0.03, 0.97], np.cumsum(weights[order]) / weights.sum(), values[order])
        axes.set_ylim(low - 0.1 * (high - low), high + 0.3 * (high - low))


def regime_map(found: RegimeMap, axes: Any) -> Any:
    from matplotlib.collections import LineCollection

    counted = (Counter(regime).items() for regime in found.regimes)
    titles = [" and ".join(f"{n} × " * (n > 1) + style.set_label(s) for s, n in regime) or "none" for regime in counted]
    categories(axes, found.axes, found.labels, titles, "stable")
    axes.add_collection(LineCollection(list(found.boundaries), colors="black", linewidths=1.3, capstyle="round"))
    axes.set(
        xlim=found.axes[0][[0, -1]],
        ylim=found.axes[1][[0, -1]],
        xlabel=label(found.parameters[0]),
        ylabel=label(found.parameters[1]),
    )
    return axes
