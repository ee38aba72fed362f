"""Equilibria at given numbers that depend on the value of a function, and are known by balls alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from flint import arb

from sympatry.symbolic.algebra import balls
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.exact import enclose_ratio, fields
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import Enclosed, Field
from sympatry.symbolic.algebra.zeros import Equations, NotIsolatedError
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.implicit import in_the_unknowns
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.structure.system import System


def enclosed_fields(system: System, branch: Branch, wanted: fm.Formula) -> Iterator[Field]:
    """The numbers of each solution of the branch. Some may be left out at which `wanted` fails."""
    if not branch.unsolved:
        for base in fields(branch.levels, system.constants):
            yield _with_functions(system, branch, base, base.balls)
        return
    if len(branch.remaining) < len(branch.unsolved):
        raise NotIsolatedError("they are not isolated")
    yield from _of_equations(system, branch, wanted)


def _of_equations(system: System, branch: Branch, wanted: fm.Formula) -> Iterator[Field]:
    problem = system.problem
    unknowns = [problem.variables[x] for x in branch.unsolved]
    formulas = [in_the_unknowns(system, branch, Ratio(poly)) for poly in branch.remaining]
    bounds = []
    for part, signs in fm.cube_of(wanted).items():
        if signs in sg.STRICT:
            bound = in_the_unknowns(system, branch, Ratio(part.poly))
            bounds.append(bound if signs == sg.POSITIVE else -bound)

    # On a kink there is one equation too many. The others mostly show that it has no solution.
    count = len(unknowns)
    equations = Equations(formulas[:count], unknowns, bounds)
    for zero in equations.zeros([x for x in unknowns if x not in problem.positive]):

        def enclose(zero: list[arb] = zero) -> dict[int, arb]:
            coordinates = zip(branch.unsolved, equations.refined(zero), strict=True)
            return {**system.constants.balls(), **dict(coordinates)}

        solved = replace(branch, remaining=branch.remaining[:count])
        numbers = _with_functions(system, solved, system.constants, enclose)
        if not any(map(numbers.sign, branch.remaining[count:])):
            yield numbers


def _with_functions(
    system: System, branch: Branch, base: Field, enclose: Callable[[], Mapping[int, arb]]
) -> Enclosed:
    """`enclose` gives balls around all the generators of the branch but its functions."""
    meanings = system.translator.meanings

    def all_balls() -> dict[int, arb]:
        known = dict(enclose())

        def ball(index: int) -> arb:
            if index in known:
                return known[index]
            if index in branch.point:
                value = branch.point[index]
                return enclose_ratio(value, {other: ball(other) for other in value.generators})
            coordinates = {meanings[x]: ball(x) for x in system.variables_in(index)}
            known[index] = balls.enclose(meanings[index], coordinates)
            return known[index]

        for index in branch.functions:
            ball(index)
        return known

    return Enclosed(base, {*branch.functions, *branch.unsolved}, all_balls, branch.remaining)
