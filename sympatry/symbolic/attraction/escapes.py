"""Orbits that leave the domain or never settle, in a model without parameters.

Each function gives the reason in words, or None if nothing is shown.
"""

from __future__ import annotations

from itertools import combinations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.populations import populations

_LEVELS = (1, 10**3, 10**9)  # above which a sum is tried for never falling
_MOST_ABSENT = 3  # variables, on the faces that are looked at


class Escapes:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        self.system = facts.system
        self.flow = Flow(facts.system, facts.system.region, QUICK, with_followers=True)

    def _point(self, condition: Formula) -> Point | None:
        """Constants such as sqrt(2) are known to the prover by bounds alone, so they give none."""
        found = None if self.system.translator.irrational else self.flow.regular.find(condition)
        return found if isinstance(found, Point) else None

    def _written(self, value: Ratio) -> str:
        translator = self.system.translator
        return write(translator.expression(value.top) / translator.expression(value.bottom))

    def through_a_bound(self) -> str | None:
        """Where the rates point strictly outwards, the positive orbits that pass nearby leave."""
        flow = self.flow
        if not self.facts.has_open_interior:
            return None
        real = (x for x in flow.variables if x not in flow.non_negative)
        is_near_positive = fm.all_of(Sign(self.system.generator(x), sg.POSITIVE) for x in real)
        for facet in flow.facets:
            outwards = fm.sign_is(flow.change(Ratio(facet)), sg.NEGATIVE)
            if point := self._point(fm.sign_is(facet, sg.ZERO) & outwards & is_near_positive):
                names = self.system.problem.variables
                state = (f"{names[x]} = {float(point.values[x]):.6g}" for x in flow.variables)
                bound = f"{self._written(Ratio(facet))} >= 0"
                return f"orbits leave the domain through {bound}, near {', '.join(state)}"
        return None

    def never_falling(self, on_faces: bool) -> str | None:
        """A sum that starts as high as one likes and never falls.

        With `on_faces`, the orbit may start on the boundary.
        """
        flow = self.flow
        if self.system.totals or len(flow.facets) > len(flow.non_negative):
            return None
        if not self.facts.has_open_interior:
            return None
        sums = [{x: flow.zero + 1} for x in flow.variables] + populations(flow)
        has_faces = on_faces and flow.has_whole_boundary(flow.regular)
        sizes = range(_MOST_ABSENT + 1 if has_faces else 1)
        for absent in (group for size in sizes for group in combinations(flow.non_negative, size)):
            zeros = dict.fromkeys(absent, flow.zero)
            if any(Ratio(part.poly).at(zeros).is_zero() for part in self.system.divisors):
                continue
            if not all(flow.rates[x].at(zeros).is_zero() for x in absent):
                continue
            for weights in sums:
                parts = (weight * flow.variable(x) for x, weight in weights.items())
                total = sum(parts, flow.zero).at(zeros)
                if not total.is_zero() and self._never_falls(total, zeros):
                    names = tuple(self.system.problem.variables[x] for x in absent)
                    where = f" while {write_support(names)} is absent" if absent else ""
                    return f"{self._written(total)} never falls once it is large{where}"
        return None

    def _never_falls(self, total: Ratio, zeros: dict[int, Ratio]) -> bool:
        flow = self.flow
        falls = fm.sign_is(flow.change(total).at(zeros), sg.NEGATIVE)
        high = (fm.sign_is(total - level, sg.POSITIVE) for level in _LEVELS)
        return any(flow.closed.excludes(is_high & falls, QUICK) for is_high in high)

    def nowhere_to_rest(self) -> str | None:
        """A dissipative flow on the orthant has an equilibrium that nothing invades (Hofbauer 1990)."""
        flow = self.flow
        system = self.system
        is_the_orthant = flow.non_negative == flow.variables and len(flow.facets) == len(
            flow.variables
        )
        if (
            system.totals
            or not is_the_orthant
            or flow.poles
            or not flow.has_whole_boundary(flow.closed)
        ):
            return None
        for support in self.facts.supports:
            if self.facts.continua(support):
                return None
            absent = [x for x in flow.variables if x not in support]
            grows = fm.some_of(fm.sign_is(flow.rates[x].derivative(x), sg.POSITIVE) for x in absent)
            if not all(fm.holds(grows, point.exact.sign) for point in self.facts.points(support)):
                return None
        return "no equilibrium resists invasion, and one would if all orbits were bounded"
