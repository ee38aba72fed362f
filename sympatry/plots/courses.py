"""Figures of time courses and of sweeps."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np

from sympatry.plots import style
from sympatry.plots.style import colour, label

# The strength of a region's colour, in each round through the palette; and the grey of no region.
_STRENGTHS = (0.55, 0.25, 0.85)
_GREY = 0.92


def time_course(data: Any, axes: Any, names: list[str]) -> Any:
    for k, name in enumerate(names):
        dashes = style.DASHES[k // len(style.COLOURS) % len(style.DASHES)]
        course = data[name].astype(float)
        axes.plot(data["time"], course, dashes, color=colour(k), label=label(name))
    axes.set(xlabel="time", ylabel=label(names[0]) if len(names) == 1 else "")
    axes.margins(x=0)
    if 1 < len(names) <= style.MOST_IN_LEGEND:
        style.legend(axes)
    return axes


def patch_courses(data: Any, axes: Any, names: list[str]) -> Any:
    """A few patches one by one; of many, the mean and the range."""
    times = data["time"]
    are_few = data.sizes["patch"] <= len(style.DASHES)
    for k, name in enumerate(names):
        courses = data[name].values
        if are_few:
            for course, dashes in zip(courses.T, style.DASHES, strict=False):
                axes.plot(times, course, dashes, color=colour(k), linewidth=1)
        else:
            axes.plot(times, courses.mean(axis=1), color=colour(k))
            low = courses.min(axis=1)
            high = courses.max(axis=1)
            axes.fill_between(times, low, high, color=colour(k), alpha=0.2, linewidth=0)
    axes.set_xlabel("time")
    axes.margins(x=0)
    if not are_few:
        return style.keyed(axes, names, {"mean": {}, "range": {"linewidth": 7, "alpha": 0.3}})
    key = {}
    for patch, dashes in zip(data["patch"].values, style.DASHES, strict=False):
        key[style.text(f"patch {patch}")] = {"linestyle": dashes}
    return style.keyed(axes, names, key)


def sweep(data: Any, axes: Any, names: list[str]) -> Any:
    """Along one axis, each variable's range at the end. Over two, a final value or who survives."""
    first, *others = data[names[0]].dims
    axes.set_xlabel(label(first))
    if not others:
        _final_ranges(data, axes, names, data[first])
        return axes
    axes.set_ylabel(label(others[0]))
    grid = data[first].values, data[others[0]].values
    if len(names) == 1:
        mesh = axes.pcolormesh(*grid, data[names[0]].T, cmap="cividis", rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label=f"final {label(names[0])}")
    else:
        _survivors(data, axes, names, grid)
    return axes


def _final_ranges(data: Any, axes: Any, names: list[str], along: Any) -> None:
    for k, name in enumerate(names):
        low = data[f"{name}-min"]
        high = data[f"{name}-max"]
        axes.fill_between(along, low, high, color=colour(k), alpha=0.2, linewidth=0)
        axes.plot(along, low, color=colour(k), label=label(name))
        axes.plot(along, high, color=colour(k))
    axes.set_ylabel("range at the end")
    axes.margins(x=0)
    style.legend(axes)


def _survivors(data: Any, axes: Any, names: list[str], grid: Any) -> None:
    surviving = [data[f"{name}-surviving"].values for name in names]
    marks = np.stack([data["run-failed"].values, *surviving], axis=-1)
    outcomes, labels = np.unique(marks.reshape(-1, marks.shape[-1]), axis=0, return_inverse=True)
    titles = []
    for has_failed, *survives in outcomes:
        titles.append("failed" if has_failed else style.set_label(compress(names, survives)))
    categories(axes, grid, labels.reshape(marks.shape[:2]), titles, "survivors")


def categories(axes: Any, grid: Any, labels: Any, titles: list[str], heading: str) -> None:
    """Colour each cell of a grid by its label, which is a position in `titles`."""
    from matplotlib.colors import ListedColormap, to_rgb
    from matplotlib.patches import Patch

    tints = []
    handles = []
    for k, title in enumerate(titles):
        strength = _STRENGTHS[k // len(style.COLOURS) % len(_STRENGTHS)]
        tint = 1 - strength * (1 - np.array(to_rgb(colour(k))))
        if title in ("none", "failed"):
            tint = np.full(3, _GREY)
        tints.append(tint)
        handles.append(Patch(color=tint, label=title))
    colours = ListedColormap(tints)
    top = len(titles) - 0.5
    axes.pcolormesh(*grid, labels.T, cmap=colours, vmin=-0.5, vmax=top, rasterized=True)
    style.legend(axes, handles, heading)
