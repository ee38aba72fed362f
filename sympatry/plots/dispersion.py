"""The dispersion relation: how fast a small wave grows, against its wavenumber."""

from __future__ import annotations

from typing import Any

import numpy as np

from sympatry.numeric.dispersion import Dispersion
from sympatry.plots import style
from sympatry.plots.style import colour, label, new_axes
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.tables.lists import Equilibria, Equilibrium

_POINTS = 600
_PAST_THE_BANDS = 1.5  # the axis ends this many times as far out as the last edge of a band
_MOST_COORDINATES = 3  # in the legend


def relation(found: Equilibria, axes: Any) -> Any:
    """A curve for each equilibrium that is stable without diffusion, with its unstable bands."""
    from matplotlib.patches import Patch

    model = found.model
    assert model
    stable = [point for point in found if point.stability == "stable"]
    if not stable:
        cause = "no equilibrium is stable without diffusion"
        raise SympatryError(cause, "Choose values at which one is.", Place(model.name))
    relations = [Dispersion(model, point) for point in stable]
    bands = [one.bands() for one in relations]
    edges = [edge for own in bands for band in own for edge in band if 0 < edge < np.inf]
    last = _PAST_THE_BANDS * max(edges or [one.shortest_wave for one in relations])
    middles = [(low + min(high, last)) / 2 for own in bands for low, high in own]
    k = np.union1d(np.linspace(0, last, _POINTS), [*edges, *middles])

    axes = axes or new_axes((7.2, 3.8))
    axes.axhline(0, color="0.6", linewidth=0.6)
    handles = []
    for number, (point, one, own) in enumerate(zip(stable, relations, bands, strict=True)):
        handles += axes.plot(k, one.growth(k), color=colour(number), label=_title(point))
        for low, high in own:
            look = {"color": colour(number), "alpha": 0.15, "linewidth": 0}
            axes.axvspan(low, min(high, last), **look)
            band = f"$k > {low:.4g}$" if high == np.inf else f"${low:.4g} < k < {high:.4g}$"
            handles.append(Patch(label=f"unstable: {band}", **look))
    axes.set(xlim=(0, last), xlabel="wavenumber $k$", ylabel=r"largest Re $\lambda$")
    style.legend(axes, handles)
    return axes


def _title(point: Equilibrium) -> str:
    entries = [f"{label(x)} = {float(value):.4g}" for x, value in point.point.items()]
    return ", ".join(entries[:_MOST_COORDINATES] + ["…"] * (len(entries) > _MOST_COORDINATES))
