"""The flow of a model on its domain, for a region of parameters: invariance and bounds."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.points import Point, random_value
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.system import System

Monomial = tuple[int, ...]


class Flow:
    """The domain is taken to be the polyhedron of its linear bounds, `facets` ≥ 0, on which the totals hold.

    `variables` lacks the followers: those that act on no other, and relax at a constant rate to a function of the
    rest. They converge if the rest do.
    """

    def __init__(self, system: System, region: Region, seconds: float, with_followers: bool = False) -> None:
        self.system, self.region, self.seconds = system, region, seconds
        self.rates, self.zero = system.rates, Ratio(system.ring.constant(0))
        self.variables = list(system.variables)
        bounds = [p for p in fm.conjuncts(system.domain) if isinstance(p, Sign) and system.order(p.factor.poly) == 1]
        bounds = [p for p in bounds if p.signs not in (sg.ZERO, sg.NON_ZERO)]
        facets = [p.factor.poly * (1 if p.signs & sg.POSITIVE else -1) for p in bounds]
        self.followers: list[int] = []
        while not with_followers and (found := [x for x in self.variables if self._follows(x, facets)]):
            self.variables.remove(found[0])
            self.followers.append(found[0])
        self.facets = [g for g in facets if not Ratio(g).generators & {*self.followers}]
        self.non_negative = [x for x in self.variables if system.ring.gen(x) in self.facets]

    def _follows(self, x: int, facets: list[Poly]) -> bool:
        system, slope = self.system, self.rates[x].derivative(x)
        others = [self.rates[y] for y in self.variables if y != x] + system.totals
        others += [Ratio(g) for g in facets if len(g) > 1] + [Ratio(part.poly) for part in system.divisors]
        if len(self.variables) == 1 or any(x in other.generators for other in others):
            return False
        return not slope.generators & {*system.variables} and self.region.signs_of(slope) == sg.NEGATIVE

    def variable(self, x: int) -> Ratio:
        return Ratio(self.system.ring.gen(x))

    def change(self, value: Ratio) -> Ratio:
        """The rate of change of a function of the state."""
        return sum((value.derivative(x) * self.rates[x] for x in self.variables if x in value.generators), self.zero)

    def _within(self, signs: sg.Signs) -> Formula:
        totals = (fm.sign_is(total.top, sg.ZERO) for total in self.system.totals)
        return fm.all_of([*totals, *(fm.sign_is(g, signs) for g in self.facets)])

    @cached_property
    def closed(self) -> Region:
        return self.region.given(self._within(sg.NON_NEGATIVE), [])

    @cached_property
    def interior(self) -> Region:
        """Where orbits start."""
        positive = (Sign(self.system.generator(x), sg.POSITIVE) for x in self.variables)
        return self.closed.given(fm.all_of(positive))

    def draw_states(self, region: Region) -> None:
        """Add to `region`, which lies in `closed`, samples whose states are at random."""
        draw = random.Random(0)
        for point in (self.region.samples * 40)[:120]:
            state = {x: random_value(sg.POSITIVE, draw, draw.choice((1, 3, 8))) for x in self.variables}
            moved = Point(*([state.get(i, v) for i, v in enumerate(values)] for values in point.versions))
            region.samples += [moved] if fm.holds(region.condition, moved.sign) else []
        region.draw_samples(20)

    def stays_in(self, home: Region) -> bool:
        """Whether the rates have no pole in `home`, and point inwards on its facets (Nagumo 1942)."""
        poles = fm.some_of(Sign(part, sg.ZERO) for part in self.system.divisors)
        outwards = (fm.sign_is(g, sg.ZERO) & fm.sign_is(self.change(Ratio(g)), sg.NEGATIVE) for g in self.facets)
        return home.excludes(poles, self.seconds) and all(home.excludes(case, self.seconds) for case in outwards)

    def is_bounded(self) -> bool:
        """Whether the domain is bounded, or a weighted sum of the variables falls whenever it is large."""
        system = self.system
        origin = dict.fromkeys(system.variables, 0)
        cone = [fm.sign_is(g - g.subs(origin), sg.NON_NEGATIVE) for g in self.facets]
        cone += [fm.sign_is(total.top - total.top.subs(origin), sg.ZERO) for total in system.totals]
        away = fm.some_of(Sign(system.generator(x), sg.NON_ZERO) for x in self.variables)
        if self.region.given(fm.all_of(cone), []).excludes(away):
            return True
        sums = (sum((w * self.rates[x] for x, w in weights.items()), self.zero) for weights in self.weights(self.rates))
        return self.non_negative == self.variables and any(map(self._falls_far_out, sums))

    def _falls_far_out(self, rate: Ratio) -> bool:
        """Each term that may be positive is outgrown by negative ones, whichever variable is large."""
        sign = self.interior.signs_of(rate.bottom)
        terms = {m: sg.times(sign, self.region.signs_of(c)) for m, c in self.terms(rate.top).items()}
        negative = [m for m, signs in terms.items() if signs == sg.NEGATIVE]

        def outgrown(monomial: Monomial, k: int) -> bool:
            return any(m[k] > monomial[k] and m[:k] + m[k + 1 :] == monomial[:k] + monomial[k + 1 :] for m in negative)

        positions = range(len(self.variables))
        every_axis = all(outgrown((0,) * len(positions), k) for k in positions)
        return sign in sg.STRICT and all(
            all(outgrown(m, k) for k in positions if not (every_axis and sum(map(bool, m)) <= 1 and not m[k]))
            for m, signs in terms.items()
            if signs & sg.POSITIVE
        )

    def terms(self, poly: Poly) -> dict[Monomial, Poly]:
        """The coefficient of each monomial in the variables."""
        found: dict[Monomial, dict[Monomial, object]] = {}
        for exponents, c in poly.terms():
            rest = tuple(0 if i in self.variables else e for i, e in enumerate(exponents))
            found.setdefault(tuple(int(exponents[x]) for x in self.variables), {})[rest] = c
        return {monomial: self.system.ring.from_dict(part) for monomial, part in found.items()}

    def weights(self, parts: Mapping[int, Ratio] | list[Ratio]) -> Iterator[dict[int, Ratio]]:
        """Positive weights for a sum of one part for each variable: such that shared terms cancel, or match, or 1."""
        common = self.system.ring.constant(1)
        for x in self.variables:
            common *= parts[x].bottom / common.gcd(parts[x].bottom)
        terms = {x: self.terms(parts[x].top * (common / parts[x].bottom)) for x in self.variables}
        links = [
            (sum(m), x, y, Ratio(terms[x][m], terms[y][m]))
            for x, y in combinations(self.variables, 2)
            for m in terms[x].keys() & terms[y].keys()
        ]
        seen = []
        for allowed, reverse in (([sg.NEGATIVE], False), ([sg.NEGATIVE], True), (sg.STRICT, False), ([], False)):
            usable = [link for link in links if self.region.signs_of(link[3]) in allowed]
            usable.sort(key=lambda link: (-link[0], link[3].size * (-1 if reverse else 1)))
            weights, group = dict.fromkeys(self.variables, self.zero + 1), {x: x for x in self.variables}
            for _, x, y, ratio in usable:
                if group[x] != (old := group[y]):
                    scale = weights[x] * ratio / weights[y] * (-1 if self.region.signs_of(ratio) == sg.NEGATIVE else 1)
                    for z in (z for z in self.variables if group[z] == old):
                        weights[z], group[z] = weights[z] * scale, group[x]
            if repr(weights) not in seen:
                seen.append(repr(weights))
                yield weights
