"""Uniform persistence, from the rates of invasion on the boundary (Hofbauer and Schreiber 2022).

Faces of the boundary are ruled out one after another, which needs an order among them, and so fails
where the flow on the boundary has a cycle. A face repels if what is missing from it grows at every
ergodic measure in it, but for those in faces that repel already. Those measures are known where each
orbit tends to an equilibrium, or where growth rates are linear, so that only time averages matter.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from itertools import combinations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import blocks
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.forcing import forced, off_the_boundary
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.attraction.limits.target import Target
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.jacobians import on_face
from sympatry.symbolic.structure.metzler import growth_conditions

# It narrows a limit set as far as it can, and gives the reason for stopping short, if it did.
Narrowing = Callable[[LimitSet], tuple[LimitSet, str]]

_MOST_VARIABLES = 10  # every subset of them is looked at


class Persistence:
    """For orbits on which the variables in `living` start positive, and the others are zero.

    All orbits of `flow` must end up in one compact set, which is clear of poles.
    """

    def __init__(
        self, flow: Flow, living: Support, known: KnownEquilibria, narrowed: Narrowing
    ) -> None:
        require(flow.non_negative == flow.variables, "a variable may be negative")
        require(len(living) <= _MOST_VARIABLES, "there are too many faces")
        self.flow = flow
        self.living = living
        self.known = known
        self.narrowed = narrowed
        self.repelling: list[Support] = []
        self._unknown = Target(flow, {})
        self._at_rest: dict[Support, tuple[Step, ...] | NotShown] = {}
        self._closed: list[Support] = []  # faces whose whole flow is known, with their own faces

    def of(self, limit: LimitSet, wanted: Collection[int]) -> LimitSet:
        """With these variables known to be positive."""
        limit = off_the_boundary(limit)
        faces = [face for face in _subsets(self.living) if face != self.living]
        faces = [face for face in reversed(faces) if self.is_invariant(face)]
        failures = []
        while not limit.positive.issuperset(wanted):
            for face in faces:
                if self._is_ruled_out(face) or not limit.positive <= set(face):
                    continue
                try:
                    steps = self._repels(face)
                except NotShown as reason:
                    failures.append(str(reason))
                    continue
                self.repelling.append(face)
                missing = [x for x in self.living if x not in face]
                total = sum(map(self.flow.variable, missing), self.flow.zero)
                limit = limit.given(fm.sign_is(total, sg.POSITIVE))
                limit = limit.with_positive(missing if len(missing) == 1 else ())
                limit = limit.by("persistence", *steps, positive_start=True, subsystem=True)
                limit = off_the_boundary(limit)
                failures = []
                break
            else:
                raise NotShown(failures[0] if failures else "a variable may come near zero")
        return limit

    def _is_ruled_out(self, support: Support) -> bool:
        return any(set(support) <= set(face) for face in self.repelling)

    def is_invariant(self, face: Support) -> bool:
        system = self.flow.system
        missing = (x for x in self.flow.variables if x not in face)
        try:
            return all(on_face(system, self.flow.rates[x], face).is_zero() for x in missing)
        except ZeroDivisionError:
            return False

    def _repels(self, face: Support) -> list[Step]:
        missing = [x for x in self.living if x not in face]
        supports = [support for support in _subsets(face) if not self._is_ruled_out(support)]
        steps: list[Step] = []
        # This is the cheap part, and the one that fails if the claim is false.
        for support in filter(self._may_be_at_rest, supports):
            for equilibrium in self.known.with_support(support):
                steps += self._invades(missing, equilibrium)
        for support in reversed(supports):
            steps += self._averages(support, missing) or self._tends_to_rest(support)
        says = "what is missing from this face grows wherever orbits in it end up, so it repels"
        rests_on = {"missing": tuple(map(self.flow.variable, missing))}
        return [
            *steps,
            Step("repelling face", says, rests_on, source="Hofbauer and Schreiber 2022"),
        ]

    def _may_be_at_rest(self, support: Support) -> bool:
        return support in self.known.facts.supports

    # Growth when rare

    def _growth(self, variables: list[int], equilibrium: SymbolicEquilibrium) -> list[Formula]:
        """For each group among these absent variables, where it grows at the equilibrium."""
        flow = self.flow
        exists, coordinates = self.known.located(equilibrium)
        region = flow.region.given(exists)
        rates = flow.rates
        jacobian = [[rates[x].derivative(y).at(coordinates) for y in variables] for x in variables]
        # A sign that is hard to find stays in the condition, where the caller decides it once.
        with flow.system.prover.within(flow.effort):
            return [growth_conditions(block, region)[1] for block in blocks(jacobian)]

    def _invades(self, missing: list[int], equilibrium: SymbolicEquilibrium) -> list[Step]:
        flow = self.flow
        exists, coordinates = self.known.located(equilibrium)
        if flow.region.excludes(exists, flow.effort):
            return []
        grows = fm.all_of(self._growth(missing, equilibrium))
        resident = self._written(equilibrium.branch.support)
        failure = f"{self._written(missing)} was not shown to grow at {resident}"
        require(flow.region.excludes(exists & ~grows, flow.effort), failure)
        rests_on = {"invader": tuple(map(flow.variable, missing))}
        rests_on |= {"equilibrium": tuple(coordinates.values())}
        return [
            Step("invasion", "the invader grows at this equilibrium", {**rests_on, "grows": grows})
        ]

    # The ergodic measures on which exactly some variables are positive

    def _averages(self, support: Support, missing: list[int]) -> list[Step]:
        """Where growth rates are linear, their averages are those at an equilibrium of that support."""
        flow = self.flow
        system = flow.system
        for x in (*support, *missing):
            if not flow.rates[x].substituted(x, flow.zero).is_zero():
                return []
            growth = divided(flow.rates[x], flow.variable(x)).because("x is a factor of its rate")
            if system.order(growth.top) > 1 or system.order(growth.bottom) > 0:
                return []
        if not self.is_invariant(support) or not flow.has_whole_boundary(flow.closed):
            return []
        if self._may_be_at_rest(support) and not flow.region.excludes(
            self.known.unexplored(support)
        ):
            return []
        says = "growth rates are linear, so their averages on this face are those at an equilibrium"
        rests_on = {"present": tuple(map(flow.variable, support))}
        return [Step("averages", says, rests_on, source="Hofbauer 1981")]

    def _tends_to_rest(self, support: Support) -> tuple[Step, ...]:
        """Each orbit with exactly this support tends to an equilibrium, or loses a variable."""
        if any(set(support) <= set(face) for face in self._closed):
            return ()
        if support not in self._at_rest:
            try:
                self._at_rest[support] = self._flow_in(support)
            except NotShown as reason:
                self._at_rest[support] = reason
        if isinstance(steps := self._at_rest[support], NotShown):
            raise steps
        return steps

    def _flow_in(self, support: Support) -> tuple[Step, ...]:
        flow = self.flow
        dead = {x: flow.zero for x in flow.variables if x not in support}
        face = LimitSet(self._unknown, support, dead).with_positive(support)
        on_totals = fm.all_of(
            face.sign_is(Ratio(total.top), sg.ZERO) for total in flow.system.totals
        )
        if face.excludes(on_totals):
            return ()
        if not self.is_invariant(support):
            # No whole orbit has this support, if the others' rates cannot stay at zero.
            forced(face, [flow.rates[x] for x in dead])
            return ()

        steps: list[Step] = []
        left = fm.TRUE  # the parameters for which nothing is shown yet
        failure = "no equilibrium was found for it"
        is_closed = True
        for equilibrium, here, elsewhere in self._likely_limits(support):
            region = flow.region.given(left & here)
            if region.excludes(fm.TRUE, flow.effort):
                continue
            _, coordinates = self.known.located(equilibrium)
            target = Target(flow.within(region), coordinates)
            limit, obstacle = self.narrowed(LimitSet.in_face(target, support))
            loses_one = any(limit.reduced(flow.variable(x)).is_zero() for x in support)
            if obstacle and not loses_one:
                failure = obstacle
                continue
            is_closed &= not obstacle and not limit.needs_positive_start
            rests_on = {"present": tuple(map(flow.variable, support)), "case": here}
            rests_on |= {"equilibrium": tuple(coordinates.values())}
            says = "in this case, orbits in this face tend to this equilibrium"
            steps.append(Step("flow in a face", says, rests_on, parts=limit.steps))
            left &= elsewhere
        doubt = f"the flow with {self._written(support)} alone is not known: {failure}"
        require(flow.region.excludes(left, flow.effort), doubt)
        if is_closed:
            self._closed.append(support)
        return tuple(steps)

    def _likely_limits(
        self, face: Support
    ) -> Iterator[tuple[SymbolicEquilibrium, Formula, Formula]]:
        """The equilibria of a closed face, where they exist and nothing in it invades, and elsewhere."""
        for support in filter(self._may_be_at_rest, reversed(list(_subsets(face)))):
            for equilibrium in self.known.with_support(support):
                if equilibrium.branch.free or equilibrium.existence is None:
                    continue
                exists, _ = self.known.located(equilibrium)
                with suppress(NotShown):
                    missing = [x for x in face if x not in support]
                    is_invaded = fm.some_of(self._growth(missing, equilibrium))
                    elsewhere = ~equilibrium.existence | (exists & is_invaded)
                    yield equilibrium, exists & ~is_invaded, elsewhere

    def _written(self, variables: Collection[int]) -> str:
        return write_support(tuple(self.flow.system.problem.variables[x] for x in variables))


def _subsets(variables: Support) -> Iterator[Support]:
    """The small ones first."""
    for size in range(len(variables) + 1):
        yield from combinations(variables, size)
