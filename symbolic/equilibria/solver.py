"""Solve the equilibrium equations on one face: factor, split into disjoint cases, and eliminate.

A case that needs an equation between parameters is special. It is put aside, and solved only on request.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided, solved
from sympatry.symbolic.algebra.matrices import eliminate
from sympatry.symbolic.algebra.polynomials import Factor, Poly, coefficients, degree, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria import finite
from sympatry.symbolic.equilibria.branches import Branch, Level
from sympatry.symbolic.equilibria.cases import Case
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Contradiction
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.system import System

Postponed = tuple[Factor, Case]  # a case, and the factor in the parameters that is zero in it


class Solver:
    """`branches` holds the solutions for general parameters, and `postponed` the special cases."""

    def __init__(self, system: System, support: faces.Support, last: int | None = None) -> None:
        """The unknown `last` is eliminated only when no other can be."""
        self.system, self.support, self.last = system, support, last
        self.postponed: list[Postponed] = []
        self._postponing = True
        self.branches = self._attempt(self._start)

    def special_branches(self, postponed: Postponed) -> list[Branch]:
        """The continua of a special case, and those of its points that the general branches do not give."""
        self._postponing = False
        new = fm.all_of(fm.negation(branch.equations) for branch in self.branches)
        found = self._attempt(lambda: self._specialised(*postponed))
        return [b if b.free else replace(b, condition=fm.all_of([b.condition, new])) for b in found]

    def _start(self) -> Case:
        system = self.system
        known = faces.constraints(system, faces.face(system, self.support))
        zero = Ratio(system.ring.constant(0))
        absent = [(x, zero) for x in system.variables if x not in self.support]
        return Case(tuple(system.equations), known).with_values(absent)

    def _attempt(self, make: Callable[[], Case]) -> list[Branch]:
        try:
            return self._solve(make())
        except Contradiction:
            return []

    def _solve(self, case: Case) -> list[Branch]:
        case = self._cleaned(case)
        for equation in case.equations:
            parts = sorted(factors(equation), key=self._precedence)
            if len(parts) > 1 or not self.system.is_state(parts[0]):
                return self._split(case, parts[0], case.replacing(equation))
        if (found := self._by_cramer(case)) is not None:
            return found
        pivot = self._pivot(case)
        if pivot and not self._prefers_groebner(case, pivot):
            return self._by_pivot(case, *pivot)
        return self._nonlinear(case, pivot)

    def _precedence(self, part: Factor) -> tuple[bool, bool, int]:
        """Where two branches meet, the first has the point. One of odd degree runs on through it, so it goes first."""
        return self.system.is_state(part), self.system.order(part.poly) % 2 == 0, part.size

    def _cleaned(self, case: Case) -> Case:
        """Keep of each equation the factors that may be zero, once each."""
        kept: dict[frozenset[Factor], Poly] = {}
        for equation in map(self.system.constants.reduce, case.equations):
            parts = case.doubtful(equation)
            if equation.is_zero() or any(part in case.special for part in parts):
                continue
            if not parts:
                raise Contradiction
            kept[frozenset(parts)] = pl.product((part.poly for part in parts), self.system.ring.constant(1))
        needed = [poly for parts, poly in kept.items() if not any(other < parts for other in kept)]
        return replace(case, equations=tuple(sorted(needed, key=len)))

    def _split(self, case: Case, part: Factor, if_zero: Case) -> list[Branch]:
        """The solutions of `if_zero` at which `part` is zero, and those of `case` at which it is not."""
        before = len(self.postponed)
        if self.system.is_state(part):
            found = self._attempt(lambda: replace(if_zero, equations=(part.poly, *if_zero.equations)))
            apart = bool(found) or len(self.postponed) > before
        elif self._postponing:
            found, apart = [], False
            if self.system.region.signs(part) & sg.ZERO:
                self.postponed.append((part, if_zero))
        else:
            found = self._attempt(lambda: self._specialised(part, if_zero))
            apart = bool(found)
        return found + self._attempt(lambda: case.without_zero(part, apart=apart))

    def _specialised(self, part: Factor, case: Case) -> Case:
        case = replace(case, special=(*case.special, part))
        linear = [i for i, order in part.degrees.items() if order == 1 and i not in self.system.constants.values]
        usable = [i for i in reversed(linear) if not case.doubtful(part.coefficients(i)[1])]
        if not usable:
            return replace(case, known=case.known.requiring(part, sg.ZERO))
        index = min(usable, key=lambda i: len(part.coefficients(i)[1]))
        return case.solved([(index, solved(part.poly, index))], [])

    def _unknowns(self, *polys: Poly) -> list[int]:
        states = {*self.support, self.system.auxiliary}
        return sorted({index for poly in polys for index in pl.generators(poly) if index in states})

    # Linear steps

    def _is_linear(self, poly: Poly) -> bool:
        return not any(self._unknowns(poly.derivative(x)) for x in self._unknowns(poly))

    def _by_cramer(self, case: Case) -> list[Branch] | None:
        """Cramer's rule divides by the determinant alone, where elimination would divide by each pivot."""
        equations = [e for e in case.equations if self._is_linear(e)]
        unknowns = self._unknowns(*equations)
        if self.system.is_numeric or not len(equations) == len(unknowns) > 1:
            return None
        origin = dict.fromkeys(unknowns, 0)
        matrix = [[*(e.derivative(x) for x in unknowns), -e.subs(origin)] for e in equations]
        determinant, rows = eliminate(matrix, upwards=True)
        determinant, numerators = self.system.constants.reduce(determinant), [row[-1] for row in rows]
        if case.known.signs_of(determinant) == sg.ZERO:
            return None
        for part in case.doubtful(determinant):
            return self._split(case, part, replace(case, equations=(*case.equations, *numerators)))
        values = [(x, divided(top, determinant)) for x, top in zip(unknowns, numerators, strict=True)]
        return self._solve(case.solved(values, equations))

    def _pivot(self, case: Case) -> tuple[Poly, int] | None:
        """An unknown that occurs linearly: best with a slope that cannot vanish, then with least growth."""

        def cost(option: tuple[Poly, int]) -> tuple[bool, int, int, int]:
            equation, x = option
            constant, slope = coefficients(equation, x)
            doubts = case.doubtful(slope)
            kind = 2 if any(map(self.system.is_state, doubts)) else 1 if doubts else 0
            order = (
                1 + max(self.system.order(constant), self.system.order(slope) + 1)
                if self._unknowns(equation) != [x]
                else 0
            )
            uses = sum(degree(other, x) for other in case.equations)
            return x == self.last and order > 0, (kind if order else 0), order**3 * len(equation) * uses, -x

        # A square root is better kept than raised to a longer polynomial in another unknown.
        lone = [(e, *self._unknowns(e)) for e in case.equations if len(self._unknowns(e)) == 1]
        kept = {x for e, x in lone if degree(e, x) == 2 and not self.system.is_numeric}
        options = [
            (e, x)
            for e in case.equations
            for x in self._unknowns(e)
            if degree(e, x) == 1 and (x not in kept or self._unknowns(e) == [x])
        ]
        return min(options, key=cost, default=None)

    def _by_pivot(self, case: Case, equation: Poly, index: int) -> list[Branch]:
        slope = coefficients(equation, index)[1]
        if case.doubtful(slope):
            return self._split_on_lead(case, equation, index)
        return self._solve(case.solved([(index, solved(equation, index))], [equation]))

    def _split_on_lead(self, case: Case, equation: Poly, index: int) -> list[Branch]:
        parts = coefficients(equation, index)
        rest = equation - parts[-1] * self.system.ring.gen(index) ** (len(parts) - 1)
        doubtful = case.doubtful(parts[-1])
        if any(part in case.special for part in doubtful):
            return self._solve(case.replacing(equation, rest))
        return self._split(case, doubtful[0], case.replacing(equation, rest))

    # Nonlinear steps

    def _prefers_groebner(self, case: Case, pivot: tuple[Poly, int]) -> bool:
        equation, index = pivot
        if not finite.applies(self.system) or len(case.equations) < 3 or self._is_linear(equation):
            return False
        value = solved(equation, index).because("it only measures how much the equations would grow")
        after = [pl.substituted(e, index, *value.parts) for e in case.equations if e != equation]
        grows = sum(len(part.poly) for e in after for part in case.doubtful(e)) > 2 * sum(map(len, case.equations))
        return grows or bool(case.doubtful(value.bottom))

    def _nonlinear(self, case: Case, pivot: tuple[Poly, int] | None) -> list[Branch]:
        unknowns = self._unknowns(*case.equations)
        unsolved = [x for x in self.support if x not in dict(case.chain)]
        if finite.applies(self.system) and unknowns == unsolved and 1 < len(unknowns) <= len(case.equations):
            cases = finite.single_root(self.system, case, unknowns)
            if cases is not None:
                return [branch for make in cases for branch in self._attempt(make)]
        if pivot:
            return self._by_pivot(case, *pivot)
        levels, rest = self._triangular(case.equations)
        if rest:
            index = self._unknowns(*rest)[-1]
            least, other, *_ = sorted(
                (e for e in rest if degree(e, index) > 0), key=lambda e: (degree(e, index), len(e))
            )
            levels = [(index, least)]
        for index, equation in levels:
            lead = coefficients(equation, index)[-1]
            if case.doubtful(lead):
                return self._split_on_lead(case, equation, index)
            case = case.dividing_by(factors(lead))
        if rest:
            return self._solve(case.replacing(other, pl.remainder(other, least, index)))
        return self._finished(case, levels)

    def _triangular(self, equations: Sequence[Poly]) -> tuple[list[Level], list[Poly]]:
        """Peel off equations with an unknown that no other has: the levels so found, and the rest."""
        levels: list[Level] = []
        rest = list(equations)
        while own := [(x, e) for e in rest for x in self._unknowns(e) if sum(degree(o, x) > 0 for o in rest) == 1]:
            levels.insert(0, min(own, key=lambda level: (degree(level[1], level[0]), -level[0])))
            rest.remove(levels[0][1])
        return levels, rest

    def _finished(self, case: Case, levels: Sequence[Level]) -> list[Branch]:
        try:
            point = case.point()
        except ZeroDivisionError:  # a pivot that no solution in the domain makes zero is zero
            return []
        free = tuple(x for x in self.support if x not in point and x not in dict(levels))
        pivots = fm.non_zero(case.pivots)
        branch = Branch(self.support, point, tuple(levels), free, fm.all_of([case.apart, pivots]), case.special)
        for part in self._edges(case, branch) if free else ():
            return self._split(case, part, case)
        plain = len(levels) < 2 and not case.special and not self.system.is_numeric
        if plain and all(map(branch.vanishes, self.system.equations)):
            branch = replace(branch, condition=case.apart)
        return [branch]

    def _edges(self, case: Case, branch: Branch) -> Iterator[Factor]:
        """Where a continuum is singular, or meets the edge of the domain, it may shrink to a single point."""
        edges = [polynomial.derivative(index) for index, polynomial in branch.levels]
        edges += [Ratio(part.poly).at(branch.point).top for part in fm.atoms(self.system.domain)]
        for edge in edges:
            for part in case.doubtful(self.system.constants.reduce(edge)):
                if self.system.is_state(part) and not branch.vanishes(part.poly):
                    yield part


def best_solver(system: System, support: faces.Support) -> Solver:
    """Where a root is needed, its polynomial may be much simpler in one variable than in another."""

    def cost(solver: Solver) -> float:
        levels = [poly for branch in solver.branches for _, poly in branch.levels]
        return sum(map(pl.size, levels)) * (1 + len(solver.postponed)) * max(1, len(solver.branches))

    best = Solver(system, support)
    orders = [degree(poly, index) for branch in best.branches for index, poly in branch.levels]
    if best.postponed and orders and max(orders) <= 3 and cost(best) < 2000 and len(support) <= 5:
        for last in support:
            with suppress(pl.TooLargeError):
                if cost(other := Solver(system, support, last)) < 0.8 * cost(best):
                    best = other
    return best
