"""The work of `verify`: look for a proof and for a counterexample, with ever more time for each question."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.balls import UnsettledError
from sympatry.symbolic.algebra.polynomials import Factor, TooLargeError, factors
from sympatry.symbolic.attraction import lyapunov
from sympatry.symbolic.attraction.attraction import Attraction, star_symbol
from sympatry.symbolic.claims import witness
from sympatry.symbolic.claims.encoding import Encoder
from sympatry.symbolic.claims.instance import Instance, LeftOutError
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.facts.facts import Census
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.region import QUICK, Region
from sympatry.symbolic.logic.splitting import Lead, leads
from sympatry.symbolic.stability import quantities
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.tables.phrasing import Glossary, Phrasing
from sympatry.symbolic.tables.vocabulary import Names, Vocabulary

_SPARE = 24
_ROUNDS = 5
_MOST_POINTS = 200
_MOST_EQUALITIES = 4


@dataclass(frozen=True)
class Question:
    problem: Problem
    claim: Claim
    lyapunov: sp.Expr | None = None


@dataclass(frozen=True)
class Finding:
    """`values` refute the claim, and `failure` says how. `only` is a condition outside which it is proved."""

    proved: bool = False
    method: str = ""
    values: dict[sp.Symbol, sp.Expr] | None = None
    failure: str = ""
    only: sp.Basic | None = None
    notes: tuple[str, ...] = ()
    where: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    agreed: int = 0


def _system(question: Question) -> System:
    formulas, variables = question.claim.expressions, question.problem.variables
    symbols = quantities.among(formulas)
    if question.lyapunov is not None:
        terms, logs = lyapunov.split_function(question.lyapunov, set(variables))
        formulas += [*terms, *(part for pair in logs for part in pair)]
        stars = question.lyapunov.free_symbols - set(question.problem.parameters)
        symbols += [star for star in map(star_symbol, variables) if star in stars]
    return System(question.problem, formulas, _SPARE, symbols)


def _checked(question: Question, values: witness.Values) -> tuple[bool | None, Finding]:
    """The truth of the claim at these values, and if it is false, the finding."""
    with suppress(LeftOutError, SympatryError, TooLargeError, UnsettledError):
        instance = Instance(question.problem, question.claim, values)
        truth = instance.truth(question.claim)
        return truth, Finding(values=values, failure=instance.explain(question.claim) if truth is False else "")
    return None, Finding()


def avoidable(problem: Problem, conditions: list[sp.Basic]) -> Iterator[list[bool]]:
    """For each condition on the parameters, whether the assumptions may let it fail."""
    system = System(problem, conditions)
    yield [problem.is_state(c) or not system.region.excludes(system.formula(~c), QUICK) for c in conditions]


def sample(question: Question, seconds: float) -> Iterator[Finding]:
    """Solve the model at one set of values after another."""
    end, system, draw, agreed = time.monotonic() + seconds, _system(question), random.Random(0), 0
    system.region.draw_samples(_MOST_POINTS)
    for point in system.region.samples[:_MOST_POINTS] if system.problem.parameters else system.region.samples[:1]:
        if (values := witness.parameter_values(system, point)) is None or time.monotonic() > end:
            continue
        if draw.random() < 0.5:  # simple values fall on equalities
            values = {p: sp.Rational(draw.randint(1, 4), draw.randint(1, 3)) * sp.sign(v) for p, v in values.items()}
        truth, finding = _checked(question, values)
        if truth is False:
            yield _rounded(question, finding, end)
            return
        claim = question.claim  # a point at which the premise fails lends no support
        agreed += truth is True and (
            claim.kind != "implies" or _checked(replace(question, claim=claim.parts[0]), values)[0] is True
        )
        yield Finding(agreed=agreed)


def _rounded(question: Question, finding: Finding, end: float) -> Finding:
    for p, value in (finding.values or {}).items():
        options = dict.fromkeys([sp.sign(value), *(sp.Rational(f"{float(value):.{digits}g}") for digits in (1, 2, 3))])
        for short in (option for option in options if witness.height({p: option}) < witness.height({p: value})):
            if time.monotonic() > end or witness.is_simple(finding.values or {}):
                return finding
            truth, simpler = _checked(question, {**(finding.values or {}), p: short})
            if truth is False:
                finding = simpler
                break
    return finding


def prove(question: Question, seconds: float) -> Iterator[Finding]:
    system = _system(question)
    system.prover.deadline = time.monotonic() + seconds
    if system.is_numeric and not any(node.kind == "attracts" for node in question.claim.walk()):
        truth, finding = _checked(question, {})
        if truth is not None:
            yield (
                _Search(question, system).proved("the equilibria at these values, found exactly") if truth else finding
            )
            return
    with suppress(TooLargeError, UnsettledError):
        yield from _Search(question, system).run()


class _Search:
    def __init__(self, question: Question, system: System) -> None:
        self.question, self.system, self.census = question, system, Census(system)
        self.attraction = Attraction(self.census, question.lyapunov)
        self._tried: dict[str, tuple[bool | None, Finding]] = {}

    def run(self) -> Iterator[Finding]:
        """Special cases are worked out only if the claim cannot be settled without them."""
        for attempt in count():
            doubts = 0
            for eliminating in (False, True):
                encoder = Encoder(self.census, eliminating)
                failing = encoder.encode(self.question.claim, False)
                self.system.prover.setbacks = 0
                outcome = self._settle(encoder, failing, QUICK * 3**attempt)
                if isinstance(outcome, Finding):
                    yield outcome
                    if self.census.explore():
                        failing = encoder.encode(self.question.claim, False)
                    yield (outcome := self._with_equalities(outcome, encoder, failing))
                    yield self._simplest(outcome, failing)
                    return
                if outcome == 0:
                    yield self.proved(self._method(failing), encoder)
                    return
                doubts += outcome
                if not encoder.has_square_roots:
                    break
            yield Finding(notes=tuple(self.attraction.obstacles))
            explored = self.census.explore()
            if self.system.prover.remaining <= 0 or (attempt >= _ROUNDS and not explored):
                return

    def _settle(self, encoder: Encoder, failing: Formula, seconds: float) -> Finding | int:
        """A counterexample, or the number of cases that were left open."""
        region, doubts = self.system.region, 0
        # At first, algebraic constants are known by their bounds alone, which is quicker and mostly enough.
        exact = factors(*self.system.constants.relations.values()) if seconds > QUICK else []
        for lead in leads(region, failing, seconds, dict.fromkeys(exact, sg.ZERO)):
            if lead.point and (finding := self._refuted(failing, lead.point)):
                return finding
            if not lead.final or self._attracts(encoder, lead, seconds):
                continue
            inside = region.given(fm.all_of(Sign(*literal) for literal in lead.cube.items()), [])
            if (encoder.flags or seconds > QUICK) and (finding := self._among(inside, failing)):
                return finding
            if (doubts := doubts + 1) >= 3:
                break
        return doubts

    def _attracts(self, encoder: Encoder, lead: Lead, seconds: float) -> bool:
        flags = {part: encoder.flags[part.generator] for part in lead.cube if part.generator in encoder.flags}
        rest = fm.all_of(Sign(*literal) for literal in lead.cube.items() if literal[0] not in flags)
        supports = [support for part, support in flags.items() if lead.cube[part] == sg.POSITIVE]
        return any(self.attraction.holds(s, self.system.region.given(rest), 4 * seconds) for s in supports)

    def _among(self, inside: Region, failing: Formula) -> Finding | None:
        """The formula errs towards true, so one point of a case may be no counterexample where another is."""
        inside.draw_samples(12)
        points: list[Point] = list(inside.samples)
        for point in (points + self.system.region.samples)[:6] if self.system.translator.irrational else ():
            if values := witness.parameter_values(self.system, point):
                found = inside.find(witness.with_true_functions(self.system, values), QUICK)
                points[:0] = [found] if isinstance(found, Point) else []
        return next(filter(None, (self._refuted(failing, point) for point in points)), None)

    def _refuted(self, failing: Formula, point: Point) -> Finding | None:
        """A counterexample at or near a solution of the formula, with simple values if they will do."""
        found = self._first_false(witness.at_the_point(self.system, failing, point))
        if found:
            self._point = point
        return found and (self._first_false(witness.simplified(self.census, failing, point)) or found)

    def _first_false(self, attempts: Iterator[witness.Values]) -> Finding | None:
        for values in attempts:
            if (key := str(values)) not in self._tried:
                self._tried[key] = _checked(self.question, values)
            if self._tried[key][0] is False:
                return self._tried[key][1]
        return None

    def _with_equalities(self, finding: Finding, encoder: Encoder, failing: Formula) -> Finding:
        """Prefer a counterexample on no equality; if there is provably none, name the equalities."""
        system, point = self.system, self._point
        hidden = {*system.spare, *system.translator.irrational}
        zeros: list[Factor] = []
        while len(zeros) < _MOST_EQUALITIES:
            atoms = [p for p in fm.atoms(failing, system.region.core) if not hidden & p.degrees.keys()]
            on = [part for part in atoms if point.sign(part) == sg.ZERO]
            if not on:
                if encoder.has_square_roots and not encoder.eliminating and self._has_zero_at_a_root(failing, point):
                    eliminating = Encoder(self.census, True)
                    return self._with_equalities(finding, eliminating, eliminating.encode(self.question.claim, False))
                return (self._refuted(failing, point) if zeros else None) or finding
            zeros.append(min(on, key=lambda part: part.size))
            lead = self._first_lead(encoder, failing & fm.all_of(Sign(part, sg.NON_ZERO) for part in zeros))
            if lead is None:
                break
            if lead.point is None:
                return finding
            point = lead.point
        else:
            return finding
        for part in list(zeros) if len(zeros) > 1 else ():
            others = [other for other in zeros if other != part]
            if self._first_lead(encoder, failing & fm.all_of(Sign(other, sg.NON_ZERO) for other in others)) is None:
                zeros = others
        phrasing = Phrasing(Vocabulary(system, Names(system), system.region), Glossary())
        only = phrasing.condition(fm.some_of(Sign(part, sg.ZERO) for part in zeros))
        return replace(finding, only=only, where=phrasing.glossary.where)

    def _simplest(self, finding: Finding, failing: Formula) -> Finding:
        """Values that still look random get simple ones, as far as the claim goes on failing."""
        values = finding.values or {}
        if witness.is_simple(values):
            return finding
        with self.system.prover.within(10 * QUICK):
            point = witness.pinned(self.system, failing, self._point)
        other = self._refuted(failing, point)
        best = min(filter(None, (finding, other)), key=lambda f: witness.height(f.values or {}))
        best = _rounded(self.question, best, time.monotonic() + 5 * QUICK)
        return replace(finding, values=best.values, failure=best.failure)

    def _has_zero_at_a_root(self, failing: Formula, point: Point) -> bool:
        return sum(point.sign(part) == sg.ZERO for part in fm.atoms(failing)) > 1

    def _first_lead(self, encoder: Encoder, formula: Formula) -> Lead | None:
        with self.system.prover.within(20 * QUICK):
            found = leads(self.system.region, formula, 2 * QUICK)
            open_leads = (lead for lead in found if lead.final or not encoder.flags)
            return next((lead for lead in open_leads if not self._attracts(encoder, lead, QUICK)), None)

    def _method(self, failing: Formula) -> str:
        if self.attraction.methods:
            return "; ".join(self.attraction.methods)
        properties = {node.kind for node in self.question.claim.walk()} & {"stable", "unstable", "saddle", "marginal"}
        steps = ["exact equilibria"] if self.question.claim.supports else []
        steps += ["the Routh-Hurwitz conditions"] if properties else []
        return ", ".join([*steps, "real algebra (signs of coefficients, and z3 where those fail)"])

    def proved(self, method: str, encoder: Encoder | None = None) -> Finding:
        """With a note if the claim holds only because it is about nothing."""
        claim, variables, notes = self.question.claim, self.system.problem.variables, list(self.attraction.obstacles)
        for support in claim.supports:
            if self.system.is_numeric:
                never = _checked(replace(self.question, claim=Claim("exists", support=support)), {})[0] is False
            else:
                never = not self.census.members(support) and self.census.unexplored(support) == fm.FALSE
            if never:
                shown = write_support(tuple(variables[x] for x in support))
                notes.append(f"The equilibrium {shown} never exists, so whatever is said of it holds vacuously.")
        for at in (node for node in claim.walk() if node.needs and node.support is not None):
            members = self.census.members(at.support or ())
            if members and all(member.family.region.excludes(member.needs(at.needs), QUICK) for member in members):
                notes.append(f"'{at.text}' has a value at no such equilibrium, so the claim holds vacuously.")
        if not notes and encoder and claim.kind == "implies":
            premise = encoder.encode(claim.parts[0], True)
            with self.system.prover.within(4 * QUICK):
                if next(leads(self.system.region, premise, QUICK), None) is None:
                    notes.append(f"'{claim.parts[0].text}' never holds, so the claim holds vacuously.")
        return Finding(proved=True, method=method, notes=tuple(notes))
