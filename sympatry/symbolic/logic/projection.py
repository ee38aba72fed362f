"""Eliminate a generator from linear inequalities, by the method of Fourier and Motzkin."""

from __future__ import annotations

from itertools import product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.region import Region

_BOUNDS = (sg.POSITIVE, sg.NEGATIVE, sg.NON_NEGATIVE, sg.NON_POSITIVE)


def projected(formula: Formula, index: int, region: Region) -> Formula | None:
    """Where some value of a generator meets `formula`; None unless that holds it in linear bounds alone."""
    rest: list[Formula] = []
    # Each bound comes with whether the generator may equal it.
    lower_bounds: list[tuple[Ratio, bool]] = []
    upper_bounds: list[tuple[Ratio, bool]] = []
    for part in fm.conjuncts(formula):
        if index not in fm.mentioned(part):
            rest.append(part)
            continue
        if (
            not isinstance(part, Sign)
            or part.signs not in _BOUNDS
            or part.factor.degrees[index] > 1
        ):
            return None
        slope = region.signs_of(part.factor.coefficients(index)[1])
        if slope not in sg.STRICT:
            return None
        bound = solved(part.factor.poly, index).because("the slope has a strict sign")
        side = lower_bounds if slope & part.signs else upper_bounds
        side.append((bound, bool(part.signs & sg.ZERO)))

    # There is a value between the bounds exactly if each lower one is below each upper one.
    for (lower, may_equal_lower), (upper, may_equal_upper) in product(lower_bounds, upper_bounds):
        gap = sg.NON_NEGATIVE if may_equal_lower and may_equal_upper else sg.POSITIVE
        rest.append(fm.sign_is(upper - lower, gap, region.evident))
    return fm.all_of(rest)
