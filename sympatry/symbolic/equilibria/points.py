"""The equilibria of a branch at given numbers, with their eigenvalues placed exactly."""

from __future__ import annotations

from collections.abc import Iterator

from sympatry.symbolic.algebra.exact import ExactPoint, fields
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.enclosed import enclosed_fields
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.system import System


def exact_points(system: System, branch: Branch) -> Iterator[ExactPoint]:
    """The members of a branch without free coordinates that lie in the domain."""
    wanted = faces.face(system, branch.support) & branch.condition & branch.defined
    problem = system.problem
    positive = [x for x in branch.support if problem.variables[x] in problem.positive]
    if branch.functions:
        solutions = enclosed_fields(system, branch, wanted)
    else:
        solutions = fields(branch.levels, system.constants, positive)
    for numbers in solutions:
        point = ExactPoint(numbers, branch.point)
        if point.is_defined() and fm.holds(wanted, point.sign):
            yield point
