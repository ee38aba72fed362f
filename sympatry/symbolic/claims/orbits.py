"""The truth of `attracts`, `persists` and `bounded` at given values, and why they fail."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.attraction.attraction import Attraction
from sympatry.symbolic.attraction.escapes import Escapes
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.facts.points import ExactEquilibrium
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.structure.faces import Support


class Orbits:
    """Of a problem without parameters. Only with `may_prove` is a statement ever found true."""

    def __init__(self, facts: Facts, may_prove: bool) -> None:
        self.facts = facts
        self.system = facts.system
        self.may_prove = may_prove

    def truth(self, claim: Claim) -> bool | None:
        if self.failure(claim):
            return False
        return (self.may_prove and self._is_proved(claim.kind, claim.support or ())) or None

    def failure(self, claim: Claim) -> str | None:
        """Why the statement is false, if that is shown."""

        def find() -> str | None:
            if claim.support is None:
                if not self.system.problem.is_rational_flow:
                    return None
                escapes = self._escapes
                leaves = escapes.through_a_bound()
                return leaves or escapes.never_falling(on_faces=True) or escapes.nowhere_to_rest()
            if claim.kind == "persists":
                return self._dies_out(claim.support)
            return self._does_not_attract(claim.support)

        return self.facts.kept(("fails", claim.kind, claim.support), find)

    def _is_proved(self, kind: str, support: Support) -> bool:
        def find() -> bool:
            attraction = Attraction(KnownEquilibria(self.facts))
            return attraction.holds(support, self.system.region.given(fm.TRUE), QUICK, kind)

        return self.facts.kept(("holds", kind, support), find)

    @cached_property
    def _escapes(self) -> Escapes:
        return Escapes(self.facts)

    def _draws_positive_orbits(self, point: ExactEquilibrium) -> bool:
        """Whether it is stable, and has positive states of the domain near it."""
        signs = (point.exact.sign(self.system.generator(x)) for x in self.system.variables)
        return self.facts.has_open_interior and sg.NEGATIVE not in signs and point.has("stable")

    def _dies_out(self, variables: Support) -> str | None:
        lacking = [other for other in self.facts.supports if not set(variables) <= set(other)]
        points = [point for support in lacking for point in self.facts.points(support)]
        for point in points:
            if self._draws_positive_orbits(point):
                return f"{point} is stable, and attracts orbits near it"
        # At a threshold the linear terms do not decide.
        for point in points if self.facts.has_open_interior else ():
            if point.has("marginal") and self._is_proved("attracts", point.support):
                return f"every positive orbit tends to {point}"
        return None

    def _does_not_attract(self, support: Support) -> str | None:
        # None stands for a continuum, or a pole.
        limits: list[ExactEquilibrium | None] = [*self.facts.points(support)]
        if self.facts.continua(support) or not self.facts.limits_are_equilibria(support):
            limits.append(None)
        obstacles = [next(self._obstacles(support, limit), "") for limit in limits]
        if all(obstacles):
            return "; ".join(dict.fromkeys(obstacles)) or "there is no such equilibrium"
        if not self.system.problem.is_rational_flow:
            return None
        return self._escapes.through_a_bound() or self._escapes.never_falling(on_faces=False)

    def _obstacles(self, support: Support, limit: ExactEquilibrium | None) -> Iterator[str]:
        """Why not every positive orbit can tend to `limit`."""
        system = self.system
        if self.facts.unstable_points_repel and limit and limit.has("unstable"):
            yield "it is unstable"
        if limit and limit.is_subcritical:
            yield "it is a subcritical Hopf point, and repels"
        positive = fm.all_of(fm.Sign(system.generator(x), sg.POSITIVE) for x in system.variables)
        for other in self.facts.supports:
            for rival in self.facts.points(other):
                if rival is limit:
                    continue
                if fm.holds(positive, rival.exact.sign):
                    yield f"{rival} is another equilibrium with all variables positive"
                if self._draws_positive_orbits(rival):
                    also = " too" if other == support else ", and attracts orbits near it"
                    yield f"{rival} is stable{also}"
            for continuum in self.facts.continua(other):
                if continuum.family.region.find(fm.composed(positive, continuum.branch.point)):
                    yield f"{write_support(system.problem.variables)} is a continuum"
