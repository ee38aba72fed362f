"""The flow of a model on its domain, for a region of parameters: which variables matter, and invariance."""

from __future__ import annotations

import random
from collections.abc import Collection
from functools import cached_property

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, generators
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.points import Point, random_value
from sympatry.symbolic.logic.projection import projected
from sympatry.symbolic.logic.proofs import Step, require
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.jacobians import dependents
from sympatry.symbolic.structure.shapes import Sum, by_shapes
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.structure.terms import written_terms

Monomial = tuple[int, ...]

_DOUBT = "orbits were not shown to stay in the domain, clear of poles"

_SAMPLES = 10  # of the parameters
_STATES_DRAWN = 120  # at random, to find quickly where an inequality fails
_STATES_SOLVED_FOR = 20  # these lie on the totals too


class Flow:
    """The flow on the polyhedron of the domain's linear bounds, `facets` ≥ 0, on which the totals hold.

    `variables` lacks the followers: those that act on no other, and relax at a constant rate to a
    function of the rest. They converge if the rest do. `effort` is allowed for each question.
    """

    def __init__(
        self, system: System, region: Region, effort: float, with_followers: bool = False
    ) -> None:
        self.system = system
        self.region = region
        self.effort = effort
        self._keeps_followers = with_followers
        self.rates = system.rates
        self.zero = Ratio(system.ring.constant(0))
        self.variables = list(system.variables)
        self._bounds = [part for part in fm.conjuncts(system.domain) if self._is_linear_bound(part)]
        all_facets = [_inward(bound) for bound in self._bounds if isinstance(bound, Sign)]

        self.followers: list[int] = []
        while not with_followers and (
            found := [x for x in self.variables if self._follows(x, all_facets)]
        ):
            self.variables.remove(found[0])
            self.followers.append(found[0])
        self.facets = [
            facet for facet in all_facets if {*self.followers}.isdisjoint(generators(facet))
        ]
        self._followers_facets = [facet for facet in all_facets if facet not in self.facets]
        self.non_negative = [x for x in self.variables if system.ring.gen(x) in self.facets]

    def within(self, region: Region) -> Flow:
        """For some of the parameters. It has its followers among its variables if this one has."""
        region.draw_samples(_SAMPLES if len(region.samples) < _SAMPLES else 0)
        return Flow(self.system, region, self.effort, self._keeps_followers)

    @cached_property
    def with_followers(self) -> Flow:
        return Flow(self.system, self.region, self.effort, with_followers=True)

    @cached_property
    def without_followers(self) -> Flow:
        return Flow(self.system, self.region, self.effort)

    def _is_linear_bound(self, part: Formula) -> bool:
        if not isinstance(part, Sign) or part.signs in (sg.ZERO, sg.NON_ZERO):
            return False
        return self.system.order(part.factor.poly) == 1

    def _follows(self, x: int, facets: list[Poly]) -> bool:
        system = self.system
        others = [self.rates[y] for y in self.variables if y != x] + system.totals
        others += [Ratio(facet) for facet in facets if len(facet) > 1]
        others += [Ratio(part.poly) for part in system.divisors]
        if len(self.variables) == 1 or any(x in other.generators for other in others):
            return False
        slope = self.rates[x].derivative(x)
        is_constant = slope.generators.isdisjoint(system.variables)
        return is_constant and self.region.signs_of(slope) == sg.NEGATIVE

    def variable(self, x: int) -> Ratio:
        return Ratio(self.system.ring.gen(x))

    def change(self, value: Ratio) -> Ratio:
        """The rate of change of a function of the state."""
        held = [x for x in self.system.variables if x in value.generators]
        return sum((value.derivative(x) * self.rates[x] for x in held), self.zero)

    def terms(self, poly: Poly) -> dict[Monomial, Poly]:
        """The coefficient of each monomial in the variables."""
        found: dict[Monomial, dict[Monomial, object]] = {}
        for exponents, coefficient in poly.terms():
            monomial = tuple(int(exponents[x]) for x in self.variables)
            rest = tuple(0 if index in self.variables else e for index, e in enumerate(exponents))
            found.setdefault(monomial, {})[rest] = coefficient
        return {monomial: self.system.ring.from_dict(part) for monomial, part in found.items()}

    @cached_property
    def shapes(self) -> dict[int, Sum]:
        """Each rate as a sum of coefficients times shapes."""
        return {x: by_shapes(self.system, written_terms(self.system, x)) for x in self.variables}

    def leading_form_is(self, value: Ratio, sign: sg.Signs, variables: list[int]) -> bool:
        """Whether a polynomial's highest terms have this sign in every direction of these variables."""
        system = self.system
        order = system.order(value.top)
        terms = value.top.terms()
        highest = {m: c for m, c in terms if sum(m[x] for x in self.variables) == order}
        form = value.with_top(system.ring.from_dict(highest))
        cone = fm.all_of(Sign(system.generator(x), sg.NON_NEGATIVE) for x in self.non_negative)
        away = fm.some_of(Sign(system.generator(x), sg.NON_ZERO) for x in variables)
        return self.region.given(cone, []).excludes(away & ~fm.sign_is(form, sign), self.effort)

    @cached_property
    def closed(self) -> Region:
        """The polyhedron, with its boundary."""
        totals = (fm.sign_is(total.top, sg.ZERO) for total in self.system.totals)
        within = (fm.sign_is(facet, sg.NON_NEGATIVE) for facet in self.facets)
        return self.region.given(fm.all_of([*totals, *within]), [])

    @cached_property
    def poles(self) -> list[Factor]:
        """The divisors that may vanish on the polyhedron, as the total population does."""
        divisors = filter(self.system.is_state, self.system.divisors)
        return [part for part in divisors if not self.closed.excludes(Sign(part, sg.ZERO))]

    @cached_property
    def regular(self) -> Region:
        """The part of the polyhedron on which the rates have a value."""
        return self.closed.given(fm.non_zero(self.poles)) if self.poles else self.closed

    @cached_property
    def interior(self) -> Region:
        """Where orbits start."""
        return self.regular.given(
            fm.all_of(Sign(self.system.generator(x), sg.POSITIVE) for x in self.variables)
        )

    def draw_states(self, states: Region) -> None:
        """Add to `states`, which lies in `closed`, samples whose variables are at random."""
        draw = random.Random(0)
        for point in (self.region.samples * _STATES_DRAWN)[:_STATES_DRAWN]:
            state = {
                x: random_value(sg.POSITIVE, draw, draw.choice((1, 3, 8))) for x in self.variables
            }
            versions = (
                [state.get(index, old) for index, old in enumerate(values)]
                for values in point.versions
            )
            moved = Point(*versions)
            if fm.holds(states.condition, moved.sign):
                states.samples.append(moved)
        states.draw_samples(_STATES_SOLVED_FOR)

    def has_whole_boundary(self, states: Region) -> bool:
        """Whether all of `states` is in the domain, so that no equilibrium in it is missed."""
        followers = [self.system.ring.gen(x) for x in self.followers]
        bounds = [*self.facets, *(-facet for facet in self.facets), *followers]
        for part in fm.conjuncts(self.system.domain):
            is_closed_bound = False
            if isinstance(part, Sign) and part.factor.poly in bounds:
                is_closed_bound = bool(part.signs & sg.ZERO)
            if not is_closed_bound and not states.excludes(~part):
                return False
        return True

    def has_states_with(self, support: Collection[int]) -> bool:
        """Whether the polyhedron always has a point where these are positive, and the rest are zero."""
        system = self.system
        dependent = dependents(system, list(support))
        conditions = [fm.sign_is(facet, sg.NON_NEGATIVE) for facet in self.facets]
        for x in self.variables:
            conditions.append(Sign(system.generator(x), sg.POSITIVE if x in support else sg.ZERO))
        zeros = {x: self.zero for x in self.variables if x not in support and x not in dependent}
        left: Formula | None = fm.composed(
            fm.all_of(conditions), dependent | zeros, self.region.evident
        )
        for x in support:
            left = left and projected(left, x, self.region)
        return left is not None and self.region.excludes(~left, self.effort)

    def clear_of_poles(self) -> tuple[Step, ...]:
        """A bounded orbit keeps away from the poles, since each divisor grows where it is small."""
        steps = []
        for part in self.poles:
            side = 1 if self.closed.excludes(Sign(part, sg.NEGATIVE)) else -1
            divisor = Ratio(part.poly) * side
            require(self.closed.excludes(fm.sign_is(divisor, sg.NEGATIVE)), _DOUBT)
            rate = self.change(divisor)
            stays = Sign(part, sg.ZERO) & ~fm.sign_is(rate, sg.POSITIVE)
            require(self.closed.excludes(stays, self.effort), _DOUBT)
            says = "the divisor grows where it is zero, so bounded orbits keep away from there"
            steps.append(Step("no pole", says, {"divisor": divisor, "rate": rate}))
        return tuple(steps)

    def invariance(self, states: Region) -> Step:
        """An orbit cannot leave the domain, or meet a pole, from a point of `states`.

        That region lies in `closed`.
        """
        require(states.excludes(~fm.non_zero(self.system.divisors), self.effort), _DOUBT)
        if self._followers_facets:
            states = states.given(
                fm.all_of(fm.sign_is(facet, sg.NON_NEGATIVE) for facet in self._followers_facets),
                [],
            )

        facets = self.facets + self._followers_facets
        for facet in facets:
            rate = self.change(Ratio(facet))
            outwards = fm.sign_is(facet, sg.ZERO) & fm.sign_is(rate, sg.NEGATIVE)
            require(states.excludes(outwards, self.effort), _DOUBT)
        for part in fm.conjuncts(self.system.domain):
            if part not in self._bounds:
                require(states.excludes(~part, self.effort) or self._repels(part, states), _DOUBT)
        says = "on no bound of the domain do the rates point outwards"
        return Step("invariance", says, {"bounds": tuple(facets)}, source="Nagumo 1942")

    def _repels(self, bound: Formula, states: Region) -> bool:
        """Whether orbits cross a curved bound inwards. To be tangent is not enough, as it may have a cusp."""
        if not isinstance(bound, Sign) or bound.signs in (sg.ZERO, sg.NON_ZERO):
            return False
        not_inwards = fm.sign_is(self.change(Ratio(_inward(bound))), sg.NON_POSITIVE)
        return states.excludes(Sign(bound.factor, sg.ZERO) & not_inwards, self.effort)


def _inward(bound: Sign) -> Poly:
    """The polynomial of a bound, with the sign that makes it positive inside."""
    return bound.factor.poly if bound.signs & sg.POSITIVE else -bound.factor.poly
