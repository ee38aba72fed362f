"""Bifurcation diagrams and maps of regimes."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from sympatry.numeric.diagrams import Diagram, OrbitDiagram, RegimeMap
from sympatry.numeric.render.diagram import runs
from sympatry.numeric.render.regimes import NAMES
from sympatry.plots import style
from sympatry.plots.courses import categories
from sympatry.plots.style import colour, label

_LINES = {"stable": ("-", 1.8), "unstable": ("--", 1.1), "marginal": (":", 1.5)}
_MARKERS = {"fold": ("o", "fold"), "branch": ("s", "branch"), "hopf": ("D", "Hopf")}
_MARKERS |= {"flip": ("^", "flip"), "neimark-sacker": ("D", "NS")}

_DASHES = {"fold": "-", "hopf": "--", "branch": ":"}
_POINTS = {
    "cusp": ("^", "CP"),
    "bogdanov-takens": ("o", "BT"),
    "bautin": ("s", "GH"),
    "fold-hopf": ("D", "ZH"),
    "double-hopf": ("v", "HH"),
}

# A parameter that spans more than this factor gets a logarithmic axis.
_WIDEST_LINEAR = 1000
# Beside an asymptote, the axis holds the values between these quantiles along the parameter.
_QUANTILES = (0.03, 0.97)

# An orbit has escaped if it is this many times the usual size of those that have not died out.
_ESCAPED = 1e3
_ABSENT = 1e-6

# The sizes of a bifurcation's label, in points.
_POINTS_PER_INCH = 72
_LETTER_WIDTH = 5.5
_LABEL_WIDTH = 42  # the longest, with a gap
_LABEL_HEIGHT = 12
_LIFT = 8  # above its point, unless another label is there


def diagram(found: Diagram, axes: Any, names: list[str]) -> Any:
    drawn_at_zero: list[tuple[str, float, float]] = []
    kinds = set()
    for k, name in enumerate(names):
        kinds |= _draw_equilibria(found, axes, name, colour(k), drawn_at_zero)
        if found.orbits is None:
            _draw_cycles(found, axes, name, colour(k))
        else:
            _draw_orbits(found.orbits, axes, name, colour(k))

    low, high = found.bounds
    axes.set(xlim=found.bounds, xlabel=label(found.parameter), ylabel=", ".join(map(label, names)))
    axes.set_xscale("log" if 0 < _WIDEST_LINEAR * low < high else "linear")
    axes.margins(y=0.08)
    _leave_out_asymptotes(found, axes, names)
    _mark_bifurcations(found, axes, names)
    _add_legend(found, axes, names, kinds)
    if found.orbits is not None:
        _draw_exponent(found.orbits, axes)
    return axes


def _draw_equilibria(
    found: Diagram,
    axes: Any,
    name: str,
    shade: str,
    drawn_at_zero: list[tuple[str, float, float]],  # the stability and the ends of each stretch
) -> set[str]:
    """Draw one variable along each branch, and give the kinds of stability that were met."""
    kinds = set()
    for branch in found.branches:
        for kind, first, last in runs(branch.stability):
            kinds.add(kind)
            parameter = branch.parameters[found.parameter][first : last + 1]
            state = branch.states[name][first : last + 1]
            # A stretch at zero is drawn once, since dashes over each other would look solid.
            if not state.any():
                low, high = parameter.min(), parameter.max()
                alike = [(left, right) for other, left, right in drawn_at_zero if other == kind]
                if any(left <= low and high <= right for left, right in alike):
                    continue
                drawn_at_zero.append((kind, low, high))
            dashes, width = _LINES[kind]
            axes.plot(parameter, state, dashes, lw=width, color=shade)
    return kinds


def _draw_cycles(found: Diagram, axes: Any, name: str, shade: str) -> None:
    """Shade the range of one variable over each family of limit cycles."""
    for family in found.cycles:
        for kind, first, last in runs(family.stability):
            stretch = slice(first, last + 1)
            parameter = family.parameters[found.parameter][stretch]
            low = family.min[name][stretch]
            high = family.max[name][stretch]
            alpha = 0.13 if kind == "stable" else 0.05
            dashes, _ = _LINES[kind]
            axes.fill_between(parameter, low, high, color=shade, alpha=alpha, lw=0)
            axes.plot(parameter, np.transpose([low, high]), dashes, lw=0.8, color=shade)
        for point in family.bifurcations:
            place = point.parameters[found.parameter], point.point[name]
            axes.plot(*place, "o", markersize=4, color=shade)
            title = point.kind.replace("-", " ")
            axes.annotate(title, place, (4, 4), textcoords="offset points", fontsize=8)


def _draw_orbits(orbits: OrbitDiagram, axes: Any, name: str, shade: str) -> None:
    (values,) = orbits.parameters.values()
    states = orbits.states[name]
    # An orbit that is on its way to infinity would flatten the others.
    states = np.where(np.abs(states[:, -1:]) > _ESCAPED * _usual_size(states), np.nan, states)
    look = {"s": 0.5, "color": shade, "alpha": 0.35, "linewidths": 0, "rasterized": True}
    axes.scatter(np.repeat(values, states.shape[1]), states, **look)


def _usual_size(states: Any) -> float:
    sizes = np.abs(states).max(axis=1)
    sizes = sizes[np.isfinite(sizes) & (sizes > _ABSENT)]
    return float(np.median(sizes)) if len(sizes) else np.inf


def _draw_exponent(orbits: OrbitDiagram, axes: Any) -> None:
    """In a panel below, which takes over the axis of the parameter."""
    (values,) = orbits.parameters.values()
    panel = axes.inset_axes((0, -0.42, 1, 0.36), sharex=axes)
    panel.spines[["top", "right"]].set_visible(False)
    panel.axhline(0, color="0.6", linewidth=0.6)
    panel.plot(values, orbits.lyapunov, color="0.15", linewidth=0.8)
    # The exponent falls to −∞ at a superstable cycle.
    finite = orbits.lyapunov[np.isfinite(orbits.lyapunov)]
    if len(finite):
        low, high = min(np.quantile(finite, 0.05), 0), max(finite.max(), 0)
        margin = 0.1 * (high - low) or 1.0
        panel.set_ylim(low - margin, high + margin)
    panel.set(xlabel=axes.get_xlabel(), ylabel="Lyapunov\nexponent")
    axes.tick_params(labelbottom=False)
    axes.xaxis.label.set_visible(False)


def _add_legend(found: Diagram, axes: Any, names: list[str], kinds: set[str]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    handles: list[Any] = []
    if len(names) > 1:
        for k, name in enumerate(names):
            handles.append(Line2D([], [], color=colour(k), label=label(name)))
    for kind, (dashes, width) in _LINES.items():
        if kind in kinds:
            handles.append(Line2D([], [], ls=dashes, lw=width, color="0.3", label=kind))
    if found.orbits is not None:
        handles.append(Line2D([], [], ls="", marker=".", ms=3, color="0.3", label="orbits"))
    elif found.cycles:
        handles.append(Patch(color="0.85", label="range of cycles"))
    style.legend(axes, handles)


def _mark_bifurcations(found: Diagram, axes: Any, names: list[str]) -> None:
    """Mark and label each. A label that would lie on an earlier one goes higher, with a line."""
    size = axes.get_position().size * axes.figure.get_size_inches() * _POINTS_PER_INCH
    axes.set_ylim(axes.get_ylim())  # so that the marks do not move the limits

    def in_points(data: Any) -> Any:
        return (axes.transData - axes.transAxes).transform(data) * size

    lines = [in_points(line.get_xydata()) for line in axes.lines]
    curves = np.concatenate([np.empty((0, 2)), *lines])
    placed: list[tuple[float, float]] = []
    for point in found.bifurcations:
        marker, text = _MARKERS[point.kind]
        at = point.parameters[found.parameter]
        heights = [point.point[name] for name in names]
        axes.plot([at] * len(names), heights, marker, color="black", markersize=4.5, zorder=3)

        top = at, max(heights)
        x, y = in_points(top)
        shift = _clearer_side(x, y, _LETTER_WIDTH * len(text), size[0], curves)
        lift = _LIFT
        while _overlaps(x + shift, y + lift, placed):
            lift += _LABEL_HEIGHT // 2
        placed.append((x + shift, y + lift))
        line = None
        if lift > _LIFT:
            line = {"arrowstyle": "-", "linewidth": 0.5, "relpos": (shift < 0, 0), "shrinkA": 0}
        look = {"textcoords": "offset points", "size": "small", "arrowprops": line}
        axes.annotate(text, top, (shift, lift), **look)


def _clearer_side(x: float, y: float, width: float, axes_width: float, curves: Any) -> float:
    """The shift that puts a label to the left or the right, where fewer curves cross it."""
    to_left = -5 - width
    to_right = 2
    fitting = [shift for shift in (to_left, to_right) if 0 < x + shift < axes_width - width]

    def crossings(shift: float) -> int:
        centre = x + shift + width / 2, y + _LIFT + 3
        reach = width / 2 + 2, _LABEL_HEIGHT / 2
        return (np.abs(curves - centre) < reach).all(axis=1).sum()

    return min(fitting, key=crossings, default=to_right)


def _overlaps(x: float, y: float, placed: list[tuple[float, float]]) -> bool:
    return any(abs(x - a) < _LABEL_WIDTH and abs(y - b) < _LABEL_HEIGHT for a, b in placed)


def _leave_out_asymptotes(found: Diagram, axes: Any, names: list[str]) -> None:
    """A branch that grows without bound would flatten all the others."""
    if not any("without bound" in end for branch in found.branches for end in branch.ends):
        return
    heights = []
    steps = []
    for branch in found.branches:
        for name in names:
            heights.append(branch.states[name][:-1])
            steps.append(np.abs(np.diff(branch.parameters[found.parameter])))
    values = np.concatenate(heights)
    weights = np.concatenate(steps)
    order = np.argsort(values)
    low, high = np.interp(_QUANTILES, np.cumsum(weights[order]) / weights.sum(), values[order])
    axes.set_ylim(low - 0.1 * (high - low), high + 0.3 * (high - low))


def regime_map(found: RegimeMap, axes: Any) -> Any:
    from matplotlib.collections import LineCollection

    titles = [_title(regime) for regime in found.regimes]
    categories(axes, found.axes, found.labels, titles, "stable")
    lines = LineCollection(list(found.boundaries), colors="black", linewidths=0.5, capstyle="round")
    axes.add_collection(lines)
    _draw_curves(found, axes)
    axes.set(
        xlim=found.axes[0][[0, -1]],
        ylim=found.axes[1][[0, -1]],
        xlabel=label(found.parameters[0]),
        ylabel=label(found.parameters[1]),
    )
    return axes


def _draw_curves(found: RegimeMap, axes: Any) -> None:
    """Each kind of curve has its own dashes, and each point its usual initials. Both join the legend."""
    regimes = list(axes.get_legend().legend_handles)
    drawn = {}
    for curve in found.curves:
        dashes = {"color": "black", "linewidth": 1.4, "linestyle": _DASHES[curve.kind]}
        (drawn[NAMES[curve.kind]],) = axes.plot(*curve.parameters.values(), **dashes)
    for point in found.bifurcations:
        marker, initials = _POINTS[point.kind]
        place = tuple(point.parameters.values())
        look = {
            "markerfacecolor": "white",
            "markeredgecolor": "black",
            "clip_on": False,
            "zorder": 5,
        }
        (drawn[f"{initials}: {NAMES[point.kind]}"],) = axes.plot(*place, marker, **look)
        axes.annotate(initials, place, (4, 5), textcoords="offset points", fontsize=8)
    for title, handle in drawn.items():
        handle.set_label(title)
    style.legend(axes, [*regimes, *drawn.values()], "stable")


def _title(regime: Any) -> str:
    """The supports of a regime's stable equilibria, as in "{x} and 2 × {x, y}"."""
    parts = []
    for support, count in Counter(regime).items():
        written = style.set_label(support)
        parts.append(f"{count} × {written}" if count > 1 else written)
    return " and ".join(parts) or "none"
