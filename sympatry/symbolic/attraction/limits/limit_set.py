"""What is known of the ω-limit set of an orbit.

The orbit is bounded and keeps away from the poles, so that set is compact and invariant. Two facts
about such a set carry most arguments. Where a function is greatest or least on it, the function's
rate of change is zero. And a function that is constant on it has the rate zero all over it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.target import Target
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Step
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.jacobians import dependents


@dataclass(frozen=True, eq=False)
class LimitSet:
    """Of any orbit on which the variables in `living` start positive, and the others are zero.

    Attributes
    ----------
    values
        Variables that are known on the set, as functions of the `free` ones.
    facts
        Further conditions that hold all over it.
    positive
        The variables that are known to be positive all over it.
    steps
        The proof of all that, and `methods` the names of its arguments.
    needs_positive_start
        False if all that holds of every compact invariant set of the closed face.
    is_a_subsystem
        Whether `values` mark out an invariant set, with a flow of its own.
    is_balanced
        Whether the rates are written as in `Target.terms`, so that they plainly vanish at x*.
    """

    target: Target
    living: tuple[int, ...]
    values: Mapping[int, Ratio] = field(default_factory=dict)
    facts: tuple[Formula, ...] = ()
    positive: frozenset[int] = frozenset()
    steps: tuple[Step, ...] = ()
    methods: tuple[str, ...] = ()
    needs_positive_start: bool = False
    is_a_subsystem: bool = True
    is_balanced: bool = False

    @staticmethod
    def in_face(target: Target, living: Iterable[int]) -> LimitSet:
        """With nothing known but the face and the conserved totals."""
        flow = target.flow
        limit = LimitSet(target, tuple(living))
        limit = limit.knowing({x: flow.zero for x in flow.variables if x not in limit.living})
        for x, value in dependents(flow.system, target.support or limit.living).items():
            relation = limit.reduced(flow.variable(x) - value)
            if target.star:
                # That is zero, but not plainly so in the names x*.
                relation -= target.at_rest(relation)
            if not relation.is_zero():
                limit = limit.solving(relation, [x, *limit.free])
        return limit

    @property
    def flow(self) -> Flow:
        return self.target.flow

    @cached_property
    def free(self) -> list[int]:
        return [x for x in self.flow.variables if x not in self.values]

    def reduced(self, value: Ratio) -> Ratio:
        """As a function of the free variables."""
        return value.at(self.values)

    @cached_property
    def rates(self) -> dict[int, Ratio]:
        rates = self.target.rates if self.is_balanced else self.flow.rates
        return {x: self.reduced(rates[x]) for x in self.flow.variables}

    @cached_property
    def balanced(self) -> LimitSet:
        return replace(self, is_balanced=True)

    def change(self, value: Ratio) -> Ratio:
        """The rate of change of a function of the state."""
        held = [x for x in self.flow.variables if x in value.generators]
        parts = (self.reduced(value.derivative(x)) * self.rates[x] for x in held)
        return sum(parts, self.flow.zero)

    def offset(self, x: int) -> Ratio:
        """x − x*."""
        return self.reduced(self.flow.variable(x)) - self.target.star[x]

    @cached_property
    def unsettled(self) -> list[int]:
        """The variables that are not known to be at the equilibrium."""
        return [x for x in self.flow.variables if not self.offset(x).is_zero()]

    # Asking

    @cached_property
    def polyhedron(self) -> Region:
        """A convex set that holds the limit set. It may hold poles too."""
        flow = self.flow
        conditions = [fm.sign_is(facet, sg.NON_NEGATIVE) for facet in flow.facets]
        conditions += [fm.sign_is(flow.variable(x), sg.POSITIVE) for x in sorted(self.positive)]
        conditions += self.facts
        region = self.target.region
        return region.given(fm.composed(fm.all_of(conditions), self.values), self.target.states)

    @cached_property
    def states(self) -> Region:
        """The parameters, with the states that may be in the limit set."""
        no_pole = fm.composed(fm.non_zero(self.flow.poles), self.values)
        return self.polyhedron if no_pole == fm.TRUE else self.polyhedron.given(no_pole)

    def sign_is(self, value: Ratio, signs: sg.Signs) -> Formula:
        return fm.sign_is(self.reduced(value), signs, self.states.evident)

    def excludes(self, condition: Formula) -> bool:
        return self.states.excludes(condition, self.flow.effort)

    def is_always(self, value: Ratio, signs: sg.Signs) -> bool:
        """Whether it has a value, and one of these signs, all over the set."""
        return self.excludes(~self.sign_is(value, signs))

    def is_constant(self, value: Ratio) -> bool:
        return value.generators.isdisjoint(self.flow.variables)

    # Learning

    def knowing(self, values: Mapping[int, Ratio]) -> LimitSet:
        """With these free variables known too."""
        known = dict(self.values)
        for x, given in values.items():
            value = given.at(known)
            known = {y: old.substituted(x, value) for y, old in known.items()}
            known[x] = value
        return replace(self, values=known)

    def solving(self, zero: Ratio, among: Iterable[int]) -> LimitSet:
        """With the equation `zero` = 0 solved for the first of these variables that it allows."""
        equation = self.reduced(zero).top
        for x in among:
            if degree(equation, x) == 1:
                value = solved(equation, x).throughout(self.states.signs)
                if value is not None:
                    return self.knowing({x: value})
        raise NotShown("an equation could not be solved")

    def given(self, *facts: Formula) -> LimitSet:
        return replace(self, facts=(*self.facts, *facts))

    def with_positive(self, variables: Iterable[int]) -> LimitSet:
        return replace(self, positive=self.positive | set(variables))

    def by(
        self, method: str, *steps: Step, positive_start: bool = False, subsystem: bool = False
    ) -> LimitSet:
        """With the proof of what was just learnt.

        `positive_start` says that it used the start of the orbit, and `subsystem` that any new
        equations are kept by the flow.
        """
        return replace(
            self,
            steps=(*self.steps, *steps),
            methods=(*self.methods, method),
            needs_positive_start=self.needs_positive_start or positive_start,
            is_a_subsystem=self.is_a_subsystem and subsystem,
        )
