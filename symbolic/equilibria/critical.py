"""The equilibria of a model with one parameter, at a value between each two at which their number may change."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import sympy as sp
from flint import ctx

from sympatry.symbolic.algebra.balls import UnsettledError
from sympatry.symbolic.algebra.polynomials import Factor, TooLargeError, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import real_roots, univariate
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.points import exact_points
from sympatry.symbolic.equilibria.solver import Solver
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import System


def representatives(problem: Problem, low: float, high: float) -> Iterator[tuple[list[list[float]], bool]]:
    """Once, if it succeeds: a state and the parameter on every branch, and whether there are continua too."""
    (parameter,), system, found, continua = problem.parameters, System(problem), [], False
    index = system.translator.index(parameter)
    if system.working or system.translator.meanings[index] != parameter:
        return
    try:
        for support in faces.supports(system):
            solver = Solver(system, support)
            parts = [part for part, _ in solver.postponed] + [
                p for branch in solver.branches for p in _critical(system, branch)
            ]
            if any(part.degrees.keys() != {index} for part in parts):
                return
            roots = {float(root) for part in set(parts) for root in real_roots(univariate(part.poly, index))}
            cuts = sorted({low, high, *(root for root in roots if low < root < high)})
            for value in map(_between, pairwise(cuts)) if solver.branches else ():
                if (numeric := problem.at({parameter: value})) is None:
                    continue
                at = System(numeric)
                for branch in Solver(at, support).branches:
                    continua |= bool(branch.free)
                    for point in () if branch.free else exact_points(at, branch):
                        with ctx.workprec(128):
                            found.append(
                                [*(float(point.ball(Ratio(at.ring.gen(x)), 60)) for x in at.variables), float(value)]
                            )
    except (TooLargeError, UnsettledError):
        return
    yield found, continua


def _critical(system: System, branch: Branch) -> list[Factor]:
    """Two members meet, or one leaves the domain, only where one of these vanishes."""
    if branch.free:
        return []
    parts = fm.atoms(fm.composed(faces.face(system, branch.support) & branch.condition, branch.point), branch.defined)
    for index, poly in reversed(branch.levels):
        resultants = (poly.resultant(part.poly, index) if index in part.degrees else part.poly for part in parts)
        parts = factors(poly.discriminant(index), *resultants)
    return parts


def _between(ends: tuple[float, float]) -> sp.Rational:
    low, high = map(Fraction, ends)
    target = low + (high - low) * Fraction(47, 100)
    near = (target.limit_denominator(10**k) for k in range(2, 330))
    return sp.Rational(*next(value for value in near if abs(value - target) <= (high - low) / 50).as_integer_ratio())
