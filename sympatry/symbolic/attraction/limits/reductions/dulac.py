"""A limit set in a plane is the equilibrium, if it can hold no other and no closed curve of orbits.

By the theorem of Poincaré and Bendixson, each orbit in the set is then the equilibrium, a cycle, or
a loop from the equilibrium to itself. Dulac's criterion rules out the last two.
"""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.attraction.plane import dulac_function
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import Step, require
from sympatry.symbolic.structure.subsystems import subsystems


def narrow(limit: LimitSet) -> LimitSet:
    flow = limit.flow
    plane = next(iter(subsystems(limit.rates, limit.free)), [])
    require(len(plane) == 2, "the limit system is not planar")
    require(limit.positive.issuperset(plane), "the limit set may touch the boundary")
    rates = {x: limit.rates[x] for x in plane}

    # Green's theorem needs the whole inside of a closed curve, which a convex set has.
    convex = limit.polyhedron
    poles = fm.some_of(fm.sign_is(rate.bottom, sg.ZERO) for rate in rates.values())
    require(convex.excludes(poles, flow.effort), "a closed curve may surround a pole")
    heights = [flow.variable(x) for x in plane]
    no_cycle = dulac_function(rates, heights, limit.target.star, convex, flow)

    at_rest = fm.all_of(limit.sign_is(rate, sg.ZERO) for rate in rates.values())
    is_off = fm.some_of(limit.sign_is(limit.offset(x), sg.NON_ZERO) for x in plane)
    require(limit.excludes(at_rest & is_off), "there may be another equilibrium")
    says = "the limit set holds no other equilibrium, and so is this one"
    step = Step("Poincaré-Bendixson", says, source="Bendixson 1901")
    narrowed = limit.knowing({x: limit.target.star[x] for x in plane})
    return narrowed.by("Dulac's criterion in the plane", no_cycle, step)
