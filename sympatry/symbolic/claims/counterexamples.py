"""From a solution of the encoded claim to a counterexample that is confirmed, and as simple as may be."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import sympy as sp

from sympatry.symbolic.algebra import work
from sympatry.symbolic.claims import witness
from sympatry.symbolic.claims.instance import checked
from sympatry.symbolic.claims.question import Finding, Question, Values
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.prover import PATIENT, QUICK
from sympatry.symbolic.logic.region import Region

_SAMPLES_OF_A_CASE = 12
_SAMPLES_WITH_FUNCTIONS = 6  # at which the irrational parts are given their true values


@dataclass(frozen=True)
class Refutation:
    """A confirmed counterexample, and the solution of the formula that led to it."""

    finding: Finding
    point: Point


class Counterexamples:
    def __init__(self, question: Question, known: KnownEquilibria) -> None:
        self.question = question
        self.known = known
        self.system = known.system
        self._tried: dict[str, tuple[bool | None, Finding]] = {}

    def near(self, failing: Formula, point: Point) -> Refutation | None:
        """A counterexample at or near a solution of the formula, with simple values if they will do."""
        found = self._first_false(witness.at_the_point(self.system, failing, point))
        if found is None:
            return None
        simpler = self._first_false(witness.simplified(self.known, failing, point))
        return Refutation(simpler or found, point)

    def within(self, case: Region, failing: Formula) -> Refutation | None:
        """The formula errs towards true, so one point of a case may be no counterexample where another is."""
        case.draw_samples(_SAMPLES_OF_A_CASE)
        points = list(case.samples)
        if self.system.translator.irrational:
            for point in (points + self.system.region.samples)[:_SAMPLES_WITH_FUNCTIONS]:
                if values := witness.parameter_values(self.system, point):
                    truer = case.find(witness.with_true_functions(self.system, values), QUICK)
                    if isinstance(truer, Point):
                        points.insert(0, truer)
        return next(filter(None, (self.near(failing, point) for point in points)), None)

    def simplest(self, refutation: Refutation, failing: Formula) -> Finding:
        """Values that still look random get simple ones, as far as the claim goes on failing."""
        best = refutation.finding
        if witness.is_simple(best.values or {}):
            return best
        with self.system.prover.within(10 * QUICK):
            point = witness.pinned(self.system, failing, refutation.point)
        if other := self.near(failing, point):
            best = min(
                best, other.finding, key=lambda finding: witness.height(finding.values or {})
            )
        best = rounded(self.question, best)
        return replace(refutation.finding, values=best.values, failure=best.failure)

    def _first_false(self, attempts: Iterable[Values]) -> Finding | None:
        for values in attempts:
            key = str(values)
            if key not in self._tried:
                self._tried[key] = checked(self.question, values)
            truth, finding = self._tried[key]
            if truth is False:
                return finding
        return None


def rounded(question: Question, finding: Finding) -> Finding:
    """Round one value after another to as few digits as leave the claim false."""
    limit = work.done() + PATIENT
    for p, value in (finding.values or {}).items():
        roundings = [
            sp.sign(value),
            *(sp.Rational(f"{float(value):.{digits}g}") for digits in (1, 2, 3, 5, 8)),
        ]
        for short in dict.fromkeys(roundings):
            values = finding.values or {}
            if witness.is_simple(values) or work.done() > limit or work.must_hurry():
                return finding
            if witness.height({p: short}) < witness.height({p: value}):
                truth, simpler = checked(question, {**values, p: short})
                if truth is False:
                    finding = simpler
                    break
    return finding
