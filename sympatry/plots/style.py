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


def colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def label(name: Any) -> str:
    """A name as mathematics. `x-start` is x(0)."""
    text = str(name)
    written = symbol(text.removesuffix("-start")) + "(0)" * text.endswith("-start")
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
    axes.legend(
        handles=handles, title=title, frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small"
    )


def check_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise SympatryError(
            "a figure cannot be saved under this name", "End it in .png, .pdf or .svg.", Place(str(path))
        )
    if not Path(path).parent.is_dir():
        raise SympatryError("its folder does not exist", "Make it first.", Place(str(path)))


def save(axes: Any, path: str | os.PathLike[str]) -> None:
    with drafts.draft_of(Path(path)) as draft:
        axes.figure.savefig(draft, format=Path(path).suffix[1:].lower(), dpi=200, bbox_inches="tight")


def keyed(axes: Any, names: list[str], looks: Mapping[str, Mapping[str, Any]]) -> Any:
    """A legend with the colour of each name, and in grey what each kind of line means. It keeps what the axes had."""
    from matplotlib.lines import Line2D

    shown = enumerate(names if len(names) <= 20 else ())
    handles = list(axes.get_legend().legend_handles) if axes.get_legend() else []
    handles += [Line2D([], [], color=colour(k), linewidth=3, label=label(name)) for k, name in shown]
    handles += [
        Line2D([], [], **{"color": "0.4", "solid_capstyle": "butt", **look}, label=text) for text, look in looks.items()
    ]
    if handles:
        legend(axes, list({handle.get_label(): handle for handle in handles}.values()))
    return axes
