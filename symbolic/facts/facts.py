"""The equilibria of a model, found when they are first asked for."""

from __future__ import annotations

from functools import cached_property

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.families import families
from sympatry.symbolic.equilibria.solver import Solver, best_solver
from sympatry.symbolic.facts.members import Member
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.system import System


class Census:
    """The families of each support, found when they are first asked for."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._solvers: dict[Support, Solver] = {}
        self._members: dict[Support, list[Member]] = {}
        self._spare = list(system.spare)
        self._copies: dict[object, int] = {}

    @cached_property
    def supports(self) -> list[Support]:
        return faces.supports(self.system)

    def members(self, support: Support) -> list[Member]:
        if support not in self._members:
            solver = self._solvers[support] = best_solver(self.system, support)
            self._members[support] = [Member(f) for branch in solver.branches for f in families(self.system, branch)]
        return self._members[support]

    def unexplored(self, support: Support) -> Formula:
        """Where there may be more than the members."""
        self.members(support)
        return fm.some_of(Sign(part, sg.ZERO) for part, _ in self._solvers[support].postponed)

    def explore(self) -> bool:
        """Work out the special cases of the supports seen so far, and say whether there were any."""
        progress = False
        for support, solver in self._solvers.items():
            for case in list(solver.postponed):
                try:
                    found = [f for branch in solver.special_branches(case) for f in families(self.system, branch)]
                except TooLargeError:
                    continue
                self._members[support] += map(Member, found)
                solver.postponed = [other for other in solver.postponed if other is not case]
                progress = True
        return progress

    def generator(self, key: object) -> int:
        """A spare generator, the same one for the same key."""
        if key not in self._copies:
            if not self._spare:
                raise TooLargeError
            self._copies[key] = self._spare.pop(0)
        return self._copies[key]

    def copies(self, member: Member, occurrence: object = None) -> dict[int, Ratio]:
        """Generators for a member's unknowns. A root is one number wherever it occurs; a free coordinate is not."""
        owner = (member, occurrence if member.branch.free else None)
        return {i: Ratio(self.system.ring.gen(self.generator((owner, i)))) for i in member.unknowns}

    def roots(self) -> list[tuple[Member, dict[int, int]]]:
        """The isolated members that have generators for their roots."""
        members = [m for group in self._members.values() for m in group if m.unknowns and not m.branch.free]
        found = [(m, {i: self._copies.get(((m, None), i), -1) for i in m.unknowns}) for m in members]
        return [(member, copies) for member, copies in found if -1 not in copies.values()]
