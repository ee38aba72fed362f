"""The truth of a claim at given values, from the equilibria there.

No condition in symbols is consulted, and no named quantity. So this route is independent of the
steps that lead to a proof, and serves to confirm counterexamples and to check proofs.
"""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.exact import ExactPoint
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.claims.bifurcations import spelt_out
from sympatry.symbolic.claims.encoding import says
from sympatry.symbolic.claims.orbits import Orbits
from sympatry.symbolic.claims.question import Finding, Question, Values
from sympatry.symbolic.claims.tree import (
    BIFURCATIONS,
    CONNECTIVES,
    OF_ALL_ORBITS,
    OPPOSITE,
    Claim,
    fold,
)
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.facts.bifurcations import never_exists
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import facts_of
from sympatry.symbolic.facts.points import ExactEquilibrium
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.system import MASKS

_WORK_OF_AN_INSTANCE = 25.0  # most of it is in SymPy, and in facts that are counted apart


class LeftOutError(Exception):
    """The assumptions exclude these values, or the claim has no value there."""


def checked(question: Question, values: Values) -> tuple[bool | None, Finding]:
    """The truth of the claim at these values, and if it is false, the finding."""
    work.spend(_WORK_OF_AN_INSTANCE)
    with suppress(LeftOutError, SympatryError, TooLargeError):
        instance = Instance(question, values)
        with instance.system.prover.afresh():
            instance.require_a_value()
            truth = instance.truth(question.claim)
            if truth is not False:
                return truth, Finding()
            # Where there is no state, the model says nothing.
            if instance.facts.has_a_state:
                return False, Finding(values=values, failure=instance.explain(question.claim))
    return None, Finding()


class Instance:
    """Each answer is True, False, or None where it is not known."""

    def __init__(self, question: Question, values: Values) -> None:
        self.question = question
        self.values = values
        problem = question.problem.at(values)
        if problem is None:
            raise LeftOutError
        formulas = map(self._valued, question.claim.expressions + question.needs.expressions)
        self.facts = facts_of(problem, filter(is_defined, formulas))
        self.system = self.facts.system
        self._nowhere = ExactEquilibrium(self.system, (), ExactPoint(self.system.constants, {}))
        # To prove a statement about all orbits takes long, and is of use only where that could make
        # the claim false.
        self._orbits = Orbits(self.facts, may_prove=_denies_a_theorem(question.claim))

    def require_a_value(self) -> None:
        conditions = [self.question.needs]
        for node in self.question.claim.walk():
            if node.needs is not None:
                conditions.append(Claim("at", parts=(node.needs,), support=node.support))
        if not all(map(self.truth, conditions)):
            raise LeftOutError

    def truth(self, claim: Claim, point: ExactEquilibrium | None = None) -> bool | None:
        """`point` is the equilibrium of the enclosing "at"."""
        for value in (True, False):
            if (
                fold(claim, value, lambda leaf, wanted: _possible(self._leaf(leaf, point), wanted))
                == FALSE
            ):
                return not value
        return None

    def _valued(self, formula: sp.Basic) -> sp.Basic:
        return replaced(formula, self.values)

    def _leaf(self, claim: Claim, point: ExactEquilibrium | None) -> bool | None:
        if claim.counts:
            sign = claim.sign_at({support: self._count(support) for support in claim.counted})
            return None if sign is None else bool(sign & MASKS[claim.operator])
        if claim.kind == "compare":
            difference = self._valued(claim.difference)
            return (
                (point or self._nowhere).compared(difference, claim.operator)
                if is_defined(difference)
                else None
            )
        if claim.kind in OF_ALL_ORBITS:
            return self._orbits.truth(claim)
        if claim.kind in BIFURCATIONS:
            return self._has_bifurcation(claim)
        if claim.support is None:
            assert point
            return point.has(claim.kind.removeprefix("delayed "))
        if claim.kind != "at":
            return self.truth(claim.as_quantifier())
        (body,) = claim.parts
        answers = [self.truth(body, one) for one in self.facts.points(claim.support)]
        answers += [
            self._throughout(body, continuum) for continuum in self.facts.continua(claim.support)
        ]
        if False in answers:
            return False
        return None if None in answers else True

    def _has_bifurcation(self, claim: Claim) -> bool | None:
        if self.truth(spelt_out(self.facts, claim, surely=True)):
            # One point cannot show that the parameters are able to cross a threshold.
            is_branch = claim.kind == "backward"
            is_void = is_branch and never_exists(self.question.facts(), claim.support or ())
            return None if is_void else True
        return False if self.truth(spelt_out(self.facts, claim, surely=False)) is False else None

    def _count(self, support: Support) -> sp.Expr:
        members = [continuum.family.region.find(TRUE) for continuum in self.facts.continua(support)]
        if any(members):
            return sp.oo
        return sp.nan if None in members else sp.Integer(len(self.facts.points(support)))

    def _throughout(self, body: Claim, continuum: SymbolicEquilibrium) -> bool | None:
        # A point that the prover finds need not respect a function.
        unknown = [bool(continuum.branch.functions)]

        def leaf(claim: Claim, truth: bool) -> Formula:
            difference = self._valued(claim.difference)
            if not claim.is_local or not is_defined(difference):
                answer = self._leaf(claim, None)
                unknown.append(answer is None)
                return _possible(answer, truth)
            if claim.kind == "compare":
                return continuum.compared(
                    difference, claim.operator if truth else OPPOSITE[claim.operator]
                )
            if claim.kind == "turing" or not self.system.problem.is_rational_flow:
                # What is said of its spectrum may be only necessary, or hold a critical delay.
                is_exact = (
                    continuum.spectral.delayed is None and continuum.bounds(claim.kind).is_exact
                )
                unknown.append(not is_exact)
            return says(continuum, claim, truth)

        failure = continuum.family.region.find(fold(body, False, leaf))
        if failure is False:
            return True
        return None if failure is None or any(unknown) else False

    # Why a claim is false

    def explain(self, claim: Claim, point: ExactEquilibrium | None = None) -> str:
        """The part that makes a false claim false."""
        parts = claim.parts
        if claim.kind == "and":
            for part in parts:
                if part.text != claim.text and self.truth(part, point) is False:
                    return self.explain(part, point)
        if claim.kind in ("implies", "iff"):
            true_side, false_side = parts if self.truth(parts[0], point) else parts[::-1]
            return f"'{true_side.text}' holds, but {self.explain(false_side, point)}"
        if claim.kind == "at" and claim.support is not None:
            for one in self.facts.points(claim.support):
                if self.truth(parts[0], one) is False:
                    return f"at {one}: {self.explain(parts[0], one)}"
            return f"'{parts[0].text}' fails on a continuum"
        reason = self._reason(claim, point)
        return f"'{claim.text}' is false" + (f" ({reason})" if reason else "")

    def _reason(self, claim: Claim, point: ExactEquilibrium | None) -> str:
        if claim.counts:
            counts = (self._count(support) for support in claim.counted)
            return "the count is " + ", ".join(
                "infinitely many" if n == sp.oo else str(n) for n in counts
            )
        if claim.kind in (*CONNECTIVES, *BIFURCATIONS, "compare"):
            return ""
        if claim.kind in OF_ALL_ORBITS:
            return self._orbits.failure(claim) or ""
        if claim.support is None:
            return f"it is {_kind(point)}" if point else ""
        points = self.facts.points(claim.support)
        if not points and not self.facts.continua(claim.support):
            return "there is no such equilibrium"
        return f"it is {' or '.join(dict.fromkeys(map(_kind, points))) or 'a continuum'}"


def _denies_a_theorem(claim: Claim, truth: bool = True) -> bool:
    """Whether `claim` could fail to have this truth because a statement about all orbits holds."""
    if claim.kind in OF_ALL_ORBITS:
        return not truth
    if claim.kind == "iff":
        return claim.speaks_of_all_orbits
    for position, part in enumerate(claim.parts):
        is_negated = claim.kind == "not" or (claim.kind == "implies" and position == 0)
        if _denies_a_theorem(part, truth != is_negated):
            return True
    return False


def _possible(answer: bool | None, truth: bool) -> Formula:
    return TRUE if answer in (None, truth) else FALSE


def _kind(point: ExactEquilibrium) -> str:
    return "a saddle" if point.has("saddle") else point.stability
