"""Attraction for a flow or a map of one variable, whose rate need not be rational.

A flow tends to an equilibrium if it moves towards it from both sides. A map may overshoot, so it
must also be increasing, or come nearer at each step, or have no cycle of period two (Coppel 1955).
"""

from __future__ import annotations

from contextlib import suppress

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import KINKS
from sympatry.symbolic.structure.slopes import slope

_X = 0  # the number of the one variable


def attracts(
    known: KnownEquilibria, support: Support, region: Region, effort: float
) -> Proved[None]:
    """Throughout `region`, an equilibrium with this support attracts every positive orbit."""
    system = known.system
    problem = system.problem
    is_a_line = len(problem.variables) == 1 and not problem.totals
    require(is_a_line and problem.kind is not Kind.DELAY, "")
    require(problem.variables[_X] in problem.positive, "the variable may be negative")
    require(not problem.rates[_X].has(*KINKS), "the rate has a kink")

    targets = [one for one in known.with_support(support) if not one.may_be_many]
    conditions = {one: one.existence for one in targets if one.existence is not None}
    require(region.excludes(~fm.some_of(conditions.values()), effort), "it may not exist")
    steps: list[Step] = []
    for target, exists in conditions.items():
        if not region.excludes(exists, effort):
            steps += _Line(known, target, region.given(exists), effort).steps()
    return Proved(None, "the phase line", tuple(steps))


class _Line:
    def __init__(
        self, known: KnownEquilibria, target: SymbolicEquilibrium, region: Region, effort: float
    ) -> None:
        self.known = known
        self.target = target
        self.region = region
        self.effort = effort
        self.system = system = known.system
        self.x = Ratio(system.ring.gen(_X))
        self.rate = system.rates[_X]
        located, coordinates = known.located(target)
        self.offset = self.x - coordinates[_X]
        facts = system.known_of(system.functions) & fm.sign_is(self.x, sg.POSITIVE)
        self.positive = region.given(located & facts, [])

    def _never(self, condition: Formula) -> bool:
        return self.positive.excludes(condition, self.effort)

    def _elsewhere(self, condition: Formula) -> bool:
        """Whether the condition holds at each positive state but the equilibrium."""
        return self._never(fm.sign_is(self.offset, sg.NON_ZERO) & ~condition)

    def steps(self) -> list[Step]:
        require(self._never(~self.system.domain), "the rate may have no value at a positive state")
        steps = [self._direction()]
        if self.system.problem.kind is Kind.MAP:
            image = self.x + self.rate
            require(self._never(~fm.sign_is(image, sg.POSITIVE)), "an orbit may not stay positive")
            steps += [self._no_overshoot(image)] if self.target.branch.support else []
        return steps

    def _direction(self) -> Step:
        approach = -self.offset * self.rate
        if self._elsewhere(fm.sign_is(approach, sg.POSITIVE)):
            says = "the variable moves towards the equilibrium from every other positive state"
            return Step("phase line", says, {"approach": approach})
        require(self._is_stable_and_alone(), "the variable may move away, or rest elsewhere")
        says = (
            "the equilibrium is stable, and the rate is zero at no other positive state, so the "
            "variable moves towards it from both sides"
        )
        return Step("phase line", says)

    def _is_stable_and_alone(self) -> bool:
        target = self.target
        stable = fm.composed(target.bounds("stable").sufficient, self.known.copies(target))
        rivals = [one.existence for one in self.known.with_support((_X,)) if one is not target]
        others = fm.some_of(fm.TRUE if exists is None else exists for exists in rivals)
        return self._never(~stable) and self._never(others | self.known.unexplored((_X,)))

    def _no_overshoot(self, image: Ratio) -> Step:
        system = self.system
        problem = system.problem
        rise = slope(system, problem.rates[_X], problem.variables[_X]) + 1
        if self._never(~fm.sign_is(rise, sg.NON_NEGATIVE)):
            says = "the map is increasing, so each orbit is monotone, and tends to the equilibrium"
            return Step("monotone map", says, {"slope": rise})
        gain = self.offset**2 - (self.offset + self.rate) ** 2
        if self._elsewhere(fm.sign_is(gain, sg.POSITIVE)):
            says = "each step brings the variable nearer to the equilibrium"
            return Step("contraction", says, {"gain": gain})
        with suppress(TooLargeError, ZeroDivisionError):
            # Coppel's theorem needs a closed interval, and so a map that is continuous at zero.
            at_zero = fm.composed(system.domain, {_X: self.x * 0})
            is_closed = not system.functions and self.region.excludes(~at_zero, self.effort)
            twice = image.substituted(_X, image) - self.x
            if is_closed and self._elsewhere(fm.sign_is(twice, sg.NON_ZERO)):
                says = "the map has no cycle of period two, so every orbit converges"
                return Step("no cycle", says, {"second iterate": twice}, source="Coppel 1955")
        raise NotShown("the map may overshoot into a cycle")
