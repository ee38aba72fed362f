"""Prove that an equilibrium attracts every positive orbit of a planar flow, by Poincaré-Bendixson.

Orbits are bounded, and every other equilibrium lies on an invariant edge and pushes orbits away from it. The edges
form no loop, so a limit set is then the target, or a cycle. A cycle needs an equilibrium inside it; around a stable
one, Dulac's criterion rules it out.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.facts import Census
from sympatry.symbolic.facts.members import Member
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.jacobians import dependents


def planar_proof(flow: Flow, census: Census, target: Member) -> Ratio | bool:
    """Dulac's function, or True if none is needed; False if there is no proof."""
    system, solved = flow.system, dependents(flow.system)
    plane = [x for x in flow.variables if x not in solved]
    if len(plane) != 2 or not _is_polygon(flow) or not flow.stays_in(flow.closed) or not flow.is_bounded():
        return False
    edges = [Ratio(g).at(solved) for g in flow.facets]
    changes = [flow.change(Ratio(g)).at(solved) for g in flow.facets]
    growth = {
        k: rate
        for k, (g, change) in enumerate(zip(edges, changes, strict=True))
        if _is_regular(flow, rate := change / g)
    }
    off_them = fm.all_of(fm.sign_is(flow.facets[k], sg.POSITIVE) for k in growth)
    # From any other point of the boundary, the orbit has just come in from outside, so no limit set holds it.
    open_edges = [(edges[k], changes[k]) for k in range(len(edges)) if k not in growth]
    touching = fm.some_of(fm.sign_is(edge, sg.ZERO) for edge, _ in open_edges)
    touching &= fm.all_of(fm.sign_is(edge, sg.NON_ZERO) | fm.sign_is(change, sg.ZERO) for edge, change in open_edges)
    if len(growth) > 2 or not flow.closed.excludes(off_them & touching, flow.seconds):
        return False
    if not all(any(system.ring.gen(x) == flow.facets[k] for x in flow.non_negative) for k in growth):
        return False  # an orbit could start on an invariant edge of the domain, and stay there
    for support in census.supports:
        if not flow.region.excludes(census.unexplored(support)):
            return False
        for other in census.members(support):
            repels = fm.some_of(
                _at(other, edges[k], sg.ZERO) & _at(other, rate, sg.POSITIVE) for k, rate in growth.items()
            )
            if other is not target and not _throughout(flow, census, other, fm.FALSE if other.branch.free else repels):
                return False
    if _throughout(flow, census, target, fm.some_of(_at(target, edges[k], sg.ZERO) for k in growth)):
        return True
    if not _throughout(flow, census, target, target.has("stable")):
        return False
    inside = flow.closed.given(fm.all_of(fm.sign_is(g, sg.POSITIVE) for g in flow.facets))
    flow.draw_states(inside)
    for factor in _dulac_functions(flow, edges):
        divergence = sum(((factor * flow.rates[x].at(solved)).derivative(x) for x in plane), flow.zero)
        if any(
            inside.excludes(fm.sign_is(divergence, signs, inside.evident), flow.seconds)
            for signs in (sg.NON_NEGATIVE, sg.NON_POSITIVE)
        ):
            return factor
    return False


def _is_polygon(flow: Flow) -> bool:
    """Whether the facets are the whole domain, so that the census has every equilibrium within them."""
    system = flow.system
    known = {str(g * turn) for g in flow.facets for turn in (1, -1)} | {str(system.ring.gen(x)) for x in flow.followers}
    for part in fm.conjuncts(system.domain):
        is_facet = isinstance(part, Sign) and str(part.factor.poly) in known and part.signs & sg.ZERO
        if not is_facet and not flow.closed.excludes(~part):
            return False
    feeds = (fm.sign_is(flow.rates[x].substituted(x, flow.zero), sg.NEGATIVE) for x in flow.followers)
    downstream = fm.all_of(Sign(system.generator(x), sg.NON_NEGATIVE) for x in flow.followers)
    return flow.closed.excludes(downstream & fm.some_of(feeds))


def _is_regular(flow: Flow, value: Ratio) -> bool:
    return flow.closed.excludes(fm.sign_is(value.bottom, sg.ZERO))


def _at(member: Member, value: Ratio, signs: sg.Signs) -> Formula:
    return fm.sign_is(value.at(member.branch.point), signs)


def _throughout(flow: Flow, census: Census, member: Member, condition: Formula) -> bool:
    """Whether `condition` holds of the member wherever it exists in the region."""
    failure = member.special & member.rooted & member.family.exists & ~condition
    return flow.region.excludes(fm.composed(failure, census.copies(member, "plane")), flow.seconds)


def _dulac_functions(flow: Flow, edges: list[Ratio]) -> Iterator[Ratio]:
    divisors: list[Poly] = [part.poly for part in flow.system.divisors if flow.system.is_state(part)][:2]
    parts = [*(edge**-1 for edge in edges[:4]), *(Ratio(divisor).at(dependents(flow.system)) for divisor in divisors)]
    for chosen in sorted(product((1, 0), repeat=len(parts)), key=lambda powers: sum(powers[len(edges) :])):
        result = flow.zero + 1
        for part, power in zip(parts, chosen, strict=True):
            result *= part**power
        yield result
