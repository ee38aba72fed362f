"""The arguments that narrow a limit set, in the order tried.

Each is a function `narrow(limit)`. It returns the limit set with more known, or raises `NotShown`.
"""

from sympatry.symbolic.attraction.limits.reductions import (
    comparison,
    compound,
    dulac,
    exclusion,
    linear,
    monotone,
    perron,
    quadratic,
    volterra,
)

REDUCTIONS = [
    linear.narrow,
    perron.narrow,
    comparison.narrow,
    exclusion.narrow,
    volterra.narrow,
    monotone.narrow,
    quadratic.narrow,
    dulac.narrow,
    compound.narrow,
]
