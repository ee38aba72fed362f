"""Figures of time courses and of sweeps."""

from __future__ import annotations

from typing import Any

import numpy as np

from sympatry.plots import style
from sympatry.plots.style import colour, label


def time_course(data: Any, axes: Any, names: list[str]) -> Any:
    for k, name in enumerate(names):
        dashes = style.DASHES[k // len(style.COLOURS) % len(style.DASHES)]
        axes.plot(data["time"], data[name].astype(float), dashes, color=colour(k), label=label(name))
    axes.set(xlabel="time", ylabel=label(names[0]) if len(names) == 1 else "")
    axes.margins(x=0)
    if 1 < len(names) <= 20:
        style.legend(axes)
    return axes


def patch_courses(data: Any, axes: Any, names: list[str]) -> Any:
    """A few patches one by one; of many, the mean and the range."""
    for k, name in enumerate(names):
        courses = data[name].values
        if courses.shape[1] <= len(style.DASHES):
            for course, dashes in zip(courses.T, style.DASHES, strict=False):
                axes.plot(data["time"], course, dashes, color=colour(k), linewidth=1)
        else:
            axes.plot(data["time"], courses.mean(axis=1), color=colour(k))
            axes.fill_between(
                data["time"], courses.min(axis=1), courses.max(axis=1), color=colour(k), alpha=0.2, linewidth=0
            )
    patches = [style.text(f"patch {label}") for label in data["patch"].values]
    few = {patch: {"linestyle": dashes} for patch, dashes in zip(patches, style.DASHES, strict=False)}
    axes.set_xlabel("time")
    axes.margins(x=0)
    return style.keyed(
        axes, names, few if len(patches) == len(few) else {"mean": {}, "range": {"linewidth": 7, "alpha": 0.3}}
    )


def sweep(data: Any, axes: Any, names: list[str]) -> Any:
    """Along one axis, each variable's range at the end. Over two, who survives, or one variable's final value."""
    first, *second = data[names[0]].dims
    axes.set_xlabel(label(first))
    if not second:
        for k, name in enumerate(names):
            low, high = data[f"{name}-min"], data[f"{name}-max"]
            axes.fill_between(data[first], low, high, color=colour(k), alpha=0.2, linewidth=0)
            axes.plot(data[first], low, color=colour(k), label=label(name))
            axes.plot(data[first], high, color=colour(k))
        axes.set_ylabel("range at the end")
        axes.margins(x=0)
        style.legend(axes)
        return axes
    axes.set_ylabel(label(second[0]))
    if len(names) == 1:
        mesh = axes.pcolormesh(data[first], data[second[0]], data[names[0]].T, cmap="cividis", rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label=f"final {label(names[0])}")
        return axes
    marks = np.stack([data["run-failed"].values, *(data[f"{name}-surviving"].values for name in names)], axis=-1)
    kinds, labels = np.unique(marks.reshape(-1, marks.shape[-1]), axis=0, return_inverse=True)
    titles = ["failed" if kind[0] else style.set_label(np.array(names)[kind[1:]]) for kind in kinds]
    categories(axes, (data[first].values, data[second[0]].values), labels.reshape(marks.shape[:2]), titles, "survivors")
    return axes


def categories(axes: Any, grid: Any, labels: Any, titles: list[str], heading: str) -> None:
    from matplotlib.colors import ListedColormap, to_rgb
    from matplotlib.patches import Patch

    strengths = [(0.55, 0.25, 0.85)[k // len(style.COLOURS) % 3] for k in range(len(titles))]
    tints = [1 - strength * (1 - np.array(to_rgb(colour(k)))) for k, strength in enumerate(strengths)]
    tints = [
        np.full(3, 0.92) if title in ("none", "failed") else tint for title, tint in zip(titles, tints, strict=True)
    ]
    axes.pcolormesh(*grid, labels.T, cmap=ListedColormap(tints), vmin=-0.5, vmax=len(titles) - 0.5, rasterized=True)
    style.legend(axes, [Patch(color=tint, label=title) for tint, title in zip(tints, titles, strict=True)], heading)
