"""Attraction in the plane, by the theorem of Poincaré and Bendixson.

Orbits are bounded, and every other equilibrium lies on an invariant edge and pushes orbits away
from it. The edges form no loop, so a limit set is then the target, or holds a cycle or a homoclinic
loop of the target. If the target is on an edge, an orbit has no equilibrium to wind around.
Otherwise Dulac's criterion rules out cycles and loops alike, so the target need not be hyperbolic.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.structure.bounds import boundedness
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.jacobians import dependents

# Dulac's function is sought among the products of these many edges' reciprocals and divisors.
_MOST_EDGES = 4
_MOST_DIVISORS = 2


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
    require(_is_polygon(flow), "the domain is not a polygon")
    steps = [flow.invariance(flow.closed), boundedness(flow)]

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
        function, divergence = _dulac(flow, edges, plane, dependent)
        reason = f"Dulac's function {question.written(function)}"
        rests_on = {"function": function, "divergence": divergence}
        says = "the divergence has one sign, so there is no cycle"
        steps.append(Step("Dulac", says, rests_on, source="Dulac 1937"))
    says = "each limit set is the equilibrium"
    steps.append(Step("Poincaré-Bendixson", says, source="Bendixson 1901"))
    return Proved(None, f"Poincaré-Bendixson, with bounded orbits and {reason}", tuple(steps))


def _is_polygon(flow: Flow) -> bool:
    """Whether the facets are the whole domain, so that no equilibrium within them is missed."""
    system = flow.system
    followers = [system.ring.gen(x) for x in flow.followers]
    bounds = [*flow.facets, *(-facet for facet in flow.facets), *followers]
    for part in fm.conjuncts(system.domain):
        is_closed_bound = False
        if isinstance(part, Sign) and part.factor.poly in bounds:
            is_closed_bound = bool(part.signs & sg.ZERO)
        if not is_closed_bound and not flow.closed.excludes(~part):
            return False
    return True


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


def _dulac(
    flow: Flow, edges: list[_Edge], plane: list[int], dependent: dict[int, Ratio]
) -> tuple[Ratio, Ratio]:
    """A function whose product with the rates has a divergence of one strict sign inside.

    That divergence is returned with it.
    """
    inside = flow.closed.given(fm.all_of(fm.sign_is(facet, sg.POSITIVE) for facet in flow.facets))
    flow.draw_states(inside)
    for function in _dulac_candidates(flow, edges, dependent):
        divergence = flow.zero
        for x in plane:
            scaled_rate = function * flow.rates[x].at(dependent)
            divergence += scaled_rate.derivative(x)
        for signs in (sg.NON_NEGATIVE, sg.NON_POSITIVE):
            if inside.excludes(fm.sign_is(divergence, signs, inside.evident), flow.effort):
                return function, divergence
    raise NotShown("no Dulac function was found")


def _dulac_candidates(
    flow: Flow, edges: list[_Edge], dependent: dict[int, Ratio]
) -> Iterator[Ratio]:
    """The usual 1/(x·y) comes first."""
    one = flow.zero + 1
    reason = "heights are positive inside"
    reciprocals = [divided(one, edge.height).because(reason) for edge in edges[:_MOST_EDGES]]
    of_state = filter(flow.system.is_state, flow.system.divisors)
    divisors = [Ratio(part.poly).at(dependent) for part in of_state]
    parts = reciprocals + divisors[:_MOST_DIVISORS]
    choices = product((1, 0), repeat=len(parts))
    for powers in sorted(choices, key=lambda powers: sum(powers[len(reciprocals) :])):
        function = one
        for part, power in zip(parts, powers, strict=True):
            function *= part**power
        yield function
