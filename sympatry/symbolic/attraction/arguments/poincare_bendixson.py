"""Attraction in the plane, by the theorem of Poincaré and Bendixson.

Orbits are bounded, and every other equilibrium lies on an invariant edge and pushes orbits away
from it. The edges form no loop, so a limit set is then the target, or holds a cycle or a homoclinic
loop of the target. If the target is on an edge, an orbit has no equilibrium to wind around.
Otherwise Dulac's criterion rules out cycles and loops alike, so the target need not be hyperbolic.
"""

from __future__ import annotations

from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.plane import dulac_function
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.structure.bounds import boundedness
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.jacobians import dependents


@dataclass(frozen=True)
class _Edge:
    """A facet, and in the coordinates of the plane, its `height` and the rate of `change` of that.

    If the edge is invariant, `growth` is the rate of change per unit of height.
    """

    facet: Poly
    height: Ratio
    change: Ratio
    growth: Ratio | None


def prove(question: AttractionQuestion) -> Proved[None]:
    flow = question.flow
    dependent = dependents(flow.system)
    plane = [x for x in flow.variables if x not in dependent]
    require(len(plane) == 2, "the flow is not planar")
    require(flow.has_whole_boundary(flow.closed), "the domain is not a polygon")
    steps = [flow.invariance(flow.closed), *boundedness(flow)]

    edges = [_edge(flow, facet, dependent) for facet in flow.facets]
    _check_boundary(flow, edges)
    _check_other_equilibria(question, edges)
    says = "every other equilibrium lies on an invariant edge, and repels from it"
    steps.append(Step("repelling boundary", says))

    invariant = [edge for edge in edges if edge.growth is not None]
    on_an_edge = fm.some_of(_at(question.target, edge.height, sg.ZERO) for edge in invariant)
    if _holds_of(question, question.target, on_an_edge):
        reason = "no equilibrium for a cycle to enclose"
    else:
        facets = (fm.sign_is(facet, sg.POSITIVE) for facet in flow.facets)
        inside = flow.closed.given(fm.all_of(facets))
        flow.draw_states(inside)
        rates = {x: flow.rates[x].at(dependent) for x in plane}
        heights = [edge.height for edge in edges]
        no_cycle = dulac_function(rates, heights, question.star, inside, flow)
        reason = "Dulac's criterion"
        steps.append(no_cycle)
    says = "each limit set is the equilibrium"
    steps.append(Step("Poincaré-Bendixson", says, source="Bendixson 1901"))
    return Proved(None, f"Poincaré-Bendixson, with bounded orbits and {reason}", tuple(steps))


def _edge(flow: Flow, facet: Poly, dependent: dict[int, Ratio]) -> _Edge:
    height = Ratio(facet).at(dependent)
    change = flow.change(Ratio(facet)).at(dependent)
    if height.is_zero():
        raise NotShown("the totals hold the state on an edge")
    reason = "it is kept only if it has no pole, and then change = growth·height"
    growth = divided(change, height).because(reason)
    is_invariant = flow.closed.excludes(fm.sign_is(growth.bottom, sg.ZERO))
    return _Edge(facet, height, change, growth if is_invariant else None)


def _check_boundary(flow: Flow, edges: list[_Edge]) -> None:
    """No limit set lies in the boundary, unless it holds an equilibrium on an invariant edge."""
    invariant = [edge for edge in edges if edge.growth is not None]
    require(len(invariant) <= 2, "the invariant edges may form a loop")
    axes = [flow.system.ring.gen(x) for x in flow.non_negative]
    are_axes = all(edge.facet in axes for edge in invariant)
    require(are_axes, "a positive orbit may start on an invariant edge")

    # From any other point of the boundary, the orbit has just come in from outside, so no limit set
    # holds it.
    crossed = [edge for edge in edges if edge.growth is None]
    off_invariant = fm.all_of(fm.sign_is(edge.facet, sg.POSITIVE) for edge in invariant)
    on_crossed = fm.some_of(fm.sign_is(edge.height, sg.ZERO) for edge in crossed)
    tangent = fm.all_of(
        fm.sign_is(edge.height, sg.NON_ZERO) | fm.sign_is(edge.change, sg.ZERO) for edge in crossed
    )
    touches = off_invariant & on_crossed & tangent
    require(flow.closed.excludes(touches, flow.effort), "an orbit may touch an edge")


def _check_other_equilibria(question: AttractionQuestion, edges: list[_Edge]) -> None:
    known = question.known
    region = question.flow.region
    for support in known.facts.supports:
        unexplored = known.unexplored(support)
        require(region.excludes(unexplored), "a special case may have more equilibria")
        for other in known.with_support(support):
            if other is question.target:
                continue
            repels = fm.some_of(
                _at(other, edge.height, sg.ZERO) & _at(other, edge.growth, sg.POSITIVE)
                for edge in edges
                if edge.growth is not None and not other.branch.free
            )
            require(_holds_of(question, other, repels), "another equilibrium may attract orbits")


def _at(equilibrium: SymbolicEquilibrium, value: Ratio, signs: sg.Signs) -> Formula:
    return fm.sign_is(value.at(equilibrium.branch.point), signs)


def _holds_of(
    question: AttractionQuestion, equilibrium: SymbolicEquilibrium, condition: Formula
) -> bool:
    """Whether `condition` holds of an equilibrium wherever that exists in the region."""
    failure = equilibrium.special & equilibrium.rooted & equilibrium.family.exists & ~condition
    copies = question.known.copies(equilibrium, "plane")
    return question.flow.region.excludes(fm.composed(failure, copies), question.flow.effort)
