"""Whether positive states fill an open part of the domain."""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.projection import projected
from sympatry.symbolic.structure.jacobians import dependents
from sympatry.symbolic.structure.system import System


def has_open_interior(system: System) -> bool:
    """Whether the domain is convex, and has positive points strictly inside it at all values of the parameters."""
    stated = [
        part for part in fm.conjuncts(system.domain) if not (isinstance(part, Sign) and part.signs == sg.NON_ZERO)
    ]
    if not all(isinstance(part, Sign) and system.order(part.factor.poly) <= 1 for part in stated):
        return False
    strict = [Sign(part.factor, part.signs & sg.NON_ZERO or sg.ZERO) for part in stated if isinstance(part, Sign)]
    strict += [Sign(system.generator(x), sg.POSITIVE) for x in system.variables]
    inside: Formula | None = fm.composed(fm.all_of(strict), dependents(system), system.region.evident)
    for x in system.variables:
        inside = inside and projected(inside, x, system.region)
    return inside is not None and system.region.excludes(~inside)
