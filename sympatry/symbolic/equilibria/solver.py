"""Solve the equilibrium equations on one face: factor, split into disjoint cases, and eliminate.

This is a triangular decomposition. Before any division, the case that the divisor is zero is split
off, so no solution is lost. A case that needs an equation between parameters is special. It is put
aside, and solved only on request.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.buchberger import SwellingError
from sympatry.symbolic.algebra.division import divided, solved
from sympatry.symbolic.algebra.matrices import eliminate
from sympatry.symbolic.algebra.polynomials import Factor, Poly, coefficients, degree, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.subresultants import eliminated
from sympatry.symbolic.equilibria import finite
from sympatry.symbolic.equilibria.branches import Branch, Level
from sympatry.symbolic.equilibria.cases import Case
from sympatry.symbolic.equilibria.force import branch_by_force
from sympatry.symbolic.equilibria.pivots import Pivot, Pivoting
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Contradiction
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.balances import balanced_equations
from sympatry.symbolic.structure.system import System

Postponed = tuple[Factor, Case]  # a factor in the parameters, and a case in which it is zero

# Other orders of elimination cost a whole solution for each variable. They are tried only on a
# small face, and only if the first answer is small enough that a better one might be readable.
_MOST_VARIABLES_TO_REORDER = 5
_HIGHEST_DEGREE_TO_REORDER = 3
_HIGHEST_COST_TO_REORDER = 2000
# Another order is taken only if it is clearly better: below this share of the cost.
_CLEAR_GAIN = 0.8
# With fewer variables, elimination finds the linear sums of rates by itself, and as quickly.
_FEWEST_TO_BALANCE = 4
# A Gröbner basis with a larger polynomial will take seconds at least.
_MOST_BITS_OF_A_BASIS = 200_000
# With fewer variables, or so few parameters, the coordinates are short without a force of infection.
_FEWEST_FOR_THE_FORCE = 4
_FEW_PARAMETERS = 2


class Solver:
    """`branches` holds the solutions for general parameters, and `postponed` the special cases."""

    def __init__(
        self,
        system: System,
        support: faces.Support,
        last: int | None = None,
        balancing: bool = True,
        known: Branch | None = None,
        start: Case | None = None,
    ) -> None:
        """The unknown `last` is eliminated only when no other can be.

        With `balancing`, rates are first added up. A `known` branch has all solutions already.
        A case to `start` from takes the place of the model's own equations.
        """
        self.system = system
        self.support = support
        self.postponed: list[Postponed] = []
        self._pivoting = Pivoting(system, support, last)
        self._postponing = True
        self._has_swollen = False  # a Gröbner basis, in the case that this one is a part of
        self.is_balanced = (
            balancing and len(support) >= _FEWEST_TO_BALANCE and not system.is_numeric
        )
        self._equations = system.equations if start is None else start.equations
        begin = self._start if start is None else lambda: start
        self.branches = self._attempt(begin) if known is None else [known]

    def special_branches(self, postponed: Postponed) -> list[Branch]:
        """The continua of a special case, and those of its points that no general branch gives."""
        self._postponing = False
        is_new = fm.all_of(~branch.equations for branch in self.branches)
        found = []
        for branch in self._attempt(lambda: self._specialised(*postponed)):
            if branch.free:
                found.append(branch)
            else:
                found.append(replace(branch, condition=branch.condition & is_new))
        return found

    def _start(self) -> Case:
        """The model's equations, with zero for each variable outside the support."""
        system = self.system
        known = faces.constraints(system, faces.face(system, self.support))
        zero = Ratio(system.ring.constant(0))
        absent = [(x, zero) for x in system.variables if x not in self.support]
        equations = (
            balanced_equations(system, self.support) if self.is_balanced else system.equations
        )
        return Case(tuple(equations), known).with_values(absent)

    def _attempt(self, make: Callable[[], Case]) -> list[Branch]:
        """The solutions of a case. It has none if making it, or solving it, contradicts a sign."""
        try:
            return self._solve(make())
        except Contradiction:
            return []

    def _solve(self, case: Case) -> list[Branch]:
        """Take the simplest step that applies. Each step solves the cases that it leads to."""
        case = self._cleaned(case)

        # A product is zero where its first factor is, or else where the others are.
        # An equation in the parameters alone is split off too, as a special case.
        for equation in case.equations:
            parts = sorted(factors(equation), key=self._precedence)
            if len(parts) > 1 or not self.system.is_state(parts[0]):
                return self._split(case, parts[0], case.replacing(equation))

        found = self._by_cramer(case)
        if found is not None:
            return found
        pivot = self._pivoting.best(case)
        if pivot and not self._pivoting.prefers_groebner(case, pivot):
            return self._by_pivot(case, *pivot)
        return self._nonlinear(case, pivot)

    def _precedence(self, part: Factor) -> tuple[bool, bool, int]:
        """The order of splitting: factors in the parameters, then odd degrees, then small sizes.

        Where two branches meet, the first has the point. One of odd degree runs on through it, so
        it goes first.
        """
        has_even_degree = self.system.order(part.poly) % 2 == 0
        return self.system.is_state(part), has_even_degree, part.size

    def _cleaned(self, case: Case) -> Case:
        """Keep of each equation the factors that may be zero, once each."""
        one = self.system.ring.constant(1)
        kept: dict[frozenset[Factor], Poly] = {}
        for equation in map(self.system.constants.reduce, case.equations):
            parts = case.doubtful(equation)
            already_holds = equation.is_zero() or any(part in case.special for part in parts)
            if already_holds:
                continue
            if not parts:
                raise Contradiction
            kept[frozenset(parts)] = pl.product((part.poly for part in parts), one)

        # A multiple of another equation says nothing more.
        needed = []
        for own_factors, equation in kept.items():
            if not any(other < own_factors for other in kept):
                needed.append(equation)
        return replace(case, equations=tuple(sorted(needed, key=len)))

    def _split(self, case: Case, part: Factor, if_zero: Case) -> list[Branch]:
        """The solutions of `if_zero` at which `part` is zero, and those of `case` where it is not.

        The second kind need the condition `part` ≠ 0 only if there may be some of the first.
        """
        if self.system.is_state(part):
            postponed_before = len(self.postponed)
            equations = (part.poly, *if_zero.equations)
            at_zero = self._attempt(lambda: replace(if_zero, equations=equations))
            apart = bool(at_zero) or len(self.postponed) > postponed_before
        elif self._postponing:
            # `special_branches` leaves out what the general branches give, so these need no guard.
            at_zero = []
            apart = False
            if self.system.region.signs(part) & sg.ZERO:
                self.postponed.append((part, if_zero))
        else:
            at_zero = self._attempt(lambda: self._specialised(part, if_zero))
            apart = bool(at_zero)
        elsewhere = self._attempt(lambda: case.without_zero(part, apart=apart))
        return at_zero + elsewhere

    def _specialised(self, part: Factor, case: Case) -> Case:
        """The case in which `part`, a polynomial in the parameters, is zero.

        It is solved for a parameter, if it is linear in one with a slope that cannot vanish.
        """
        case = replace(case, special=(*case.special, part))
        slopes = {}
        for index, order in reversed(part.degrees.items()):
            if order != 1 or index in self.system.constants.values:
                continue
            slope = part.coefficients(index)[1]
            if not case.doubtful(slope):
                slopes[index] = slope
        if not slopes:
            return replace(case, known=case.known.requiring(part, sg.ZERO))
        # The shortest slope gives the shortest denominator.
        parameter = min(slopes, key=lambda index: len(slopes[index]))
        return case.solved([(parameter, solved(part.poly, parameter))], [])

    # Linear steps

    def _by_cramer(self, case: Case) -> list[Branch] | None:
        """Solve the linear equations together, or give None unless they form a regular system.

        Cramer's rule divides by the determinant alone, where elimination would divide by each
        pivot, and split off a case for each. At given numbers, a pivot needs no such case.
        """
        equations = list(filter(self._pivoting.is_linear, case.equations))
        unknowns = self._pivoting.unknowns(*equations)
        if self.system.is_numeric or len(equations) != len(unknowns) or len(unknowns) < 2:
            return None

        origin = dict.fromkeys(unknowns, 0)
        augmented = []
        for equation in equations:
            slopes = [equation.derivative(x) for x in unknowns]
            augmented.append([*slopes, -equation.subs(origin)])
        determinant, rows = eliminate(augmented, upwards=True)
        determinant = self.system.constants.reduce(determinant)
        numerators = [row[-1] for row in rows]
        if case.known.signs_of(determinant) == sg.ZERO:
            return None

        doubtful = case.doubtful(determinant)
        if doubtful:
            # Since determinant·x = numerator, a singular system needs every numerator to be zero.
            singular = replace(case, equations=(*case.equations, *numerators))
            return self._split(case, doubtful[0], singular)
        values = []
        for x, numerator in zip(unknowns, numerators, strict=True):
            values.append((x, divided(numerator, determinant)))
        return self._solve(case.solved(values, equations))

    def _by_pivot(self, case: Case, equation: Poly, index: int) -> list[Branch]:
        """Eliminate an unknown in which `equation` is linear."""
        slope = coefficients(equation, index)[1]
        if case.doubtful(slope):
            return self._split_on_lead(case, equation, index)
        value = solved(equation, index)
        return self._solve(case.solved([(index, value)], [equation]))

    def _split_on_lead(self, case: Case, equation: Poly, index: int) -> list[Branch]:
        """Split off the case that the leading coefficient is zero, and the degree drops."""
        *lower, lead = coefficients(equation, index)
        lower_terms = equation - lead * self.system.ring.gen(index) ** len(lower)
        if_zero = case.replacing(equation, lower_terms)
        doubtful = case.doubtful(lead)
        if any(part in case.special for part in doubtful):
            # The leading coefficient is zero throughout this case.
            return self._solve(if_zero)
        return self._split(case, doubtful[0], if_zero)

    # Nonlinear steps

    def _nonlinear(self, case: Case, pivot: Pivot | None) -> list[Branch]:
        """By a Gröbner basis if the solutions are finitely many, and otherwise step by step."""
        unknowns = self._pivoting.unknowns(*case.equations)
        solved_for = dict(case.chain)
        unsolved = [x for x in self.support if x not in solved_for]
        may_be_finite = unknowns == unsolved and 1 < len(unknowns) <= len(case.equations)
        if finite.applies(self.system) and may_be_finite:
            branches = self._finitely_many(case, unknowns, pivot)
            if branches is not None:
                return branches
        if pivot:
            return self._by_pivot(case, *pivot)

        levels, rest = self._pivoting.triangular(case.equations)
        if rest:
            return self._by_remainder(case, rest, self._pivoting.unknowns(*rest)[-1])
        for index, equation in levels:
            lead = coefficients(equation, index)[-1]
            if case.doubtful(lead):
                return self._split_on_lead(case, equation, index)
            case = case.dividing_by(factors(lead))
        return self._finished(case, levels)

    def _finitely_many(
        self, case: Case, unknowns: list[int], pivot: Pivot | None
    ) -> list[Branch] | None:
        """By a Gröbner basis. If its numbers swell, pivots and a resultant may be far quicker."""
        if self._has_swollen:
            branches = self._without_a_basis(case, unknowns, pivot)
            if branches is not None:
                return branches
            return self._by_basis(case, unknowns, _MOST_BITS_OF_A_BASIS)
        with suppress(SwellingError):
            return self._by_basis(case, unknowns, _MOST_BITS_OF_A_BASIS)
        self._has_swollen = True
        try:
            with suppress(SwellingError, pl.TooLargeError):
                branches = self._without_a_basis(case, unknowns, pivot)
                if branches is not None:
                    return branches
        finally:
            self._has_swollen = False
        return self._by_basis(case, unknowns, None)

    def _by_basis(
        self, case: Case, unknowns: list[int], most_bits: int | None
    ) -> list[Branch] | None:
        cases = finite.single_root(self.system, case, unknowns, most_bits)
        if cases is None:
            return None
        return [branch for make in cases for branch in self._attempt(make)]

    def _without_a_basis(
        self, case: Case, unknowns: list[int], pivot: Pivot | None
    ) -> list[Branch] | None:
        if pivot:
            return self._by_pivot(case, *pivot)
        if len(case.equations) == len(unknowns) > 2:
            # Euclid's algorithm leads to a pivot soonest in an unknown that few equations share.
            degrees = {x: [d for e in case.equations if (d := degree(e, x))] for x in unknowns}
            shared = [x for x in unknowns if len(degrees[x]) > 1]
            if shared:
                index = min(shared, key=lambda x: (len(degrees[x]), min(degrees[x])))
                return self._by_remainder(case, case.equations, index)
        is_planar = all(pl.generators(equation) == unknowns for equation in case.equations)
        if not is_planar or len(unknowns) != 2 or len(case.equations) != 2:
            return None
        # The lower its degree in the unknown that goes, the fewer steps it takes.
        y, x = sorted(unknowns, key=lambda u: min(degree(e, u) for e in case.equations))
        found = eliminated(case.equations[0], case.equations[1], x, y)
        if found is None:
            return None
        branches = []
        for part in case.doubtful(found.resultant):
            if part.poly.gcd(found.exceptions).is_constant():
                branches += self._finished(case, [(x, part.poly), (y, found.linear)])
            else:
                equations = (part.poly, *case.equations)
                branches += self._attempt(partial(replace, case, equations=equations))
        return branches

    def _by_remainder(self, case: Case, equations: Sequence[Poly], index: int) -> list[Branch]:
        """One step of Euclid's algorithm in an unknown that two of `equations` share."""
        sharing = [equation for equation in equations if degree(equation, index) > 0]
        sharing.sort(key=lambda equation: (degree(equation, index), len(equation)))
        divisor, dividend = sharing[:2]

        # Pseudo-division multiplies by the leading coefficient, whose zeros would become solutions.
        lead = coefficients(divisor, index)[-1]
        if case.doubtful(lead):
            return self._split_on_lead(case, divisor, index)
        case = case.dividing_by(factors(lead))
        remainder = pl.remainder(dividend, divisor, index)
        return self._solve(case.replacing(dividend, remainder))

    def _finished(self, case: Case, levels: Sequence[Level]) -> list[Branch]:
        """The branch of a case whose equations are triangular."""
        try:
            point = case.point()
        except ZeroDivisionError:
            # A pivot is zero here, though no solution in the domain makes it so.
            return []
        roots = dict(levels)
        free = tuple(x for x in self.support if x not in point and x not in roots)
        condition = case.apart & fm.non_zero(case.pivots)
        branch = Branch(
            self.support, point, tuple(levels), free, condition, case.special, sides=case.sides
        )

        if free:
            edge = self._edge(case, branch)
            if edge is not None:
                return self._split(case, edge, case)

        # If the formula solves the equations by itself, the pivots on the way to it do not matter.
        is_simple = len(levels) < 2 and not case.special and not self.system.is_numeric
        if is_simple and all(map(branch.vanishes, self._equations)):
            branch = replace(branch, condition=case.apart)
        return [branch]

    def _edge(self, case: Case, branch: Branch) -> Factor | None:
        """A factor that is zero where a continuum is singular, or meets the edge of the domain.

        There it may shrink to a single point, which needs a branch of its own.
        """
        edges = [polynomial.derivative(index) for index, polynomial in branch.levels]
        for bound in fm.atoms(self.system.domain):
            edges.append(Ratio(bound.poly).at(branch.point).top)
        for edge in edges:
            for part in case.doubtful(self.system.constants.reduce(edge)):
                if self.system.is_state(part) and not branch.vanishes(part.poly):
                    return part
        return None


def best_solver(system: System, support: faces.Support) -> Solver:
    """The solver whose order of elimination gives the shortest answer.

    Where a root is needed, its polynomial may be much simpler in one variable than in another.
    """
    is_large = (
        len(support) >= _FEWEST_FOR_THE_FORCE and len(system.problem.parameters) > _FEW_PARAMETERS
    )
    if is_large and (branch := branch_by_force(system, support)):
        return Solver(system, support, known=branch)
    best = Solver(system, support)
    if not _is_worth_reordering(best):
        return best
    for balancing, last in product([True, False] if best.is_balanced else [False], support):
        with suppress(pl.TooLargeError):
            other = Solver(system, support, last, balancing)
            # A special case puts a condition into the row that has no meaning in the model.
            spares_the_cases = (
                best.postponed and not other.postponed and _cost(other) < 2 * _cost(best)
            )
            adds_cases = other.postponed and not best.postponed
            if spares_the_cases or (_cost(other) < _CLEAR_GAIN * _cost(best) and not adds_cases):
                best = other
    return best


def _is_worth_reordering(solver: Solver) -> bool:
    """Special cases beside a root suggest that the order of elimination was a poor one."""
    degrees = [degree(polynomial, index) for index, polynomial in _levels(solver)]
    if not solver.postponed or not degrees:
        return False
    return (
        max(degrees) <= _HIGHEST_DEGREE_TO_REORDER
        and _cost(solver) < _HIGHEST_COST_TO_REORDER
        and len(solver.support) <= _MOST_VARIABLES_TO_REORDER
    )


def _cost(solver: Solver) -> int:
    """How much there is to read: it grows with the polynomials, the cases and the branches."""
    size = sum(pl.size(polynomial) for _, polynomial in _levels(solver))
    return size * (1 + len(solver.postponed)) * max(1, len(solver.branches))


def _levels(solver: Solver) -> list[Level]:
    levels: list[Level] = []
    for branch in solver.branches:
        levels += branch.levels
    return levels
