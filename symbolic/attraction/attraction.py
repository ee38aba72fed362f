"""Try each argument by which an equilibrium may attract all positive orbits, for a region of parameters."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction import lyapunov
from sympatry.symbolic.attraction.plane import planar_proof
from sympatry.symbolic.facts.facts import Census
from sympatry.symbolic.facts.members import Member
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.presentation.grouping import Grouping
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.flow import Flow


def star_symbol(variable: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{variable.name}_star")


class Attraction:
    """`methods` collects the arguments that worked, and `obstacles` why the user's function did not."""

    def __init__(self, census: Census, given: sp.Expr | None) -> None:
        self.census, self.system, self.given = census, census.system, given
        self.methods: dict[str, None] = {}
        self.obstacles: dict[str, None] = {}
        self._grouping = Grouping(self.system.translator, self.system.region.evident)

    def holds(self, support: Support, region: Region, seconds: float) -> bool:
        members = [m for m in self.census.members(support) if m.there is not None and not m.branch.free]
        if not region.excludes(fm.all_of(~m.there for m in members if m.there is not None), seconds):
            return False
        for member in members:
            copies = self.census.copies(member)
            part = region.given(member.special & fm.composed(member.rooted & member.family.exists, copies))
            if not part.excludes(fm.TRUE, seconds):
                part.draw_samples(10)
                star = {
                    x: member.branch.point.get(x, Ratio(self.system.ring.gen(x))).at(copies)
                    for x in self.system.variables
                }
                method = next(self._proofs(Flow(self.system, part, seconds), member, star), None)
                if method is None:
                    return False
                self.methods[method] = None
        return True

    def _proofs(self, flow: Flow, member: Member, star: lyapunov.Star) -> Iterator[str]:
        if self.given is not None:
            function = self._users(flow, star)
            if any(
                value.generators & {*flow.followers}
                for value in [*function.terms, *(Ratio(u) for _, u in function.logs)]
            ):
                whole = Flow(self.system, flow.region, flow.seconds, with_followers=True)
                obstacle = lyapunov.obstacle(whole, star, function)
            else:
                obstacle = lyapunov.obstacle(flow, star, function)
            if obstacle is None:
                yield "the given Lyapunov function, with LaSalle's principle"
            self.obstacles[f"The given Lyapunov function is no proof: {obstacle}."] = None
        parts = {x: self._slope(flow, star, x) for x in flow.variables}
        for weights in flow.weights(parts):
            if lyapunov.obstacle(flow, star, lyapunov.volterra(flow, star, weights)) is None:
                yield f"the Volterra function{self._listed(weights)}, with LaSalle's principle"
        if found := planar_proof(flow, self.census, member):
            why = (
                "no equilibrium for a cycle to enclose" if found is True else f"Dulac's function {self._written(found)}"
            )
            yield f"Poincaré-Bendixson, with bounded orbits and {why}"

    def _slope(self, flow: Flow, star: lyapunov.Star, x: int) -> Ratio:
        """The rate of change of one variable's part of the Volterra function."""
        offset = flow.variable(x) - star[x]
        return flow.rates[x] * (offset / flow.variable(x) if x in flow.non_negative else offset * 2)

    def _users(self, flow: Flow, star: lyapunov.Star) -> lyapunov.Function:
        system, variables = self.system, self.system.problem.variables
        stars = {
            system.translator.index(star_symbol(x)): star[i]
            for i, x in enumerate(variables)
            if star_symbol(x) in system.symbols
        }
        terms, logs = lyapunov.split_function(self.given, set(variables))
        found: dict[str, tuple[Ratio, object]] = {}
        for weight, argument in logs:
            for part, poly in lyapunov.logarithms(system.ratio(weight).at(stars), system.ratio(argument), flow):
                poly = Ratio(poly).at(stars).top
                found[str(poly)] = part + found.get(str(poly), (flow.zero,))[0], poly
        kept = tuple((weight, poly) for weight, poly in found.values() if not weight.is_zero())
        return lyapunov.Function(tuple(system.ratio(term).at(stars) for term in terms), kept)

    def _written(self, value: Ratio) -> str:
        return write(self._grouping.ratio(value))

    def _listed(self, weights: dict[int, Ratio]) -> str:
        """The weights, if they are short and in the parameters alone."""
        hidden = any(w.generators & {*self.system.spare} or w.size > 30 for w in weights.values())
        if hidden or all((w - 1).is_zero() for w in weights.values()):
            return ""
        variables = self.system.problem.variables
        return f" with weights {', '.join(f'{self._written(w)} on {variables[x]}' for x, w in weights.items())}"
