"""Figures of distributions and of spectra."""

from __future__ import annotations

from typing import Any

import numpy as np

from sympatry.plots import style
from sympatry.plots.style import colour, label
from sympatry.stochastic.results import Distribution, LinearNoise
from sympatry.symbolic.errors import SympatryError

MOST_BINS = 60  # or dots, beyond which they run together
# A tail is left out where it is lower than this share of the peak, since it would not show.
_LEAST_SHOWN = 1e-5


def distribution(found: Distribution, axes: Any, names: list[str]) -> Any:
    """As a density, so that it can lie over a histogram."""
    if np.isnan(found.probabilities[0]):
        cause = "no distribution forms, so there is none to draw"
        raise SympatryError(cause, "Draw runs from gillespie instead.")
    units = dict(zip((x.name for x in found.variables), found._units, strict=True))
    for k, name in enumerate(names):
        marginal = found.marginal(name)
        visible = np.flatnonzero(marginal.values > _LEAST_SHOWN * marginal.values.max())
        shown = slice(visible[0], visible[-1] + 1)
        values = marginal[name].values[shown]
        spacing = np.diff(values).min() if len(values) > 1 else units[name]
        marker = "." if len(values) < MOST_BINS else ""
        axes.plot(values, marginal.values[shown] / spacing, color=colour(k), marker=marker)
    axes.set(xlabel=axes.get_xlabel() or "value", ylabel="probability density")
    axes.set_ylim(bottom=0, auto=None)
    return style.keyed(axes, names, {f"{found.kind} distribution": {}})


def powers(data: Any, axes: Any, names: list[str], **look: Any) -> Any:
    for k, name in enumerate(names):
        if (data[name] > 0).any():
            axes.loglog(data["angular-frequency"], data[name], color=colour(k), **look)
    axes.set(xlabel="angular frequency", ylabel="power")
    axes.margins(x=0)
    return style.keyed(axes, names, {})


def spectra(found: LinearNoise, axes: Any, names: list[str]) -> Any:
    key = {}
    for k, about in enumerate(found.equilibria):
        look = {"linestyle": style.DASHES[k % len(style.DASHES)]}
        powers(found.spectrum(None, k), axes, names, **look)
        point = ", ".join(f"{label(name)} = {about.point[name]:.3g}" for name in names[:3])
        key[f"about {point}"] = look
    return style.keyed(axes, names, key if len(key) > 1 else {})
