"""Choose the unknown to eliminate next, and the equation to eliminate it by.

Any choice gives the right solutions. A good one gives few cases and short formulas.
"""

from __future__ import annotations

from collections.abc import Sequence

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree
from sympatry.symbolic.equilibria import finite
from sympatry.symbolic.equilibria.branches import Level
from sympatry.symbolic.equilibria.cases import Case
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.system import System

Pivot = tuple[Poly, int]  # an equation, and an unknown in which it is linear

# What a division by the slope of a pivot leads to, the best first.
_NO_SPLIT = 0
_SPLIT_ON_PARAMETERS = 1
_SPLIT_ON_VARIABLES = 2

# With fewer equations, one substitution leaves a single polynomial, and no basis is needed.
_FEWEST_FOR_GROEBNER = 3
# If a substitution multiplies the number of terms by more, a Gröbner basis is the shorter way.
_MOST_GROWTH = 2


class Pivoting:
    """The choices on one face. The unknown `last` is eliminated only when no other can be."""

    def __init__(self, system: System, support: Support, last: int | None) -> None:
        self.system = system
        self.last = last
        self._states = {*support, system.auxiliary}

    def unknowns(self, *polys: Poly) -> list[int]:
        """The unknowns that occur in any of `polys`, in order."""
        mentioned: set[int] = set()
        for poly in polys:
            mentioned.update(pl.generators(poly))
        return sorted(mentioned & self._states)

    def is_linear(self, poly: Poly) -> bool:
        """Whether it is linear in all the unknowns together."""
        slopes = (poly.derivative(x) for x in self.unknowns(poly))
        return not any(map(self.unknowns, slopes))

    def best(self, case: Case) -> Pivot | None:
        """The cheapest pivot, or None if no unknown is to be eliminated linearly."""
        # A square root is better kept than raised to a longer polynomial in another unknown.
        square_roots = set()
        if not self.system.is_numeric:
            for equation in case.equations:
                unknowns = self.unknowns(equation)
                if len(unknowns) == 1 and degree(equation, unknowns[0]) == 2:
                    square_roots.add(unknowns[0])

        options = []
        for equation in case.equations:
            unknowns = self.unknowns(equation)
            for x in unknowns:
                if degree(equation, x) == 1 and (x not in square_roots or unknowns == [x]):
                    options.append((equation, x))
        return min(options, key=lambda pivot: self._cost(case, pivot), default=None)

    def _cost(self, case: Case, pivot: Pivot) -> tuple[bool, int, int, int]:
        """Best is a slope that cannot vanish, then the least growth, then the later variable."""
        equation, x = pivot
        constant, slope = coefficients(equation, x)
        doubtful = case.doubtful(slope)
        if self.unknowns(equation) == [x]:
            # The value holds no other unknown, so it raises no degree.
            return False, _NO_SPLIT, 0, -x

        if any(map(self.system.is_state, doubtful)):
            split = _SPLIT_ON_VARIABLES
        elif doubtful:
            split = _SPLIT_ON_PARAMETERS
        else:
            split = _NO_SPLIT

        # A rough measure of what the substitution adds, in which degree counts far above length.
        total_degree = max(self.system.order(constant), self.system.order(slope) + 1)
        uses = sum(degree(other, x) for other in case.equations)
        growth = (1 + total_degree) ** 3 * len(equation) * uses
        return x == self.last, split, growth, -x

    def prefers_groebner(self, case: Case, pivot: Pivot) -> bool:
        """Whether a Gröbner basis can be taken, and the pivot would swell or split the case."""
        equation, index = pivot
        if not finite.applies(self.system):
            return False
        if len(case.equations) < _FEWEST_FOR_GROEBNER or self.is_linear(equation):
            return False

        reason = "it only measures how much the equations would grow"
        value = solved(equation, index).because(reason)
        others = [other for other in case.equations if other != equation]
        after = [pl.substituted(other, index, *value.parts) for other in others]
        terms_before = sum(map(len, case.equations))
        terms_after = 0
        for other in after:
            terms_after += sum(len(part.poly) for part in case.doubtful(other))
        return terms_after > _MOST_GROWTH * terms_before or bool(case.doubtful(value.bottom))

    def triangular(self, equations: Sequence[Poly]) -> tuple[list[Level], list[Poly]]:
        """Peel off equations with an unknown that no other has: those levels, and the rest."""
        levels: list[Level] = []
        rest = list(equations)
        while candidates := self._in_one_equation(rest):
            # The lowest degree is best, and then the later variable.
            x, equation = min(candidates, key=lambda level: (degree(level[1], level[0]), -level[0]))
            # It may hold the unknowns of the rest, so it comes after their levels.
            levels.insert(0, (x, equation))
            rest.remove(equation)
        return levels, rest

    def _in_one_equation(self, equations: Sequence[Poly]) -> list[Level]:
        """Each unknown that occurs in just one of the equations, with that equation."""
        found = []
        for equation in equations:
            for x in self.unknowns(equation):
                occurrences = sum(degree(other, x) > 0 for other in equations)
                if occurrences == 1:
                    found.append((x, equation))
        return found
