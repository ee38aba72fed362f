"""Whether any argument proves what a claim says of all orbits, throughout a region of parameters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from sympatry.symbolic.attraction import line
from sympatry.symbolic.attraction.arguments import ARGUMENTS, linear
from sympatry.symbolic.attraction.functions import GivenFunction
from sympatry.symbolic.attraction.limits.cascade import persistence
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.attraction.limits.target import Target
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, first_proof, require
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.bounds import dissipation
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.flow import Flow

_Targets = tuple[tuple[Step, ...], list[SymbolicEquilibrium]]

_MAY_NOT_EXIST = "the equilibrium may not exist"
_SAMPLES = 10
_QUESTIONS = 20  # hard ones, whose effort a proof of persistence may take


class Attraction:
    """`proofs` collects the arguments that worked, and `notes` what the user should hear anyway.

    `obstacles` has the step at which the nearest argument failed, each time that none worked.
    """

    def __init__(self, known: KnownEquilibria, given: GivenFunction | None = None) -> None:
        self.known = known
        self.system = known.system
        self.given = given
        self.proofs: list[Proved[None]] = []
        self.notes: list[str] = []
        self.obstacles: list[str] = []

    def holds(
        self, support: Support, region: Region, effort: float, kind: str = "attracts"
    ) -> bool:
        """`kind` is "attracts", "persists" or "bounded"."""
        region.draw_samples(_SAMPLES)
        try:
            proofs = self._proofs(support, region, effort, kind)
        except NotShown as reason:
            self.obstacles += filter(None, [str(reason)])
            return False
        self.proofs += proofs
        return True

    def _proofs(
        self, support: Support, region: Region, effort: float, kind: str
    ) -> list[Proved[None]]:
        if not self.system.problem.is_rational_flow:
            require(kind == "attracts", "")
            return [line.attracts(self.known, support, region, effort)]
        flow = Flow(self.system, region, effort)
        if kind == "attracts":
            return list(self._attracts(flow, support))
        if kind == "persists":
            return [self._persists(flow, self.system.variables, support)]
        return [_bounded(flow)]

    def _attracts(self, flow: Flow, support: Support) -> Iterator[Proved[None]]:
        existence, targets = self._targets(flow, support)
        for target in targets:
            exists, star = self.known.located(target)
            region = flow.region.given(exists)
            if region.excludes(fm.TRUE, flow.effort):
                continue
            question = AttractionQuestion(
                flow.within(region),
                target,
                star,
                self.known,
                self.given,
                self.notes,
                self.obstacles,
            )
            proof = first_proof(ARGUMENTS, question)
            if proof is None:
                raise NotShown("")
            rests_on = {
                "present": tuple(map(flow.variable, support)),
                "case": flow.region.condition,
            }
            says = "in this case the equilibrium attracts every positive orbit"
            lemma = Step("attraction", says, rests_on, parts=(*existence, *proof.steps))
            yield Proved(None, proof.method, (lemma,))

    def _targets(self, flow: Flow, support: Support) -> _Targets:
        """Equilibria of which one exists at each point of the region, and the proof of that."""
        routes = [self._by_solving, self._by_persistence]
        # To tell the roots of a cubic apart takes long, and most arguments do not need them.
        if not self.known.facts.has_closed_form(support):
            routes.reverse()
        for route in routes:
            with suppress(NotShown):
                return route(flow, support)
        raise NotShown("the equilibrium was not shown to exist")

    def _by_solving(self, flow: Flow, support: Support) -> _Targets:
        facts = self.known.facts
        require(facts.has_short_form(support) or facts.unique(support), "it has no short form")
        isolated = [one for one in self.known.with_support(support) if not one.branch.free]
        targets = {one: one.existence for one in isolated if one.existence is not None}
        require(flow.region.excludes(~fm.some_of(targets.values()), flow.effort), _MAY_NOT_EXIST)
        return (), list(targets)

    def _by_persistence(self, flow: Flow, support: Support) -> _Targets:
        """A persistent flow with bounded orbits has a positive equilibrium, if its domain is convex."""
        facts = self.known.facts
        require(support in facts.supports, _MAY_NOT_EXIST)
        # In a face without states, persistence would hold for want of orbits.
        require(flow.with_followers.has_states_with(support), _MAY_NOT_EXIST)
        require(flow.has_whole_boundary(flow.regular), _MAY_NOT_EXIST)
        steps = self._persists(flow, support, support).steps
        says = "a flow that is dissipative and persistent has a positive equilibrium"
        rests_on = {"present": tuple(map(flow.variable, support))}
        step = Step(
            "existence by persistence",
            says,
            rests_on,
            source="Hutson and Schmitt 1992",
            parts=steps,
        )
        return (step,), [facts.unsolved(support)]

    def _persists(self, flow: Flow, living: Support, wanted: Support) -> Proved[None]:
        steps = (flow.invariance(flow.regular), *dissipation(flow), *flow.clear_of_poles())
        whole = flow.with_followers
        faces = persistence(whole, living, self.known)
        require(faces.is_invariant(living), "the other variables do not stay at zero")
        with self.system.prover.within(_QUESTIONS * flow.effort):
            limit = faces.of(LimitSet.in_face(Target(whole, {}), living), wanted)
        has_invasions = "persistence" in limit.methods
        method = "invasion at the boundary" if has_invasions else "inflows that never stop"
        return Proved(None, f"bounded orbits, and {method}", (*steps, *limit.steps))


def _bounded(flow: Flow) -> Proved[None]:
    with suppress(NotShown):
        return Proved(None, "a stable linear system", linear.stable_and_linear(flow))
    steps = (flow.invariance(flow.regular), *dissipation(flow), *flow.clear_of_poles())
    return Proved(None, "an invariant domain, and sums that fall when they are large", steps)
