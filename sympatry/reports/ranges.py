"""Which parameter a bifurcation diagram varies, if the user does not say, and over what range."""

from __future__ import annotations

import math

import sympy as sp

from sympatry.reports.figures import Range
from sympatry.symbolic.invasions.sensitivity import Sensitivity
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model

_MOST_TRIED = 3
_BELOW = 0.1  # the range goes this far beyond the model's value and the threshold
_ABOVE = 2.0
_FARTHEST = 100  # a threshold at more than this factor from the model's value is not looked for


def candidates(model: Model, found: Sensitivity | None) -> list[Range]:
    """The parameters that raise a threshold most come first, and their ranges reach across it."""
    numbers = checks.numbers(model)
    crossings: dict[sp.Symbol, float] = {}
    entries = [one for one in found or () if one.value]
    for one in sorted(entries, key=lambda one: -round(one.value or 0, 9)):
        threshold = found.quantities[one.quantity] if found else None
        if threshold and one.value and threshold > 0:
            # If the elasticity were constant, this factor would bring the threshold to 1.
            exponent = -math.log(threshold) / one.value
            is_near = abs(exponent) < math.log(_FARTHEST)
            crossings.setdefault(one.parameter, math.exp(exponent) if is_near else 1)

    needed = settings.needed_parameters(model)
    restricted = sp.Tuple(*map(model.written_out, model.assumptions)).free_symbols
    parameters = [p for p in dict.fromkeys([*crossings, *needed]) if p in needed]
    ranges = []
    # A range might break an assumption, so those that have none go first.
    for parameter in sorted(parameters, key=restricted.__contains__):
        value = float(numbers[parameter])
        factor = crossings.get(parameter, 1)
        ends = (_BELOW * min(1, factor) * value, _ABOVE * max(1, factor) * value)
        low, high = sorted(float(f"{end:.2g}") for end in ends) if value else (0, 1)
        ranges.append((parameter, (low, high)))
    return ranges[:_MOST_TRIED]
