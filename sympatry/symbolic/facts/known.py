"""The equilibria as far as one question has needed them, and the generators that it has given to their roots."""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.solver import Postponed
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.structure.faces import Support


class NoSpareError(TooLargeError):
    """A question speaks of more roots than the ring has spare generators."""


class KnownEquilibria:
    """At first it has the equilibria for general parameters alone. `explore` adds those of the special cases."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.system = facts.system
        self.found: dict[Support, list[SymbolicEquilibrium]] = {}
        self._postponed: dict[Support, list[Postponed]] = {}
        self._spare = list(facts.system.spare)
        self._generators: dict[object, int] = {}

    def with_support(self, support: Support) -> list[SymbolicEquilibrium]:
        if support not in self.found:
            self.found[support] = self.facts.equilibria(support)
            self._postponed[support] = self.facts.postponed(support)
        return self.found[support]

    def unexplored(self, support: Support) -> Formula:
        """Where there may be more equilibria with this support."""
        self.with_support(support)
        return fm.some_of(Sign(part, sg.ZERO) for part, _ in self._postponed[support])

    def explore(self, cap: float) -> bool:
        """Work out the special cases of the supports seen so far, each within `cap`. Say whether any was."""
        progress = False
        for support, cases in self._postponed.items():
            left = []
            for case in cases:
                special = self.facts.special_equilibria(support, case, cap)
                if special is None:
                    left.append(case)
                else:
                    self.found[support] += special
                    progress = True
            cases[:] = left
        return progress

    def generator(self, key: object) -> int:
        """A spare generator, the same one for the same key."""
        if key not in self._generators:
            if not self._spare:
                raise NoSpareError
            self._generators[key] = self._spare.pop(0)
        return self._generators[key]

    def copies(
        self, equilibrium: SymbolicEquilibrium, occurrence: object = None
    ) -> dict[int, Ratio]:
        """Generators for the unknowns. A root is one number wherever it occurs; a free coordinate is not."""
        owner = (equilibrium, occurrence if equilibrium.may_be_many else None)
        ring = self.system.ring
        return {
            index: Ratio(ring.gen(self.generator((owner, index)))) for index in equilibrium.unknowns
        }

    def located(self, equilibrium: SymbolicEquilibrium) -> tuple[Formula, dict[int, Ratio]]:
        """The condition that it exists, and its coordinates, both in the `copies` of its unknowns."""
        copies = self.copies(equilibrium)
        exists = fm.composed(equilibrium.rooted & equilibrium.family.exists, copies)
        coordinates = {}
        for x in self.system.variables:
            # A coordinate that has no formula is an unknown itself.
            value = equilibrium.branch.point.get(x, Ratio(self.system.ring.gen(x)))
            coordinates[x] = value.at(copies)
        return equilibrium.special & exists, coordinates

    def roots(self) -> list[tuple[SymbolicEquilibrium, dict[int, int]]]:
        """The isolated equilibria that have been given generators for their roots, with those generators."""
        result = []
        for group in self.found.values():
            for one in group:
                keys = {index: ((one, None), index) for index in one.unknowns}
                if (
                    keys
                    and not one.branch.free
                    and not one.branch.functions
                    and all(key in self._generators for key in keys.values())
                ):
                    result.append(
                        (one, {index: self._generators[key] for index, key in keys.items()})
                    )
        return result
