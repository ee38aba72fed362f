"""Elasticities as a bar chart."""

from __future__ import annotations

from typing import Any

from sympatry.plots import style
from sympatry.plots.style import colour, label
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.invasions.sensitivity import Sensitivity

_WIDTH = 6.0  # in inches, as are the next two
_MARGINS = 0.9
_BAR_HEIGHT = 0.24
_FILLED = 0.75  # of the room for one parameter


def bars(found: Sensitivity, axes: Any) -> Any:
    """A bar for each quantity and parameter, with the strongest parameter on top."""
    values = {(one.quantity, one.parameter): one.value for one in found if one.value is not None}
    if not values:
        lacking = [one.parameter.name for one in found if one.parameter not in found.values]
        remedy = f"Give values to {', '.join(dict.fromkeys(lacking))}, in the model or with --set."
        otherwise = "Choose values at which the quantity is defined and is not zero."
        raise SympatryError(
            "the elasticities have no values to draw", remedy if lacking else otherwise
        )

    quantities = list(dict.fromkeys(quantity for quantity, _ in values))
    strongest_first = sorted(values, key=lambda key: -abs(values[key]))
    parameters = list(dict.fromkeys(parameter for _, parameter in strongest_first))
    height = _MARGINS + _BAR_HEIGHT * len(parameters) * (1 + len(quantities)) / 2
    axes = axes or style.new_axes((_WIDTH, height))

    thickness = _FILLED / len(quantities)
    for k, quantity in enumerate(quantities):
        own = {p: value for (q, p), value in values.items() if q == quantity}
        offset = (k + 0.5) * thickness - _FILLED / 2
        places = [parameters.index(p) + offset for p in own]
        drawn = axes.barh(places, own.values(), thickness, color=colour(k), label=label(quantity))
        axes.bar_label(drawn, fmt="%.3g", padding=3, fontsize="small")
    axes.axvline(0, color="0.2", linewidth=0.8)
    axes.set_yticks(range(len(parameters)), list(map(label, parameters)))
    axes.set_ylim(len(parameters) - 0.5, -0.5)
    axes.use_sticky_edges = False  # so that a label beside the longest bar has room
    axes.margins(x=0.15)
    axes.set_xlabel("elasticity" + (f" of {label(quantities[0])}" if len(quantities) == 1 else ""))
    if len(quantities) > 1:
        style.legend(axes)
    return axes
