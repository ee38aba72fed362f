"""The truth of a claim at given values, from the equilibria there. No table is consulted."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.exact import ExactPoint, approximate
from sympatry.symbolic.attraction.attraction import Attraction
from sympatry.symbolic.claims.encoding import says
from sympatry.symbolic.claims.tree import CONNECTIVES, OPPOSITE, Claim, fold
from sympatry.symbolic.equilibria.families import families
from sympatry.symbolic.equilibria.points import exact_points
from sympatry.symbolic.equilibria.solver import Solver
from sympatry.symbolic.facts.facts import Census
from sympatry.symbolic.facts.members import Member
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula
from sympatry.symbolic.logic.region import QUICK
from sympatry.symbolic.stability import quantities
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.interior import has_open_interior
from sympatry.symbolic.structure.jacobians import plain_jacobian, without_totals
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import MASKS, System
from sympatry.symbolic.tables.points import certified
from sympatry.symbolic.tables.results import Equilibrium


class LeftOutError(Exception):
    """The assumptions exclude these values, or the claim has no value there."""


@dataclass(frozen=True, eq=False)
class _Point:
    system: System
    support: Support
    exact: ExactPoint

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return certified(self.system, self.support, self.exact, 15)

    def compared(self, difference: sp.Expr, operator: str) -> bool:
        system = self.system
        found = quantities.values(
            system, difference, lambda: without_totals(system, plain_jacobian(system, self.support))
        )
        return fm.holds(fm.composed(system.compared(difference, operator), found), self.exact.sign)

    def __str__(self) -> str:
        shown = (f"{x} = {float(approximate(self.equilibrium.point[x], 8)):.6g}" for x in self.equilibrium.support)
        return ", ".join(shown) or "the origin"


class Instance:
    """Each answer is True, False, or None where it is not known."""

    def __init__(self, problem: Problem, claim: Claim, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.values = dict(values)
        self.problem = problem.at(values)
        formulas = [formula for part in claim.expressions if is_defined(formula := replaced(part, self.values))]
        if self.problem is None:
            raise LeftOutError
        self._may_prove = _denies_attraction(claim)
        self._attracting: dict[Support, bool] = {}
        self.system = System(self.problem, formulas, 8 * self._may_prove, quantities.among(formulas))
        self._found: dict[Support, tuple[list[_Point], list[Member]]] = {}
        for at in (node for node in claim.walk() if node.needs):
            self._require(at)

    def truth(self, claim: Claim, point: _Point | None = None) -> bool | None:
        for value in (True, False):
            if fold(claim, value, lambda leaf, wanted: _possible(self._leaf(leaf, point), wanted)) == FALSE:
                return not value
        return None

    def explain(self, claim: Claim, point: _Point | None = None) -> str:
        """The part that makes a false claim false."""
        parts = claim.parts
        if claim.kind == "and" and (
            wrong := [p for p in parts if self.truth(p, point) is False and p.text != claim.text]
        ):
            return self.explain(wrong[0], point)
        if claim.kind == "implies":
            return f"'{parts[0].text}' holds, but {self.explain(parts[1], point)}"
        if claim.kind == "iff":
            right, wrong_part = parts if self.truth(parts[0], point) else parts[::-1]
            return f"'{right.text}' holds, but {self.explain(wrong_part, point)}"
        if claim.kind == "at" and claim.support is not None:
            for member in self._members(claim.support)[0]:
                if self.truth(parts[0], member) is False:
                    return f"at {member}: {self.explain(parts[0], member)}"
            return f"'{parts[0].text}' fails on a continuum"
        return f"'{claim.text}' is false{self._reason(claim, point)}"

    def _reason(self, claim: Claim, point: _Point | None) -> str:
        if claim.counts:
            numbers = (str(self._count(support)).replace("oo", "infinitely many") for support in claim.counts.values())
            return f" (the count is {', '.join(numbers)})"
        if claim.kind in (*CONNECTIVES, "compare"):
            return ""
        if claim.support is None:
            return f" (it is {_kind(point.equilibrium)})" if point else ""
        points, continua = self._members(claim.support)
        if not points and not continua:
            return " (there is no such equilibrium)"
        if claim.kind == "attracts":
            reasons = (self._rival(claim.support, point) for point in [*points, *[None] * len(continua)])
            return f" ({'; '.join(dict.fromkeys(reasons))})"
        return f" (it is {' or '.join(dict.fromkeys(_kind(p.equilibrium) for p in points)) or 'a continuum'})"

    def _members(self, support: Support) -> tuple[list[_Point], list[Member]]:
        if support not in self._found:
            branches = Solver(self.system, support).branches
            points = [
                _Point(self.system, support, p) for b in branches if not b.free for p in exact_points(self.system, b)
            ]
            self._found[support] = points, [Member(f) for b in branches if b.free for f in families(self.system, b)]
        return self._found[support]

    def _valued(self, formula: sp.Basic) -> sp.Basic:
        return replaced(formula, self.values)

    def _require(self, at: Claim) -> None:
        assert at.support is not None
        points, continua = self._members(at.support)
        for need in at.needs:
            difference = self._valued(need.lhs - need.rhs)
            if not is_defined(difference) or not all(point.compared(difference, need.rel_op) for point in points):
                raise LeftOutError
            if not all(m.family.region.excludes(~m.compared(difference, need.rel_op)) for m in continua):
                raise LeftOutError

    def _count(self, support: Support) -> sp.Expr:
        points, continua = self._members(support)
        found = [member.family.region.find(TRUE) for member in continua]
        return sp.oo if any(found) else sp.nan if None in found else sp.Integer(len(points))

    def _leaf(self, claim: Claim, point: _Point | None) -> bool | None:
        if claim.counts:
            value = claim.difference.subs({symbol: self._count(support) for symbol, support in claim.counts.items()})
            return bool(sg.of_number(value) & MASKS[claim.operator]) if value.is_extended_real else None
        if claim.kind == "compare":
            point = point or _Point(self.system, (), ExactPoint(self.system.constants, {}))
            difference = self._valued(claim.difference)
            return point.compared(difference, claim.operator) if is_defined(difference) else None
        if claim.support is None:
            assert point
            if claim.kind == "exists":
                return True
            return point.equilibrium.saddle if claim.kind == "saddle" else point.equilibrium.stability == claim.kind
        if claim.kind == "attracts":
            points, continua = self._members(claim.support)
            candidates = [*points, *([None] if continua else [])]
            if all(self._rival(claim.support, candidate) for candidate in candidates):
                return False
            if self._may_prove and claim.support not in self._attracting:
                self._attracting[claim.support] = Attraction(Census(self.system), None).holds(
                    claim.support, self.system.region, QUICK
                )
            return self._attracting.get(claim.support) or None
        if claim.kind != "at":
            return self.truth(claim.as_quantifier())
        points, continua = self._members(claim.support)
        answers = [self.truth(claim.parts[0], p) for p in points] + [
            self._throughout(claim.parts[0], m) for m in continua
        ]
        return False if False in answers else None if None in answers else True

    def _throughout(self, body: Claim, member: Member) -> bool | None:
        doubts = []

        def leaf(claim: Claim, truth: bool) -> Formula:
            if not claim.is_local or not is_defined(self._valued(claim.difference)):
                doubts.append((answer := self._leaf(claim, None)) is None)
                return _possible(answer, truth)
            if claim.kind == "compare":
                return member.compared(
                    self._valued(claim.difference), claim.operator if truth else OPPOSITE[claim.operator]
                )
            return says(member, claim, truth)

        found = member.family.region.find(fold(body, False, leaf))
        return True if found is False else None if found is None or any(doubts) else False

    def _rival(self, support: Support, point: _Point | None) -> str:
        """Why not every positive orbit can tend to `point`, or to any point of a continuum; empty if not known."""
        return next(self._rivals(support, point), "")

    def _rivals(self, support: Support, point: _Point | None) -> Iterator[str]:
        system = self.system
        is_open = has_open_interior(system)
        if is_open and point and point.equilibrium.stability == "unstable":
            yield "it is unstable"
        positive = fm.all_of(fm.Sign(system.generator(x), sg.POSITIVE) for x in system.variables)
        for other in faces.supports(system):
            points, continua = self._members(other)
            for rival in (p for p in points if p is not point):
                if fm.holds(positive, rival.exact.sign):
                    yield f"{rival} is another equilibrium with all variables positive"
                near = all(rival.exact.sign(system.generator(x)) != sg.NEGATIVE for x in system.variables)
                if is_open and near and rival.equilibrium.stability == "stable":
                    yield (
                        f"{rival} is stable too"
                        if other == support
                        else f"{rival} is stable, and attracts orbits near it"
                    )
            for member in continua:
                if member.family.region.find(fm.composed(positive, member.branch.point)):
                    yield f"{write_support(system.problem.variables)} is a continuum"


def _denies_attraction(claim: Claim, truth: bool = True) -> bool:
    """Whether `claim` could fail to have this truth value because an equilibrium does attract."""
    if claim.kind == "iff":
        return any(node.kind == "attracts" for node in claim.walk())
    turned = (claim.kind == "not" or (claim.kind == "implies" and k == 0) for k in range(len(claim.parts)))
    inner = (_denies_attraction(part, truth != turn) for part, turn in zip(claim.parts, turned, strict=True))
    return (claim.kind == "attracts" and not truth) or any(inner)


def _possible(answer: bool | None, truth: bool) -> Formula:
    return TRUE if answer in (None, truth) else FALSE


def _kind(equilibrium: Equilibrium) -> str:
    return "a saddle" if equilibrium.saddle else equilibrium.stability
