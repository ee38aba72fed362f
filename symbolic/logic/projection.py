"""Eliminate a generator from linear inequalities."""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.ratios import Ratio, solved
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.region import Region


def projected(formula: Formula, index: int, region: Region) -> Formula | None:
    """Where some value of a generator meets `formula`, if that is a set of strict linear bounds (Fourier-Motzkin)."""
    rest: list[Formula] = []
    bounds: dict[bool, list[Ratio]] = {True: [], False: []}
    for part in fm.conjuncts(formula):
        if index not in fm.mentioned(part):
            rest.append(part)
            continue
        if not isinstance(part, Sign) or part.signs not in sg.STRICT or part.factor.degrees[index] > 1:
            return None
        if (slope := region.signs_of(part.factor.coefficients(index)[1])) not in sg.STRICT:
            return None
        bounds[slope == part.signs].append(solved(part.factor.poly, index))
    gaps = (fm.sign_is(upper - lower, sg.POSITIVE, region.evident) for lower in bounds[True] for upper in bounds[False])
    return fm.all_of([*rest, *gaps])
