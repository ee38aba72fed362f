"""The shape of the domain: whether positive states fill an open part of it, and where it lacks its edge."""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.projection import projected
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import KINKS
from sympatry.symbolic.structure.jacobians import dependents
from sympatry.symbolic.structure.system import System


def has_open_interior(system: System) -> bool:
    """Whether the domain is convex, and has positive points strictly inside it at all values of the parameters."""
    strict = []
    for part in fm.conjuncts(system.domain):
        if not isinstance(part, Sign):
            return False
        if part.signs == sg.NON_ZERO:  # it removes no open set
            continue
        if system.order(part.factor.poly) > 1 or part.factor.degrees.keys() & {*system.functions}:
            return False
        strict.append(Sign(part.factor, sg.strict_part(part.signs)))
    strict += [Sign(system.generator(x), sg.POSITIVE) for x in system.variables]
    inside: Formula | None = fm.composed(
        fm.all_of(strict), dependents(system), system.region.evident
    )
    for x in system.variables:
        inside = inside and projected(inside, x, system.region)
    return inside is not None and system.region.excludes(~inside)


def limits_are_equilibria(system: System, support: Support) -> bool:
    """Whether an orbit can tend to a point with this support only if that is an equilibrium in the domain.

    It may also tend to a pole of the rates, as a dying population does under b*S*I/(S + I), or to a
    point on an edge that the domain leaves open. There the rates must be zero.
    """
    meanings = (system.translator.meanings[index] for index in system.functions)
    if any(meaning.has(*KINKS) for meaning in meanings):
        return False  # a rate may jump
    closure = fm.rebuilt(
        system.domain, lambda part: fm.sign_is(part.factor.poly, part.signs | sg.ZERO)
    )
    if closure == system.domain:
        return True
    signs = (
        Sign(system.generator(x), sg.NON_ZERO if x in support else sg.ZERO)
        for x in system.variables
    )
    on_totals = (fm.sign_is(total.top, sg.ZERO) for total in system.totals)
    at_rest = fm.all_of(fm.sign_is(rate.top, sg.ZERO) for rate in system.rates)
    at_a_pole = ~fm.non_zero(part for part in system.divisors if system.is_state(part))
    if system.functions:
        at_a_pole = fm.TRUE  # the edge of a function's domain may be one
    return system.region.excludes(
        fm.all_of([*signs, *on_totals, closure, ~system.domain, at_rest | at_a_pole])
    )
