"""The equilibria of a model with one parameter, at a value between each two at which their number may change."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count, pairwise

import sympy as sp

from sympatry.symbolic.algebra.polynomials import Factor, TooLargeError, factors
from sympatry.symbolic.algebra.reals import real_roots, univariate
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.facts.facts import Facts, begin_task, facts_of
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import System


def representatives(problem: Problem, low: float, high: float) -> Iterator[tuple[list[list[float]], bool]]:
    """Once, if it succeeds: a state and the parameter on every branch, and whether there are continua too."""
    begin_task(float("inf"))
    (parameter,) = problem.parameters
    found = []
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
            if not facts.solver(support).branches:
                continue
            cuts = sorted({low, high, *(value for value in critical if low < value < high)})
            for value in map(_between, pairwise(cuts)):
                if (at_value := problem.at({parameter: value})) is not None:
                    there = facts_of(at_value)
                    has_continua |= any(branch.free for branch in there.solver(support).branches)
                    found += [[*point.floats, float(value)] for point in there.points(support)]
        yield found, has_continua


def _critical_values(facts: Facts, support: Support, index: int) -> set[float] | None:
    """None if they are not the roots of polynomials in the parameter alone."""
    solver = facts.solver(support)
    parts = [part for part, _ in solver.postponed]
    for branch in solver.branches:
        parts += _critical_factors(facts.system, branch)
    if any(part.degrees.keys() != {index} for part in parts):
        return None
    return {float(root) for part in dict.fromkeys(parts) for root in real_roots(univariate(part.poly, index))}


def _critical_factors(system: System, branch: Branch) -> list[Factor]:
    """Two equilibria meet, or one leaves the domain, only where one of these vanishes."""
    if branch.free:
        return []
    on_face = fm.composed(faces.face(system, branch.support) & branch.condition, branch.point)
    parts = fm.atoms(on_face, branch.defined)
    for index, poly in reversed(branch.levels):
        resultants = (poly.resultant(part.poly, index) if index in part.degrees else part.poly for part in parts)
        parts = factors(poly.discriminant(index), *resultants)
    return parts


def _between(ends: tuple[float, float]) -> sp.Rational:
    """A short fraction, a little off the middle, where a symmetric model may be degenerate."""
    low, high = map(Fraction, ends)
    target = low + (high - low) * Fraction(47, 100)
    nearer = (target.limit_denominator(10**digits) for digits in count(2))
    value = next(value for value in nearer if abs(value - target) <= (high - low) / 50)
    return sp.Rational(*value.as_integer_ratio())
