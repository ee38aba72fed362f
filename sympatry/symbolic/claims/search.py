"""The search for a proof or a counterexample, with ever more effort for each question."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count, islice

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError, factors
from sympatry.symbolic.attraction.attraction import Attraction
from sympatry.symbolic.claims.counterexamples import Counterexamples, Refutation
from sympatry.symbolic.claims.cycles import beside_a_hopf_point
from sympatry.symbolic.claims.encoding import Encoder, necessary
from sympatry.symbolic.claims.instance import checked
from sympatry.symbolic.claims.points import at_simple_values
from sympatry.symbolic.claims.question import Finding, Question
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.facts.record import recorded
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.logic.prover import PATIENT, QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.splitting import Candidate, candidates
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.tables.phrasing import Glossary, Phrasing
from sympatry.symbolic.tables.vocabulary import Vocabulary, names_of

_ROUNDS = 6
_GROWTH = 3  # of the effort, from one round to the next
_EFFORT_OF_A_SPECIAL_CASE = 4 * PATIENT  # in the first round
_MOST_OPEN_CASES = 3  # one rules out a proof; the others are looked at for a counterexample
_MOST_EQUALITIES = 4  # that a refuted claim is said to fail on


class Search:
    """The claim is proved if the formula for its failure has no solution."""

    def __init__(self, question: Question, facts: Facts) -> None:
        self.question = question
        self.system = facts.system
        self.prover = facts.prover
        self.known = KnownEquilibria(facts)
        self.attraction = Attraction(self.known, question.lyapunov)
        self.counterexamples = Counterexamples(question, self.known)

    def run(self) -> Iterator[Finding]:
        """Ever better findings. Special cases are worked out only if the claim needs them."""
        if self.system.is_numeric and not self.question.claim.speaks_of_all_orbits:
            truth, finding = checked(self.question, {})
            if truth is not None:
                yield self._proved_at_numbers() if truth else finding
                return
        # The prover's own points need not respect a function, so simple values are tried first.
        if not self.system.problem.is_rational_flow and (found := at_simple_values(self.question)):
            yield found
            return
        for round_number in count(1):
            growth = _GROWTH ** (round_number - 1)
            for eliminating in (False, True):
                encoder = Encoder(self.known, eliminating)
                failing = self._failing(encoder)
                self.prover.account.unanswered = 0
                outcome = self._settle(encoder, failing, QUICK * growth)
                if isinstance(outcome, Refutation):
                    yield from self._improved(outcome, encoder, failing)
                    return
                if outcome:
                    yield self._proved(encoder, failing)
                    return
                if not encoder.has_square_roots:
                    break
            if round_number == 1 and (cycle := self._limit_cycle()):
                yield cycle
                return
            yield Finding(notes=self._notes_of_arguments() + self._obstacles())
            has_explored = self.known.explore(_EFFORT_OF_A_SPECIAL_CASE * growth)
            # An argument that had every answer it asked for would fail again with more effort.
            is_stuck = bool(encoder.flags) and not self.prover.account.unanswered
            is_last = is_stuck or round_number >= _ROUNDS
            if self.prover.remaining <= 0 or (is_last and not has_explored):
                return

    def _limit_cycle(self) -> Finding | None:
        with suppress(TooLargeError, ZeroDivisionError), self.prover.within(2 * PATIENT):
            may_cycle = self.system.problem.is_rational_flow and not self.system.is_numeric
            if self.question.claim.speaks_of_attraction and may_cycle:
                return beside_a_hopf_point(self.question, self.known)
        return None

    def _failing(self, encoder: Encoder) -> Formula:
        is_false = encoder.encode(self.question.claim, False)
        has_a_value = encoder.encode(self.question.needs, True)
        return is_false & has_a_value

    def _settle(self, encoder: Encoder, failing: Formula, effort: float) -> Refutation | bool:
        """A counterexample, or whether every way to fail was ruled out."""
        region = self.system.region
        is_first_round = effort <= QUICK
        # At first, algebraic constants are known by their bounds alone, which is quicker and mostly
        # enough.
        relations = [] if is_first_round else factors(*self.system.constants.relations.values())
        left_open = 0
        for candidate in candidates(region, failing, effort, dict.fromkeys(relations, sg.ZERO)):
            if candidate.point:
                refutation = self.counterexamples.near(failing, candidate.point)
                if refutation:
                    return refutation
            if not candidate.final or self._is_argued(encoder, candidate, effort):
                continue
            if encoder.flags or not is_first_round or not self.system.problem.is_rational_flow:
                case = region.given(fm.of_cube(candidate.cube), [])
                for part in chain([case], self._suspect_parts(encoder, case)):
                    if refutation := self.counterexamples.within(part, failing):
                        return refutation
            left_open += 1
            if left_open >= _MOST_OPEN_CASES:
                break
        return not left_open

    def _suspect_parts(self, encoder: Encoder, case: Region) -> Iterator[Region]:
        """Where the equilibria contradict a statement about all orbits. Samples miss thin parts."""
        for claim in list(encoder.flags.values()):
            for condition in necessary(self.known.facts, claim).parts:
                if not all(map(self.known.facts.has_short_form, condition.supports)):
                    continue
                with suppress(TooLargeError), self.prover.within(PATIENT):
                    fails = encoder.encode(condition, False)
                    for candidate in islice(candidates(case, fails, QUICK), _MOST_OPEN_CASES):
                        points = [candidate.point] if candidate.point else []
                        yield case.given(fm.of_cube(candidate.cube), points)

    def _is_argued(self, encoder: Encoder, candidate: Candidate, effort: float) -> bool:
        """Whether the case needs a statement about all orbits to fail, and that one is proved."""
        cube = candidate.cube
        flags = [part for part in cube if part.generator in encoder.flags]
        rest = fm.of_cube({part: signs for part, signs in cube.items() if part not in flags})
        for part in flags:
            if cube[part] == sg.POSITIVE and part.generator is not None:
                claim = encoder.flags[part.generator]
                region = self.system.region.given(rest)
                if self.attraction.holds(claim.support or (), region, 4 * effort, claim.kind):
                    return True
        return False

    # After a counterexample

    def _improved(
        self, refutation: Refutation, encoder: Encoder, failing: Formula
    ) -> Iterator[Finding]:
        yield refutation.finding
        if self.known.explore(_EFFORT_OF_A_SPECIAL_CASE):
            encoder = Encoder(self.known, encoder.eliminating)
            failing = self._failing(encoder)
        refutation = self._off_equalities(refutation, encoder, failing)
        yield refutation.finding
        yield self.counterexamples.simplest(refutation, failing)

    def _off_equalities(
        self, refutation: Refutation, encoder: Encoder, failing: Formula
    ) -> Refutation:
        """Prefer a counterexample on no equality; if provably none is, name the equalities."""
        system = self.system
        hidden = {*system.spare, *system.translator.irrational}
        all_atoms = fm.atoms(failing, system.region.core)
        atoms = [part for part in all_atoms if hidden.isdisjoint(part.degrees)]
        point = refutation.point
        zeros = []
        while vanishing := [part for part in atoms if point.sign(part) == sg.ZERO]:
            zeros.append(min(vanishing, key=lambda part: part.size))
            elsewhere = self._first_candidate(encoder, failing & fm.non_zero(zeros))
            if elsewhere is None:
                break
            if elsewhere.point is None or len(zeros) == _MOST_EQUALITIES:
                return refutation
            point = elsewhere.point
        else:
            # An equality may hide in a condition on a root, besides the root's own equation.
            zero_count = sum(point.sign(part) == sg.ZERO for part in fm.atoms(failing))
            if encoder.has_square_roots and not encoder.eliminating and zero_count > 1:
                eliminating = Encoder(self.known, eliminating=True)
                return self._off_equalities(refutation, eliminating, self._failing(eliminating))
            return (self.counterexamples.near(failing, point) if zeros else None) or refutation

        for part in list(zeros) if len(zeros) > 1 else ():
            others = [other for other in zeros if other != part]
            if self._first_candidate(encoder, failing & fm.non_zero(others)) is None:
                zeros = others
        vocabulary = Vocabulary(system, names_of(self.known.facts), system.region)
        phrasing = Phrasing(vocabulary, Glossary())
        only = phrasing.condition(fm.some_of(Sign(part, sg.ZERO) for part in zeros))
        finding = replace(refutation.finding, only=only, where=phrasing.glossary.where)
        return replace(refutation, finding=finding)

    def _first_candidate(self, encoder: Encoder, formula: Formula) -> Candidate | None:
        with self.prover.within(20 * QUICK):
            for candidate in candidates(self.system.region, formula, 2 * QUICK):
                if encoder.flags and not candidate.final:
                    continue
                if not self._is_argued(encoder, candidate, QUICK):
                    return candidate
        return None

    # After a proof

    def _proved_at_numbers(self) -> Finding:
        claim = self.question.claim
        says = "the claim holds of the equilibria at these values, in exact arithmetic"
        steps = [Step("evaluation", says)]
        notes = []
        for support in dict.fromkeys(claim.supports):
            exists = replace(self.question, claim=Claim("exists", support=support))
            truth, _ = checked(exists, {})
            if truth is False:
                notes.append(self._never_exists(support))
        method = "the equilibria at these values, found exactly"
        return Finding(proof=recorded(steps, self.system), method=method, notes=tuple(notes))

    def _proved(self, encoder: Encoder, failing: Formula) -> Finding:
        steps: list[Step] = []
        for support in dict.fromkeys([*self.question.claim.supports, *encoder.supports]):
            for one in self.known.found.get(support, ()):
                steps += one.family.steps
        steps += [step for proof in encoder.proofs for step in proof.steps]
        steps += [step for proof in self.attraction.proofs for step in proof.steps]
        region = self.system.region
        rests_on = {"assumed": region.condition, "failure": fm.given(failing, region.evident)}
        says = "no allowed parameters let the claim fail in any other way"
        steps.append(Step("real algebra", says, rests_on))
        notes = self._notes_of_arguments() + self._vacuous(encoder)
        record = recorded(steps, self.system)
        return Finding(proof=record, method=self._method(encoder), notes=notes)

    def _notes_of_arguments(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.attraction.notes))

    def _obstacles(self) -> tuple[str, ...]:
        last = self.attraction.obstacles[-1:]
        return tuple(f"The nearest argument stopped here: {obstacle}." for obstacle in last)

    def _method(self, encoder: Encoder) -> str:
        claim = self.question.claim
        if self.attraction.proofs:
            return "; ".join(dict.fromkeys(proof.method for proof in self.attraction.proofs))
        parts = ["exact equilibria"] if claim.supports else []
        methods = []
        for proof in encoder.proofs:
            methods += proof.method.split(", ")
        parts += dict.fromkeys(method for method in methods if method)
        return ", ".join([*parts, "real algebra (signs of coefficients, and z3 where those fail)"])

    def _vacuous(self, encoder: Encoder) -> tuple[str, ...]:
        """Notes, if the claim holds only because it is about nothing."""
        claim = self.question.claim
        notes = []
        for support in claim.supports:
            if self.known.found.get(support) == [] and self.known.unexplored(support) == fm.FALSE:
                notes.append(self._never_exists(support))
        for node in claim.walk():
            if node.needs is not None and self.known.with_support(node.support or ()):
                nowhere = Claim("at", parts=(~node.needs,), support=node.support)
                if self._never_holds(encoder, ~nowhere):
                    reason = f"'{node.text}' has a value at no such equilibrium"
                    notes.append(f"{reason}, so the claim holds vacuously.")
        if not notes and claim.kind == "implies" and self._never_holds(encoder, claim.parts[0]):
            notes.append(f"'{claim.parts[0].text}' never holds, so the claim holds vacuously.")
        return tuple(notes)

    def _never_holds(self, encoder: Encoder, claim: Claim) -> bool:
        with suppress(TooLargeError), self.prover.within(4 * QUICK):
            holds = encoder.encode(claim, True) & encoder.encode(self.question.needs, True)
            return next(candidates(self.system.region, holds, QUICK), None) is None
        return False

    def _never_exists(self, support: Support) -> str:
        shown = write_support(tuple(self.system.problem.variables[x] for x in support))
        return f"The equilibrium {shown} never exists, so whatever is said of it holds vacuously."
