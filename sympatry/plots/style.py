"""Colours, labels and files for figures."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sympatry.numeric import drafts
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.presentation.mathematics import symbol

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
DASHES = ("-", "--", "-.", ":")
FORMATS = (".png", ".pdf", ".svg")
# A legend with more names than this would be taller than its figure.
MOST_IN_LEGEND = 20


def colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def label(name: Any) -> str:
    """A name as mathematics. `x-start` is x(0)."""
    text = str(name)
    written = symbol(text.removesuffix("-start"))
    if text.endswith("-start"):
        written += "(0)"
    return "$" + written.replace(r"\textit", r"\mathit") + "$"


def text(words: str) -> str:
    """A user's words, which matplotlib is not to read as mathematics."""
    return words.replace("$", r"\$")


def set_label(names: Any) -> str:
    return "{" + ", ".join(map(label, names)) + "}"


def new_axes(size: tuple[float, float] = (6.0, 3.8)) -> Any:
    import matplotlib.pyplot as plt

    axes = plt.subplots(figsize=size, layout="constrained")[1]
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def legend(axes: Any, handles: Any = None, title: str | None = None) -> None:
    beside_axes = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    axes.legend(handles=handles, title=title, frameon=False, fontsize="small", **beside_axes)


def check_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        cause = "a figure cannot be saved under this name"
        raise SympatryError(cause, "End it in .png, .pdf or .svg.", Place(str(path)))
    if not Path(path).parent.is_dir():
        raise SympatryError("its folder does not exist", "Make it first.", Place(str(path)))


def save(axes: Any, path: str | os.PathLike[str]) -> None:
    file_type = Path(path).suffix[1:].lower()
    with drafts.draft_of(Path(path)) as draft:
        axes.figure.savefig(draft, format=file_type, dpi=200, bbox_inches="tight")


def keyed(axes: Any, names: list[str], looks: Mapping[str, Mapping[str, Any]]) -> Any:
    """Add to the legend the colour of each name, and in grey what each kind of line means."""
    from matplotlib.lines import Line2D

    handles = list(axes.get_legend().legend_handles) if axes.get_legend() else []
    if len(names) <= MOST_IN_LEGEND:
        for k, name in enumerate(names):
            handles.append(Line2D([], [], color=colour(k), linewidth=3, label=label(name)))
    for meaning, look in looks.items():
        in_grey = {"color": "0.4", "solid_capstyle": "butt", **look}
        handles.append(Line2D([], [], label=meaning, **in_grey))
    if handles:
        distinct = {handle.get_label(): handle for handle in handles}
        legend(axes, list(distinct.values()))
    return axes
