"""The critical values of a model's one parameter, and the equilibria between each two."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count, pairwise
from math import prod

import sympy as sp

from sympatry.symbolic.algebra.polynomials import Factor, TooLargeError, degree, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import real_roots, univariate
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.facts.facts import Facts, begin_task, facts_of
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.jacobians import Rows, plain_jacobian, without_totals
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import System

# Where the stability may change is worked out only if that costs little beside the continuation.
_MOST_DIMENSIONS = 3
_MOST_ROOTS = 3

# A state and the parameter on every branch, the critical values, and whether there are continua.
_Found = tuple[list[list[float]], list[float], bool]


def representatives(problem: Problem, low: float, high: float) -> Iterator[_Found]:
    """Once, if it succeeds. The critical values are those in the range, in order."""
    begin_task(float("inf"))
    (parameter,) = problem.parameters
    found = []
    changes: set[float] = set()
    has_continua = False
    with suppress(TooLargeError):
        facts = facts_of(problem)
        index = facts.system.translator.index(parameter)
        if facts.system.working or facts.system.translator.meanings[index] != parameter:
            return
        for support in facts.supports:
            critical = _critical_values(facts, support, index)
            if critical is None:
                return
            changes |= critical | _changes_of_stability(facts, support, index)
            if not facts.solver(support).branches:
                continue
            cuts = sorted({low, high, *(value for value in critical if low < value < high)})
            for value in map(_between, pairwise(cuts)):
                if (at_value := problem.at({parameter: value})) is not None:
                    there = facts_of(at_value)
                    has_continua |= any(branch.free for branch in there.solver(support).branches)
                    found += [[*point.floats, float(value)] for point in there.points(support)]
        yield found, sorted(value for value in changes if low <= value <= high), has_continua


def _critical_values(facts: Facts, support: Support, index: int) -> set[float] | None:
    """None if they are not the roots of polynomials in the parameter alone."""
    solver = facts.solver(support)
    parts = [part for part, _ in solver.postponed]
    for branch in solver.branches:
        parts += _critical_factors(facts.system, branch)
    if any(part.degrees.keys() != {index} for part in parts):
        return None
    return _roots(parts, index)


def _changes_of_stability(facts: Facts, support: Support, index: int) -> set[float]:
    """Where an eigenvalue may be on the imaginary axis, on the branches for which that is cheap."""
    system = facts.system
    parts = []
    if len(system.variables) - len(system.totals) > _MOST_DIMENSIONS:
        return set()
    for branch in facts.solver(support).branches:
        if branch.free or prod(degree(poly, root) for root, poly in branch.levels) > _MOST_ROOTS:
            continue
        with suppress(TooLargeError, ZeroDivisionError):
            rows = without_totals(system, plain_jacobian(system, support))
            rows = [[entry.at(branch.point) for entry in row] for row in rows]
            tops = [test.top for test in _test_functions(rows)]
            parts += _without_roots(branch, factors(*tops))
    return _roots([part for part in parts if part.degrees.keys() == {index}], index)


def _test_functions(rows: Rows) -> list[Ratio]:
    """The determinant, and the Hurwitz minor that is zero if two eigenvalues add up to zero."""
    if len(rows) < 2:
        return [row[0] for row in rows]

    def minor(i: int, j: int, left: int, right: int) -> Ratio:
        return rows[i][left] * rows[j][right] - rows[i][right] * rows[j][left]

    if len(rows) == 2:
        return [minor(0, 1, 0, 1), rows[0][0] + rows[1][1]]
    a, b, c = rows[0]
    determinant = a * minor(1, 2, 1, 2) - b * minor(1, 2, 0, 2) + c * minor(1, 2, 0, 1)
    trace = a + rows[1][1] + rows[2][2]
    principal = minor(0, 1, 0, 1) + minor(0, 2, 0, 2) + minor(1, 2, 1, 2)
    return [determinant, trace * principal - determinant]


def _roots(parts: list[Factor], index: int) -> set[float]:
    return {
        float(root)
        for part in dict.fromkeys(parts)
        for root in real_roots(univariate(part.poly, index))
    }


def _critical_factors(system: System, branch: Branch) -> list[Factor]:
    """Two equilibria meet, or one leaves the domain, only where one of these vanishes."""
    if branch.free:
        return []
    on_face = fm.composed(faces.face(system, branch.support) & branch.condition, branch.point)
    return _without_roots(branch, fm.atoms(on_face, branch.defined))


def _without_roots(branch: Branch, parts: list[Factor]) -> list[Factor]:
    """Factors that vanish where one of `parts` does on the branch, or two of its roots meet."""
    for index, poly in reversed(branch.levels):
        resultants = (
            poly.resultant(part.poly, index) if index in part.degrees else part.poly
            for part in parts
        )
        parts = factors(poly.discriminant(index), *resultants)
    return parts


def _between(ends: tuple[float, float]) -> sp.Rational:
    """A short fraction, a little off the middle, where a symmetric model may be degenerate."""
    low, high = map(Fraction, ends)
    target = low + (high - low) * Fraction(47, 100)
    nearer = (target.limit_denominator(10**digits) for digits in count(2))
    value = next(value for value in nearer if abs(value - target) <= (high - low) / 50)
    return sp.Rational(*value.as_integer_ratio())
