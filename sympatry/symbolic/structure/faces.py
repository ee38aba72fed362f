"""The supports that an equilibrium may have: which variables are not zero."""

from __future__ import annotations

from collections.abc import Iterator

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import generators
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Constraints, Contradiction
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.structure.system import System

Support = tuple[int, ...]


def supports(system: System) -> list[Support]:
    """Every support that the signs of the terms do not rule out, the small ones first."""
    try:
        start = constraints(system, system.domain)
    except Contradiction:
        return []
    holding = {x: [e for e in system.equations if x in generators(e)] for x in system.variables}

    def options(state: Constraints, x: int) -> list[Constraints]:
        """The states with x absent and with x present, as far as each equation that holds x can still be zero."""
        result = []
        for signs in (sg.ZERO, sg.NON_ZERO):
            try:
                narrowed = state.requiring(system.generator(x), signs)
            except Contradiction:
                continue
            if all(narrowed.signs_of(equation) & sg.ZERO for equation in holding[x]):
                result.append(narrowed)
        return result

    def search(state: Constraints, waiting: list[int]) -> Iterator[Support]:
        if not waiting:
            yield tuple(x for x in system.variables if state.ranges.get(x) != sg.ZERO)
            return
        # A variable with no choice goes first, since it costs no branching and may settle others.
        choices = {}
        for x in waiting:
            choices[x] = options(state, x)
            if len(choices[x]) < 2:
                break
        chosen = min(choices, key=lambda x: len(choices[x]))
        for narrowed in choices[chosen]:
            yield from search(narrowed, [x for x in waiting if x != chosen])

    return sorted(
        search(start, list(system.variables)), key=lambda support: (len(support), support)
    )


def face(system: System, support: Support) -> Formula:
    """The part of the domain in which exactly these variables are not zero."""
    signs = (
        Sign(system.generator(x), sg.NON_ZERO if x in support else sg.ZERO)
        for x in system.variables
    )
    return fm.all_of([*signs, system.domain])


def constraints(system: System, condition: Formula) -> Constraints:
    """The plain conjuncts of `condition` and of the assumptions on the parameters."""
    whole = fm.all_of([system.region.core, condition])
    if whole == fm.FALSE:
        raise Contradiction
    return Constraints(fm.cube_of(whole), system.region.evident, system.constants.reduce)
