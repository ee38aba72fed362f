"""The one body of facts about a model, which `table`, `verify`, `invasion` and `scan` all draw on.

Each fact is found when it is first asked for, on an account of its own. So it is the same whichever
question asked first, and the worker can keep it for the next.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.polynomials import TooLargeError, coefficients, degree, size
from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.concave import unique_where
from sympatry.symbolic.equilibria.families import families
from sympatry.symbolic.equilibria.implicit import implicit_families
from sympatry.symbolic.equilibria.points import exact_points
from sympatry.symbolic.equilibria.solver import Postponed, Solver, best_solver
from sympatry.symbolic.equilibria.transcendental import FunctionSolver, system_with_inverses
from sympatry.symbolic.equilibria.unsolved import unsolved_branch, unsolved_family
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.points import ExactEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import NotShown
from sympatry.symbolic.logic.prover import PATIENT, QUICK, fact
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure import faces, interior
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import KINKS
from sympatry.symbolic.structure.jacobians import on_face
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import System

Found = TypeVar("Found")

# Generators for the roots that a claim speaks of. Most claims need few, and each slows all
# arithmetic a little.
FEW_SPARE = 6
MANY_SPARE = 32
# Sizes of the polynomial of a root, past which the model's own equations read better.
_LONGEST_QUADRATIC = 700
_LONGEST_IN_THE_PLANE = 400
_LONGEST_POLYNOMIAL = 60
_FEW_PARAMETERS = 2
_HIGHEST_DEGREE_IN_THE_FORCE = 4  # whose coefficients are named, and so may be of any size
# An elimination that ends in a short polynomial takes a tenth of the first, unless most of its
# coefficients are numbers.
_EFFORT_OF_ELIMINATION = PATIENT
_EFFORT_WITH_FEW_PARAMETERS = 5 * PATIENT
_PROBLEMS_KEPT = 16  # with parameters, and as many without


class Facts:
    def __init__(self, system: System) -> None:
        self.system = system
        self.prover = system.prover
        self._kept: dict[Hashable, Any] = {}

    def kept(self, key: Hashable, find: Callable[[], Found], cap: float | None = None) -> Found:
        """The fact with this key. One that proved too large to find is not tried again."""
        if key not in self._kept:
            try:
                with self.prover.afresh(cap):
                    self._kept[key] = find()
            except TooLargeError as error:
                self._kept[key] = error
        if isinstance(self._kept[key], TooLargeError):
            raise self._kept[key]
        return self._kept[key]

    @fact
    def supports(self) -> list[Support]:
        """The sets of variables that may be present at an equilibrium."""
        return faces.supports(self.system)

    @fact
    def has_open_interior(self) -> bool:
        return interior.has_open_interior(self.system)

    @property
    def unstable_points_repel(self) -> bool:
        """Whether an unstable equilibrium cannot attract every positive orbit.

        A flow cannot bring an open set of states onto a stable manifold. A map or a delay can,
        unless it is a smooth map of one variable, which is constant on no interval.
        """
        problem = self.system.problem
        is_smooth = not any(rate.has(*KINKS) for rate in problem.rates)
        is_on_a_line = problem.kind is Kind.MAP and len(problem.variables) == 1 and is_smooth
        return self.has_open_interior and (problem.kind is Kind.FLOW or is_on_a_line)

    @fact
    def has_a_state(self) -> bool:
        """False if it is proved that no point of the domain has the conserved totals."""
        on_totals = fm.all_of(fm.sign_is(total.top, sg.ZERO) for total in self.system.totals)
        return not self.system.region.excludes(self.system.domain & on_totals)

    def limits_are_equilibria(self, support: Support) -> bool:
        def find() -> bool:
            return interior.limits_are_equilibria(self.system, support)

        return self.kept(("limits", support), find)

    @fact
    def provisos(self) -> list[sp.Basic]:
        """What the model needs to have a meaning, and the user's assumptions do not imply."""
        system = self.system
        # A name that has replaced a parameter takes its own divisors for granted, and would hide
        # them.
        if system.working and any(need != sp.true for need in system.problem.name_needs.values()):
            system = System(replace(system.problem, names=Named(), name_needs=Named()))
        parameters = system.stated_region()
        states = parameters.given(system.stated_domain(), [])
        found = []
        for part in sorted(system.divisors, key=system.is_state):
            region = states if system.is_state(part) else parameters
            if region.signs(part) & sg.ZERO:
                found.append(sp.Ne(system.translator.expression(part.poly), 0))
        states = states.given(fm.non_zero(system.divisors), []) if system.functions else states
        for assumption in system.problem.assumptions:
            if assumption.is_proviso:
                condition = system.formula(assumption.full)
                region = states if system.problem.is_state(assumption.full) else parameters
                if not region.excludes(~condition, QUICK):
                    found.append(assumption.shown)
                    parameters = parameters.given(condition) if region is parameters else parameters
        return [condition for condition in found if condition != sp.true]

    def solver(self, support: Support) -> Solver | FunctionSolver:
        """The branches of equilibria with this support, and the special cases of the parameters."""
        solve: Callable[[System, Support], Solver | FunctionSolver]
        solve = Solver if self.system.is_numeric else best_solver
        if self.system.functions:
            solve = FunctionSolver
        return self.kept(("solver", support), lambda: solve(self.system, support))

    def on_branch(self, branch: Branch, merging: bool) -> list[SymbolicEquilibrium]:
        """The equilibria of a branch of the solver. With `merging`, many roots may count as one."""

        def find(merging: bool) -> list[SymbolicEquilibrium]:
            if branch.unsolved:
                found = implicit_families(self.system, branch)
            else:
                found = families(self.system, branch, merging)
            return [SymbolicEquilibrium(family) for family in found]

        merged = self.kept(("merged", id(branch)), lambda: find(merging=True))
        if merging or all(cell.pieces is None for one in merged for cell in one.family.cells):
            return merged
        return self.kept(("apart", id(branch)), lambda: find(merging=False))

    def equilibria(self, support: Support) -> list[SymbolicEquilibrium]:
        """Those for general values of the parameters, each root apart."""
        if (unique := self.unique(support)) is not None:
            return [unique]
        found = []
        for branch in self.solver(support).branches:
            found += self.on_branch(branch, merging=False)
        return found

    def postponed(self, support: Support) -> list[Postponed]:
        """The special cases of the parameters, in which there may be more than `equilibria`."""
        return [] if self.unique(support) else list(self.solver(support).postponed)

    def has_short_form(self, support: Support) -> bool:
        """Whether elimination gives polynomials that a reader can use, with reasonable work."""

        def find() -> bool:
            has_few_parameters = len(self.system.problem.parameters) <= _FEW_PARAMETERS
            effort = _EFFORT_WITH_FEW_PARAMETERS if has_few_parameters else _EFFORT_OF_ELIMINATION
            try:
                with work.apart(effort):
                    branches = self.solver(support).branches
            except (TooLargeError, work.OverBudgetError):
                return False
            # With so few parameters, even a long polynomial gives exact curves.
            if has_few_parameters:
                return True
            if any(branch.scalar for branch in branches):
                return all(
                    degree(p, i) <= _HIGHEST_DEGREE_IN_THE_FORCE for i, p in branches[0].levels
                )
            for index, polynomial in (level for branch in branches for level in branch.levels):
                # In the plane, the slope of the polynomial decides stability, so its roots are
                # worth telling apart.
                is_planar = len(support) - len(self.system.totals) <= 2
                longest = _LONGEST_IN_THE_PLANE if is_planar else _LONGEST_POLYNOMIAL
                if degree(polynomial, index) <= 2:
                    longest = _LONGEST_QUADRATIC
                if size(polynomial) > longest:
                    return False
            return True

        # With functions, the solver itself leaves implicit what has no closed form.
        is_solved = self.system.is_numeric or bool(self.system.functions)
        return is_solved or self.kept(("short form", support), find)

    def has_closed_form(self, support: Support) -> bool:
        """Whether each isolated equilibrium has a formula, with one square root at most."""
        if not self.has_short_form(support):
            return False
        return all(
            branch.free or branch.has_closed_form for branch in self.solver(support).branches
        )

    def unique(self, support: Support) -> SymbolicEquilibrium | None:
        """The one equilibrium with this support.

        Only if it has no short form, but structure shows where it exists.
        """

        def find() -> SymbolicEquilibrium | None:
            for resident in reversed(self.supports):
                infected = [x for x in support if x not in resident]
                rates = (on_face(self.system, self.system.rates[x], resident) for x in infected)
                if set(resident) < set(support) and all(rate.is_zero() for rate in rates):
                    with suppress(NotShown, TooLargeError, ZeroDivisionError):
                        branch = unsolved_branch(self.system, support, kept=infected)
                        unique = unique_where(self.system, branch)
                        return SymbolicEquilibrium(unsolved_family(self.system, branch, unique))
            return None

        return None if self.has_short_form(support) else self.kept(("unique", support), find)

    def unsolved(self, support: Support) -> SymbolicEquilibrium:
        """All equilibria with this support as one, by the equations that they solve."""

        def find() -> SymbolicEquilibrium:
            branch = unsolved_branch(self.system, support)
            return SymbolicEquilibrium(unsolved_family(self.system, branch))

        return self.kept(("unsolved", support), find)

    def most(self, support: Support) -> int | None:
        """A bound on the number of equilibria that have no short form.

        There is one if one polynomial in one unknown fixes them.
        """

        def find() -> int | None:
            branch = self.unsolved(support).branch
            if len(branch.unsolved) != 1 or not branch.remaining:
                return None
            parts = coefficients(branch.remaining[0], branch.unsolved[0])
            vanishes = fm.all_of(fm.sign_is(part, sg.ZERO) for part in parts)
            return len(parts) - 1 if self.system.region.excludes(vanishes) else None

        return None if self.has_short_form(support) else self.kept(("most", support), find)

    def points(self, support: Support) -> list[ExactEquilibrium]:
        """The isolated equilibria of a problem without parameters."""

        def find() -> list[ExactEquilibrium]:
            isolated = [branch for branch in self.solver(support).branches if not branch.free]
            return [
                ExactEquilibrium(self.system, support, point, branch)
                for branch in isolated
                for point in exact_points(self.system, branch)
            ]

        return self.kept(("points", support), find)

    def continua(self, support: Support) -> list[SymbolicEquilibrium]:
        """The others. One of them may be empty, if that could not be proved."""
        branches = [branch for branch in self.solver(support).branches if branch.free]
        return [one for branch in branches for one in self.on_branch(branch, merging=False)]

    def special_equilibria(
        self, support: Support, case: Postponed, cap: float
    ) -> list[SymbolicEquilibrium] | None:
        """The further equilibria of a special case; None if they take more work than `cap`."""

        def find() -> tuple[list[SymbolicEquilibrium], float]:
            found = []
            for branch in self.solver(support).special_branches(case):
                found += [SymbolicEquilibrium(family) for family in families(self.system, branch)]
            return found, work.done()

        try:
            found, cost = self.kept(("special", id(case)), find, cap)
        except (TooLargeError, work.OverBudgetError):
            return None
        # What an earlier question found with more effort is not this one's to use.
        return found if cost <= cap else None


def facts_of(problem: Problem, formulas: Iterable[sp.Basic] = (), spare: int = FEW_SPARE) -> Facts:
    """The facts of a problem, in which `formulas` can be stated too.

    Only a formula with a new irrational part, such as log(R0), needs a body of its own.
    """
    assumptions = [assumption.full for assumption in problem.assumptions]
    own = [*problem.rates, *problem.divisors, *assumptions]
    known = {part for formula in own for part in irrational_parts(formula)}
    new = {part for formula in formulas for part in irrational_parts(formula)} - known
    kept = _with_parameters if problem.parameters else _at_numbers
    return kept(problem, tuple(sp.ordered(new)), spare)


def _new_facts(problem: Problem, irrational: tuple[sp.Expr, ...], spare: int) -> Facts:
    return Facts(system_with_inverses(problem, irrational, spare))


# Apart, so that the many points at which a claim is tried do not push its model out.
_with_parameters = lru_cache(_PROBLEMS_KEPT)(_new_facts)
_at_numbers = lru_cache(_PROBLEMS_KEPT)(_new_facts)


def begin_task(seconds: float) -> None:
    """Start the clock of a task.

    What was found in a hurry is right, but is forgotten, since it may be longer.
    """
    if work.was_hurried():
        _with_parameters.cache_clear()
        _at_numbers.cache_clear()
    work.hurry_after(seconds)
