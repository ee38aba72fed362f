"""The branches of equilibria on one face, where the rates hold functions that are not rational."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.implicit import implicit_branch
from sympatry.symbolic.equilibria.inversion import Inversion
from sympatry.symbolic.equilibria.solver import Postponed, Solver
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Contradiction
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import all_parts, sided
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import System

# One function's value may be the argument of the next, and each takes a round.
_MOST_ROUNDS = 8


def system_with_inverses(problem: Problem, extra: Iterable[sp.Expr], spare: int) -> System:
    """The system whose ring has the closed forms of all equilibria, such as log(R)/a."""
    formulas = list(extra)
    system = System(problem, formulas, spare)
    for _ in range(_MOST_ROUNDS if system.functions else 0):
        lacking = []
        with system.prover.afresh():
            for support in faces.supports(system):
                inversion = Inversion(system, support)
                with suppress(TooLargeError):
                    inversion.cases()
                lacking += inversion.lacking
        if not lacking:
            break
        formulas += lacking
        system = System(problem, formulas, spare)
    return system


class FunctionSolver:
    """It has what a `Solver` has. A case in which a function stays unknown is one implicit branch."""

    def __init__(self, system: System, support: Support) -> None:
        self.system = system
        self.branches: list[Branch] = []
        self.postponed: list[Postponed] = []
        self._solvers: dict[int, Solver] = {}  # by the special case that each has put aside
        inversion = Inversion(system, support)
        for case in inversion.cases():
            if inversion.has_functions(case):
                with suppress(Contradiction):
                    self.branches.append(self._completed(implicit_branch(system, support, case)))
                continue
            solver = Solver(system, support, start=case)
            self.branches += map(self._completed, solver.branches)
            self.postponed += solver.postponed
            self._solvers |= dict.fromkeys(map(id, solver.postponed), solver)

    def special_branches(self, postponed: Postponed) -> list[Branch]:
        solver = self._solvers[id(postponed)]
        return list(map(self._completed, solver.special_branches(postponed)))

    def _completed(self, branch: Branch) -> Branch:
        """With the functions that its rates or its domain hold, and whose values are not known."""
        system = self.system
        problem = system.problem
        pieces = [sided(rate, problem.variables, dict(branch.sides)) for rate in problem.changes]
        held = fm.mentioned(system.domain & branch.condition)
        for part in all_parts(pieces, problem.variables):
            held |= system.ratio(part).generators
        for value in branch.point.values():
            held |= value.generators
        functions = (i for i in system.functions if i in held and i not in branch.point)
        return replace(branch, functions=tuple(functions))
